//! The folder that results go to.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::figure;
use super::report::{Experiment, Report};
use super::summary::Summary;
use crate::error::Error;

const SUMMARY: &str = "summary.md";

pub(super) struct Folder<'a>(&'a Path);

impl<'a> Folder<'a> {
    /// Makes the folder, and finds out now whatever would keep it from taking the `chosen`.
    pub fn prepare(path: &'a Path, chosen: &[&Experiment]) -> Result<Self, Error> {
        let folder = Self(path);
        prepare(path, folder.files(chosen))?;
        folder.summary()?;
        Ok(folder)
    }

    /// All that a run of the `chosen` writes.
    pub fn files(&self, chosen: &[&Experiment]) -> impl Iterator<Item = PathBuf> {
        let own = chosen.iter().flat_map(|experiment| self.files_of(experiment));
        own.chain([self.0.join(SUMMARY)])
    }

    /// Writes the reports of a run with `options`.
    pub fn keep<'b>(
        &self,
        reports: impl Iterator<Item = (&'b Experiment, &'b Report)>,
        options: &str,
    ) -> Result<(), Error> {
        // The summary may have changed while the experiments ran.
        let mut summary = self.summary()?;
        for (experiment, report) in reports {
            let [csv, svg] = self.files_of(experiment);
            write(&csv, report.csv().map_err(io::Error::other))?;
            write(&svg, figure::draw(&report.panels).map_err(io::Error::other))?;
            summary.set(experiment.name, &report.markdown(experiment, options));
        }
        write(&self.0.join(SUMMARY), Ok(summary.text()))
    }

    fn files_of(&self, experiment: &Experiment) -> [PathBuf; 2] {
        ["csv", "svg"].map(|ending| self.0.join(experiment.name).with_extension(ending))
    }

    fn summary(&self) -> Result<Summary, Error> {
        let path = self.0.join(SUMMARY);
        let found = match fs::read_to_string(&path) {
            Ok(text) => Summary::from_text(text),
            Err(error) if error.kind() == ErrorKind::NotFound => Some(Summary::new()),
            Err(error) if error.kind() == ErrorKind::InvalidData => None,
            Err(error) => return Err(unwritable(&path, error)),
        };
        found.ok_or_else(|| {
            Error::Setup(format!(
                "{} was not written by motesql reproduce; move it, or choose another --out",
                path.display()
            ))
        })
    }
}

/// Makes `folder`, and finds out now whatever would keep its `files` from being written.
pub(super) fn prepare(
    folder: &Path,
    files: impl IntoIterator<Item = PathBuf>,
) -> Result<(), Error> {
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map_err(|source| unwritable(folder, source))?;
    for file in files.into_iter().filter(|file| file.exists()) {
        OpenOptions::new().write(true).open(&file).map_err(|source| unwritable(&file, source))?;
    }
    Ok(())
}

pub(super) fn write(path: &Path, contents: io::Result<impl AsRef<[u8]>>) -> Result<(), Error> {
    contents.and_then(|bytes| fs::write(path, bytes)).map_err(|source| unwritable(path, source))
}

fn unwritable(path: &Path, source: io::Error) -> Error {
    Error::Setup(format!("--out: cannot write to {}: {source}", path.display()))
}
