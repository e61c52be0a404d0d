//! An aggregate in a query: a function applied to an expression.

use std::any::Any;
use std::collections::BTreeSet;
use std::sync::Arc;

use motesql_runtime::Epoch;
use motesql_synopsis::{End, SplitMix};

use super::count::{Count, Distinct};
use super::extreme::Extreme;
use super::variance::Variance;
use super::{AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, SampleUse};
use crate::expr::{Scalar, Type};
use crate::synopses::{Requirement, Statistic, ValueSummary};
use crate::{Answer, Domain, Value};

/// The decimals that a mean or the like is taken to have beyond those of its values.
const EXTRA_DECIMALS: u8 = 6;

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    /// The function as it was called.
    pub name: &'static str,
    pub value: Scalar,
    function: Arc<dyn Function>,
    /// Whether each value must be made to count once.
    drops_repeats: bool,
}

/// Two are equal if they have the same answers, as `MEDIAN(e)` and `QUANTILE(e, 0.5)` do.
impl PartialEq for Aggregate {
    fn eq(&self, other: &Self) -> bool {
        (*self.function).equals(&*other.function)
            && self.value == other.value
            && self.drops_repeats == other.drops_repeats
    }
}

impl Aggregate {
    pub(super) fn new(name: &'static str, function: impl Function, value: Scalar) -> Self {
        Self { name, function: Arc::new(function), value, drops_repeats: false }
    }

    /// The aggregate with DISTINCT.
    pub(super) fn of_distinct_values(self) -> Self {
        Self { drops_repeats: !self.is::<Extreme>() && !self.is::<Distinct>(), ..self }
    }

    /// `COUNT(*)`
    pub fn count_of_rows() -> Self {
        Self::new("COUNT", Count, Scalar::one())
    }

    /// `MAX(value)`
    pub fn max_of(value: Scalar) -> Self {
        Self::new("MAX", Extreme(End::Max), value)
    }

    pub fn properties(&self) -> Properties {
        let own = self.function.properties(&self.value);
        Properties { needs_rows: own.needs_rows || self.drops_repeats, ..own }
    }

    /// What its answers over so many `motes` can be, if 64 bits hold that.
    pub fn domain(&self, motes: u32) -> Option<Domain> {
        let (values, motes) = (self.value.domain, f64::from(motes));
        match self.properties().result {
            // F2 is a count too.
            ResultType::Count => Domain::spanning([0.0, motes * motes], 0),
            _ if self.properties().picks_values => Some(Domain { nullable: true, ..values }),
            _ => {
                let extra = if self.kind() == Some(Type::Integer) { 0 } else { EXTRA_DECIMALS };
                Domain::spanning(
                    self.function.range(values.ends(), motes),
                    (values.decimals + extra).min(18),
                )
            }
        }
    }

    /// What its answers are to SQL, or `None` if they are lists.
    pub fn kind(&self) -> Option<Type> {
        match self.properties().result {
            ResultType::Count => Some(Type::Integer),
            ResultType::LikeArgument => Some(self.value.kind.max(Type::Integer)),
            ResultType::Decimal => Some(Type::Decimal),
            ResultType::List => None,
        }
    }

    /// Whether its answer is a sample, which is exact by definition.
    pub fn is_sample(&self) -> bool {
        matches!(self.properties().sample_use, SampleUse::Itself(_))
    }

    /// The end that it gives, if it is a MIN or a MAX.
    pub fn extreme(&self) -> Option<End> {
        self.function::<Extreme>().map(|extreme| extreme.0)
    }

    /// The end at which it bounds `other`, if that is a mean or a quantile of the same expression.
    pub fn bounds(&self, other: &Self) -> Option<End> {
        let Properties { sample_use, result, .. } = other.properties();
        let is_middle = matches!(sample_use, SampleUse::Mean | SampleUse::Quantile);
        self.extreme()
            .filter(|_| is_middle && result != ResultType::Count && self.value == other.value)
    }

    pub fn statistic(&self) -> Statistic {
        match self.properties() {
            Properties { reads_values: false, .. } => Statistic::Count,
            Properties { sample_use: SampleUse::Quantile, .. } => Statistic::Quantile,
            _ => Statistic::Other,
        }
    }

    /// What a mote has to send, if it sends its row as it is.
    pub fn row_value(&self) -> Scalar {
        if self.properties().reads_values { self.value.clone() } else { self.value.tally() }
    }

    /// The formula for a network of any size.
    pub fn formula(&self, cx: FormulaContext<'_>) -> AnyFormula {
        self.function.formula(&self.value, cx)
    }

    /// The formula for a network so small that the readings fit as they are.
    pub fn exact_formula(&self) -> AnyFormula {
        if self.properties().beats_a_list {
            return self.formula(FormulaContext::own(&[], false));
        }
        Direct::of(Requirement::AllValues(self.value.clone()))
    }

    /// The aggregate of `values`, none of them NULL. A sample is all of them.
    pub fn exact(&self, mut values: Vec<i64>) -> Option<Value> {
        if values.is_empty() {
            return (self.properties().result == ResultType::Count).then(|| Value::count(0));
        }
        values.sort_unstable();
        if self.drops_repeats {
            values.dedup();
        }
        self.function.has_answer(&values).then(|| self.function.exact(&values, &self.value))
    }

    /// The answer in `epoch`, with every value at hand. Only a sample leaves any out.
    pub fn of_all(&self, mut values: Vec<i64>, epoch: Epoch) -> Option<Answer> {
        if self.is_sample() {
            if self.drops_repeats {
                values = Vec::from_iter(BTreeSet::from_iter(values));
            }
            let mut priorities = SplitMix::new(epoch.0.into(), 0);
            values.sort_by_cached_key(|_| priorities.draw());
        }
        self.of_shuffled(values)
    }

    /// The answer from what a synopsis says of the values, none of which lies outside `extremes`.
    pub(super) fn read(&self, summary: ValueSummary<'_>, extremes: [i64; 2]) -> Option<Answer> {
        let (function, value) = (&self.function, &self.value);
        match summary {
            ValueSummary::Exact(values) => self.of_shuffled(values),
            ValueSummary::Sample(sample) if self.is_sample() => self.of_shuffled(sample.values),
            ValueSummary::Sample(mut sample) => {
                sample.values.sort_unstable();
                function.read_sample(&sample, extremes, value)
            }
            ValueSummary::Quantized(sample) => match sample.constant() {
                Some(only) if self.properties().reads_values => {
                    // A sample's variance takes two values.
                    let has_two = self.is::<Variance>() && sample.count().value >= 1.5;
                    self.of_shuffled(vec![only; 1 + usize::from(has_two)])
                }
                _ => function.read_quantized(&sample, value),
            },
            ValueSummary::Frequencies(frequencies) => function.read_frequencies(frequencies, value),
            ValueSummary::Digest(digest, state) => function.read_digest(&digest, state, value),
        }
    }

    /// The aggregate's function, if that is a `T`.
    pub(super) fn function<T: Function>(&self) -> Option<&T> {
        (&*self.function as &dyn Any).downcast_ref()
    }

    pub(super) fn is<T: Function>(&self) -> bool {
        self.function::<T>().is_some()
    }

    /// The `values` are in random order, so the first of them are a sample too.
    fn of_shuffled(&self, mut values: Vec<i64>) -> Option<Answer> {
        if let SampleUse::Itself(size) = self.properties().sample_use {
            values.truncate(size.into());
        }
        self.exact(values).map(Answer::exact)
    }
}
