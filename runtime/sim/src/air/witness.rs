//! A record of what each mote did, from which a test can work out whose readings are in an answer.

use motesql_runtime::{Attribute, Micros, Moment, NodeId};

use super::Simulator;
use super::peripherals::Glimpse;

/// Something that a mote did.
#[derive(Clone, Debug)]
pub struct TraceEvent {
    /// On the true clock.
    pub at: Micros,
    /// Who.
    pub mote: NodeId,
    /// What.
    pub act: TraceKind,
}

/// What a mote can be seen to do. Frames are without their tags.
#[derive(Clone, Debug)]
pub enum TraceKind {
    /// It read a sensor, for what it took to be this moment.
    Sampled(Moment),
    /// It began this frame, which ends at this time.
    Sent(Vec<u8>, Micros),
    /// It fused the report that this mote ended at this time.
    Fused(NodeId, Micros),
    /// It gave the station this frame.
    Answered(Vec<u8>),
}

impl Simulator {
    /// What motes have done since the last call. The first call begins the record.
    pub fn sightings(&mut self) -> Vec<TraceEvent> {
        std::mem::take(self.sightings.get_or_insert_default())
    }

    /// The sensors and id of a mote at `moment`, whether or not it is alive.
    pub fn attribute(&self, id: NodeId, moment: Moment, attribute: Attribute) -> Option<i64> {
        let mut glimpse =
            Glimpse { world: &self.world, mote: self.world.index_of(id)?, firings: 0 };
        attribute.value(id, None, moment, &mut glimpse)
    }

    pub(super) fn witness(&mut self, mote: usize, act: impl FnOnce() -> TraceKind) {
        self.witness_at(self.sightings.as_ref().map(Vec::len), mote, act);
    }

    /// The same for an act that came before those from `place` on, and may have led to them.
    pub(super) fn witness_at(
        &mut self,
        place: Option<usize>,
        mote: usize,
        act: impl FnOnce() -> TraceKind,
    ) {
        if let Some((sightings, place)) = self.sightings.as_mut().zip(place) {
            sightings
                .insert(place, TraceEvent { at: self.now, mote: self.world.ids[mote], act: act() });
        }
    }
}
