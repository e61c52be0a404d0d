//! The boards that motes can have, and how they share the air.

use motesql_runtime::limits::{AMPLE_STATE_WORDS, MAX_FRAME_BYTES, SPARE_PAGES, STATE_WORDS};
use motesql_runtime::{Micros, RadioProfile};

/// How motes share the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mac {
    /// Frames take time but never collide, and a mote hears while it sends, as the papers assume.
    Ideal,
    /// A mote sends only when it hears no carrier, and is deaf meanwhile. Frames that overlap at a
    /// hearer are lost to it, unless links have strengths and one frame is captured.
    #[default]
    Csma,
}

/// A board: its radio's speed and thirst, and its memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hardware {
    profile: RadioProfile,
    /// From finding the channel clear to the carrier's start. Others find it clear meanwhile.
    pub(crate) turnaround: Micros,
    pub(crate) sending_microwatts: u32,
    pub(crate) listening_microwatts: u32,
    /// The core's, and what that comes to on average for as long as the radio is on.
    pub(crate) core_microwatts: u32,
    pub(crate) mean_core_microwatts: u32,
    /// The whole mote's, with its clock running.
    pub(crate) sleeping_microwatts: u32,
    /// The 32-bit words that it has for synopses.
    pub state_words: usize,
    /// The pages of flash that share the wear of its blocks.
    pub spare_pages: u8,
}

impl Hardware {
    /// 250 kbit/s; 6.40 mA sending and 6.53 mA listening, at 3 V, with the 32 MHz crystal. The core draws
    /// 3.3 mA, and in the emulator it is awake for 15% as long as the radio.
    pub const NRF52840: Self = Self {
        profile: RadioProfile::IEEE_802_15_4,
        turnaround: Micros(192),
        sending_microwatts: 19_200,
        listening_microwatts: 19_590,
        core_microwatts: 9_900,
        mean_core_microwatts: 1_500,
        sleeping_microwatts: 10,
        state_words: AMPLE_STATE_WORDS,
        spare_pages: SPARE_PAGES,
    };

    /// 19.2 kbit/s; 10 mA sending and 7 mA listening, at 3 V. The 8 bytes around a frame and the
    /// turnaround are taken to be those of the other radio. Its core is not counted.
    pub const MICA2: Self = Self {
        profile: RadioProfile {
            per_byte: Micros(417),
            per_frame: Micros(192 + 8 * 417),
            ..RadioProfile::IEEE_802_15_4
        },
        turnaround: Micros(192),
        sending_microwatts: 30_000,
        listening_microwatts: 21_000,
        core_microwatts: 0,
        mean_core_microwatts: 0,
        sleeping_microwatts: 50,
        state_words: STATE_WORDS,
        spare_pages: 0,
    };

    /// Whether its radio is the nRF52840's.
    pub(crate) fn is_nrf52840(self) -> bool {
        self.profile == Self::NRF52840.profile
    }

    /// The watts that a mote draws as it sends, listens and sleeps, with its core.
    pub fn watts(self) -> [f64; 3] {
        let [sending, listening] = [self.sending_microwatts, self.listening_microwatts]
            .map(|radio| radio + self.mean_core_microwatts);
        [sending, listening, self.sleeping_microwatts].map(|micro| f64::from(micro) / 1e6)
    }

    /// The time of a frame's synchronisation header: its preamble, and the byte that marks its start.
    pub(crate) fn header(self) -> Micros {
        self.profile.per_byte * 5
    }

    /// The bytes on the air of a frame of `len`, with the radio's own around it.
    pub(crate) fn bytes_on_air(self, len: usize) -> usize {
        ((self.profile.airtime(len) - self.turnaround) / self.profile.per_byte) as usize
    }

    /// What motes and station know of it. A simulated radio takes longer frames than a real one.
    pub(crate) fn profile(self, mac: Mac) -> RadioProfile {
        let max_frame_bytes = MAX_FRAME_BYTES as u8;
        RadioProfile { max_frame_bytes, collides: mac == Mac::Csma, ..self.profile }
    }
}

impl Default for Hardware {
    fn default() -> Self {
        Self::NRF52840
    }
}
