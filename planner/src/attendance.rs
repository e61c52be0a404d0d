//! How many of the deployed motes are in each answer, as far as a station can tell.
//!
//! Each epoch calls the roll of a few motes drawn at random. That says little by itself, so recent
//! epochs are pooled: more of them while nearly all motes answer, and fewer when many are missing.

use std::collections::VecDeque;

use motesql_runtime::Plan;
use motesql_synopsis::{AnySynopsis, PresenceSample};

use crate::answer::{Evidence, Finding};
use crate::need::{Choice, Need};
use crate::scalar::Scalar;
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

/// The latest roll calls of a running query.
#[derive(Debug)]
pub struct CoverageEstimator {
    seed: u32,
    /// How many motes were called and how many of those were absent, the latest first.
    rolls: VecDeque<(u32, u32)>,
}

impl CoverageEstimator {
    /// For a plan that was [encoded](QueryPlan::encode) with `seed`.
    pub fn new(seed: u32) -> Self {
        Self { seed, rolls: VecDeque::new() }
    }

    /// Takes each epoch's reports in turn. `None` if the plan has no way to tell.
    pub fn note(&mut self, plan: &QueryPlan, inbox: &EpochReports) -> Option<Coverage> {
        let need = plan.layout.turnout.as_ref()?;
        let pages = plan.layout.pages.iter().enumerate();
        let parts = pages.flat_map(|(page, parts)| parts.iter().map(move |choice| (page, choice)));
        let (index, (page, choice)) =
            parts.enumerate().find(|(_, (_, part))| part.need == *need)?;
        let evidence = plan.evidence(page, inbox);
        let deployed = (!plan.listed.is_empty()).then_some(plan.motes.count);
        let AnySynopsis::PresenceSample(roll) = choice.synopsis else {
            let count = evidence.map(|some| some.total(&Need::Count(Scalar::one())).value as u32);
            return Some(Coverage { heard: count, is_exact: true, deployed });
        };
        let is_exact = choice.is_exact(plan.motes);
        let heard = evidence.and_then(|evidence| {
            let (_, Finding::State(state)) = evidence.finding(need) else { return None };
            let salt = (0..=index).zip(Plan::salts(self.seed, inbox.epoch)).last()?.1;
            let called = called(roll, salt, plan);
            let absent = called.iter().filter(|&&ticket| !roll.has_answered(state, ticket)).count();
            self.rolls.truncate(if is_exact { 0 } else { MOST_EPOCHS - 1 });
            self.rolls.push_front((called.len() as u32, absent as u32));
            let estimate = self.share()? * f64::from(plan.motes.count);
            let [least, most] = limits(&evidence, plan);
            Some(if is_exact { estimate } else { estimate.min(most).max(least) }.round() as u32)
        });
        Some(Coverage { heard, is_exact, deployed })
    }

    fn share(&self) -> Option<f64> {
        let (mut called, mut absent) = (0, 0);
        for roll in &self.rolls {
            (called, absent) = (called + roll.0, absent + roll.1);
            if absent >= ENOUGH_ABSENCES {
                break;
            }
        }
        (called > 0).then(|| 1.0 - f64::from(absent) / f64::from(called))
    }
}

/// What the counts beside the roll call say of the motes heard. Few motes leave a roll nearly empty.
fn limits(evidence: &Evidence<'_>, plan: &QueryPlan) -> [f64; 2] {
    let (mut least, mut most) = (1f64, f64::from(plan.motes.count));
    for (Choice { need, .. }, _) in &evidence.parts {
        let (Need::Count(value) | Need::QuantizedSample(value, _)) = need else { continue };
        let (count, gaps) = (evidence.total(need), Need::Few(value.tally_of_gaps()));
        let has_gaps = evidence.parts.iter().any(|(other, _)| other.need == gaps);
        let count = if has_gaps { count.plus(1.0, evidence.total(&gaps)) } else { count };
        least = least.max(count.low.min(most));
        if plan.query.filter.is_none() && (has_gaps || !value.domain.nullable) {
            most = most.min(count.high);
        }
    }
    [least, most]
}

/// The tickets on the roll that just one mote has drawn.
fn called(roll: PresenceSample, salt: u64, plan: &QueryPlan) -> Vec<u32> {
    let all = 0..u32::from(roll.calls);
    if roll.tickets.first_id.is_some() && roll.tickets.count == plan.motes.count {
        return all.collect();
    }
    let numbers = plan.listed.iter().map(|&id| plan.numbering.id_map().number_of(id));
    let mut drawn: Vec<u32> =
        numbers.filter_map(|number| roll.tickets.draw(number.0, salt)).collect();
    drawn.retain(|ticket| all.contains(ticket));
    all.filter(|ticket| drawn.iter().filter(|other| *other == ticket).count() == 1).collect()
}
