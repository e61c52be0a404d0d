//! A perfect hash that gives consecutive numbers to motes whose ids lie far apart.
//!
//! An id bitmap takes a bit for every id between the least and the greatest, and a sample pays for the
//! gaps too. So the station finds a perfect hash of the ids that it knows, and synopses use that.

use motesql_synopsis::SplitMix;
use serde::{Deserialize, Serialize};

use crate::NodeId;

/// A hash that gives each listed mote a number of its own. Without pilots, ids stay as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdMap<'a> {
    /// Every number is below this.
    pub numbers: u16,
    /// An id falls into one bucket, whose pilot seeds the hash of its ids.
    pub pilots: &'a [u8],
}

impl IdMap<'_> {
    /// What stands for `mote` in synopses. One that was not listed gets some other mote's number.
    pub fn number_of(&self, mote: NodeId) -> NodeId {
        let pilot = self.pilots.get(Self::bucket(mote, self.pilots.len(), self.numbers));
        pilot.map_or(mote, |&pilot| NodeId(Self::number(mote, pilot, self.numbers).into()))
    }

    /// Which of so many `buckets` the mote falls into.
    pub fn bucket(mote: NodeId, buckets: usize, numbers: u16) -> usize {
        SplitMix::new(!u64::from(numbers), mote.0.into()).below(buckets as u32) as usize
    }

    /// The mote's number, if its bucket has `pilot`.
    pub fn number(mote: NodeId, pilot: u8, numbers: u16) -> u16 {
        SplitMix::new(pilot.into(), mote.0.into()).below(numbers.into()) as u16
    }
}
