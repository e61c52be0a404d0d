//! Planning a query, with the surveys and the pilot that it calls for.

use motesql_planner::{Engine, Optimizer, QueryPlan};
use motesql_query::ast::{Pace, Select};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::{MIC_BYTES, Micros};

use super::{PlanInputs, Station};
use crate::{Failure, NoteKind};

/// Simulated time is cheap enough for a script to reach the end of a 64-bit clock.
const LONGEST_RUN: Micros = Micros(100 * LONGEST_QUERY.0);

/// What a plan is made for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PlanPurpose {
    /// It only has to run.
    Run,
    /// It goes on with a query that the motes have lost, and so leaves the buffers as they are.
    Revive,
    /// Its costs will be shown, so the links are worth a survey.
    Explain,
}

impl Station {
    /// Plans `select` to run for at most `epochs`, and no longer than the readings last.
    pub async fn plan(
        &mut self,
        select: &Select,
        text: &str,
        epochs: Option<u32>,
    ) -> Result<QueryPlan, Failure> {
        Ok(self.plan_for(PlanPurpose::Run, select, text, epochs).await?.0)
    }

    /// The same for any `purpose`, with what the plan was made from.
    pub async fn plan_for(
        &mut self,
        purpose: PlanPurpose,
        select: &Select,
        text: &str,
        epochs: Option<u32>,
    ) -> Result<(QueryPlan, PlanInputs), Failure> {
        if self.network.now() > LONGEST_RUN {
            let message = "the network's clock has run out, after 100,000 years";
            return Err(Diagnostic::new(Span::default(), message).into());
        }
        // A survey takes time, which a misspelt name should not have to wait for.
        let mut catalog = self.catalog.clone();
        catalog.buffers = self.buffers_for(purpose, select, text)?.unwrap_or(catalog.buffers);
        motesql_planner::check_names(select, text, &catalog, self.method)?;
        if purpose != PlanPurpose::Explain {
            self.check_alert_name(select)?;
        }
        self.stop_background()?;
        let shape = self.shape().await?;
        self.check_firmware()?;
        self.account();
        let (mut catalog, mut inputs) = (self.catalog.clone(), self.plan_inputs(text, shape));
        let new_buffers = self.buffers_for(purpose, select, text)?;
        catalog.buffers = new_buffers.clone().unwrap_or(catalog.buffers);
        let mut optimizer = Optimizer::new(select, text, &catalog, self.planner_config(&inputs))?;
        if let Some(mut pilot) = optimizer.pilot() {
            pilot.schedule.epochs =
                pilot.schedule.epochs.min(self.recorded_epochs(&pilot).or(pilot.schedule.epochs));
            self.announce(NoteKind::Pilot, "trying the query for its errors", &pilot);
            (pilot, inputs.pilot) = self.run_internal(pilot).await?;
            optimizer.learn(&pilot, &inputs.pilot.by_epoch(&pilot));
        }
        let mut plan = optimizer.finish()?;
        if plan.engine() == Engine::Reliable {
            self.survey_routes(purpose == PlanPurpose::Explain || has_lifetime(select)).await?;
            self.update_power(&mut inputs);
            optimizer.set_power(self.planner_config(&inputs).power);
            plan = optimizer.finish()?;
        }
        if let Some(depth) = self.route_depth().filter(|_| plan.engine() == Engine::Reliable) {
            optimizer.set_route_depth(depth);
            // If the epoch has no room for that many rings, the nearer motes are better than none.
            if let Some(deeper) =
                optimizer.finish().ok().filter(|plan| plan.engine() == Engine::Reliable)
            {
                (plan, inputs.depth) = (deeper, depth);
            }
        }
        plan.schedule.epochs =
            [plan.schedule.epochs, epochs, self.recorded_epochs(&plan)].into_iter().flatten().min();
        inputs.epochs = plan.schedule.epochs;
        if let Some(buffers) = new_buffers.filter(|_| purpose != PlanPurpose::Explain) {
            let span = select.into.as_ref().map(|name| name.span).unwrap_or_default();
            self.keep(buffers, span).await?;
        }
        Ok((plan, inputs))
    }

    /// The lines of EXPLAIN: each aspect of `plan`, and what it is.
    pub fn explain(&self, plan: &QueryPlan) -> Vec<[String; 2]> {
        let signed = format!("each frame takes {MIC_BYTES} more bytes, for its MIC");
        let key = self.network.key().map(|_| ["key".into(), signed]);
        plan.explain().into_iter().chain(self.explain_roots()).chain(key).collect()
    }

    /// Refuses an alert whose states a running query keeps.
    fn check_alert_name(&self, select: &Select) -> Result<(), Diagnostic> {
        let Some(name) = select.alert.as_ref().map(|alert| &alert.name) else { return Ok(()) };
        let has_name = |plan: &QueryPlan| plan.alert().is_some_and(|own| own.name == name.value);
        self.queries().find(|(_, query)| has_name(&query.plan)).map_or(Ok(()), |(number, _)| {
            let message = format!("query {number} is already the alert {}", name.value);
            Err(Diagnostic::new(name.span, message).help("stop that, or choose another name"))
        })
    }

    /// Refuses `--routing reliable` if a mote cannot run it.
    fn check_firmware(&self) -> Result<(), Diagnostic> {
        match self.outdated_mote().filter(|_| self.method.engine == Some(Engine::Reliable)) {
            Some(mote) => {
                let mote = self.catalog.names.shown(mote.0);
                let message = format!("mote {mote} runs firmware without --routing reliable");
                Err(Diagnostic::new(Span::default(), message)
                    .help("upgrade it, or use --routing broadcast"))
            }
            None => Ok(()),
        }
    }

    fn recorded_epochs(&mut self, plan: &QueryPlan) -> Option<u32> {
        let simulator = self.network.simulator().filter(|_| plan.buffer_read().is_none())?;
        simulator.world().epochs(plan.schedule.period)
    }
}

fn has_lifetime(select: &Select) -> bool {
    select.pace.as_ref().is_some_and(|pace| matches!(pace.value, Pace::Lifetime(_)))
}
