//! Applying injected faults to a running simulation.

use std::collections::HashSet;

use motesql_runtime::Epoch;
use rand::RngExt;

use super::Simulator;
use crate::channel::{FaultState, InFlightFrame};
use crate::event_queue::EventKind;
use crate::fault::Action;
use crate::{Fault, FrameFaultRates, InjectedFault, SimError};

impl Simulator {
    /// Lets the `injected` fault happen now. Ids that no mote has are passed over.
    pub fn inject(&mut self, injected: &InjectedFault) -> Result<(), SimError> {
        let (world, count) = (&self.world, self.motes.len());
        let fault_state = self.fault_state.get_or_insert_with(|| {
            Box::new(FaultState::new(&world.links, count, crate::Stream::LinkLoss.of(!self.seed)))
        });
        let links = (0..count).flat_map(|from| {
            world.links.from(from).iter().map(move |link| (from, link.to as usize))
        });
        let fault = |action, mote| Fault { epoch: Epoch(0), action, motes: vec![mote] };
        match *injected {
            InjectedFault::Kill(mote) => return self.apply_fault(&fault(Action::Kill, mote)),
            InjectedFault::Revive(mote) => return self.apply_fault(&fault(Action::Revive, mote)),
            InjectedFault::Reboot(mote) => return self.apply_fault(&fault(Action::Reboot, mote)),
            InjectedFault::Swap(one, other) => {
                if let Some((one, other)) = world.index_of(one).zip(world.index_of(other)) {
                    fault_state.places.swap(one, other);
                }
            }
            InjectedFault::Partition(ref motes) => {
                let inside = motes.iter().filter_map(|&id| world.index_of(id));
                let inside: HashSet<_> = inside.map(|mote| fault_state.places[mote]).collect();
                let crosses = |(from, to): &_| inside.contains(from) != inside.contains(to);
                fault_state.severed.extend(links.filter(crosses));
            }
            InjectedFault::OneWay(share) => {
                for (from, to) in links.filter(|(from, to)| from < to) {
                    let way = if fault_state.rng.random() { (from, to) } else { (to, from) };
                    fault_state.severed.extend(fault_state.rng.random_bool(share).then_some(way));
                }
            }
            InjectedFault::Heal => fault_state.severed.clear(),
            InjectedFault::FrameFaults(frame_faults) => fault_state.frame_faults = frame_faults,
            InjectedFault::LostAcks(share) => fault_state.lost_acks = share,
        }
        Ok(())
    }

    /// Takes a frame that would reach `hearer` now, and gives what does.
    pub(crate) fn apply_frame_faults(
        &mut self,
        hearer: usize,
        mut frame: InFlightFrame,
    ) -> Option<InFlightFrame> {
        let Some(fault_state) = &mut self.fault_state else { return Some(frame) };
        if fault_state.loses(&frame.bytes) {
            return None;
        }
        let FrameFaultRates { delayed, doubled, damaged, .. } = fault_state.frame_faults;
        let [is_delayed, is_doubled, is_damaged] =
            [delayed, doubled, damaged].map(|chance| fault_state.rng.random_bool(chance));
        if is_damaged {
            fault_state.damage(&mut frame.bytes);
        }
        if is_delayed || is_doubled {
            let at = self.now + fault_state.delay();
            fault_state
                .held
                .insert((at, hearer), InFlightFrame { bytes: frame.bytes.clone(), ..frame });
            self.expect(at, EventKind::LateFrame, hearer);
        }
        (!is_delayed).then_some(frame)
    }

    pub(crate) fn deliver_late(&mut self, hearer: usize) -> Result<(), SimError> {
        let frame =
            self.fault_state.as_mut().and_then(|some| some.held.remove(&(self.now, hearer)));
        match frame.filter(|_| self.rx_states[hearer].has_listened_since(self.now)) {
            Some(frame) => self.deliver_alone(hearer, &frame),
            None => Ok(()),
        }
    }
}
