//! The memory of `motesql serve` over a long run. `docs/benchmarks.md` has the method and the figures.

use std::io::{self, BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::{Value, json};
use ureq::Agent;

const TOKEN: &str = "benchmark";
const READING_CLIENTS: usize = 20;
const STALLED_CLIENTS: usize = 180;

/// The rows of the standing query after which memory is measured.
const MARKS: [u64; 4] = [100_000, 300_000, 1_000_000, 3_000_000];

struct Client {
    agent: Agent,
    address: String,
}

impl Client {
    fn call(&self, method: &str, path: &str, body: &str) -> impl io::Read + Send + use<> {
        let request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("{}api/queries{path}", self.address))
            .header("authorization", format!("Bearer {TOKEN}"));
        self.agent.run(request.body(body).unwrap()).unwrap().into_body().into_reader()
    }

    fn field(&self, method: &str, path: &str, body: &str, name: &str) -> u64 {
        let reply: Value =
            serde_json::from_reader(BufReader::new(self.call(method, path, body))).unwrap();
        reply[name].as_u64().unwrap()
    }

    fn start(&self, sql: &str) -> u64 {
        self.field("POST", "", &json!({ "sql": sql }).to_string(), "id")
    }
}

fn main() {
    let mut server = Command::new(env!("CARGO_BIN_EXE_motesql"))
        .args(["serve", "--listen", "0", "--speed", "max"])
        .env("MOTESQL_TOKEN", TOKEN)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let link = BufReader::new(server.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let agent = Agent::config_builder().proxy(None).build().into();
    let client = Client { agent, address: link.replace("serving: ", "") };

    let standing = client.start("SELECT nodeid, temp, light EPOCH DURATION 30s");
    let stream = || client.call("GET", &format!("/{standing}/stream"), "");
    let _stalled: Vec<_> = (0..STALLED_CLIENTS).map(|_| stream()).collect();
    for mut rows in (0..READING_CLIENTS).map(|_| stream()) {
        thread::spawn(move || io::copy(&mut rows, &mut io::sink()));
    }
    let (began, mut last) = (Instant::now(), standing);
    println!("     rows  queries  seconds  resident MiB");
    for mark in MARKS {
        while client.field("GET", &format!("/{standing}"), "", "rows") < mark {
            last = client.start("SELECT AVG(temp) EPOCH DURATION 30s");
            thread::sleep(Duration::from_millis(50));
            client.field("DELETE", &format!("/{last}"), "", "rows");
        }
        let memory =
            resident_mebibytes(server.id()).map_or("unknown".into(), |size| size.to_string());
        println!("{mark:9}  {last:7}  {:7}  {memory:>12}", began.elapsed().as_secs());
    }
    server.kill().and_then(|()| server.wait()).unwrap();
}

/// Only Linux tells.
fn resident_mebibytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with("VmRSS:"))?;
    Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? / 1024)
}
