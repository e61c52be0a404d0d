//! The map, the list of motes and the alerts.

use serde_json::json;

use super::{enter, open};
use crate::harness::Folder;
use crate::live::{Live, free_ports};
use crate::serve::browser::Browser;

/// Waits until the list has these motes in this order, each in a state that begins so.
#[track_caller]
fn lists(browser: &Browser, motes: &[(&str, &str)]) {
    let fits = "([name, state], at) => { const { cells } = $$('#mote-list tbody tr')[at] ?? {};
        return cells?.[0].textContent === name && cells[1].textContent.startsWith(state) }";
    browser.sees(&format!("{}.every({fits})", json!(motes)));
}

/// Three processes in a line, the first of them the gateway; and the options of a station that names them.
fn real_line(folder: &Folder) -> ([Live; 3], String) {
    let [one, two, three] = free_ports(3)[..] else { unreachable!() };
    let mote = |id, port, more: &str| {
        Live::mote(folder, &format!("--id {id} --listen {port} --readings r.csv {more}"))
    };
    let (gate, address) = mote(1, one, &format!("--neighbours {two} --gateway tcp:0"));
    let (pond, _) = mote(2, two, &format!("--neighbours {one},{three}"));
    let (elm, _) = mote(3, three, &format!("--neighbours {two}"));
    ([gate, pond, elm], format!("--no-key --connect {address} --catalog site.toml --motes m.csv"))
}

fn site() -> Folder {
    Folder::new()
        .with("r.csv", "nodeid,temp\n1,23\n2,20\n3,25\n")
        .with("m.csv", "nodeid,name\n1,gate\n2,pond\n3,elm\n")
        .with("site.toml", "[attributes.temp]\ndecimals = 0\nmin = 0\nmax = 50\n")
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_real_mote_that_stops_under_the_ready_made_query_is_named_with_the_time() {
    let folder = site();
    let ([_gate, _pond, elm], options) = real_line(&folder);
    let (_server, browser) = open(&folder, &options);
    browser.click("#run");
    lists(&browser, &[("gate", "up"), ("pond", "up"), ("elm", "up")]);
    browser.sees("$$('#map .link').length === 2");
    drop(elm);
    lists(&browser, &[("elm", "silent since"), ("gate", "up"), ("pond", "up")]);
    browser.reads("#map .labels", "gatepondelm");
    browser.click("#map .silent");
    browser.reads("#facts", "parentpond");
    assert_eq!(browser.value("$('#life').checkVisibility() || $('#charts .truth')"), json!(null));
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn under_a_filter_real_motes_are_shown_by_their_health_and_not_by_their_rows() {
    let folder = site();
    let ([gate, _pond, elm], options) = real_line(&folder);
    let (_server, browser) = open(&folder, &options);
    enter(&browser, "SELECT nodeid, depth, temp WHERE temp > 22 EPOCH DURATION 1s", "#run");
    browser.reads("#table", "elm");
    lists(&browser, &[("gate", "up"), ("pond", "up"), ("elm", "up")]);
    drop(elm);
    lists(&browser, &[("elm", "silent since"), ("gate", "up"), ("pond", "up")]);
    drop(gate);
    browser.reads("#trouble", "No root is connected");
    lists(&browser, &[("gate", "silent"), ("pond", "silent"), ("elm", "silent")]);
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn choosing_a_mote_does_not_kill_it_and_killing_one_leaves_an_ended_querys_figure() {
    let (server, browser) = open(&Folder::new(), "--topology grid:3x3 --speed max");
    enter(&browser, "SELECT nodeid, temp EPOCH DURATION 30s FOR 3", "#run");
    browser.reads("#heard", "epoch 2: 9 of 9 motes heard");
    browser.click("[data-id='1']");
    browser.reads("#facts", "temp");
    assert_eq!(server.client.get("/api/motes")[0]["live"], true);
    browser.click("#life");
    lists(&browser, &[("1", "killed"), ("2", "up")]);
    browser.reads("#heard", "epoch 2: 9 of 9 motes heard");

    browser.click("#mote-list [data-sort='ring']");
    lists(&browser, &[("5", "up")]);
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_map_marks_weak_links_and_is_coloured_by_a_reading_the_battery_or_the_share_heard() {
    let folder = Folder::new().with("l.csv", "from,to,delivery\n1,2,1\n2,1,1\n1,3,0.4\n3,1,0.4\n");
    let (_server, browser) = open(&folder, "--links l.csv --root 1 --speed 1000");
    enter(&browser, "SELECT nodeid, temp EPOCH DURATION 30s", "#run");
    browser.sees("$$('#map .link').length === 2 && `${$$('#map .weak').map(({ dataset }) => dataset.key)}` === '3'");
    for (key, title) in
        [("reading temp", "temp"), ("days", "battery, days"), ("heard", "share heard, %")]
    {
        browser.click(&format!("#colour option[value='{key}']"));
        browser.sees(&format!("/{title} \\d/.test($(`[data-id='2']`).ariaLabel)"));
        browser.reads("#map-legend", title);
    }
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn alerts_are_listed_while_they_fire() {
    let (server, browser) = open(&Folder::new(), "--topology line:3 --speed 300");
    enter(&browser, "SELECT nodeid EPOCH DURATION 30s ALERT lost WHEN SILENT", "#run");
    browser.reads("#charts", "The alert has not changed");
    server.client.call("PUT", "/api/motes/3", r#"{"live": false}"#).success();
    browser.reads("#alerts", "lost is firing for 3");
    browser.reads("#firing", "1 alert firing");
    browser.reads("#table", "firing: 3");
    server.client.call("PUT", "/api/motes/3", r#"{"live": true}"#).success();
    browser.reads("#alerts", "None is firing");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn long_names_stay_apart_and_ask_says_when_it_has_not_asked() {
    let names: String =
        (1..=16).map(|id| format!("{id},greenhouse-north-side-{id:02}\n")).collect();
    let folder = Folder::new().with("m.csv", format!("nodeid,name\n{names}"));
    let (_server, browser) = open(&folder, "--topology grid:4x4 --motes m.csv --speed max");
    browser.resize(360);
    browser.sees("new Set($$('#map .labels text').map((label) => label.textContent)).size === 16");
    browser.click("#ask");
    browser.sees("$$('#map .link').length === 15 && $('#outcome').hidden");
    browser.sees("$$('#mote-list td button, #roster .scroller').every((part) => part.scrollWidth <= part.clientWidth)");
    browser.click("#ask");
    browser.reads("#outcome", "at most once in 10 minutes");
}
