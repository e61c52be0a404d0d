//! What a mote tells of itself and of its links. Plans read these as sensors, so firmware that lacks
//! one reads NULL.

use crate::{Name, NodeId, Rssi};

/// The names of those sensors.
#[doc(hidden)]
pub mod diagnostic {
    /// The words that the mote has for its synopses.
    pub const STATE_WORDS: &str = "motesql_state_words";
    /// The ETX of the link to its parent, in sixteenths.
    pub const ETX: &str = "motesql_etx";
    /// The strength of its parent's last acknowledgement, in dBm.
    pub const RSSI: &str = "motesql_rssi";
    /// The best other neighbour in an inner ring, and the same two of the link to that.
    pub const FALLBACK: &str = "motesql_fallback";
    /// See [`FALLBACK`].
    pub const FALLBACK_ETX: &str = "motesql_fallback_etx";
    /// See [`FALLBACK`].
    pub const FALLBACK_RSSI: &str = "motesql_fallback_rssi";
    /// The neighbours in its table whose links have worked both ways.
    pub const NEIGHBOURS: &str = "motesql_neighbours";
    /// The share of the time that its radio has been on of late, in hundred-thousandths.
    pub const DUTY: &str = "motesql_duty";
    /// How often it has started again.
    pub const REBOOTS: &str = "motesql_reboots";
}

/// Their values at the start of an epoch.
#[derive(Clone, Copy)]
pub(crate) struct Diagnostics {
    pub state_words: u16,
    pub parent: Option<LinkQuality>,
    pub fallback: Option<LinkQuality>,
    pub neighbours: Option<u8>,
    pub duty: Option<u32>,
    pub reboots: Option<u8>,
}

/// The link to one neighbour.
#[derive(Clone, Copy)]
pub(crate) struct LinkQuality {
    pub to: NodeId,
    pub etx: u8,
    pub rssi: Option<Rssi>,
}

impl Diagnostics {
    /// The value of the sensor `name`, if it is one of these.
    pub fn read(&self, name: Name) -> Option<Option<i64>> {
        use self::diagnostic::*;
        let etx = |link: Option<LinkQuality>| Some(link?.etx.into());
        let rssi = |link: Option<LinkQuality>| Some(link?.rssi?.0.into());
        Some(match name {
            _ if name == const { Name::of(STATE_WORDS) } => Some(self.state_words.into()),
            _ if name == const { Name::of(ETX) } => etx(self.parent),
            _ if name == const { Name::of(RSSI) } => rssi(self.parent),
            _ if name == const { Name::of(FALLBACK) } => self.fallback.map(|link| link.to.0.into()),
            _ if name == const { Name::of(FALLBACK_ETX) } => etx(self.fallback),
            _ if name == const { Name::of(FALLBACK_RSSI) } => rssi(self.fallback),
            _ if name == const { Name::of(NEIGHBOURS) } => self.neighbours.map(i64::from),
            _ if name == const { Name::of(DUTY) } => self.duty.map(i64::from),
            _ if name == const { Name::of(REBOOTS) } => self.reboots.map(i64::from),
            _ => return None,
        })
    }
}
