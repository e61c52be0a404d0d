//! The options that describe a simulated network.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use motesql_input::WallTime;
use motesql_query::parse_duration;
use motesql_runtime::Micros;
use motesql_runtime::limits::{DRIFT_PPM, MOST_STATE_WORDS, STATE_WORDS};
use motesql_sim::{Dbm, Fault, Hardware, Loss, PathLoss, Placement, Scenario, Topology};
use motesql_station::as_micros;

use super::{BoardOptions, FileOptions, number_in};

pub(super) const SIMULATION_ONLY: [&str; 29] = [
    "topology",
    "range",
    "loss",
    "tx_power",
    "burst",
    "node_loss",
    "positions",
    "links",
    "readings",
    "start",
    "stale",
    "channel",
    "layout",
    "date_order",
    "time_unit",
    "time_zone",
    "root",
    "mac",
    "radio",
    "mote_memory",
    "drift",
    "drift_swing",
    "event",
    "emulate",
    "emulated",
    "speed",
    "truth",
    "capture",
    "mote_stats",
];

// A command takes one loss or a list of them. A doc comment here would become its help.
#[derive(Debug, Args)]
pub(crate) struct NetworkOptions<Losses: Args> {
    /// Generate the motes: grid:WxH, line:N or random:N:WxH
    #[arg(long, conflicts_with_all = ["positions", "links"])]
    topology: Option<Topology>,

    /// How far a radio reaches [default: 1.5, 6 with --loss mica, and no limit with --loss path]
    #[arg(long, value_name = "R", value_parser = range, conflicts_with = "links", allow_negative_numbers = true)]
    range: Option<f64>,

    #[command(flatten)]
    pub losses: Losses,

    /// What motes send with under --loss path [default: 0]
    #[arg(long, value_name = "DBM", value_parser = power, allow_negative_numbers = true)]
    tx_power: Option<Dbm>,

    /// A link's losses come in spells of this mean length, at the same rate overall
    #[arg(long, value_name = "DURATION", value_parser = duration, allow_hyphen_values = true)]
    burst: Option<Micros>,

    /// The chance that a mote other than a root is silent in an epoch
    #[arg(long, value_name = "P", default_value = "0", value_parser = probability, allow_negative_numbers = true)]
    node_loss: f64,

    /// Where the motes are: nodeid,x,y or nodeid,lat,lon
    #[arg(long, value_name = "FILE")]
    positions: Option<PathBuf>,

    /// Measured links: src,dst,pdr, a K7 trace, or TOSSIM's gains
    #[arg(long, value_name = "FILE")]
    links: Option<PathBuf>,

    /// The radio channel in a K7 trace [default: the lowest]
    #[arg(long, value_name = "N", requires = "links")]
    channel: Option<u32>,

    /// What the sensors read, in files, folders or tar archives: time,nodeid and a column an
    /// attribute, or a column a mote. `motesql inspect` shows how a file is understood
    #[arg(long, value_name = "FILE", num_args = 1..)]
    readings: Vec<PathBuf>,

    #[command(flatten)]
    replay: ReplayOptions,

    /// The mote that the station is attached to, or several, as in 1,64; repeatable [default: the
    /// one nearest the centre]
    #[arg(long, value_name = "IDS")]
    root: Vec<String>,

    /// Carrier sense, half duplex and hidden terminals; or no collisions, as the papers assume
    #[arg(long, default_value = "csma")]
    mac: Mac,

    /// The motes' radio, of 250 or 19.2 kbit/s, which sets air times and energy
    #[arg(long, default_value = "nrf52840")]
    radio: Radio,

    /// What each mote has for synopses, in bytes or KiB, from 1600 to 128KiB [default: 16KiB, and
    /// 1600 with --radio mica2]
    #[arg(long, value_name = "SIZE", value_parser = words, allow_negative_numbers = true)]
    mote_memory: Option<usize>,

    /// Each clock runs fast or slow by up to this many parts per million
    #[arg(long, value_name = "PPM", default_value_t = DRIFT_PPM.into(), value_parser = drift, allow_negative_numbers = true)]
    drift: f64,

    /// Each clock's rate also wanders by up to this many parts per million over a day
    #[arg(long, value_name = "PPM", default_value = "0", value_parser = swing, allow_negative_numbers = true)]
    drift_swing: f64,

    /// Kill, revive or reboot motes at an epoch, or fire evtTest on them, as in 10:kill:4,5; repeatable
    #[arg(long, value_name = "EPOCH:ACTION:IDS")]
    event: Vec<Fault<String>>,

    /// Run every mote as this firmware, for QEMU or the nRF52840, each in an emulator of its own
    #[arg(long, value_name = "FIRMWARE.elf")]
    emulate: Option<PathBuf>,

    /// Emulate only these motes, as in 4,5, and simulate the others
    #[arg(long, value_name = "IDS", value_delimiter = ',', requires = "emulate")]
    emulated: Vec<String>,
}

#[derive(Debug, Args)]
pub(super) struct OneLoss {
    /// The chance that a reception fails; `mica` for loss by distance; or path[:EXPONENT[:SIGMA]]
    /// for loss by signal strength, with positions in metres [default: 0, or 0.1 in the built-in
    /// deployment]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub loss: Option<Loss>,
}

#[derive(Debug, Args)]
pub(crate) struct ReplayOptions {
    /// The time in the readings of each query's epoch 0, or in a K7 trace of the run's start
    /// [default: the first]
    #[arg(long, value_name = "TIME")]
    pub start: Option<WallTime>,

    /// How long a reading lasts [default: 20 usual gaps between a mote's rows]
    #[arg(long, value_name = "DURATION", value_parser = duration, requires = "readings")]
    pub stale: Option<Micros>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Mac {
    Csma,

    Ideal,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Radio {
    Nrf52840,

    Mica2,
}

impl<Losses: Args> NetworkOptions<Losses> {
    pub fn hardware(&self) -> Hardware {
        let mut hardware = match self.radio {
            Radio::Nrf52840 => Hardware::NRF52840,
            Radio::Mica2 => Hardware::MICA2,
        };
        hardware.state_words = self.mote_memory.unwrap_or(hardware.state_words);
        hardware
    }

    /// The files that describe the network.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.positions, &self.links, &self.emulate].into_iter().flatten().chain(&self.readings)
    }

    /// Checks what clap cannot: whether options have those that they depend on.
    pub fn check(
        &self,
        board: &BoardOptions,
        mut losses: impl Iterator<Item = Loss>,
    ) -> Result<(), String> {
        let has_times = self.links.is_some() || !self.readings.is_empty();
        if self.replay.start.is_some() && !has_times {
            return Err("--start needs --readings or --links".into());
        }
        if self.tx_power.is_some() && !losses.any(|loss| matches!(loss, Loss::Path(_))) {
            return Err("--tx-power needs --loss path".into());
        }
        let faulty = self.event.iter().flat_map(Fault::motes);
        let roots = self.root.iter().flat_map(|list| list.split(',')).map(str::trim);
        let mut motes = roots.chain(self.emulated.iter().chain(faulty).map(String::as_str));
        let can_have_names = board.motes.is_some()
            || self.topology.is_none() && (has_times || self.positions.is_some());
        match motes.find(|mote| !can_have_names && mote.parse::<u32>().is_err()) {
            Some(name) => Err(format!("`{name}` is not a mote id; only files give motes names")),
            None => Ok(()),
        }
    }

    pub fn scenario(&self, files: &FileOptions, loss: Option<Loss>) -> Scenario {
        Scenario {
            placement: self
                .topology
                .map(Placement::Generated)
                .or(self.positions.clone().map(Placement::File)),
            links: self.links.clone(),
            range: self.range,
            loss: match (loss, self.tx_power) {
                (Some(Loss::Path(path)), Some(tx_power)) => {
                    Some(Loss::Path(PathLoss { tx_power, ..path }))
                }
                (loss, _) => loss,
            },
            burst: self.burst,
            node_loss: self.node_loss,
            mac: match self.mac {
                Mac::Csma => motesql_sim::Mac::Csma,
                Mac::Ideal => motesql_sim::Mac::Ideal,
            },
            hardware: self.hardware(),
            drift_ppm: self.drift,
            drift_swing_ppm: self.drift_swing,
            firmware: self.emulate.clone(),
            emulated: self.emulated.clone(),
            reading: files.reading(self.channel),
            readings: self.readings.clone(),
            start: self.replay.start.map(|start| start.in_zone(&files.reading(None))),
            stale: self.replay.stale,
            roots: self.root.clone(),
            faults: self.event.clone(),
            ..Scenario::default()
        }
    }
}

fn probability(text: &str) -> Result<f64, String> {
    number_in(text, 0.0..=1.0, "a probability from 0 to 1")
}

fn range(text: &str) -> Result<f64, String> {
    number_in(text, f64::MIN_POSITIVE..=f64::MAX, "a distance above 0")
}

fn drift(text: &str) -> Result<f64, String> {
    number_in(text, 0.0..=500.0, "parts per million from 0 to 500")
}

fn swing(text: &str) -> Result<f64, String> {
    number_in(text, 0.0..=400.0, "parts per million from 0 to 400")
}

fn power(text: &str) -> Result<Dbm, String> {
    number_in(text, -40.0..=30.0, "a power from -40 to 30 dBm").map(Dbm)
}

fn words(text: &str) -> Result<usize, String> {
    let text = text.to_lowercase();
    let (number, unit) = match ["kib", "kb", "k"].iter().find_map(|unit| text.strip_suffix(unit)) {
        Some(number) => (number, 1024.0),
        None => (text.strip_suffix('b').unwrap_or(&text), 1.0),
    };
    let word = size_of::<u32>() as f64 / unit;
    let allowed = STATE_WORDS as f64 * word..=MOST_STATE_WORDS as f64 * word;
    Ok((number_in(number.trim(), allowed, "a size from 1600 bytes to 128KiB")? / word) as usize)
}

fn duration(text: &str) -> Result<Micros, String> {
    parse_duration(text).map(as_micros).map_err(|diagnostic| diagnostic.message)
}
