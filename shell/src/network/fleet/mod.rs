//! Any number of gateways behind a broker, as their station sees them.

mod hub;
mod roster;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use motesql_planner::Schema;
use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, Micros, NodeId, QueryId, Wake};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};

use self::hub::{Hub, ROLL_CALL};
use super::cable::{PATIENCE, REPEAT, silence};
use super::gateway::{LEFT_RUNNING, awaiting, let_settle};
use super::mail::{Inventory, Notice, Topic};
use super::real::{BACKLOG, Reports};
use super::{BufferList, Devices, Order};
use crate::broker::{Broker, Login};
use crate::error::Error;
use crate::progress::say;
use crate::signal::Signals;

/// The stops of queries that are at most this many ids old are passed on. Tags come round again.
const STOPS_KEPT: u32 = 7;

/// A root that will not stop a query holds the next one up for so many roll calls.
const CALLS_TO_CLEAR: u32 = 4;

/// How long a gateway has to write the longest list of buffers, word by word.
const TIME_TO_WRITE: Duration = Duration::from_secs(30);

pub(super) struct Fleet {
    pub broker: Broker,
    hub: Arc<Hub>,
    /// Dropping it ends the task.
    presence: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Fleet {
    /// Connects, and waits for the gateways. Gives their reports, who they are and when they were
    /// asked that, and what their boards have.
    pub async fn connect(
        login: &Login,
        key: Option<Key>,
        began: Instant,
        signals: Signals,
    ) -> Result<(Self, Reports, Vec<(Micros, Identity)>, Devices), Error> {
        let (sender, reports) = mpsc::channel(BACKLOG);
        let (hub, letterbox) = Hub::new(login, key, began, sender);
        let (presence, absence) = oneshot::channel();
        let signal = signals.catch().map_err(Error::Terminal)?;
        let task = tokio::spawn(hub.clone().run(letterbox, absence, signal));
        let fleet = Self { broker: login.broker.clone(), hub, presence, task };
        let (found, inventories) = match fleet.hub.gather().await {
            Ok(gathered) => gathered,
            Err(cause) => {
                fleet.close().await;
                let (address, source) = (login.broker.to_string(), io::Error::other(cause));
                return Err(Error::Gateway { address, source });
            }
        };
        let (mut all_devices, mut latest) = (Devices::default(), BufferList::default());
        for Inventory { devices, buffers } in inventories {
            all_devices.absorb(devices);
            latest = std::cmp::max_by_key(buffers, latest, |list| (list.edition, list.all.len()));
        }
        fleet.hub.state.send_modify(|state| state.buffers = latest);
        Ok((fleet, reports, found, all_devices))
    }

    /// Those of the gateways that are up.
    pub fn roots(&self) -> Vec<NodeId> {
        self.hub.state.borrow().roster.roots().collect()
    }

    /// Has all gateways run a query, and any that come later.
    pub fn offer(&self, order: Order) {
        self.hub.revise(|orders| {
            if orders.running.iter().all(|other| other.id != order.id) {
                orders.stopped.retain(|old| order.id.0.wrapping_sub(old.0) <= STOPS_KEPT);
                orders.running.push(order);
            }
        });
    }

    pub fn stop(&self, query: QueryId) {
        self.hub.revise(|orders| {
            let stopped = orders.running.extract_if(.., |order| order.id == query);
            orders.stopped.extend(stopped.map(|order| order.id));
        });
    }

    pub fn wake(&self, word: Wake) {
        self.hub.send(Topic::ToAll, Notice::Wake(word));
    }

    /// Makes `queries` the station's own, to stop when it ends, and stops any others now.
    pub fn keep_only(&self, queries: Vec<Order>) {
        let is_other = |id| queries.iter().all(|order| order.id != id);
        if self.hub.state.borrow().roster.queries().any(is_other) {
            say("note", LEFT_RUNNING);
        }
        self.hub.revise(|orders| orders.running = queries);
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub async fn clear(&self) -> Option<QueryId> {
        if self.hub.state.borrow().orders.revision == 0 {
            self.keep_only(Vec::new());
        }
        self.hub.stop_all();
        let mut identities = awaiting("a gateway", self.hub.call_roll()).await;
        for _ in 1..CALLS_TO_CLEAR {
            if identities.iter().all(|identity| identity.running.iter().all(Option::is_none)) {
                break;
            }
            sleep(REPEAT).await;
            identities = awaiting("a gateway", self.hub.call_roll()).await;
        }
        let_settle(identities.iter().map(|identity| identity.settles_in).max()?).await;
        identities.iter().map(|identity| identity.active_queries.latest()).max()
    }

    /// The latest list that any gateway had.
    pub fn buffers(&self) -> Vec<Schema> {
        self.hub.state.borrow().buffers.all.clone()
    }

    /// It is enough that one gateway has the list. The others get it when they are next heard.
    pub async fn keep_buffers(&self, all: &[Schema]) -> io::Result<()> {
        let list = self.hub.state.borrow().buffers.followed_by(all)?;
        let has_it = |edition| edition == list.edition;
        if !self.hub.until(PATIENCE, |state| !state.roster.is_empty()).await {
            return Err(silence());
        }
        self.hub.send(Topic::ToAll, Notice::List(list.clone()));
        if !self.hub.until(TIME_TO_WRITE, |state| state.roster.editions().any(has_it)).await {
            return Err(io::Error::other(format!("none has stored it in {TIME_TO_WRITE:?}")));
        }
        self.hub.state.send_modify(|state| state.buffers = list.clone());
        self.hub.until(ROLL_CALL, |state| state.roster.editions().all(has_it)).await;
        Ok(())
    }

    /// Leaves the station's queries running when it ends.
    pub fn disown(&self) {
        self.hub.state.send_modify(|state| state.is_disowned = true);
    }

    /// Stops any query, and hangs up.
    pub async fn close(self) {
        drop(self.presence);
        let _ = self.task.await;
    }
}
