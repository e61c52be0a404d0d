//! Queries of the station's own that run beside the users', and give way to any new one of those.

use motesql_planner::{Engine, PlannerConfig, QueryPlan};
use motesql_runtime::EpochRun;
use motesql_runtime::limits::QUERIES;

use super::Station;
use crate::Error;

/// What such a query is for.
#[derive(Clone)]
pub(super) enum Task {
    /// It asks the motes for their health. An early one leaves out their duty cycles.
    Health { is_early: bool },
    /// It brings the rows of these epochs that the query with this number has missed.
    Recovery { of: u32, runs: Vec<EpochRun> },
}

impl Station {
    /// Starts one, if any is due and the motes can take it.
    pub(super) fn start_background(&mut self) -> Result<(), Error> {
        let can_start = (1..QUERIES).contains(&self.running.len())
            && self.network.now() >= self.settled_at
            && self.running.iter().all(|query| query.number.is_some() && !query.is_silent)
            && self.running.iter().any(|query| query.rounds.is_some())
            && !self.needs_host();
        if !can_start {
            return Ok(());
        }
        let Some((plan, task)) = self.due_recovery().or_else(|| self.due_health_query()) else {
            return Ok(());
        };
        let Some(id) = self.next_id() else { return Ok(()) };
        self.last_id = Some(id);
        let wake_up_time = self.wake_up_time(&plan);
        let mut query = self.schedule_flood(plan, id, wake_up_time);
        query.task = Some(task);
        // If a root misses this, its silence has it offered again.
        self.network.offer(query.assignment())?;
        self.running.push(query);
        Ok(())
    }

    /// Stops the one that is running, if any. It is started again later.
    pub(super) fn stop_background(&mut self) -> Result<(), Error> {
        let index = self.running.iter().position(|query| query.task.is_some());
        index.map_or(Ok(()), |index| self.retire(index).map(drop))
    }

    /// How to plan one, if the network has been surveyed or a running query shows its shape.
    pub(super) fn background_config(&self) -> Option<PlannerConfig> {
        let host = self.running.iter().find(|query| query.rounds.is_some())?;
        let mut config = self.planner_config(&self.plan_inputs("", host.plan.shape()));
        config.method.engine = Some(Engine::Reliable);
        Some(config)
    }
}

/// A plan to run in the background, and what for.
pub(super) type Due = Option<(QueryPlan, Task)>;
