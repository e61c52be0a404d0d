//! The page, in a browser.

mod answers;
mod controls;
mod motes;
mod tour;

use serde_json::json;

use super::browser::Browser;
use super::client::{Server, TOKEN};
use crate::harness::Folder;

/// A server with `options`, and its page.
fn open(folder: &Folder, options: &str) -> (Server, Browser) {
    let server = Server::start(folder, options);
    let browser = Browser::open(folder, &format!("{}#token={TOKEN}", server.link));
    browser.sees("$('#sql').value");
    (server, browser)
}

fn enter(browser: &Browser, sql: &str, button: &str) {
    browser.sees("$('#sql').checkVisibility()");
    browser.value(&format!("$('#sql').value = {}", json!(sql)));
    browser.click(button);
}
