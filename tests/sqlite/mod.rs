//! On a lossless network, random queries give what SQLite gives for the same readings.

mod generator;
mod joins;
mod lossy;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;

use self::generator::Generator;
use crate::harness::Folder;

const EPOCHS: u32 = 3;
const QUERIES: u64 = 400;

type Table = Vec<Vec<Option<f64>>>;

/// The same readings as a file and as a database. A fifth of `temp` and of `level` is missing.
fn readings(motes: u32) -> (String, Connection) {
    let (mut random, database) =
        (Pcg64Mcg::seed_from_u64(1), Connection::open_in_memory().unwrap());
    database
        .execute_batch("CREATE TABLE trace(epoch, nodeid, room, light, level, temp REAL)")
        .unwrap();
    for (name, function) in
        [("FLOOR", f64::floor as fn(f64) -> f64), ("CEIL", f64::ceil), ("TRUNC", f64::trunc)]
    {
        let rounded = move |call: &mut rusqlite::functions::Context| {
            Ok(call.get::<Option<f64>>(0)?.map(function))
        };
        database.create_scalar_function(name, 1, FunctionFlags::SQLITE_UTF8, rounded).unwrap();
    }
    for (name, sign) in [("GREATEST", 1.0), ("LEAST", -1.0)] {
        let extreme = move |call: &mut rusqlite::functions::Context| {
            let known = (0..call.len())
                .filter_map(|index| Some((sign * call.get::<f64>(index).ok()?, index)));
            let best = known.max_by(|a, b| a.0.total_cmp(&b.0));
            call.get::<rusqlite::types::Value>(best.map_or(0, |(_, index)| index))
        };
        database.create_scalar_function(name, -1, FunctionFlags::SQLITE_UTF8, extreme).unwrap();
    }
    let mut file = "epoch,nodeid,room,light,level,temp\n".to_owned();
    for (epoch, mote) in (0..EPOCHS).flat_map(|epoch| (1..=motes).map(move |mote| (epoch, mote))) {
        let (light, level, quarters) = (
            random.random_range(0..1000),
            random.random_range(-4..9),
            random.random_range(-60..120),
        );
        let mut patchy = |text: String| if random.random_bool(0.2) { "NULL".into() } else { text };
        let (level, temp) =
            (patchy(format!("{level}")), patchy(format!("{:.2}", f64::from(quarters) / 4.0)));
        let row = format!("{epoch},{mote},{},{light},{level},{temp}", mote % 3);
        database.execute_batch(&format!("INSERT INTO trace VALUES ({row})")).unwrap();
        file += &(row.replace("NULL", "") + "\n");
    }
    (file, database)
}

/// What `sql` gives for the readings that meet a `condition`.
fn rows_of(database: &Connection, condition: &str, sql: &str) -> Table {
    let text = format!("WITH sensors AS (SELECT * FROM trace WHERE {condition}) {sql}");
    let mut statement = database.prepare(&text).unwrap();
    let columns = statement.column_count();
    let row = |row: &rusqlite::Row| (0..columns).map(|index| row.get(index)).collect();
    statement.query_map([], row).unwrap().map(Result::unwrap).collect()
}

/// The rows of all epochs, each after its epoch.
fn by_sqlite(database: &Connection, sql: &str) -> Table {
    let of_epoch = |epoch: u32| {
        let rows = rows_of(database, &format!("epoch = {epoch}"), sql).into_iter();
        rows.map(move |row| [vec![Some(epoch.into())], row].concat())
    };
    (0..EPOCHS).flat_map(of_epoch).collect()
}

fn by_motesql(csv: &str) -> Table {
    let cell = |cell: &str| (!cell.is_empty()).then(|| cell.parse().unwrap());
    let row = |line: &str| {
        line.split(',')
            .enumerate()
            .filter(|&(index, _)| index == 1 || index > 2)
            .map(|(_, text)| cell(text))
            .collect()
    };
    csv.lines().skip(1).map(row).collect()
}

/// A mean has six decimals here, and more there.
fn is_same(ours: &[Option<f64>], theirs: &[Option<f64>]) -> bool {
    let is_near = |(a, b): (&Option<f64>, &Option<f64>)| {
        a.zip(*b).map_or(a == b, |(a, b)| (a - b).abs() <= 2e-6)
    };
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(is_near)
}

#[test]
fn random_queries_agree_with_sqlite() {
    let (file, database) = readings(20);
    let folder = Folder::new().with("trace.csv", file);
    let (mut rows, mut too_long) = (0, 0);
    for seed in 0..QUERIES {
        let sql = Generator::new(seed).query();
        let frame_bytes = [100, 60, 255][seed as usize % 3];
        let options = format!(
            "--topology grid:5x4 --root 1 --mac ideal --readings trace.csv --frame-bytes {frame_bytes}"
        );
        let run = folder.run(&options, &format!("{sql} EPOCH DURATION 60s ERROR WITHIN 0%"));
        if run.stderr.contains("and a mote holds 512") {
            too_long += 1;
            continue;
        }
        assert_eq!(run.stderr, "", "{sql}");
        let (mut ours, theirs) = (by_motesql(&run.success()), by_sqlite(&database, &sql));
        rows += theirs.len();
        for row in &theirs {
            let place = ours.iter().position(|ours| is_same(ours, row));
            ours.remove(place.unwrap_or_else(|| panic!("{sql}\nlacks {row:?}, and has {ours:?}")));
        }
        assert_eq!(ours, Table::new(), "{sql}");
    }
    assert!(
        too_long <= QUERIES / 50 && rows > 10 * QUERIES as usize,
        "{too_long} were refused, and there were {rows} rows"
    );
}
