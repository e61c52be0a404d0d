//! What `motesql provision` sets on a mote, and what a mote tells of that.

use serde::{Deserialize, Serialize};

use crate::NodeId;

/// The settings of a mote, apart from its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    /// How often it has been provisioned. A change counts only if this is one more than the mote's,
    /// so a repeat or a replay does nothing.
    pub revision: u16,
    /// Its id.
    pub id: NodeId,
    /// Its IEEE 802.15.4 channel.
    pub channel: u8,
    /// The power that it sends with.
    pub power_dbm: i8,
}

/// New settings for a mote, which restarts with them.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provision {
    /// All but the key.
    pub settings: Settings,
    /// The key, if it is to have one.
    pub key: Option<[u8; 16]>,
}

/// Why a mote keeps the settings that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    /// Its board takes none.
    #[error("its firmware has no settings to change")]
    Unsupported,
    /// The [`revision`](Settings::revision) is not the next.
    #[error("its settings have changed meanwhile")]
    Stale,
    /// Its radio lacks the channel.
    #[error("its radio does not have that channel")]
    Channel,
    /// Its radio lacks the power.
    #[error("its radio does not have that power")]
    Power,
    /// Its flash has no room for them.
    #[error("its page of settings is full or worn; erase the chip and flash it again")]
    Full,
}

/// Shows nothing of the key.
impl core::fmt::Debug for Provision {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Provision").field("settings", &self.settings).finish_non_exhaustive()
    }
}
