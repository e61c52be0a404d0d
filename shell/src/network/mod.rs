//! What a station talks to: simulated motes, or real ones through gateways.

mod address;
mod buffer_list;
mod cable;
mod catalog_file;
mod devices;
mod fleet;
mod gateway;
mod keeper;
pub(crate) mod mail;
mod order;
mod real;
mod simulated;

use std::hash::{BuildHasher, RandomState};

use motesql_planner::{Buffers, Catalog, Domain};
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_runtime::{Frame, Key, Micros, NodeId, QueryId, RadioProfile, Wake};
use motesql_sim::{Arrival, Scenario, SensorInfo, SimError, Simulator};

pub(crate) use self::address::{Address, Duplex, Plug, Target, with_host};
pub(crate) use self::buffer_list::BufferList;
use self::catalog_file::CatalogFile;
pub(crate) use self::devices::Devices;
use self::fleet::Fleet;
pub(crate) use self::gateway::Gateway;
pub(crate) use self::keeper::HEARTBEAT;
pub(crate) use self::order::Order;
pub(crate) use self::real::Reports;
use self::real::{Line, Real};
use crate::error::Error;
use crate::options::StationOptions;
use crate::progress::say;
use crate::signal::Signals;

/// How long a report can take from a real root to the station.
const LINK_DELAY: Micros = Micros::from_millis(1000);

/// How long a plan can take through a broker. A root that hears it from another first is none.
const HEAD_START: Micros = Micros::from_millis(500);

pub(crate) enum Network {
    Simulated(Box<Simulator>),
    Real(Box<Real>),
}

impl Network {
    /// The network that `options` describe. On a real one, `signals` stop the queries and end the process.
    pub async fn open(
        options: &StationOptions,
        key: Option<Key>,
        signals: Signals,
    ) -> Result<(Self, Catalog), Error> {
        match &options.real.connect {
            Some(target) => Self::connect(target, options, key, signals).await,
            None => Self::simulate(&Scenario { key, ..options.scenario() }),
        }
    }

    /// What a catalog file leaves out comes from the gateways, or from a survey.
    async fn connect(
        target: &Target,
        options: &StationOptions,
        key: Option<Key>,
        signals: Signals,
    ) -> Result<(Self, Catalog), Error> {
        let file =
            options.real.catalog.as_deref().map(CatalogFile::read).transpose()?.unwrap_or_default();
        let (real, own) = Real::connect(target, &options.broker, key, signals).await?;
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
        match real.buffers().await {
            Ok(all) => catalog.buffers = Buffers { blocks: real.blocks(), all },
            Err(cause) => say("note", &format!("there are no buffers in this run: {cause}")),
        }
        Ok((Self::Real(Box::new(real)), catalog))
    }

    /// For what only a simulation can tell or do.
    pub fn simulator(&mut self) -> Option<&mut Simulator> {
        match self {
            Self::Simulated(simulator) => Some(simulator),
            Self::Real(_) => None,
        }
    }

    /// The network in a few words, which stay the same as gateways come and go.
    pub fn describe(&self) -> String {
        match self {
            Self::Simulated(simulator) => {
                let (world, motes) = (simulator.world(), simulator.world().ids().len());
                let role = if self.shares_ring_0() { "roots" } else { "the root" };
                let roots = listed("mote", world.roots().map(|id| world.names().shown(id.0)));
                let plural = if motes == 1 { "" } else { "s" };
                format!("{motes} simulated mote{plural}, with {roots} as {role}")
            }
            Self::Real(real) => match (&real.line, real.name()) {
                (Line::Gateway(_), (id, address)) => {
                    format!("mote {id} is the gateway, at {address}")
                }
                (Line::Fleet(_), (_, address)) => format!("the gateways at {address}"),
            },
        }
    }

    /// The motes that the station is attached to now, in ascending order.
    pub fn roots(&self) -> Vec<NodeId> {
        match self {
            Self::Simulated(simulator) => simulator.live_roots().collect(),
            Self::Real(real) => match &real.line {
                Line::Gateway(gateway) => {
                    Vec::from_iter(gateway.is_connected().then_some(gateway.identity.id))
                }
                Line::Fleet(fleet) => fleet.roots(),
            },
        }
    }

    /// Whether there can be several roots. They then keep the station's time, and not it theirs.
    pub fn shares_ring_0(&self) -> bool {
        match self {
            Self::Simulated(simulator) => simulator.world().roots().len() > 1,
            Self::Real(real) => matches!(real.line, Line::Fleet(_)),
        }
    }

    pub fn key(&self) -> Option<Key> {
        match self {
            Self::Simulated(simulator) => simulator.key(),
            Self::Real(real) => real.key,
        }
    }

    /// The radio as plans have it, which leave any seals to it.
    pub fn radio(&self) -> RadioProfile {
        let radio = match self {
            Self::Simulated(simulator) => simulator.radio(),
            Self::Real(real) => real.radio(),
        };
        self.key().map_or(radio, |_| radio.with_mic())
    }

    /// Whether its motes can run the papers' methods, as far as the station can tell.
    pub fn has_baselines(&self) -> bool {
        match self {
            Self::Simulated(simulator) => !simulator.emulates(),
            Self::Real(real) => real.has_baselines(),
        }
    }

    /// The time on the station's clock.
    pub fn now(&self) -> Micros {
        match self {
            Self::Simulated(simulator) => simulator.now(),
            Self::Real(real) => real.now(),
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

    /// How long before its flood a plan is to be offered.
    pub fn head_start(&self) -> Micros {
        match self {
            Self::Real(_) if self.shares_ring_0() => HEAD_START,
            _ => Micros::ZERO,
        }
    }

    /// Hands the roots a query. One that has it already takes no harm.
    pub fn offer(&mut self, order: Order) -> Result<(), SimError> {
        let (now, is_keyed, is_shared) = (self.now(), self.key().is_some(), self.shares_ring_0());
        match self {
            Self::Simulated(simulator) => {
                for (seat, root) in (0..).zip(Vec::from_iter(simulator.world().roots())) {
                    let frames = if is_shared {
                        order.shared_fragments(now, seat, is_keyed)
                    } else {
                        order.fragments(now, root, is_keyed)
                    };
                    frames.iter().try_for_each(|frame| simulator.tell(root, frame))?;
                }
            }
            Self::Real(real) => match &real.line {
                Line::Gateway(gateway) => {
                    let frames = order.fragments(now, gateway.identity.id, is_keyed);
                    frames.iter().for_each(|frame| gateway.command(frame));
                }
                Line::Fleet(fleet) => fleet.offer(order),
            },
        }
        Ok(())
    }

    /// Keeps several roots in step. Call it in each epoch. Behind a broker, their gateways see to it.
    pub fn renew(&mut self, order: impl FnOnce() -> Order) -> Result<(), SimError> {
        let is_shared = self.shares_ring_0();
        let Some(simulator) = self.simulator().filter(|_| is_shared) else { return Ok(()) };
        simulator.command(&order().lease(simulator.now()))
    }

    /// Has the roots stop `query`.
    pub fn stop(&mut self, query: QueryId) -> Result<(), SimError> {
        self.command(Frame::Stop(query), |fleet| fleet.stop(query))
    }

    /// Has them pass on `word` of a query that is to come.
    pub fn wake(&mut self, word: Wake) -> Result<(), SimError> {
        self.command(Frame::Wake(word), |fleet| fleet.wake(word))
    }

    fn command(&mut self, frame: Frame, by_broker: impl FnOnce(&Fleet)) -> Result<(), SimError> {
        match self {
            Self::Simulated(simulator) => simulator.command(&brief_frame(frame))?,
            Self::Real(real) => match &real.line {
                Line::Gateway(gateway) => gateway.command(&brief_frame(frame)),
                Line::Fleet(fleet) => by_broker(fleet),
            },
        }
        Ok(())
    }

    /// The next report of any root, or `None` once `deadline` has passed.
    pub async fn next_report(&mut self, deadline: Micros) -> Result<Option<Arrival>, SimError> {
        match self {
            Self::Simulated(simulator) => simulator.next_report(deadline),
            Self::Real(real) => Ok(real.next_report(deadline).await),
        }
    }

    /// Lets go of the network, leaving no query running on a real one.
    pub async fn close(self) {
        if let Self::Real(real) = self {
            real.close().await;
        }
    }

    /// Lets go of the network, and leaves the queries on a real one for the next station.
    pub async fn leave(self) {
        if let Self::Real(real) = &self {
            real.disown();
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

/// As in "mote 1", "motes 1 and 2", or "motes 1, 2, 3, 4 and 96 more".
fn listed(noun: &str, ids: impl IntoIterator<Item = impl ToString>) -> String {
    const MOST_NAMED: usize = 5;
    let mut names: Vec<_> = ids.into_iter().map(|id| id.to_string()).collect();
    if names.len() > MOST_NAMED {
        let others = names.split_off(MOST_NAMED - 1).len();
        names.push(format!("{others} more"));
    }
    match names.split_last() {
        None => format!("no {noun}"),
        Some((only, [])) => format!("{noun} {only}"),
        Some((last, others)) => format!("{noun}s {} and {last}", others.join(", ")),
    }
}

fn with_sensors(mut catalog: Catalog, sensors: impl Iterator<Item = SensorInfo>) -> Catalog {
    for SensorInfo { name, decimals, min, max, nullable, nanojoules } in sensors {
        catalog.add_sensor(&name, Domain { decimals, min, max, nullable }, nanojoules);
    }
    catalog
}
