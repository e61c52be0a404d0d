//! A simulated network, and what a station would know of it.

use std::path::Path;

use motesql_input::SensorInfo;
use motesql_planner::Catalog;
use motesql_query::{listed, printable};
use motesql_runtime::{Epoch, Micros, Moment, Name};
use motesql_sim::{ACTIONS, BLOCKS, EVENT, Simulator};

use super::SimulatedConfig;
use super::catalog::{CatalogFile, Devices, with_sensors};
use crate::{Error, Notes};

pub(super) fn open(config: &SimulatedConfig, notes: &Notes) -> Result<(Simulator, Catalog), Error> {
    let file = config.catalog.as_deref().map(CatalogFile::read).transpose()?;
    let mut on_files = Vec::new();
    let simulator = Simulator::new(&config.scenario, &mut on_files);
    on_files.into_iter().for_each(|note| notes.info(note));
    let mut simulator = simulator?;
    let world = simulator.world();
    let mut catalog = with_sensors(Catalog::new(world.ids()), simulator.sensors());
    (catalog.actions, catalog.events) = (ACTIONS.map(String::from).into(), vec![EVENT.into()]);
    catalog.names = world.names().clone().into();
    catalog.table = world.table().clone().into();
    catalog.buffers.blocks = BLOCKS;
    let start = Moment { epoch: Epoch(0), period: Micros::ZERO };
    catalog.buffers.has_clock = world.time_of(start).is_some();
    catalog.buffers.spare_pages = config.scenario.hardware.spare_pages;
    if let Some((file, path)) = file.zip(config.catalog.as_deref()) {
        catalog = with_declared(catalog, file, path, &mut simulator, notes);
    }
    Ok((simulator, catalog))
}

/// Lets the attributes of `file` take the place of those of their names. The others stay.
fn with_declared(
    mut catalog: Catalog,
    CatalogFile { motes, devices }: CatalogFile,
    path: &Path,
    simulator: &mut Simulator,
    notes: &Notes,
) -> Catalog {
    let Devices { sensors, actions, events, .. } = devices;
    if !motes.is_empty() && motes != catalog.listed() {
        notes.info(format!(
            "{}: its motes are not the simulated ones, and are not used",
            path.display()
        ));
    }
    for (known, declared) in [(&mut catalog.actions, actions), (&mut catalog.events, events)] {
        for name in declared {
            if !known.iter().any(|other| other.eq_ignore_ascii_case(&name)) {
                known.push(name);
            }
        }
    }
    let mut unread = Vec::new();
    let in_simulation = |declared: SensorInfo| {
        let Some(own) = catalog.sensor(&declared.name) else {
            unread.push(format!("`{}`", printable(&declared.name)));
            return declared;
        };
        let nanojoules = if declared.nanojoules > 0 { declared.nanojoules } else { own.nanojoules };
        simulator.set_sensor_cost(Name::of(&own.name), nanojoules);
        SensorInfo { name: own.name.clone(), nanojoules, ..declared }
    };
    let sensors = Vec::from_iter(sensors.into_iter().map(in_simulation));
    if !unread.is_empty() {
        let names = listed("attribute", unread);
        notes.info(format!("{}: the simulated motes lack {names}, and read NULL", path.display()));
    }
    with_sensors(catalog, sensors.into_iter())
}
