//! How long frames take on the air.

use crate::Micros;

/// The speed of a radio. All motes of a network, and its station, must agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RadioTiming {
    /// The time to send one byte.
    pub per_byte: Micros,
    /// What each frame takes on top: turning the radio round, the preamble and the checksum.
    pub per_frame: Micros,
}

impl RadioTiming {
    /// IEEE 802.15.4 at 250 kbit/s: 192 µs of turnaround, and 8 bytes around each frame.
    pub const IEEE_802_15_4: Self = Self { per_byte: Micros(32), per_frame: Micros(192 + 8 * 32) };

    /// The time that a frame of `bytes` takes.
    pub fn airtime(self, bytes: usize) -> Micros {
        self.per_frame + self.per_byte * bytes as u32
    }

    /// The air time of a request or a stop, at most.
    pub(crate) fn brief_frame(self) -> Micros {
        self.airtime(5)
    }

    /// A window in which a few neighbours can each send a request or a stop.
    pub(crate) fn brief_window(self) -> Micros {
        self.brief_frame() * 8
    }
}
