//! The buttons and forms, and a server that hangs, ends or comes back.

use serde_json::json;

use super::{enter, open};
use crate::harness::Folder;
use crate::processes::pair;
use crate::serve::browser::{Browser, ENTER};
use crate::serve::{Server, TOKEN};
use crate::site::WebHook;

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_double_click_starts_one_query_and_explain_takes_a_start() {
    let (server, browser) = open(&Folder::new(), "--topology line:3");
    browser.double_click("#run");
    browser.reads("#queries", "query 1");
    enter(&browser, "-- the mean\nSTART SELECT AVG(temp)", "#explain");
    browser.reads("#explained", "AVG(temp)");
    assert_eq!(server.client.get("/api/queries").as_array().unwrap().len(), 1);
    enter(&browser, "START SELECT tmep", "#explain");
    browser.reads("#mistake mark", "tmep");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_form_takes_the_link_and_a_reload_keeps_the_query_and_the_text() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--topology line:3 --speed 20");
    server.client.start("SELECT MIN(temp)");
    server.client.start("SELECT MAX(temp)");
    let browser = Browser::open(&folder, &server.link);
    browser.sees("document.activeElement.id === 'token'");
    browser.types(&format!("{}#token={TOKEN}{ENTER}", server.link));
    browser.reads("#answers-title", "query 2");
    browser.click("[data-choose='1']");
    browser.reads("#answers-title", "query 1");
    browser.value("$('#sql').value = 'SELECT unfinished'");
    browser.reload();
    browser.reads("#answers-title", "query 1");
    assert_eq!(browser.value("$('#sql').value"), "SELECT unfinished");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_server_that_hangs_or_is_gone_shows_and_so_does_a_stop_that_it_missed() {
    let (Server { process, .. }, browser) = open(&Folder::new(), "--topology line:3");
    browser.click("#run");
    browser.reads("#queries", "running");
    process.signal("STOP");
    browser.reads("#trouble", "The server does not answer");
    browser.reads("#queries", "state unknown");
    process.signal("CONT");
    browser.reads("#queries", "running");

    process.kill();
    browser.click("#queries .stop");
    browser.reads("#outcome", "Query 1 is not stopped: the server does not answer");
    assert_eq!(browser.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_goes_on_after_a_restart_and_a_note_leaves_the_header() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let (first, browser) = open(&folder, &format!("{connect} --history h.db"));
    enter(&browser, "SELECT nodeid, depth EPOCH DURATION 1s", "#run");
    browser.sees("$(`[data-id='2']`)?.ariaLabel === 'mote 2, ring 1, up'");
    browser.sees("$('#log').textContent.includes('finding the motes') && !$('#news').textContent");
    assert_eq!(
        browser.value("$$('#map text').map((label) => label.textContent)"),
        json!(["1", "2"])
    );

    first.process.end_by("TERM");
    browser.reads("#trouble", "does not answer");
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
fn a_web_hook_that_takes_nothing_stays_in_the_header() {
    let hook = WebHook::start(&[500]);
    let (server, browser) = open(&Folder::new(), &format!("--speed max --notify {}", hook.url));
    server.client.run("SELECT COUNT(*) HAVING COUNT(*) > 0 FOR 2 ALERT any");
    browser.reads("#trouble", "is away, with 1 message waiting");
    browser.reads("#alerts", "No alert is running");
}
