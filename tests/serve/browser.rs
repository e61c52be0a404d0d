//! Headless Chromium, driven through WebDriver.

use std::os::unix::fs::MetadataExt;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::{Value, json};

use super::client::agent;
use crate::harness::Folder;
use crate::live::{Live, PATIENCE};

pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
pub const RIGHT: &str = "\u{e014}";

/// It is held until the end of the keys that it is typed with.
pub const CONTROL: &str = "\u{e009}";

const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Browser {
    session: String,
    _driver: Live,
}

impl Browser {
    /// Downloads go into `folder`.
    pub fn open(folder: &Folder, link: &str) -> Self {
        let driver = Live::start(Command::new("chromedriver").arg("--port=0"));
        let started = driver.prints("started successfully on port");
        let port = started.trim_end_matches('.').rsplit(' ').next().unwrap();
        let is_root = fs::metadata(folder.path()).unwrap().uid() == 0;
        let flags = Vec::from_iter(FLAGS.into_iter().chain(is_root.then_some("--no-sandbox")));
        let chromium =
            json!({"args": flags, "prefs": {"download.default_directory": folder.path()}});
        let wishes =
            json!({"goog:chromeOptions": chromium, "goog:loggingPrefs": {"browser": "ALL"}});
        let mut browser =
            Self { session: format!("http://127.0.0.1:{port}/session"), _driver: driver };
        let session = browser.post("", json!({"capabilities": {"alwaysMatch": wishes}}));
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser.resize(1280);
        browser.post("/url", json!({ "url": link }));
        browser
    }

    pub fn resize(&self, width: u32) {
        let size = json!({"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": false});
        self.post(
            "/goog/cdp/execute",
            json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": size}),
        );
    }

    /// The value of a JavaScript `expression`, in which `$` finds an element, and `$$` all.
    #[track_caller]
    pub fn value(&self, expression: &str) -> Value {
        let finders = "const $ = (s) => document.querySelector(s), $$ = (s) => [...document.querySelectorAll(s)]";
        self.post(
            "/execute/sync",
            json!({"script": format!("{finders}; return {expression}"), "args": []}),
        )
    }

    /// Waits until `expression` is true.
    #[track_caller]
    pub fn sees(&self, expression: &str) {
        let began = Instant::now();
        while self.value(&format!("Boolean({expression})")) != true {
            assert!(
                began.elapsed() < PATIENCE,
                "never {expression}: {}",
                self.value("document.body.innerText")
            );
            thread::sleep(Duration::from_millis(50));
        }
    }

    /// Waits until what `selector` finds shows `text`.
    #[track_caller]
    pub fn reads(&self, selector: &str, text: &str) {
        let element = format!("$({})", json!(selector));
        self.sees(&format!(
            "{element}?.checkVisibility() && {element}.textContent.includes({})",
            json!(text)
        ));
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        let found = self.find(selector);
        let id = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/click"), json!({}));
    }

    #[track_caller]
    pub fn double_click(&self, selector: &str) {
        let press = ["pointerDown", "pointerUp"].map(|kind| json!({"type": kind, "button": 0}));
        let over = json!({"type": "pointerMove", "origin": self.find(selector), "x": 0, "y": 0});
        // The server has answered the first by the time of the second.
        let pause = json!({"type": "pause", "duration": 150});
        let steps = [&[over][..], &press, &[pause], &press].concat();
        self.post(
            "/actions",
            json!({"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]}),
        );
    }

    pub fn reload(&self) {
        self.post("/refresh", json!({}));
    }

    /// Into whatever has the focus.
    pub fn types(&self, keys: &str) {
        let press = |key: char| {
            let strokes = ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
            strokes.into_iter().take(if CONTROL.contains(key) { 1 } else { 2 })
        };
        let release = json!({"type": "keyUp", "value": CONTROL});
        let strokes = Vec::from_iter(keys.chars().flat_map(press).chain([release]));
        self.post(
            "/actions",
            json!({"actions": [{"type": "key", "id": "keys", "actions": strokes}]}),
        );
    }

    /// Errors of scripts and breaches of the page's policy, but not the statuses of refused calls.
    pub fn complaints(&self) -> Vec<Value> {
        let mut log = self.post("/se/log", json!({"type": "browser"})).as_array().unwrap().clone();
        log.retain(|entry| entry["level"] == "SEVERE" && entry["source"] != "network");
        log
    }

    #[track_caller]
    fn find(&self, selector: &str) -> Value {
        self.post("/element", json!({"using": "css selector", "value": selector}))
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        let mut response =
            agent().post(format!("{}{path}", self.session)).send(body.to_string()).unwrap();
        let text = response.body_mut().read_to_string().unwrap();
        assert_eq!(response.status(), 200, "{text}");
        serde_json::from_str::<Value>(&text).unwrap()["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = agent().delete(&self.session).call();
    }
}
