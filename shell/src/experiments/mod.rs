//! Many simulated runs at once. `motesql reproduce` runs the papers' experiments, and sets their
//! published figures beside ours; [`compare`] runs a user's own.
//!
//! An experiment is a function in [`papers`]. It has the [`Lab`] sweep some methods over a setting,
//! notes what the paper published, and returns a [`Report`](report::Report).

mod capture;
pub(crate) mod compare;
mod contender;
mod figure;
mod folder;
mod lab;
mod line;
mod measure;
mod panel;
mod papers;
mod report;
mod results;
mod run;
mod summary;
mod trial;

use std::panic::resume_unwind;
use std::path::PathBuf;
use std::thread;

use clap::Args;
use clap::builder::PossibleValuesParser;

use self::folder::Folder;
use self::lab::Lab;
use crate::error::Error;
use crate::output::print;

const FILES: &str = "\
Each experiment writes NAME.csv and NAME.svg, over any files of those names, and its own section of
summary.md. The rest of the summary and of the folder stays as it is.

Examples:
  motesql reproduce --out results
  motesql reproduce nath --quick --out results";

#[derive(Debug, Args)]
#[command(after_help = FILES)]
pub(crate) struct ReproduceOptions {
    /// One paper or one experiment [default: all]
    #[arg(value_parser = PossibleValuesParser::new(papers::names()))]
    name: Option<String>,

    /// The folder to write to, which is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Fewer settings, seeds and epochs: rough figures in under a minute
    #[arg(long)]
    quick: bool,

    /// One seed gives the same files on every run, on any number of cores
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
}

pub(crate) fn run(options: &ReproduceOptions) -> Result<(), Error> {
    let chosen: Vec<_> = papers::chosen_by(options.name.as_deref()).collect();
    let folder = Folder::prepare(&options.out, &chosen)?;
    let lab = &Lab::new(options.seed, options.quick);
    // These threads only hand trials to the pool, which so has work until the last experiment ends.
    let reports = thread::scope(|scope| {
        let running: Vec<_> = chosen.iter().map(|one| scope.spawn(|| (one.run)(lab))).collect();
        let ended =
            running.into_iter().map(|one| one.join().unwrap_or_else(|why| resume_unwind(why)));
        ended.collect::<Result<Vec<_>, _>>()
    });
    lab.clear_progress();
    folder.keep(chosen.iter().copied().zip(&reports?), &lab.options())?;
    print(&folder.files(&chosen).map(|path| format!("{}\n", path.display())).collect::<String>())
}
