//! `--dialect tinydb`, and TinyDB's statements that both dialects take.

use crate::harness::Folder;

const OURS: &str = "--readings r.csv --mac ideal --routing broadcast";
const THEIRS: &str = "--readings r.csv --mac ideal --routing broadcast --dialect tinydb";

/// Each mote's `light` in each epoch; 0 is a gap.
fn site(series: &[&[u32]]) -> Folder {
    let cell = |light: &u32| if *light > 0 { light.to_string() } else { String::new() };
    let epochs = (0..series[0].len()).flat_map(|epoch| {
        (1..)
            .zip(series)
            .map(move |(mote, lights)| format!("{epoch},{mote},{}\n", cell(&lights[epoch])))
    });
    Folder::new().with("r.csv", format!("epoch,nodeid,light\n{}", String::from_iter(epochs)))
}

#[test]
fn windows_are_over_all_motes_and_a_group_shows_its_key() {
    let site = site(&[&[10, 20, 30, 40], &[60, 0, 8, 2]]);
    let select = "SELECT WINMIN(2, 2, light), WINMAX(2, 2, light), WINSUM(2, 2, light), WINCNT(2, 2, light), WINAVG(2, 2, light)";
    assert_eq!(site.values(THEIRS, select), ["10,60,90,3,30.0000", "2,40,80,4,20.0000"]);
    assert_eq!(site.values(OURS, "SELECT WINMAX(2, 2, light)"), ["20", "60", "40", "8"]);
    assert_eq!(site.values(THEIRS, "SELECT WINMAX(4, 4, light) GROUP BY nodeid"), ["1,40", "2,60"]);
    assert_eq!(site.values(THEIRS, "SELECT MAX(light), nodeid GROUP BY 2 ONCE"), ["10,1", "60,2"]);
    let drawn = site.values(THEIRS, "SELECT WINRAND(2, 2, light)");
    assert!(
        ["10", "20", "60"].contains(&&*drawn[0]) && ["30", "40", "8", "2"].contains(&&*drawn[1]),
        "{drawn:?}"
    );
}

#[test]
fn expavg_counts_its_bits_from_sixteen() {
    let site = site(&[&[10, 50, 10], &[30, 70, 90]]);
    assert_eq!(site.values(THEIRS, "SELECT EXPAVG(14, light)"), ["20", "30", "35"]);
    site.run(THEIRS, "SELECT EXPAVG(0.25, light)").assert_fails(1, "n from 0 to 16");
}

#[test]
fn delta_and_trend_pick_the_values_that_are_worth_a_row() {
    let site = site(&[&[10, 12, 7, 11, 20, 26, 25, 30, 21, 15, 14, 19]]);
    let picked = |call| site.values(THEIRS, &format!("SELECT epoch, {call}")).join(" ");
    assert_eq!(picked("DELTA(0, 10, light)"), "0,10 4,20 7,30 9,15");
    assert_eq!(picked("DELTA(3, 10, light)"), "0,10 3,7 4,20 7,30 9,15");
    assert_eq!(picked("ADPDELTA(4, 0, light)"), "0,10 4,20 8,30");
    assert_eq!(picked("ADPDELTA(4, 30, light)").split(' ').count(), 12);
    assert_eq!(picked("TREND(0, 3, 2, light)"), "0,10 8,30 11,14");
    site.run(OURS, "SELECT ADPDELTA(4, 30, light)").assert_fails(1, "--dialect tinydb");
}

#[test]
fn a_second_into_overwrites_only_in_tinydb() {
    let site = site(&[&[1, 2]]);
    let script = "CREATE BUFFER b SIZE 8 (v int16); SELECT light INTO b FOR 2; SELECT light * 10 INTO b ONCE; EXPLAIN SELECT light INTO b; SELECT v FROM b";
    let logged = |options| {
        let rows = site.rows(options, script);
        Vec::from_iter(rows.iter().filter_map(|row| row["values"]["v"].as_i64()))
    };
    assert_eq!((logged(OURS), logged(THEIRS)), (vec![1, 2, 10], vec![10]));
}

#[test]
fn a_buffer_can_be_made_by_the_query_that_fills_it() {
    let site = site(&[&[1, 2, 300]]);
    for (create, options) in [("BUFFER", OURS), ("STORAGE POINT", THEIRS)] {
        let create = format!(
            "CREATE {create} b SIZE 2 AS (SELECT nodeid, epoch, light / 2.0 AS half FROM sensors SAMPLE PERIOD 10s"
        );
        for end in [" FOR 3)", "); .wait\n"] {
            let values = site.values(options, &format!("{create}{end}; SELECT * FROM b"));
            assert_eq!(values, ["1,1,1.0000", "1,2,150.0000"], "{create}{end}");
        }
    }
    let refused = site.run(OURS, "CREATE BUFFER b SIZE 2 AS (SELECT AVG(light))");
    assert_eq!(refused.status, Some(1));
}
