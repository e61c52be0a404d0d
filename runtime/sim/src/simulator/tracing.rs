//! Recording what each mote does, for tests.

use motesql_runtime::{Attribute, Moment, NodeId};

use super::Simulator;
use crate::mote::OracleSensors;
use crate::{TraceEvent, TraceKind};

impl Simulator {
    /// What motes have done since the last call. The first call begins the record.
    pub fn take_trace(&mut self) -> Vec<TraceEvent> {
        std::mem::take(self.trace.get_or_insert_default())
    }

    /// The sensors and id of a mote at `moment`, whether or not it is alive.
    pub fn attribute(&self, id: NodeId, moment: Moment, attribute: Attribute) -> Option<i64> {
        let mut sensors = OracleSensors {
            world: &self.world,
            mote: self.world.index_of(id)?,
            firings: 0,
            voltage: None,
        };
        attribute.value(id, None, moment, &mut sensors)
    }

    pub(crate) fn record(&mut self, mote: usize, kind: impl FnOnce() -> TraceKind) {
        self.record_at(self.trace.as_ref().map(Vec::len), mote, kind);
    }

    /// The same for an event that came before those from `place` on, and may have led to them.
    pub(crate) fn record_at(
        &mut self,
        place: Option<usize>,
        mote: usize,
        kind: impl FnOnce() -> TraceKind,
    ) {
        if let Some((trace, place)) = self.trace.as_mut().zip(place) {
            trace.insert(
                place,
                TraceEvent { at: self.now, mote: self.world.ids[mote], kind: kind() },
            );
        }
    }
}
