//! ERROR WITHIN: the cheapest layout whose intervals are narrow enough.
//!
//! A count's interval is a known share of it. How wide a mean's is depends on the readings, which a
//! planner cannot see. So the station first runs the query for a few epochs, as a *pilot*, and the
//! widths found there are scaled to each other layout.

use motesql_query::Diagnostic;
use motesql_query::ast::{Extent, Select, Spanned};
use motesql_runtime::limits::PAGES;
use motesql_synopsis::Z_95;

use super::ranking::Ranking;
use super::{Candidate, Optimizer};
use crate::layout::{
    Layout, LayoutContext, Overflow, lay_out, lay_out_groups, lay_out_groups_in, lay_out_rows,
};
use crate::logical::{OutputExpr, QueryKind};
use crate::results::{Projector, Quantity};
use crate::types::as_f64;
use crate::{Answer, Engine, EpochReports, QueryPlan};

const PILOT_EPOCHS: u32 = 8;

/// Intervals vary from epoch to epoch, and lean to one side.
const MARGIN: f64 = 1.1;

/// A pilot finds their width only roughly.
const PILOT_MARGIN: f64 = 1.2;

/// The fewest bits that are tried for a frame or a group.
const LEAST_BITS: u32 = 48;

/// What a pilot has found.
#[derive(Clone)]
pub(super) struct Pilot {
    layout: Layout,
    /// For each column, how far its intervals reached as a share of its answers, if it had any.
    reaches: Vec<Option<f64>>,
}

impl Optimizer<'_> {
    /// A short query to run first, if the error depends on the readings.
    pub fn pilot(&self) -> Option<QueryPlan> {
        let layout = self
            .usual_layout()
            .ok()
            .filter(|_| self.tolerance().is_some_and(|share| share > 0.0))?;
        let columns = &self.query.projection.columns;
        if columns.iter().all(|column| self.reach_of(column, &layout, None).is_some()) {
            return None;
        }
        let mut query = self.query.clone();
        (query.effects.action, query.effects.has_event) = (None, false);
        let extent = Some(Spanned { value: Extent::Epochs(PILOT_EPOCHS), span: query.span });
        self.assemble(
            &query,
            &Candidate::new(layout, "", ""),
            &Select { extent, ..Select::default() },
        )
        .ok()
    }

    /// Takes the reports of each epoch of the [`pilot`](Self::pilot).
    pub fn learn(&mut self, pilot: &QueryPlan, epochs: &[EpochReports]) {
        let mut query = pilot.query.clone();
        for (function, _) in &mut query.projection.windows {
            *function = function.in_every_epoch();
        }
        let (mut projector, mut squares) =
            (Projector::default(), vec![Vec::new(); query.names.len()]);
        for reports in epochs {
            let time = pilot.time_of(reports.epoch);
            let rows = projector.rows(&query, &time, pilot.groups(reports, &time).as_ref());
            for (column, squares) in squares.iter_mut().enumerate() {
                let reaches =
                    rows.iter().filter_map(|(row, _)| row.answers[column].as_ref()?.reach());
                squares.extend(reaches.reduce(f64::max).map(|reach| reach * reach));
            }
        }
        let reach = |squares: &Vec<f64>| {
            (!squares.is_empty())
                .then(|| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt())
        };
        self.pilot = Some(Pilot {
            layout: pilot.layout.clone(),
            reaches: squares.iter().map(reach).collect(),
        });
    }

    pub(super) fn tolerance(&self) -> Option<f64> {
        let percent = self.select.tolerance.as_ref().filter(|_| {
            self.query.kind != QueryKind::Selection && self.query.cause_of_rows().is_none()
        })?;
        Some(as_f64(percent.value) / 100.0)
    }

    /// The cheapest layouts of each kind that keep within `share`, and the verdicts on some others.
    pub(super) fn candidates_within(&self, share: f64) -> Result<Ranking, Diagnostic> {
        let rows = lay_out_rows(&self.query, self.context(), false).ok();
        let may_lose_groups = |layout: &Layout| !layout.holds_all();
        let mut all: Vec<_> = self
            .sized_layouts()
            .into_iter()
            .chain(rows)
            .map(|layout| (self.reach(&layout), layout))
            .collect();
        all.sort_by_cached_key(|(_, layout)| {
            let duty_cycle = (self.engine == Engine::Reliable).then(|| self.duty_cycle(layout));
            let parts_per_billion = duty_cycle.map(|share| (1e9 * share) as u64);
            (may_lose_groups(layout), parts_per_billion, layout.frames(), layout.bytes())
        });
        let meets = |(reach, _): &&(f64, Layout)| *reach <= share;
        let in_words = |reach: f64| {
            if reach == 0.0 {
                "exact".into()
            } else if reach.is_finite() {
                format!("within {}", percent(reach))
            } else {
                "of an unknown error".into()
            }
        };

        let Some(best) = all.iter().position(|layout| meets(&layout)) else {
            let Some((reach, layout)) = all.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return Err(self.refusal(self.usual_layout().err().unwrap_or(Overflow::Memory)));
            };
            let best = if reach.is_finite() {
                format!("the best that can is {}, by {}", percent(*reach), layout.in_words())
            } else if share == 0.0 {
                "they have no room for an exact answer".into()
            } else {
                "nor can any other, for these readings".into()
            };
            let help = if self.is_short_of_memory() {
                "the running queries take a part of the motes' memory"
            } else if share == 0.0 && reach.is_infinite() {
                "allow some error, as in ERROR WITHIN 20%; a pilot then finds what can be met"
            } else {
                "a window over epochs is finer, as in WINAVG(20, 1, COUNT(*))"
            };
            let span =
                self.select.tolerance.as_ref().map_or(self.query.span, |percent| percent.span);
            return Err(Diagnostic::new(
                span,
                format!("an error within {} cannot be met on these motes; {best}", percent(share)),
            )
            .help(help));
        };
        // Rows and synopses differ in the epoch that they need, so the best of the other kind
        // stands by.
        let other_kind = all
            .iter()
            .filter(meets)
            .find(|(_, layout)| layout.rows_held().is_some() != all[best].1.rows_held().is_some());
        let candidates = [&all[best]].into_iter().chain(other_kind).map(|(reach, layout)| {
            let fault = if may_lose_groups(layout) {
                "a mote might not hold every group"
            } else {
                "dearer"
            };
            Candidate::new(
                layout.clone(),
                &format!("the cheapest that is {}", in_words(*reach)),
                &format!("{}, and {fault}", in_words(*reach)),
            )
        });
        let near_miss = all[..best].iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let verdict = |(reach, layout): &(f64, Layout)| {
            self.verdict(
                layout,
                &format!(
                    "cheaper, but {}",
                    if reach.is_finite() && share > 0.0 {
                        format!("only {}", in_words(*reach))
                    } else {
                        "an estimate".into()
                    }
                ),
            )
        };
        Ok((candidates.collect(), near_miss.map(verdict).into_iter().collect()))
    }

    fn usual_layout(&self) -> Result<Layout, Overflow> {
        let context = LayoutContext { counts_apart: true, ..self.context() };
        match self.query.kind {
            QueryKind::Groups => lay_out_groups(&self.query, context),
            _ => lay_out(&self.query.aggregates, context),
        }
    }

    /// Synopses of every size, and pages of them in every number of copies.
    fn sized_layouts(&self) -> Vec<Layout> {
        let context = LayoutContext { counts_apart: true, ..self.context() };
        let sizes = (LEAST_BITS..=context.page_bits).rev().step_by(8);
        if self.query.kind == QueryKind::Groups {
            return sizes
                .filter_map(|bits| lay_out_groups_in(bits, &self.query, context).ok())
                .chain(self.usual_layout().ok())
                .collect();
        }
        let layouts = sizes.filter_map(|page_bits| {
            lay_out(&self.query.aggregates, LayoutContext { page_bits, ..context }).ok()
        });
        layouts
            .flat_map(|layout| {
                (1..=PAGES).map_while(move |copies| layout.repeated(copies, context))
            })
            .collect()
    }

    /// How far the widest interval should reach from its answer, as a share of that.
    fn reach(&self, layout: &Layout) -> f64 {
        let projection = &self.query.projection;
        let found = |index: usize| {
            self.pilot.as_ref().and_then(|pilot| Some((&pilot.layout, pilot.reaches[index]?)))
        };
        let columns = projection
            .columns
            .iter()
            .enumerate()
            .map(|(index, column)| self.reach_of(column, layout, found(index)));
        // What only HAVING or ORDER BY uses has no interval to show, and is held to its own size if that is known.
        let tested = projection.tests().flat_map(|test| projection.aggregates_in(test));
        let exactness = self.tolerance().filter(|&share| share > 0.0).map(|_| 0.0);
        let tested = tested
            .map(|index| self.reach_of(&OutputExpr::Aggregate(index), layout, None).or(exactness));
        columns.chain(tested).map(|reach| reach.unwrap_or(f64::INFINITY)).fold(0.0, f64::max)
    }

    /// The same for one column, if that can be told: by what a pilot `found` in another layout, or
    /// without.
    fn reach_of(
        &self,
        column: &OutputExpr,
        layout: &Layout,
        found: Option<(&Layout, f64)>,
    ) -> Option<f64> {
        let (motes, aggregates) = (self.catalog.motes, self.query.projection.aggregates_in(column));
        if aggregates.iter().all(|&index| layout.is_exact(index, motes)) {
            return Some(0.0);
        }
        if let OutputExpr::Aggregate(index) = *column
            && self.query.aggregates[index].properties().has_known_error
        {
            return Some(MARGIN * Z_95 * layout.roughness(index, motes));
        }
        let (piloted, reach) = found?;
        let ratios = aggregates
            .iter()
            .map(|&index| layout.roughness(index, motes) / piloted.roughness(index, motes));
        Some(PILOT_MARGIN * reach * ratios.fold(0.0, f64::max))
            .filter(|reach| reach.is_finite() && *reach > 0.0)
    }
}

impl Answer {
    /// Half its interval, as a share of it, if it is an estimate of one number.
    pub fn reach(&self) -> Option<f64> {
        let estimate = Quantity::of(self).filter(|_| self.bounds.is_some())?.estimate();
        Some((estimate.high - estimate.low) / 2.0 / estimate.value.abs())
            .filter(|reach| !reach.is_nan())
    }
}

/// To two digits, rounded up.
fn percent(share: f64) -> String {
    if share == 0.0 {
        return "0%".into();
    }
    let decimals = (1.0 - (100.0 * share).log10().floor()).max(0.0);
    let scale = 10f64.powf(decimals);
    format!("{}%", (100.0 * share * scale - 1e-9).ceil() / scale)
}
