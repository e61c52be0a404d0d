//! What a plan was made from, so that a station that restarts can make the same one again.

use motesql_planner::{
    EpochReports, Footprint, Method, Optimizer, PlannerConfig, PowerModel, QueryPlan, Shape,
};
use motesql_query::ast::{Select, Statement};
use motesql_query::parse;
use motesql_runtime::{Epoch, Micros, NodeId, Ring};
use serde::{Deserialize, Serialize};

use super::Station;

/// All that goes into a plan and that the next station's options and catalog do not give. A
/// history keeps this, so the order of its fields is fixed.
#[derive(Clone, Serialize, Deserialize)]
pub struct PlanInputs {
    /// The statement as it was written, which names the columns.
    text: String,
    pub(super) depth: Ring,
    degree: u16,
    /// The least and the greatest id, if a survey found them.
    ids: Option<[NodeId; 2]>,
    /// The queries beside it, and the bytes and words that they take.
    taken: [usize; 3],
    committed_watts: f64,
    battery_joules: f64,
    pub(super) pilot: Transcript,
    pub(super) epochs: Option<u32>,
}

/// The roots' reports for a query of the station's own: each one's epoch, page and payload.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Transcript(pub Vec<(Epoch, u8, Vec<u8>)>);

impl PlanInputs {
    /// The query, on one line.
    pub fn sql(&self) -> String {
        self.select().map(|select| select.to_string()).unwrap_or_default()
    }

    fn select(&self) -> Option<Box<Select>> {
        match parse(&self.text).ok()? {
            Statement::Query(_, select) => Some(select),
            _ => None,
        }
    }
}

impl Transcript {
    /// The reports by the epochs of `plan`.
    pub fn by_epoch(&self, plan: &QueryPlan) -> Vec<EpochReports> {
        let reports = |epoch| {
            let mut reports = plan.empty_reports(epoch);
            for (index, (_, page, payload)) in
                (0..).zip(&self.0).filter(|(_, (of, ..))| *of == epoch)
            {
                // Where synopses fuse, it does not matter which root sent which.
                let root = NodeId(if plan.takes_several_roots() { index } else { 0 });
                reports.add_from(root, *page, payload);
            }
            reports
        };
        (0..plan.schedule.end().0).map(Epoch).map(reports).collect()
    }
}

impl Station {
    /// The inputs for planning `text`, as things stand now.
    pub(super) fn plan_inputs(&self, text: &str, Shape { depth, degree }: Shape) -> PlanInputs {
        let Footprint { queries, plan_bytes, words } = self.taken();
        // The planner allows a byte for the id of each query beside the new one.
        let plan_bytes = plan_bytes + self.peers().len() - queries;
        PlanInputs {
            text: text.into(),
            depth,
            degree,
            ids: self.surveyed_ids,
            taken: [queries, plan_bytes, words],
            committed_watts: self.committed_watts(),
            battery_joules: self.power.battery_joules - self.spent_joules,
            pilot: Transcript::default(),
            epochs: None,
        }
    }

    /// Brings what `inputs` say of the batteries up to now.
    pub(super) fn update_power(&mut self, inputs: &mut PlanInputs) {
        self.account();
        inputs.committed_watts = self.committed_watts();
        inputs.battery_joules = self.power.battery_joules - self.spent_joules;
    }

    pub(super) fn planner_config(&self, inputs: &PlanInputs) -> PlannerConfig {
        let PlanInputs { depth, degree, committed_watts, battery_joules, .. } = *inputs;
        let [queries, plan_bytes, words] = inputs.taken;
        PlannerConfig {
            method: Method { engine: self.engine(), ..self.method },
            state_words: self.state_words(),
            has_poor_links: self.has_poor_links(),
            taken: Footprint { queries, plan_bytes, words },
            power: PowerModel { committed_watts, battery_joules, ..self.power },
            ..PlannerConfig::new(
                self.frame_bytes,
                self.radio_to_plan_for(),
                Shape { depth, degree },
            )
        }
    }

    /// Plans by `inputs`, without asking the motes anything.
    pub fn plan_again(&self, inputs: &PlanInputs) -> Option<QueryPlan> {
        self.plan_with(inputs, self.planner_config(inputs), None)
    }

    /// The same with any `config`, and with a `period` in place of the query's own pace.
    pub(super) fn plan_with(
        &self,
        inputs: &PlanInputs,
        config: PlannerConfig,
        period: Option<Micros>,
    ) -> Option<QueryPlan> {
        let (select, mut catalog) = (inputs.select()?, self.catalog.clone());
        if let Some(ids) = inputs.ids.filter(|_| !catalog.lists_motes()) {
            catalog.assume_ids(ids);
        }
        let mut optimizer = Optimizer::new(&select, &inputs.text, &catalog, config).ok()?;
        if let Some(pilot) = optimizer.pilot() {
            optimizer.learn(&pilot, &inputs.pilot.by_epoch(&pilot));
        }
        period.into_iter().for_each(|period| optimizer.set_period(period));
        let mut plan = optimizer.finish().ok()?;
        plan.schedule.epochs = inputs.epochs;
        Some(plan)
    }
}
