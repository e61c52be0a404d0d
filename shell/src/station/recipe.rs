//! What a plan was made from, so that a station that restarts can make the same one again.

use motesql_planner::{
    EpochReports, Footprint, Optimizer, PlannerConfig, PowerModel, QueryPlan, Shape,
};
use motesql_query::ast::{Select, Statement};
use motesql_query::parse;
use motesql_runtime::{Epoch, NodeId, Ring};
use serde::{Deserialize, Serialize};

use super::Station;

/// All that goes into a plan and that the next station's options and catalog do not give.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The statement as it was written, which names the columns.
    text: String,
    depth: Ring,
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

impl Recipe {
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
    pub fn inboxes(&self, plan: &QueryPlan) -> Vec<EpochReports> {
        let inbox = |epoch| {
            let mut inbox = plan.empty_reports(epoch);
            for (index, (_, page, payload)) in
                (0..).zip(&self.0).filter(|(_, (of, ..))| *of == epoch)
            {
                // Where synopses fuse, it does not matter which root sent which.
                let root = NodeId(if plan.takes_several_roots() { index } else { 0 });
                inbox.add_from(root, *page, payload);
            }
            inbox
        };
        (0..plan.schedule.end().0).map(Epoch).map(inbox).collect()
    }
}

impl Station {
    /// For `text`, as things stand now.
    pub(super) fn recipe(&self, text: &str, Shape { depth, degree }: Shape) -> Recipe {
        let Footprint { queries, plan_bytes, words } = self.taken();
        // The planner allows a byte for the id of each query beside the new one.
        let plan_bytes = plan_bytes + self.peers().len() - queries;
        Recipe {
            text: text.into(),
            depth,
            degree,
            ids: self.surveyed_ids,
            taken: [queries, plan_bytes, words],
            committed_watts: self.committed_watts(),
            battery_joules: self.supply.battery_joules - self.spent_joules,
            pilot: Transcript::default(),
            epochs: None,
        }
    }

    pub(super) fn settings(&self, recipe: &Recipe) -> PlannerConfig {
        let Recipe { depth, degree, committed_watts, battery_joules, .. } = *recipe;
        let [queries, plan_bytes, words] = recipe.taken;
        PlannerConfig {
            method: self.method,
            taken: Footprint { queries, plan_bytes, words },
            power: PowerModel { committed_watts, battery_joules, ..self.supply },
            ..PlannerConfig::new(self.frame_bytes, self.network.radio(), Shape { depth, degree })
        }
    }

    /// Plans by `recipe`, without asking the motes anything.
    pub fn plan_again(&self, recipe: &Recipe) -> Option<QueryPlan> {
        let (select, mut catalog) = (recipe.select()?, self.catalog.clone());
        if let Some(ids) = recipe.ids.filter(|_| !catalog.lists_motes()) {
            catalog.assume_ids(ids);
        }
        let mut draft =
            Optimizer::new(&select, &recipe.text, &catalog, self.settings(recipe)).ok()?;
        if let Some(pilot) = draft.pilot() {
            draft.learn(&pilot, &recipe.pilot.inboxes(&pilot));
        }
        let mut plan = draft.finish().ok()?;
        plan.schedule.epochs = recipe.epochs;
        Some(plan)
    }
}
