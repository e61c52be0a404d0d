//! What holds of any query under any method.

use std::cell::Cell;
use std::collections::BTreeSet;

use motesql_planner::{Answer, Method, Value, parse_routing};
use motesql_runtime::NodeId;
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::deployment::{Deployment, explained, real};

const LIMITS: [&str; 8] = [
    "too small",
    "overflow",
    "condition with a number",
    "a mote holds",
    "frames",
    "memory",
    "too many digits",
    "cannot answer",
];

fn expressions() -> impl Strategy<Value = String> {
    let leaves = "temp|light|fine|patchy|nodeid|parent|0|[1-9][0-9]{0,17}|[0-9]{1,3}\\.[0-9]{1,15}";
    leaves.prop_map(String::from).prop_recursive(3, 8, 2, |inner| {
        (inner.clone(), "[-+*/%<]|\\* -", inner)
            .prop_map(|(left, op, right)| format!("({left} {op} {right})"))
    })
}

/// Calls that match `functions`, with an expression for each `@`.
fn calls(functions: &'static str) -> impl Strategy<Value = String> {
    (functions, expressions()).prop_map(|(call, expr)| call.replace('@', &expr))
}

fn ids() -> impl Strategy<Value = BTreeSet<u32>> {
    prop_oneof![btree_set(0..200u32, 1..150), btree_set(any::<u32>(), 1..20)]
}

fn methods() -> impl Strategy<Value = Method> {
    let choices = "auto auto|tag2? auto|list auto|rings auto|tag qdigest:[1-9][0-9]?|rings (fm:[1-9](:rle|:radix:300)?|\
        extrema:[3-9]|kmv:[3-9]|two-phase:4:[2-9]0|sample:[2-9][0-9]?|popular:[1-9])|forward-new two-phase:3:20";
    choices.prop_map(|text| {
        let (routing, synopsis) = text.split_once(' ').unwrap();
        Method::new(parse_routing(routing).unwrap(), synopsis.parse().unwrap())
    })
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Counts(counts) => {
            counts.iter().map(|&(_, count)| real(&Value::Number(count))).collect()
        }
        Value::List(values) => values.iter().map(|&value| real(&Value::Number(value))).collect(),
        number => vec![real(number)],
    }
}

/// If the planner's bounds on an expression were wrong, a synopsis would drop values. Tells whether
/// the query was planned.
fn check(deployment: &Deployment, calls: &[String]) -> Result<bool, TestCaseError> {
    let query = match deployment.try_plan(&format!("SELECT {}", calls.join(", "))) {
        Ok(query) => query,
        Err(diagnostic) => {
            prop_assert!(
                LIMITS.iter().any(|limit| diagnostic.message.contains(limit)),
                "{diagnostic}"
            );
            return Ok(false);
        }
    };
    prop_assert!(!explained(&query).contains("NaN"));
    let columns = deployment.answers(&query, 0).into_iter().zip(deployment.truth(&query));
    for (((answer, truth), is_exact), call) in columns.zip(query.exact_columns()).zip(calls) {
        match (answer, truth) {
            (Some(Answer { value, bounds: Some([low, high]) }), _) => {
                let ends = numbers(&low).into_iter().zip(numbers(&high));
                let is_within = ends
                    .zip(numbers(&value))
                    .all(|((low, high), value)| low <= value && value <= high);
                prop_assert!(!is_exact && is_within, "{call}: {low} {value} {high}");
            }
            (Some(Answer { value: Value::List(some), .. }), Some(Value::List(all))) => {
                prop_assert!(some.iter().all(|value| all.contains(value)), "{call}");
            }
            (answer, truth) => {
                let (answer, truth) =
                    (answer.map(|answer| numbers(&answer.value)), truth.as_ref().map(numbers));
                prop_assert_eq!(answer, truth, "{}", call);
            }
        }
    }
    Ok(true)
}

/// Checks each of a seeded run of `queries`, and gives the share that the planner refused.
fn refused_share(
    queries: impl Strategy<Value = Vec<String>>,
    methods: impl Strategy<Value = Method>,
) -> f64 {
    const CASES: u32 = 1500;
    let config = ProptestConfig {
        cases: CASES,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let refusals = Cell::new(0);
    let outcome = TestRunner::new(config).run(
        &(queries, ids(), 28..=255u8, methods),
        |(calls, ids, frame_bytes, method)| {
            let deployment =
                Deployment { ids: ids.into_iter().map(NodeId).collect(), frame_bytes, method };
            refusals.set(refusals.get() + u32::from(!check(&deployment, &calls)?));
            Ok(())
        },
    );
    outcome.unwrap();
    f64::from(refusals.get()) / f64::from(CASES)
}

#[test]
fn any_plan_fits_a_mote_and_what_it_calls_exact_is_the_truth() {
    let queries = vec(calls(r"(COUNT|SUM|AVG|MIN|MAX|MEDIAN)\(@\)"), 1..6);
    let refused = refused_share(queries, Just(Method::default()));
    // About 22% overflow, mix types or outgrow a small frame. This allows three standard errors more.
    assert!(refused < 0.25, "{refused}");
}

#[test]
fn so_it_is_with_every_aggregate_and_method() {
    let functions = concat!(
        r"(COUNT|SUM|AVG|MAX|MEDIAN|VARIANCE|STDDEV|PRODUCT|MODE|F2)\(@\)|COUNT\(DISTINCT @\)|",
        r"(MOMENT|SAMPLE|TOPK)\(@, [1-4]\)|(QUANTILE|ICEBERG)\(@, 0\.[0-9]?[1-9]\)|RANK\(@, -?[0-9]{1,3}\)|",
        r"(HISTOGRAM|ICEBERG)\(@, [1-9][0-9]{0,3}(\.[0-9])?\)|RANGE_COUNT\(@, -?[0-9]\.5, [0-9]{1,3}\)",
    );
    let refused = refused_share(vec(calls(functions), 1..3), methods());
    // About 33% are refused here, since the papers' synopses answer few aggregates.
    assert!(refused < 0.37, "{refused}");
}
