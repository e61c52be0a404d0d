//! One mote's part of a trace, for a mote that runs outside the simulator.

use std::path::PathBuf;

use motesql_runtime::{Measurement, Micros, Moment, Name, NodeId};

use crate::{InputError, ReadContext, ReadOptions, ReadingFiles, SensorInfo, Trace, WallTime};

/// Recorded readings. Motes that open the same files agree on their start, ranges and resolutions.
pub struct Recording {
    trace: Trace,
    mote: usize,
    id: NodeId,
}

impl Recording {
    /// Reads `files` as the simulator would, for the `mote` of that name or id. What the user
    /// should know of them goes to `notes`.
    pub fn open(
        files: &[PathBuf],
        options: &ReadOptions,
        mote: &str,
        start: Option<WallTime>,
        stale: Option<Micros>,
        notes: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        ReadContext::with(options, notes, |reader| {
            let files = ReadingFiles::read(files, reader)?;
            let deployment = files.motes_seen.deploy();
            let mote = deployment.index_of(mote).ok_or_else(|| {
                InputError::Options(format!("--readings has no rows of mote {mote}"))
            })?;
            let start = start.map(|start| start.in_zone(options));
            let trace = Trace::new(files.settle(&deployment, reader)?, start, stale, reader)?;
            Ok(Self { trace, mote, id: deployment.ids[mote] })
        })
    }

    /// The mote's id, which for a named one depends on the other names in the files.
    pub fn id(&self) -> NodeId {
        self.id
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
