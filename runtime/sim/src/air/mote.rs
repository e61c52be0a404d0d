//! A node, run directly or as emulated firmware, and the hardware around it.

use motesql_runtime::limits::{MAX_FRAME_BYTES, QUERIES};
use motesql_runtime::serial::emulation::Situation;
use motesql_runtime::{Held, Key, Micros, Node, Place, QueryId, Reception};

use super::crystal::Crystal;
use super::emulator::Emulated;
use super::peripherals::Board;
use crate::SimError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Power {
    On,
    /// Out for this epoch, but still counted as live.
    Silent,
    Dead,
}

/// In this order, the small fields share a line of the cache.
#[repr(C, align(64))]
pub(super) struct Mote {
    pub crystal: Crystal,
    /// When it wakes, on the true clock.
    pub timer: Option<Micros>,
    /// The frame that it has on the air.
    pub sending: Option<Vec<u8>>,
    pub brain: Brain,
}

#[expect(clippy::large_enum_variant, reason = "most motes are nodes, which a box would slow")]
pub(super) enum Brain {
    Node(Node),
    Firmware(Box<Emulated>),
}

/// What wakes a mote.
pub(super) enum Stimulus<'a, 'b> {
    Time,
    /// A frame from the air, as its bytes with any seal, and decoded without.
    Frame(&'b [u8], &'a mut Reception<'b>),
    /// A frame from the station.
    Command(&'a [u8]),
}

/// What a mote did when it was woken.
#[derive(Default)]
pub(super) struct Turn {
    pub fused: bool,
    pub for_air: Option<Vec<u8>>,
    pub for_station: Option<Vec<u8>>,
    /// `None` if it rests as it did before.
    pub rest: Option<Rest>,
}

pub(super) struct Rest {
    pub is_listening: bool,
    /// On the mote's own clock.
    pub until: Option<Micros>,
}

impl Brain {
    pub fn place(&self, query: QueryId) -> Option<Place> {
        self.queries().into_iter().flatten().find(|held| held.id == query).map(|held| held.place)
    }

    pub fn queries(&self) -> [Option<Held>; QUERIES] {
        match self {
            Self::Node(node) => node.queries(),
            Self::Firmware(firmware) => firmware.last_sleep.queries,
        }
    }

    /// Fills in an empty `turn`. Most frames are only fused, and copying one out would be a good
    /// part of their cost.
    #[inline(always)]
    pub fn wake(
        &mut self,
        stimulus: Stimulus<'_, '_>,
        situation: Situation,
        board: &mut Board<'_>,
        turn: &mut Turn,
    ) -> Result<(), SimError> {
        match self {
            Self::Node(node) => {
                if stirs(node, stimulus, situation.now, board.key, turn) {
                    work(node, situation, board, turn);
                }
            }
            Self::Firmware(firmware) => *turn = firmware.wake(&stimulus, situation, board)?,
        }
        Ok(())
    }
}

/// Hands `node` what woke it, and tells whether it may have work to do.
#[inline(always)]
fn stirs(
    node: &mut Node,
    stimulus: Stimulus<'_, '_>,
    now: Micros,
    key: Option<&Key>,
    turn: &mut Turn,
) -> bool {
    match stimulus {
        Stimulus::Time => {}
        Stimulus::Command(frame) => node.handle_command(now, frame),
        Stimulus::Frame(sealed, _)
            if key.is_some_and(|key| node.verify(key, now, sealed).is_none()) =>
        {
            return false;
        }
        Stimulus::Frame(_, heard) => {
            let effect = node.handle_frame(now, heard);
            turn.fused = effect.fused;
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
    turn: &mut Turn,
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
            turn.for_air = Some(frame());
        }
        turn.for_station = transmit.is_for_station(!is_busy).then(frame);
    }
    turn.rest = Some(Rest { is_listening: node.is_listening(now), until: node.poll_timeout(now) });
}
