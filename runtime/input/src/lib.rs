//! Reading users' files. `docs/input-files.md` describes what is accepted.
//!
//! Each file is read once, as a stream: `source` unpacks it, `lines` or `format` decodes it,
//! `table` finds its header and cells, and `readings`, `links`, `positions` and `motes` give those
//! their meaning. What the first rows suggest is checked against all rows once they are read.
//! Whatever could be read in two ways is an error, and whatever is left out has a note.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

mod cell;
mod contents;
mod context;
mod decimal_mark;
mod deployment;
mod error;
mod format;
mod geography;
mod inspect;
mod limits;
mod lines;
mod links;
mod mote_columns;
mod motes;
mod number;
mod options;
mod positions;
mod readings;
mod recording;
mod role;
mod sensor;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod time_column;
mod trace;
mod unit;

pub use contents::Contents;
pub use context::ReadContext;
pub use deployment::{Deployment, MAX_MOTES};
pub use error::InputError;
pub use inspect::inspect;
pub use lines::Lines;
pub use links::{LinkFiles, MeasuredLink};
pub use motes::MoteFiles;
use number::MAX_DECIMALS;
pub use number::{Series, parse_number};
pub use options::{
    ColumnChoice, DateOrder, DecimalMark, Encoding, ReadOptions, TableShape, TimeUnit, TimeZone,
};
pub use positions::{PositionFiles, Positions};
use readings::TimeAxis;
pub use readings::{ReadingFiles, Readings};
pub use recording::Recording;
pub use sensor::{COORDINATES, SensorInfo, typical_nanojoules};
pub use time::WallTime;
pub use trace::Trace;
