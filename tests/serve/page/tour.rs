//! All parts of the page together, by mouse and by keyboard.

use std::fs;

use serde_json::json;

use super::enter;
use crate::harness::Folder;
use crate::live::eventually;
use crate::serve::browser::{Browser, CONTROL, ENTER, RIGHT, TAB};
use crate::serve::{Server, TOKEN};

const FITS: &str = "document.documentElement.scrollWidth <= innerWidth";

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
    browser.sees("$('#census').textContent === '121 up'");
    assert_eq!(
        browser.value("new Set($$('#map .mote').map((mote) => getComputedStyle(mote).color)).size"),
        6
    );

    // The three around a corner.
    for (count, act, census) in
        [(117, "Kill", "117 up, 1 silent, 3 killed"), (121, "Revive", "121 up")]
    {
        for id in [2, 12, 13] {
            browser.click(&format!("[data-id='{id}']"));
            browser.reads("#life", act);
            browser.click("#life");
        }
        browser.reads("#census", census);
        browser.reads("#charts strong", &count.to_string());
        let marked =
            browser.value("[$$('#map .dead').length, $('#map .silent')?.dataset.id ?? null]");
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
    browser.click("#life");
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
        "#mote-list",
        "#plan",
    ] {
        browser.reads(part, MARKUP);
    }
    assert_eq!(browser.value(&format!("[$$('main img').length, {FITS}]")), json!([0, true]));

    // Past Run, Explain, the query, its Stop, and the choices of a line and of a colour.
    browser.types(&TAB.repeat(7));
    browser.sees(&format!("document.activeElement.ariaLabel === 'mote {MARKUP}, ring 1, up'"));
    browser.types(&format!("{RIGHT}{ENTER}"));
    browser.reads("#details-title", "Mote c");
    browser.types(&format!("{TAB}{ENTER}"));
    browser.reads("#census", "2 up, 1 killed");
    browser.sees("document.activeElement.textContent === 'Revive'");
    assert_eq!(browser.complaints(), [""; 0]);
}
