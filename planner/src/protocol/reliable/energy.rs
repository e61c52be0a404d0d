//! How long the radio of the mote that works hardest is on.
//!
//! The cells follow from the protocol, and the tries from the ETX that a survey has measured. The other
//! factors were fitted to simulations. The root is taken to have the station's power.

use motesql_runtime::{Data, RadioProfile, Schedule, SniffRate};

use super::ReliableModel;
use crate::protocol::ProtocolModel;
use crate::types::seconds;

/// The cells in which a mote listens in each round, though nobody may send.
const IDLE_CELLS: f64 = 4.0;

/// The children of the busiest mote: so many, and this share of its neighbours.
const CHILDREN: f64 = 0.5;
const CHILDREN_PER_NEIGHBOUR: f64 = 0.2;

/// No more than this share of all motes count as those neighbours. Where most motes hear each other,
/// most also hear the root.
const GREATEST_NEIGHBOURHOOD: f64 = 0.25;

/// The share of their longest air time that pages take: at least, and where they stand for so many motes.
const LEAST_FILL: f64 = 0.25;
const MOTES_TO_FILL: f64 = 100.0;

/// The time for solicitations and their answers, as a share of that for sniffs.
const ANNOUNCEMENTS: f64 = 0.7;

/// What a survey measures on links that lose nothing. Its probes collide, and the estimate is cautious.
const BEST_ETX: f64 = 1.5;

impl ReliableModel {
    /// The seconds in each epoch of `schedule`.
    pub fn seconds_on(&self, schedule: &Schedule) -> f64 {
        let (radio, rounds) = (self.0.config.radio, self.rounds_of(schedule.period));
        let (wake, gap) = (seconds(RadioProfile::WAKE_TIME), seconds(rounds.gap(&radio)));
        let (children, tries) = (self.children(), self.0.config.power.etx.unwrap_or(BEST_ETX));
        let header = seconds(radio.per_byte) * f64::from(Data::extra_bytes(0));
        let frames = f64::from(self.0.frames);
        let (burst, per_frame) = (seconds(self.0.burst), header + gap);
        let (own, received) = if self.0.is_divided {
            // Its children together send about what it sends on, and a frame each.
            let share = self.share_of_rows();
            let own = share * burst + (share * frames).max(1.0) * per_frame;
            (own, own + children * per_frame)
        } else {
            let descendants = self.share_of_rows() * f64::from(self.0.motes);
            let own =
                (descendants / MOTES_TO_FILL).clamp(LEAST_FILL, 1.0) * burst + frames * per_frame;
            (own, children * own)
        };
        let probes = tries * (1.0 + children) * (seconds(radio.airtime(9)) + gap);
        let cells = (IDLE_CELLS + children + 1.0) * (wake + gap);
        let per_epoch = f64::from(rounds.per_epoch);
        let sniffs = seconds(schedule.period) * SniffRate::SNIFF_TIME.0 as f64
            / SniffRate::Slow.interval().0 as f64;
        tries * (own + received)
            + probes * (per_epoch - 1.0)
            + cells * per_epoch
            + sniffs * (1.0 + ANNOUNCEMENTS)
    }

    fn children(&self) -> f64 {
        let (degree, motes) = (f64::from(self.0.config.shape.degree), f64::from(self.0.motes));
        let children =
            CHILDREN + CHILDREN_PER_NEIGHBOUR * degree.min(GREATEST_NEIGHBOURHOOD * motes);
        // One neighbour is its parent, and another mote is the root.
        children.min(degree - 1.0).min(motes - 2.0).max(0.0)
    }

    /// The seconds for the wake-up and the lead, in which every mote listens.
    pub fn seconds_to_begin(&self, schedule: &Schedule) -> f64 {
        seconds(schedule.lead + SniffRate::Slow.hop(&self.inputs().config.radio))
    }
}
