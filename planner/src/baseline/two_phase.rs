//! The two phases of Cichoń, Lemiesz and Zawada, where only the root learns what the first found.
//!
//! All motes must throw their balls with one chance. So the station runs the first phase as a query
//! of one epoch, and puts the chance in the plan of the second.

use motesql_query::ast::{Limit, Select, Spanned};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::baseline::Routing;
use motesql_synopsis::AnySynopsis;
use motesql_synopsis::papers::Paper;

use crate::answer::Finding;
use crate::query_plan::encoded_page;
use crate::{Catalog, EpochReports, Family, Method, PlannerConfig, QueryPlan, plan};

/// The plan of the first phase, if the station is to run one.
pub(crate) fn first_phase(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    settings: PlannerConfig,
) -> Result<Option<Box<QueryPlan>>, Diagnostic> {
    let method = match settings.method {
        Method { routing, synopsis: Family::TwoPhase { minima, .. } }
            if routing != Routing::ForwardNew =>
        {
            Method { routing, synopsis: Family::Kmv(minima) }
        }
        _ => return Ok(None),
    };
    let limit = Some(Spanned { value: Limit::Epochs(1), span: Span::default() });
    let once = Select { pace: None, limit, action: None, ..select.clone() };
    plan(&once, text, catalog, PlannerConfig { method, ..settings })
        .map(|plan| Some(Box::new(plan)))
}

impl QueryPlan {
    /// A query of one epoch to run before this one, whose reports go to [`tune`](Self::tune).
    pub fn take_first_phase(&mut self) -> Option<Self> {
        self.first_phase.take().map(|first| *first)
    }

    /// Sets the chance of each count's balls by what the `first` phase found.
    pub fn tune(&mut self, first: &Self, found: &EpochReports) {
        let Some(evidence) = first.evidence(0, found) else { return };
        for (choice, (rough, finding)) in self.layout.pages[0].iter_mut().zip(&evidence.parts) {
            if let (
                AnySynopsis::Paper(Paper::Bins(bins)),
                AnySynopsis::Paper(Paper::Kmv(kmv)),
                Finding::State(state),
            ) = (&mut choice.synopsis, rough.synopsis, finding)
            {
                bins.chance = kmv.chance_for(state, bins.bins);
            }
        }
        self.pages[0] = encoded_page(&self.layout.pages[0]);
    }
}
