//! The routings that a baseline plan can ask for, and the time that each needs.

use serde::{Deserialize, Serialize};

use crate::{Micros, RadioProfile, Ring};

/// The most times that [`Routing::TagAck`] sends a message.
pub(crate) const TRIES: u32 = 6;

/// How synopses travel. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Routing {
    /// motesql's own rings, in which a mote fuses all that it overhears.
    #[default]
    Broadcast,
    /// A tree: each mote sends to the neighbour that it heard the query from.
    Tag,
    /// The same with each sum split between two parents.
    Tag2,
    /// A tree of the best links, with acknowledgements and retries.
    TagAck,
    /// Every reading, to all of the next ring in, with duplicates removed.
    List,
    /// Each mote fuses what the next ring out sends.
    Rings,
    /// The same with ring 1 sending twice.
    Rings2,
    /// The same with motes changing rings when their synopses do not get on.
    AdaptiveRings {
        /// Whether it keeps to the letter of the paper's heuristic.
        is_strict: bool,
    },
    /// All motes send in each of a fixed number of rounds.
    Flood,
    /// Rounds without a leader, until nothing changes: every mote ends with the answer.
    Leaderless(Patience),
    /// A mote sends only what is new to it, when it is: every mote ends with the answer.
    ForwardNew,
}

/// How long a mote waits in [`Routing::Leaderless`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Patience {
    /// It takes its estimate as final after this many rounds without news.
    pub quiet_rounds: u8,
    /// A round times out at this percentile of a message's delay, from 1 to 99.
    pub timeout_percentile: u8,
    /// A round ends sooner once all but this percentage of the neighbours have been heard.
    pub missable_percent: u8,
}

impl Routing {
    /// Whether a reading can reach the root by one path only.
    pub fn is_tree(self) -> bool {
        matches!(self, Self::Tag | Self::Tag2 | Self::TagAck)
    }

    /// For a routing in which all motes speak at once: the slots that this goes on for, in a
    /// network that was found to be `depth` deep and may be up to `rings`.
    pub fn shared_slots(self, depth: Ring, rings: u32) -> u32 {
        // From one edge to the other is twice the depth, and losses make detours.
        let crossing = 3 * rings + 2;
        match self {
            Self::Flood => u32::from(depth.0) + 1,
            Self::Leaderless(patience) => crossing + 2 * u32::from(patience.quiet_rounds),
            Self::ForwardNew => 2 * crossing,
            _ => 0,
        }
    }

    /// The part of a slot in which motes speak, given what they need to send a message of air time
    /// `burst` `once` each.
    pub fn slot_airtime(self, once: Micros, burst: Micros, radio: &RadioProfile) -> Micros {
        match self {
            Self::TagAck => once * 2 + (burst + ack_wait(radio)) * TRIES,
            _ => once,
        }
    }

    /// The most that a message's [`Label`](super::Label) takes, where an id takes `id_bytes`.
    pub fn label_bytes(self, id_bytes: usize) -> usize {
        1 + match self {
            Self::Tag => id_bytes,
            Self::Tag2 => 2 * id_bytes,
            Self::TagAck => 2 * id_bytes + 4,
            Self::Leaderless(_) => id_bytes + 4,
            _ => 0,
        }
    }
}

/// How long after a message its acknowledgement can take: the parent may owe a few others first.
pub(crate) fn ack_wait(radio: &RadioProfile) -> Micros {
    const ACK_BYTES: usize = 14;
    radio.slack + radio.airtime(ACK_BYTES) * 3
}
