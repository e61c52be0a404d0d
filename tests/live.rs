//! Processes that run in real time: starting them, and waiting for what they print.
//!
//! No test here measures time. Each waits for something to happen, with a limit that only a hang
//! or a fault reaches.

use std::io::{BufRead, BufReader, Read};
use std::net::UdpSocket;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::harness::Folder;

pub const PATIENCE: Duration = Duration::from_secs(120);

/// A process that is killed when this is dropped.
pub struct Live {
    pub child: Child,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
}

impl Live {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, stderr) =
            (lines(child.stdout.take().unwrap()), lines(child.stderr.take().unwrap()));
        Self { child, stdout, stderr }
    }

    /// A mote, once it is listening, with the address that a station finds it at.
    pub fn mote(folder: &Folder, options: &str) -> (Self, String) {
        let mote = Self::start(&mut folder.command(&format!("mote {options}")));
        let address = mote.says("listening on").rsplit(' ').next().unwrap().into();
        (mote, address)
    }

    pub fn station(folder: &Folder, options: &str, sql: &str) -> Self {
        Self::start(folder.command(&format!("--format jsonl {options}")).args(["-c", sql]))
    }

    /// The next line on standard error that has `text` in it.
    #[track_caller]
    pub fn says(&self, text: &str) -> String {
        self.first(&self.stderr, |line| line.contains(text))
    }

    /// The same on standard output.
    #[track_caller]
    pub fn prints(&self, text: &str) -> String {
        self.first(&self.stdout, |line| line.contains(text))
    }

    /// The next row whose values are `wanted`.
    #[track_caller]
    pub fn answers(&self, wanted: &Value) -> Value {
        self.row(|row| row["values"] == *wanted)
    }

    #[track_caller]
    pub fn row(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let parse = |line: &str| serde_json::from_str(line).unwrap();
        parse(&self.first(&self.stdout, |line| is_wanted(&parse(line))))
    }

    /// Passes over the rows so far.
    pub fn catch_up(&self) {
        self.stdout.try_iter().for_each(drop);
    }

    /// Kills it outright, and gives the whole rows that it had printed and nobody had looked at.
    pub fn kill(mut self) -> Vec<Value> {
        self.child.kill().unwrap();
        self.stdout.iter().filter_map(|line| serde_json::from_str(&line).ok()).collect()
    }

    pub fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends `signal`, and gives the exit status.
    pub fn end_by(mut self, signal: &str) -> Option<i32> {
        self.signal(signal);
        self.child.wait().unwrap().code()
    }

    #[track_caller]
    fn first(&self, lines: &Receiver<String>, is_wanted: impl Fn(&str) -> bool) -> String {
        let (began, mut passed) = (Instant::now(), Vec::new());
        while let Ok(line) = lines.recv_timeout(PATIENCE.saturating_sub(began.elapsed())) {
            if is_wanted(&line) {
                return line;
            }
            passed.push(line);
        }
        passed.extend(self.stderr.try_iter());
        panic!("it never came; instead:\n{}", passed.join("\n"));
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn lines(stream: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = channel();
    thread::spawn(move || {
        BufReader::new(stream).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
    });
    receiver
}

/// UDP ports on loopback that were free a moment ago.
pub fn free_ports(count: usize) -> Vec<u16> {
    let sockets: Vec<_> = (0..count).map(|_| UdpSocket::bind("127.0.0.1:0").unwrap()).collect();
    sockets.iter().map(|socket| socket.local_addr().unwrap().port()).collect()
}

/// Waits until `has_happened`.
#[track_caller]
pub fn eventually(has_happened: impl Fn() -> bool) {
    let began = Instant::now();
    while !has_happened() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        thread::sleep(Duration::from_millis(20));
    }
}
