//! Where a generated topology puts its motes, for experiments that give them readings or links.

use std::fmt::Display;

use motesql_runtime::{Attribute, Epoch, Micros, Moment, Name, NodeId, QueryId, SensorId};
use motesql_sim::{Placement, Scenario, Simulator};

use crate::error::Error;

/// Random positions are whole thousandths.
const DECIMALS: u8 = 3;

pub(super) struct Field {
    pub sites: Vec<Site>,
    pub root: Site,
}

#[derive(Clone, Copy)]
pub(super) struct Site {
    pub id: NodeId,
    pub x: f64,
    pub y: f64,
}

impl Field {
    /// The motes of `--topology` with `--seed`.
    pub fn of(topology: &str, seed: u64) -> Result<Self, Error> {
        let placement = Some(Placement::Generated(topology.parse().map_err(Error::Setup)?));
        let simulator =
            Simulator::new(&Scenario { placement, seed, ..Scenario::default() }, &mut Vec::new())?;
        let any_time = Moment { epoch: Epoch(0), period: Micros::ZERO };
        let (world, rows) = (simulator.world(), simulator.rows(QueryId(0), any_time, Micros::ZERO));
        let sites = world.ids().iter().zip(rows).map(|(&id, row)| {
            let [x, y] = ["x", "y"].map(|axis| {
                let sensor = SensorId { name: Name::of(axis), decimals: DECIMALS };
                let units = row(Attribute::Sensor(sensor)).expect("generated motes have positions");
                units as f64 / 10f64.powi(DECIMALS.into())
            });
            Site { id, x, y }
        });
        let sites: Vec<_> = sites.collect();
        let root = *sites.iter().find(|site| site.id == world.root()).expect("the root is a mote");
        Ok(Self { sites, root })
    }

    /// A file for `--readings`, with one attribute that is called `value`.
    pub fn readings<T: Display>(&self, mut value: impl FnMut(Site) -> T) -> String {
        let rows = self.sites.iter().map(|&site| format!("{},{}\n", site.id, value(site)));
        format!("nodeid,value\n{}", rows.collect::<String>())
    }
}

impl Site {
    pub fn distance_to(self, other: Self) -> f64 {
        (self.x - other.x).hypot(self.y - other.y)
    }
}
