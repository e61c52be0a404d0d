//! Files of positions: `nodeid,x,y`, or the same without a header as the Intel lab has it.

use std::collections::HashSet;
use std::path::Path;

use motesql_runtime::NodeId;

use super::table::Table;
use super::{MOTE_COLUMNS, Series};
use crate::SimError;

/// Where the motes are, in ascending order of id.
#[derive(Debug, Default)]
pub(crate) struct Positions {
    pub ids: Vec<NodeId>,
    pub x: Series,
    pub y: Series,
}

impl Positions {
    pub fn points(&self) -> Vec<[f64; 2]> {
        (0..self.ids.len()).map(|mote| [self.x.real(mote), self.y.real(mote)]).collect()
    }
}

pub(crate) fn read_positions(path: &Path) -> Result<Positions, SimError> {
    let table = Table::open(path)?;
    let (mut read, mut seen) = (Positions::default(), HashSet::new());
    table.for_each_triple([MOTE_COLUMNS, &["x"], &["y"]], |row, [id, x, y]| {
        let id = row.mote(id)?;
        if !seen.insert(id) {
            return Err(row.error(format!("mote {id} already has a position")));
        }
        for (series, cell) in [(&mut read.x, x), (&mut read.y, y)] {
            let pushed = series.push_at(read.ids.len(), row.number(cell, "a coordinate")?);
            pushed.map_err(|_| {
                row.bad_cell(cell, "within 18 digits at the resolution of its column")
            })?;
        }
        read.ids.push(id);
        Ok(())
    })?;
    if read.ids.is_empty() {
        return Err(table.error(0, "there are no rows below the header".into()));
    }
    let mut order: Vec<usize> = (0..read.ids.len()).collect();
    order.sort_by_key(|&index| read.ids[index]);
    read.ids.sort();
    Ok(Positions { x: read.x.select(&order), y: read.y.select(&order), ids: read.ids })
}
