//! The command line.

mod files;
mod simulation;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use motesql_planner::{Family, Method, PowerModel, parse_routing};
use motesql_runtime::Key;
use motesql_runtime::baseline::Routing;
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_sim::Scenario;

pub(crate) use self::files::FileOptions;
pub(crate) use self::simulation::ReplayOptions;
use self::simulation::{NetworkOptions, SIMULATION_ONLY};
use crate::bridge::GatewayOptions;
use crate::broker::{Broker, BrokerOptions};
use crate::error::Error;
use crate::inspect::InspectOptions;
use crate::key_file::{KeyOptions, KeygenOptions};
use crate::mote::MoteOptions;
use crate::network::Target;
use crate::output::Format;
use crate::reproduce::ReproduceOptions;
use crate::serve::ServeOptions;
use crate::station::Extras;

const EXAMPLES: &str = "\
Examples:
  motesql -c 'SELECT COUNT(*), AVG(temp) FROM sensors EPOCH DURATION 30s FOR 5'
  motesql --topology grid:30x30 --loss 0.2 --truth --stats
  motesql serve
  motesql --connect serial:/dev/ttyACM0 --key-file site.key --history site.db

With no network option, a built-in deployment of 64 simulated motes answers.
Exit status: 0; 1 for a refused statement, a bad file or a failed run; 2 for bad usage.";

/// Query a sensor network in SQL. Without -c or -f, statements come from a prompt, or from
/// standard input if that is no terminal.
#[derive(Debug, Parser)]
#[command(name = "motesql", version, after_help = EXAMPLES, max_term_width = 100, args_override_self = true)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
pub(crate) struct Options {
    #[command(subcommand)]
    pub role: Option<Role>,

    /// Run these statements and exit; repeatable
    #[arg(short, long, value_name = "SQL", conflicts_with = "file", allow_hyphen_values = true)]
    pub command: Vec<String>,

    /// Run this script and exit
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// How to print rows [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,

    #[command(flatten)]
    pub station: StationOptions,
}

/// A network, and how to run queries on it.
#[derive(Debug, Parser)]
#[command(name = "motesql", args_override_self = true)]
pub(crate) struct StationOptions {
    #[command(flatten, next_help_heading = "Simulated network")]
    network: NetworkOptions,

    #[command(flatten)]
    pub files: FileOptions,

    #[command(flatten, next_help_heading = "Real network")]
    pub real: RealOptions,

    #[command(flatten, next_help_heading = "Run")]
    pub run: RunOptions,

    #[command(flatten, next_help_heading = "MQTT")]
    pub broker: BrokerOptions,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Role {
    /// Run a standing base station, with a web page and an HTTP API
    Serve(Box<ServeOptions>),

    /// Show how files of readings, links or positions are understood
    Inspect(InspectOptions),

    /// Run one mote as a process, with UDP for its radio
    Mote(Box<MoteOptions>),

    /// Bridge a root to an MQTT broker, as one of a station's several gateways
    Gateway(Box<GatewayOptions>),

    /// Run the experiments of the papers, and set their figures beside ours
    Reproduce(ReproduceOptions),

    /// Make a key for a network, in a file that only its owner can read
    Keygen(KeygenOptions),

    /// Print completions for a shell
    Completions {
        /// Whose completions
        shell: clap_complete::Shell,
    },

    /// Print the manual page, for `man -l -`
    Man,
}

#[derive(Debug, Args)]
pub(crate) struct RealOptions {
    /// The gateway: serial:PATH, serial:PATH:BAUD or tcp:HOST:PORT; or the broker of several,
    /// mqtt:HOST:PORT[/TOPIC] [default baud: 115200]
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = SIMULATION_ONLY)]
    pub connect: Option<Target>,

    /// A TOML file of the motes and attributes [default: ask the network]
    #[arg(long, value_name = "FILE", requires = "connect", conflicts_with_all = SIMULATION_ONLY)]
    pub catalog: Option<PathBuf>,

    #[command(flatten)]
    pub keying: KeyOptions,
}

#[derive(Debug, Args)]
pub(crate) struct RunOptions {
    /// The longest frame, with every header of motesql's (28 to 255)
    #[arg(long, value_name = "N", default_value = "100", value_parser = value_parser!(u8).range(i64::from(MIN_FRAME_BYTES)..))]
    pub frame_bytes: u8,

    /// How readings travel: auto, or from the papers tag, tag2, tag-ack, list, rings, rings2,
    /// adaptive-rings[:strict], flood, forward-new or leaderless[:T[:W[:F]]]
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = parse_routing)]
    routing: Routing,

    /// What they travel in: auto, or from the papers fm:M, fm:M:rle, fm:M:radix:Y, extrema:K, kmv:K,
    /// two-phase:K:M, sample:K, popular:S or qdigest:K
    #[arg(long, value_name = "NAME", default_value = "auto")]
    synopsis: Family,

    /// What a mote's battery holds, in mAh at 3 V or in J. With this, simulated ones run down
    /// [default: 2500mAh]
    #[arg(long, value_name = "CAPACITY", value_parser = joules, allow_negative_numbers = true)]
    battery: Option<f64>,

    /// Stop each query after this many epochs
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub epochs: Option<u32>,

    /// One seed gives the same output on every run
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,

    /// Simulated seconds a second, or `max` [default: 1 at the prompt and in a server, else max]
    #[arg(long, value_name = "X", value_parser = speed)]
    pub speed: Option<f64>,

    /// Add the exact answer over all live motes
    #[arg(long)]
    pub truth: bool,

    /// Add how many motes got through, and what the epoch cost
    #[arg(long)]
    pub stats: bool,

    /// Record every frame in a pcap file
    #[arg(long, value_name = "FILE")]
    capture: Option<PathBuf>,

    /// Keep queries and rows in this SQLite file, and take up those that it has left running
    #[arg(long, value_name = "FILE")]
    pub history: Option<PathBuf>,

    /// Send each row to a broker as JSON, at least once; mqtts: for TLS
    #[arg(long, value_name = "mqtt:HOST:PORT/TOPIC", value_parser = with_topic)]
    pub publish: Option<Broker>,
}

impl RunOptions {
    pub fn extras(&self) -> Extras {
        Extras { truth: self.truth, stats: self.stats, census: false }
    }
}

impl StationOptions {
    pub fn check(&self) -> Result<(), Error> {
        self.real.keying.check(self.exposure())?;
        let connect = self.real.connect.as_ref().and_then(Target::broker);
        self.broker.check(self.run.publish.iter().chain(connect))?;
        self.network.check().map_err(Error::Usage)
    }

    pub fn key(&self) -> Result<Option<Key>, Error> {
        self.real.keying.key(self.exposure())
    }

    fn exposure(&self) -> Option<&str> {
        self.real.connect.as_ref().map(|_| "a real network")
    }

    pub fn method(&self) -> Method {
        Method { routing: self.run.routing, synopsis: self.run.synopsis }
    }

    /// Real motes are taken to draw what an nRF52840 does.
    pub fn supply(&self) -> PowerModel {
        let ([sending_watts, listening_watts, sleeping_watts], usual) =
            (self.network.hardware().watts(), PowerModel::default());
        let battery_joules = self.run.battery.unwrap_or(usual.battery_joules);
        PowerModel { sending_watts, listening_watts, sleeping_watts, battery_joules, ..usual }
    }

    pub fn scenario(&self) -> Scenario {
        Scenario {
            battery_joules: self.run.battery,
            capture: self.run.capture.clone(),
            seed: self.run.seed,
            ..self.network.scenario(&self.files)
        }
    }
}

fn with_topic(text: &str) -> Result<Broker, String> {
    let broker = Some(text.parse::<Broker>()?).filter(|broker| !broker.topic.is_empty());
    broker.ok_or_else(|| "expected a topic, as in mqtt:localhost:1883/site/rows".into())
}

fn number_in(text: &str, allowed: RangeInclusive<f64>, what: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number| allowed.contains(number))
        .ok_or_else(|| format!("expected {what}"))
}

fn joules(text: &str) -> Result<f64, String> {
    const JOULES_IN_MAH: f64 = 3.6 * 3.0;
    let text = text.to_lowercase();
    let (number, unit) = text
        .strip_suffix('j')
        .map_or((text.trim_end_matches("mah"), JOULES_IN_MAH), |number| (number, 1.0));
    Ok(unit * number_in(number.trim(), 1e-3..=1e9, "a capacity such as 2500mAh or 100J")?)
}

fn speed(text: &str) -> Result<f64, String> {
    if text == "max" {
        Ok(f64::INFINITY)
    } else {
        number_in(text, 0.001..=f64::INFINITY, "a number from 0.001 up, or max")
    }
}
