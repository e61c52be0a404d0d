//! Positions as receivers and loggers write them.

use std::fs;

use serde_json::json;

use super::{ask, assert_told, values};
use crate::harness::{Folder, Run};

const PLACES: &str = "SELECT nodeid, latitude AS y ONCE";

fn place(file: &str, sql: &str) -> Run {
    ask(&Folder::new().with("p", file), "--positions p", sql)
}

#[test]
fn a_mote_without_a_fix_is_named_and_moves_no_other() {
    let (site, sql) = ("id,lat,lon\na,48.1,-4.5\nb,48.101,-4.5\n", "SELECT nodeid, x, y ONCE");
    let run = place(&format!("{site}c,0.0,0\n"), sql);
    assert_told(&run, "p:4: mote c is at latitude and longitude 0");
    assert_eq!(values(run), values(place(site, sql)));

    let later = place("id,lat,lon\na,0,0\na,48.1,-4.5\n", PLACES);
    assert_eq!(values(later), json!([{"nodeid": "a", "y": 48.1}]));
    assert_eq!(place("id,lat,lon\na,0,0\nb,0.001,0\n", PLACES).rows().len(), 2);

    let table = Folder::new().with("m", format!("{site}c,0,0\n"));
    assert_told(&ask(&table, "--motes m", ".quit"), "m:4: mote c is at latitude and longitude 0");
    let swapped = place(&format!("{site}c,48.102,-4.5\nd,-4.5,48.1\n"), ".quit");
    assert_told(&swapped, "p:5: mote d is far from all others");
}

#[test]
fn readings_give_the_positions_unless_a_table_is_there_for_that() {
    let log = |first: &str| format!("time,lat,lon,temp\n60,{first},-4.5,1\n120,48.10001,-4.5,2\n");
    let folder = Folder::new();
    fs::create_dir(folder.path().join("d")).unwrap();
    let folder = folder.with("d/a.csv", log("48.1")).with("d/b.csv", log("48.2"));
    let sql = "SELECT MAX(latitude) AS y, SUM(temp) AS t EPOCH DURATION 60s";
    let run = ask(&folder, "--readings d --positions d", sql);
    assert_told(&run, "a.csv:3: mote a has another position; its first row's counts (2 in all)");
    assert_eq!(values(run), json!([{"y": 48.2, "t": 2}, {"y": 48.2, "t": 4}]));

    let folder = folder.with("d/sites.csv", "id,lat,lon\na,10.5,1\nb,10.6,1\n");
    assert_eq!(values(ask(&folder, "--readings d --positions d", sql))[0]["y"], 10.6);
}

#[test]
fn degrees_and_other_columns_show_the_decimal_mark() {
    for file in ["id;lat;lon\na;48.125;-4.125\n", "id\tlat\tlon\na\t48,125\t-4,125\n"] {
        assert_eq!(values(place(file, PLACES)), json!([{"nodeid": "a", "y": 48.125}]));
    }
    let (metres, sql) = ("id;x;y;height\na;1.250;2.500;2\n", "SELECT x ONCE");
    place(metres, sql).assert_fails(1, "--decimal point");
    assert_eq!(values(place(&metres.replace(";2\n", ";2.5\n"), sql)), json!([{"x": 1.25}]));
}
