//! Switching motes on and off.

use motesql_runtime::{Epoch, Node};

use super::Simulator;
use super::meter::RadioState;
use super::mote::{Brain, Power};
use crate::fault::Action;
use crate::{Fault, SimError};

impl Simulator {
    pub(super) fn boot(&self, mote: usize) -> Result<Brain, SimError> {
        let id = self.world.ids[mote];
        let emulated = self.emulator.as_ref().map(|emulator| emulator.boot(id, self.radio));
        Ok(match emulated.transpose()?.flatten() {
            Some(firmware) => Brain::Firmware(Box::new(firmware)),
            None => Brain::Node(Node::new(id, self.radio)),
        })
    }

    /// Motes killed at epoch 0 are dead from the outset.
    pub(super) fn kill_before_the_flood(&mut self) {
        let is_early = |fault: &&Fault| fault.epoch == Epoch(0) && fault.action == Action::Kill;
        let ids = self.faults.iter().filter(is_early).flat_map(|fault| &fault.motes);
        let motes: Vec<_> = ids.filter_map(|&id| self.world.index_of(id)).collect();
        motes.into_iter().for_each(|mote| self.set_power(mote, Power::Dead));
    }

    pub(super) fn inflict(&mut self, fault: &Fault) -> Result<(), SimError> {
        for &id in &fault.motes {
            let Some(mote) = self.world.index_of(id) else { continue };
            if fault.action == Action::Reboot {
                self.set_power(mote, Power::Dead);
                self.motes[mote].brain = self.boot(mote)?;
                self.motes[mote].crystal.booted_at = self.now;
            }
            self.set_power(
                mote,
                if fault.action == Action::Kill { Power::Dead } else { Power::On },
            );
        }
        Ok(())
    }

    /// A frame that is on the air goes out whole, whatever happens to its sender.
    pub(super) fn set_power(&mut self, mote: usize, power: Power) {
        self.powers[mote] = power;
        if power == Power::On {
            self.set_timer(mote, self.now);
        } else {
            self.switch_radio(mote, RadioState::default());
        }
    }
}
