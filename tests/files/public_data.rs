//! Public data sets as they were published. Those of the Intel lab have a file of their own.

use std::fs::File;

use flate2::read::GzDecoder;
use serde_json::json;

use super::assert_told;
use crate::harness::{Folder, Run, mean, numbers};
use crate::intel_lab::data;

fn run(folder: &Folder, files: &[(&str, &str)], options: &str, sql: &str) -> Run {
    let mut command =
        folder.command(&format!("--mac ideal --truth --stats --format jsonl {options}"));
    for (option, file) in files {
        command.arg(option).arg(data().join(file));
    }
    command.args(["-c", sql]).output().unwrap().into()
}

#[test]
#[ignore = "needs the Molene data in MOTESQL_DATA"]
fn brittanys_weather_reads_the_same_packed_or_unpacked() {
    let folder = Folder::new();
    let files =
        [("--positions", "molene/weather_stations.csv"), ("--readings", "molene/RADOMEH.tar.gz")];
    let archive = File::open(data().join(files[1].1)).unwrap();
    tar::Archive::new(GzDecoder::new(archive)).unpack(folder.path().join("all")).unwrap();
    let sql = "SELECT COUNT(t) AS n, MIN(t) AS least, MAX(t) AS most EPOCH DURATION 1h";

    let packed = run(&folder, &files, "--range 50000", sql);
    assert_told(&packed, "rows of motes outside the deployment");
    let rows = packed.rows();
    assert_eq!((rows.len(), &rows[743]["time"]), (31 * 24, &json!("2014-01-31T23:00:00")));
    assert_eq!(rows[0]["truth"], json!({"n": 42, "least": 279.05, "most": 284.55}));
    assert!(rows.iter().all(|row| row["values"] == row["truth"]));
    assert_eq!(run(&folder, &files[..1], "--range 50000 --readings all", sql).rows(), rows);
}

#[test]
#[ignore = "needs the Grenoble trace in MOTESQL_DATA"]
fn grenobles_links_differ_by_channel_and_time() {
    let counts = |options: &str| {
        let sql = "SELECT COUNT(*) AS n EPOCH DURATION 10 min FOR 100";
        let rows =
            run(&Folder::new(), &[("--links", "grenoble/grenoble.k7.gz")], options, sql).rows();
        assert_eq!(numbers(&rows, "/truth/n"), [50.0; 100]);
        numbers(&rows, "/values/n")
    };
    let first = counts("--channel 11");
    assert!(mean(&first) > 25.0, "most motes get through: {first:?}");
    assert_ne!(first, counts("--channel 22"));
    assert_ne!(first, counts("--channel 11 --start 2018-01-12T16:00"));
}

#[test]
#[ignore = "needs the TOSSIM topology in MOTESQL_DATA"]
fn most_of_tossims_grid_gets_through() {
    let files = [("--links", "tossim/15-15-medium-mica2-grid.txt.gz")];
    let rows =
        run(&Folder::new(), &files, "", "SELECT COUNT(*) AS n, MAX(depth) AS hops FOR 20").rows();
    assert_eq!(numbers(&rows, "/truth/n"), [225.0; 20]);
    assert!(mean(&numbers(&rows, "/net/contributing")) > 220.0);
    assert!(numbers(&rows, "/truth/hops").iter().all(|&hops| hops >= 3.0));
}
