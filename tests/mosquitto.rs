//! Debian's MQTT broker, on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::{env, fs};

use crate::harness::{Folder, Run};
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

    /// One with TLS, whose clients need a certificate and a login: `site` with `open sesame`, or
    /// `reader` with `p`. It leaves `ca`, an `other` authority and `station` as `.pem` and `.key`.
    pub fn guarded(folder: &Folder) -> Self {
        let new = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";
        let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
        for (name, signing) in [("ca", ""), ("other", ""), ("broker", signed), ("station", signed)]
        {
            let files = format!("-keyout {name}.key -out {name}.pem");
            tool(folder, &format!("{new} -subj /CN={name} {files} {signing}"));
        }
        tool(folder, "mosquitto_passwd -c -b users site 'open sesame'");
        tool(folder, "mosquitto_passwd -b users reader p");
        let settings = "password_file users\ncafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\nrequire_certificate true";
        Self::start(folder, settings)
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

/// Runs a shell's `command` in `folder`.
#[track_caller]
pub fn tool(folder: &Folder, command: &str) {
    Run::from(
        Command::new("sh").args(["-c", command]).current_dir(folder.path()).output().unwrap(),
    )
    .success();
}
