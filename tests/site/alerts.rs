//! ALERT on simulated networks.

use serde_json::json;

use crate::harness::Folder;

pub const SITE: &str = "--topology grid:2x2 --root 1 --motes m.csv --readings r.csv";

/// Over 20 epochs, elm freezes from 3 to 7, and ash from 10 on. Ash's sensor fails in 16 and 17.
pub fn site() -> Folder {
    let reading = |(epoch, mote)| match (mote, epoch) {
        (4, 16 | 17) => format!("{epoch},{mote},NA\n"),
        (3, 3..8) | (4, 10..) => format!("{epoch},{mote},-2.5\n"),
        _ => format!("{epoch},{mote},6.5\n"),
    };
    let all = (0..20).flat_map(|epoch| (1..=4).map(move |mote| (epoch, mote)));
    Folder::new()
        .with("r.csv", format!("epoch,nodeid,temp\n{}", String::from_iter(all.map(reading))))
        .with("m.csv", "nodeid,name,room\n1,gate,yard\n2,oak,wood\n3,elm,wood\n4,ash,yard\n")
}

/// The epoch, the subject and the state of each row.
#[track_caller]
fn changes(options: &str, sql: &str) -> Vec<String> {
    let rows = site().rows(&format!("{SITE} {options}"), &format!("{sql} EPOCH DURATION 30s"));
    let change = |row: &serde_json::Value| {
        let text = |field: &str| row["alert"][field].as_str().unwrap_or("all");
        format!("{} {} {}", row["epoch"], text("subject"), text("state"))
    };
    rows.iter().map(change).collect()
}

#[test]
fn a_mote_that_falls_silent_while_firing_is_unknown_and_shows_no_old_reading() {
    let sql = "SELECT nodeid, room, temp WHERE temp < 1 ALERT frost AFTER 2 EPOCH DURATION 30s";
    assert_eq!(
        site().values(&format!("{SITE} --event 13:kill:ash"), sql),
        [
            "elm,wood,-2.5,frost,firing,elm",
            "elm,wood,6.5,frost,resolved,elm",
            "ash,yard,-2.5,frost,firing,ash",
            "ash,yard,,frost,unknown,ash"
        ]
    );
    let first = &site().rows(SITE, sql)[0];
    assert_eq!(first["alert"], json!({"name": "frost", "state": "firing", "subject": "elm"}));
}

#[test]
fn neither_a_failed_sensor_nor_a_lost_root_resolves_an_alert() {
    let sql = "SELECT temp WHERE temp < 1 AND room = 'yard' ALERT frost";
    assert_eq!(changes("", sql), ["10 ash firing", "16 ash unknown", "18 ash firing"]);
    assert_eq!(changes("--event 12:kill:gate", sql), ["10 ash firing", "12 ash unknown"]);
}

#[test]
fn a_group_is_resolved_when_it_is_heard_and_none_of_its_motes_pass() {
    let expected = ["3 wood firing", "8 wood resolved", "10 yard firing"];
    for sql in [
        "SELECT room, COUNT(*) WHERE temp < 1 GROUP BY room",
        "SELECT room WHERE temp < 1 GROUP BY room",
        "SELECT room, AVG(temp) AS mean GROUP BY room HAVING mean < 3",
        "SELECT room, MAX(temp) AS most WHERE temp < 5 GROUP BY 1 HAVING most < 0 AND COUNT(*) = 1",
    ] {
        assert_eq!(changes("--epochs 15", &format!("{sql} ALERT frost")), expected, "{sql}");
    }
}

#[test]
fn a_total_has_one_state() {
    let cold = "SELECT MIN(temp) WHERE temp < 1 ALERT frost";
    assert_eq!(changes("--epochs 9", cold), ["3 all firing", "8 all resolved"]);
    let few = "SELECT COUNT(*) AS n WHERE temp < 1 HAVING n = 0 ALERT thaw AFTER 2";
    assert_eq!(changes("--epochs 9", few), ["1 all firing", "4 all resolved"]);
}

#[test]
fn a_summary_of_chosen_motes_is_unknown_when_none_of_those_is_heard() {
    for sql in [
        "SELECT MAX(temp) WHERE nodeid = 3 AND temp < 1",
        "SELECT COUNT(*) AS n WHERE name = 'elm' AND temp < 1 HAVING n > 0",
        "SELECT room WHERE nodeid > 2 AND temp < 1 GROUP BY room",
    ] {
        let changes = changes("--epochs 9 --event 5:kill:elm", &format!("{sql} ALERT frost"));
        assert!(changes.len() == 2 && changes[1].ends_with(" unknown"), "{sql}: {changes:?}");
    }
    let none = "SELECT COUNT(*) AS n WHERE name = 'elm' HAVING n = 0 ALERT gone";
    assert_eq!(changes("--epochs 9 --event 5:kill:elm", none), ["5 all firing"]);
}

#[test]
fn groups_whose_values_read_alike_have_their_own_states() {
    let folder = Folder::new().with("m.csv", "nodeid,a,b\n1,\"x, y\",z\n2,x,\"y, z\"\n");
    let rows =
        folder.rows("--topology line:2 --motes m.csv", "SELECT a, b GROUP BY a, b FOR 3 ALERT all");
    let subjects = Vec::from_iter(rows.iter().map(|row| row["alert"]["subject"].clone()));
    assert_eq!(subjects, ["x, \"y, z\"", "\"x, y\", z"]);
}

#[test]
fn a_condition_can_look_at_earlier_epochs_and_at_other_motes() {
    let fall = "SELECT nodeid WHERE temp - LAG(temp) < -3 ALERT fall";
    assert_eq!(changes("--epochs 9", fall), ["3 elm firing", "4 elm resolved"]);
    let odd = "SELECT nodeid WHERE temp < (SELECT AVG(temp)) ALERT odd";
    assert_eq!(changes("--epochs 9", odd), ["3 elm firing", "8 elm resolved"]);
}

#[test]
fn silence_names_the_mote_and_a_lost_root_is_one_change() {
    let events = "--event 0:kill:oak --event 5:kill:ash --event 15:kill:gate";
    assert_eq!(
        changes(events, "SELECT name ALERT lost WHEN SILENT AFTER 2"),
        ["1 oak firing", "6 ash firing", "16 all firing"]
    );
    let rooms = "SELECT room, COUNT(*) GROUP BY room ALERT lost WHEN SILENT";
    assert_eq!(changes("--event 0:kill:oak --event 5:kill:elm", rooms), ["5 wood firing"]);
}

#[test]
fn each_simulated_query_begins_without_states_and_two_cannot_share_a_name() {
    let sql = "SELECT temp WHERE temp < 1 EPOCH DURATION 30s FOR 5 ALERT frost";
    let (site, kept) = (site(), format!("{SITE} --history h.db"));
    for _ in 0..2 {
        assert_eq!(site.rows(&kept, &format!("{sql}; {sql}")).len(), 2);
    }
    site.run(SITE, &format!("START {sql}; {sql}")).assert_fails(1, "query 1 is already the alert");
}

#[test]
fn alert_is_still_a_name_and_what_cannot_be_an_alert_is_refused() {
    let run = |sql| Folder::new().run("--topology line:2", sql);
    assert!(run("SELECT temp alert ONCE").success().starts_with("query,epoch,elapsed_ms,alert\n"));
    assert!(
        run("SELECT s.temp t FROM sensors s ALERT all ONCE").success().contains(",all,firing,")
    );
    for (sql, cause) in [
        ("SELECT temp ORDER BY temp LIMIT 1 ALERT a", "an alert does not go with LIMIT"),
        ("SELECT DELTA(temp) ALERT a", "an alert needs a value in every epoch"),
        ("SELECT WINAVG(4, 2, AVG(temp)) ALERT a", "an alert needs a value in every epoch"),
        ("SELECT temp WHERE temp < 1 ALERT a WHEN SILENT", "WHEN SILENT takes no WHERE"),
        ("SELECT temp WHERE temp ALERT a", "where a condition is needed"),
        ("SELECT temp ALERT a AFTER 5 min", "AFTER counts epochs"),
        ("SELECT temp ALERT a AFTER 0", "not a positive whole number"),
        ("SELECT temp WHERE temp < (SELECT AVG(temp) ALERT a)", "a subquery runs with its query"),
    ] {
        run(sql).assert_fails(1, cause);
    }
}

#[test]
fn an_alert_on_each_mote_is_refused_where_motes_would_take_turns() {
    let sql = "SELECT temp, light, humidity WHERE temp < 1 EPOCH DURATION 5 min ALERT frost";
    Folder::new()
        .run("--topology grid:30x30 --routing broadcast", sql)
        .assert_fails(1, "the station needs every mote's row for this alert");
}
