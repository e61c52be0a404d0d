//! The options for what motes have, whether they are simulated or real.

use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};
use motesql_planner::{Method, PowerModel};
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_sim::{Hardware, Scenario};
use motesql_station::{NetworkConfig, SimulatedConfig, StationConfig};

use super::number_in;

#[derive(Debug, Args)]
pub(crate) struct BoardOptions {
    /// The longest frame, with every header of motesql's (28 to 255)
    #[arg(long, value_name = "N", default_value = "100", value_parser = value_parser!(u8).range(i64::from(MIN_FRAME_BYTES)..))]
    pub frame_bytes: u8,

    /// What a mote's battery holds, in mAh at 3 V or in J. With this, simulated ones run down
    /// [default: 2500mAh]
    #[arg(long, value_name = "CAPACITY", value_parser = joules, allow_negative_numbers = true)]
    battery: Option<f64>,

    /// A TOML file of the motes, and of their attributes' ranges as a data sheet has them [default:
    /// ask a real network, and go by a simulation's readings]
    #[arg(long, value_name = "FILE")]
    pub catalog: Option<PathBuf>,

    /// The table `motes`: nodeid, and any other columns such as name, room, x, y or an offset
    #[arg(long, value_name = "FILE")]
    pub motes: Option<PathBuf>,

    /// Whose meaning a query has where TinyDB's and motesql's differ
    #[arg(long, default_value = "motesql")]
    dialect: Dialect,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Dialect {
    Motesql,
    Tinydb,
}

impl BoardOptions {
    pub fn station_config(&self, hardware: Hardware, method: Method, seed: u64) -> StationConfig {
        let ([sending_watts, listening_watts, sleeping_watts], usual) =
            (hardware.watts(), PowerModel::default());
        let battery_joules = self.battery.unwrap_or(usual.battery_joules);
        let power =
            PowerModel { sending_watts, listening_watts, sleeping_watts, battery_joules, ..usual };
        let dialect = match self.dialect {
            Dialect::Motesql => motesql_planner::Dialect::Motesql,
            Dialect::Tinydb => motesql_planner::Dialect::TinyDb,
        };
        StationConfig { frame_bytes: self.frame_bytes, method, dialect, power, seed }
    }

    /// The files that these options read.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.catalog.iter().chain(&self.motes)
    }

    /// The network of `scenario`, with such motes.
    pub fn simulated(&self, scenario: Scenario) -> NetworkConfig {
        let scenario =
            Scenario { battery_joules: self.battery, motes: self.motes.clone(), ..scenario };
        NetworkConfig::Simulated(SimulatedConfig { scenario, catalog: self.catalog.clone() }.into())
    }
}

fn joules(text: &str) -> Result<f64, String> {
    const JOULES_IN_MAH: f64 = 3.6 * 3.0;
    let text = text.to_lowercase();
    let (number, unit) = text
        .strip_suffix('j')
        .map_or((text.trim_end_matches("mah"), JOULES_IN_MAH), |number| (number, 1.0));
    Ok(unit * number_in(number.trim(), 1e-3..=1e9, "a capacity such as 2500mAh or 100J")?)
}
