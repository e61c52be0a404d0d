//! Serving a station on the serial port, which makes the mote the root of its queries.

use super::Board;
use crate::serial::{
    Change, Details, FromGateway, Identity, Message, PACKET_BYTES, Refusal, ToGateway, Unpacker,
};
use crate::{BLOCK_WORDS, ERASED, Micros, Node, baseline};

pub(super) struct Gateway {
    unpacker: Unpacker,
}

impl Gateway {
    pub const fn new() -> Self {
        Self { unpacker: Unpacker::new() }
    }

    /// Takes bytes up to the end of a packet, and does as that says. A stream of noise is taken a
    /// packet's length at a time, so that it cannot keep the mote from its slot.
    #[inline(never)]
    pub fn serve(&mut self, node: &mut Node, board: &mut impl Board) {
        let mut bytes = core::iter::from_fn(|| board.take_byte()).take(PACKET_BYTES);
        if !bytes.any(|byte| self.unpacker.push(byte)) {
            return;
        }
        let is_trusted = board.key().is_none_or(|key| self.unpacker.is_signed_by(key));
        match self.unpacker.message() {
            // From the answer, a station with the wrong key can tell its user so.
            Ok(ToGateway::Identify) => Self::identify(node, board),
            _ if !is_trusted => {}
            Ok(ToGateway::Frame(frame)) => node.handle_command(board.now(), frame),
            Ok(ToGateway::Word(index, change)) => {
                if let Some(word) = Self::change(index as usize, change, board) {
                    Self::answer(&FromGateway::Word(index, word), board);
                }
            }
            Ok(ToGateway::Describe(index)) => Self::describe(index, false, board),
            Ok(ToGateway::Detail(index)) => Self::describe(index, true, board),
            Ok(ToGateway::Settings) => {
                let refusal = FromGateway::Refusal(Refusal::Unsupported);
                Self::answer(&board.settings().map_or(refusal, FromGateway::Settings), board);
            }
            Ok(ToGateway::Provision(provision)) => {
                let refusal = board.provision(&provision);
                Self::answer(&FromGateway::Refusal(refusal), board);
            }
            Ok(ToGateway::SparePages) => {
                Self::answer(&FromGateway::SparePages(board.spare_pages()), board);
            }
            Err(_) => {}
        }
    }

    /// Hands the station a report of the root's.
    pub fn forward(frame: &[u8], board: &mut impl Board) {
        Self::answer(&FromGateway::Frame(frame), board);
    }

    fn answer(message: &FromGateway<'_>, board: &mut impl Board) {
        board.write(message.pack(board.key(), &mut [0; PACKET_BYTES]));
    }

    fn identify(node: &Node, board: &mut impl Board) {
        let now = board.now();
        let identity = Identity {
            id: board.id(),
            radio: board.profile(),
            active_queries: node.active_queries(),
            settles_in: (node.settled_at() - now).max(Micros::ZERO),
            running: node.ages(now),
            has_baselines: baseline::IS_AVAILABLE,
            blocks: board.blocks(),
            is_authenticated: board.key().is_some(),
        };
        Self::answer(&FromGateway::Identity(identity), board);
    }

    fn describe(index: u8, in_detail: bool, board: &mut impl Board) {
        let (action, event) = (board.action(index), board.event(index));
        let message = match in_detail {
            true => FromGateway::Details(
                index,
                Details { nanojoules: board.nanojoules(index), action, event },
            ),
            false => FromGateway::Sensor(index, board.describe(index)),
        };
        let mut buffer = [0; PACKET_BYTES];
        let packet = message.pack(board.key(), &mut buffer);
        board.write(packet);
    }

    /// The word at `index` after `change`, if there is one.
    fn change(index: usize, change: Change, board: &mut impl Board) -> Option<u32> {
        let block =
            u8::try_from(index / BLOCK_WORDS).ok().filter(|&block| block < board.blocks())?;
        match (change, board.load_from_blocks(index)) {
            (Change::Store(word), ERASED) => board.store_in_blocks(index, word),
            (Change::Erase(expected), found) if found == expected => board.erase_block(block),
            _ => {}
        }
        Some(board.load_from_blocks(index))
    }
}
