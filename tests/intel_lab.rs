//! The Intel Berkeley lab's readings and links of 2004.

use std::env;
use std::path::PathBuf;

use serde_json::Value;

use crate::harness::{Folder, Run, mean, numbers, per_mote};

/// The folder of public data sets.
pub fn data() -> PathBuf {
    env::var_os("MOTESQL_DATA").expect("MOTESQL_DATA names the data folder").into()
}

fn lab_rows(options: &str, sql: &str) -> Vec<Value> {
    let folder = Folder::new();
    let mut command = folder.command(&format!("--root 1 --truth --stats --format jsonl {options}"));
    for (option, file) in [
        ("--positions", "mote_locs.txt"),
        ("--links", "connectivity.txt"),
        ("--readings", "data.txt.gz"),
    ] {
        command.arg(option).arg(data().join("intel-lab").join(file));
    }
    Run::from(command.args(["--start", "2004-03-04 12:00:00", "-c", sql]).output().unwrap()).rows()
}

#[test]
#[ignore = "needs the Intel lab data in MOTESQL_DATA"]
fn real_readings_cross_real_links() {
    let sql = "SELECT COUNT(*) AS n, AVG(temp) AS temp, MEDIAN(light) AS light, MAX(humidity) AS humidity \
               FROM sensors WHERE voltage > 2.4 EPOCH DURATION 30s FOR 20";
    let rows = lab_rows("", sql);
    assert_eq!(numbers(&rows, "/epoch"), Vec::from_iter((0..20).map(f64::from)));
    assert_eq!(rows[19]["time"], "2004-03-04T12:09:30");
    // Motes 5 and 15 have no readings.
    assert_eq!(
        (numbers(&rows, "/net/live"), numbers(&rows, "/truth/n")),
        (vec![54.0; 20], vec![52.0; 20])
    );
    assert_eq!(
        ["temp", "light", "humidity"].map(|name| rows[0]["truth"][name].as_f64()),
        [25.909108, 684.48, 38.0871].map(Some)
    );
    for row in &rows {
        let [value, truth] =
            ["values", "truth"].map(|side| move |name: &str| row[side][name].as_f64().unwrap());
        assert!(value("n") <= truth("n") && value("humidity") <= truth("humidity"), "{row}");
        assert!(row["bounds"]["temp"].is_array() && row["bounds"]["light"].is_array(), "{row}");
    }
}

#[test]
#[ignore = "needs the Intel lab data in MOTESQL_DATA"]
fn most_of_the_lab_gets_through_on_every_seed_and_keeps_doing_so() {
    for seed in 0..8 {
        let rows = lab_rows(
            &format!("--mac ideal --routing broadcast --frame-bytes 48 --seed {seed}"),
            "SELECT COUNT(*) AS n EPOCH DURATION 30s FOR 2000",
        );
        let counts = numbers(&rows, "/values/n");
        assert_eq!(counts, numbers(&rows, "/net/contributing"));
        assert!(per_mote(&rows, "frames") <= 1.15, "seed {seed}");
        for stretch in counts.chunks(500) {
            assert!(mean(stretch) / 54.0 >= 0.88, "seed {seed}: {}", mean(stretch));
        }
    }
}
