//! What users write: statements.

use motesql_planner::{Catalog, Dialect, Oracle, new_buffer, select_from_table};
use motesql_query::ast::{Select, Statement};
use motesql_query::{Diagnostic, parse};
use motesql_runtime::{Attribute, Epoch, Plan};

use crate::deployment::{CATALOG, QUERIES, settings};

/// A query prints as text that means the same, and any plan for it is one that motes take.
pub fn query(bytes: &[u8]) -> bool {
    let text = &String::from_utf8_lossy(bytes);
    let planned = parse(text).and_then(|statement| {
        let Statement::Query(_, select) = statement else { return Ok(()) };
        let printed = select.to_string();
        assert_eq!(parse(&printed).map(|again| again.to_string()), Ok(printed));
        let mut tinydb = CATALOG.clone();
        tinydb.dialect = Dialect::TinyDb;
        let [ours, theirs] = [&*CATALOG, &tinydb].map(|catalog| run(&select, text, catalog));
        ours.or(theirs)
    });
    planned.map_err(|diagnostic| diagnostic.render(text, None, 1)).is_ok()
}

/// Plans `select`, and works out its rows over a few motes whose readings lie at their ends.
fn run(select: &Select, text: &str, catalog: &Catalog) -> Result<(), Diagnostic> {
    if new_buffer(select, text, catalog)?.is_some()
        || select_from_table(select, text, catalog)?.is_some()
    {
        return Ok(());
    }
    let plan = motesql_planner::plan(select, text, catalog, settings())?;
    plan.explain();
    Plan::decode(&plan.encode(1)).expect("motes refuse the plan");
    let mut oracle = Oracle::default();
    for epoch in 0..3 {
        let row = |id: u32| {
            move |attribute| match attribute {
                Attribute::NodeId => Some(id.into()),
                Attribute::Epoch => Some(epoch.into()),
                Attribute::Sensor(_) => {
                    [None, Some(0), Some(1), Some(1000)][(id + epoch) as usize % 4]
                }
                _ => None,
            }
        };
        oracle.observe(&plan, &plan.time_of(Epoch(epoch)), (1..=5).map(row));
    }
    Ok(())
}

pub fn queries() -> Vec<Vec<u8>> {
    let others = [
        "CREATE BUFFER b SIZE 9 (t real)",
        "EXPLAIN SELECT COUNT(*) ERROR WITHIN 9%",
        "STOP QUERY 1",
        "DESCRIBE motes",
        "CREATE STORAGE POINT p SIZE 8 AS (SELECT nodeid, temp SAMPLE INTERVAL 10s)",
        "SELECT DISTINCT room FROM motes m WHERE m.room NOT LIKE 'n_%' ORDER BY 1 DESC NULLS FIRST",
        "SELECT ALL s.nodeid, time, LAG(temp, 2) FROM sensors s JOIN motes USING (nodeid) ORDER BY temp LIMIT 3 OFFSET 1",
        "SELECT MAX(etx) WHERE room = 'north' AND temp < 1 HAVING COUNT(*) > 1 ALERT frost AFTER 2",
        "SELECT nodeid, rssi, duty GROUP BY nodeid ALERT lost WHEN SILENT",
        "SELECT room, AVG(DISTINCT temp + bias) FILTER (WHERE (temp ISNULL) IS FALSE) GROUP BY ALL",
        "SELECT ARG_MAX(room, temp), CORR(temp, light), COUNT_IF(light IS DISTINCT FROM 0x10), VAR_SAMP(light::real)",
        "SELECT GREATEST(LN(light), SQRT(temp), POWER(bias, 1_0)), TRUNC(EXP(bias), 1) WHERE temp < (SELECT AVG(temp) * 2)",
        "SELECT PERCENTILE_CONT(0.5) WITHIN GROUP (ORDER BY temp), WINAVG(1 min, 30 s, MAX(CAST(temp AS INT))) EPOCH DURATION 30s",
        "SELECT epoch, TREND(0, 3, 2, light), ADPDELTA(4, 0, temp), WINRAND(2, 2, temp) GROUP BY room",
    ];
    QUERIES.iter().map(|(text, ..)| *text).chain(others).map(Vec::from).collect()
}
