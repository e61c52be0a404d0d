//! What users write: statements, and files of readings, links and positions.

use std::fs;
use std::sync::LazyLock;

use motesql_input::{ReadOptions, inspect};
use motesql_planner::{Catalog, Dialect, Oracle, new_buffer, select_from_table};
use motesql_query::ast::{Select, Statement};
use motesql_query::{Diagnostic, parse};
use motesql_runtime::{Attribute, Epoch, Micros, Moment, Name, Plan, SensorId};
use motesql_sim::{Placement, Scenario, Simulator};
use tempfile::NamedTempFile;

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

/// The bytes are tried as each kind of file, and all readings lie within the ranges that are given out.
pub fn file(bytes: &[u8]) -> bool {
    static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());
    let path = || FILE.path().to_owned();
    fs::write(path(), bytes).unwrap();
    let _ = inspect(&[path()], None, &ReadOptions::default(), &mut Vec::new());
    let scenarios = [
        Scenario { readings: vec![path()], ..Scenario::default() },
        Scenario { links: Some(path()), ..Scenario::default() },
        Scenario { placement: Some(Placement::File(path())), ..Scenario::default() },
        Scenario { motes: Some(path()), ..Scenario::default() },
    ];
    let simulators =
        scenarios.iter().filter_map(|scenario| Simulator::new(scenario, &mut Vec::new()).ok());
    simulators.inspect(check_readings).count() > 0
}

fn check_readings(simulator: &Simulator) {
    let (world, period) = (simulator.world(), Micros::from_millis(30_000));
    for epoch in 0..world.epochs(period).unwrap_or(1).min(3) {
        let moment = Moment { epoch: Epoch(epoch), period };
        world.time_of(moment).map(|time| time.to_string());
        // Of two with one name, the later counts.
        let sensors = std::collections::HashMap::<_, _>::from_iter(
            simulator.sensors().map(|sensor| (Name::of(&sensor.name), sensor)),
        );
        for (name, sensor) in sensors {
            let attribute = Attribute::Sensor(SensorId { name, decimals: sensor.decimals });
            for &mote in world.ids().iter().take(8) {
                let reading = simulator.attribute(mote, moment, attribute);
                let fits = reading
                    .map_or(sensor.nullable, |units| (sensor.min..=sensor.max).contains(&units));
                assert!(fits, "{reading:?} of {}", sensor.name);
            }
        }
    }
}

pub fn files() -> Vec<Vec<u8>> {
    let texts = [
        "time,nodeid,temp\n2024-03-14T10:00:00+01:00,1,20.5\n2024-03-14T10:01:00Z,2,NA\n",
        "Export\r\n\r\nDatum;Zeit;Station;Temp (°C)\r\n14.03.2024;10:00;\"north\";1.020,5\r\n14.03.2024;10:01;007;mq\r\nEOF\r\n",
        "time\ta\tb\n1710410400\t1\t2e1\n1710410460\t\t-9999\n",
        "time,mote,variable,value\n20140101000000,1,temp,3\n20140101010000,1,light,4\n",
        "epoch,id,temp\n1,1,2\n2,1,3\n",
        "date,id,temp\n3/14/24 1:05 PM,1,2\n",
        "2004-03-04 00:00:01.5 2 1 19.9 37.0  2.69\n2004-03-04 00:00:31.25 3 1 19.3 38.4 45.08 2.68\n",
        "src,dst,pdr\n1,2,0.9\n2,1,0.8\n",
        " 1 2 0.5\n 2 1 0.25\n",
        "{\"start_date\": \"2018-01-11 16:32:22\", \"node_count\": 2}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n2018-01-11 16:32:22,0,1,11,-70,0.9,100\n2018-01-11 17:32:22,1,0,11,-70,0.5,100\n",
        "gain\t0\t1\t-80.5\ngain\t1\t0\t-91\nnoise\t0\t-105\t4\nnoise\t1\t-104\t4\n",
        "nodeid,x,y\n1,0,0\n2,1.5,0\n",
        "nodeid,name,room,bias\n1,gate,yard,0.5\n2,oak,007,\n",
        "station,lat,lon\na,48.1,-4.5\nb,48.2,-4.4\n",
    ];
    let wide = format!("\u{feff}{}", texts[0]).encode_utf16().flat_map(u16::to_le_bytes).collect();
    texts.map(Vec::from).into_iter().chain([wide]).collect()
}
