//! How many of the deployed motes are in each answer, as far as a station can tell.
//!
//! Each epoch's presence sample says which of a few random motes were heard. That says little by
//! itself, so recent epochs are pooled: more of them while nearly all motes answer, and fewer when
//! many are missing.

use std::collections::VecDeque;

use motesql_runtime::Plan;
use motesql_synopsis::{AnySynopsis, PresenceSample};

use crate::expr::Scalar;
use crate::synopses::{DecodedPage, DecodedSynopsis, Requirement, SynopsisChoice};
use crate::{EpochReports, QueryPlan};

/// The most epochs that are pooled.
const MOST_EPOCHS: usize = 8;

/// So many absences give their share to within a quarter, and older epochs are then left out.
const ENOUGH_ABSENCES: u32 = 16;

/// The motes whose rows an answer stands for, whether or not they passed its WHERE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coverage {
    /// Their number, or the estimate of it; `None` if the root gave no report.
    pub heard: Option<u32>,
    /// Whether that is always exact.
    pub is_exact: bool,
    /// All motes, if they are listed.
    pub deployed: Option<u32>,
}

/// The latest presence samples of a running query.
#[derive(Debug)]
pub struct CoverageEstimator {
    seed: u32,
    /// How many motes were sampled and how many of those were absent, the latest first.
    samples: VecDeque<(u32, u32)>,
}

impl CoverageEstimator {
    /// An estimator for a plan that was [encoded](QueryPlan::encode) with `seed`.
    pub fn new(seed: u32) -> Self {
        Self { seed, samples: VecDeque::new() }
    }

    /// Takes each epoch's reports in turn. `None` if the plan has no way to tell.
    pub fn note(&mut self, plan: &QueryPlan, reports: &EpochReports) -> Option<Coverage> {
        let requirement = plan.layout.coverage.as_ref()?;
        let pages = plan.layout.pages.iter().enumerate();
        let parts = pages.flat_map(|(page, parts)| parts.iter().map(move |choice| (page, choice)));
        let (index, (page, choice)) =
            parts.enumerate().find(|(_, (_, part))| part.requirement == *requirement)?;
        let decoded = plan.decode_page(page, reports);
        let deployed = (!plan.listed.is_empty()).then_some(plan.motes.count);
        let AnySynopsis::PresenceSample(sample) = choice.synopsis else {
            let count =
                decoded.map(|some| some.total(&Requirement::Count(Scalar::one())).value as u32);
            return Some(Coverage { heard: count, is_exact: true, deployed });
        };
        let is_exact = choice.model().is_exact(plan.motes);
        let heard = decoded.and_then(|decoded| {
            let (_, DecodedSynopsis::State(state)) = decoded.part(requirement) else { return None };
            let salt = (0..=index).zip(Plan::salts(self.seed, reports.epoch)).last()?.1;
            let sampled = sampled(sample, salt, plan);
            let absent =
                sampled.iter().filter(|&&priority| !sample.was_heard(state, priority)).count();
            self.samples.truncate(if is_exact { 0 } else { MOST_EPOCHS - 1 });
            self.samples.push_front((sampled.len() as u32, absent as u32));
            let estimate = self.share()? * f64::from(plan.motes.count);
            let [least, most] = limits(&decoded, plan);
            Some(if is_exact { estimate } else { estimate.min(most).max(least) }.round() as u32)
        });
        Some(Coverage { heard, is_exact, deployed })
    }

    fn share(&self) -> Option<f64> {
        let (mut sampled, mut absent) = (0, 0);
        for sample in &self.samples {
            (sampled, absent) = (sampled + sample.0, absent + sample.1);
            if absent >= ENOUGH_ABSENCES {
                break;
            }
        }
        (sampled > 0).then(|| 1.0 - f64::from(absent) / f64::from(sampled))
    }
}

/// What the counts beside the presence sample say of the motes heard. Few motes leave that nearly
/// empty.
fn limits(decoded: &DecodedPage<'_>, plan: &QueryPlan) -> [f64; 2] {
    let (mut least, mut most) = (1f64, f64::from(plan.motes.count));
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
        if plan.query.filter.is_none() && (has_gaps || !value.domain.nullable) {
            most = most.min(count.high);
        }
    }
    [least, most]
}

/// The sampled priorities that just one mote has drawn.
fn sampled(sample: PresenceSample, salt: u64, plan: &QueryPlan) -> Vec<u32> {
    let all = 0..u32::from(sample.size);
    if sample.priorities.first_id.is_some() && sample.priorities.count == plan.motes.count {
        return all.collect();
    }
    let numbers = plan.listed.iter().map(|&id| plan.id_map.borrowed().number_of(id));
    let mut drawn: Vec<u32> =
        numbers.filter_map(|number| sample.priorities.draw(number.0, salt)).collect();
    drawn.retain(|priority| all.contains(priority));
    all.filter(|priority| drawn.iter().filter(|other| *other == priority).count() == 1).collect()
}
