//! `motesql gateway`: one of a station's several roots, bridged to their broker.

use clap::Args;
use motesql_station::{Address, Broker, run_gateway};
use tokio::runtime::Builder;

use crate::error::Error;
use crate::mote::{self, ProcessOptions};
use crate::options::BrokerOptions;
use crate::os::signal;
use crate::output;

const EXAMPLES: &str = "\
A mote on a serial line, a root with UDP for its radio, and their station:
  motesql gateway --broker mqtt:hub:1883 --key-file site.key --connect serial:/dev/ttyACM0
  motesql gateway --broker mqtt:hub:1883 --key-file site.key --id 9 --listen 7009 --neighbours 7008
  motesql --connect mqtt:hub:1883 --key-file site.key -c 'SELECT COUNT(*) FOR 5'";

/// The options that make a gateway a mote itself.
const OWN_MOTE_ONLY: [&str; 17] = [
    "id",
    "listen",
    "neighbours",
    "sensor",
    "action",
    "event",
    "storage",
    "readings",
    "start",
    "stale",
    "missing",
    "column",
    "layout",
    "date_order",
    "time_unit",
    "time_zone",
    "decimal",
];

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("id", |id| id.required(false).required_unless_present("connect")))]
pub(crate) struct GatewayOptions {
    /// The broker, as the station has it; mqtts: for TLS [default topic: motesql]
    #[arg(long, value_name = "mqtt:HOST:PORT[/TOPIC]")]
    broker: Broker,

    /// The root: serial:PATH, serial:PATH:BAUD or tcp:HOST:PORT. Without this, the gateway is the
    /// root itself, as mote --id
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = OWN_MOTE_ONLY)]
    connect: Option<Address>,

    #[command(flatten)]
    mote: ProcessOptions,

    #[command(flatten, next_help_heading = "MQTT")]
    login: BrokerOptions,
}

/// Runs until a signal comes, unless it cannot start.
pub(crate) fn run(options: &GatewayOptions) -> Result<(), Error> {
    let credentials = options.login.credentials();
    credentials.check([&options.broker])?;
    let key = options.mote.keying.key(Some("a gateway"))?;
    let login = credentials.login(&options.broker)?;
    let address = match &options.connect {
        Some(address) => address.clone(),
        None => mote::start_within(&options.mote, key)?,
    };
    let runtime = Builder::new_current_thread().enable_all().build().map_err(Error::Terminal)?;
    let outcome = runtime.block_on(async {
        let signal = signal::catch(true).map_err(Error::Terminal)?;
        Ok(run_gateway(&address, &login, key, &output::notes(), signal).await?)
    });
    // Looking up the broker's name cannot be called off.
    runtime.shutdown_background();
    outcome
}
