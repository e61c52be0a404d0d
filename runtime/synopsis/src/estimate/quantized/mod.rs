//! What a quantized sample says of the readings: where each sampled one lies, and where all of them do.

mod censored;
mod moments;
mod quantile;

use std::vec::Vec;

use super::{Estimate, Sampling};
use crate::quantized::entry::{dither, index_of, pack, priority_of};
use crate::quantized::{Codebook, Unpacked};
use crate::{QuantizedSample, Scale, Span};

/// Hashed priorities are taken to be all different if two are the same with less than this chance.
const NEGLIGIBLE_CHANCE: f64 = 0.005;

/// A quantized sample as the station reads it.
#[derive(Clone, Debug)]
pub struct SampleEstimator {
    scale: Scale,
    /// The codes between two levels of the grid.
    step: f64,
    members: Vec<Member>,
    /// The middle code of each run of neighbouring levels.
    clusters: Vec<f64>,
    /// Every reading lies in this span, sampled or not.
    extremes: Span,
    /// `None` if every mote with a reading is a member.
    sampling: Option<Sampling>,
    is_hashed: bool,
}

/// A sampled reading.
#[derive(Clone, Copy, Debug)]
struct Member {
    /// The values that it can have.
    values: Span,
    /// Its code, give or take half a step by pure chance.
    code: f64,
    cluster: usize,
}

impl QuantizedSample {
    /// Reads a decoded state, for a deployment of `population` motes. `None` if it has no entries.
    pub fn estimator(&self, state: &[u32], population: u32) -> Option<SampleEstimator> {
        let Unpacked { codebook: Codebook { shift, levels }, entries } = self.contents(state);
        let cut = self.cut(entries);
        let (step, code_at) = (1i64 << shift, |index: usize| i64::from(levels[index]) << shift);
        let runs: Vec<&[u32]> = levels.chunk_by(|below, above| below + 1 == *above).collect();
        let ends = |run: &[u32]| [run[0], run[run.len() - 1]].map(|end| i64::from(end) << shift);
        let member = |&entry: &u32| {
            let least = code_at(index_of(entry)) - i64::from(dither(priority_of(entry), shift));
            let cluster = runs.partition_point(|run| run[0] <= levels[index_of(entry)]) - 1;
            let [first, last] = ends(runs[cluster]);
            Member {
                values: self.scale.values_of(least.max(first), (least + step - 1).min(last)),
                code: least as f64 + (step - 1) as f64 / 2.0,
                cluster,
            }
        };
        (cut.kept > 0).then(|| SampleEstimator {
            scale: self.scale,
            step: step as f64,
            members: entries[..cut.kept].iter().map(member).collect(),
            clusters: runs.iter().map(|run| ends(run).iter().sum::<i64>() as f64 / 2.0).collect(),
            extremes: self.scale.values_of(code_at(0), code_at(levels.len() - 1)),
            sampling: self.sampling(cut.kept as f64, cut.reach.into(), population.into()),
            is_hashed: self.priorities.first_id.is_none(),
        })
    }

    /// The entries to expect when all of `population` motes have a reading.
    pub fn usual_entries(&self, population: u32) -> u32 {
        let (priorities, motes) = (f64::from(self.priorities.count), f64::from(population));
        let drawn = if self.priorities.first_id.is_some() {
            motes
        } else {
            priorities * -(-motes / priorities).exp_m1()
        };
        let entry = |index| ((f64::from(index) + 0.5) * priorities / drawn) as u32;
        let entries: Vec<u32> = (0..(drawn as u32).min(self.capacity.into()))
            .map(|index| pack(entry(index), 0))
            .collect();
        self.cut(&entries).kept as u32
    }

    /// The standard error of the mean of `population` readings on a bell curve, in standard deviations.
    pub fn standard_error(&self, population: u32) -> f64 {
        self.error_with(population, |step| step * step / 12.0)
    }

    /// The standard error of their median's rank, as a share of `population`.
    pub fn rank_error(&self, population: u32) -> f64 {
        // Only the members within a step of the median can be rounded across it.
        0.5 * self.error_with(population, |step| step / 2.0)
    }

    /// `noise` gives what rounding by a step, in standard deviations, adds to a member's variance of 1.
    fn error_with(&self, population: u32, noise: fn(f64) -> f64) -> f64 {
        let (kept, motes) =
            (f64::from(self.usual_entries(population).max(1)), f64::from(population));
        // The grid is finest when its levels are all used, and can be twice as coarse.
        let range = 2.0 * (1.5 * motes.ln()).sqrt();
        let is_rounded = self.scale.values.last_offset() >= self.most_levels() as u64;
        let step = if is_rounded { 1.5 * range / self.most_levels() as f64 } else { 0.0 };
        (((1.0 - kept / motes).max(0.0) + noise(step)) / kept).sqrt()
    }

    fn sampling(&self, kept: f64, reach: f64, population: f64) -> Option<Sampling> {
        let priorities = f64::from(self.priorities.count);
        let (total, unseen) = if self.priorities.first_id.is_some() {
            (kept * priorities / reach, 1.0 - reach / priorities)
        } else {
            // Some priorities hide more than one mote, and where any may, one more is allowed for.
            let total = -priorities * (-kept / (reach + 0.5)).ln_1p() * (1.0 + 0.5 / reach);
            let hides_any = total - kept > NEGLIGIBLE_CHANCE;
            (total, if hides_any { 1.0 - kept / (total + 1.0) } else { 0.0 })
        };
        (unseen > 0.0 && kept < population).then(|| Sampling {
            kept,
            total: total.clamp(kept, population),
            priorities,
            population,
            undrawn: Some(unseen),
        })
    }
}

impl SampleEstimator {
    /// Every reading, if the quantized sample holds them all and none was rounded beyond recall.
    pub fn all_values(&self) -> Option<Vec<i64>> {
        self.exact_values().filter(|_| self.sampling.is_none() && !self.is_hashed)
    }

    /// The value of all readings, if they are the same.
    pub fn constant(&self) -> Option<i64> {
        (self.extremes.min == self.extremes.max).then_some(self.extremes.min)
    }

    /// The number of motes with a reading.
    pub fn count(&self) -> Estimate {
        let kept = self.members.len();
        self.sampling.map_or(Estimate::exact(kept as f64), |sampling| sampling.frequency(kept))
    }

    fn exact_values(&self) -> Option<Vec<i64>> {
        let exact =
            |Member { values, .. }: &Member| (values.min == values.max).then_some(values.min);
        self.members.iter().map(exact).collect()
    }
}

impl Scale {
    /// The values whose codes lie from `first` to `last`, or the nearest if there are none.
    fn values_of(self, first: i64, last: i64) -> Span {
        let Span { min, max } = self.values;
        let least_with = |code: i64| {
            let (mut low, mut high) = (i128::from(min), i128::from(max) + 1);
            while low < high {
                let middle = low + (high - low) / 2;
                if i64::from(self.code(middle as i64)) < code {
                    low = middle + 1;
                } else {
                    high = middle;
                }
            }
            low
        };
        let min = least_with(first).min(max.into());
        Span { min: min as i64, max: (least_with(last + 1) - 1).max(min) as i64 }
    }

    /// The value at `code`, less the origin, on a smooth scale that runs on beyond the span.
    fn offset_at(self, code: f64) -> f64 {
        if self.root == 1 {
            return code - self.origin().abs_diff(self.values.min) as f64;
        }
        let root = code - f64::from(self.origin_code());
        // Roots were rounded toward zero.
        let fraction = (root.abs() + root.abs().min(0.5)) / f64::from(1 << self.root_bits());
        (fraction.powi(self.root.into()) * 2f64.powi(self.magnitude_bits() as i32)).copysign(root)
    }

    /// The reverse of [`offset_at`](Self::offset_at), up to a factor and a constant.
    fn bend(self, offset: f64) -> f64 {
        offset.abs().powf(1.0 / f64::from(self.root)).copysign(offset)
    }

    fn offset_of(self, value: i64) -> f64 {
        (i128::from(value) - i128::from(self.origin())) as f64
    }
}
