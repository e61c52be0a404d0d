//! Reading users' files. `docs/input-files.md` describes what is accepted.
//!
//! Each file is read once, as a stream: `source` unpacks it, `lines` decodes it, `table` finds its
//! header and cells, and `readings`, `links` and `positions` give those their meaning. Whatever
//! could be read in two ways is an error, and whatever is left out has a note.

mod contents;
mod decimal_mark;
mod geography;
mod inspect;
mod limits;
mod lines;
mod links;
mod motes;
mod number;
mod options;
mod positions;
mod reader;
mod readings;
mod role;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod unit;

pub use contents::Contents;
pub use inspect::inspect;
pub use lines::Lines;
pub(crate) use links::{LinkFiles, MeasuredLink};
pub(crate) use motes::Deployment;
pub use number::parse_number;
pub(crate) use number::{MAX_DECIMALS, Series};
pub use options::{ColumnChoice, DateOrder, DecimalMark, Encoding, ReadOptions, Shape, TimeUnit};
pub(crate) use positions::{PositionFiles, Positions};
pub(crate) use reader::Reader;
pub(crate) use readings::{Indexing, ReadingFiles, Readings};
pub use time::WallTime;
