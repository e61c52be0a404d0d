//! The options of `motesql compare`.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, ValueEnum, value_parser};
use motesql_planner::{Family, RoutingChoice, parse_routing};
use motesql_sim::Loss;

use crate::options::{BoardOptions, FileOptions, KeyOptions, NetworkOptions};
use crate::output::Format;

/// The most runs of one comparison.
pub(super) const MAX_RUNS: usize = 100_000;

const EXAMPLES: &str = "\
Lists are separated by commas, and every combination is run.

Examples:
  motesql compare --loss 0.1,0.2,0.3 --routing auto,tag-ack -c 'SELECT AVG(temp) EPOCH DURATION 30s'
  motesql compare --positions site.csv --loss path --candidates all --seed 0-2 --out results \\
    -c 'SELECT MIN(temp) EPOCH DURATION 5 min'";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CompareOptions {
    /// The query
    #[arg(short, long, value_name = "SQL", allow_hyphen_values = true)]
    pub command: String,

    /// The seeds that each setting is run with, as in 0-9 or 3,7
    #[arg(
        long,
        alias = "seeds",
        value_name = "LIST",
        default_value = "0-9",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub(super) seed: Vec<Seeds>,

    /// The routings, as `motesql --help` lists them
    #[arg(long, alias = "routings", value_name = "LIST", default_value = "auto", value_delimiter = ',', value_parser = routing)]
    pub(super) routing: Vec<Named<RoutingChoice>>,

    /// The synopses, as `motesql --help` lists them
    #[arg(
        long,
        alias = "synopses",
        value_name = "LIST",
        default_value = "auto",
        value_delimiter = ','
    )]
    pub(super) synopsis: Vec<Named<Family>>,

    /// Try each of these motes, or `all`, as the root, beside any of --root
    #[arg(long, value_name = "IDS")]
    pub candidates: Vec<String>,

    /// List the best settings first, for each loss [default: share, with --candidates]
    #[arg(long, value_name = "FIGURE")]
    pub(super) rank_by: Option<Ranking>,

    /// The epochs of a run [default: the query's own, or 160]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub epochs: Option<u32>,

    /// How many of those are left unmeasured [default: 40, or half of a shorter run]
    #[arg(long, value_name = "N")]
    pub warm_up: Option<u32>,

    /// Write runs.csv, summary.csv and plot.svg to this folder, which is made if need be
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// How to print the summary [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,

    #[command(flatten, next_help_heading = "Network")]
    pub(super) network: NetworkOptions<Losses>,

    #[command(flatten)]
    pub board: BoardOptions,

    #[command(flatten)]
    pub keying: KeyOptions,

    #[command(flatten)]
    pub files: FileOptions,
}

#[derive(Debug, Args)]
pub(super) struct Losses {
    /// The losses: chances that a reception fails, mica, or path[:EXPONENT[:SIGMA]] [default: 0, or
    /// 0.1 in the built-in deployment]
    #[arg(
        long,
        alias = "losses",
        value_name = "LIST",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub loss: Vec<Named<Loss>>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(super) enum Ranking {
    Share,
    Error,
    Duty,
    MaxDuty,
    Latency,
    Battery,
}

/// A value of a list, with the text that results show for it.
#[derive(Clone, Debug)]
pub(super) struct Named<T> {
    pub name: String,
    pub value: T,
}

/// One seed, or a range of them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seeds {
    pub first: u64,
    pub last: u64,
}

impl<T> Named<T> {
    fn parse(text: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Self, String> {
        let name = text.trim().to_lowercase();
        Ok(Self { value: parse(&name)?, name })
    }
}

impl<T: FromStr<Err = String>> FromStr for Named<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text, str::parse)
    }
}

impl FromStr for Seeds {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        match [first, last].map(|end| end.trim().parse::<u64>()) {
            [Ok(first), Ok(last)] if first <= last && last - first < MAX_RUNS as u64 => {
                Ok(Self { first, last })
            }
            _ => Err(format!("expected a seed, or a range such as 0-9 of at most {MAX_RUNS}")),
        }
    }
}

fn routing(text: &str) -> Result<Named<RoutingChoice>, String> {
    Named::parse(text, parse_routing)
}
