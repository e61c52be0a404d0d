//! The optimizer: finding the layouts that could answer a query, and choosing one.

mod assembly;
mod engine_choice;
mod price;
mod ranking;
mod recovery;
mod refusal;
mod rows;
mod survey;
mod tolerance;
mod two_phase;

use motesql_query::Diagnostic;
use motesql_query::ast::Select;
use motesql_runtime::limits::{BOARD_PAGE_WORDS, PLAN_BYTES, QUERIES, STATE_WORDS};
use motesql_runtime::{Micros, NodeId, Ring};

use self::ranking::Ranking;
pub use self::recovery::Recovered;
pub use self::survey::{RouteFindings, SurveyFindings, reliable_survey, survey};
use self::tolerance::Pilot;
use self::two_phase::first_phase;
use crate::layout::{
    Baseline, Layout, LayoutContext, Overflow, OwnedIdMap, Presence, lay_out, lay_out_groups,
    lay_out_rows,
};
use crate::logical::{LogicalPlan, QueryKind, check, reads_table_alone};
use crate::{Catalog, Engine, Method, PlannerConfig, QueryPlan};

const NO_ROOM_FOR_ROWS: &str = "every mote's row, exact: more than a mote can spare";

/// A plan may be longer by so many bytes to name its motes, whatever else is to run.
const FEW_BYTES: usize = 16;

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
    /// The epoch to take in place of the query's own.
    period: Option<Micros>,
    query: LogicalPlan,
    /// The aggregates that each of its expressions combines.
    operands: Vec<Vec<usize>>,
    presence: Presence,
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
        if let Some(table) = select.table.as_ref().filter(|_| reads_table_alone(select, catalog)) {
            return Err(Diagnostic::new(
                table.name.span,
                "the table motes is at the station, and has no epochs",
            )
            .help(
                "the shell and the server answer a plain SELECT from it; or join it with sensors",
            ));
        }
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
            period: None,
            operands: query.projection.operands(),
            query,
            presence: if config.method.is_first_release {
                Presence::OneSample
            } else {
                Presence::CheapIds
            },
            pilot: None,
        })
    }

    /// Has the plan take the epoch that an earlier one for the same query was given.
    pub fn set_period(&mut self, period: Micros) {
        self.period = Some(period);
    }

    /// The best plan. If naming the motes leaves no room for one, or for later ones, it does with less.
    fn best_plan(&self) -> Result<QueryPlan, Diagnostic> {
        let plan_with = |presence| Self { presence, ..self.clone() }.best_candidate();
        let named = match (self.presence, self.engine) {
            (Presence::OneSample, _) => return self.best_candidate(),
            (_, Engine::Reliable) => plan_with(Presence::Ids),
            (_, Engine::Broadcast) => plan_with(Presence::CheapIds),
        };
        let bytes = |plan: &QueryPlan| plan.footprint().plan_bytes;
        if named.as_ref().is_ok_and(|named| bytes(named) <= self.spare_plan_bytes()) {
            return named;
        }
        match (named, plan_with(Presence::Samples)) {
            (Ok(named), Ok(sampled)) if bytes(&named) > bytes(&sampled) + FEW_BYTES => Ok(sampled),
            (Ok(plan), _) | (_, Ok(plan)) => Ok(plan),
            (_, Err(_)) if self.engine == Engine::Broadcast => plan_with(Presence::OneSample),
            (_, refusal) => refusal,
        }
    }

    /// The best candidate that the motes and the epoch have room for.
    fn best_candidate(&self) -> Result<QueryPlan, Diagnostic> {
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

    fn candidates(&self) -> Result<Ranking, Diagnostic> {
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
        if query.kind == QueryKind::Selection || query.cause_of_rows().is_some() {
            return self.candidates_of_rows();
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
        let usual = usual.map(|(id_map, layout)| Candidate {
            id_map,
            ..Candidate::new(layout, "nothing exact fits", "")
        });
        let is_by_time = self.engine == Engine::Reliable && !self.config.method.is_first_release;
        let for_rows = match &usual {
            Ok(usual) if is_by_time && usual.layout.holds_all() => {
                self.spare_context(&usual.layout)
            }
            _ => context,
        };
        match (usual, lay_out_rows(query, for_rows, false)) {
            (Ok(usual), rows) if is_by_time => Ok(self.rank_by_radio_time(usual, rows.ok())),
            (Ok(usual), Ok(rows)) => Ok(self.rank_by_frames(usual, rows)),
            (Ok(usual), Err(_)) => Ok((vec![usual], vec![NO_ROOM_FOR_ROWS.into()])),
            (Err(_), Ok(rows)) if query.kind == QueryKind::Groups => {
                let lost = "synopses for each group: they do not fit a frame and a mote".to_owned();
                Ok((vec![Candidate::new(rows, "it is exact", "")], vec![lost]))
            }
            (Err(_), Ok(rows)) if is_by_time => {
                let lost = "synopses: they do not fit the frames and a mote".to_owned();
                Ok((vec![Candidate::new(rows, "it is exact", "")], vec![lost]))
            }
            (Err(overflow), _) => Err(refuse(overflow)),
        }
    }

    /// The layout as pages of synopses. It has an id map if that gains on the plain ids and fits a
    /// plan.
    fn usual_pages(&self) -> Result<(OwnedIdMap, Layout), Overflow> {
        let (aggregates, context) = (&self.query.aggregates, self.context());
        let motes = context.motes;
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
        let mut motes = self.catalog.motes;
        if self.engine == Engine::Reliable && self.config.state_words > STATE_WORDS {
            motes.page_words = BOARD_PAGE_WORDS;
        }
        LayoutContext {
            is_filtered: self.query.filter.is_some(),
            presence: if self.catalog.can_sample_presence() {
                self.presence
            } else {
                Presence::Unknown
            },
            operands: (self.presence != Presence::OneSample).then_some(&self.operands),
            is_acknowledged: self.engine == Engine::Reliable,
            has_row: self.query.effects.has_row.as_ref(),
            words: self.free_words().saturating_sub(self.query.effects.retained_words()),
            ..LayoutContext::new(motes, self.config.frame_bytes)
        }
    }

    /// The words that the query may take. Under `broadcast` every frame lengthens every slot, so a
    /// query gains little by more than any mote has.
    fn free_words(&self) -> usize {
        let free = self.config.state_words.saturating_sub(self.config.taken.words);
        if self.engine == Engine::Reliable { free } else { free.min(STATE_WORDS) }
    }
}

impl Candidate {
    fn new(layout: Layout, merit: &str, fault: &str) -> Self {
        Self { layout, id_map: OwnedIdMap::default(), merit: merit.into(), fault: fault.into() }
    }
}
