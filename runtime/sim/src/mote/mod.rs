//! A node, run directly or as emulated firmware, and the hardware around it.

mod crystal;
mod emulator;
mod meter;
mod peripherals;

use motesql_runtime::limits::{MAX_FRAME_BYTES, QUERIES};
use motesql_runtime::serial::emulation::Situation;
use motesql_runtime::{Held, Key, Micros, Node, Place, QueryId, Reception};

pub(crate) use self::crystal::Crystal;
use self::emulator::Emulated;
pub(crate) use self::emulator::Emulator;
pub use self::emulator::{Emulation, FirmwareUsage};
pub(crate) use self::meter::{Meter, RadioState, RadioTotals};
pub use self::peripherals::{ACTIONS, ActionLog, BLOCKS, EVENT};
pub(crate) use self::peripherals::{Board, OracleSensors, Peripherals};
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
    pub sending: Option<Vec<u8>>,
    pub backend: Backend,
}

/// What runs the mote.
#[expect(clippy::large_enum_variant, reason = "most motes are nodes, which a box would slow")]
pub(crate) enum Backend {
    Node(Node),
    Firmware(Box<Emulated>),
}

/// What wakes a mote.
pub(crate) enum Input<'a, 'b> {
    Time,
    /// A frame from the air, as its bytes with any MIC, and decoded without.
    Frame(&'b [u8], &'a mut Reception<'b>),
    /// A frame from the station.
    Command(&'a [u8]),
}

/// What a mote did when it was woken.
#[derive(Default)]
pub(crate) struct Output {
    pub fused: bool,
    pub for_air: Option<Vec<u8>>,
    pub for_station: Option<Vec<u8>>,
    /// `None` if it sleeps as it did before.
    pub sleep: Option<SleepRequest>,
}

pub(crate) struct SleepRequest {
    pub is_listening: bool,
    /// On the mote's own clock.
    pub until: Option<Micros>,
}

impl Backend {
    pub fn place(&self, query: QueryId) -> Option<Place> {
        self.queries().into_iter().flatten().find(|held| held.id == query).map(|held| held.place)
    }

    pub fn queries(&self) -> [Option<Held>; QUERIES] {
        match self {
            Self::Node(node) => node.queries(),
            Self::Firmware(firmware) => firmware.last_sleep.queries,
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
                if handle_input(node, input, situation.now, board.key, output) {
                    work(node, situation, board, output);
                }
            }
            Self::Firmware(firmware) => *output = firmware.wake(&input, situation, board)?,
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
        Input::Time => {}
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
    node.handle_timeout(now, board);
    while let Some(action) = node.poll_action() {
        board.act(action);
    }
    let mut buffer = [0; MAX_FRAME_BYTES];
    if !is_sending && let Some(transmit) = node.poll_transmit(now, &mut buffer) {
        let len =
            board.key.map_or(transmit.len, |key| node.sign(key, now, &mut buffer, transmit.len));
        let frame = || buffer[..len].to_vec();
        if is_busy {
            node.handle_busy(now, transmit);
        } else {
            node.handle_sent(now, transmit);
            output.for_air = Some(frame());
        }
        output.for_station = transmit.is_for_station(!is_busy).then(frame);
    }
    output.sleep =
        Some(SleepRequest { is_listening: node.is_listening(now), until: node.poll_timeout(now) });
}
