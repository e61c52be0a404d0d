//! What a station talks to: simulated motes, or real ones through a gateway.

mod address;
mod buffer_list;
mod cable;
mod catalog_file;
mod gateway;
mod keeper;
mod simulated;

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use motesql_planner::{Buffers, Catalog, Domain};
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_runtime::{Frame, Key, Micros, NodeId, RadioProfile};
use motesql_sim::{Scenario, SensorInfo, SimError, Simulator};

pub(crate) use self::address::{Address, Duplex, with_host};
use self::catalog_file::CatalogFile;
use self::gateway::Gateway;
pub(crate) use self::keeper::HEARTBEAT;
use crate::error::Error;
use crate::options::StationOptions;
use crate::progress::say;
use crate::signal::Signals;

/// How long a report can take from a real root to the station.
const LINK_DELAY: Micros = Micros::from_millis(1000);

/// What a board has.
#[derive(Default)]
struct Devices {
    sensors: Vec<SensorInfo>,
    actions: Vec<String>,
    events: Vec<String>,
}

pub(crate) enum Network {
    Simulated(Box<Simulator>),
    Real(Box<Gateway>),
}

impl Network {
    /// The network that `options` describe. On a real one, `signals` stop the queries and end the process.
    pub async fn open(
        options: &StationOptions,
        key: Option<Key>,
        signals: Signals,
    ) -> Result<(Self, Catalog), Error> {
        match &options.real.connect {
            Some(address) => {
                Self::connect(address, key, options.real.catalog.as_deref(), signals).await
            }
            None => Self::simulate(&Scenario { key, ..options.scenario() }),
        }
    }

    /// What `catalog_file` leaves out comes from the gateway, or from a survey.
    async fn connect(
        address: &Address,
        key: Option<Key>,
        catalog_file: Option<&Path>,
        signals: Signals,
    ) -> Result<(Self, Catalog), Error> {
        let file = catalog_file.map(CatalogFile::read).transpose()?.unwrap_or_default();
        let (mut gateway, own) = Gateway::connect(address, key, signals).await?;
        let sensors =
            if file.devices.sensors.is_empty() { own.sensors } else { file.devices.sensors };
        if let Some(odd) = sensors.iter().find(|sensor| !sensor.is_sound()) {
            return Err(Error::Setup(format!(
                "the gateway's `{}` has an impossible range or resolution",
                odd.name
            )));
        }
        let motes =
            if file.motes.is_empty() { Catalog::unlisted() } else { Catalog::new(&file.motes) };
        let mut catalog =
            with_sensors(motes, SensorInfo::unknown_position().into_iter().chain(sensors));
        let or_own = |listed: Vec<String>, own| if listed.is_empty() { own } else { listed };
        catalog.actions = or_own(file.devices.actions, own.actions);
        catalog.events = or_own(file.devices.events, own.events);
        match gateway.buffers().await {
            Ok(all) => catalog.buffers = Buffers { blocks: gateway.identity.blocks, all },
            Err(cause) => say("note", &format!("there are no buffers in this run: {cause}")),
        }
        Ok((Self::Real(Box::new(gateway)), catalog))
    }

    /// For what only a simulation can tell or do.
    pub fn simulator(&mut self) -> Option<&mut Simulator> {
        match self {
            Self::Simulated(simulator) => Some(simulator),
            Self::Real(_) => None,
        }
    }

    /// The network in a few words.
    pub fn describe(&self) -> String {
        match self {
            Self::Simulated(simulator) => {
                format!(
                    "{} simulated motes, with mote {} as the root",
                    simulator.world().ids().len(),
                    self.root()
                )
            }
            Self::Real(gateway) => {
                format!("mote {} is the gateway, at {}", self.root(), gateway.address)
            }
        }
    }

    pub fn root(&self) -> NodeId {
        match self {
            Self::Simulated(simulator) => simulator.world().root(),
            Self::Real(gateway) => gateway.identity.id,
        }
    }

    /// The motes that the station is attached to now.
    pub fn roots(&self) -> Vec<NodeId> {
        vec![self.root()]
    }

    pub fn key(&self) -> Option<Key> {
        match self {
            Self::Simulated(simulator) => simulator.key(),
            Self::Real(gateway) => gateway.key,
        }
    }

    /// The radio as plans have it, which leave any seals to it.
    pub fn radio(&self) -> RadioProfile {
        let radio = match self {
            Self::Simulated(simulator) => simulator.radio(),
            Self::Real(gateway) => gateway.identity.radio,
        };
        self.key().map_or(radio, |_| radio.within_seals())
    }

    /// Whether its motes can run the papers' methods, as far as the station can tell.
    pub fn has_baselines(&self) -> bool {
        match self {
            Self::Simulated(simulator) => !simulator.emulates(),
            Self::Real(gateway) => gateway.identity.has_baselines,
        }
    }

    /// The time on the station's clock.
    pub fn now(&self) -> Micros {
        match self {
            Self::Simulated(simulator) => simulator.now(),
            Self::Real(gateway) => gateway.now(),
        }
    }

    /// A number that differs from run to run on a real network, and never in a simulation.
    pub fn entropy(&self) -> u32 {
        match self {
            Self::Simulated(_) => 0,
            Self::Real(_) => RandomState::new().hash_one(()) as u32,
        }
    }

    /// How much later than it is due a report may arrive.
    pub fn delay(&self) -> Micros {
        match self {
            Self::Simulated(_) => Micros::ZERO,
            Self::Real(_) => LINK_DELAY,
        }
    }

    /// Hands the root a frame.
    pub fn command(&mut self, frame: &[u8]) -> Result<(), SimError> {
        match self {
            Self::Simulated(simulator) => simulator.command(frame)?,
            Self::Real(gateway) => gateway.command(frame),
        }
        Ok(())
    }

    /// The root's next report and when it came, or `None` once `deadline` has passed.
    pub async fn next_report(
        &mut self,
        deadline: Micros,
    ) -> Result<Option<(Micros, Vec<u8>)>, SimError> {
        match self {
            Self::Simulated(simulator) => simulator.next_report(deadline),
            Self::Real(gateway) => Ok(gateway.next_report(deadline).await),
        }
    }

    /// Lets go of the network, leaving no query running on a real one.
    pub async fn close(self) {
        if let Self::Real(gateway) = self {
            gateway.close().await;
        }
    }

    /// Lets go of the network, and leaves the queries on a real one for the next station.
    pub async fn leave(self) {
        if let Self::Real(gateway) = &self {
            gateway.disown();
        }
        self.close().await;
    }
}

/// The bytes of a frame that has no payload.
pub(crate) fn brief_frame(header: Frame) -> Vec<u8> {
    let mut frame = [0; MIN_FRAME_BYTES as usize];
    let length = header.encode(&mut frame);
    frame[..length].to_vec()
}

fn with_sensors(mut catalog: Catalog, sensors: impl Iterator<Item = SensorInfo>) -> Catalog {
    for SensorInfo { name, decimals, min, max, nullable, nanojoules } in sensors {
        catalog.add_sensor(&name, Domain { decimals, min, max, nullable }, nanojoules);
    }
    catalog
}
