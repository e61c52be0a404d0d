//! From the roots' reports to an epoch's rows.

use std::collections::BTreeMap;
use std::ops::Range;

use motesql_runtime::baseline::{Pieces, Routing, Rows};
use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Epoch, Grouping, Page, Part};
use motesql_synopsis::AnySynopsis;

use crate::answer::{Evidence, Finding};
use crate::compile::Form;
use crate::keyed::Contents;
use crate::need::Need;
use crate::packing::Column;
use crate::result::{Group, Quantity, Tabulator};
use crate::{Answer, Coverage, CoverageEstimator, EpochReports, QueryPlan, ResultRow};

/// Reads the epochs of one running query, in their order.
#[derive(Debug)]
pub struct ResultDecoder {
    attendance: CoverageEstimator,
    tabulator: Tabulator,
}

/// What an epoch has brought.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The rows to show.
    pub rows: Vec<ResultRow>,
    /// How many motes those stand for, if the plan can tell.
    pub turnout: Option<Coverage>,
    /// If motes had no room for some rows or groups, the greatest key of those that they kept.
    pub cut_at: Option<u32>,
    /// Whether some of the root's frames of rows or groups did not arrive.
    pub has_gap: bool,
    /// Whether the root said that no mote has a row: its event has not fired, or its buffer has ended.
    pub is_idle: bool,
}

/// The state that the roots' frames of groups add up to.
struct Assembled<'a> {
    grouping: Grouping<'a>,
    state: Vec<u32>,
    has_head: bool,
    has_gap: bool,
}

impl ResultDecoder {
    /// For a plan that was [encoded](QueryPlan::encode) with `seed`.
    pub fn new(seed: u32) -> Self {
        Self { attendance: CoverageEstimator::new(seed), tabulator: Tabulator::default() }
    }

    /// Takes the next epoch's reports.
    pub fn read(&mut self, plan: &QueryPlan, inbox: &EpochReports) -> Outcome {
        let (assembled, groups) = (plan.assemble(inbox), plan.groups(inbox));
        let mut outcome = Outcome {
            is_idle: plan.is_idle(inbox),
            turnout: self.attendance.note(plan, inbox),
            ..Outcome::default()
        };
        if let Some(Assembled { grouping, state, has_gap, .. }) = &assembled {
            outcome.cut_at = grouping
                .groups(state)
                .last()
                .map(|(key, _)| key)
                .filter(|_| grouping.has_overflowed(state));
            outcome.has_gap = *has_gap;
        }
        if let Some(rows) = plan.row_count(assembled.as_ref(), inbox.epoch) {
            let deployed = (!plan.listed.is_empty()).then_some(plan.motes.count);
            let counted = plan.query.filter.is_none().then_some(Coverage {
                heard: Some(rows),
                is_exact: true,
                deployed,
            });
            let called = outcome.turnout.map(|called| Coverage {
                heard: called.heard.map(|heard| heard.max(rows)),
                ..called
            });
            outcome.turnout = called.or(counted);
        }
        let rows = self.tabulator.rows(&plan.query, inbox.epoch, groups.as_deref());
        // Only a total has a row when no mote has one.
        let is_active = !outcome.is_idle || plan.query.form != Form::Total;
        outcome.rows = rows
            .into_iter()
            .filter(|&(_, is_shown)| is_shown && is_active)
            .map(|(row, _)| row)
            .collect();
        if groups.is_none() && plan.has_row_each_epoch() {
            outcome
                .rows
                .push(ResultRow { key: Vec::new(), answers: vec![None; plan.names().len()] });
        }
        outcome
    }
}

impl QueryPlan {
    /// Room for the root's reports of `epoch`.
    pub fn inbox(&self, epoch: Epoch) -> EpochReports {
        let pieces = self.demand.settings.method.is_baseline().then(Pieces::default);
        let pages = self.layout.keyed.is_none().then_some(self.pages.len());
        EpochReports { epoch, pages, pieces, shares: BTreeMap::new() }
    }

    /// Whether the reports of several roots can be fused.
    pub fn takes_several_roots(&self) -> bool {
        self.demand.settings.method.takes_several_roots()
    }

    /// Whether it gives just one row in every epoch, which is all NULL if the root gave no answer.
    pub fn has_row_each_epoch(&self) -> bool {
        let recipe = &self.query.recipe;
        self.query.form == Form::Total
            && recipe.having.is_none()
            && self.query.duties.pulse.is_none()
            && recipe.slides.iter().all(|&slide| slide == 1)
    }

    /// The groups of an epoch by their keys, or `None` if the root gave no answer. An aggregate whose
    /// page is missing or malformed is NULL.
    pub(crate) fn groups(&self, inbox: &EpochReports) -> Option<Vec<Group>> {
        let Some(keyed) = &self.layout.keyed else {
            let pages: Vec<_> =
                (0..self.pages.len()).map(|page| self.evidence(page, inbox)).collect();
            let aggregates =
                self.layout.columns.iter().map(|column| self.pooled(column, &pages)).collect();
            return pages
                .iter()
                .any(Option::is_some)
                .then(|| vec![Group { key: Vec::new(), keys: Vec::new(), aggregates }]);
        };
        let Assembled { grouping, state, .. } = self.assemble(inbox)?;
        let (query, epoch, all) = (&self.query, inbox.epoch, grouping.groups(&state));
        Some(match &keyed.contents {
            Contents::Rows(table) => {
                let rows = all.flat_map(|(key, state)| table.rows(key, state, epoch));
                Group::of_motes(query, &table.values, rows, |index, values| {
                    query.aggregates[index].of_all(values, epoch)
                })
            }
            Contents::Groups(digits) => {
                let group = |(key, state): (u32, _)| {
                    let (keys, evidence) =
                        (digits.split(key.into()), self.evidence_in(1, state, epoch));
                    let aggregates =
                        self.layout.columns.iter().map(|column| evidence.answer(column)).collect();
                    Group { key: keys.clone(), keys, aggregates }
                };
                all.map(group).collect()
            }
        })
    }

    /// The synopses of a page that stands once.
    pub(crate) fn evidence(&self, number: usize, inbox: &EpochReports) -> Option<Evidence<'_>> {
        if self.layout.keyed.is_some() {
            let Assembled { grouping, state, .. } =
                self.assemble(inbox).filter(|all| all.has_head)?;
            return Some(self.evidence_in(0, grouping.head(&state), inbox.epoch));
        }
        let (page, mut payloads) = (Page::new(&self.pages[number]), inbox.payloads(number));
        if self.demand.settings.method.routing != Routing::List {
            let mut states = payloads.filter_map(|payload| read(page, payload));
            let mut state = states.next()?;
            states.for_each(|other| page.fuse(&mut state, &other));
            return Some(self.evidence_in(number, &state, inbox.epoch));
        }
        let findings = listed_values(page, payloads.next()?)?.into_iter().map(Finding::Values);
        let parts = self.layout.pages[number].iter().zip(findings).collect();
        Some(Evidence { parts, population: self.motes.count, epoch: inbox.epoch })
    }

    fn evidence_in(&self, page: usize, state: &[u32], epoch: Epoch) -> Evidence<'_> {
        let findings = Page::new(&self.pages[page])
            .parts()
            .map(|(_, words)| Finding::State(state[words].to_vec()));
        Evidence {
            parts: self.layout.pages[page].iter().zip(findings).collect(),
            population: self.motes.count,
            epoch,
        }
    }

    /// The mean of the answers from each copy of the column's page.
    fn pooled(&self, column: &Column, pages: &[Option<Evidence<'_>>]) -> Option<Answer> {
        let copies =
            pages[column.page..].iter().step_by(pages.len() / self.layout.copies).flatten();
        let answers: Vec<_> = copies.filter_map(|evidence| evidence.answer(column)).collect();
        if answers.len() < 2 || !column.aggregate.gains_by_copies() || answers[0].bounds.is_none() {
            return answers.into_iter().next();
        }
        let weight = 1.0 / answers.len() as f64;
        Quantity::weighted_sum(
            answers.iter().filter_map(|answer| Some((weight, Quantity::of(answer)?))),
        )
        .map(Quantity::answer)
    }

    fn assemble(&self, inbox: &EpochReports) -> Option<Assembled<'_>> {
        if inbox.pages.is_some() || inbox.shares.is_empty() {
            return None;
        }
        let grouping = Grouping::new(Page::new(&self.pages[0]), Page::new(&self.pages[1]));
        let (mut state, mut scratch) = (vec![0; self.layout.words()], [0; STATE_WORDS]);
        let (mut has_head, mut has_gap) = (false, !inbox.is_complete());
        for frames in inbox.shares.values() {
            let mut next_key = 0;
            for (flags, payload) in frames {
                let keys = grouping
                    .fuse(payload, *flags, &mut state, &mut scratch)
                    .unwrap_or(u32::MAX..u32::MAX);
                (has_head, has_gap) =
                    (has_head || keys.start == 0, has_gap || keys.start > next_key);
                next_key = next_key.max(keys.end);
            }
        }
        Some(Assembled { grouping, state, has_head, has_gap })
    }

    /// The rows that have arrived, if the layout has rows.
    fn row_count(&self, assembled: Option<&Assembled<'_>>, epoch: Epoch) -> Option<u32> {
        let (Assembled { grouping, state, .. }, keyed) = (assembled?, self.layout.keyed.as_ref()?);
        let Contents::Rows(table) = &keyed.contents else { return None };
        Some(
            grouping
                .groups(state)
                .map(|(key, state)| table.rows(key, state, epoch).count() as u32)
                .sum(),
        )
    }

    fn is_idle(&self, inbox: &EpochReports) -> bool {
        let Some(pulse) = self.query.duties.pulse.clone().map(Need::Pulse) else { return false };
        let page = self
            .layout
            .pages
            .iter()
            .position(|page| page.iter().any(|choice| choice.need == pulse));
        let evidence = page.and_then(|page| self.evidence(page, inbox));
        evidence.is_some_and(|evidence| matches!(evidence.finding(&pulse), (_, Finding::State(state)) if state[0] == 0))
    }
}

fn read(page: Page<'_>, payload: &[u8]) -> Option<Vec<u32>> {
    let mut state = vec![0; page.words()];
    page.read(payload, &mut state, None).ok().map(|()| state)
}

/// The values of each part in a list's rows, each of which is one mote's `page`.
fn listed_values(page: Page<'_>, payload: &[u8]) -> Option<Vec<Vec<i64>>> {
    let mut rows = Rows::new(page.max_bits().div_ceil(8));
    rows.read(payload).ok()?;
    let states: Vec<_> = rows.iter().map(|(_, row)| read(page, row)).collect::<Option<_>>()?;
    let column = |(part, words): (Part, Range<usize>)| {
        let AnySynopsis::Extreme(field) = part.synopsis else { return None };
        Some(states.iter().filter_map(|state| field.value(&state[words.clone()])).collect())
    };
    page.parts().map(column).collect()
}
