//! LN, LOG10, EXP, SQRT and POWER over real numbers, and the ranges of their results.

use crate::Domain;

/// A result has this many decimals, or more if it is always small.
const DECIMALS: i32 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Math {
    Ln,
    Log10,
    Exp,
    Sqrt,
    Power,
}

impl Math {
    /// The greatest result over one mote's row, which leaves 64 bits room for its decimals.
    pub const GREATEST: f64 = 1e12;

    /// The result, or `None` where there is none, as for the root of a negative number.
    pub fn of(self, operands: &[f64]) -> Option<f64> {
        Some(self.unchecked(operands)).filter(|result| result.is_finite())
    }

    /// The least and the greatest result for operands in these `ranges`. Either can be infinite.
    /// No operand but 0 lies nearer to 0 than `step`.
    pub fn range(self, ranges: &[[f64; 2]], step: f64) -> [f64; 2] {
        let [low, high] = ranges[0];
        // On each side of zero, these functions only rise or only fall.
        let firsts = [low, -step, 0.0, step, high].map(|first| first.clamp(low, high));
        let [least, most] = ranges.get(1).copied().unwrap_or_default();
        let has_any_sign = low < 0.0 && least < most;
        let mut range = [f64::NAN; 2];
        for (first, second) in firsts
            .into_iter()
            .flat_map(|first| [(first, least), (first, 0f64.clamp(least, most)), (first, most)])
        {
            let result = self.unchecked(&[if has_any_sign { first.abs() } else { first }, second]);
            // At 0 itself there is no result, and the nearest other operand is a step away.
            if result.is_finite() || first != 0.0 || step == 0.0 {
                range = [
                    range[0].min(if has_any_sign { -result } else { result }),
                    range[1].max(result),
                ];
            }
        }
        if range[0].is_nan() { [0.0; 2] } else { range }
    }

    /// What the result can be in fixed point, and whether some are too great for that and give NULL.
    pub fn domain(self, operands: &[Domain]) -> (Domain, bool) {
        let ranges = Vec::from_iter(operands.iter().map(|operand| operand.ends()));
        let range = self.range(&ranges, operands[0].real(1));
        let held = range.map(|end| end.clamp(-Self::GREATEST, Self::GREATEST));
        let magnitude = held[0].abs().max(held[1].abs());
        let zeros = if magnitude > 0.0 { -magnitude.log10().floor() as i32 } else { 0 };
        let domain = Domain::spanning(held, (DECIMALS + zeros).clamp(DECIMALS, 18) as u8);
        (domain.expect("the greatest result has room for its decimals"), held != range)
    }

    fn unchecked(self, operands: &[f64]) -> f64 {
        match self {
            Self::Ln => operands[0].ln(),
            Self::Log10 => operands[0].log10(),
            Self::Exp => operands[0].exp(),
            Self::Sqrt => operands[0].sqrt(),
            Self::Power => operands[0].powf(operands[1]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_holds_every_result() {
        let spans =
            [(-30, -4), (-20, 0), (-15, 25), (0, 0), (0, 30), (5, 30), (20, 20), (-10, -10)];
        let domains = spans.map(|(min, max)| Domain { decimals: 1, min, max, nullable: false });
        for math in [Math::Ln, Math::Log10, Math::Exp, Math::Sqrt, Math::Power] {
            for (a, b) in domains.into_iter().flat_map(|a| domains.map(|b| (a, b))) {
                let (domain, _) = math.domain(&[a, b][..if math == Math::Power { 2 } else { 1 }]);
                for (x, y) in (a.min..=a.max).flat_map(|x| (b.min..=b.max).map(move |y| (x, y))) {
                    let result = math.of(&[a.real(x), b.real(y)]);
                    let is_held = result.is_none_or(|result| domain.units(result).is_some());
                    assert!(is_held, "{math:?} of {x} and {y} in {domain:?}");
                }
            }
        }
    }
}
