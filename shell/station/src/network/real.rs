//! A real network: one gateway on a line of its own, or any number behind a broker.

use std::io;
use std::time::SystemTime;

use motesql_input::{SensorInfo, WallTime};
use motesql_planner::{Buffers, Catalog, Schema};
use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, Micros, NodeId, QueryId, RadioProfile};
use tokio::time::{Instant, timeout_at};

use super::catalog::{CatalogFile, Devices, with_motes, with_sensors};
use super::direct::Gateway;
use super::pool::GatewayPool;
use super::{Arrival, QueryAssignment, Reports, Target};
use crate::time::{as_duration, as_micros};
use crate::{Error, Notes, RealConfig};

pub struct RealNetwork {
    pub(crate) key: Option<Key>,
    pub(super) transport: Transport,
    /// The zero of the station's clock.
    began: Instant,
    /// The gateways that the station found at first, of which there is at least one, each with
    /// when it was asked.
    found: Vec<(Micros, Identity)>,
    reports: Reports,
}

pub(super) enum Transport {
    Gateway(Gateway),
    Pool(GatewayPool),
}

impl RealNetwork {
    /// Connects. What a catalog file leaves out comes from the gateways, or later from a survey.
    pub(super) async fn open(config: &RealConfig, notes: &Notes) -> Result<(Self, Catalog), Error> {
        let file =
            config.catalog.as_deref().map(CatalogFile::read).transpose()?.unwrap_or_default();
        let motes = with_motes(file.motes, config.motes.as_deref(), &config.reading, notes)?;
        let (real, own) = Self::connect(config, notes).await?;
        let sensors =
            if file.devices.sensors.is_empty() { own.sensors } else { file.devices.sensors };
        if let Some(odd) = sensors.iter().find(|sensor| !sensor.is_sound()) {
            return Err(Error::Setup(format!(
                "the gateway's `{}` has an impossible range or resolution",
                odd.name
            )));
        }
        let mut unknown = Vec::from(SensorInfo::unknown_position());
        unknown.retain(|axis| motes.table.column(&axis.name).is_none());
        let mut catalog = with_sensors(motes, unknown.into_iter().chain(sensors));
        let or_own = |listed: Vec<String>, own| if listed.is_empty() { own } else { listed };
        catalog.actions = or_own(file.devices.actions, own.actions);
        catalog.events = or_own(file.devices.events, own.events);
        match real.buffers().await {
            Ok(all) => {
                let (blocks, spare_pages) = (real.blocks(), own.spare_pages);
                catalog.buffers =
                    Buffers { blocks, spare_pages, has_clock: true, all, unused: Vec::new() };
            }
            Err(cause) => notes.info(format!("there are no buffers in this run: {cause}")),
        }
        Ok((real, catalog))
    }

    /// Gives what the gateways' boards have too.
    async fn connect(config: &RealConfig, notes: &Notes) -> Result<(Self, Devices), Error> {
        let key = config.key;
        let (transport, began, found, reports, devices) = match &config.target {
            Target::Gateway(address) => {
                let (gateway, reports, devices) = Gateway::connect(address, key, notes).await?;
                let (began, found) =
                    (gateway.identified_at, vec![(Micros::ZERO, gateway.identity)]);
                (Transport::Gateway(gateway), began, found, reports, devices)
            }
            Target::Broker(broker) => {
                let (login, began) = (config.credentials.login(broker)?, Instant::now());
                let (pool, reports, found, devices) =
                    GatewayPool::connect(&login, key, began, notes).await?;
                (Transport::Pool(pool), began, found, reports, devices)
            }
        };
        Ok((Self { key, transport, began, found, reports }, devices))
    }

    /// What tells this network from another in a history: its gateway's id, and its address.
    pub(crate) fn name(&self) -> (NodeId, String) {
        match &self.transport {
            Transport::Gateway(gateway) => (gateway.identity.id, gateway.address.to_string()),
            // Gateways come and go.
            Transport::Pool(pool) => (NodeId(u32::MAX), pool.broker.to_string()),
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
    pub(crate) fn latest_query(&self) -> QueryId {
        self.identities()
            .map(|identity| identity.active_queries.latest())
            .max()
            .unwrap_or(QueryId(0))
    }

    pub(crate) fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    /// The Unix time at `time` on the station's clock.
    pub(crate) fn unix_time(&self, time: Micros) -> Option<Micros> {
        Some(as_micros(SystemTime::UNIX_EPOCH.elapsed().ok()?) - (self.now() - time))
    }

    /// The same as a date, to the millisecond.
    pub(crate) fn wall_time(&self, time: Micros) -> Option<WallTime> {
        Some(WallTime::utc(Micros::from_millis(self.unix_time(time)?.as_millis())))
    }

    /// When epoch 0 of `query` began on the station's clock, unless the query had ended by the time
    /// that the station connected. It was `last_known` to begin at that Unix time.
    pub(crate) fn origin_of(&self, query: QueryId, last_known: Micros) -> Option<Micros> {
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
    pub(crate) fn keep_only(&self, queries: Vec<QueryAssignment>) {
        match &self.transport {
            Transport::Gateway(gateway) => {
                gateway.keep_only(queries.iter().map(|assignment| assignment.id).collect());
            }
            Transport::Pool(pool) => pool.keep_only(queries),
        }
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub(crate) async fn clear(&mut self) -> Option<QueryId> {
        match &self.transport {
            Transport::Gateway(gateway) => gateway.clear().await,
            Transport::Pool(pool) => pool.clear().await,
        }
    }

    pub(super) async fn buffers(&self) -> io::Result<Vec<Schema>> {
        match &self.transport {
            Transport::Gateway(gateway) => gateway.buffers().await.map(|list| list.all),
            Transport::Pool(pool) => Ok(pool.buffers()),
        }
    }

    pub(crate) async fn keep_buffers(&mut self, all: &[Schema]) -> io::Result<()> {
        match &self.transport {
            Transport::Gateway(gateway) => {
                let list = gateway.buffers().await?.followed_by(all)?;
                gateway.keep_buffers(&list).await
            }
            Transport::Pool(pool) => pool.keep_buffers(all).await,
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
        match &self.transport {
            Transport::Gateway(gateway) => gateway.disown(),
            Transport::Pool(pool) => pool.disown(),
        }
    }

    /// Stops any query, and hangs up.
    pub(super) async fn close(self) {
        match self.transport {
            Transport::Gateway(gateway) => gateway.close().await,
            Transport::Pool(pool) => pool.close().await,
        }
    }

    fn identities(&self) -> impl Iterator<Item = &Identity> {
        self.found.iter().map(|(_, identity)| identity)
    }
}
