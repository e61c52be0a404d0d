//! Starting a server, and calling it.

use std::io::{BufRead, BufReader};
use std::process::Command;

use serde_json::{Value, json};
use ureq::Agent;
use ureq::http::{HeaderMap, Request, Response};

use crate::harness::Folder;
use crate::live::{Live, PATIENCE, eventually};

pub const TOKEN: &str = "a-token-for-tests";

pub struct Server {
    pub process: Live,
    /// As it was printed.
    pub link: String,
    pub client: Client,
}

#[derive(Clone)]
pub struct Client {
    /// `HOST:PORT`
    pub address: String,
    pub token: String,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

/// A server-sent event.
#[derive(Debug, Default, PartialEq)]
pub struct Event {
    /// Empty for a row.
    pub kind: String,
    pub id: Option<i64>,
    pub data: String,
}

/// Goes through no proxy, and takes any status for an answer.
pub fn agent() -> Agent {
    let config = Agent::config_builder().proxy(None).http_status_as_error(false);
    config.timeout_global(Some(PATIENCE)).build().into()
}

impl Server {
    pub fn start(folder: &Folder, options: &str) -> Self {
        Self::of(folder.command(&format!("serve --listen 0 {options}")).env("MOTESQL_TOKEN", TOKEN))
    }

    pub fn of(command: &mut Command) -> Self {
        let process = Live::start(command);
        let link = process.says("serving: ").replace("serving: ", "");
        let address = link.split('/').nth(2).unwrap().into();
        let token = link.split_once("#token=").map_or(TOKEN, |(_, token)| token).into();
        Self { process, link, client: Client { address, token } }
    }
}

impl Client {
    pub fn call(&self, method: &str, path: &str, body: &str) -> Reply {
        let (head, mut body) = self.send(method, path, body, None).into_parts();
        let text = body.with_config().limit(1 << 28).read_to_string().unwrap();
        Reply { status: head.status.as_u16(), headers: head.headers, text }
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.call("GET", path, "").success()
    }

    pub fn post(&self, sql: &str) -> Reply {
        self.call("POST", "/api/queries", &json!({ "sql": sql }).to_string())
    }

    /// Gives the query's id.
    #[track_caller]
    pub fn start(&self, sql: &str) -> u64 {
        self.post(sql).success()["id"].as_u64().unwrap()
    }

    /// Starts a query, and waits until it has ended.
    #[track_caller]
    pub fn run(&self, sql: &str) -> u64 {
        let id = self.start(sql);
        self.await_state(id, "ended");
        id
    }

    #[track_caller]
    pub fn await_state(&self, id: u64, state: &str) {
        eventually(|| self.get(&format!("/api/queries/{id}"))["state"] == state);
    }

    /// All that are kept, page by page.
    pub fn rows(&self, id: u64) -> Vec<Value> {
        let (mut rows, mut next) = (Vec::new(), Some(format!("/api/queries/{id}/rows")));
        while let Some(path) = next {
            let page = self.call("GET", &path, "");
            next = page.header("link").map(|link| link.split(['<', '>']).nth(1).unwrap().into());
            rows.extend(page.success().as_array().unwrap().clone());
        }
        rows
    }

    /// The next row to come that is wanted.
    #[track_caller]
    pub fn await_row(&self, id: u64, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let from = &self.get(&format!("/api/queries/{id}"))["rows"];
        let events = self.stream(id, &format!("from={from}"), None);
        events.map(|event| event.json()).find(is_wanted).expect("the stream ended first")
    }

    /// Up to the end of the stream, whether or not that is the query's.
    #[track_caller]
    pub fn stream(
        &self,
        id: u64,
        parameters: &str,
        last: Option<i64>,
    ) -> impl Iterator<Item = Event> + use<> {
        let response =
            self.send("GET", &format!("/api/queries/{id}/stream?{parameters}"), "", last);
        assert_eq!(response.status(), 200);
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let mut lines = BufReader::new(response.into_body().into_reader()).lines();
        std::iter::from_fn(move || {
            let mut event = Event::default();
            loop {
                match lines.next()?.unwrap().split_once(": ") {
                    Some(("event", kind)) => event.kind = kind.into(),
                    Some(("id", id)) => event.id = Some(id.parse().unwrap()),
                    Some(("data", data)) => event.data = data.into(),
                    None if !event.data.is_empty() => return Some(event),
                    _ => {}
                }
            }
        })
    }

    /// The status that a client gets when it comes back to a stream with the `last` id that it has seen.
    pub fn status_on_reconnecting(&self, id: u64, last: Option<i64>) -> u16 {
        self.send("GET", &format!("/api/queries/{id}/stream"), "", last).status().as_u16()
    }

    /// The value of a sample in `/metrics`.
    #[track_caller]
    pub fn metric(&self, sample: &str) -> f64 {
        let text = self.call("GET", "/metrics", "").text;
        let value = text.lines().find_map(|line| line.strip_prefix(sample)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {sample} in {text}")).parse().unwrap()
    }

    fn send(
        &self,
        method: &str,
        path: &str,
        body: &str,
        last: Option<i64>,
    ) -> Response<ureq::Body> {
        let mut request =
            Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let token =
            (!self.token.is_empty()).then(|| ("authorization", format!("Bearer {}", self.token)));
        for (name, value) in
            token.into_iter().chain(last.map(|id| ("last-event-id", id.to_string())))
        {
            request = request.header(name, value);
        }
        match body {
            "" => agent().run(request.body(()).unwrap()),
            _ => agent().run(request.body(body).unwrap()),
        }
        .unwrap()
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        Some(self.headers.get(name)?.to_str().unwrap())
    }

    #[track_caller]
    pub fn success(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        serde_json::from_str(&self.text).unwrap()
    }

    /// The body of an error with `status`, which must name `cause`.
    #[track_caller]
    pub fn refusal(&self, status: u16, cause: &str) -> Value {
        let body: Value = serde_json::from_str(&self.text).expect(&self.text);
        assert!(
            self.status == status && body["error"].as_str().unwrap().contains(cause),
            "{}: {body}",
            self.status
        );
        body
    }
}

impl Event {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.data).unwrap()
    }
}
