//! Queries planned, run on motes that all get through, and read back.

mod aggregates;
mod deployment;
mod properties;
mod quantized_samples;

use motesql_planner::{Answer, Catalog, Method, Value};
use motesql_query::parse_select;
use motesql_runtime::{Epoch, Name, NodeId};

use crate::deployment::{Deployment, SENSORS, explained, real};

#[test]
fn arithmetic_follows_sql() {
    for (expr, expected) in [
        ("temp * 1.8 + 32", "66.524"),
        ("-temp - light", "-770.18"),
        ("light / 100", "7"),
        ("-light / 100", "-7"),
        ("light / 100.0", "7.5100"),
        ("temp / 3", "6.393333"),
        ("temp / patchy", "-6.8500"),
        ("-light % 100", "-51"),
        ("temp % 0.5", "0.18"),
        ("light / (nodeid - 1)", "NULL"),
        ("light % 0", "NULL"),
        ("parent + 1", "NULL"),
        ("(light > 700) + (TEMPERATURE = 19.18) + (temp < 19.1801)", "3"),
    ] {
        assert_eq!(
            Deployment::of(1, 100).exactly(&format!("SELECT MAX({expr})")),
            expected,
            "{expr}"
        );
    }
}

#[test]
fn fine_operands_give_up_decimals_rather_than_overflow() {
    let one = Deployment::of(1, 100);
    let [fine, cube] = ["fine", "fine * fine * fine"]
        .map(|expr| one.exactly(&format!("SELECT MAX({expr})")).parse::<f64>().unwrap());
    assert!((cube / fine.powi(3) - 1.0).abs() < 1e-8, "{cube}");
}

#[test]
fn null_is_neither_true_nor_false() {
    for (condition, count) in [
        ("patchy < 0", "5"),
        ("NOT patchy < 0", "0"),
        ("patchy < 0 OR nodeid = 2", "6"),
        ("NOT (patchy < 0 AND nodeid > 4)", "4"),
        ("NOT (patchy > 0 OR nodeid > 4)", "2"),
        ("patchy IS NULL AND nodeid <> 2", "4"),
        ("patchy + 1 IS NOT NULL", "5"),
    ] {
        assert_eq!(
            Deployment::of(10, 100).exactly(&format!("SELECT COUNT(*) WHERE {condition}")),
            count,
            "{condition}"
        );
    }
}

#[test]
fn no_rows_give_null_and_zeros_give_zero() {
    let all = "SELECT COUNT(*), SUM(temp), AVG(light), MIN(temp), MEDIAN(light)";
    for deployment in [Deployment::of(5, 100), Deployment::of(500, 100)] {
        assert_eq!(
            deployment.exactly(&format!("{all} WHERE light > 5000")),
            "0 NULL NULL NULL NULL"
        );
        assert_eq!(deployment.exactly("SELECT SUM(light - light), AVG(2.5)"), "0 2.5");
    }
}

#[test]
fn what_fits_exactly_is_exact() {
    let text = "SELECT COUNT(patchy), SUM(nodeid - 9), AVG(nodeid), MEDIAN(nodeid)";
    assert_eq!(Deployment::of(20, 48).exactly(text), "10 30 10.5 10.5");
    assert_eq!(Deployment::of(336, 48).exactly("SELECT COUNT(*)"), "336");
    assert_eq!(Deployment::of(337, 48).plan("SELECT COUNT(*)").exact_columns(), [false]);
    assert_eq!(Deployment::of(900, 48).exactly("SELECT MEDIAN(nodeid) WHERE nodeid < 5"), "2.5");
    let sparse = Deployment {
        ids: [0, 77, 4_000_000_000, u32::MAX].map(NodeId).into(),
        ..Deployment::of(1, 48)
    };
    assert_eq!(sparse.exactly("SELECT COUNT(*), MAX(nodeid)"), "4 4294967295");
}

#[test]
fn shared_parts_are_sent_once() {
    let query = "SELECT COUNT(*), AVG(light), MEDIAN(light), SUM(light), SUM(light)";
    let text = explained(&Deployment::of(900, 100).plan(query));
    assert_eq!(
        ["quantized sample of", "PCSA"].map(|kind| text.matches(kind).count()),
        [1, 1],
        "{text}"
    );
    assert!(text.contains("for COUNT(*) and AVG(light) and MEDIAN(light)"), "{text}");
}

#[test]
fn each_frame_is_of_use_alone() {
    let deployment = Deployment::of(900, 48);
    let query = deployment.plan("SELECT AVG(temp), AVG(light), SUM(temp), MEDIAN(fine), MAX(temp)");
    let payloads = deployment.payloads(&query, 0);
    assert_eq!(payloads.len(), 3);
    let mut pieced = vec![None; 5];
    for (page, payload) in (0..).zip(&payloads) {
        let mut alone = query.empty_reports(Epoch(0));
        alone.add(page, payload);
        let answers = deployment::row_of(&query, &alone);
        assert!(answers.iter().any(Option::is_some));
        pieced.iter_mut().zip(answers).for_each(|(known, answer)| *known = known.take().or(answer));
    }
    assert_eq!(pieced, deployment.answers(&query, 0));
}

/// 400 epochs put a share of 95% above 90.6% at four standard errors.
#[test]
fn intervals_hold_for_signed_patchy_and_fine_values() {
    let deployment = Deployment::of(400, 100);
    let query = deployment.plan("SELECT SUM(temp), AVG(temp), AVG(patchy), SUM(patchy), AVG(fine), MEDIAN(fine), MEDIAN(patchy), COUNT(patchy)");
    let rows: Vec<_> = (0..400).map(|epoch| deployment.answers(&query, epoch)).collect();
    for (column, truth) in deployment.truth(&query).into_iter().enumerate() {
        let holds = |row: &&Vec<Option<Answer>>| {
            let [low, high] =
                row[column].as_ref().unwrap().bounds.as_ref().unwrap().each_ref().map(real);
            (low..=high).contains(&real(truth.as_ref().unwrap()))
        };
        let share = rows.iter().filter(holds).count() as f64 / 400.0;
        assert!((0.906..1.0).contains(&share), "{}: {share}", query.names()[column]);
    }
}

#[test]
fn an_estimate_at_the_edge_of_its_range_or_digits_is_still_an_estimate() {
    let deployment = Deployment::of(225, 100);
    // The last values are rounded to either side of a power of ten, where the step changes.
    let query = deployment.plan("SELECT AVG(nodeid > 2), AVG(100000000000000000 + nodeid % 7), MEDIAN((nodeid > 1) * (99965 + 34 * (nodeid > 90)) + light * (nodeid > 225))");
    for epoch in 0..300 {
        for answer in deployment.answers(&query, epoch) {
            let Some(Answer { value, bounds: Some([low, high]) }) = answer.clone() else {
                panic!("{answer:?}")
            };
            let hundredths = |value: &Value| {
                let Value::Number(number) = value else { panic!("{value}") };
                number.units * 10i128.pow(2 - u32::from(number.decimals))
            };
            assert!([&low, &value, &high].map(hundredths).is_sorted(), "{answer:?}");
        }
    }
}

#[test]
fn names_that_motes_would_confuse_are_refused() {
    let mut seen = std::collections::HashMap::new();
    let mut names = (0..).map(|number| format!("sensor{number}"));
    let (first, second) =
        names.find_map(|name| Some((seen.insert(Name::of(&name), name.clone())?, name))).unwrap();
    let mut catalog = Catalog::new(&[NodeId(1)]);
    [&first, &second].iter().for_each(|name| catalog.add_sensor(name, SENSORS[0].1, 0));
    let text = format!("SELECT MAX({first})");
    let select = parse_select(&text).unwrap();
    assert!(
        motesql_planner::check_names(&select, &text, &catalog, Method::default())
            .unwrap_err()
            .message
            .contains(&second)
    );
}

#[test]
fn the_epoch_named_as_the_shortest_is_the_shortest() {
    let deployment = Deployment::of(900, 100);
    let with = |millis: u32| {
        deployment.try_plan(&format!("SELECT COUNT(*) EPOCH DURATION {millis} FOR 2s"))
    };
    let refusal = with(1).unwrap_err().message;
    let shortest: u32 =
        refusal.strip_suffix("ms").unwrap().rsplit(' ').next().unwrap().parse().unwrap();
    // 13 slots, each of 16 frames of 3.648 ms and a guard of 3 to 10 ms.
    assert!((798..889).contains(&shortest), "{refusal}");
    assert!(with(shortest - 1).is_err());
    assert_eq!(with(shortest).unwrap().schedule.epochs, Some(3));
    let default_period = |text| deployment.plan(text).schedule.period.as_millis();
    assert_eq!(default_period("SELECT COUNT(*)"), 1024);
    let two_frames =
        default_period("SELECT SUM(temp), SUM(light), SUM(fine), SUM(patchy), SUM(nodeid)");
    assert!((1550..1780).contains(&two_frames), "{two_frames}");
}

#[test]
fn refusals_name_their_cause() {
    let many =
        |each: fn(u32) -> String, separator| (1..=90).map(each).collect::<Vec<_>>().join(separator);
    for (text, cause) in [
        ("SELECT AVG(tmep)".into(), "did you mean temp?"),
        ("SELECT AVG(wind)".into(), "the attributes are nodeid, depth, parent, temp"),
        ("SELECT MEDAIN(temp)".into(), "did you mean MEDIAN?"),
        ("SELECT AVG(light), temp".into(), "`temp` is not an aggregate"),
        ("SELECT SAMPLE(temp, 2) - 1".into(), "is a list"),
        ("SELECT light, COUNT(*) GROUP BY light / 10".into(), "not in GROUP BY"),
        ("SELECT light GROUP BY 2".into(), "there is no column 2"),
        ("SELECT 1 HAVING 1 > 0".into(), "HAVING needs an aggregate"),
        ("SELECT t.light FROM sensors AS s".into(), "this query has no table `t`"),
        ("SELECT ROUND(temp, light)".into(), "with a plain whole number"),
        ("SELECT WINAVG(light, 5, 1)".into(), "write WINAVG(window, slide, expression)"),
        ("SELECT WINAVG(300, 1, light)".into(), "no memory for 300 parts"),
        ("SELECT WINAVG(250, 1, light)".into(), "shorten the windows"),
        ("SELECT WINMAX(3, 1, WINAVG(3, 1, COUNT(*)))".into(), "cannot stand in another"),
        ("SELECT light OUTPUT ACTION beep".into(), "these motes have no actions"),
        ("SELECT AVG(fine) ERROR WITHIN 0%".into(), "cannot be met"),
        ("SELECT COUNT(*) LIFETIME 90000 days".into(), "the most that can be promised is"),
        ("SELECT SUM(*)".into(), "only in COUNT(*)"),
        ("SELECT MIN(temp, light)".into(), "takes one argument"),
        ("SELECT COUNT(*) FROM nodes".into(), "the only table is sensors"),
        ("SELECT COUNT(*) WHERE MAX(temp) > 1".into(), "cannot stand in WHERE"),
        ("SELECT COUNT(*) WHERE light".into(), "where a condition is needed"),
        ("SELECT COUNT(*) WHERE 0 < temp < 5".into(), "join comparisons with AND"),
        ("SELECT SUM(light * 9000000000000000000)".into(), "can overflow"),
        ("SELECT COUNT(*) EPOCH DURATION 400 days".into(), "limit of 366d"),
        ("SELECT COUNT(*) EPOCH DURATION 366 days FOR 1001".into(), "at most 1000 epochs"),
        (format!("SELECT MAX({}1{})", "light+(".repeat(20), ")".repeat(20)), "16 values"),
        (
            format!("SELECT COUNT(*) WHERE {}", many(|id| format!("nodeid = {id}"), " OR ")),
            "a mote holds 512",
        ),
        (format!("SELECT {}", many(|id| format!("SUM(light + {id})"), ", ")), "the limit is 8"),
    ] {
        let shown = Deployment::of(900, 100).try_plan(&text).unwrap_err().render(&text, None, 1);
        assert!(shown.contains(cause), "{shown}");
    }
}
