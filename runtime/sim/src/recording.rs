//! One mote's part of a trace, for a mote that runs outside the simulator.

use std::collections::BTreeSet;
use std::path::PathBuf;

use motesql_runtime::{Measurement, Micros, Moment, Name, NodeId};

use crate::input::read_readings;
use crate::world::Trace;
use crate::{SensorInfo, SimError, WallTime};

/// Recorded readings. Motes that open the same files agree on their start, ranges and resolutions.
pub struct Recording {
    trace: Trace,
    mote: usize,
}

impl Recording {
    /// Reads `files` as the simulator would. What the user should know of them goes to `notes`.
    pub fn open(
        files: &[PathBuf],
        mote: NodeId,
        start: Option<WallTime>,
        stale: Option<Micros>,
        notes: &mut Vec<String>,
    ) -> Result<Self, SimError> {
        let readings = read_readings(files, notes)?;
        let ids = Vec::from_iter(BTreeSet::from_iter(readings.rows.iter().map(|&(id, _)| id)));
        let mote = ids
            .binary_search(&mote)
            .map_err(|_| SimError::Scenario(format!("--readings has no rows of mote {mote}")))?;
        Ok(Self { trace: Trace::new(readings, &ids, start, stale, notes)?, mote })
    }

    /// The columns.
    pub fn sensors(&self) -> Vec<SensorInfo> {
        self.trace.sensors()
    }

    /// What the mote read. After the recording's end that goes stale, and is then `None`.
    pub fn read(&self, sensor: Name, moment: Moment) -> Option<Measurement> {
        self.trace.read(self.mote, self.trace.column(sensor)?, moment)
    }
}
