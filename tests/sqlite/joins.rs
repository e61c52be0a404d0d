//! Random queries with the table `motes`, text, subqueries and an order give SQLite's rows, in its order.

use rusqlite::types::Value;
use rusqlite::{Connection, Row};

use super::generator::Generator;
use super::{EPOCHS, readings};
use crate::harness::Folder;

const QUERIES: u64 = 200;
const MOTES: u32 = 20;

/// The table as a file, and in `database`. It lacks every seventh mote, and has some gaps.
fn motes(database: &Connection) -> String {
    database.execute_batch("CREATE TABLE motes(nodeid, block, storey, bias REAL)").unwrap();
    let mut file = "nodeid,block,storey,bias\n".to_owned();
    for mote in (1..=MOTES).filter(|mote| mote % 7 != 0) {
        let block = ["'north'", "'south'", "'pond side'", "NULL", "'north'"][mote as usize % 5];
        let row = format!("{mote},{block},{},{:.2}", mote / 6, f64::from(mote % 9) / 4.0 - 1.0);
        database.execute_batch(&format!("INSERT INTO motes VALUES ({row})")).unwrap();
        file += &(row.replace("NULL", "").replace('\'', "") + "\n");
    }
    file
}

/// The rows of all epochs, each after its epoch, with their cells as CSV has them.
fn by_sqlite(database: &Connection, sql: &str) -> Vec<Vec<String>> {
    let of_epoch = |epoch: u32| {
        let text = format!("WITH sensors AS (SELECT * FROM trace WHERE epoch = {epoch}) {sql}");
        let mut statement = database.prepare(&text).unwrap();
        let columns = statement.column_count();
        let cell = |row: &Row, index| match row.get_unwrap(index) {
            Value::Integer(number) => number.to_string(),
            Value::Real(number) => number.to_string(),
            Value::Text(text) => text,
            _ => String::new(),
        };
        let row = |row: &Row| {
            Ok([epoch.to_string()]
                .into_iter()
                .chain((0..columns).map(|index| cell(row, index)))
                .collect())
        };
        statement.query_map([], row).unwrap().map(Result::unwrap).collect::<Vec<_>>()
    };
    (0..EPOCHS).flat_map(of_epoch).collect()
}

fn is_same(ours: &str, theirs: &str) -> bool {
    let numbers = ours.parse::<f64>().ok().zip(theirs.parse::<f64>().ok());
    numbers.map_or(ours == theirs, |(a, b)| (a - b).abs() <= 2e-6)
}

#[test]
fn random_joins_agree_with_sqlite() {
    let (trace, database) = readings(MOTES);
    let folder = Folder::new().with("trace.csv", trace).with("motes.csv", motes(&database));
    let (mut rows, mut too_long) = (0, 0);
    for seed in 0..QUERIES {
        let sql = Generator::new(seed).joined_query();
        // Short frames make the first rows cheaper than all.
        let frame_bytes = [100, 40][seed as usize % 2];
        let options = format!(
            "--topology grid:5x4 --root 1 --mac ideal --readings trace.csv --motes motes.csv --frame-bytes {frame_bytes}"
        );
        let run = folder.run(&options, &format!("{sql} EPOCH DURATION 60s ERROR WITHIN 0%"));
        if run.stderr.contains("and a mote holds 512") {
            too_long += 1;
            continue;
        }
        assert_eq!(run.status, Some(0), "{sql}\n{}", run.stderr);
        let cells = |line| {
            Vec::from_iter(
                str::split(line, ',').enumerate().filter(|&(index, _)| index == 1 || index > 2),
            )
        };
        let (ours, theirs) =
            (Vec::from_iter(run.stdout.lines().skip(1).map(cells)), by_sqlite(&database, &sql));
        let agree = |(ours, theirs): (&Vec<(usize, &str)>, &Vec<String>)| {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(|((_, a), b)| is_same(a, b))
        };
        assert!(
            ours.len() == theirs.len() && ours.iter().zip(&theirs).all(agree),
            "{sql}\ngives\n{}and not {theirs:?}",
            run.stdout
        );
        rows += theirs.len();
    }
    assert!(
        too_long <= QUERIES / 50 && rows > 8 * QUERIES as usize,
        "{too_long} were refused, and there were {rows} rows"
    );
}
