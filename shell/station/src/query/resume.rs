//! Resuming the queries that an earlier station left running on a real network.

use motesql_planner::{Engine, Method, PlannerConfig, QueryPlan, WORDS_LEFT_FREE};
use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Epoch, NodeId, Plan, QueryId};
use serde::{Deserialize, Serialize};

use super::{PlanInputs, RunningQuery, Station};
use crate::{Checkpoint, Gaps, Network, OutputOptions};

/// How a query was handed to a real network. A history keeps this, so the order of its fields is fixed.
#[derive(Serialize, Deserialize)]
pub struct Launch {
    /// What its plan was made from.
    pub inputs: PlanInputs,
    gateway: NodeId,
    address: String,
    id: QueryId,
    seed: u32,
    peers: Vec<u8>,
    /// As the motes got it.
    plan: Vec<u8>,
}

/// What became of a query that an earlier station launched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResumeOutcome {
    /// This station now runs it.
    Resumed,
    /// The motes no longer run it.
    Ended,
    /// It runs, but this station would plan it otherwise, and so cannot read its reports.
    Unreadable,
    /// It ran through another gateway.
    Elsewhere,
}

impl Checkpoint {
    /// What a later station needs to resume the query, if the network is real.
    pub(super) fn of(query: &RunningQuery, next_epoch: Epoch, network: &Network) -> Option<Self> {
        let Network::Real(gateway) = network else { return None };
        Some(Self { next_epoch, origin: gateway.unix_time(query.start_of(Epoch(0)))? })
    }
}

impl Station {
    /// What the next station would need to resume the query with `number`, if the network is real.
    pub fn launch_of(&self, number: u32, inputs: PlanInputs) -> Option<(Launch, Checkpoint)> {
        let Network::Real(gateway) = &self.network else { return None };
        let (gateway, address) = gateway.name();
        let (_, query) = self.queries().find(|&(other, _)| other == number)?;
        let checkpoint = Checkpoint::of(query, Epoch(0), &self.network)?;
        let RunningQuery { id, seed, plan, bytes, .. } = query;
        let (id, seed, peers, plan) = (*id, *seed, plan.peers.clone(), bytes.clone());
        Some((Launch { inputs, gateway, address, id, seed, peers, plan }, checkpoint))
    }

    /// Goes on with a query as `number`, from the next epoch that it can, for at most `epochs`.
    /// Under BACKFILL it still lacks the rows of `gaps`.
    pub fn resume(
        &mut self,
        number: u32,
        launch: &Launch,
        (checkpoint, gaps): (Checkpoint, Gaps),
        epochs: Option<u32>,
        output: OutputOptions,
    ) -> ResumeOutcome {
        let Network::Real(gateway) = &self.network else { return ResumeOutcome::Elsewhere };
        let (root, address) = gateway.name();
        if launch.gateway != root {
            return ResumeOutcome::Elsewhere;
        }
        let is_doubled = self.running.iter().any(|query| query.id == launch.id);
        let origin = gateway.origin_of(launch.id, checkpoint.origin).filter(|_| !is_doubled);
        let Some(origin) = origin else {
            // Another network's gateway can have the same id.
            let is_same = launch.address == address;
            return if is_same { ResumeOutcome::Ended } else { ResumeOutcome::Elsewhere };
        };
        let Some(plan) = self.plan_as_launched(launch) else { return ResumeOutcome::Unreadable };
        let mut query = RunningQuery::new(plan, launch.id, launch.seed, origin);
        // The reports of the epoch under way may be lost already.
        let (schedule, age) = (query.plan.schedule, self.network.now() - origin);
        let after_answer = schedule.period - query.answer_time() + schedule.slot + schedule.guard;
        let under_way = Epoch((age + after_answer) / schedule.period);
        query.epoch = under_way.max(checkpoint.next_epoch);
        if query.due().is_none() {
            return ResumeOutcome::Ended;
        }
        query.backfill.gaps = gaps;
        query.stops_at = epochs.map(|epochs| Epoch(query.epoch.0.saturating_add(epochs)));
        // The root may have rebooted too, and its clock is the one to go by.
        (query.number, query.output, query.is_silent) = (Some(number), output, true);
        self.last_id = Some(launch.id.max(gateway.latest_query()));
        self.account();
        self.running.push(query);
        ResumeOutcome::Resumed
    }

    /// The plan that the motes were given, if this station can make it again.
    fn plan_as_launched(&self, launch: &Launch) -> Option<QueryPlan> {
        let theirs = Plan::decode(&launch.plan).ok()?;
        let engine = if theirs.rounds().is_some() { Engine::Reliable } else { Engine::Broadcast };
        let config = self.planner_config(&launch.inputs);
        // The motes' memory is not stored. The least that gives this plan is what it takes, and what the
        // planner leaves free beside rows that take turns, or beside a layout that was not asked for.
        let needed = config.taken.words + theirs.words() + theirs.retained_words();
        let memories =
            [0, WORDS_LEFT_FREE, STATE_WORDS].map(|free| (needed + free).max(STATE_WORDS));
        let memories = [STATE_WORDS, STATE_WORDS + 1].into_iter().chain(memories);
        // Nor is whether the links were poor, or which release made the plan.
        let ways = [(false, false), (true, false), (false, true)];
        let mut configs = ways.into_iter().flat_map(|(has_poor_links, is_first_release)| {
            let method = Method { engine: Some(engine), is_first_release, ..config.method };
            let config = PlannerConfig { method, has_poor_links, ..config };
            memories.clone().map(move |state_words| PlannerConfig { state_words, ..config })
        });
        configs.find_map(|config| {
            // The epoch for a LIFETIME depends on the links as the earlier station measured them.
            let mut plan = self.plan_with(&launch.inputs, config, Some(theirs.schedule.period))?;
            plan.peers.clone_from(&launch.peers);
            QueryPlan::wall_origin_in(&theirs).into_iter().for_each(|at| plan.set_wall_origin(at));
            (plan.encode(launch.seed) == launch.plan).then_some(plan)
        })
    }

    /// Stops what the gateway runs beside the queries that were resumed, and numbers on from `last`.
    pub fn finish_resuming(&mut self, last: u32) {
        self.queries_started = last;
        if let Network::Real(gateway) = &self.network {
            gateway.keep_only(self.running.iter().map(RunningQuery::assignment).collect());
        }
    }
}

#[cfg(test)]
mod tests {
    use motesql_sim::{Loss, Scenario};

    use super::*;
    use crate::PlanPurpose;
    use crate::query::tests::{generated, station};

    #[tokio::test]
    async fn a_lifetime_keeps_its_epoch_under_a_station_that_has_not_measured_the_links() {
        let lossy = || Scenario { loss: Some(Loss::Uniform(0.4)), ..generated("grid:4x4") };
        let text = "SELECT AVG(temp) LIFETIME 4000 days";
        let select = motesql_query::parse_select(text).unwrap();
        let (mut first, next) = (station(lossy()).await, station(lossy()).await);
        let (plan, inputs) =
            first.plan_for(PlanPurpose::Run, &select, text, None).await.ok().unwrap();
        let mut config = next.planner_config(&inputs);
        config.method.engine = Some(Engine::Reliable);
        let unmeasured = next.plan_with(&inputs, config, None).unwrap();
        assert!(unmeasured.schedule.period < plan.schedule.period);

        let (gateway, address, id, peers) = (NodeId(1), String::new(), QueryId(1), Vec::new());
        let launch = Launch { inputs, gateway, address, id, seed: 7, peers, plan: plan.encode(7) };
        assert_eq!(next.plan_as_launched(&launch).unwrap().schedule, plan.schedule);
    }

    #[tokio::test]
    async fn a_plan_is_made_again_without_knowing_the_memory_or_the_release_that_it_was_for() {
        let network = || generated("grid:24x24");
        let (mut first, next) = (station(network()).await, station(network()).await);
        let shape = first.shape().await.ok().unwrap();
        let selects = [
            "nodeid, temp, light, humidity, noise, voltage",
            "AVG(temp), MEDIAN(light), MIN(temp)",
            "SUM(light) / COUNT(*), MODE(noise), AVG(humidity), AVG(voltage), STDDEV(temp), F2(x)",
            "light, MAX(temp), AVG(noise) GROUP BY light",
        ];
        for (select, (state_words, engine, is_first_release)) in selects.iter().flat_map(|select| {
            let reliable = [400, 555, 900, 4096].map(|words| (words, Engine::Reliable, false));
            let broadcast = [false, true].map(|is_first| (400, Engine::Broadcast, is_first));
            reliable.into_iter().chain(broadcast).map(move |case| (select, case))
        }) {
            let inputs = first.plan_inputs(&format!("SELECT {select} EPOCH DURATION 5 min"), shape);
            let mut config = PlannerConfig { state_words, ..first.planner_config(&inputs) };
            config.method = Method { engine: Some(engine), is_first_release, ..config.method };
            let plan = first.plan_with(&inputs, config, None).unwrap().encode(7);
            let (gateway, address, id, peers) = (NodeId(1), String::new(), QueryId(1), Vec::new());
            let launch = Launch { inputs, gateway, address, id, seed: 7, peers, plan };
            assert!(next.plan_as_launched(&launch).is_some(), "{select} in {state_words} words");
        }
    }
}
