//! The page, in a browser.

use std::fs;

use serde_json::json;

use super::browser::{Browser, CONTROL, ENTER, RIGHT, TAB};
use super::client::{Server, TOKEN};
use crate::harness::Folder;
use crate::live::eventually;
use crate::processes::pair;

const FITS: &str = "document.documentElement.scrollWidth <= innerWidth";

fn enter(browser: &Browser, sql: &str, button: &str) {
    browser.sees("$('#sql').checkVisibility()");
    browser.value(&format!("$('#sql').value = {}", json!(sql)));
    browser.click(button);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_runs_charts_and_downloads_a_query_and_its_map_kills_and_revives() {
    let folder = Folder::new();
    let options = "serve --listen 0 --topology grid:11x11 --frame-bytes 48 --mac ideal --speed 20";
    let server = Server::of(folder.command(options).env_remove("MOTESQL_TOKEN"));
    let browser = Browser::open(&folder, &server.link);
    browser.reads("#network", "121 simulated motes");
    assert_eq!(browser.value("location.hash"), "");

    enter(&browser, "SELECT temp,\n tmep", "#explain");
    browser.reads("#mistake", "did you mean temp?");
    assert_eq!(
        browser.value("[$('#mistake mark').textContent, $('#sql').selectionStart]"),
        json!(["tmep", 14])
    );
    browser.click("#examples option[value='0']");
    browser.click("#explain");
    browser.reads("#explained", "expected error");
    assert_eq!(server.client.get("/api/queries"), json!([]));

    browser.click("#run");
    browser.reads("#plan", "quantized sample of");
    browser.sees("$$('#table tbody tr').length > 5");
    for mark in [".estimate", ".band", ".truth"] {
        browser.sees(&format!("$('#charts figure:last-of-type {mark}').getBBox().width > 50"));
    }
    browser.reads("#coverage", "121 of 121 in the answer");
    assert_eq!(
        browser.value("new Set($$('#map .mote').map((mote) => getComputedStyle(mote).color)).size"),
        6
    );

    // The three around a corner.
    for (count, coverage) in [(117, "117 of 118"), (121, "121 of 121")] {
        [2, 12, 13].into_iter().for_each(|id| browser.click(&format!("[data-id='{id}']")));
        browser.reads("#coverage", coverage);
        browser.reads("#charts strong", &count.to_string());
        let marked =
            browser.value("[$$('#map .dead').length, $('#map .missed')?.dataset.id ?? null]");
        assert_eq!(marked, if count == 117 { json!([3, "1"]) } else { json!([0, null]) });
    }

    browser.click("#queries .stop");
    browser.reads("#queries", "stopped");
    let last = server.client.rows(1).pop().unwrap();
    browser.reads("#table tbody td", &last["epoch"].to_string());
    assert_eq!(
        browser.value("Number($('#table tbody tr').cells[3].textContent)").as_f64(),
        last["values"]["AVG(temp)"].as_f64()
    );
    browser.click("#download");
    let csv = server.client.call("GET", "/api/queries/1/rows.csv?truth=true", "").text;
    eventually(|| {
        fs::read_to_string(folder.path().join("query-1.csv")).is_ok_and(|text| text == csv)
    });

    for example in 1..browser.value("$$('#examples option').length").as_u64().unwrap() - 1 {
        browser.click(&format!("#examples option[value='{example}']"));
        browser.click("#run");
        browser.reads("#answers-title", &format!("query {}", example + 1));
        browser.sees("$('#charts .estimate, #charts .column')");
        browser.click("#queries .stop");
    }
    enter(
        &browser,
        "SELECT MAX(x) + 640000000000000001, SAMPLE(x, 2) HAVING COUNT(*) = 121",
        "#run",
    );
    browser.reads("#charts", "Not drawn: SAMPLE(x, 2)");
    browser.click("[data-id='1']");
    browser.reads("#charts .old", "and no row since");

    assert_eq!(
        browser.value(
            "performance.getEntriesByType('resource').every(({ name }) => name.startsWith(origin))"
        ),
        true
    );
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_works_by_keyboard_in_a_narrow_window_and_shows_text_as_text() {
    const MARKUP: &str = "<img src=x onerror=alert(1)>";
    let folder = Folder::new()
        .with("places.csv", format!("nodeid,x,y\na,0,0\n{MARKUP},1,0\nc,2,0\n"))
        .with("readings.csv", format!("nodeid,t\na,1\n{MARKUP},2\nc,3\n"));
    let server = Server::start(
        &folder,
        "--positions places.csv --readings readings.csv --root a --speed 20",
    );
    let browser = Browser::open(&folder, &server.link);
    browser.resize(340);
    browser.sees("document.activeElement.id === 'token'");
    browser.types(&format!("wrong{ENTER}"));
    browser.reads("#login", "does not take that token");
    browser.types(&format!("{TOKEN}{ENTER}"));
    browser.sees("document.activeElement.id === 'sql'");

    let run = |sql: &str| {
        browser.types(&format!("{CONTROL}a"));
        browser.types(&format!("{sql}{CONTROL}{ENTER}"));
    };
    run(&format!("SELECT \"{MARKUP}\""));
    browser.reads("#mistake strong", MARKUP);
    assert_eq!(browser.value("$$('main img').length"), 0);
    run(&format!("SELECT nodeid, t AS \"{MARKUP}\", x AS constructor"));
    for part in [
        "#table thead",
        "#table tbody",
        "#charts figcaption",
        "#charts .legend",
        "#queries",
        "#map",
        "#plan",
    ] {
        browser.reads(part, MARKUP);
    }
    assert_eq!(browser.value(&format!("[$$('main img').length, {FITS}]")), json!([0, true]));

    // Past Run, Explain, the query and its Stop.
    browser.types(&TAB.repeat(5));
    browser.sees(&format!(
        "document.activeElement.ariaLabel === 'mote {MARKUP}, ring 1, in the answer'"
    ));
    browser.types(&format!("{RIGHT}{ENTER}"));
    browser.sees("document.activeElement.ariaLabel === 'mote c, dead'");
    browser.reads("#coverage", "2 of 2");
    browser.types(TAB);
    assert_eq!(browser.value("document.activeElement.id"), "download");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_shows_what_a_station_knows_of_real_motes_and_goes_on_after_a_restart() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let first = Server::start(&folder, &format!("{connect} --history h.db"));
    let browser = Browser::open(&folder, &format!("{}#token={TOKEN}", first.link));
    enter(&browser, "SELECT nodeid, depth EPOCH DURATION 1s", "#run");
    browser.sees("$(`[data-id='2']`)?.ariaLabel === 'mote 2, ring 1, in the answer'");
    assert_eq!(browser.value("$$('#map [role=button], #charts .truth').length"), 0);

    first.process.end_by("TERM");
    browser.reads("#trouble", "cannot be reached");
    let shown = browser.value("$$('#table tbody tr').length");
    let second = Server::start(
        &folder,
        &format!("{connect} --history h.db --listen {}", first.client.address),
    );
    browser.sees(&format!("!$('#trouble').textContent && $$('#table tbody tr').length > {shown}"));
    let rows = &second.client.call("DELETE", "/api/queries/1", "").success()["rows"];
    browser.sees(&format!("$$('#table tbody tr').length === {rows}"));
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_table_shows_an_alerts_changes_and_marks_late_rows() {
    let folder = Folder::new();
    let options = "--topology line:2 --root 1 --speed max --event 2:kill:1 --event 5:revive:1";
    let server = Server::start(&folder, options);
    let browser = Browser::open(&folder, &format!("{}#token={TOKEN}", server.link));
    enter(&browser, "SELECT nodeid, temp EPOCH DURATION 30s FOR 9 BACKFILL", "#run");
    browser.sees("$$('#table th').at(-1)?.textContent === 'late'");
    enter(&browser, "SELECT temp WHERE nodeid = 2 FOR 3 ALERT two", "#run");
    browser.reads("#table", "firing: 2");
    assert!(browser.complaints().is_empty());
}
