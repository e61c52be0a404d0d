//! The options that several commands share, and the settings that they stand for.

mod board;
mod broker;
mod files;
mod key_file;
mod simulation;
mod web_hook;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, value_parser};
use motesql_planner::{Family, Method, RoutingChoice, parse_routing};
use motesql_runtime::Key;
use motesql_sim::Scenario;
use motesql_station::{
    Broker, NetworkConfig, OutputOptions, RealConfig, Station, StationConfig, Target,
};

pub(crate) use self::board::BoardOptions;
pub(crate) use self::broker::{BrokerOptions, TopicOptions};
pub(crate) use self::files::FileOptions;
pub(crate) use self::key_file::{KeyOptions, KeygenOptions, generate_key, read_key};
pub(crate) use self::simulation::{NetworkOptions, ReplayOptions};
use self::simulation::{OneLoss, SIMULATION_ONLY};
pub(crate) use self::web_hook::WebHook;
use crate::error::Error;
use crate::output;

/// A network, and how to run queries on it.
#[derive(Debug, Parser)]
#[command(name = "motesql", args_override_self = true)]
pub(crate) struct StationOptions {
    #[command(flatten, next_help_heading = "Simulated network")]
    network: NetworkOptions<OneLoss>,

    #[command(flatten)]
    pub files: FileOptions,

    #[command(flatten, next_help_heading = "Real network")]
    pub real: RealOptions,

    #[command(flatten, next_help_heading = "Run")]
    pub run: RunOptions,

    #[command(flatten, next_help_heading = "MQTT")]
    pub broker: BrokerOptions,

    #[command(flatten, next_help_heading = "MQTT")]
    pub topics: TopicOptions,
}

#[derive(Debug, Args)]
pub(crate) struct RealOptions {
    /// The gateway: serial:PATH, serial:PATH:BAUD or tcp:HOST:PORT; or the broker of several,
    /// mqtt:HOST:PORT[/TOPIC] [default baud: 115200]
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = SIMULATION_ONLY)]
    pub connect: Option<Target>,

    #[command(flatten)]
    pub keying: KeyOptions,
}

#[derive(Debug, Args)]
pub(crate) struct RunOptions {
    #[command(flatten)]
    pub board: BoardOptions,

    /// How readings travel: reliable; broadcast; auto, which picks reliable where the epoch has room
    /// for it; or from the papers tag, tag2, tag-ack, list, rings, rings2, adaptive-rings[:strict], flood, forward-new or leaderless[:T[:W[:F]]]
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = parse_routing)]
    routing: RoutingChoice,

    /// What they travel in: auto, or from the papers fm:M, fm:M:rle, fm:M:radix:Y, extrema:K, kmv:K,
    /// two-phase:K:M, sample:K, popular:S or qdigest:K
    #[arg(long, value_name = "NAME", default_value = "auto")]
    synopsis: Family,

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

    /// Write each mote's frames, radio time and energy in each epoch to a CSV file
    #[arg(long, value_name = "FILE")]
    pub mote_stats: Option<PathBuf>,

    /// Keep queries and rows in this SQLite file, and resume those that it has left running
    #[arg(long, value_name = "FILE")]
    pub history: Option<PathBuf>,

    /// Delete rows from it once they have been there for this long, as in 90days [default: never]
    #[arg(long, value_name = "TIME", requires = "history", value_parser = time)]
    pub keep: Option<Duration>,

    /// Send each row to a broker as JSON, at least once; mqtts: for TLS
    #[arg(long, value_name = "mqtt:HOST:PORT/TOPIC", value_parser = with_topic)]
    pub publish: Option<Broker>,

    /// Post each change of an alert there as JSON, at least once
    #[arg(long, value_name = "URL")]
    pub notify: Option<WebHook>,
}

impl RunOptions {
    pub fn output(&self) -> OutputOptions {
        let motes = self.mote_stats.is_some();
        OutputOptions { truth: self.truth, stats: self.stats, snapshot: false, motes }
    }
}

impl StationOptions {
    pub fn check(&self) -> Result<(), Error> {
        self.real.keying.check(self.exposure())?;
        let connect = self.real.connect.as_ref().and_then(Target::broker);
        self.broker.credentials().check(self.run.publish.iter().chain(connect))?;
        let losses = self.network.losses.loss.into_iter();
        self.network
            .check(&self.run.board, losses)
            .and_then(|()| self.check_outputs())
            .map_err(Error::Usage)
    }

    /// Refuses to write a file over one that the run reads or keeps.
    fn check_outputs(&self) -> Result<(), String> {
        let others = || self.network.files().chain(&self.run.history).chain(self.run.board.files());
        let outputs = [("--mote-stats", &self.run.mote_stats), ("--capture", &self.run.capture)];
        outputs.into_iter().try_for_each(|(option, path)| {
            path.iter().try_for_each(|path| check_overwrite(option, path, others()))
        })
    }

    /// Sets up or connects to the network. The station's notes go to standard error.
    pub async fn open_station(&self) -> Result<Station, Error> {
        Ok(Station::open(self.station_config(), &self.network_config()?, output::notes()).await?)
    }

    /// Real motes are taken to draw what an nRF52840 does.
    pub fn station_config(&self) -> StationConfig {
        self.run.board.station_config(self.network.hardware(), self.method(), self.run.seed)
    }

    pub fn network_config(&self) -> Result<NetworkConfig, Error> {
        let key = self.key()?;
        let Some(target) = self.real.connect.clone() else {
            let (capture, seed) = (self.run.capture.clone(), self.run.seed);
            let network = self.network.scenario(&self.files, self.network.losses.loss);
            return Ok(self.run.board.simulated(Scenario { key, capture, seed, ..network }));
        };
        let (credentials, catalog) = (self.broker.credentials(), self.run.board.catalog.clone());
        let (motes, reading) = (self.run.board.motes.clone(), self.files.reading(None));
        Ok(NetworkConfig::Real(
            RealConfig { target, credentials, key, catalog, motes, reading }.into(),
        ))
    }

    fn key(&self) -> Result<Option<Key>, Error> {
        self.real.keying.key(self.exposure())
    }

    fn exposure(&self) -> Option<&str> {
        self.real.connect.as_ref().map(|_| "a real network")
    }

    pub fn method(&self) -> Method {
        Method::new(self.run.routing, self.run.synopsis)
    }
}

/// Refuses to let `option` write `path` over one of the `others`.
pub(crate) fn check_overwrite<'a>(
    option: &str,
    path: &Path,
    mut others: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), String> {
    let Ok(file) = path.canonicalize() else { return Ok(()) };
    if others.any(|other| other.canonicalize().is_ok_and(|other| other == file)) {
        return Err(format!(
            "{option} would overwrite {}, which another option names",
            path.display()
        ));
    }
    Ok(())
}

fn time(text: &str) -> Result<Duration, String> {
    // A bare number would be milliseconds, as in a query.
    let has_unit = text.ends_with(char::is_alphabetic);
    let time =
        motesql_query::parse_duration(text).ok().filter(|time| has_unit && time.as_secs() > 0);
    time.ok_or_else(|| "expected a second or more, with its unit, as in 90days".into())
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

fn speed(text: &str) -> Result<f64, String> {
    if text == "max" {
        Ok(f64::INFINITY)
    } else {
        number_in(text, 0.001..=f64::INFINITY, "a number from 0.001 up, or max")
    }
}
