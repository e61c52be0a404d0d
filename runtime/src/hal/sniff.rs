//! The times of low-power listening, on which all motes and their station agree.
//!
//! A sleeping mote *sniffs*: at a fixed interval it turns its receiver on for a moment, to sense whether
//! anybody is sending. A neighbour wakes it with a *preamble*, which fills the channel for longer than
//! that interval. Both then listen in the *control window* that follows.
//!
//! ```text
//! sender   ████████████ preamble ████████████│ █   █    █      control window │
//! sleeper  ╵            ╵╵╵╵   ╵   ╵   ╵   ╵ │ ╵───────────────────────────────│
//!          sniffs       senses it, and follows it to its end
//! ```

use serde::{Deserialize, Serialize};

use crate::limits::BOARD_FRAME_BYTES;
use crate::{Micros, RadioProfile};

/// How often a sleeping mote sniffs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SniffRate {
    /// About every two seconds.
    Slow,
    /// Sixteen times as often, for a while after a command.
    Quick,
}

impl SniffRate {
    /// How long a radio is on for one sniff: to wake, and to span the gap between two frames.
    pub const SNIFF_TIME: Micros = Micros(RadioProfile::WAKE_TIME.0 + 350);

    /// How long motes sniff quickly after a query has begun or ended.
    pub const QUICK_SPAN: Micros = Micros::from_millis(120_000);

    /// So many sniffs in a row that sense a carrier tell a preamble from other traffic.
    pub(crate) const CONFIRMING_SNIFFS: u8 = 4;

    /// The time from one sniff to the next. It is a power of two.
    pub const fn interval(self) -> Micros {
        match self {
            Self::Slow => Micros(1 << 21),
            Self::Quick => Micros(1 << 17),
        }
    }

    /// The length of a preamble that wakes every neighbour.
    pub(crate) fn preamble(self, radio: &RadioProfile) -> Micros {
        self.interval() + radio.confirming_interval() * (u32::from(Self::CONFIRMING_SNIFFS) + 2)
    }

    /// How long a wake-up or a stop takes to cross one link.
    pub fn hop(self, radio: &RadioProfile) -> Micros {
        self.preamble(radio) + radio.relay_window()
    }
}

impl RadioProfile {
    /// How long a radio that was off may take until it can hear or send.
    pub const WAKE_TIME: Micros = Micros(400);

    /// The time between the sniffs that confirm a preamble. No single frame spans two of them.
    pub(crate) fn confirming_interval(&self) -> Micros {
        self.airtime(BOARD_FRAME_BYTES)
    }

    /// The time between the later sniffs, which wait for its end.
    pub(crate) fn following_interval(&self) -> Micros {
        self.confirming_interval() * 8
    }

    /// The part of a control window in which the senders of the preamble send their frames.
    pub(crate) fn relay_window(&self) -> Micros {
        self.following_interval() + self.airtime(16) * 96 + self.slack
    }

    /// A whole control window, which also has room for replies and probes.
    pub(crate) fn control_window(&self) -> Micros {
        self.relay_window() * 3
    }
}
