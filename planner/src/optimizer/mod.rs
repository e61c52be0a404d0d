//! The optimizer: finding the layouts that could answer a query, and choosing one.

mod assembly;
mod engine_choice;
mod refusal;
mod survey;
mod tolerance;
mod two_phase;

use motesql_query::Diagnostic;
use motesql_query::ast::Select;
use motesql_runtime::limits::{PLAN_BYTES, QUERIES, STATE_WORDS};
use motesql_runtime::{NodeId, Ring};

pub use self::survey::{RouteFindings, SurveyFindings, reliable_survey, survey};
use self::tolerance::Pilot;
use self::two_phase::first_phase;
use crate::layout::{
    Baseline, GroupLayout, Layout, LayoutContext, Overflow, OwnedIdMap, lay_out, lay_out_groups,
    lay_out_rows,
};
use crate::logical::{LogicalPlan, QueryKind, check};
use crate::{Catalog, Engine, Method, PlannerConfig, QueryPlan};

/// Rows take all their frames only near the root, so they may take this many times those of groups.
const FRAMES_FOR_EXACT_GROUPS: usize = 2;

/// A query that has been checked, and has yet to be laid out.
///
/// If it has a [`pilot`](Self::pilot), the station runs that and hands its reports to
/// [`learn`](Self::learn). [`finish`](Self::finish) then gives the plan.
#[derive(Clone)]
pub struct Optimizer<'a> {
    select: &'a Select,
    text: &'a str,
    catalog: &'a Catalog,
    /// Its frames are those that the engine leaves for a report.
    config: PlannerConfig,
    engine: Engine,
    /// How deep the network is under the `reliable` engine.
    route_depth: Ring,
    query: LogicalPlan,
    pilot: Option<Pilot>,
}

/// A layout, and why it is better or worse than the others.
struct Candidate {
    layout: Layout,
    id_map: OwnedIdMap,
    merit: String,
    fault: String,
}

/// Finds the mistakes in `select` that no survey could cure.
pub fn check_names(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    method: Method,
) -> Result<(), Diagnostic> {
    // Until the ids are known they could be anything, and arithmetic on them could overflow.
    let mut narrowest = catalog.clone();
    narrowest.assume_ids([NodeId(1); 2]);
    refusal::check_method(method, select, &check(select, text, &narrowest)?)
}

/// Plans `select`, which was parsed from `text`, without a pilot.
pub fn plan(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    config: PlannerConfig,
) -> Result<QueryPlan, Diagnostic> {
    Optimizer::new(select, text, catalog, config)?.finish()
}

impl<'a> Optimizer<'a> {
    /// Checks `select`, which was parsed from `text`.
    pub fn new(
        select: &'a Select,
        text: &'a str,
        catalog: &'a Catalog,
        config: PlannerConfig,
    ) -> Result<Self, Diagnostic> {
        let query = check(select, text, catalog)?;
        refusal::check_method(config.method, select, &query)?;
        if config.taken.queries >= QUERIES {
            let message =
                format!("the motes have no room: they run {QUERIES} queries, which is their limit");
            return Err(Diagnostic::new(query.span, message).help(refusal::MAKE_ROOM));
        }
        Ok(Self {
            select,
            text,
            catalog,
            config,
            engine: Engine::Broadcast,
            route_depth: config.shape.depth,
            query,
            pilot: None,
        })
    }

    /// The best candidate that the motes and the epoch have room for.
    fn best_plan(&self) -> Result<QueryPlan, Diagnostic> {
        let (candidates, others) = self.candidates()?;
        let mut reasons: Vec<String> = Vec::new();
        let mut first_refusal = None;
        for (index, candidate) in candidates.iter().enumerate() {
            match self.assemble(&self.query, candidate, self.select) {
                Ok(mut plan) => {
                    let later = candidates[index + 1..]
                        .iter()
                        .map(|other| self.verdict(&other.layout, &other.fault));
                    plan.reasons = [self.verdict(&candidate.layout, &candidate.merit)]
                        .into_iter()
                        .chain(reasons)
                        .chain(later)
                        .chain(others)
                        .collect();
                    plan.first_phase =
                        first_phase(self.select, self.text, self.catalog, self.config)?;
                    return Ok(plan);
                }
                Err(refusal) => {
                    reasons.push(self.verdict(&candidate.layout, &refusal.message));
                    first_refusal.get_or_insert(refusal);
                }
            }
        }
        Err(first_refusal.expect("there is a candidate"))
    }

    /// At least one layout that would do, the best first; and the verdicts on some that would not.
    fn candidates(&self) -> Result<(Vec<Candidate>, Vec<String>), Diagnostic> {
        let (query, context, PlannerConfig { method, frame_bytes, .. }) =
            (&self.query, self.context(), self.config);
        let refuse = |overflow| self.refusal(overflow);
        if method.is_baseline() {
            let layout = Baseline { method, motes: self.catalog.motes, frame_bytes }
                .lay_out(&query.aggregates);
            return Ok((
                vec![Candidate::new(layout.map_err(refuse)?, "the method was asked for", "")],
                Vec::new(),
            ));
        }
        if query.kind == QueryKind::Selection {
            let layout = lay_out_rows(query, context, true).map_err(refuse)?;
            return Ok((
                vec![Candidate::new(layout, "a selection needs each row", "")],
                Vec::new(),
            ));
        }
        if let Some(share) = self.tolerance() {
            return self.candidates_within(share);
        }
        let usual = match query.kind {
            QueryKind::Groups => {
                lay_out_groups(query, context).map(|layout| (OwnedIdMap::default(), layout))
            }
            _ => self.usual_pages(),
        };
        let rows = lay_out_rows(query, context, false);
        let ((id_map, usual), rows) = match (usual, rows) {
            (Ok(usual), Ok(rows)) => (usual, rows),
            (Ok((id_map, usual)), Err(_)) => {
                let lost = "every mote's row, exact: more than a mote holds".to_owned();
                return Ok((
                    vec![Candidate { id_map, ..Candidate::new(usual, "nothing exact fits", "") }],
                    vec![lost],
                ));
            }
            (Err(_), Ok(rows)) if query.kind == QueryKind::Groups => {
                let lost = "synopses for each group: they do not fit a frame and a mote".to_owned();
                return Ok((vec![Candidate::new(rows, "it is exact", "")], vec![lost]));
            }
            (Err(overflow), _) => return Err(refuse(overflow)),
        };
        Ok(self.rank(Candidate { id_map, ..Candidate::new(usual, "", "") }, rows))
    }

    /// Rows win where they are exact for little more, or alone hold all groups.
    fn rank(&self, mut usual: Candidate, rows: Layout) -> (Vec<Candidate>, Vec<String>) {
        let is_grouped = self.query.kind == QueryKind::Groups;
        let affordable =
            usual.layout.frames() * if is_grouped { FRAMES_FOR_EXACT_GROUPS } else { 1 };
        let is_exact = (0..self.query.aggregates.len())
            .all(|index| usual.layout.is_exact(index, self.catalog.motes));
        let (rows_win, merit, fault) =
            if !usual.layout.grouped.as_ref().is_none_or(GroupLayout::holds_all) {
                (true, "it is exact, and holds every group", "a mote might not hold every group")
            } else if is_exact && (!is_grouped || usual.layout.bytes() <= rows.bytes()) {
                (false, "it is exact", "no more exact")
            } else if is_exact {
                (true, "it is exact in the fewest bytes", "more bytes, and no more exact")
            } else if rows.frames() <= affordable {
                (true, "it is exact for as little as an estimate", "an estimate, for about as much")
            } else {
                (false, "it takes the fewest frames", "more frames; ERROR WITHIN 0% chooses it")
            };
        (usual.merit, usual.fault) = (merit.into(), fault.into());
        let rows = Candidate::new(rows, merit, fault);
        match (rows_win, is_grouped) {
            (true, _) => (
                vec![rows, Candidate { merit: "the better layout has no room".into(), ..usual }],
                Vec::new(),
            ),
            (false, true) => (
                vec![usual, Candidate { merit: "the cheaper layout has no room".into(), ..rows }],
                Vec::new(),
            ),
            (false, false) => (vec![usual], vec![self.verdict(&rows.layout, fault)]),
        }
    }

    /// The layout as pages of synopses. It has an id map if that gains on the plain ids and fits a
    /// plan.
    fn usual_pages(&self) -> Result<(OwnedIdMap, Layout), Overflow> {
        let (aggregates, context, motes) =
            (&self.query.aggregates, self.context(), self.catalog.motes);
        let plain = lay_out(aggregates, context);
        let renumbered = OwnedIdMap::of(&self.catalog.listed, motes).and_then(|id_map| {
            let layout =
                lay_out(aggregates, LayoutContext { motes: id_map.renumbered(motes), ..context })
                    .ok()?;
            let sends_ids =
                layout.pages.iter().flatten().any(|choice| choice.model().gains_by_dense_ids());
            let is_needless = plain.as_ref().is_ok_and(|plain| {
                plain.exact_columns(motes) == plain.columns.len()
                    && plain.pages.len() <= layout.pages.len()
            });
            let fits = self.plan_bytes(&self.query, &layout, &id_map)
                + self.config.taken.plan_bytes
                <= PLAN_BYTES;
            (sends_ids && !is_needless && fits).then_some((id_map, layout))
        });
        renumbered.map_or_else(|| Ok((OwnedIdMap::default(), plain?)), Ok)
    }

    fn context(&self) -> LayoutContext<'_> {
        LayoutContext {
            is_filtered: self.query.filter.is_some(),
            samples_presence: self.catalog.can_sample_presence(),
            has_row: self.query.effects.has_row.as_ref(),
            words: STATE_WORDS
                .saturating_sub(self.config.taken.words + self.query.effects.retained_words()),
            ..LayoutContext::new(self.catalog.motes, self.config.frame_bytes)
        }
    }

    fn verdict(&self, layout: &Layout, reason: &str) -> String {
        format!("{}: {reason}", layout.in_words())
    }
}

impl Candidate {
    fn new(layout: Layout, merit: &str, fault: &str) -> Self {
        Self { layout, id_map: OwnedIdMap::default(), merit: merit.into(), fault: fault.into() }
    }
}
