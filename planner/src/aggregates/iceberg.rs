//! `ICEBERG(e, threshold)`.

use motesql_query::Diagnostic;
use motesql_query::ast::{Number, Spanned};
use motesql_synopsis::papers::QDigest;

use super::call::{ceiling, one};
use super::top_k::{list_of, ranking};
use super::{
    Aggregate, AnyFormula, Call, Direct, FormulaContext, Function, Properties, ResultType,
    Signature,
};
use crate::expr::Scalar;
use crate::synopses::{Frequencies, Requirement};
use crate::{Answer, Value};

pub(super) const ICEBERG: Signature =
    Signature { name: "ICEBERG", parameters: &["threshold"], build };

fn build(call: &Call<'_>, value: Scalar) -> Result<Aggregate, Diagnostic> {
    let Spanned { value: threshold, span } = call.numbers[0];
    match threshold.units {
        ..=0 => Err(Diagnostic::new(span, "the threshold must be above 0")
            .help("give a number of motes, or a share of them such as 0.1")),
        units if units < one(threshold) => Ok(call.apply(Iceberg::Share(threshold), value)),
        _ => Ok(call.apply(Iceberg::Motes(ceiling(threshold, 0).unsigned_abs()), value)),
    }
}

/// The values that at least so many motes have, or at least this share of them.
#[derive(Debug, PartialEq)]
pub(super) enum Iceberg {
    Motes(u64),
    Share(Number),
}

impl Function for Iceberg {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::of_frequent_values(ResultType::List)
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        let least = self.least_count(sorted.len() as u64);
        let frequent = ranking(sorted).into_iter().filter(|&(_, count)| count as u64 >= least);
        list_of(frequent, |units| value.show(units))
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Values(value.clone()))
    }

    fn read_frequencies(&self, mut frequencies: Frequencies, value: &Scalar) -> Option<Answer> {
        let least = self.least_count(frequencies.total.round() as u64) as f64;
        let are_certain = frequencies.are_certain;
        frequencies.seen.retain(|(_, count)| {
            least <= if are_certain { count.high } else { count.value.round() }
        });
        Some(frequencies.into_list(|units| value.show(units)))
    }

    fn read_digest(&self, digest: &QDigest, state: &[u32], value: &Scalar) -> Option<Answer> {
        self.read_frequencies(Frequencies::of_leaves(digest, state)?, value)
    }
}

impl Iceberg {
    /// The least count that meets the threshold, among `total` values.
    pub fn least_count(&self, total: u64) -> u64 {
        match *self {
            Self::Motes(motes) => motes,
            Self::Share(Number { units, decimals }) => {
                (u128::from(total) * u128::from(units.unsigned_abs()))
                    .div_ceil(10u128.pow(decimals.into())) as u64
            }
        }
    }
}
