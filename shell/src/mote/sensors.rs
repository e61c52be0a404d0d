//! All of a process's sensors: files, and the columns of a trace.

use motesql_input::{Recording, SensorInfo};
use motesql_runtime::{Measurement, Moment, Name, NodeId, SensorSpec, Sensors};

use super::ProcessOptions;
use super::file_sensor::FileSensor;
use crate::error::Error;
use crate::output::say;

/// A gateway describes its sensors by an index of one byte.
const MAX_SENSORS: usize = 255;

pub(super) struct ProcessSensors {
    /// Of the mote that has them, which the trace may know by a name.
    pub id: NodeId,
    infos: Vec<SensorInfo>,
    /// Each with whether its last reading failed.
    files: Vec<(FileSensor, bool)>,
    recording: Option<Recording>,
}

impl ProcessSensors {
    pub fn open(options: &ProcessOptions) -> Result<Self, Error> {
        let ProcessOptions { id, sensor: files, readings, replay, files: form, .. } = options;
        let id = id.as_deref().unwrap_or_default();
        if readings.is_empty() && replay.start.is_some() {
            return Err(Error::Usage("--start needs --readings".into()));
        }
        let mut notes = Vec::new();
        let recording = (!readings.is_empty()).then(|| {
            Recording::open(
                readings,
                &form.reading(None),
                id,
                replay.start,
                replay.stale,
                &mut notes,
            )
        });
        notes.iter().for_each(|note| say("note", note));
        let recording = recording.transpose()?;
        let id = recording.as_ref().map(Recording::id).or(id.parse().ok().map(NodeId)).ok_or_else(
            || Error::Usage(format!("`{id}` is not a mote id; only --readings gives motes names")),
        )?;

        let of_files = files.iter().map(|file| file.info.clone());
        let infos: Vec<_> = of_files.chain(recording.iter().flat_map(Recording::sensors)).collect();
        for (index, SensorInfo { name, .. }) in infos.iter().enumerate() {
            let cause =
                if infos[..index].iter().any(|earlier| Name::of(&earlier.name) == Name::of(name)) {
                    "is there twice".into()
                } else if name.len() > SensorSpec::NAME_BYTES {
                    format!("has a name longer than the limit of {} bytes", SensorSpec::NAME_BYTES)
                } else if index >= MAX_SENSORS {
                    format!("is beyond the limit of {MAX_SENSORS}")
                } else {
                    continue;
                };
            return Err(Error::Setup(format!("the sensor `{name}` {cause}")));
        }
        // A wrong path is a mistake. A wrong value may be a sensor that has yet to warm up.
        files.iter().try_for_each(|file| file.text().map(drop)).map_err(Error::Setup)?;
        let mut files: Vec<_> = files.iter().map(|file| (file.clone(), false)).collect();
        files.iter_mut().for_each(|(file, has_failed)| _ = read_aloud(file, has_failed));
        Ok(Self { id, infos, files, recording })
    }
}

impl Sensors for ProcessSensors {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        match self.files.iter_mut().find(|(file, _)| Name::of(&file.info.name) == sensor) {
            Some((file, has_failed)) => read_aloud(file, has_failed),
            None => self.recording.as_ref()?.read(sensor, moment),
        }
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        self.infos.get(usize::from(index)).map(SensorInfo::spec)
    }
}

/// Reads `file`, and says why that fails when it begins to.
fn read_aloud(file: &FileSensor, has_failed: &mut bool) -> Option<Measurement> {
    let reading = file.read();
    if let (Err(cause), false) = (&reading, std::mem::replace(has_failed, reading.is_err())) {
        say("note", &format!("{cause}; `{}` is NULL until that changes", file.info.name));
    }
    reading.ok()
}
