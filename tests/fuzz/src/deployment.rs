//! A deployment, and plans for it that use every synopsis, instruction and routing.

use std::sync::LazyLock;

use motesql_planner::{
    Catalog, Domain, Method, PlannerConfig, QueryPlan, Shape, parse_routing, plan,
};
use motesql_query::ast::Statement;
use motesql_query::{Cells, MoteColumn, MoteTable, parse, parse_select};
use motesql_runtime::{NodeId, RadioProfile, Ring};

pub const RADIO: RadioProfile = RadioProfile::IEEE_802_15_4;

/// Each with its routing and synopsis.
pub const QUERIES: [(&str, &str, &str); 26] = [
    ("SELECT COUNT(*), SUM(light), MIN(temp) WHERE light > 400 OR temp IS NULL", "auto", "auto"),
    ("SELECT AVG(temp), MEDIAN(light), STDDEV(temp) EPOCH DURATION 30s FOR 5", "auto", "auto"),
    ("SELECT COUNT(DISTINCT light), PRODUCT(temp), SUM(temp) ONCE", "auto", "auto"),
    ("SELECT TOPK(light, 3), HISTOGRAM(temp, 5), SAMPLE(temp, 4), MODE(light)", "auto", "auto"),
    ("SELECT nodeid, parent, ABS(ROUND(temp) - 21) WHERE light BETWEEN 1 AND 9", "auto", "auto"),
    ("SELECT light / 500, MAX(temp), AVG(temp) GROUP BY 1 HAVING COUNT(*) > 2", "auto", "auto"),
    ("SELECT MAX(CASE WHEN light IN (1, 2) THEN -temp ELSE light % 7 >> 1 END)", "auto", "auto"),
    ("SELECT WINAVG(4, 2, AVG(temp)), SUM(DELTA(light)), MAX(TREND(3, 1, temp))", "auto", "auto"),
    (
        "ON EVENT door: SELECT nodeid, EXPAVG(0.5, temp) FOR 2 OUTPUT ACTION led(light)",
        "auto",
        "auto",
    ),
    ("SELECT temp, light > 400 INTO log", "auto", "auto"),
    ("SELECT AVG(t), COUNT(*) FROM log WHERE lit = 1", "auto", "auto"),
    ("SELECT SUM(light) /* a remark */ AS 'all of it' LIFETIME 30 days", "auto", "auto"),
    ("SELECT AVG(temp), MAX(light) EPOCH DURATION 5s", "reliable", "auto"),
    ("SELECT nodeid, light EPOCH DURATION 10 min", "reliable", "auto"),
    ("SELECT AVG(temp)", "tag", "auto"),
    ("SELECT SUM(light)", "tag2", "auto"),
    ("SELECT MEDIAN(light)", "tag-ack", "qdigest:16"),
    ("SELECT MEDIAN(light)", "list", "auto"),
    ("SELECT SUM(temp)", "rings", "fm:20"),
    ("SELECT COUNT(*)", "rings2", "fm:20:rle"),
    ("SELECT COUNT(*)", "adaptive-rings", "kmv:8"),
    ("SELECT TOPK(light, 2)", "flood", "popular:4"),
    ("SELECT COUNT(*)", "leaderless", "extrema:20"),
    ("SELECT COUNT(*)", "forward-new", "two-phase:8:20"),
    ("SELECT SAMPLE(light, 4)", "rings", "sample:4"),
    ("SELECT SUM(light)", "auto", "fm:10:radix:3"),
];

pub static CATALOG: LazyLock<Catalog> = LazyLock::new(|| {
    let mut catalog = Catalog::new(&Vec::from_iter((1..=300).map(NodeId)));
    catalog.add_sensor("temp", Domain { decimals: 2, min: -4000, max: 8500, nullable: true }, 5);
    catalog.add_sensor("light", Domain { decimals: 0, min: 0, max: 1000, nullable: false }, 9);
    (catalog.actions, catalog.events) = (vec!["led".into()], vec!["door".into()]);
    let rooms =
        Cells::Texts([Some("north"), Some("shed"), None].map(|room| room.map(String::from)).into());
    let biases = Cells::Numbers { decimals: 1, units: vec![Some(-5), None, Some(12)] };
    let columns = [("room", rooms), ("bias", biases)]
        .map(|(name, cells)| MoteColumn { name: name.into(), cells });
    catalog.table = MoteTable { ids: vec![1, 2, 4], columns: columns.into() }.into();
    catalog.buffers.blocks = 8;
    let Ok(Statement::CreateBuffer(log)) = parse("CREATE BUFFER log SIZE 9 (t real, lit int8)")
    else {
        unreachable!()
    };
    catalog.buffers.create(&log, 1).unwrap();
    catalog
});

pub static PLANS: LazyLock<Vec<QueryPlan>> = LazyLock::new(|| {
    let planned = |&(text, routing, synopsis): &(&str, &str, &str)| {
        let method = Method::new(parse_routing(routing).unwrap(), synopsis.parse().unwrap());
        plan(&parse_select(text).unwrap(), text, &CATALOG, PlannerConfig { method, ..settings() })
            .expect(text)
    };
    QUERIES.iter().map(planned).collect()
});

pub fn settings() -> PlannerConfig {
    PlannerConfig::new(48, RADIO, Shape { depth: Ring(2), degree: 4 })
}
