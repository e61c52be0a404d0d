//! `COUNT(*)`, `COUNT(e)`, `COUNT(DISTINCT e)` and `COUNT_IF(c)`.

use std::sync::Arc;

use motesql_synopsis::SampleEstimator;

use super::{
    Aggregate, AnyFormula, Direct, ExpectedError, Formula, FormulaContext, Function, PageErrors,
    Properties, Signature,
};
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, PartialSample, Requirement, frequencies};
use crate::{Answer, Value};

pub(super) const COUNT: Signature = Signature {
    name: "COUNT",
    parameters: &[],
    build: |call, value| {
        Ok(if call.is_distinct { call.apply(Distinct, value) } else { call.apply(Count, value) })
    },
};

pub(super) const COUNT_IF: Signature = Signature {
    name: "COUNT_IF",
    parameters: &[],
    build: |call, condition| Ok(call.apply(Count, Scalar::one().only_if(condition))),
};

#[derive(Debug, PartialEq)]
pub(super) struct Count;

impl Function for Count {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties {
            reads_values: false,
            sample_error: (1.0, "the answer"),
            ..Properties::of_count()
        }
    }

    fn exact(&self, sorted: &[i64], _: &Scalar) -> Value {
        Value::count(sorted.len())
    }

    /// Where a quantized sample's walk ends tells how many values there are, so a count can share one.
    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
        let tally = value.tally();
        let samples = || {
            let others = cx.query.iter().filter(|_| cx.counts_by_sample);
            others.filter_map(|other| {
                Some((
                    &other.value,
                    cx.quantized_sample(&other.value, other.properties().sample_use)?,
                ))
            })
        };
        if let Some((_, sample)) = samples().find(|(other, _)| other.tally() == tally) {
            return Direct::of(sample);
        }
        match samples().next().filter(|_| tally == Scalar::one()) {
            Some((other, sample)) => Arc::new(WithNulls {
                sample,
                nulls: Requirement::SmallCount(other.tally_of_gaps()),
            }),
            None => Direct::of(Requirement::Count(tally)),
        }
    }

    fn read_sample(&self, sample: &PartialSample, _: [i64; 2], _: &Scalar) -> Option<Answer> {
        Some(Answer::total(sample.sampling.frequency(sample.values.len()), 0))
    }

    fn read_quantized(&self, sample: &SampleEstimator, _: &Scalar) -> Option<Answer> {
        Some(Answer::total(sample.count(), 0))
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Distinct;

impl Function for Distinct {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::of_count()
    }

    fn exact(&self, sorted: &[i64], _: &Scalar) -> Value {
        Value::count(frequencies(sorted).len())
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Distinct(value.clone()))
    }
}

/// The number of motes that have a value for a `sample`, plus that of those that have none.
#[derive(Debug)]
struct WithNulls {
    sample: Requirement,
    nulls: Requirement,
}

impl Formula for WithNulls {
    fn requirements(&self) -> Vec<&Requirement> {
        vec![&self.sample, &self.nulls]
    }

    fn answer(&self, page: &DecodedPage<'_>, _: &Aggregate) -> Option<Answer> {
        let count = page.total(&self.sample).plus(1.0, page.total(&self.nulls));
        Some(Answer::total(count.clamp(0.0, page.deployed.into()), 0))
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        errors.of_direct(&self.sample)
    }
}
