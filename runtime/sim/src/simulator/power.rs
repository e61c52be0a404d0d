//! Switching motes on and off.

use motesql_runtime::{ActiveQueries, Epoch, Micros, Name, Node, NodeId, Sensing};

use super::Simulator;
use crate::fault::Action;
use crate::mote::{Backend, ChipInput, Fittings, Power, RadioState};
use crate::{Fault, SimError};

impl Simulator {
    pub(crate) fn boot(&self, mote: usize, at: Micros) -> Result<Backend, SimError> {
        let id = self.world.ids[mote];
        let Some(emulator) = self.emulator.as_ref().filter(|emulator| emulator.runs(id)) else {
            return Ok(Backend::Node(self.node(id, ActiveQueries::BLANK)));
        };
        let has_sht4x = self.sensors().any(|sensor| Name::of(&sensor.name) == Name::of("humidity"));
        let fittings =
            Fittings { device_id: id.0, has_station: self.world.is_root(mote), has_sht4x };
        emulator.boot(fittings, self.radio, at)
    }

    /// A node as it boots with `active_queries` in its flash.
    fn node(&self, id: NodeId, active_queries: ActiveQueries) -> Node {
        let mut node = Node::new(id, self.radio);
        node.set_sensing(Sensing::Carrier);
        node.allow_memory(self.hardware.state_words);
        node.restore(active_queries);
        if self.key.is_some() {
            node.require_authentication();
        }
        node
    }

    /// Motes killed at epoch 0 are dead from the outset.
    pub(crate) fn kill_before_the_flood(&mut self) {
        let is_early = |fault: &&Fault| fault.epoch == Epoch(0) && fault.action == Action::Kill;
        let ids = self.faults.iter().filter(is_early).flat_map(|fault| &fault.motes);
        let motes: Vec<_> = ids.filter_map(|&id| self.world.index_of(id)).collect();
        motes.into_iter().for_each(|mote| self.set_power(mote, Power::Dead));
    }

    /// Revives or kills `mote` now.
    pub fn set_alive(&mut self, mote: NodeId, is_alive: bool) {
        if let Some(mote) = self.world.index_of(mote) {
            if is_alive { self.switch_on(mote) } else { self.set_power(mote, Power::Dead) }
        }
    }

    /// The roots that have not been killed.
    pub fn live_roots(&self) -> impl Iterator<Item = NodeId> {
        let live = self.world.roots.iter().filter(|&&root| self.powers[root] != Power::Dead);
        live.map(|&root| self.world.ids[root])
    }

    /// The motes that have been killed, or whose batteries are empty.
    pub fn dead(&self) -> impl Iterator<Item = NodeId> {
        let all = self.world.ids.iter().zip(&self.powers);
        all.filter(|&(_, &power)| power == Power::Dead).map(|(&id, _)| id)
    }

    pub(crate) fn apply_fault(&mut self, fault: &Fault) -> Result<(), SimError> {
        for &id in &fault.motes {
            let Some(mote) = self.world.index_of(id) else { continue };
            if fault.action == Action::Hang {
                self.run_chip(mote, Some(ChipInput::Hang))?;
                continue;
            }
            if fault.action == Action::Reboot {
                self.set_power(mote, Power::Dead);
                match &mut self.motes[mote].backend {
                    Backend::Firmware(firmware) => firmware.reboot(id, self.radio)?,
                    // It starts afresh whenever it gets power.
                    Backend::Chip(_) => {}
                    Backend::Node(node) => {
                        let active_queries = node.active_queries();
                        self.motes[mote].backend = Backend::Node(self.node(id, active_queries));
                    }
                }
                self.peripherals.firings.remove(&mote);
                self.motes[mote].resets += u32::from(self.powers[mote] != Power::Dead);
                self.motes[mote].crystal.booted_at = self.now;
            }
            self.set_alive(id, fault.action != Action::Kill);
        }
        Ok(())
    }

    /// Gives a dead mote its power back, which it notices as a real one would.
    fn switch_on(&mut self, index: usize) {
        let mote = &mut self.motes[index];
        if self.powers[index] == Power::Dead {
            mote.power_ons += 1;
            match &mut mote.backend {
                Backend::Node(node) => node.handle_power_on(mote.crystal.shows(self.now)),
                Backend::Chip(chip) => chip.power_on(self.now),
                Backend::Firmware(_) => {}
            }
        }
        self.set_power(index, Power::On);
    }

    /// What each mote but the roots has drawn in all, in joules.
    fn drawn_joules(&self) -> impl Iterator<Item = (usize, f64)> {
        let all = self.meters.iter().map(|meter| meter.drawn_joules(&self.hardware, self.now));
        all.enumerate().filter(|&(mote, _)| !self.world.is_root(mote))
    }

    /// The motes whose batteries are empty, in the order in which they died.
    pub fn drained(&self) -> &[NodeId] {
        &self.drained
    }

    pub(crate) fn kill_the_drained(&mut self) {
        let Some(battery) = self.battery_joules else { return };
        let is_empty =
            |&(mote, joules): &(usize, f64)| joules >= battery && self.powers[mote] != Power::Dead;
        for (mote, _) in self.drawn_joules().filter(is_empty).collect::<Vec<_>>() {
            self.set_power(mote, Power::Dead);
            self.drained.push(self.world.ids[mote]);
        }
    }

    /// A frame that is on the air goes out whole, whatever happens to its sender.
    pub(crate) fn set_power(&mut self, mote: usize, power: Power) {
        self.powers[mote] = power;
        if power == Power::On {
            self.set_timer(mote, self.now);
        } else {
            self.switch_radio(mote, RadioState::default(), None);
        }
    }
}
