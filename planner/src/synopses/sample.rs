//! The uniform sample: some of the values as they are, or all of them in a small network.

use motesql_synopsis::{AnySynopsis, Estimate, Sample, Synopsis};

use super::model::INSTRUCTIONS_TO_LOAD;
use super::{
    Purpose, Requirement, Statistic, SynopsisChoice, SynopsisModel, ValueSummary, frequencies,
};
use crate::catalog::Motes;
use crate::expr::Scalar;

/// A sample is worth another frame rather than being cut below this: a rank error of about 0.14.
const DECENT_SAMPLE: u8 = 12;
const LEAST_SAMPLE: u8 = 3;

/// A larger sample would take more than 60% of a mote's memory for synopses.
pub(crate) const LARGEST_SAMPLE: u8 = 128;

const INSTRUCTIONS_PER_VALUE: u32 = 430;

/// Meets `requirement` by a sample of up to `capacity` of the motes' `value`.
pub(crate) fn sample_of(
    requirement: &Requirement,
    value: &Scalar,
    capacity: u8,
    motes: Motes,
) -> SynopsisChoice {
    let capacity = motes.count.min(capacity.into()) as u8;
    let sample = Sample { capacity, ids: motes.ids, values: value.domain.span() };
    requirement.by(AnySynopsis::Sample(sample), value)
}

impl SynopsisModel for Sample {
    fn smallest(requirement: &Requirement, motes: Motes) -> Option<SynopsisChoice> {
        use Requirement::{AllValues, Count, Distinct, FixedSample, QuantizedSample, Values};
        match requirement {
            FixedSample(value, size) => Some(sample_of(requirement, value, *size, motes)),
            Count(value)
            | Distinct(value)
            | QuantizedSample(value, _)
            | Values(value)
            | AllValues(value) => {
                let holds_all = motes.count <= LARGEST_SAMPLE.into();
                holds_all.then(|| sample_of(requirement, value, LARGEST_SAMPLE, motes))
            }
            _ => None,
        }
    }

    fn approximate(requirement: &Requirement, bits: u32, motes: Motes) -> Option<SynopsisChoice> {
        let Requirement::Values(value) = requirement else { return None };
        let sizes = (1..=LARGEST_SAMPLE).rev();
        sizes
            .map(|size| sample_of(requirement, value, size, motes))
            .find(|choice| choice.fits(bits))
    }

    fn useful_bits(requirement: &Requirement, motes: Motes) -> Option<(u32, u32)> {
        let Requirement::Values(value) = requirement else { return None };
        let bits = |capacity| {
            let sample = sample_of(requirement, value, capacity, motes).synopsis;
            if sample.is_valid() { sample.max_bits() } else { u32::MAX }
        };
        Some((bits(LEAST_SAMPLE), bits(DECENT_SAMPLE)))
    }

    fn is_exact(&self, motes: Motes) -> bool {
        u32::from(self.capacity) >= motes.count
    }

    fn instructions(&self) -> u32 {
        INSTRUCTIONS_TO_LOAD + INSTRUCTIONS_PER_VALUE * u32::from(self.capacity)
    }

    fn gains_by_dense_ids(&self) -> bool {
        true
    }

    fn is_sample(&self) -> bool {
        true
    }

    fn error(&self, _: Statistic, motes: Motes) -> f64 {
        2.0 * self.rank_error(motes.count)
    }

    fn describe(&self, purpose: Purpose<'_>, motes: Motes) -> String {
        match purpose.requirement {
            Requirement::Count(_) => "count by a list of ids".into(),
            _ if self.is_exact(motes) => format!("all {} values", self.capacity),
            _ => format!("uniform sample of {} values", self.capacity),
        }
    }

    fn total(&self, state: &[u32], requirement: &Requirement, _: u32) -> Option<Estimate> {
        let mut values: Vec<i64> = Sample::values(self, state).collect();
        values.sort_unstable();
        let is_distinct = matches!(requirement, Requirement::Distinct(_));
        let count = if is_distinct { frequencies(&values).len() } else { values.len() };
        Some(Estimate::exact(count as f64))
    }

    fn values<'a>(&self, state: &'a [u32], deployed: u32) -> Option<ValueSummary<'a>> {
        let values = Sample::values(self, state).collect();
        Some(match self.sampling(state, deployed) {
            Some(sampling) => ValueSummary::Sample(super::PartialSample {
                sample: *self,
                values,
                sampling,
                deployed,
            }),
            None => ValueSummary::Exact(values),
        })
    }
}
