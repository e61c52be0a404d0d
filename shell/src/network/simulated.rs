//! A simulated network, and what a station would know of it.

use motesql_planner::Catalog;
use motesql_sim::{ACTIONS, BLOCKS, EVENT, Scenario, Simulator};

use super::{Network, with_sensors};
use crate::error::Error;
use crate::progress::say;

impl Network {
    pub fn simulate(scenario: &Scenario) -> Result<(Self, Catalog), Error> {
        let mut notes = Vec::new();
        let simulator = Simulator::new(scenario, &mut notes);
        notes.iter().for_each(|note| say("note", note));
        Ok(Self::of_simulator(simulator?))
    }

    pub fn of_simulator(simulator: Simulator) -> (Self, Catalog) {
        let mut catalog =
            with_sensors(Catalog::new(simulator.world().ids()), simulator.world().sensors());
        (catalog.actions, catalog.events) = (ACTIONS.map(String::from).into(), vec![EVENT.into()]);
        catalog.names = simulator.world().names().clone().into();
        catalog.buffers.blocks = BLOCKS;
        (Self::Simulated(Box::new(simulator)), catalog)
    }
}
