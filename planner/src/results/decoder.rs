//! From the roots' reports to an epoch's rows.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use motesql_runtime::baseline::{Pieces, Routing, Rows};
use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Epoch, Grouping, NodeId, Page, Part};
use motesql_synopsis::AnySynopsis;

use super::coverage::Heard;
use super::pooling::{pooled, within_extremes};
use super::projector::{Group, Groups, Projector};
use crate::layout::GroupContents;
use crate::logical::QueryKind;
use crate::synopses::{DecodedPage, DecodedSynopsis, Requirement};
use crate::{AbsentMotes, Coverage, EpochReports, EpochTime, Observation, QueryPlan, ResultRow};

/// Reads the epochs of one running query, in their order.
#[derive(Debug)]
pub struct ResultDecoder {
    seed: u32,
    projector: Projector,
}

/// What an epoch has brought.
#[derive(Clone, Debug, Default)]
pub struct DecodedEpoch {
    /// The rows to show.
    pub rows: Vec<ResultRow>,
    /// What an alert has in their place: every row that was heard, whether or not it passes.
    pub observations: Vec<Observation>,
    /// How many motes those stand for, if the plan can tell.
    pub coverage: Option<Coverage>,
    /// Which motes they lack, if that is known too.
    pub absent: Option<Arc<AbsentMotes>>,
    /// The motes that are in any answer, in order, if the plan tells of every mote whether it is.
    pub heard: Option<Vec<NodeId>>,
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
    /// A decoder for a plan that was [encoded](QueryPlan::encode) with `seed`.
    pub fn new(seed: u32) -> Self {
        Self { seed, projector: Projector::default() }
    }

    /// Takes the next epoch's reports, on a network that has no wall clock.
    pub fn read(&mut self, plan: &QueryPlan, reports: &EpochReports) -> DecodedEpoch {
        self.read_at(plan, reports, &plan.time_of(reports.epoch))
    }

    /// The same on any network, given that epoch's `time`.
    pub fn read_at(
        &mut self,
        plan: &QueryPlan,
        reports: &EpochReports,
        time: &EpochTime,
    ) -> DecodedEpoch {
        let (assembled, groups) = (plan.assemble(reports), plan.groups(reports, time));
        let heard = plan.heard(reports, assembled.as_ref(), self.seed);
        let heard_ids = heard.as_ref().and_then(|heard| plan.ids_of(heard));
        let (coverage, absent) = plan.coverage(heard);
        let mut outcome = DecodedEpoch {
            is_idle: plan.is_idle(reports),
            coverage,
            absent: absent.map(Arc::new),
            ..DecodedEpoch::default()
        };
        if let Some(Assembled { grouping, state, has_gap, .. }) = &assembled {
            outcome.cut_at = grouping
                .groups(state)
                .last()
                .map(|(key, _)| key)
                .filter(|_| grouping.has_overflowed(state) && !plan.layout.keeps_first_rows());
            outcome.has_gap = *has_gap;
        }
        outcome.heard = heard_ids.filter(|_| outcome.cut_at.is_none());
        if plan.alert().is_some() {
            let rows = self.projector.tested_rows(&plan.query, time, groups.as_ref());
            let observation = |(row, passes): (ResultRow, _)| Observation {
                subject: plan.subject(row.key.clone()),
                passes,
                row,
            };
            return DecodedEpoch { observations: rows.map(observation).collect(), ..outcome };
        }
        let rows = self.projector.rows(&plan.query, time, groups.as_ref());
        // Only a total has a row when no mote has one.
        let is_active = !outcome.is_idle || plan.query.kind != QueryKind::Total;
        outcome.rows = rows
            .into_iter()
            .filter(|&(_, is_shown)| is_shown && is_active)
            .map(|(row, _)| row)
            .collect();
        if groups.is_none() && plan.has_row_each_epoch() {
            outcome.rows.push(ResultRow::without_answers(&plan.query, time, &Group::default()));
        }
        outcome
    }
}

impl QueryPlan {
    /// Room for the root's reports of `epoch`.
    pub fn empty_reports(&self, epoch: Epoch) -> EpochReports {
        let pieces = self.inputs.config.method.is_baseline().then(Pieces::default);
        let pages = self.layout.grouped.is_none().then_some(self.pages.len());
        EpochReports { epoch, pages, pieces, shares: BTreeMap::new() }
    }

    /// Whether the reports of several roots can be fused.
    pub fn takes_several_roots(&self) -> bool {
        self.inputs.config.method.takes_several_roots()
    }

    /// Whether it gives just one row in every epoch, which is all NULL if the root gave no answer.
    pub fn has_row_each_epoch(&self) -> bool {
        let projection = &self.query.projection;
        self.query.kind == QueryKind::Total
            && self.query.alert.is_none()
            && projection.having.is_none()
            && projection.limit.is_none_or(|limit| limit.count > 0 && limit.offset == 0)
            && self.query.effects.has_row.is_none()
            && projection.slides.iter().all(|&slide| slide == 1)
    }

    /// The groups of an epoch by their keys, or `None` if the root gave no answer. An aggregate whose
    /// page is missing or malformed is NULL.
    pub(crate) fn groups(&self, reports: &EpochReports, time: &EpochTime) -> Option<Groups> {
        let Some(grouped) = &self.layout.grouped else {
            let pages: Vec<_> =
                (0..self.pages.len()).map(|page| self.decode_page(page, reports)).collect();
            let aggregates = pooled(&self.layout, &pages);
            return pages.iter().any(Option::is_some).then(|| {
                Groups::new(vec![Group { key: Vec::new(), keys: Vec::new(), aggregates }])
            });
        };
        let Assembled { grouping, state, .. } = self.assemble(reports)?;
        let (query, epoch, all) = (&self.query, reports.epoch, grouping.groups(&state));
        Some(match &grouped.contents {
            GroupContents::Rows(format) => {
                let rows = all.flat_map(|(key, state)| format.rows(key, state, epoch));
                Groups::of_motes(query, time, &mut Vec::from_iter(rows), &|of, values| {
                    of.of_all(values, epoch)
                })
            }
            GroupContents::Groups(digits) => {
                let group = |(key, state): (u32, _)| {
                    let (keys, decoded) =
                        (digits.split(key.into()), self.decode_state(1, state, epoch));
                    let aggregates = self
                        .layout
                        .columns
                        .iter()
                        .map(|column| column.formula.answer(&decoded, &column.aggregate))
                        .collect();
                    let aggregates = within_extremes(&self.layout.columns, aggregates);
                    Group { key: keys.clone(), keys, aggregates }
                };
                Groups::new(all.map(group).collect())
            }
        })
    }

    /// The synopses of a page that stands once.
    pub(crate) fn decode_page(
        &self,
        number: usize,
        reports: &EpochReports,
    ) -> Option<DecodedPage<'_>> {
        if self.layout.grouped.is_some() {
            let Assembled { grouping, state, .. } =
                self.assemble(reports).filter(|all| all.has_head)?;
            return Some(self.decode_state(0, grouping.head(&state), reports.epoch));
        }
        let (page, mut payloads) = (Page::new(&self.pages[number]), reports.payloads(number));
        if self.inputs.config.method.routing != Routing::List {
            let mut states = payloads.filter_map(|payload| read(page, payload));
            let mut state = states.next()?;
            states.for_each(|other| page.fuse(&mut state, &other));
            return Some(self.decode_state(number, &state, reports.epoch));
        }
        let synopses =
            listed_values(page, payloads.next()?)?.into_iter().map(DecodedSynopsis::Values);
        let parts = self.layout.pages[number].iter().zip(synopses).collect();
        Some(DecodedPage { parts, deployed: self.motes.count, epoch: reports.epoch })
    }

    fn decode_state(&self, page: usize, state: &[u32], epoch: Epoch) -> DecodedPage<'_> {
        let synopses = Page::new(&self.pages[page])
            .parts()
            .map(|(_, words)| DecodedSynopsis::State(state[words].to_vec()));
        DecodedPage {
            parts: self.layout.pages[page].iter().zip(synopses).collect(),
            deployed: self.motes.count,
            epoch,
        }
    }

    fn assemble(&self, reports: &EpochReports) -> Option<Assembled<'_>> {
        if reports.pages.is_some() || reports.shares.is_empty() {
            return None;
        }
        let grouping = Grouping::new(Page::new(&self.pages[0]), Page::new(&self.pages[1]));
        let (mut state, mut scratch) = (vec![0; self.layout.words()], [0; STATE_WORDS]);
        let (mut has_head, mut has_gap) = (false, !reports.is_complete());
        for frames in reports.shares.values() {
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

    /// What the reports tell of the motes, by their rows or else by their pages.
    fn heard(
        &self,
        reports: &EpochReports,
        assembled: Option<&Assembled<'_>>,
        seed: u32,
    ) -> Option<Heard> {
        let Some((format, Assembled { grouping, state, .. })) =
            self.layout.row_format().zip(assembled)
        else {
            return self.heard_in_pages(reports, seed);
        };
        let ids =
            grouping.groups(state).flat_map(|(key, state)| format.ids(key, state, reports.epoch));
        let ids = BTreeSet::from_iter(ids.map(|id| id as u32));
        let sampled = (!format.names_motes).then(|| self.heard_in_pages(reports, seed)).flatten();
        match sampled {
            Some(Heard::About(count)) => Some(Heard::About(count.max(ids.len() as u32))),
            None if format.names_motes || self.query.filter.is_none() && format.order.is_none() => {
                Some(Heard::Ids { in_all: ids.clone(), in_any: ids })
            }
            sampled => sampled,
        }
    }

    fn is_idle(&self, reports: &EpochReports) -> bool {
        let Some(has_row) = self.query.effects.has_row.clone().map(Requirement::AnyNonNull) else {
            return false;
        };
        let page = self
            .layout
            .pages
            .iter()
            .position(|page| page.iter().any(|choice| choice.requirement == has_row));
        let decoded = page.and_then(|page| self.decode_page(page, reports));
        decoded.is_some_and(|decoded| matches!(decoded.part(&has_row), (_, DecodedSynopsis::State(state)) if state[0] == 0))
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
