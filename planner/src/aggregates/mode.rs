//! `MODE(e)`.

use motesql_synopsis::papers::QDigest;

use super::top_k::{commonest_in, ranking};
use super::{AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, Signature};
use crate::expr::Scalar;
use crate::synopses::{Frequencies, Requirement};
use crate::{Answer, Value};

pub(super) const MODE: Signature =
    Signature { name: "MODE", parameters: &[], build: |call, value| Ok(call.apply(Mode, value)) };

#[derive(Debug, PartialEq)]
pub(super) struct Mode;

impl Function for Mode {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::of_frequent_values(ResultType::LikeArgument)
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        Value::Number(value.show(ranking(sorted)[0].0))
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Values(value.clone()))
    }

    /// The mode's interval spans all values that may be as common as any is known to be.
    fn read_frequencies(&self, frequencies: Frequencies, value: &Scalar) -> Option<Answer> {
        let Frequencies { seen, unseen_most, are_certain, .. } = frequencies;
        let &(mode, _) = seen.first()?;
        let to_beat = seen.iter().map(|(_, count)| count.low).fold(0.0, f64::max);
        let rivals =
            seen.iter().filter(|(_, count)| count.high >= to_beat).map(|&(units, _)| units);
        let ends = if unseen_most >= to_beat {
            [value.domain.min, value.domain.max]
        } else {
            rivals.fold([mode, mode], |[low, high], units| [low.min(units), high.max(units)])
        };
        let shown = |units| Value::Number(value.show(units));
        let is_exact = are_certain && ends == [mode, mode];
        Some(Answer { value: shown(mode), bounds: (!is_exact).then(|| ends.map(shown)) })
    }

    fn read_digest(&self, digest: &QDigest, state: &[u32], value: &Scalar) -> Option<Answer> {
        self.read_frequencies(commonest_in(digest, state)?, value)
    }
}
