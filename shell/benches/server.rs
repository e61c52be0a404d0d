//! The memory of `motesql serve` over a long run, and the time that paging through a history takes.
//! `docs/benchmarks.md` has the methods and the figures.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use serde_json::{Value, json};
use ureq::Agent;

const TOKEN: &str = "benchmark";
const READING_CLIENTS: usize = 20;
const STALLED_CLIENTS: usize = 180;

/// The rows of the standing query after which memory is measured.
const MARKS: [u64; 4] = [100_000, 300_000, 1_000_000, 3_000_000];

/// The epochs of the queries that are paged through. Each has 64 rows.
const PAGED_EPOCHS: [u64; 3] = [200, 2000, 20_000];
const PAGE_ROWS: usize = 1000;

/// A server, which ends when this is dropped, and the means to call it.
struct Server {
    process: Child,
    agent: Agent,
    address: String,
}

impl Server {
    fn new(options: &[&str]) -> Self {
        let mut process = Command::new(env!("CARGO_BIN_EXE_motesql"))
            .args(["serve", "--listen", "0", "--speed", "max"])
            .args(options)
            .env("MOTESQL_TOKEN", TOKEN)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let link = BufReader::new(process.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        let agent = Agent::config_builder().proxy(None).build().into();
        Self { process, agent, address: link.replace("serving: ", "") }
    }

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

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

fn main() {
    let filter = env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let parts: [(&str, fn()); 2] = [("memory", memory), ("paging", paging)];
    parts.iter().filter(|(name, _)| name.contains(&filter)).for_each(|(_, run)| run());
}

fn paging() {
    let folder = env::temp_dir().join(format!("motesql-paging-{}", process::id()));
    fs::create_dir(&folder).unwrap();
    let server = Server::new(&["--history", folder.join("h.db").to_str().unwrap()]);
    println!("     rows  seconds  microseconds a row");
    for epochs in PAGED_EPOCHS {
        let id = server.start(&format!("SELECT nodeid, temp EPOCH DURATION 30s FOR {epochs}"));
        io::copy(&mut server.call("GET", &format!("/{id}/stream"), ""), &mut io::sink()).unwrap();
        let (rows, began) = (server.field("GET", &format!("/{id}"), "", "rows"), Instant::now());
        for from in (0..rows).step_by(PAGE_ROWS) {
            let path = format!("/{id}/rows?from={from}&limit={PAGE_ROWS}");
            io::copy(&mut server.call("GET", &path, ""), &mut io::sink()).unwrap();
        }
        let seconds = began.elapsed().as_secs_f64();
        println!("{rows:9}  {seconds:7.3}  {:18.2}", 1e6 * seconds / rows as f64);
    }
    drop(server);
    fs::remove_dir_all(folder).unwrap();
}

fn memory() {
    let server = Server::new(&[]);
    let standing = server.start("SELECT nodeid, temp, light EPOCH DURATION 30s");
    let stream = || server.call("GET", &format!("/{standing}/stream"), "");
    let _stalled: Vec<_> = (0..STALLED_CLIENTS).map(|_| stream()).collect();
    for mut rows in (0..READING_CLIENTS).map(|_| stream()) {
        thread::spawn(move || io::copy(&mut rows, &mut io::sink()));
    }
    let (began, mut last) = (Instant::now(), standing);
    println!("     rows  queries  seconds  resident MiB");
    for mark in MARKS {
        while server.field("GET", &format!("/{standing}"), "", "rows") < mark {
            last = server.start("SELECT AVG(temp) EPOCH DURATION 30s");
            thread::sleep(Duration::from_millis(50));
            server.field("DELETE", &format!("/{last}"), "", "rows");
        }
        let memory = resident_mebibytes(server.process.id())
            .map_or("unknown".into(), |size| size.to_string());
        println!("{mark:9}  {last:7}  {:7}  {memory:>12}", began.elapsed().as_secs());
    }
}

/// Only Linux tells.
fn resident_mebibytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with("VmRSS:"))?;
    Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? / 1024)
}
