//! A broker, and processes that stand in a line.

use std::process::Command;

use crate::harness::{Folder, Run};
use crate::live::{Live, free_ports};
use crate::mosquitto::Mosquitto;

pub struct Site {
    pub folder: Folder,
    pub broker: Mosquitto,
    /// Of the motes from 1 on.
    ports: Vec<u16>,
}

impl Site {
    /// With room for so many `motes`, which `site.toml` lists, and a key in `site.key`.
    pub fn new(motes: usize) -> Self {
        let catalog = format!("motes = ['1-{motes}']");
        let folder = Folder::new().with_key("site.key").with("site.toml", catalog);
        Self { broker: Mosquitto::open(&folder), folder, ports: free_ports(motes) }
    }

    /// The options of mote `id`, which reaches `neighbours`.
    pub fn place(&self, id: usize, neighbours: &[usize]) -> String {
        let reach =
            neighbours.iter().map(|other| format!(" --neighbours {}", self.ports[other - 1]));
        format!("--id {id} --listen {}{}", self.ports[id - 1], String::from_iter(reach))
    }

    /// A keyed mote, with the address of its port if it has one.
    pub fn mote(&self, options: &str) -> (Live, String) {
        Live::mote(&self.folder, &format!("--key-file site.key {options}"))
    }

    /// A keyed gateway, once it has the broker.
    pub fn gateway(&self, options: &str) -> Live {
        self.any_gateway(&format!("--key-file site.key {options}"))
    }

    pub fn any_gateway(&self, options: &str) -> Live {
        let options = format!("gateway --broker {} {options}", self.broker.address());
        let gateway = Live::start(&mut self.folder.command(&options));
        gateway.says("connected to");
        gateway
    }

    /// The options of a keyed station.
    pub fn connect(&self) -> String {
        format!("--connect {} --key-file site.key --catalog site.toml", self.broker.address())
    }

    pub fn station(&self, options: &str, sql: &str) -> Live {
        Live::station(&self.folder, &format!("{} {options}", self.connect()), sql)
    }

    pub fn run(&self, sql: &str) -> Run {
        self.folder.run(&self.connect(), sql)
    }
}

pub fn signal(process: &Live, name: &str) {
    let kill = format!("kill -{name} {}", process.child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}
