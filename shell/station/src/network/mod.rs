//! What a station talks to: simulated motes, or real ones through gateways.

mod assignment;
pub(crate) mod catalog;
mod config;
pub(crate) mod direct;
pub(crate) mod mqtt;
mod pool;
mod real;
mod reports;
mod simulated;
mod target;
mod wait;

use std::hash::{BuildHasher, RandomState};

use motesql_planner::Catalog;
use motesql_query::{MoteNames, listed};
use motesql_runtime::{Frame, Key, Micros, NodeId, QueryId, RadioProfile, Wake};
use motesql_sim::Simulator;

pub(crate) use self::assignment::{QueryAssignment, brief_frame};
pub use self::config::{NetworkConfig, RealConfig, SimulatedConfig};
pub use self::direct::{Address, Duplex, HEARTBEAT, LocalPort, Provisioner, with_host};
pub use self::mqtt::{Broker, Credentials, Login, cause_of, is_refusal};
use self::pool::GatewayPool;
use self::real::{RealNetwork, Transport};
pub(crate) use self::reports::{Arrival, Reports};
pub use self::target::Target;
use crate::{Error, Notes, ShutdownHandle};

/// Noise can cost a part of a plan, so a gateway that has not taken one is offered it so often.
const OFFERS: u32 = 5;

/// How long a report can take from a real root to the station.
const LINK_DELAY: Micros = Micros::from_millis(1000);

/// How long a plan can take through a broker. A root that hears it from another first is none.
const HEAD_START: Micros = Micros::from_millis(500);

/// The motes that a station talks to.
pub enum Network {
    /// Simulated ones.
    Simulated(Box<Simulator>),
    /// Real ones, through gateways.
    Real(Box<RealNetwork>),
}

impl Network {
    /// Sets up or connects to a network, and gives what the station then knows of it.
    pub(crate) async fn open(
        config: &NetworkConfig,
        notes: &Notes,
    ) -> Result<(Self, Catalog), Error> {
        Ok(match config {
            NetworkConfig::Simulated(config) => {
                let (simulator, catalog) = simulated::open(config, notes)?;
                (Self::Simulated(simulator.into()), catalog)
            }
            NetworkConfig::Real(config) => {
                let (real, catalog) = RealNetwork::open(config, notes).await?;
                (Self::Real(real.into()), catalog)
            }
        })
    }

    /// A handle that stops the queries of a real network, whose motes would otherwise outlast the
    /// process.
    pub fn shutdown_handle(&self) -> Option<ShutdownHandle> {
        let Self::Real(real) = self else { return None };
        Some(match &real.transport {
            Transport::Gateway(gateway) => gateway.shutdown.clone(),
            Transport::Pool(pool) => pool.shutdown.clone(),
        })
    }

    /// The simulator, for what only a simulation can tell or do.
    pub fn simulator(&mut self) -> Option<&mut Simulator> {
        match self {
            Self::Simulated(simulator) => Some(simulator),
            Self::Real(_) => None,
        }
    }

    /// The network in a few words, which stay the same as gateways come and go.
    pub(crate) fn describe(&self, names: &MoteNames) -> String {
        match self {
            Self::Simulated(simulator) => {
                let (world, motes) = (simulator.world(), simulator.world().ids().len());
                let role = if self.has_several_roots() { "roots" } else { "the root" };
                let roots = listed("mote", world.roots().map(|id| names.shown(id.0)));
                let plural = if motes == 1 { "" } else { "s" };
                format!("{motes} simulated mote{plural}, with {roots} as {role}")
            }
            Self::Real(real) => match (&real.transport, real.name()) {
                (Transport::Gateway(_), (id, address)) => {
                    format!("mote {} is the gateway, at {address}", names.shown(id.0))
                }
                (Transport::Pool(_), (_, address)) => format!("the gateways at {address}"),
            },
        }
    }

    /// What tells a real network from others: its gateway's id, or the address of its broker.
    pub fn real_name(&self) -> Option<String> {
        let Self::Real(real) = self else { return None };
        let (gateway, address) = real.name();
        Some(if self.has_several_roots() { address } else { format!("gateway {}", gateway.0) })
    }

    /// The motes that the station is attached to now, in ascending order.
    pub fn roots(&self) -> Vec<NodeId> {
        match self {
            Self::Simulated(simulator) => simulator.live_roots().collect(),
            Self::Real(real) => match &real.transport {
                Transport::Gateway(gateway) => {
                    Vec::from_iter(gateway.is_connected().then_some(gateway.identity.id))
                }
                Transport::Pool(pool) => pool.roots(),
            },
        }
    }

    /// Whether there can be several roots. They then keep the station's time, and not it theirs.
    pub(crate) fn has_several_roots(&self) -> bool {
        match self {
            Self::Simulated(simulator) => simulator.world().roots().len() > 1,
            Self::Real(real) => matches!(real.transport, Transport::Pool(_)),
        }
    }

    pub(crate) fn key(&self) -> Option<Key> {
        match self {
            Self::Simulated(simulator) => simulator.key(),
            Self::Real(real) => real.key,
        }
    }

    /// The radio as plans have it, which leave any MICs to it.
    pub(crate) fn radio(&self) -> RadioProfile {
        let radio = match self {
            Self::Simulated(simulator) => simulator.radio(),
            Self::Real(real) => real.radio(),
        };
        self.key().map_or(radio, |_| radio.with_mic())
    }

    /// Whether its motes can run the papers' methods, as far as the station can tell.
    pub(crate) fn has_baselines(&self) -> bool {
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

    /// That `time` since 1970, if the network is real.
    pub(crate) fn unix_time(&self, time: Micros) -> Option<Micros> {
        if let Self::Real(real) = self { real.unix_time(time) } else { None }
    }

    /// A number that differs from run to run on a real network, and never in a simulation.
    pub(crate) fn entropy(&self) -> u32 {
        match self {
            Self::Simulated(_) => 0,
            Self::Real(_) => RandomState::new().hash_one(()) as u32,
        }
    }

    /// How much later than it is due a report may arrive.
    pub(crate) fn delay(&self) -> Micros {
        match self {
            Self::Simulated(simulator) if !simulator.has_chips() => Micros::ZERO,
            _ => LINK_DELAY,
        }
    }

    /// How long before its flood a plan is to be offered.
    pub(crate) fn head_start(&self) -> Micros {
        match self {
            Self::Real(_) if self.has_several_roots() => HEAD_START,
            _ => Micros::ZERO,
        }
    }

    /// Hands the roots a query. One that has it already takes no harm.
    pub(crate) fn offer(&mut self, assignment: QueryAssignment) -> Result<(), Error> {
        let (now, is_shared) = (self.now(), self.has_several_roots());
        match self {
            Self::Simulated(simulator) => {
                for (turn, root) in (0..).zip(Vec::from_iter(simulator.world().roots())) {
                    let frames = if is_shared {
                        assignment.shared_fragments(now, turn)
                    } else {
                        assignment.fragments(now, root)
                    };
                    frames.iter().try_for_each(|frame| simulator.tell(root, frame))?;
                }
            }
            Self::Real(real) => match &real.transport {
                Transport::Gateway(gateway) => {
                    let frames = assignment.fragments(now, gateway.identity.id);
                    frames.iter().for_each(|frame| gateway.command(frame));
                }
                Transport::Pool(pool) => pool.offer(assignment),
            },
        }
        Ok(())
    }

    /// Offers a new query, and makes sure that a gateway on a line of its own has taken it.
    pub(crate) async fn offer_surely(&mut self, assignment: QueryAssignment) -> Result<(), Error> {
        for _ in 0..OFFERS {
            self.offer(assignment.clone())?;
            let Self::Real(real) = self else { return Ok(()) };
            let Transport::Gateway(gateway) = &real.transport else { return Ok(()) };
            // One that does not answer is offered the query again in each epoch.
            if gateway.lacks(assignment.id).await != Some(true) {
                return Ok(());
            }
        }
        Err(Error::Setup(format!(
            "the gateway answers, but has taken none of {OFFERS} offers of the plan; \
             its line may be damaging packets, or it may have no room for the query"
        )))
    }

    /// Keeps several roots in step. Call it in each epoch. Behind a broker, their gateways see to it.
    pub(crate) fn renew(
        &mut self,
        assignment: impl FnOnce() -> QueryAssignment,
    ) -> Result<(), Error> {
        let is_shared = self.has_several_roots();
        let Some(simulator) = self.simulator().filter(|_| is_shared) else { return Ok(()) };
        Ok(simulator.command(&assignment().lease(simulator.now()))?)
    }

    /// Has the roots stop `query`.
    pub(crate) fn stop(&mut self, query: QueryId) -> Result<(), Error> {
        self.command(Frame::Stop(query), |pool| pool.stop(query))
    }

    /// Has them relay a `wake` frame for a query that is to come.
    pub(crate) fn wake(&mut self, wake: Wake) -> Result<(), Error> {
        self.command(Frame::Wake(wake), |pool| pool.wake(wake))
    }

    fn command(&mut self, frame: Frame, by_broker: impl FnOnce(&GatewayPool)) -> Result<(), Error> {
        match self {
            Self::Simulated(simulator) => simulator.command(&brief_frame(frame))?,
            Self::Real(real) => match &real.transport {
                Transport::Gateway(gateway) => gateway.command(&brief_frame(frame)),
                Transport::Pool(pool) => by_broker(pool),
            },
        }
        Ok(())
    }

    /// The next report of any root, or `None` once `deadline` has passed.
    pub(crate) async fn next_report(&mut self, deadline: Micros) -> Result<Option<Arrival>, Error> {
        match self {
            Self::Simulated(simulator) => {
                let arrival = simulator.next_report(deadline)?;
                Ok(arrival.map(|one| Arrival { at: one.at, root: one.root, frame: one.frame }))
            }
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
