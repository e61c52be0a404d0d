//! The mote's id, key, channel and power: as provisioned, or else as the build has decided.

use embassy_nrf::pac;
use motesql_firmware::SettingsPage;
use motesql_runtime::serial::{Provision, Refusal, Settings};
use motesql_runtime::{Key, NodeId};

use crate::flash::{Flash, SETTINGS};
use crate::transceiver::{CHANNELS, POWERS_DBM};

/// An id to use in place of the chip's.
const ID: Option<u32> = match option_env!("MOTESQL_ID") {
    None => None,
    Some(text) => match u32::from_str_radix(text, 10) {
        Ok(id) => Some(id),
        Err(_) => panic!("MOTESQL_ID must be a number from 0 to 4294967295"),
    },
};

/// The IEEE 802.15.4 channel. The default lies furthest from Wi-Fi's usual ones.
const CHANNEL: u8 = match option_env!("MOTESQL_CHANNEL") {
    None => 26,
    Some(text) => match u8::from_str_radix(text, 10) {
        Ok(channel @ 11..=26) => channel,
        _ => panic!("MOTESQL_CHANNEL must be a number from 11 to 26"),
    },
};

pub fn load(flash: &mut Flash) -> (Settings, Option<Key>) {
    if let Some(Provision { settings, key }) = SettingsPage(flash, SETTINGS).latest() {
        return (settings, key.map(Key::new));
    }
    let id = NodeId(ID.unwrap_or_else(|| pac::FICR.deviceid(0).read()));
    (Settings { revision: 0, id, channel: CHANNEL, power_dbm: 0 }, motesql_firmware::key().copied())
}

/// Stores what is to take the place of the `present` settings at the next boot.
pub fn store(new: &Provision, present: Settings, flash: &mut Flash) -> Result<(), Refusal> {
    match new.settings {
        Settings { revision, .. } if revision != present.revision + 1 => Err(Refusal::Stale),
        Settings { channel, .. } if !CHANNELS.contains(&channel) => Err(Refusal::Channel),
        Settings { power_dbm, .. } if !POWERS_DBM.contains(&power_dbm) => Err(Refusal::Power),
        _ => SettingsPage(flash, SETTINGS).append(new),
    }
}
