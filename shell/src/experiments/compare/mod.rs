//! `motesql compare`: one query on the user's network, under every combination of some settings.

mod figures;
mod options;
mod plot;
mod setting;
mod tables;
mod trial;

use std::io;
use std::path::{Path, PathBuf};

use motesql_query::ast::{Mode, Select, Statement};
use motesql_query::{Diagnostic, Span, parse};

use self::figures::{Estimate, Figures};
pub(crate) use self::options::CompareOptions;
use self::options::Ranking;
use self::setting::Setting;
use self::trial::{Run, Trial};
use super::figure;
use super::folder::{prepare, write};
use super::lab::Lab;
use crate::error::{Error, Failure};
use crate::options::check_overwrite;
use crate::output::{Format, print, say};

const FILES: [&str; 3] = ["runs.csv", "summary.csv", "plot.svg"];

/// Notes can differ from seed to seed, and only so many are shown.
const MOST_NOTES: usize = 6;

/// All runs of one setting.
struct Outcome<'a> {
    setting: Setting<'a>,
    runs: Vec<Run>,
    figures: Figures<Estimate>,
}

pub(crate) fn run(options: &CompareOptions) -> Result<(), Error> {
    check(options).map_err(Error::Usage)?;
    let text = &options.command;
    let select =
        select_in(text).map_err(|mistake| Failure::from(mistake).in_place(text, None, 1))?;
    let trial = Trial { options, select: &select, key: options.keying.key(None)? };
    let (settings, seeds) = Setting::all_of(options)?;
    options.out.as_deref().map(|folder| prepare(folder, files_in(folder))).transpose()?;

    let mut outcomes = run_all(&trial, settings, &seeds)?;
    let ranking = options.rank_by.or((!options.candidates.is_empty()).then_some(Ranking::Share));
    if let Some(ranking) = ranking {
        for alike in outcomes.chunk_by_mut(|a, b| a.setting.cells()[0] == b.setting.cells()[0]) {
            alike.sort_by(|a, b| {
                let [a, b] = [a, b].map(|outcome| ranking.key(&outcome.figures));
                a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))
            });
        }
    }
    tell_of(&outcomes);
    if let Some([runs, summary, plot]) = options.out.as_deref().map(files_in) {
        write(&runs, Ok(tables::runs(&outcomes)))?;
        write(&summary, Ok(tables::summary(&outcomes, Format::Csv)))?;
        write(&plot, figure::draw(&plot::panels(&outcomes)).map_err(io::Error::other))?;
    }
    print(&tables::summary(&outcomes, Format::or_usual(options.format)))
}

fn select_in(text: &str) -> Result<Box<Select>, Diagnostic> {
    match parse(text)? {
        Statement::Query(Mode::Run | Mode::Start, select) => Ok(select),
        _ => Err(Diagnostic::new(Span::default(), "compare runs one SELECT")),
    }
}

fn check(options: &CompareOptions) -> Result<(), String> {
    options
        .network
        .check(&options.board, options.network.losses.loss.iter().map(|loss| loss.value))?;
    let inputs = || options.network.files().chain(options.board.files());
    let is_stream = |path: &&PathBuf| path.metadata().is_ok_and(|is| !is.is_file() && !is.is_dir());
    if let Some(path) = inputs().find(is_stream) {
        return Err(format!("each run reads {} anew, so it must be a file", path.display()));
    }
    let mut outputs = options.out.as_deref().into_iter().flat_map(files_in);
    outputs.try_for_each(|path| check_overwrite("--out", &path, inputs()))
}

fn files_in(folder: &Path) -> [PathBuf; 3] {
    FILES.map(|name| folder.join(name))
}

/// A setting that is refused for any seed is left out with a note, unless all are.
fn run_all<'a>(
    trial: &Trial<'_>,
    settings: Vec<Setting<'a>>,
    seeds: &[u64],
) -> Result<Vec<Outcome<'a>>, Error> {
    let cases = settings.iter().flat_map(|setting| seeds.iter().map(move |&seed| (setting, seed)));
    let lab = Lab::new(0, false);
    let runs =
        lab.run_each(&Vec::from_iter(cases), |&(setting, seed)| match trial.run(setting, seed) {
            Err(Failure::Other(error)) if !matches!(error, Error::Usage(_)) => Err(error),
            run_or_refusal => Ok(run_or_refusal),
        });
    lab.clear_progress();
    let (mut runs, mut outcomes, mut refusals) = (runs?.into_iter(), Vec::new(), Vec::new());
    for setting in settings {
        let own = Vec::from_iter(runs.by_ref().take(seeds.len()));
        match own.into_iter().collect::<Result<Vec<Run>, Failure>>() {
            Ok(runs) => {
                let figures = figures::pool(&Vec::from_iter(runs.iter().map(|run| run.figures)));
                outcomes.push(Outcome { setting, runs, figures });
            }
            Err(refusal) => refusals.push((setting, refusal)),
        }
    }
    for (setting, refusal) in refusals {
        let cause = match refusal {
            _ if outcomes.is_empty() => {
                return Err(refusal.in_place(&trial.options.command, None, 1));
            }
            Failure::Diagnostic(diagnostic) => diagnostic.message,
            Failure::Other(error) => error.to_string(),
        };
        let values = Setting::HEADINGS.into_iter().zip(setting.cells());
        let values = values.filter_map(|(heading, cell)| Some(format!("{heading} {}", cell?)));
        say("note", &format!("{} is left out: {cause}", Vec::from_iter(values).join(", ")));
    }
    Ok(outcomes)
}

/// Gives the runs' notes, once each, and says what the figures stand for.
fn tell_of(outcomes: &[Outcome<'_>]) {
    let runs = || outcomes.iter().flat_map(|outcome| &outcome.runs);
    let mut seen = std::collections::HashSet::new();
    let mut notes = runs().flat_map(|run| &run.notes).filter(|&note| seen.insert(note));
    notes.by_ref().take(MOST_NOTES).for_each(|note| say("note", note));
    if let more @ 1.. = notes.count() {
        say("note", &format!("other runs have further notes, {more} in all"));
    }
    let Some(Outcome { runs: own, .. }) = outcomes.first() else { return };
    if runs().any(|run| run.period != own[0].period) {
        say("note", "the runs' epochs differ in length; EPOCH DURATION gives all the same");
    }
    let Run { warm_up_epochs, measured_epochs, .. } = own[0];
    let epochs = format!("{measured_epochs} epochs after {warm_up_epochs} to warm up");
    say(
        "compare",
        &match own.len() {
            1 => format!(
                "seed {}, {epochs}; intervals take several seeds, as in --seed 0-9",
                own[0].seed
            ),
            seeds => format!("means of {seeds} seeds with their 95% intervals, each of {epochs}"),
        },
    );
}

/// The places, among [`Setting::HEADINGS`], of the values that differ between `outcomes`.
fn varied(outcomes: &[Outcome<'_>]) -> Vec<usize> {
    let differs = |&column: &usize| {
        outcomes
            .windows(2)
            .any(|pair| pair[0].setting.cells()[column] != pair[1].setting.cells()[column])
    };
    (0..Setting::HEADINGS.len()).filter(differs).collect()
}
