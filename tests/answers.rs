//! Answers against the right ones, worked out here.

use serde_json::json;

use crate::harness::{Folder, assert_share, mean, numbers, rows};

/// Readings in hundredths, from -15 to 25.
fn hundredths(epoch: i64, mote: i64) -> i64 {
    (mote * mote * 37 + epoch * 101) % 4000 - 1500
}

fn trace(epochs: i64, motes: i64) -> Folder {
    let line =
        |(epoch, mote)| format!("{epoch},{mote},{:.2}\n", hundredths(epoch, mote) as f64 / 100.0);
    let cells = (0..epochs).flat_map(|epoch| (1..=motes).map(move |mote| (epoch, mote)));
    Folder::new()
        .with("trace.csv", "epoch,nodeid,temp\n".to_owned() + &cells.map(line).collect::<String>())
}

#[test]
fn a_small_network_is_answered_exactly() {
    let sql = "SELECT COUNT(*) AS n, SUM(temp) AS sum, AVG(temp) AS mean, MIN(temp) AS min, \
               MAX(-temp * 2) AS max, MEDIAN(temp) AS median WHERE temp < 20 AND NOT nodeid = 3";
    let rows = trace(5, 16).rows("--topology grid:4x4 --mac ideal --readings trace.csv", sql);
    assert_eq!(rows.len(), 5, "the query ends with its trace");
    for (epoch, row) in (0..).zip(&rows) {
        let mut values: Vec<f64> = (1..=16)
            .filter(|&mote| mote != 3)
            .map(|mote| hundredths(epoch, mote) as f64 / 100.0)
            .collect();
        values.retain(|&value| value < 20.0);
        values.sort_by(f64::total_cmp);
        let (n, median) = (
            values.len() as f64,
            values[(values.len() - 1) / 2].midpoint(values[values.len() / 2]),
        );
        let right = [
            ("n", n),
            ("sum", mean(&values) * n),
            ("mean", mean(&values)),
            ("min", values[0]),
            ("max", -2.0 * values[0]),
            ("median", median),
        ];
        for (name, right) in right {
            assert!((row["values"][name].as_f64().unwrap() - right).abs() < 1e-6, "{name}: {row}");
        }
        assert_eq!((&row["truth"], &row["bounds"]), (&row["values"], &json!({})));
    }
}

#[test]
fn intervals_hold_95_percent_of_the_time_on_a_large_network() {
    let sql = "SELECT COUNT(*) AS n, SUM(temp) AS sum, AVG(temp) AS mean WHERE nodeid <= 300 \
               EPOCH DURATION 30s";
    let rows = trace(400, 400)
        .rows("--topology grid:20x20 --mac ideal --readings trace.csv --frame-bytes 48 --routing broadcast", sql);
    for name in ["n", "sum", "mean"] {
        let holds = |&epoch: &usize| {
            let sum =
                (1..=300).map(|mote| hundredths(epoch as i64, mote)).sum::<i64>() as f64 / 100.0;
            let right = match name {
                "n" => 300.0,
                "sum" => sum,
                _ => sum / 300.0,
            };
            let [low, high] =
                [0, 1].map(|side| rows[epoch]["bounds"][name][side].as_f64().unwrap());
            (low..=high).contains(&right)
        };
        assert_share((0..400).filter(holds).count() as f64, 400.0, 0.95);
    }
}

#[test]
fn explain_foretells_the_error_at_any_frame_size() {
    let sql = "SELECT SUM(light) AS v EPOCH DURATION 30s FOR 300";
    for frame_bytes in [28, 125] {
        let options =
            format!("--topology grid:12x12 --frame-bytes {frame_bytes} --routing broadcast");
        let plan = rows(&options, &format!("EXPLAIN {sql}"));
        let stated = plan[0]["plan"].as_str().unwrap().trim_start_matches("expected error: ");
        let stated = stated.split('%').next().unwrap().parse::<f64>().unwrap() / 100.0;
        let rows = rows(&options, sql);
        let squares: Vec<f64> = numbers(&rows, "/values/v")
            .iter()
            .zip(numbers(&rows, "/truth/v"))
            .map(|(value, truth)| (value / truth - 1.0).powi(2))
            .collect();
        // An RMS of n normal errors has a relative standard error of 1 / sqrt(2n).
        assert!(
            (mean(&squares).sqrt() / stated - 1.0).abs() < 4.0 / 600f64.sqrt(),
            "{frame_bytes} bytes"
        );
    }
}

#[test]
fn an_exact_count_is_the_motes_that_got_through() {
    let rows =
        rows("--topology grid:9x9 --loss 0.45 --node-loss 0.1", "SELECT COUNT(*) AS n FOR 60");
    let counts = numbers(&rows, "/values/n");
    assert_eq!(counts, numbers(&rows, "/net/contributing"));
    assert!(counts.iter().all(|&count| count < 81.0));
    assert_eq!(numbers(&rows, "/truth/n"), [81.0; 60]);
}

#[test]
fn every_mote_knows_its_place() {
    let sql = "SELECT MAX(nodeid) AS id, MAX(x) AS x, MAX(y) AS y, MAX(depth) AS depth, MAX(parent) AS parent";
    let place =
        |options, mote| rows(options, &format!("{sql} WHERE {mote} ONCE"))[0]["values"].clone();
    assert_eq!(
        place("--topology line:9", "nodeid = 7"),
        json!({"id": 7, "x": 6, "y": 0, "depth": 6, "parent": 6})
    );
    assert_eq!(
        place("--topology grid:5x3", "depth = 0"),
        json!({"id": 8, "x": 2, "y": 1, "depth": 0, "parent": null})
    );
    assert_eq!(place("--topology grid:5x3 --root 2", "depth = 0")["id"], 2);
    let scattered = place("--topology random:200:8x3 --mac ideal", "1 = 1");
    assert!(
        (7.0..8.0).contains(&scattered["x"].as_f64().unwrap())
            && scattered["y"].as_f64().unwrap() < 3.0
    );
    assert_eq!(scattered["id"], 200);
}
