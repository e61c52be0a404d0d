//! Which motes are in an epoch's answers, or how many, as far as a station can tell.

use std::collections::BTreeSet;
use std::sync::Arc;

use motesql_query::MoteNames;
use motesql_runtime::{NodeId, Plan};
use motesql_synopsis::{AnySynopsis, PresenceSample};

use crate::synopses::{DecodedPage, DecodedSynopsis, Requirement, SynopsisChoice};
use crate::{EpochReports, QueryPlan};

/// The motes whose rows an epoch's answers stand for, whether or not they passed its WHERE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coverage {
    /// Their number, or the estimate of it; `None` if the root gave no report.
    pub heard: Option<u32>,
    /// Whether that is exact.
    pub is_exact: bool,
    /// All motes, if they are listed.
    pub deployed: Option<u32>,
}

/// The listed motes that are not in all of an epoch's answers.
#[derive(Debug)]
pub struct AbsentMotes {
    /// In order.
    pub missing: Vec<NodeId>,
    /// Those of them that are in some columns all the same, since one of their frames got through.
    pub partly_heard: Vec<NodeId>,
    /// What users call them.
    pub names: Arc<MoteNames>,
}

/// What an epoch's reports tell of its motes.
pub(super) enum Heard {
    /// The motes in all answers and those in any, by the numbers that the plan has for them.
    Ids {
        in_all: BTreeSet<u32>,
        in_any: BTreeSet<u32>,
    },
    About(u32),
}

/// What one page tells of them.
enum PageHeard {
    Ids(BTreeSet<u32>),
    About(f64),
}

impl QueryPlan {
    /// The coverage of an epoch, if the plan has a way to tell; and who is absent, if that is known.
    pub(super) fn coverage(&self, heard: Option<Heard>) -> (Option<Coverage>, Option<AbsentMotes>) {
        let deployed = (!self.listed.is_empty()).then_some(self.motes.count);
        let coverage = |heard, is_exact| Some(Coverage { heard, is_exact, deployed });
        let (in_all, in_any) = match heard {
            Some(Heard::Ids { in_all, in_any }) => (in_all, in_any),
            Some(Heard::About(count)) => return (coverage(Some(count), false), None),
            None => {
                let has_presence =
                    self.layout.pages.iter().flatten().any(|choice| self.tells_of_motes(choice));
                let is_exact = self.layout.names_motes(self.motes);
                return (coverage(None, is_exact).filter(|_| has_presence || is_exact), None);
            }
        };
        let is_in = |set: &BTreeSet<u32>, id| set.contains(&self.id_map.borrowed().number_of(id).0);
        let mut missing =
            Vec::from_iter(self.listed.iter().copied().filter(|&id| !is_in(&in_all, id)));
        missing.sort_unstable();
        let partly_heard = missing.iter().copied().filter(|&id| is_in(&in_any, id)).collect();
        let absent = AbsentMotes { missing, partly_heard, names: self.mote_names.clone() };
        (coverage(Some(in_all.len() as u32), true), deployed.map(|_| absent))
    }

    /// The motes that are in any answer, in order, if `heard` names them.
    pub(super) fn ids_of(&self, heard: &Heard) -> Option<Vec<NodeId>> {
        let Heard::Ids { in_any, .. } = heard else { return None };
        if self.listed.is_empty() {
            return Some(in_any.iter().copied().map(NodeId).collect());
        }
        let is_in = |id: &NodeId| in_any.contains(&self.id_map.borrowed().number_of(*id).0);
        let mut ids = Vec::from_iter(self.listed.iter().copied().filter(is_in));
        ids.sort_unstable();
        Some(ids)
    }

    /// What the pages of an epoch tell, for a plan that was [encoded](Self::encode) with `seed`.
    pub(super) fn heard_in_pages(&self, reports: &EpochReports, seed: u32) -> Option<Heard> {
        let pages = if self.is_grouped() { 1 } else { self.pages.len() };
        let mut salts = Plan::salts(seed, reports.epoch);
        let told = Vec::from_iter((0..pages).map(|page| {
            let salts = Vec::from_iter(salts.by_ref().take(self.layout.pages[page].len()));
            self.heard_in(&self.decode_page(page, reports)?, &salts)
        }));
        let sets = told.iter().flatten().filter_map(|page| match page {
            PageHeard::Ids(ids) => Some(ids),
            PageHeard::About(_) => None,
        });
        if self.layout.names_motes(self.motes) {
            let in_all = sets.clone().cloned().reduce(|all, more| &all & &more)?;
            return Some(Heard::Ids { in_all, in_any: sets.flatten().copied().collect() });
        }
        // The copies of a page are averaged, as its answers are.
        let originals = pages / self.layout.copies;
        let mean_of_copies = |first: usize| {
            let counts = told[first..].iter().step_by(originals).flatten().map(PageHeard::count);
            let (sum, copies) =
                counts.fold((0.0, 0.0), |(sum, copies), count| (sum + count, copies + 1.0));
            (copies > 0.0).then(|| sum / copies)
        };
        let least = (0..originals).filter_map(mean_of_copies).reduce(f64::min)?;
        Some(Heard::About(least.round() as u32))
    }

    fn tells_of_motes(&self, choice: &SynopsisChoice) -> bool {
        choice.requirement.is_presence()
            || self.layout.counts_motes
                && choice.requirement == Requirement::count_of_rows()
                && choice.model().is_exact(self.motes)
    }

    /// What `page` tells, whose parts have these `salts`.
    fn heard_in(&self, page: &DecodedPage<'_>, salts: &[u64]) -> Option<PageHeard> {
        let mut ids = None::<BTreeSet<u32>>;
        for ((choice, decoded), &salt) in page.parts.iter().zip(salts) {
            let DecodedSynopsis::State(state) = decoded else { continue };
            match choice.synopsis {
                _ if !self.tells_of_motes(choice) => {}
                AnySynopsis::IdBitmap(bitmap) => {
                    ids.get_or_insert_default().extend(bitmap.motes(state))
                }
                AnySynopsis::PresenceSample(sample) if choice.model().is_exact(self.motes) => {
                    ids.get_or_insert_default().extend(sample.motes(state, salt));
                }
                AnySynopsis::PresenceSample(sample) => {
                    let sampled = self.sampled(sample, salt);
                    let heard =
                        sampled.iter().filter(|&&priority| sample.was_heard(state, priority));
                    // With nobody in the sample, only the counts beside it are left to go by.
                    let share = heard.count() as f64 / sampled.len() as f64;
                    let [least, most] = self.limits(page);
                    let estimate = share * f64::from(self.motes.count);
                    return Some(PageHeard::About(estimate.min(most).max(least)));
                }
                _ => {}
            }
        }
        ids.map(PageHeard::Ids)
    }

    /// What the counts beside the presence sample say of the motes heard. Few motes leave that nearly
    /// empty.
    fn limits(&self, decoded: &DecodedPage<'_>) -> [f64; 2] {
        let (mut least, mut most) = (1f64, f64::from(self.motes.count));
        for (SynopsisChoice { requirement, .. }, _) in &decoded.parts {
            let (Requirement::Count(value) | Requirement::QuantizedSample(value, _)) = requirement
            else {
                continue;
            };
            let (count, gaps) =
                (decoded.total(requirement), Requirement::SmallCount(value.tally_of_gaps()));
            let has_gaps = decoded.parts.iter().any(|(other, _)| other.requirement == gaps);
            let count = if has_gaps { count.plus(1.0, decoded.total(&gaps)) } else { count };
            least = least.max(count.low.min(most));
            if self.query.filter.is_none() && (has_gaps || !value.domain.nullable) {
                most = most.min(count.high);
            }
        }
        [least, most]
    }

    /// The sampled priorities that just one mote has drawn.
    fn sampled(&self, sample: PresenceSample, salt: u64) -> Vec<u32> {
        let all = 0..u32::from(sample.size);
        if sample.priorities.first_id.is_some() && sample.priorities.count == self.motes.count {
            return all.collect();
        }
        let numbers = self.listed.iter().map(|&id| self.id_map.borrowed().number_of(id));
        let mut drawn: Vec<u32> =
            numbers.filter_map(|number| sample.priorities.draw(number.0, salt)).collect();
        drawn.retain(|priority| all.contains(priority));
        all.filter(|priority| drawn.iter().filter(|other| *other == priority).count() == 1)
            .collect()
    }
}

impl PageHeard {
    fn count(&self) -> f64 {
        match self {
            Self::Ids(ids) => ids.len() as f64,
            Self::About(count) => *count,
        }
    }
}
