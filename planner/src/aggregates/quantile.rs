//! `MEDIAN(e)` and `QUANTILE(e, q)`.

use motesql_query::Diagnostic;
use motesql_query::ast::{Number, Spanned};
use motesql_synopsis::papers::QDigest;
use motesql_synopsis::{End, Estimate, SampleEstimator};

use super::call::one;
use super::extreme::Extreme;
use super::{
    Aggregate, AnyFormula, Bracketed, Call, Direct, FormulaContext, Function, Properties,
    ResultType, SampleUse, Signature,
};
use crate::expr::Scalar;
use crate::synopses::{PartialSample, Requirement};
use crate::types::as_f64;
use crate::{Answer, Decimal, Value};

pub(super) const MEDIAN: Signature = Signature {
    name: "MEDIAN",
    parameters: &[],
    build: |call, value| Ok(call.apply(Quantile(Number { units: 5, decimals: 1 }), value)),
};

pub(super) const QUANTILE: Signature = Signature { name: "QUANTILE", parameters: &["q"], build };

const MOST_DECIMALS: u8 = 9;

/// Across an interval of this many units, a quantile's last digits say nothing.
const WIDTH_TO_ROUND: u64 = 10_000;

fn build(call: &Call<'_>, value: Scalar) -> Result<Aggregate, Diagnostic> {
    let Spanned { value: q, span } = call.numbers[0];
    match q.units {
        0 => Ok(call.apply(Extreme(End::Min), value)),
        units if units == one(q) => Ok(call.apply(Extreme(End::Max), value)),
        _ if q.decimals > MOST_DECIMALS => {
            Err(Diagnostic::new(span, format!("q has more than {MOST_DECIMALS} decimals")))
        }
        units if (0..one(q)).contains(&units) => Ok(call.apply(Quantile(q), value)),
        _ => {
            Err(Diagnostic::new(span, "q must be from 0 to 1")
                .help("the 90th percentile is at 0.9"))
        }
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Quantile(Number);

impl Function for Quantile {
    fn properties(&self, _: &Scalar) -> Properties {
        let q = as_f64(self.0);
        // It gains nothing by copies, since its interval is partly the grid that it was rounded on.
        Properties {
            sample_use: SampleUse::Quantile,
            sample_error: ((q * (1.0 - q)).sqrt(), "the motes, in rank"),
            ..Properties::new(ResultType::Decimal)
        }
    }

    /// A quantile lies between the two values around the position `q × (n - 1)`, in proportion.
    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        let (q, one) = (self.0, i128::from(one(self.0)));
        let position = i128::from(q.units) * (sorted.len() as i128 - 1);
        let at = |index: i128| i128::from(sorted[(index as usize).min(sorted.len() - 1)]);
        let (below, above) = (at(position / one), at(position / one + 1));
        let scaled =
            Decimal::new(below * one + (above - below) * (position % one), value.domain.decimals);
        Value::Number(scaled.divided(one as usize, q.decimals).tidied())
    }

    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
        match cx.quantized_sample(value, SampleUse::Quantile) {
            Some(sample) => Direct::of(sample),
            // Near an end, a sample has too few values beyond the quantile to bound it.
            None if as_f64(self.0) != 0.5 => Bracketed::of(value),
            None => Direct::of(Requirement::Values(value.clone())),
        }
    }

    fn read_sample(
        &self,
        sample: &PartialSample,
        [least, greatest]: [i64; 2],
        value: &Scalar,
    ) -> Option<Answer> {
        let (q, sorted) = (as_f64(self.0), &sample.values);
        let margin = |share| sample.sample.quantile_margin(sample.deployed, share);
        let low = margin(q).map_or(least, |skip| sorted[skip]);
        let high = margin(1.0 - q).map_or(greatest, |skip| sorted[sorted.len() - 1 - skip]);
        let bounds = Some([low, high].map(|end| Value::Number(value.show(end))));
        Some(Answer { value: self.exact(sorted, value), bounds })
    }

    fn read_quantized(&self, sample: &SampleEstimator, value: &Scalar) -> Option<Answer> {
        let [low, middle, high] = sample.quantile(as_f64(self.0));
        if high.abs_diff(low) >= WIDTH_TO_ROUND {
            let [down, up] = [low, high].map(|end| end.abs_diff(middle) as f64);
            let around = Estimate { value: 0.0, low: -down, high: up };
            return Some(Answer::estimated(middle, around, value.domain.decimals));
        }
        let [low, value, high] = [low, middle, high].map(|units| Value::Number(value.show(units)));
        Some(Answer { value, bounds: Some([low, high]) })
    }

    fn read_digest(&self, digest: &QDigest, state: &[u32], value: &Scalar) -> Option<Answer> {
        let [low, value, high] =
            digest.quantile(state, as_f64(self.0))?.map(|units| Value::Number(value.show(units)));
        Some(Answer { value, bounds: Some([low, high]).filter(|[low, high]| low != high) })
    }
}
