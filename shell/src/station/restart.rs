//! Taking up the queries that an earlier station left running on a real network.

use motesql_runtime::{Epoch, Micros, NodeId, QueryId};
use serde::{Deserialize, Serialize};

use super::{Extras, Recipe, Running, Station};
use crate::network::Network;

/// How a query was handed to a real network.
#[derive(Serialize, Deserialize)]
pub(crate) struct Launch {
    pub recipe: Recipe,
    gateway: NodeId,
    address: String,
    id: QueryId,
    seed: u32,
    peers: Vec<u8>,
    /// As the motes got it.
    plan: Vec<u8>,
}

/// How far such a query has come.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    /// The first epoch that has not been stored.
    pub next_epoch: Epoch,
    /// The start of epoch 0, in Unix time.
    pub origin: Micros,
}

/// What a query has behind it. If the motes begin it anew, its rows count on from there.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Past {
    pub epochs: u32,
    pub elapsed: Micros,
}

/// What became of a query that an earlier station launched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    TakenUp,
    Ended,
    /// It runs, but this station would plan it otherwise, and so cannot read its reports.
    Unreadable,
    /// It ran through another gateway.
    Elsewhere,
}

impl Bookmark {
    /// If the network is real.
    pub(super) fn of(query: &Running, next_epoch: Epoch, network: &Network) -> Option<Self> {
        let Network::Real(gateway) = network else { return None };
        Some(Self { next_epoch, origin: gateway.unix_time(query.start_of(Epoch(0)))? })
    }
}

impl Station {
    /// What the next station would need to take up the query with `number`, if the network is real.
    pub fn launch_of(&self, number: u32, recipe: Recipe) -> Option<(Launch, Bookmark)> {
        let Network::Real(gateway) = &self.network else { return None };
        let (gateway, address) = gateway.name();
        let (_, query) = self.queries().find(|&(other, _)| other == number)?;
        let bookmark = Bookmark::of(query, Epoch(0), &self.network)?;
        let Running { id, seed, plan, bytes, .. } = query;
        let (id, seed, peers, plan) = (*id, *seed, plan.peers.clone(), bytes.clone());
        Some((Launch { recipe, gateway, address, id, seed, peers, plan }, bookmark))
    }

    /// Goes on with a query as `number`, from the next epoch that it can, for at most `epochs`.
    pub fn take_up(
        &mut self,
        number: u32,
        launch: &Launch,
        bookmark: Bookmark,
        epochs: Option<u32>,
        extras: Extras,
    ) -> Fate {
        let Network::Real(gateway) = &self.network else { return Fate::Elsewhere };
        let (root, address) = gateway.name();
        if launch.gateway != root {
            return Fate::Elsewhere;
        }
        let is_doubled = self.running.iter().any(|query| query.id == launch.id);
        let origin = gateway.origin_of(launch.id, bookmark.origin).filter(|_| !is_doubled);
        let Some(origin) = origin else {
            // Another network's gateway can have the same id.
            let is_same = launch.address == address;
            return if is_same { Fate::Ended } else { Fate::Elsewhere };
        };
        let Some(mut plan) = self.plan_again(&launch.recipe) else { return Fate::Unreadable };
        plan.peers.clone_from(&launch.peers);
        let mut query = Running::new(plan, launch.id, launch.seed, origin);
        if query.bytes != launch.plan {
            return Fate::Unreadable;
        }
        // The root reports in an epoch's last slot, so the one under way may be lost already.
        let (schedule, age) = (query.plan.schedule, self.network.now() - origin);
        let under_way = Epoch((age + schedule.slot + schedule.guard) / schedule.period);
        query.epoch = under_way.max(bookmark.next_epoch);
        if query.due().is_none() {
            return Fate::Ended;
        }
        query.stops_at = epochs.map(|epochs| Epoch(query.epoch.0.saturating_add(epochs)));
        // The root may have rebooted too, and its clock is the one to go by.
        (query.number, query.extras, query.is_silent) = (Some(number), extras, true);
        self.last_id = Some(launch.id.max(gateway.latest_query()));
        self.account();
        self.running.push(query);
        Fate::TakenUp
    }

    /// Stops what the gateway runs beside the queries that were taken up, and numbers on from `last`.
    pub fn go_on_from(&mut self, last: u32) {
        self.queries_started = last;
        if let Network::Real(gateway) = &self.network {
            gateway.keep_only(self.running.iter().map(Running::order).collect());
        }
    }
}
