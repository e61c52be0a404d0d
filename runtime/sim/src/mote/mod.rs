//! A node, run directly or as emulated firmware, and the hardware around it.

mod battery;
mod chip;
mod crystal;
mod emulator;
mod image;
mod meter;
mod peripherals;
mod reaper;
mod usage;

use motesql_runtime::limits::{MAX_FRAME_BYTES, QUERIES};
use motesql_runtime::serial::emulation::Situation;
use motesql_runtime::{Held, Key, Micros, Node, Place, QueryId, Reception, Rssi, SniffRate, Usage};

pub(crate) use self::battery::Batteries;
pub use self::battery::share_left_at;
use self::chip::Chip;
pub use self::chip::{AckTimes, ChipTimes};
pub(crate) use self::chip::{ChipInput, Fittings, HeardFrame, Signal, measures};
pub(crate) use self::crystal::Crystal;
use self::emulator::Emulated;
pub use self::emulator::Emulation;
pub(crate) use self::emulator::Emulator;
pub(crate) use self::meter::{Meter, RadioState, RadioTotals};
pub use self::peripherals::{ACTIONS, ActionLog, BLOCKS, EVENT};
pub(crate) use self::peripherals::{Board, OracleSensors, Peripherals};
pub use self::usage::FirmwareUsage;
use crate::SimError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Power {
    On,
    /// Out for this epoch, but still counted as live.
    Silent,
    Dead,
}

/// One simulated mote. In this order, its small fields share a line of the cache.
#[repr(C, align(64))]
pub(crate) struct Mote {
    pub crystal: Crystal,
    /// When it wakes, on the true clock.
    pub timer: Option<Micros>,
    /// The frame that it has on the air.
    pub sending: Option<Transmission>,
    /// How often it has been switched on since the simulation began.
    pub power_ons: u32,
    /// How often it has been rebooted while it was on.
    pub resets: u32,
    pub backend: Backend,
}

/// What a mote puts on the air.
pub(crate) struct Transmission {
    pub frame: Vec<u8>,
    /// If the frame is a filler, the length of the preamble that its copies make.
    pub preamble: Option<Micros>,
}

/// What runs the mote.
#[expect(clippy::large_enum_variant, reason = "most motes are nodes, which a box would slow")]
pub(crate) enum Backend {
    Node(Node),
    /// The image for QEMU, which computes in no time.
    Firmware(Box<Emulated>),
    /// The image for the nRF52840.
    Chip(Box<Chip>),
}

/// What wakes a mote.
pub(crate) enum Input<'a, 'b> {
    Time,
    /// A sniff has sensed a signal.
    Sniff,
    /// A frame from the air, as its bytes with any MIC, and decoded without.
    Frame(&'b [u8], &'a mut Reception<'b>),
    /// A frame from the station.
    Command(&'a [u8]),
}

/// What a mote did when it was woken.
#[derive(Default)]
pub(crate) struct Output {
    pub fused: bool,
    pub for_air: Option<Transmission>,
    pub for_station: Option<Vec<u8>>,
    /// `None` if it sleeps as it did before.
    pub sleep: Option<SleepRequest>,
}

pub(crate) struct SleepRequest {
    pub is_listening: bool,
    /// On the mote's own clock.
    pub until: Option<Micros>,
    /// `None` for firmware that does not sniff.
    pub sniff_rate: Option<SniffRate>,
}

impl Backend {
    pub fn place(&self, query: QueryId) -> Option<Place> {
        self.queries().into_iter().flatten().find(|held| held.id == query).map(|held| held.place)
    }

    /// The strength of the last frame that the node took. Emulated firmware does not report it.
    pub fn last_rssi(&self) -> Option<Rssi> {
        if let Self::Node(node) = self { node.last_rssi() } else { None }
    }

    pub fn queries(&self) -> [Option<Held>; QUERIES] {
        match self {
            Self::Node(node) => node.queries(),
            Self::Firmware(firmware) => firmware.last_sleep.queries,
            Self::Chip(chip) => chip.queries,
        }
    }

    /// Fills in an empty `output`. Most frames are only fused, and copying one out would be a good
    /// part of their cost.
    #[inline(always)]
    pub fn wake(
        &mut self,
        input: Input<'_, '_>,
        situation: Situation,
        board: &mut Board<'_>,
        output: &mut Output,
    ) -> Result<(), SimError> {
        match self {
            Self::Node(node) => {
                if board.has_carrier {
                    node.handle_carrier(situation.now);
                }
                if handle_input(node, input, situation.now, board.key, output) {
                    work(node, situation, board, output);
                }
            }
            Self::Firmware(firmware) => *output = firmware.wake(&input, situation, board)?,
            Self::Chip(_) => unreachable!("a chip takes turns of its own kind"),
        }
        Ok(())
    }
}

/// Hands `node` what woke it, and tells whether it may have work to do.
#[inline(always)]
fn handle_input(
    node: &mut Node,
    input: Input<'_, '_>,
    now: Micros,
    key: Option<&Key>,
    output: &mut Output,
) -> bool {
    match input {
        Input::Time | Input::Sniff => {}
        Input::Command(frame) => node.handle_command(now, frame),
        Input::Frame(signed, _)
            if key.is_some_and(|key| node.verify(key, now, signed).is_none()) =>
        {
            return false;
        }
        Input::Frame(_, heard) => {
            let effect = node.handle_frame(now, heard);
            output.fused = effect.fused;
            return effect.needs_poll;
        }
    }
    true
}

/// Does what a board's main loop does between two sleeps.
fn work(
    node: &mut Node,
    Situation { now, is_sending, is_busy }: Situation,
    board: &mut Board<'_>,
    output: &mut Output,
) {
    let reboots = Some(board.reboots.try_into().unwrap_or(u8::MAX));
    node.set_usage(Usage { radio_on: board.meter.time_on(), uptime: board.meter.read_at, reboots });
    node.handle_timeout(now, board);
    while let Some(action) = node.poll_action() {
        board.act(action);
    }
    let (mut buffer, sniff_rate) = ([0; MAX_FRAME_BYTES], Some(node.sniff_rate(now)));
    if !is_sending && let Some(transmit) = node.poll_transmit(now, &mut buffer) {
        if transmit.is_for_air() && board.time_to_wake > Micros::ZERO {
            let ready = now + board.time_to_wake;
            let until = Some(node.poll_timeout(now).map_or(ready, |other| other.min(ready)));
            output.sleep = Some(SleepRequest { is_listening: true, until, sniff_rate });
            return;
        }
        let len =
            board.key.map_or(transmit.len, |key| node.sign(key, now, &mut buffer, transmit.len));
        let frame = || buffer[..len].to_vec();
        let (preamble, is_for_air) = (transmit.preamble(), transmit.is_for_air());
        let is_busy = is_busy && is_for_air && preamble.is_none();
        if is_busy {
            node.handle_busy(now, transmit);
        } else {
            node.handle_sent(now, transmit);
            output.for_air = is_for_air.then(|| Transmission { frame: frame(), preamble });
        }
        output.for_station = transmit.is_for_station(!is_busy).then(frame);
    }
    output.sleep = Some(SleepRequest {
        is_listening: node.is_listening(now),
        until: node.poll_timeout(now),
        sniff_rate,
    });
}
