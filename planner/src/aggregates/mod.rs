//! The aggregate functions, one to a file: each one's arguments, exact value, formula and error.
//!
//! To add one, implement [`Function`] in a file here, and put its `Signature` in the list below.

mod aggregate;
mod avg;
mod call;
mod correlation;
mod count;
mod extreme;
mod f2;
mod formula;
mod function;
mod histogram;
mod iceberg;
mod mode;
mod moment;
mod papers;
mod product;
mod quantile;
mod range_count;
mod sample;
mod signed_sum;
mod sum;
mod top_k;
mod variance;

pub(crate) use self::aggregate::Aggregate;
pub(crate) use self::call::Call;
use self::call::Signature;
pub(crate) use self::call::check_function;
pub use self::call::{aggregates, functions};
pub(crate) use self::formula::{AnyFormula, ExpectedError, FormulaContext, PageErrors};
use self::formula::{Bracketed, Direct, Formula};
use self::function::{Function, Properties, ResultType, SampleUse};
pub(crate) use self::papers::paper_formula;
use self::signed_sum::{Adder, SignedSum};

/// All aggregates, in the order in which help lists them.
const SIGNATURES: &[Signature] = &[
    count::COUNT,
    sum::SUM,
    avg::AVG,
    extreme::MIN,
    extreme::MAX,
    quantile::MEDIAN,
    variance::VARIANCE,
    variance::STDDEV,
    moment::MOMENT,
    product::PRODUCT,
    quantile::QUANTILE,
    range_count::RANK,
    range_count::RANGE_COUNT,
    histogram::HISTOGRAM,
    sample::SAMPLE,
    mode::MODE,
    top_k::TOPK,
    iceberg::ICEBERG,
    f2::F2,
    count::COUNT_IF,
    extreme::ARG_MIN,
    extreme::ARG_MAX,
    correlation::CORR,
    variance::VAR_SAMP,
    variance::STDDEV_SAMP,
];
