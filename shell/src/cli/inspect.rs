//! `motesql inspect`: how files of readings, links, positions or motes are understood.

use std::path::PathBuf;

use clap::Args;
use motesql_input::{Contents, inspect};

use crate::error::Error;
use crate::options::FileOptions;
use crate::output::{Format, Listing, print, say};

#[derive(Debug, Args)]
pub(crate) struct InspectOptions {
    /// Files, folders or tar archives
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,

    /// Read them as readings, links, positions or motes [default: as what they look like]
    #[arg(long = "as", value_name = "KIND")]
    contents: Option<Contents>,

    /// The radio channel in a K7 trace [default: the lowest]
    #[arg(long, value_name = "N")]
    channel: Option<u32>,

    /// How to print it [default: table on a terminal, else csv]
    #[arg(long)]
    format: Option<Format>,

    #[command(flatten)]
    files: FileOptions,
}

pub(crate) fn run(options: &InspectOptions) -> Result<(), Error> {
    let (reading, mut notes) = (options.files.reading(options.channel), Vec::new());
    let facts = inspect(&options.paths, options.contents, &reading, &mut notes);
    notes.iter().for_each(|note| say("note", note));
    print(&Listing::new(["item", "found"], facts?).render(Format::or_usual(options.format)))
}
