//! One query on one simulated network, run by the same station and options as the shell's.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::{fs, io};

use clap::Parser;
use motesql_station::{EpochResult, Notes, OutputOptions, Station, StationEvent};
use tempfile::NamedTempFile;
use tokio::runtime::Builder;

use super::capture::Traffic;
use super::contender::Contender;
use super::lab::Case;
use super::run::Run;
use crate::error::{Error, Failure};
use crate::measurement::QueryTotals;
use crate::options::StationOptions;

/// What every trial has, unless its own options say otherwise.
pub(super) const COMMON_OPTIONS: &str = "--mac ideal --frame-bytes 48";
pub(super) const EPOCH_CLAUSE: &str = "EPOCH DURATION 30s";

const CAPTURE: &str = "--capture";

pub(super) struct Trial {
    options: String,
    /// An option, and what the file that it names is to hold.
    files: Vec<(&'static str, String)>,
    is_sketching: bool,
    warm_up: u32,
    epoch_clause: &'static str,
}

impl Trial {
    /// `network` is options as on the command line.
    pub fn new(case: Case<Contender>, network: &str) -> Self {
        let Case { subject, seed, is_quick, .. } = case;
        let routing = subject.routing;
        Self {
            options: format!("{COMMON_OPTIONS} --seed {seed} --routing {routing} {network}"),
            files: Vec::new(),
            is_sketching: subject.is_sketching,
            warm_up: subject.warm_up(is_quick),
            epoch_clause: EPOCH_CLAUSE,
        }
    }

    /// Adds options, which override any earlier ones.
    pub fn with(self, options: &str) -> Self {
        Self { options: format!("{} {options}", self.options), ..self }
    }

    /// Sets the synopsis, if the contender is one that takes it.
    pub fn sketching(self, synopsis: &str) -> Self {
        if self.is_sketching { self.with(&format!("--synopsis {synopsis}")) } else { self }
    }

    pub fn with_file(mut self, option: &'static str, contents: String) -> Self {
        self.files.push((option, contents));
        self
    }

    pub fn captured(self) -> Self {
        self.with_file(CAPTURE, String::new())
    }

    pub fn paced(self, epoch_clause: &'static str) -> Self {
        Self { epoch_clause, ..self }
    }

    pub fn without_warm_up(self) -> Self {
        Self { warm_up: 0, ..self }
    }

    /// Measures `epochs` of `select`, which has no clause for its epochs.
    pub fn run(self, select: &str, epochs: u32) -> Result<Run, Error> {
        let mut arguments: Vec<OsString> =
            ["motesql"].into_iter().chain(self.options.split(' ')).map(OsString::from).collect();
        let mut files = BTreeMap::new();
        for (option, contents) in &self.files {
            let path = NamedTempFile::new().map_err(scratch_error)?.into_temp_path();
            fs::write(&path, contents).map_err(scratch_error)?;
            arguments.extend([option.into(), path.as_os_str().into()]);
            files.insert(*option, path);
        }
        let options = StationOptions::try_parse_from(arguments)
            .map_err(|error| Error::Setup(error.to_string()))?;
        let read_capture = || match files.get(CAPTURE) {
            Some(path) => fs::read(path).map_err(scratch_error),
            None => Ok(Vec::new()),
        };
        let text = format!("{select} {}", self.epoch_clause);
        let runtime = Builder::new_current_thread().build().map_err(scratch_error)?;
        let run = runtime.block_on(observe(&options, &text, self.warm_up, epochs, read_capture));
        run.map_err(|failure| match failure {
            Failure::Diagnostic(diagnostic) => Error::Refused(diagnostic.render(&text, None, 1)),
            Failure::Other(error) => error,
        })
    }
}

async fn observe(
    options: &StationOptions,
    text: &str,
    warm_up: u32,
    epochs: u32,
    read_capture: impl Fn() -> Result<Vec<u8>, Error>,
) -> Result<Run, Failure> {
    // Motes that are out of reach are a part of some experiments, and nothing to tell the user of.
    let network = options.network_config()?;
    let mut station = Station::open(options.station_config(), &network, Notes::ignored()).await?;
    let plan =
        station.plan(&motesql_query::parse_select(text)?, text, Some(warm_up + epochs)).await?;
    let mut measured = QueryTotals::new(&plan, 0);
    let number = station.start(plan, OutputOptions::default()).await?;

    next_epochs(&mut station, warm_up).await?;
    let captured_before = read_capture()?.len();
    station.query(number).into_iter().for_each(|query| {
        query.output = OutputOptions { truth: true, stats: true, motes: true, snapshot: false }
    });
    let results = next_epochs(&mut station, epochs).await?;
    results.iter().for_each(|result| measured.add(result));
    let rows = results.into_iter().flat_map(|result| result.rows).collect();
    let traffic =
        Traffic::read(&read_capture()?[captured_before..], options.method().is_baseline());
    let rings = station.rings().await?.iter().filter_map(|&(_, ring)| ring).collect();
    Ok(Run { rows, traffic, rings, measured })
}

/// So many epochs, or as many as the query has left.
async fn next_epochs(station: &mut Station, count: u32) -> Result<Vec<EpochResult>, Error> {
    let mut results = Vec::new();
    while let Some(due) = station.next_due().filter(|_| results.len() < count as usize) {
        station.step(due).await?;
        if let Some(StationEvent::Epoch(result)) = station.events.pop() {
            results.push(*result);
        }
    }
    Ok(results)
}

fn scratch_error(source: io::Error) -> Error {
    Error::Setup(format!("cannot set up a trial in {}: {source}", std::env::temp_dir().display()))
}
