//! Planning: finding the layouts that could answer a query, and choosing one.

mod assembly;
mod refusal;
mod tolerance;

use motesql_query::Diagnostic;
use motesql_query::ast::Select;
use motesql_runtime::NodeId;
use motesql_runtime::limits::{PLAN_BYTES, QUERIES, STATE_WORDS};
use motesql_synopsis::AnySynopsis;

use self::tolerance::Pilot;
use crate::baseline::{Baseline, first_phase};
use crate::compile::{Checked, Form, check};
use crate::keyed::{Keyed, lay_out_groups, lay_out_rows};
use crate::numbering::Numbering;
use crate::packing::{Layout, Overflow, Setting, lay_out};
use crate::{Catalog, Method, PlannerConfig, QueryPlan};

/// Rows take all their frames only near the root, so they may take this many times those of groups.
const FRAMES_FOR_EXACT_GROUPS: usize = 2;

/// A query that has been checked, and has yet to be laid out.
///
/// If it has a [`pilot`](Self::pilot), the station runs that and hands its reports to
/// [`learn`](Self::learn). [`finish`](Self::finish) then gives the plan.
pub struct Optimizer<'a> {
    select: &'a Select,
    text: &'a str,
    catalog: &'a Catalog,
    settings: PlannerConfig,
    query: Checked,
    pilot: Option<Pilot>,
}

/// A layout, and why it is better or worse than the others.
struct Candidate {
    layout: Layout,
    numbering: Numbering,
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
    settings: PlannerConfig,
) -> Result<QueryPlan, Diagnostic> {
    Optimizer::new(select, text, catalog, settings)?.finish()
}

impl<'a> Optimizer<'a> {
    /// Checks `select`, which was parsed from `text`.
    pub fn new(
        select: &'a Select,
        text: &'a str,
        catalog: &'a Catalog,
        settings: PlannerConfig,
    ) -> Result<Self, Diagnostic> {
        let query = check(select, text, catalog)?;
        refusal::check_method(settings.method, select, &query)?;
        if settings.taken.queries >= QUERIES {
            let message =
                format!("the motes have no room: they run {QUERIES} queries, which is their limit");
            return Err(Diagnostic::new(query.span, message).help(refusal::MAKE_ROOM));
        }
        Ok(Self { select, text, catalog, settings, query, pilot: None })
    }

    /// The best candidate that the motes and the epoch have room for.
    pub fn finish(&self) -> Result<QueryPlan, Diagnostic> {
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
                        first_phase(self.select, self.text, self.catalog, self.settings)?;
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
        let (query, setting, PlannerConfig { method, frame_bytes, .. }) =
            (&self.query, self.setting(), self.settings);
        let refuse = |overflow| self.refusal(overflow);
        if method.is_baseline() {
            let layout = Baseline { method, motes: self.catalog.motes, frame_bytes }
                .lay_out(&query.aggregates);
            return Ok((
                vec![Candidate::new(layout.map_err(refuse)?, "the method was asked for", "")],
                Vec::new(),
            ));
        }
        if query.form == Form::Selection {
            let layout = lay_out_rows(query, setting, true).map_err(refuse)?;
            return Ok((
                vec![Candidate::new(layout, "a selection needs each row", "")],
                Vec::new(),
            ));
        }
        if let Some(share) = self.tolerance() {
            return self.candidates_within(share);
        }
        let usual = match query.form {
            Form::Groups => {
                lay_out_groups(query, setting).map(|layout| (Numbering::default(), layout))
            }
            _ => self.usual_pages(),
        };
        let rows = lay_out_rows(query, setting, false);
        let ((numbering, usual), rows) = match (usual, rows) {
            (Ok(usual), Ok(rows)) => (usual, rows),
            (Ok((numbering, usual)), Err(_)) => {
                let lost = "every mote's row, exact: more than a mote holds".to_owned();
                return Ok((
                    vec![Candidate {
                        numbering,
                        ..Candidate::new(usual, "nothing exact fits", "")
                    }],
                    vec![lost],
                ));
            }
            (Err(_), Ok(rows)) if query.form == Form::Groups => {
                let lost = "synopses for each group: they do not fit a frame and a mote".to_owned();
                return Ok((vec![Candidate::new(rows, "it is exact", "")], vec![lost]));
            }
            (Err(overflow), _) => return Err(refuse(overflow)),
        };
        Ok(self.rank(Candidate { numbering, ..Candidate::new(usual, "", "") }, rows))
    }

    /// Rows win where they are exact for little more, or alone hold all groups.
    fn rank(&self, mut usual: Candidate, rows: Layout) -> (Vec<Candidate>, Vec<String>) {
        let is_grouped = self.query.form == Form::Groups;
        let affordable =
            usual.layout.frames() * if is_grouped { FRAMES_FOR_EXACT_GROUPS } else { 1 };
        let is_exact = (0..self.query.aggregates.len())
            .all(|index| usual.layout.is_exact(index, self.catalog.motes));
        let (rows_win, merit, fault) = if !usual.layout.keyed.as_ref().is_none_or(Keyed::holds_all)
        {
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

    /// With numbers in place of scattered ids, if that gains on the plain layout and fits a plan.
    fn usual_pages(&self) -> Result<(Numbering, Layout), Overflow> {
        let (aggregates, setting, motes) =
            (&self.query.aggregates, self.setting(), self.catalog.motes);
        let plain = lay_out(aggregates, setting);
        let renumbered = Numbering::of(&self.catalog.listed, motes).and_then(|numbering| {
            let layout =
                lay_out(aggregates, Setting { motes: numbering.renumbered(motes), ..setting })
                    .ok()?;
            let sends_ids = layout.pages.iter().flatten().any(|choice| {
                matches!(
                    choice.synopsis,
                    AnySynopsis::IdBitmap(_)
                        | AnySynopsis::Sample(_)
                        | AnySynopsis::QuantizedSample(_)
                )
            });
            let is_needless = plain.as_ref().is_ok_and(|plain| {
                plain.exact_columns(motes) == plain.columns.len()
                    && plain.pages.len() <= layout.pages.len()
            });
            let fits = self.plan_bytes(&self.query, &layout, &numbering)
                + self.settings.taken.plan_bytes
                <= PLAN_BYTES;
            (sends_ids && !is_needless && fits).then_some((numbering, layout))
        });
        renumbered.map_or_else(|| Ok((Numbering::default(), plain?)), Ok)
    }

    fn setting(&self) -> Setting<'_> {
        Setting {
            is_filtered: self.query.filter.is_some(),
            calls_roll: self.catalog.can_call_roll(),
            pulse: self.query.duties.pulse.as_ref(),
            words: STATE_WORDS
                .saturating_sub(self.settings.taken.words + self.query.duties.retained_words()),
            ..Setting::new(self.catalog.motes, self.settings.frame_bytes)
        }
    }

    fn verdict(&self, layout: &Layout, reason: &str) -> String {
        format!("{}: {reason}", layout.in_words())
    }
}

impl Candidate {
    fn new(layout: Layout, merit: &str, fault: &str) -> Self {
        Self { layout, numbering: Numbering::default(), merit: merit.into(), fault: fault.into() }
    }
}
