//! How long the radio of the mote that works hardest is on.
//!
//! The cells follow from the protocol. The numbers of children and of tries were fitted to simulations,
//! since a station does not know the links. The root is taken to have the station's power.

use motesql_runtime::{Data, RadioProfile, Schedule, SniffRate};

use super::ReliableModel;
use crate::protocol::ProtocolModel;
use crate::types::seconds;

/// The cells in which a mote listens in each round, though nobody may send.
const IDLE_CELLS: f64 = 4.0;

/// The children of the busiest mote: so many, and one more for each so many neighbours.
const CHILDREN: f64 = 2.3;
const NEIGHBOURS_PER_CHILD: f64 = 4.5;

/// The tries for each frame that is acknowledged.
const TRIES: f64 = 1.15;

impl ReliableModel {
    /// The seconds in each epoch of `schedule`.
    pub fn seconds_on(&self, schedule: &Schedule) -> f64 {
        let (radio, rounds) = (self.0.config.radio, self.rounds_of(schedule.period));
        let (wake, gap) = (seconds(RadioProfile::WAKE_TIME), seconds(rounds.gap(&radio)));
        let children = CHILDREN + f64::from(self.0.config.shape.degree) / NEIGHBOURS_PER_CHILD;
        // One neighbour is its parent, and another mote is the root.
        let others = u32::from(self.0.config.shape.degree.saturating_sub(1));
        let children = children.min(f64::from(others.min(self.0.motes.saturating_sub(2))));
        let header = seconds(radio.per_byte) * f64::from(Data::extra_bytes(0));
        // Its children together send it about what it sends on, and at least a frame each.
        let frames = f64::from(self.most_frames());
        let own = seconds(self.0.burst) + frames * (header + gap);
        let synopses = TRIES * (own + own.max(children * own / frames));
        let probes = TRIES * (1.0 + children) * (seconds(radio.airtime(9)) + gap);
        let cells = (IDLE_CELLS + children + 1.0) * (wake + gap);
        let per_epoch = f64::from(rounds.per_epoch);
        let sniffs = seconds(schedule.period) * SniffRate::SNIFF_TIME.0 as f64
            / SniffRate::Slow.interval().0 as f64;
        synopses + probes * (per_epoch - 1.0) + cells * per_epoch + sniffs
    }

    /// The seconds for the wake-up and the lead, in which every mote listens.
    pub fn seconds_to_begin(&self, schedule: &Schedule) -> f64 {
        seconds(schedule.lead + SniffRate::Slow.hop(&self.inputs().config.radio))
    }
}
