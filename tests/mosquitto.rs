//! Debian's MQTT broker, on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::{env, fs};

use crate::harness::Folder;
use crate::live::{Live, eventually};

pub struct Mosquitto {
    pub port: u16,
    command: Command,
    process: Option<Live>,
}

impl Mosquitto {
    /// A broker that anyone may use.
    pub fn open(folder: &Folder) -> Self {
        Self::start(folder, "allow_anonymous true")
    }

    /// One with `settings`, whose paths are in `folder`.
    pub fn start(folder: &Folder, settings: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        // As root it would turn into a user who cannot read the folder.
        let file = format!("user root\nlistener {port} 127.0.0.1\n{settings}\n");
        fs::write(folder.path().join("mosquitto.conf"), file).unwrap();
        let mut command = Command::new("mosquitto");
        command.args(["-c", "mosquitto.conf"]).current_dir(folder.path());
        command.env("PATH", format!("{}:/usr/sbin", env::var("PATH").unwrap()));
        let mut broker = Self { port, command, process: None };
        broker.resume();
        broker
    }

    /// `mqtt:HOST:PORT`
    pub fn address(&self) -> String {
        format!("mqtt:127.0.0.1:{}", self.port)
    }

    /// Ends it as a service manager would.
    pub fn stop(&mut self) {
        self.process.take().unwrap().end_by("TERM");
    }

    /// Starts it again, on the same port.
    pub fn resume(&mut self) {
        self.process = Some(Live::start(&mut self.command));
        eventually(|| TcpStream::connect(("127.0.0.1", self.port)).is_ok());
    }
}
