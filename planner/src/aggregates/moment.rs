//! `MOMENT(e, k)`, which is the mean of a power.

use motesql_query::Diagnostic;

use super::avg::Avg;
use super::{Aggregate, Call, Signature};
use crate::expr::{Scalar, TOO_WIDE};

pub(super) const MOMENT: Signature = Signature { name: "MOMENT", parameters: &["k"], build };

/// A higher power leaves a reading of 16 bits too few digits.
const HIGHEST_POWER: u8 = 8;

const FEWEST_DIGITS: u32 = 6;

fn build(call: &Call<'_>, value: Scalar) -> Result<Aggregate, Diagnostic> {
    let exponent = call.k(HIGHEST_POWER)?;
    let power = value.power(exponent).ok_or_else(|| {
        Diagnostic::new(call.span, TOO_WIDE).help("divide the expression, as by 100.0")
    })?;
    let is_cut = power.domain.decimals < exponent * value.domain.decimals;
    let magnitude = power.domain.magnitude().max(value.domain.magnitude().signum());
    if is_cut && (1..10i64.pow(FEWEST_DIGITS)).contains(&magnitude) {
        let message = "this is too small for the 18 decimals that motes compute with";
        return Err(Diagnostic::new(call.span, message).help("multiply the expression, as by 1000"));
    }
    Ok(call.apply(Avg, power))
}
