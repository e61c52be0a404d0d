//! `HISTOGRAM(e, width)`.

use motesql_query::Diagnostic;
use motesql_query::ast::{Number, Spanned};
use motesql_synopsis::papers::QDigest;

use super::top_k::list_of;
use super::{
    Aggregate, AnyFormula, Call, Direct, FormulaContext, Function, Properties, ResultType,
    Signature,
};
use crate::expr::{Scalar, TOO_WIDE};
use crate::synopses::{Frequencies, Requirement, frequencies};
use crate::{Answer, Decimal, Value};

pub(super) const HISTOGRAM: Signature =
    Signature { name: "HISTOGRAM", parameters: &["width"], build };

fn build(call: &Call<'_>, value: Scalar) -> Result<Aggregate, Diagnostic> {
    let Spanned { value: width, span } = call.numbers[0];
    if width.units <= 0 {
        return Err(Diagnostic::new(span, "the width must be above 0"));
    }
    let (bucket, first) =
        value.bucket(width).ok_or_else(|| Diagnostic::new(call.span, TOO_WIDE))?;
    Ok(call.apply(Histogram { first, width }, bucket))
}

/// A histogram. Its values are the numbers of buckets, counted from the one at `first × width`.
#[derive(Debug, PartialEq)]
pub(super) struct Histogram {
    first: i64,
    width: Number,
}

impl Function for Histogram {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::new(ResultType::List)
    }

    fn exact(&self, sorted: &[i64], _: &Scalar) -> Value {
        list_of(frequencies(sorted), |bucket| self.lower_end(bucket))
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Values(value.clone()))
    }

    fn read_frequencies(&self, mut frequencies: Frequencies, _: &Scalar) -> Option<Answer> {
        frequencies.seen.sort_by_key(|&(bucket, _)| bucket);
        Some(frequencies.into_list(|bucket| self.lower_end(bucket)))
    }

    fn read_digest(&self, digest: &QDigest, state: &[u32], value: &Scalar) -> Option<Answer> {
        self.read_frequencies(Frequencies::of_buckets(digest, state)?, value)
    }
}

impl Histogram {
    fn lower_end(&self, bucket: i64) -> Decimal {
        let widths = i128::from(self.first) + i128::from(bucket);
        Decimal::new(widths * i128::from(self.width.units), self.width.decimals)
    }
}
