//! A process's actions and events, which are files as under /sys.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::str::FromStr;

use motesql_runtime::{Action, Name, SensorSpec};
use motesql_sim::EVENT;

use crate::output::say;

/// An action or an event, and its file.
#[derive(Clone, Debug)]
pub(crate) struct FileBinding {
    name: String,
    path: PathBuf,
}

/// Beside its wires, every process has the test event, and an action of that name that fires it.
pub(super) struct FileActions {
    actions: Vec<FileBinding>,
    events: Vec<FileBinding>,
    test_firings: u32,
    /// The last count that could be read from each of the events' files.
    counts: Vec<u32>,
}

impl FromStr for FileBinding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let fits = |(name, path): &(&str, &str)| {
            (1..=SensorSpec::NAME_BYTES).contains(&name.len()) && !path.is_empty()
        };
        let (name, path) = text.split_once('=').filter(fits).ok_or(format!(
            "expected NAME=FILE, with a name of at most {} bytes",
            SensorSpec::NAME_BYTES
        ))?;
        Ok(Self { name: name.into(), path: path.into() })
    }
}

impl FileActions {
    pub fn new(actions: &[FileBinding], events: &[FileBinding]) -> Result<Self, String> {
        let counts = events
            .iter()
            .map(|wire| wire.count().map_err(|cause| format!("{}: {cause}", wire.path.display())));
        Ok(Self {
            actions: actions.into(),
            events: events.into(),
            test_firings: 0,
            counts: counts.collect::<Result<_, _>>()?,
        })
    }

    pub fn action(&self, index: u8) -> Option<&str> {
        name_at(index, &self.actions)
    }

    pub fn event(&self, index: u8) -> Option<&str> {
        name_at(index, &self.events)
    }

    pub fn act(&mut self, Action { name, argument }: Action) {
        self.test_firings = self.test_firings.wrapping_add((name == Name::of(EVENT)).into());
        for wire in self.actions.iter().filter(|wire| Name::of(&wire.name) == name) {
            if let Err(cause) = fs::write(&wire.path, format!("{argument}\n")) {
                say("note", &format!("`{}` failed: {}: {cause}", wire.name, wire.path.display()));
            }
        }
    }

    pub fn firings(&mut self, event: Name) -> u32 {
        let Some(index) = self.events.iter().position(|wire| Name::of(&wire.name) == event) else {
            return if event == Name::of(EVENT) { self.test_firings } else { 0 };
        };
        // A file that is just being written is no firing.
        self.counts[index] = self.events[index].count().unwrap_or(self.counts[index]);
        self.counts[index]
    }
}

impl FileBinding {
    fn count(&self) -> io::Result<u32> {
        let text = io::read_to_string(File::open(&self.path)?.take(64))?;
        let count = text
            .trim_start_matches('\u{feff}')
            .split_whitespace()
            .next()
            .and_then(|word| word.parse::<u64>().ok());
        count
            .map(|count| count as u32)
            .ok_or_else(|| io::Error::other("it does not begin with a count"))
    }
}

fn name_at(index: u8, wires: &[FileBinding]) -> Option<&str> {
    wires.iter().map(|wire| wire.name.as_str()).chain([EVENT]).nth(index.into())
}
