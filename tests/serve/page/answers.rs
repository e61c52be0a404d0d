//! The charts, the table of rows and the download.

use std::fs;

use serde_json::json;

use super::{enter, open};
use crate::harness::{Folder, numbers, project};
use crate::live::eventually;
use crate::serve::Server;

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_download_that_lacks_the_first_rows_says_so() {
    let folder = Folder::new();
    let (server, browser) = open(&folder, "--topology grid:8x8 --mac ideal --speed max");
    let id = server.client.run(&format!("SELECT nodeid AS {} FOR 20", "n".repeat(1500)));
    let gone = server.client.get(&format!("/api/queries/{id}"))["rows_dropped"].as_u64().unwrap();
    browser.reads("#dropped", &format!("The first {gone} rows of 1,280 are gone"));
    browser.sees("!$('#download').disabled");
    browser.click("#download");
    browser.reads("#outcome", "A server with --history keeps them all");
    let file = folder.path().join(format!("query-1-from-row-{}.csv", gone + 1));
    eventually(|| {
        fs::read_to_string(&file).is_ok_and(|text| text.lines().count() as u64 == 1281 - gone)
    });
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn each_figure_says_which_motes_it_covers_and_whether_it_is_an_estimate() {
    let options = "--topology grid:25x25 --frame-bytes 48 --routing broadcast --speed max";
    let (_server, browser) = open(&Folder::new(), options);
    enter(&browser, "SELECT SUM(light) FOR 3", "#run");
    browser.reads("#chart-legend", "95% interval, over the motes heard");
    browser.reads("#chart-legend", "truth, over all live motes");
    browser.reads("#heard", "motes heard (an estimate)");
    browser.reads("#table tbody", "about ");
    enter(&browser, "SELECT nodeid WHERE temp > 99 FOR 3", "#run");
    browser.reads("#charts", "No mote or group has passed the conditions in 3 epochs");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_histograms_empty_buckets_take_their_room() {
    let folder = Folder::new().with("r.csv", "nodeid,level\n1,0\n2,10\n3,900\n");
    let (_server, browser) = open(&folder, "--readings r.csv --speed max");
    enter(&browser, "SELECT HISTOGRAM(level, 10) ONCE", "#run");
    browser.sees("$$('#charts .column').length === 3");
    let steps = "(([a, b, c]) => Math.round((c - a) / (b - a)))($$('#charts .column').map((bar) => bar.getBBox().x))";
    assert_eq!(browser.value(steps), 90);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_ready_made_queries_are_of_a_sensor_and_not_of_a_position() {
    let file = |name| fs::read(project().join("examples/orchard").join(name)).unwrap();
    let folder =
        Folder::new().with("p.csv", file("positions.csv")).with("r.csv", file("night.csv"));
    let (_server, browser) = open(&folder, "--positions p.csv --readings r.csv");
    for example in [0, 1, 2, 3, 5] {
        browser.click(&format!("#examples option[value='{example}']"));
        let sql = browser.value("$('#sql').value");
        assert!(sql.as_str().unwrap().contains("value"), "{sql}");
    }
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn while_a_query_runs_a_line_can_be_picked_and_the_table_paused_and_sorted() {
    let (server, browser) = open(&Folder::new(), "--topology line:3 --speed 10");
    enter(&browser, "SELECT nodeid, nodeid * 5 AS five", "#run");
    browser.sees("$$('#table tbody tr').length > 6");
    browser.click("span[data-line='2']");
    browser.click("#pause");
    (0..2).for_each(|_| browser.click("#table [data-sort='values five']"));
    let table = "$$('#table tbody tr').map(({ cells }) => [0, 2].map((at) => Number(cells[at].textContent)))";
    let paused = browser.value(table);
    let fives = numbers(paused.as_array().unwrap(), "/1");
    assert!(fives.iter().rev().is_sorted() && fives[0] == 15.0, "{paused}");

    let later = server.client.await_row(1, |_| true)["epoch"].as_u64().unwrap() + 5;
    browser.sees(&format!("$('#heard').textContent.match(/\\d+/)[0] > {later}"));
    assert_eq!(browser.value(table), paused);
    assert_eq!(
        browser.value("[$('g.picked').dataset.line, $('#charts strong').textContent]"),
        json!(["2", "10"])
    );
    browser.click("#pause");
    browser.sees(&format!("{table}[0][0] >= {later}"));
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn on_a_phone_neither_the_time_nor_a_long_cell_pushes_a_value_out_of_view() {
    let rows: String = (1..=30).map(|id| format!("2026-04-21 03:00:00,{id},{id}.125\n")).collect();
    let folder = Folder::new().with("r.csv", format!("time,nodeid,t\n{rows}"));
    let (_server, browser) = open(&folder, "--readings r.csv --speed max");
    browser.resize(360);
    enter(&browser, "SELECT SAMPLE(t, 30) AS many, HISTOGRAM(t, 1), MAX(t) AS top ONCE", "#run");
    browser.reads("#table", "2026-04-21");
    browser.sees("$(`[data-sort='values top']`).getBoundingClientRect().right < innerWidth");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_table_marks_late_rows() {
    let options = "--topology line:2 --root 1 --speed max --event 2:kill:1 --event 5:revive:1";
    let (_server, browser) = open(&Folder::new(), options);
    enter(&browser, "SELECT nodeid, temp EPOCH DURATION 30s FOR 9 BACKFILL", "#run");
    browser.sees("$$('#table th').at(-1)?.textContent === 'late'");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn rows_that_keep_has_deleted_are_told_of() {
    let (folder, options) = (Folder::new(), "--topology line:3 --speed max --history h.db");
    Server::start(&folder, options).client.run("SELECT COUNT(*) FOR 5");
    let file = rusqlite::Connection::open(folder.path().join("h.db")).unwrap();
    file.execute("UPDATE stored_rows SET stored = 0 WHERE epoch < 2", []).unwrap();
    let (_server, browser) = open(&folder, &format!("{options} --keep 1h"));
    browser.reads("#dropped", "The first 2 rows of 5 are gone, so the CSV lacks them. --keep has");
    browser.sees("$$('#table tbody tr').length === 3");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_query_of_a_new_server_does_not_show_the_rows_of_its_namesake() {
    let (folder, sql) = (Folder::new(), "SELECT MAX(nodeid) EPOCH DURATION 30s FOR 3");
    let (first, browser) = open(&folder, "--topology line:5 --speed max");
    first.client.run(sql);
    browser.reads("#charts strong", "5");
    // The page looks only while it is in view.
    let hide = |is_hidden| {
        format!(
            "void Object.defineProperty(document, 'hidden', {{ value: {is_hidden}, configurable: true }})"
        )
    };
    browser.value(&hide(true));
    first.process.end_by("TERM");
    let options = format!("--topology line:2 --speed max --listen {}", first.client.address);
    let second = Server::start(&folder, &options);
    second.client.run(sql);
    browser.value(&hide(false));
    browser.reads("#charts strong", "2");
}
