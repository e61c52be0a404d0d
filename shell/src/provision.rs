//! `motesql provision`: setting a mote's id, key, channel and power over its serial port.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, value_parser};
use motesql_runtime::NodeId;
use motesql_runtime::serial::Settings;
use motesql_station::{Address, KeyMismatch, Provisioner};
use tokio::runtime::Builder;

use crate::error::Error;
use crate::options::read_key;

const EXAMPLES: &str = "\
Examples, for a new mote, for a change to it, and for a new key:
  motesql provision --connect serial:/dev/ttyACM0 --id 7 --channel 15 --new-key-file site.key
  motesql provision --connect serial:/dev/ttyACM0 --key-file site.key --power 8
  motesql provision --connect serial:/dev/ttyACM0 --key-file site.key --new-key-file next.key

What is not given stays as it is. With nothing to change, it prints the mote's settings.";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ProvisionOptions {
    /// The mote: serial:PATH, serial:PATH:BAUD or tcp:HOST:PORT. A new key crosses this line as it is
    #[arg(long, value_name = "ADDRESS")]
    connect: Address,

    /// The key that the mote has now, if it has one
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,

    /// The key that it is to have, from `motesql keygen`
    #[arg(long, value_name = "FILE")]
    new_key_file: Option<PathBuf>,

    /// Take its key away, so that anyone in reach can command it
    #[arg(long, conflicts_with = "new_key_file")]
    remove_key: bool,

    /// Its id, which no other mote of the network may have
    #[arg(long, value_name = "N")]
    id: Option<u32>,

    /// The IEEE 802.15.4 channel, the same for all motes of the network
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(11..=26))]
    channel: Option<u8>,

    /// The power to send with, in dBm. The nRF52840 has -40, -30, -20, -16, -12, -8, -4, 0, and 2 to 8
    #[arg(long, value_name = "DBM", allow_negative_numbers = true)]
    power: Option<i8>,
}

pub(crate) fn run(options: &ProvisionOptions) -> Result<(), Error> {
    let old_key = options.key_file.as_deref().map(read_key).transpose()?;
    let new_key = options.new_key_file.as_deref().map(read_key).transpose()?;
    let key = new_key.or(old_key).filter(|_| !options.remove_key);
    let runtime = Builder::new_current_thread().enable_all().build().map_err(Error::Terminal)?;
    let Settings { id, channel, power_dbm, .. } = runtime.block_on(async {
        let mote = Provisioner::connect(&options.connect, old_key).await.map_err(in_our_terms)?;
        let (old, is_same_key) = (mote.settings, new_key.is_none() && !options.remove_key);
        let new = Settings {
            id: options.id.map_or(old.id, NodeId),
            channel: options.channel.unwrap_or(old.channel),
            power_dbm: options.power.unwrap_or(old.power_dbm),
            ..old
        };
        if new == old && is_same_key {
            Ok::<_, Error>(old)
        } else {
            Ok(mote.change(new, key).await?)
        }
    })?;
    let keyed = if key.is_some() { "with a key" } else { "without a key" };
    writeln!(io::stdout(), "mote {id}, channel {channel}, {power_dbm} dBm, {keyed}")
        .map_err(Error::Output)
}

/// A station's advice on keys names options that this command lacks.
fn in_our_terms(error: motesql_station::Error) -> Error {
    let advice = match error.key_mismatch() {
        Some(KeyMismatch::Unexpected) => "the mote has no key yet; give it one with --new-key-file",
        Some(KeyMismatch::Missing | KeyMismatch::Different) => {
            "the mote has a key that was not given; give that with --key-file, or erase the chip"
        }
        None => return error.into(),
    };
    Error::Setup(advice.into())
}
