//! Any number of gateways behind a broker, as their station sees them.

mod registry;
mod task;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use motesql_planner::Schema;
use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, Micros, NodeId, QueryId, Wake};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};

use self::task::{POLL_TIME, PoolTask};
use super::assignment::QueryAssignment;
use super::catalog::{BufferList, Devices};
use super::mqtt::{Broker, DownlinkBody, Inventory, Login, Topic};
use super::reports::{BACKLOG, Reports};
use super::wait::{LEFT_RUNNING, PATIENCE, REPEAT, awaiting, let_settle, silence};
use crate::{Error, Notes, ShutdownHandle, shutdown};

/// The stops of queries that are at most this many ids old are passed on. Short ids come round again.
const STOPS_KEPT: u32 = 7;

/// A root that will not stop a query holds the next one up for so many polls of the gateways.
const CALLS_TO_CLEAR: u32 = 4;

/// How long a gateway has to write the longest list of buffers, word by word.
const TIME_TO_WRITE: Duration = Duration::from_secs(30);

pub(super) struct GatewayPool {
    pub broker: Broker,
    shared: Arc<PoolTask>,
    /// Dropping it ends the task.
    presence: oneshot::Sender<()>,
    task: JoinHandle<()>,
    pub shutdown: ShutdownHandle,
}

impl GatewayPool {
    /// Connects, and waits for the gateways. Gives their reports, who they are and when they were
    /// asked that, and what their boards have.
    pub async fn connect(
        login: &Login,
        key: Option<Key>,
        began: Instant,
        notes: &Notes,
    ) -> Result<(Self, Reports, Vec<(Micros, Identity)>, Devices), Error> {
        let (sender, reports) = mpsc::channel(BACKLOG);
        let (shared, receiver) = PoolTask::new(login, key, began, sender, notes.clone());
        let (presence, absence) = oneshot::channel();
        let (shutdown, requests) = shutdown::channel();
        let task = tokio::spawn(shared.clone().run(receiver, absence, requests));
        let pool = Self { broker: login.broker.clone(), shared, presence, task, shutdown };
        let (found, inventories) = match pool.shared.gather().await {
            Ok(gathered) => gathered,
            Err(cause) => {
                pool.close().await;
                let (address, source) = (login.broker.to_string(), io::Error::other(cause));
                return Err(Error::Gateway { address, source });
            }
        };
        let (mut all_devices, mut latest) = (Devices::default(), BufferList::default());
        for Inventory { devices, buffers } in inventories {
            all_devices.absorb(devices);
            latest = std::cmp::max_by_key(buffers, latest, |list| (list.edition, list.all.len()));
        }
        pool.shared.state.send_modify(|state| state.buffers = latest);
        Ok((pool, reports, found, all_devices))
    }

    /// The roots of the gateways that are up.
    pub fn roots(&self) -> Vec<NodeId> {
        self.shared.state.borrow().registry.roots().collect()
    }

    /// Has all gateways run a query, and any that come later.
    pub fn offer(&self, assignment: QueryAssignment) {
        self.shared.revise(|assignments| {
            if assignments.running.iter().all(|other| other.id != assignment.id) {
                assignments.stopped.retain(|old| assignment.id.0.wrapping_sub(old.0) <= STOPS_KEPT);
                assignments.running.push(assignment);
            }
        });
    }

    pub fn stop(&self, query: QueryId) {
        self.shared.revise(|assignments| {
            let stopped = assignments.running.extract_if(.., |assignment| assignment.id == query);
            assignments.stopped.extend(stopped.map(|assignment| assignment.id));
        });
    }

    pub fn wake(&self, wake: Wake) {
        self.shared.send(Topic::ToAll, DownlinkBody::Wake(wake));
    }

    /// Makes `queries` the station's own, to stop when it ends, and stops any others now.
    pub fn keep_only(&self, queries: Vec<QueryAssignment>) {
        let is_other = |id| queries.iter().all(|assignment| assignment.id != id);
        if self.shared.state.borrow().registry.queries().any(is_other) {
            self.shared.notes.info(LEFT_RUNNING);
        }
        self.shared.revise(|assignments| assignments.running = queries);
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub async fn clear(&self) -> Option<QueryId> {
        if self.shared.state.borrow().assignments.revision == 0 {
            self.keep_only(Vec::new());
        }
        self.shared.stop_all();
        let mut identities =
            awaiting("a gateway", self.shared.poll_gateways(), &self.shared.notes).await;
        for _ in 1..CALLS_TO_CLEAR {
            if identities.iter().all(|identity| identity.running.iter().all(Option::is_none)) {
                break;
            }
            sleep(REPEAT).await;
            identities =
                awaiting("a gateway", self.shared.poll_gateways(), &self.shared.notes).await;
        }
        let_settle(
            identities.iter().map(|identity| identity.settles_in).max()?,
            &self.shared.notes,
        )
        .await;
        identities.iter().map(|identity| identity.active_queries.latest()).max()
    }

    /// The latest list that any gateway had.
    pub fn buffers(&self) -> Vec<Schema> {
        self.shared.state.borrow().buffers.all.clone()
    }

    /// Stores the list of buffers. One gateway is enough, and the others get it when they are next
    /// heard.
    pub async fn keep_buffers(&self, all: &[Schema]) -> io::Result<()> {
        let list = self.shared.state.borrow().buffers.followed_by(all)?;
        let has_it = |edition| edition == list.edition;
        if !self.shared.until(PATIENCE, |state| !state.registry.is_empty()).await {
            return Err(silence());
        }
        self.shared.send(Topic::ToAll, DownlinkBody::List(list.clone()));
        if !self.shared.until(TIME_TO_WRITE, |state| state.registry.editions().any(has_it)).await {
            return Err(io::Error::other(format!("none has stored it in {TIME_TO_WRITE:?}")));
        }
        self.shared.state.send_modify(|state| state.buffers = list.clone());
        self.shared.until(POLL_TIME, |state| state.registry.editions().all(has_it)).await;
        Ok(())
    }

    /// Leaves the station's queries running when it ends.
    pub fn disown(&self) {
        self.shared.state.send_modify(|state| state.is_disowned = true);
    }

    /// Stops any query, and hangs up.
    pub async fn close(self) {
        drop(self.presence);
        let _ = self.task.await;
    }
}
