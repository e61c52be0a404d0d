//! What each aggregate means, on readings few enough to work out by hand, and how it is printed.

use serde_json::json;

use crate::harness::Folder;

/// Eight values with a mean of 5 and a variance of 4, and a gap.
fn folder() -> Folder {
    Folder::new().with("v.csv", "nodeid,v\n1,4\n2,9\n3,2\n4,4\n5,\n6,5\n7,4\n8,7\n9,5\n")
}

const NETWORK: &str = "--topology grid:3x3 --mac ideal --readings v.csv --epochs 1";

#[test]
fn each_gives_its_exact_answer_by_any_exact_method() {
    let counts = |pairs: &[(f64, u32)]| {
        let number =
            |value: f64| if value.fract() == 0.0 { json!(value as i64) } else { json!(value) };
        json!(
            pairs
                .iter()
                .map(|&(value, count)| json!({"value": number(value), "count": count}))
                .collect::<Vec<_>>()
        )
    };
    let cases = [
        ("COUNT(DISTINCT v)", json!(5)),
        ("VARIANCE(v)", json!(4)),
        ("STDDEV(v / 10.0)", json!(0.2)),
        ("MOMENT(v, 2)", json!(29)),
        ("QUANTILE(v, 0.9)", json!(7.6)),
        ("QUANTILE(v, 0)", json!(2)),
        ("QUANTILE(v, 1)", json!(9)),
        ("RANK(v, 5)", json!(4)),
        ("RANK(-v, -4.5)", json!(4)),
        ("RANGE_COUNT(v, 4, 7)", json!(6)),
        ("RANGE_COUNT(v, 4.5, 6.9)", json!(2)),
        ("HISTOGRAM(v - 5, 2)", counts(&[(-4.0, 1), (-2.0, 3), (0.0, 2), (2.0, 1), (4.0, 1)])),
        ("HISTOGRAM(v, 4.25) WHERE v > 4 AND v < 8", counts(&[(4.25, 3)])),
        ("SAMPLE(v, 20)", json!([2, 4, 4, 4, 5, 5, 7, 9])),
        ("MODE(v)", json!(4)),
        ("MODE(v) WHERE nodeid > 1", json!(4)),
        ("TOPK(v, 3)", counts(&[(4.0, 3), (5.0, 2), (2.0, 1)])),
        ("ICEBERG(v, 2)", counts(&[(4.0, 3), (5.0, 2)])),
        ("ICEBERG(v, 0.3)", counts(&[(4.0, 3)])),
        ("ICEBERG(v, 4)", json!([])),
    ];
    // A tree only estimates these.
    let more = [("PRODUCT(v - 3)", json!(-96)), ("PRODUCT(v - 4)", json!(0)), ("F2(v)", json!(16))];
    for (method, extra) in [("auto", &more[..]), ("list", &more), ("rings", &more), ("tag", &[])] {
        let script: String =
            cases.iter().chain(extra).map(|(call, _)| format!("SELECT {call};")).collect();
        let rows = folder().rows(&format!("{NETWORK} --routing {method}"), &script);
        assert_eq!(rows.len(), cases.len() + extra.len());
        for (row, (call, right)) in rows.iter().zip(cases.iter().chain(extra)) {
            let only = |field: &str| row[field].as_object().unwrap().values().next();
            assert_eq!(
                [only("values"), only("truth"), only("bounds")],
                [Some(right), Some(right), None],
                "{call}, {method}"
            );
        }
    }
}

#[test]
fn without_values_counts_are_zero_and_the_rest_null() {
    let sql = "SELECT COUNT(DISTINCT v), RANK(v, 9), F2(v), VARIANCE(v), PRODUCT(v), MODE(v), SAMPLE(v, 2), TOPK(v, 2) WHERE v > 9";
    for method in ["auto", "list", "tag", "tag --synopsis qdigest:4"] {
        let out =
            folder().run(&format!("{NETWORK} --format table --routing {method}"), sql).success();
        let cells: Vec<_> = out
            .lines()
            .last()
            .unwrap()
            .split_whitespace()
            .filter(|cell| *cell != "exact")
            .collect();
        assert_eq!(
            cells[1..9],
            ["0", "0", "0", "NULL", "NULL", "NULL", "NULL", "NULL"],
            "{method}"
        );
    }
}

#[test]
fn lists_and_their_intervals_are_one_cell_each() {
    let sql = "SELECT SAMPLE(-v, 9) AS s, TOPK(v, 2) AS t, PRODUCT(v * 1e9) AS p";
    let csv = folder().run(NETWORK, sql).success();
    assert!(
        csv.ends_with(",\"[-9, -7, -5, -5, -4, -4, -4, -2]\",\"{4: 3, 5: 2}\",2.016e77\n"),
        "{csv}"
    );

    let (options, sql) = (
        "--topology grid:15x15 --mac ideal --frame-bytes 48 --epochs 1",
        "SELECT HISTOGRAM(x, 8) AS h",
    );
    let row = &Folder::new().rows(options, sql)[0];
    let count = |list: &serde_json::Value, index: usize| list[index]["count"].as_u64().unwrap();
    let ends = [0, 1].map(|index| [0, 1].map(|side| count(&row["bounds"]["h"][side], index)));
    assert!((0..2).all(|index| {
        (ends[index][0]..ends[index][1]).contains(&count(&row["values"]["h"], index))
    }));
    let [[a, b], [c, d]] = ends;
    let csv = Folder::new().run(options, sql).success();
    assert!(csv.ends_with(&format!(",\"{{0: {a}, 8: {c}}}\",\"{{0: {b}, 8: {d}}}\"\n")), "{csv}");
    let table = Folder::new().run(&format!("{options} --format table"), sql).success();
    assert!(table.ends_with(&format!("[{a}, {b}] [{c}, {d}]    ~225 of 225\n")), "{table}");
}

#[test]
fn wrong_arguments_are_named() {
    for (call, cause) in [
        ("QUANTILE(v)", "write QUANTILE(expression, q)"),
        ("QUANTILE(v, 90)", "q must be from 0 to 1"),
        ("RANK(v, nodeid)", "RANK's value must be a plain number"),
        ("HISTOGRAM(v, 0)", "the width must be above 0"),
        ("TOPK(v, 1.5)", "k must be a whole number from 1 to 128"),
        ("MOMENT(v, 9)", "from 1 to 8"),
        ("MOMENT(v * 1000, 8)", "can overflow"),
        ("MOMENT(v * 0.001, 8)", "too small for the 18 decimals"),
        ("HISTOGRAM(v, 1e-18)", "too many digits"),
        ("ICEBERG(v, -1)", "the threshold must be above 0"),
        ("ABS(DISTINCT v)", "DISTINCT stands only after SELECT, or in an aggregate"),
        ("COUNT(DISTINCT *)", "expected an expression"),
    ] {
        folder().run(NETWORK, &format!("SELECT {call}")).assert_fails(1, cause);
    }
}
