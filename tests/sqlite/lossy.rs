//! On a lossy network, a row has SQLite's values over the motes that it says it covers.

use rusqlite::Connection;
use serde_json::Value;

use super::generator::Generator;
use super::{EPOCHS, is_same, readings, rows_of};
use crate::harness::Folder;

const QUERIES: u64 = 180;

#[derive(Default, Debug)]
struct Tally {
    /// The epochs that lacked a mote, and whose exact values were right without it.
    incomplete_epochs: u32,
    refusals: u32,
    intervals: u32,
    misses: u32,
}

/// The values of a row in the order of its columns, each with its interval if it has one.
fn cells(row: &Value, names: &[String]) -> Vec<(Option<f64>, Option<[f64; 2]>)> {
    let ends =
        |name: &String| Some([row["bounds"][name][0].as_f64()?, row["bounds"][name][1].as_f64()?]);
    names.iter().map(|name| (row["values"][name].as_f64(), ends(name))).collect()
}

/// Checks the `rows` of one epoch, if they name the motes that all their columns cover.
fn check(rows: &[Value], names: &[String], sql: &str, database: &Connection, tally: &mut Tally) {
    let motes = &rows[0]["motes"];
    let Some(missing) = motes["missing"].as_array().filter(|_| motes["partly_heard"].is_null())
    else {
        return;
    };
    let list = Vec::from_iter(missing.iter().map(Value::to_string)).join(", ");
    let covered = format!("epoch = {} AND nodeid NOT IN ({list})", rows[0]["epoch"]);
    let mut theirs = rows_of(database, &covered, sql);
    let ours = Vec::from_iter(rows.iter().map(|row| cells(row, names)));
    if ours.iter().flatten().all(|(_, ends)| ends.is_none()) && rows[0]["partial"].is_null() {
        let is_estimable = sql.contains("HAVING");
        for row in &ours {
            let values = Vec::from_iter(row.iter().map(|&(value, _)| value));
            let place = theirs.iter().position(|theirs| is_same(&values, theirs));
            theirs.remove(place.unwrap_or_else(|| {
                panic!("{sql}\nhas {values:?} over {covered}, and not {theirs:?}")
            }));
        }
        assert!(theirs.is_empty() || is_estimable, "{sql}\nlacks {theirs:?} over {covered}");
        tally.incomplete_epochs += u32::from(!missing.is_empty());
    } else if let ([ours], [theirs], false) = (&ours[..], &theirs[..], sql.contains("GROUP BY")) {
        for (&(value, ends), &right) in ours.iter().zip(theirs) {
            match (value, ends.zip(right)) {
                (_, Some(([low, high], right))) => {
                    tally.intervals += 1;
                    tally.misses += u32::from(!(low - 1e-6..=high + 1e-6).contains(&right));
                }
                // A quotient by an estimate that may be 0 is NULL.
                (None, None) => {}
                (value, None) => assert!(
                    ends.is_some() || is_same(&[value], &[right]),
                    "{sql}\nhas {value:?} for {right:?} over {covered}"
                ),
            }
        }
    }
}

#[test]
fn rows_of_lossy_networks_agree_with_sqlite_over_the_motes_that_they_cover() {
    let (file, database) = readings(64);
    let (folder, mut tally) = (Folder::new().with("trace.csv", file), Tally::default());
    for seed in 0..QUERIES {
        let mut generator = Generator::new(seed);
        let sql = if seed % 6 == 1 { generator.wide_totals() } else { generator.query() };
        let air = [
            "broadcast --loss 0.25 --frame-bytes 48",
            "broadcast --loss 0.25",
            "reliable --loss 0.5 --node-loss 0.1",
        ];
        let options = format!(
            "--topology grid:8x8 --root 1 --readings trace.csv --format jsonl --seed {seed} --routing {}",
            air[seed as usize % 3]
        );
        let run = folder.run(&options, &format!("{sql} EPOCH DURATION 60s"));
        if ["and a mote holds 512", "more memory than a mote has"]
            .iter()
            .any(|cause| run.stderr.contains(cause))
        {
            tally.refusals += 1;
            continue;
        }
        let names = names_in(&run.stdout);
        let rows = run.rows();
        assert!(rows.iter().all(|row| row["epoch"].as_u64() < Some(EPOCHS.into())));
        for rows in rows.chunk_by(|one, other| one["epoch"] == other["epoch"]) {
            check(rows, &names, &sql, &database, &mut tally);
        }
    }
    // Four standard errors above one in twenty.
    let most_misses =
        0.05 * f64::from(tally.intervals) + 4.0 * (0.0475 * f64::from(tally.intervals)).sqrt();
    assert!(
        tally.incomplete_epochs >= 250 && tally.intervals >= 50 && tally.refusals <= 10,
        "{tally:?}"
    );
    assert!(f64::from(tally.misses) <= most_misses, "{tally:?}");
}

/// The names of the columns in the first line of `jsonl`, in the order in which they stand there.
fn names_in(jsonl: &str) -> Vec<String> {
    let Some(line) = jsonl.lines().next() else { return Vec::new() };
    let row: Value = serde_json::from_str(line).unwrap();
    let mut names = Vec::from_iter(row["values"].as_object().unwrap().keys().cloned());
    let values = &line[line.find("\"values\"").unwrap()..];
    names.sort_by_key(|name| values.find(&format!("{}:", Value::from(name.as_str()))));
    names
}
