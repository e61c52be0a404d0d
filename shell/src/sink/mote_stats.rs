//! `--mote-stats`: a CSV file with a line for each simulated mote in each epoch.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use motesql_station::{EpochResult, MoteReport};

use crate::error::Error;
use crate::output::csv_records;

const HEADER: &str = "query,epoch,nodeid,live,in_answer,depth,frames,radio_on_us,energy_uj\n";

pub(super) struct MoteStatsFile {
    path: PathBuf,
    file: File,
}

impl MoteStatsFile {
    pub fn create(path: &Path) -> Result<Self, Error> {
        let file =
            File::create(path).map_err(|source| Error::MoteStats { path: path.into(), source })?;
        let mut created = Self { path: path.into(), file };
        created.write(HEADER).map(|()| created)
    }

    /// Writes the epoch's lines at once, so that a run that is cut short leaves whole epochs.
    pub fn add(&mut self, result: &EpochResult) -> Result<(), Error> {
        let line = |MoteReport { name, ring, stats }: &MoteReport| {
            vec![
                result.query.to_string(),
                result.epoch.0.to_string(),
                name.clone(),
                u8::from(stats.is_live).to_string(),
                u8::from(stats.is_in_answer).to_string(),
                ring.map(|ring| ring.0.to_string()).unwrap_or_default(),
                stats.frames.to_string(),
                stats.radio_on.0.to_string(),
                stats.energy_uj.to_string(),
            ]
        };
        self.write(&csv_records(&Vec::from_iter(result.motes.iter().map(line))))
    }

    fn write(&mut self, text: &str) -> Result<(), Error> {
        let written = self.file.write_all(text.as_bytes());
        written.map_err(|source| Error::MoteStats { path: self.path.clone(), source })
    }
}
