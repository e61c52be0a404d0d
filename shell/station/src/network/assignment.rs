//! A query as a root is given it, and the frames that this takes.

use motesql_runtime::limits::{LONGEST_QUERY, MIN_FRAME_BYTES, PLAN_BYTES};
use motesql_runtime::serial::SHORT_FRAME_BYTES;
use motesql_runtime::{Fragment, Frame, Micros, NodeId, QueryId, Ring, Schedule};
use serde::{Deserialize, Serialize};

/// One of several roots gives its place up when it has heard nothing of the station for this long,
/// so that its motes look for another.
const LEASE: Micros = Micros::from_millis(6000);

/// A query that a root is to run. Times are on the station's clock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QueryAssignment {
    pub id: QueryId,
    /// The start of epoch 0.
    pub origin: Micros,
    /// As in the plan.
    pub schedule: Schedule,
    pub plan: Vec<u8>,
}

impl QueryAssignment {
    /// Whether it is safe to work with, if it came from elsewhere.
    pub fn is_sound(&self) -> bool {
        self.schedule.is_valid()
            && (1..=PLAN_BYTES).contains(&self.plan.len())
            && self.origin.0.unsigned_abs() <= LONGEST_QUERY.0.unsigned_abs()
    }

    /// When the motes end it by themselves.
    pub fn end(&self) -> Micros {
        self.origin + self.schedule.start_of(self.schedule.end())
    }

    /// The frames that make a mote the only root, `now`.
    pub fn fragments(&self, now: Micros, sender: NodeId) -> Vec<Vec<u8>> {
        let (mut frames, mut next_offset) = (Vec::new(), Some(0));
        let frame = &mut [0; SHORT_FRAME_BYTES];
        while let Some(offset) = next_offset {
            let (age, total) = (now - self.origin, self.plan.len() as u16);
            let fragment =
                Fragment { query: self.id, sender, ring: Ring::ROOT, age, total, offset };
            let length;
            (length, next_offset) = fragment.encode(&self.plan, frame);
            frames.push(frame[..length].to_vec());
        }
        frames
    }

    /// The fragments that make a root one of several, each with a `turn` of its own in the flood.
    ///
    /// Roots that began the flood together would drown each other out. So each is told at first that
    /// there is a little more time, which sets its alarm, and the lease then corrects its clock.
    pub fn shared_fragments(&self, now: Micros, turn: u32) -> Vec<Vec<u8>> {
        // Multiples of the golden ratio lie well apart, however many there are.
        let share = i64::from(turn.wrapping_mul(40_503) as u16);
        // The last quarter of the hop is for the announcements themselves.
        let delay = Micros((self.schedule.hop.0 * 3 / 4 * share) >> u16::BITS);
        let is_ahead = now <= self.origin - self.schedule.lead;
        let mut frames = self.fragments(if is_ahead { now - delay } else { now }, NodeId(0));
        frames.push(self.lease(now));
        frames
    }

    /// The frame that keeps such a root in its place, and in step with the others.
    pub fn lease(&self, now: Micros) -> Vec<u8> {
        let epochs = (LEASE / self.schedule.period + 1).min(Fragment::LONGEST_LEASE.into());
        brief_frame(Frame::Fragment(Fragment::lease(self.id, now - self.origin, epochs as u8)))
    }

    /// The one that makes it an ordinary mote from the next epoch on. A stop would spread.
    pub fn dismissal(&self, now: Micros) -> Vec<u8> {
        brief_frame(Frame::Fragment(Fragment::lease(self.id, now - self.origin, 0)))
    }
}

/// The bytes of a frame that has no payload.
pub fn brief_frame(header: Frame) -> Vec<u8> {
    let mut frame = [0; MIN_FRAME_BYTES as usize];
    let length = header.encode(&mut frame);
    frame[..length].to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lease_has_the_bytes_of_the_wire_format_and_lasts_six_seconds_if_it_can() {
        let assignment = |millis| {
            let (period, one) = (Micros::from_millis(millis), Micros(1));
            let (slot, guard, hop, lead) = (one, one, one, one);
            let schedule =
                Schedule { period, epochs: None, slot, guard, hop, lead, allows_repeats: false };
            QueryAssignment { id: QueryId(9), origin: Micros(7), schedule, plan: Vec::new() }
        };
        for (millis, epochs) in [(100, 31), (1024, 6), (3_600_000, 1)] {
            assert_eq!(assignment(millis).lease(Micros(10)), [0x11, 9, 0, epochs, 6, 0, 0]);
        }
        assert_eq!(assignment(100).dismissal(Micros(10)), [0x11, 9, 0, 0, 6, 0, 0]);
    }
}
