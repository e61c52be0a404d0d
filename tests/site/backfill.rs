//! BACKFILL, and the times of logged rows, on simulated networks.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::{Folder, mean, numbers, rows};
use crate::live::Live;
use crate::processes::pair;
use crate::serve::Server;

/// The reading of `mote` in `epoch`.
fn level(epoch: u64, mote: u64) -> u64 {
    (epoch * 31 + mote * 17) % 1000
}

/// A trace of so many `motes`, with a reading every 5 minutes for a day.
fn site(motes: u64) -> Folder {
    let line = |(epoch, mote)| {
        let (hour, minute) = (epoch / 12, epoch % 12 * 5);
        format!("2026-04-02T{hour:02}:{minute:02}:00Z,{mote},{}\n", level(epoch, mote))
    };
    let all = (0..288).flat_map(|epoch| (1..=motes).map(move |mote| (epoch, mote)));
    Folder::new().with("r.csv", format!("time,nodeid,level\n{}", String::from_iter(all.map(line))))
}

/// Each row by its epoch and its mote, after checking that it is the only one, and right.
#[track_caller]
fn checked(rows: &[Value]) -> BTreeMap<(u64, u64), &Value> {
    let mut all = BTreeMap::new();
    for row in rows {
        let (epoch, mote) =
            (row["epoch"].as_u64().unwrap(), row["values"]["nodeid"].as_u64().unwrap());
        let time = format!("2026-04-02T{:02}:{:02}:00Z", epoch / 12, epoch % 12 * 5);
        assert!(row["values"]["level"] == level(epoch, mote) && row["time"] == *time, "{row}");
        assert!(all.insert((epoch, mote), row).is_none(), "{row}");
    }
    all
}

#[test]
fn after_twelve_hours_without_the_root_every_reading_comes_once_within_an_hour() {
    let night = "--event 10:kill:41 --event 154:revive:41 --event 50:reboot:32";
    let options = format!("--topology grid:9x9 --loss 0.1 --readings r.csv --format jsonl {night}");
    let run = site(81).run(&options, "SELECT nodeid, level EPOCH DURATION 5 min FOR 180 BACKFILL");
    assert!(run.stderr.contains("41 are in no log"), "{}", run.stderr);
    let rows = run.rows();
    let in_time = rows.iter().position(|row| row["epoch"] == 154 + 12).unwrap();
    let (all, early) = (checked(&rows), checked(&rows[..in_time]));
    for key @ (epoch, mote) in (0..180).flat_map(|epoch| (1..=81).map(move |mote| (epoch, mote))) {
        let is_night = (10..154).contains(&epoch);
        // The root was off, and the relay was without the query as it started again.
        if !(mote == 41 && (10..=154).contains(&epoch) || key == (50, 32)) {
            assert!(all.contains_key(&key), "{key:?}");
            assert!(!is_night || early[&key]["late"] == true, "{key:?}");
        }
    }
    assert!(all[&(9, 1)].get("late").is_none());
}

#[test]
fn late_rows_pass_the_same_filter_and_those_of_the_last_epochs_are_waited_for() {
    let options = "--topology line:4 --root 1 --readings r.csv --event 3:kill:2 --event 6:revive:2";
    let sql = "SELECT nodeid, level WHERE level % 2 = 0 AND nodeid > 2 EPOCH DURATION 5 min FOR 9 BACKFILL";
    let rows = site(4).rows(options, sql);
    let wanted = (0..9).flat_map(|epoch| [(epoch, 3), (epoch, 4)]);
    assert!(
        checked(&rows)
            .into_keys()
            .eq(wanted.filter(|&(epoch, mote)| level(epoch, mote).is_multiple_of(2)))
    );

    let csv = site(4).run(&format!("{options} --stats"), sql).success();
    let cells = |line: &str| line.split(',').count();
    assert!(
        csv.starts_with("query,epoch,elapsed_ms,time,nodeid,level,late,")
            && csv.contains(",true,,")
    );
    assert!(csv.lines().all(|line| cells(line) == cells(csv.lines().next().unwrap())));
}

#[test]
fn what_a_mote_had_no_room_for_or_never_sent_is_counted() {
    let events = "--event 2:kill:1 --event 202:revive:1 --event 255:kill:3";
    // This leaves three blocks, which hold 128 rows of the epoch and three readings.
    let script = "CREATE BUFFER filler SIZE 21400 (n int);
        SELECT nodeid, temp, light, noise EPOCH DURATION 30s FOR 260 BACKFILL";
    let run =
        Folder::new().run(&format!("--topology line:3 --root 1 --format jsonl {events}"), script);
    let count = |cause: &str| {
        let notes = run.stderr.lines().filter(|line| line.contains(cause));
        notes.map(|note| note.rsplit(' ').nth(2).unwrap().parse::<usize>().unwrap()).sum::<usize>()
    };
    let [lost, absent, away] =
        ["has room for only 128", "are in no log", "have not come"].map(count);
    assert!(lost >= 2 * (200 - 128) && away == 5, "{}", run.stderr);
    assert_eq!(run.rows().len() + lost + absent + away, 3 * 260);
}

#[test]
fn a_recovery_that_has_no_place_among_four_queries_says_so_once() {
    let others = "START SELECT MAX(temp) EPOCH DURATION 60s FOR 40;".repeat(3);
    let script = format!("{others} SELECT temp EPOCH DURATION 60s FOR 30 BACKFILL");
    let options = "--topology grid:3x3 --root 1 --event 8:kill:1 --event 20:revive:1";
    let notes = Folder::new().run(options, &script).stderr;
    assert_eq!(
        notes.matches("BACKFILL has to wait: the motes run 4 queries").count(),
        1,
        "{notes}"
    );
}

#[test]
fn a_station_that_resumes_for_a_few_epochs_waits_for_the_rows_of_its_absence() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "--storage 1.flash", "--storage 2.flash");
    let (options, sql) =
        (format!("{connect} --history h.db"), "SELECT nodeid EPOCH DURATION 6s BACKFILL");
    let first = Live::station(&folder, &options, sql);
    first.answers(&json!({"nodeid": 2}));
    first.kill();
    thread::sleep(Duration::from_secs(13));
    let rows = folder.run(&format!("{options} --epochs 1 --format jsonl"), sql).rows();
    let of_second = rows.iter().filter(|row| row["values"]["nodeid"] == 2);
    let mut epochs = Vec::from_iter(of_second.map(|row| row["epoch"].as_u64().unwrap()));
    epochs.sort_unstable();
    assert!(epochs.len() >= 2 && epochs.iter().copied().eq(1..=epochs.len() as u64), "{rows:?}");
}

#[test]
fn a_healthy_network_pays_next_to_nothing() {
    let duty = |clause| {
        let sql = format!("SELECT nodeid, temp EPOCH DURATION 5 min FOR 140 {clause}");
        let rows = rows("--topology grid:6x6 --loss 0.1 --stats", &sql);
        mean(&numbers(&rows[36 * 40..], "/net/duty_percent"))
    };
    assert!(duty("BACKFILL") < 1.05 * duty(""));
}

#[test]
fn a_server_keeps_late_rows_in_the_order_in_which_they_came() {
    let folder = site(3);
    let options = "--topology line:3 --root 1 --readings r.csv --history h.db --speed max";
    let server = Server::start(&folder, &format!("{options} --event 2:kill:1 --event 20:revive:1"));
    let id = server.client.run("SELECT nodeid, level EPOCH DURATION 5 min FOR 30 BACKFILL");
    let rows = server.client.rows(id);
    assert!(checked(&rows).len() >= 2 * 30 && !numbers(&rows, "/epoch").is_sorted());
    assert_eq!(server.client.get("/api/queries/1")["epochs_done"], 30);
    server.process.kill();
    assert_eq!(Server::start(&folder, options).client.rows(id), rows);
}

#[test]
fn what_cannot_be_brought_later_is_refused() {
    for (options, sql, cause) in [
        ("", "SELECT AVG(temp)", "BACKFILL does not go with aggregates"),
        ("", "SELECT temp ORDER BY temp LIMIT 1", "BACKFILL does not go with LIMIT"),
        ("", "SELECT WINAVG(3, 1, temp)", "functions over time"),
        ("--routing broadcast", "SELECT temp", "BACKFILL needs --routing reliable"),
        ("", "CREATE BUFFER b SIZE 22900 (n int); SELECT temp", "needs a buffer of 128 rows"),
        ("", "START SELECT temp EPOCH DURATION 1 min BACKFILL; SELECT temp", "running already"),
    ] {
        let sql = format!("{sql} EPOCH DURATION 1 min BACKFILL");
        Folder::new().run(&format!("--topology line:2 {options}"), &sql).assert_fails(1, cause);
    }
}

#[test]
fn the_word_is_still_an_alias_and_gets_a_note_as_one() {
    let run = Folder::new().run("--topology line:2", "SELECT temp backfill ONCE");
    assert!(run.stderr.contains("BACKFILL is an alias here"));
    assert!(run.success().starts_with("query,epoch,elapsed_ms,backfill\n"));
}

#[test]
fn a_replayed_row_has_the_time_of_its_sampling() {
    let fill =
        "CREATE BUFFER b SIZE 9 AS (SELECT level WHERE epoch % 2 = 1 EPOCH DURATION 1h FOR 5)";
    for select in ["nodeid, level FROM b WHERE nodeid = 2", "MAX(level) FROM b"] {
        let rows = site(2).rows("--readings r.csv", &format!("{fill}; SELECT {select} FOR 2"));
        let times = Vec::from_iter(rows.iter().map(|row| row["time"].as_str().unwrap()));
        assert_eq!(times, ["2026-04-02T01:00:00Z", "2026-04-02T03:00:00Z"]);
    }
    // A buffer that has room only without times is still made.
    let script = "CREATE BUFFER b SIZE 22000 (n int); SHOW BUFFERS; SELECT n FROM b ONCE";
    let run = site(2).run("--readings r.csv", script);
    assert!(run.stderr.contains("keeps no times") && run.success().contains("b,22000,n int\n"));
}
