//! A real network: one gateway on a line of its own, or any number behind a broker.

use std::io;
use std::time::SystemTime;

use motesql_planner::Schema;
use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, Micros, NodeId, QueryId, RadioProfile};
use motesql_sim::{Arrival, WallTime};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::fleet::Fleet;
use super::gateway::Gateway;
use super::{Devices, Order, Target};
use crate::broker::BrokerOptions;
use crate::error::Error;
use crate::signal::Signals;
use crate::time::{as_duration, as_micros};

/// The reports that wait for a station whose output is blocked.
pub(super) const BACKLOG: usize = 65_536;

/// Each with when it came, and from which root.
pub(crate) type Reports = mpsc::Receiver<(Instant, NodeId, Vec<u8>)>;

pub(crate) struct Real {
    pub key: Option<Key>,
    pub(super) line: Line,
    /// The zero of the station's clock.
    began: Instant,
    /// The gateways that the station found at first, of which there is at least one, each with
    /// when it was asked.
    found: Vec<(Micros, Identity)>,
    reports: Reports,
}

pub(super) enum Line {
    Gateway(Gateway),
    Fleet(Fleet),
}

impl Real {
    /// Connects, and gives what the gateways' boards have too.
    pub(super) async fn connect(
        target: &Target,
        login: &BrokerOptions,
        key: Option<Key>,
        signals: Signals,
    ) -> Result<(Self, Devices), Error> {
        let (line, began, found, reports, devices) = match target {
            Target::Gateway(address) => {
                let (gateway, reports, devices) = Gateway::connect(address, key, signals).await?;
                let (began, found) =
                    (gateway.identified_at, vec![(Micros::ZERO, gateway.identity)]);
                (Line::Gateway(gateway), began, found, reports, devices)
            }
            Target::Broker(broker) => {
                let (login, began) = (login.login(broker)?, Instant::now());
                let (fleet, reports, found, devices) =
                    Fleet::connect(&login, key, began, signals).await?;
                (Line::Fleet(fleet), began, found, reports, devices)
            }
        };
        Ok((Self { key, line, began, found, reports }, devices))
    }

    /// What tells this network from another in a history: its gateway's id, and its address.
    pub fn name(&self) -> (NodeId, String) {
        match &self.line {
            Line::Gateway(gateway) => (gateway.identity.id, gateway.address.to_string()),
            // Gateways come and go.
            Line::Fleet(fleet) => (NodeId(u32::MAX), fleet.broker.to_string()),
        }
    }

    /// A radio that is no better than any gateway's.
    pub(super) fn radio(&self) -> RadioProfile {
        let worse = |one: RadioProfile, other: RadioProfile| RadioProfile {
            per_byte: one.per_byte.max(other.per_byte),
            per_frame: one.per_frame.max(other.per_frame),
            slack: one.slack.max(other.slack),
            max_frame_bytes: one.max_frame_bytes.min(other.max_frame_bytes),
            collides: one.collides || other.collides,
        };
        self.identities().map(|identity| identity.radio).fold(self.found[0].1.radio, worse)
    }

    pub(super) fn has_baselines(&self) -> bool {
        self.identities().all(|identity| identity.has_baselines)
    }

    pub(super) fn blocks(&self) -> u8 {
        self.identities().map(|identity| identity.blocks).min().unwrap_or(0)
    }

    /// The latest query that the network knew of when the station connected.
    pub fn latest_query(&self) -> QueryId {
        self.identities()
            .map(|identity| identity.active_queries.latest())
            .max()
            .unwrap_or(QueryId(0))
    }

    pub fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    /// The Unix time at `time` on the station's clock.
    pub fn unix_time(&self, time: Micros) -> Option<Micros> {
        Some(as_micros(SystemTime::UNIX_EPOCH.elapsed().ok()?) - (self.now() - time))
    }

    /// The same as a date, to the millisecond.
    pub fn wall_time(&self, time: Micros) -> Option<WallTime> {
        Some(WallTime::utc(Micros::from_millis(self.unix_time(time)?.as_millis())))
    }

    /// When epoch 0 of `query` began on the station's clock, unless the query had ended by the time
    /// that the station connected. It was `last_known` to begin at that Unix time.
    pub fn origin_of(&self, query: QueryId, last_known: Micros) -> Option<Micros> {
        let origin = |(at, identity): &(Micros, Identity)| {
            identity
                .running
                .iter()
                .flatten()
                .find(|(id, _)| *id == query)
                .map(|&(_, age)| *at - age)
        };
        let mut origins: Vec<_> = self.found.iter().filter_map(origin).collect();
        origins.sort_unstable();
        if let Some(&median) = origins.get(origins.len() / 2) {
            return Some(median);
        }
        // The gateway has rebooted too, and the other motes may well be running on.
        let is_open = self.identities().any(|identity| identity.active_queries.is_open(query));
        is_open.then_some(last_known - self.unix_time(Micros::ZERO)?)
    }

    /// Makes `queries` the station's own, to stop when it ends, and stops any others now.
    pub fn keep_only(&self, queries: Vec<Order>) {
        match &self.line {
            Line::Gateway(gateway) => {
                gateway.keep_only(queries.iter().map(|order| order.id).collect());
            }
            Line::Fleet(fleet) => fleet.keep_only(queries),
        }
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub async fn clear(&mut self) -> Option<QueryId> {
        match &self.line {
            Line::Gateway(gateway) => gateway.clear().await,
            Line::Fleet(fleet) => fleet.clear().await,
        }
    }

    pub(super) async fn buffers(&self) -> io::Result<Vec<Schema>> {
        match &self.line {
            Line::Gateway(gateway) => gateway.buffers().await.map(|list| list.all),
            Line::Fleet(fleet) => Ok(fleet.buffers()),
        }
    }

    pub async fn keep_buffers(&mut self, all: &[Schema]) -> io::Result<()> {
        match &self.line {
            Line::Gateway(gateway) => {
                let list = gateway.buffers().await?.followed_by(all)?;
                gateway.keep_buffers(&list).await
            }
            Line::Fleet(fleet) => fleet.keep_buffers(all).await,
        }
    }

    /// The next report of any root, or `None` once `deadline` has passed.
    pub(super) async fn next_report(&mut self, deadline: Micros) -> Option<Arrival> {
        let deadline = self.began + as_duration(deadline.max(Micros::ZERO));
        let (at, root, frame) = timeout_at(deadline, self.reports.recv()).await.ok()??;
        Some(Arrival { at: as_micros(at - self.began), root, frame })
    }

    /// Leaves the station's queries running when it ends.
    pub(super) fn disown(&self) {
        match &self.line {
            Line::Gateway(gateway) => gateway.disown(),
            Line::Fleet(fleet) => fleet.disown(),
        }
    }

    /// Stops any query, and hangs up.
    pub(super) async fn close(self) {
        match self.line {
            Line::Gateway(gateway) => gateway.close().await,
            Line::Fleet(fleet) => fleet.close().await,
        }
    }

    fn identities(&self) -> impl Iterator<Item = &Identity> {
        self.found.iter().map(|(_, identity)| identity)
    }
}
