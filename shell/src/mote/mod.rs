//! `motesql mote`: the firmware's main loop as a process, with UDP for its radio.

mod board;
mod file_actions;
mod file_sensor;
mod flash;
mod number_file;
mod port;
mod sensors;

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::thread;

use clap::Args;
use motesql_runtime::Key;
use motesql_runtime::embedded::Mote;
use motesql_runtime::limits::AMPLE_STATE_WORDS;
use motesql_station::{Address, LocalPort, with_host};
use tokio::net::UdpSocket;
use tokio::runtime::Builder;
use tokio::sync::mpsc;

use self::board::{Parts, Process};
use self::file_actions::{FileActions, FileBinding};
use self::file_sensor::FileSensor;
use self::flash::Flash;
use self::port::StationPort;
use self::sensors::ProcessSensors;
use crate::error::Error;
use crate::options::{FileOptions, KeyOptions, ReplayOptions};
use crate::output::say;

const EXAMPLES: &str = "\
Two motes on this machine, and a station:
  motesql mote --id 1 --listen 7001 --neighbours 7002 --gateway tcp:7000 &
  motesql mote --id 2 --listen 7002 --neighbours 7001 &
  motesql --connect tcp:127.0.0.1:7000 --no-key -c 'SELECT COUNT(*) FOR 5'

A sensor:
  --sensor temp=/sys/class/thermal/thermal_zone0/temp,scale=0.001,decimals=1,min=0,max=110";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct MoteOptions {
    /// Serve a station, at tcp:[HOST:]PORT or on serial:PATH[:BAUD]
    #[arg(long, value_name = "ADDRESS")]
    gateway: Option<Address>,

    #[command(flatten)]
    process: ProcessOptions,
}

/// What any mote that is a process takes, a gateway's own too.
#[derive(Debug, Args)]
pub(crate) struct ProcessOptions {
    /// This mote's id, which no other has; or its name in --readings
    #[arg(long, required = true)]
    id: Option<String>,

    /// The UDP port to take frames on; only from this machine, unless a HOST such as 0.0.0.0 is given
    #[arg(long, value_name = "[HOST:]PORT", default_value = "7001", value_parser = with_host)]
    listen: String,

    /// Where to send each frame: a comma-separated list, in which a broadcast address will do
    #[arg(long, value_name = "[HOST:]PORT", value_delimiter = ',', value_parser = with_host, alias = "neighbors")]
    neighbours: Vec<String>,

    /// An attribute from a file of one number, or a DS18B20's w1_slave; repeatable. After the file can
    /// come ,scale=X ,decimals=N ,min=X and ,max=X [default: 1, 3, -1000000, 1000000], and ,field=N to pick
    /// one of several numbers
    #[arg(long, value_name = "NAME=FILE")]
    sensor: Vec<FileSensor>,

    /// An action that writes its argument to a file, as to an LED's brightness; repeatable
    #[arg(long, value_name = "NAME=FILE")]
    action: Vec<FileBinding>,

    /// An event that fires when the count at the start of a file changes; repeatable
    #[arg(long, value_name = "NAME=FILE")]
    event: Vec<FileBinding>,

    #[command(flatten)]
    pub keying: KeyOptions,

    /// Keep buffers, and which queries are over, in this file, which is made if need be [default: in
    /// memory; with a key, in a file under $XDG_STATE_HOME]
    #[arg(long, value_name = "FILE")]
    storage: Option<PathBuf>,

    /// Attributes from this mote's rows in a trace, which each query replays from its start
    #[arg(long, value_name = "FILE", num_args = 1..)]
    readings: Vec<PathBuf>,

    #[command(flatten)]
    replay: ReplayOptions,

    #[command(flatten)]
    files: FileOptions,
}

impl MoteOptions {
    /// Whether other machines could reach one of its sockets.
    fn is_exposed(&self) -> bool {
        let gateway = match &self.gateway {
            Some(Address::Tcp(address)) => Some(address),
            Some(Address::Serial { .. } | Address::Within(_)) | None => None,
        };
        let names = [&self.process.listen].into_iter().chain(gateway);
        names.flat_map(ToSocketAddrs::to_socket_addrs).flatten().any(|own| !own.ip().is_loopback())
    }
}

/// Runs until the process is killed, unless it cannot start.
pub(crate) fn run(options: &MoteOptions) -> Result<(), Error> {
    let exposed = options.is_exposed().then_some("a mote that listens beyond loopback");
    let key = options.process.keying.key(exposed)?;
    let mut process = assemble(&options.process, key, async || match &options.gateway {
        Some(address) => StationPort::open(address).await.map(Some),
        None => Ok(None),
    })?;
    run_on(&mut process)
}

fn run_on(process: &mut Process) -> ! {
    let mut mote = Mote::new();
    mote.lend_memory(vec![0; AMPLE_STATE_WORDS].leak());
    mote.run(process)
}

/// Runs a mote on a thread of its own until the process ends, and gives the way to its port.
pub(crate) fn start_within(options: &ProcessOptions, key: Option<Key>) -> Result<Address, Error> {
    let (plug, lines) = mpsc::unbounded_channel();
    let address = Address::Within(LocalPort(plug));
    let port = async || Ok(Some(StationPort::within(address.clone(), lines)));
    let mut process = assemble(options, key, port)?;
    thread::Builder::new().spawn(move || run_on(&mut process)).map_err(Error::Terminal)?;
    Ok(address)
}

fn assemble(
    options: &ProcessOptions,
    key: Option<Key>,
    open_port: impl AsyncFnOnce() -> Result<Option<StationPort>, Error>,
) -> Result<Process, Error> {
    let sensors = ProcessSensors::open(options)?;
    let id = sensors.id;
    let parts = Parts {
        key,
        sensors,
        file_actions: FileActions::new(&options.action, &options.event).map_err(Error::Setup)?,
        flash: Flash::open(options.storage.as_deref(), id, key)?,
    };
    let runtime = Builder::new_current_thread().enable_all().build().map_err(Error::Terminal)?;
    let cannot_listen =
        |error| Error::Setup(format!("cannot listen on {}: {error}", options.listen));
    let socket = runtime.block_on(UdpSocket::bind(&options.listen)).map_err(cannot_listen)?;
    let own =
        socket.set_broadcast(true).and_then(|()| socket.local_addr()).map_err(cannot_listen)?;
    let neighbours =
        options.neighbours.iter().map(|name| resolve(name, own)).collect::<Result<_, _>>()?;
    let port = runtime.block_on(open_port())?;

    let gateway = port
        .as_ref()
        .filter(|port| !matches!(port.address, Address::Within(_)))
        .map_or(String::new(), |port| format!(", and for a station on {}", port.address));
    say(&format!("mote {id}"), &format!("listening on udp:{own}{gateway}"));
    Ok(Process::new(id, runtime, socket, neighbours, port, parts))
}

/// The address at which a socket bound to `own` can reach the neighbour `name`.
fn resolve(name: &str, own: SocketAddr) -> Result<SocketAddr, Error> {
    let unreachable =
        |cause: &str| Error::Setup(format!("cannot reach the neighbour {name}: {cause}"));
    let mut found = name.to_socket_addrs().map_err(|error| unreachable(&error.to_string()))?;
    match found.find(|address| address.is_ipv4() == own.is_ipv4()) {
        None => Err(unreachable(&format!("it has no address of the same IP version as {own}"))),
        Some(far) if own.ip().is_loopback() && !far.ip().is_loopback() => {
            Err(unreachable(&format!(
                "this mote is on loopback; --listen 0.0.0.0:{} opens it to the network",
                own.port()
            )))
        }
        Some(address) => Ok(address),
    }
}
