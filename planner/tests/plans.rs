//! Queries planned, run on motes that all get through, and read back.

use motesql_planner::{Answer, Catalog, Domain, Method, QueryPlan, Settings, Shape, Value, plan};
use motesql_query::ast::Statement;
use motesql_query::{Mistake, parse};
use motesql_runtime::limits::MAX_FRAME_BYTES;
use motesql_runtime::{
    Attribute, Epoch, Name, NodeId, Plan, REPORT_HEADER_BYTES, RadioProfile, Ring, SensorId,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Motes 1, 2, … with a signed `temp`, a whole `light`, a finely resolved `fine`, and a `patchy`
/// that only the odd ones have.
struct Deployment {
    ids: Vec<NodeId>,
    frame_bytes: u8,
}

const SENSORS: [(&str, Domain); 4] = [
    ("temp", Domain { decimals: 2, min: -2000, max: 4000, nullable: false }),
    ("light", Domain { decimals: 0, min: 0, max: 1023, nullable: false }),
    ("fine", Domain { decimals: 9, min: 950_000_000_000, max: 1_050_000_000_000, nullable: false }),
    ("patchy", Domain { decimals: 1, min: -90, max: -10, nullable: true }),
];

/// Mote 1 has a temp of 19.18, a light of 751, a fine of 1001.929… and a patchy of -2.8.
fn row(mote: NodeId) -> impl Fn(Attribute) -> Option<i64> {
    move |attribute| match attribute {
        Attribute::NodeId => Some(mote.0.into()),
        Attribute::Depth | Attribute::Parent | Attribute::Crowd => {
            Some(1).filter(|_| attribute == Attribute::Depth)
        }
        Attribute::Sensor(SensorId { name, .. }) => {
            let sensor = SENSORS.iter().position(|(known, _)| Name::of(known) == name)?;
            let (_, Domain { min, max, nullable, .. }) = SENSORS[sensor];
            let share = (f64::from(mote.0) * [0.653, 0.7342, 0.519_293_7, 0.777][sensor]).fract();
            Some(min + (share * (max - min) as f64) as i64).filter(|_| !nullable || mote.0 % 2 == 1)
        }
    }
}

impl Deployment {
    fn of(motes: u32, frame_bytes: u8) -> Self {
        Self { ids: (1..=motes).map(NodeId).collect(), frame_bytes }
    }

    fn try_plan(&self, text: &str) -> Result<QueryPlan, Mistake> {
        let mut catalog = Catalog::new(&self.ids);
        for (name, domain) in SENSORS {
            catalog.add_sensor(name, domain);
        }
        let (Statement::Select(select) | Statement::Explain(select)) = parse(text)?;
        let settings = Settings {
            frame_bytes: self.frame_bytes,
            radio: RadioProfile::IEEE_802_15_4,
            shape: Shape { depth: Ring(8), crowd: 8 },
            method: Method::default(),
        };
        plan(&select, text, &catalog, settings)
    }

    fn plan(&self, text: &str) -> QueryPlan {
        self.try_plan(text).unwrap_or_else(|mistake| panic!("{text}: {mistake}"))
    }

    /// What the root would report if every mote got through.
    fn payloads(&self, query: &QueryPlan, epoch: u32) -> Vec<Vec<u8>> {
        let bytes = query.encode(7);
        let plan = Plan::decode(&bytes).expect("a mote accepts the plan");
        let (mut all, mut one) = (vec![0; plan.words()], vec![0; plan.words()]);
        let pages = || {
            plan.pages
                .iter()
                .scan(0, |end, page| Some((page, std::mem::replace(end, *end + page.words()))))
        };
        for &mote in &self.ids {
            plan.generate(&mut one, mote, Epoch(epoch), row(mote));
            pages().for_each(|(page, start)| page.fuse(&mut all[start..], &one[start..]));
        }
        let mut out = [0; MAX_FRAME_BYTES];
        let room = usize::from(self.frame_bytes) - REPORT_HEADER_BYTES;
        pages()
            .map(|(page, start)| {
                let length = page.write(&all[start..], &mut out[..room]);
                out[..length].to_vec()
            })
            .collect()
    }

    fn answers(&self, query: &QueryPlan, epoch: u32) -> Vec<Option<Answer>> {
        let mut inbox = query.inbox(Epoch(epoch));
        (0..)
            .zip(self.payloads(query, epoch))
            .for_each(|(page, payload)| inbox.add(page, &payload));
        query.answers(&inbox)
    }

    fn truth(&self, query: &QueryPlan) -> Vec<Option<Value>> {
        query.truth(self.ids.iter().copied().map(row))
    }

    /// The answers, which must be exact, as text.
    fn exactly(&self, text: &str) -> String {
        let query = self.plan(text);
        let show = |answer: Option<Answer>| {
            assert_eq!(answer.as_ref().and_then(|answer| answer.bounds.as_ref()), None, "{text}");
            answer.map_or("NULL".into(), |answer| answer.value.to_string())
        };
        self.answers(&query, 0).into_iter().map(show).collect::<Vec<_>>().join(" ")
    }
}

fn real(number: &Value) -> f64 {
    number.as_f64().unwrap()
}

fn explained(query: &QueryPlan) -> String {
    query.explain().iter().map(|line| line.join(": ") + "\n").collect()
}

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
    let sparse =
        Deployment { ids: [0, 77, 4_000_000_000, u32::MAX].map(NodeId).into(), frame_bytes: 48 };
    assert_eq!(sparse.exactly("SELECT COUNT(*), MAX(nodeid)"), "4 4294967295");
}

#[test]
fn shared_parts_are_sent_once() {
    let text = explained(&Deployment::of(900, 100).plan("SELECT COUNT(*), AVG(light), SUM(light)"));
    assert_eq!(text.matches("PCSA").count(), 2, "{text}");
    assert!(text.contains("for COUNT(*) and AVG(light) and SUM(light)"), "{text}");
}

#[test]
fn each_frame_is_of_use_alone() {
    let deployment = Deployment::of(900, 48);
    let query = deployment.plan("SELECT AVG(temp), AVG(light), MEDIAN(light), COUNT(*), MAX(temp)");
    let payloads = deployment.payloads(&query, 0);
    assert_eq!(payloads.len(), 3);
    let mut pieced = vec![None; 5];
    for (page, payload) in (0..).zip(&payloads) {
        let mut alone = query.inbox(Epoch(0));
        alone.add(page, payload);
        let answers = query.answers(&alone);
        assert!(answers.iter().any(Option::is_some));
        pieced.iter_mut().zip(answers).for_each(|(known, answer)| *known = known.take().or(answer));
    }
    assert_eq!(pieced, deployment.answers(&query, 0));
}

/// 400 epochs put a share of 95% above 90.6% at four standard errors.
#[test]
fn intervals_hold_for_signed_patchy_and_fine_values() {
    let deployment = Deployment::of(400, 100);
    let query = deployment.plan("SELECT SUM(temp), AVG(temp), AVG(patchy), SUM(patchy), AVG(fine), MEDIAN(fine), MEDIAN(patchy), COUNT(*)");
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
    let query = deployment.plan("SELECT AVG(nodeid > 2), AVG(100000000000000000 + nodeid % 7), MEDIAN((nodeid > 1) * (99965 + 34 * (nodeid > 90)))");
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
    [&first, &second].iter().for_each(|name| catalog.add_sensor(name, SENSORS[0].1));
    let text = format!("SELECT MAX({first})");
    let (Statement::Select(select) | Statement::Explain(select)) = parse(&text).unwrap();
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
    let two_frames = default_period("SELECT AVG(temp), MEDIAN(temp), MEDIAN(light), MEDIAN(fine)");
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
        ("SELECT MAX(temp) - 1".into(), "arithmetic goes inside"),
        ("SELECT SUM(*)".into(), "only in COUNT(*)"),
        ("SELECT MIN(temp, light)".into(), "takes one argument"),
        ("SELECT COUNT(*) FROM motes".into(), "the only table is sensors"),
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

fn expressions() -> impl Strategy<Value = String> {
    let leaves = "temp|light|fine|patchy|nodeid|parent|0|[1-9][0-9]{0,17}|[0-9]{1,3}\\.[0-9]{1,15}";
    leaves.prop_map(String::from).prop_recursive(3, 8, 2, |inner| {
        (inner.clone(), "[-+*/%<]|\\* -", inner)
            .prop_map(|(left, op, right)| format!("({left} {op} {right})"))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// If the planner's bounds on an expression were wrong, a synopsis would drop values.
    #[test]
    fn any_plan_fits_a_mote_and_what_it_calls_exact_is_the_truth(
        columns in prop::collection::vec(("COUNT|SUM|AVG|MIN|MAX|MEDIAN", expressions()), 1..6),
        ids in prop_oneof![prop::collection::btree_set(0..200u32, 1..150), prop::collection::btree_set(any::<u32>(), 1..20)],
        frame_bytes in 28..=255u8,
    ) {
        let deployment = Deployment { ids: ids.into_iter().map(NodeId).collect(), frame_bytes };
        let columns: Vec<_> = columns.iter().map(|(function, expr)| format!("{function}({expr})")).collect();
        match deployment.try_plan(&format!("SELECT {}", columns.join(", "))) {
            Ok(query) => {
                prop_assert!(!explained(&query).contains("NaN"));
                let answers = deployment.answers(&query, 0);
                for ((answer, truth), is_exact) in answers.into_iter().zip(deployment.truth(&query)).zip(query.exact_columns()) {
                    match answer {
                        Some(Answer { value, bounds: Some([low, high]) }) => {
                            prop_assert!(!is_exact && real(&low) <= real(&value) && real(&value) <= real(&high));
                        }
                        _ => prop_assert_eq!(answer.map(|answer| real(&answer.value)), truth.as_ref().map(real)),
                    }
                }
            }
            Err(mistake) => {
                let limits = ["overflow", "condition with a number", "a mote holds", "frames", "memory"];
                prop_assert!(limits.iter().any(|limit| mistake.message.contains(limit)), "{mistake}");
            }
        }
    }
}
