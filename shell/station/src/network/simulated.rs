//! A simulated network, and what a station would know of it.

use motesql_planner::Catalog;
use motesql_sim::{ACTIONS, BLOCKS, EVENT, Scenario, Simulator};

use super::catalog::with_sensors;
use crate::{Error, Notes};

pub(super) fn open(scenario: &Scenario, notes: &Notes) -> Result<(Simulator, Catalog), Error> {
    let mut on_files = Vec::new();
    let simulator = Simulator::new(scenario, &mut on_files);
    on_files.into_iter().for_each(|note| notes.info(note));
    let simulator = simulator?;
    let world = simulator.world();
    let mut catalog = with_sensors(Catalog::new(world.ids()), world.sensors());
    (catalog.actions, catalog.events) = (ACTIONS.map(String::from).into(), vec![EVENT.into()]);
    catalog.names = world.names().clone().into();
    catalog.buffers.blocks = BLOCKS;
    Ok((simulator, catalog))
}
