//! The two phases of Cichoń, Lemiesz and Zawada, where only the root learns what the first found.
//!
//! All motes must throw their balls with one chance. So the station runs the first phase as a query
//! of one epoch, and puts the chance in the plan of the second.

use motesql_query::ast::{Extent, Select, Spanned};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::baseline::Routing;
use motesql_synopsis::AnySynopsis;
use motesql_synopsis::papers::Paper;

use crate::physical::encoded_page;
use crate::synopses::DecodedSynopsis;
use crate::{Catalog, EpochReports, Family, Method, PlannerConfig, QueryPlan, plan};

/// The plan of the first phase, if the station is to run one.
pub(crate) fn first_phase(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    config: PlannerConfig,
) -> Result<Option<Box<QueryPlan>>, Diagnostic> {
    let method = match config.method {
        Method { routing, synopsis: Family::TwoPhase { minima, .. }, .. }
            if routing != Routing::ForwardNew =>
        {
            Method { synopsis: Family::Kmv(minima), ..config.method }
        }
        _ => return Ok(None),
    };
    let extent = Some(Spanned { value: Extent::Epochs(1), span: Span::default() });
    let once = Select { pace: None, extent, action: None, ..select.clone() };
    plan(&once, text, catalog, PlannerConfig { method, ..config }).map(|plan| Some(Box::new(plan)))
}

impl QueryPlan {
    /// A query of one epoch to run before this one, whose reports go to [`tune`](Self::tune).
    pub fn take_first_phase(&mut self) -> Option<Self> {
        self.first_phase.take().map(|first| *first)
    }

    /// Sets the chance of each count's balls by what the `first` phase found.
    pub fn tune(&mut self, first: &Self, found: &EpochReports) {
        let Some(decoded) = first.decode_page(0, found) else { return };
        for (choice, (rough, synopsis)) in self.layout.pages[0].iter_mut().zip(&decoded.parts) {
            if let (
                AnySynopsis::Paper(Paper::Bins(bins)),
                AnySynopsis::Paper(Paper::Kmv(kmv)),
                DecodedSynopsis::State(state),
            ) = (&mut choice.synopsis, rough.synopsis, synopsis)
            {
                bins.chance = kmv.chance_for(state, bins.bins);
            }
        }
        self.pages[0] = encoded_page(&self.layout.pages[0]);
    }
}
