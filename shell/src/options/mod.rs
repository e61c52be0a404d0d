//! The options that several commands share, and the settings that they stand for.

mod broker;
mod files;
mod key_file;
mod simulation;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, Parser, value_parser};
use motesql_planner::{Family, Method, PowerModel, parse_routing};
use motesql_runtime::Key;
use motesql_runtime::baseline::Routing;
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_sim::Scenario;
use motesql_station::{
    Broker, NetworkConfig, OutputOptions, RealConfig, Station, StationConfig, Target,
};

pub(crate) use self::broker::BrokerOptions;
pub(crate) use self::files::FileOptions;
pub(crate) use self::key_file::{KeyOptions, KeygenOptions, generate_key};
pub(crate) use self::simulation::ReplayOptions;
use self::simulation::{NetworkOptions, SIMULATION_ONLY};
use crate::error::Error;
use crate::output;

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

    /// How readings travel: auto, which picks broadcast; or from the papers tag, tag2, tag-ack, list,
    /// rings, rings2, adaptive-rings[:strict], flood, forward-new or leaderless[:T[:W[:F]]]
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

    /// Write each mote's frames, radio time and energy in each epoch to a CSV file
    #[arg(long, value_name = "FILE")]
    pub mote_stats: Option<PathBuf>,

    /// Keep queries and rows in this SQLite file, and resume those that it has left running
    #[arg(long, value_name = "FILE")]
    pub history: Option<PathBuf>,

    /// Send each row to a broker as JSON, at least once; mqtts: for TLS
    #[arg(long, value_name = "mqtt:HOST:PORT/TOPIC", value_parser = with_topic)]
    pub publish: Option<Broker>,
}

impl RunOptions {
    pub fn output(&self) -> OutputOptions {
        OutputOptions { truth: self.truth, stats: self.stats, snapshot: false }
    }
}

impl StationOptions {
    pub fn check(&self) -> Result<(), Error> {
        self.real.keying.check(self.exposure())?;
        let connect = self.real.connect.as_ref().and_then(Target::broker);
        self.broker.credentials().check(self.run.publish.iter().chain(connect))?;
        self.network.check().and_then(|()| self.check_outputs()).map_err(Error::Usage)
    }

    /// Refuses to write a file over one that the run reads or keeps.
    fn check_outputs(&self) -> Result<(), String> {
        let others = self.network.files().chain(&self.run.history);
        let others: Vec<_> = others.filter_map(|path| path.canonicalize().ok()).collect();
        for (option, path) in
            [("--mote-stats", &self.run.mote_stats), ("--capture", &self.run.capture)]
        {
            if let Some(path) = path
                .as_ref()
                .filter(|path| path.canonicalize().is_ok_and(|path| others.contains(&path)))
            {
                return Err(format!(
                    "{option} would overwrite {}, which another option names",
                    path.display()
                ));
            }
        }
        Ok(())
    }

    /// Sets up or connects to the network. The station's notes go to standard error.
    pub async fn open_station(&self) -> Result<Station, Error> {
        Ok(Station::open(self.station_config(), &self.network_config()?, output::notes()).await?)
    }

    pub fn station_config(&self) -> StationConfig {
        let RunOptions { frame_bytes, seed, .. } = self.run;
        StationConfig { frame_bytes, method: self.method(), power: self.power(), seed }
    }

    pub fn network_config(&self) -> Result<NetworkConfig, Error> {
        let key = self.key()?;
        let Some(target) = self.real.connect.clone() else {
            return Ok(NetworkConfig::Simulated(Scenario { key, ..self.scenario() }.into()));
        };
        let (credentials, catalog) = (self.broker.credentials(), self.real.catalog.clone());
        Ok(NetworkConfig::Real(RealConfig { target, credentials, key, catalog }.into()))
    }

    fn key(&self) -> Result<Option<Key>, Error> {
        self.real.keying.key(self.exposure())
    }

    fn exposure(&self) -> Option<&str> {
        self.real.connect.as_ref().map(|_| "a real network")
    }

    pub fn method(&self) -> Method {
        Method { routing: self.run.routing, synopsis: self.run.synopsis }
    }

    /// Real motes are taken to draw what an nRF52840 does.
    fn power(&self) -> PowerModel {
        let ([sending_watts, listening_watts, sleeping_watts], usual) =
            (self.network.hardware().watts(), PowerModel::default());
        let battery_joules = self.run.battery.unwrap_or(usual.battery_joules);
        PowerModel { sending_watts, listening_watts, sleeping_watts, battery_joules, ..usual }
    }

    fn scenario(&self) -> Scenario {
        Scenario {
            battery_joules: self.run.battery,
            capture: self.run.capture.clone(),
            has_mote_stats: self.run.mote_stats.is_some(),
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
