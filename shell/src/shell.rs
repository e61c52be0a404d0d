//! Carrying out statements and dot commands, wherever they come from.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::pin::pin;
use std::time::Duration;

use encoding_rs_io::DecodeReaderBytesBuilder;
use motesql_planner::QueryPlan;
use motesql_query::ast::Statement;
use motesql_query::{format_duration, parse};
use motesql_runtime::Micros;
use tokio::time::Instant;

use crate::command::{self, Command};
use crate::error::{Error, Failure};
use crate::options::Options;
use crate::output::{Format, Listing, RowWriter, print, say};
use crate::script::{Entry, Script};
use crate::station::{Extras, Running, Station};

const MAX_LINE_BYTES: u64 = 1 << 20;

/// How an entry ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Done,
    Interrupted,
    Quit,
}

pub(crate) struct Shell {
    pub station: Station,
    format: Format,
    extras: Extras,
    epochs: Option<u32>,
    /// Simulated seconds a second.
    speed: f64,
    /// At the prompt, Ctrl-C stops the query. Elsewhere it ends the process, as usual.
    is_interactive: bool,
}

impl Shell {
    pub fn new(station: Station, options: &Options, is_interactive: bool) -> Self {
        let run = &options.run;
        Self {
            station,
            format: run.format.unwrap_or(if io::stdout().is_terminal() {
                Format::Table
            } else {
                Format::Csv
            }),
            extras: Extras { truth: run.truth, stats: run.stats },
            epochs: run.epochs,
            speed: run.speed.unwrap_or(if is_interactive { 1.0 } else { f64::INFINITY }),
            is_interactive,
        }
    }

    /// Runs each entry of `source` as soon as it is complete, up to the first that fails.
    pub async fn run_script(&mut self, source: impl Read, name: Option<&str>) -> Result<(), Error> {
        let mut source =
            BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(source));
        let mut script = Script::default();
        loop {
            let line = read_line(&mut source)
                .map_err(|source| Error::Script { name: name.unwrap_or("-c").into(), source })?;
            match &line {
                Some(line) => script.push_line(line),
                None => script.close(),
            }
            while let Some(entry) = script.next_entry() {
                if self.run_entry(&entry, name).await? == Outcome::Quit {
                    return Ok(());
                }
            }
            if line.is_none() {
                return Ok(());
            }
        }
    }

    /// Runs an entry from the script `name`.
    pub async fn run_entry(&mut self, entry: &Entry, name: Option<&str>) -> Result<Outcome, Error> {
        let outcome = self.execute(&entry.text).await.map_err(|failure| match failure {
            Failure::Mistake(mistake) => {
                Error::Refused(mistake.render(&entry.text, name, entry.line))
            }
            Failure::Other(error) => error,
        })?;
        self.station.flush()?;
        Ok(outcome)
    }

    async fn execute(&mut self, text: &str) -> Result<Outcome, Failure> {
        let listing = if text.starts_with('.') {
            match Command::parse(text)? {
                Command::Attributes => command::attributes(self.station.catalog()),
                Command::Help => command::help(),
                Command::Rings => command::rings(self.station.rings()?),
                Command::Quit => return Ok(Outcome::Quit),
            }
        } else {
            match parse(text)? {
                Statement::Explain(select) => Listing::new(
                    ["aspect", "plan"],
                    self.station.plan(&select, text, self.epochs)?.explain(),
                ),
                Statement::Select(select) => {
                    let plan = self.station.plan(&select, text, self.epochs)?;
                    return Ok(self.run_query(plan).await?);
                }
            }
        };
        print(&listing.render(self.format))?;
        Ok(Outcome::Done)
    }

    async fn run_query(&mut self, plan: QueryPlan) -> Result<Outcome, Error> {
        let mut query = self.station.start(plan);
        if self.is_interactive && query.plan.schedule.epochs != Some(1) {
            let period = format_duration(as_duration(query.plan.schedule.period));
            say(
                &format!("query {}", query.number),
                &format!("a row every {period}; Ctrl-C stops it"),
            );
        }
        self.show_rows(&mut query).await?;
        self.station.finish(&query);
        Ok(if query.next_row_due().is_some() { Outcome::Interrupted } else { Outcome::Done })
    }

    async fn show_rows(&mut self, query: &mut Running) -> Result<(), Error> {
        let mut writer = RowWriter::new(self.format, &query.plan);
        let mut interrupt = pin!(tokio::signal::ctrl_c());
        let began = Instant::now();
        while let Some(due) = query.next_row_due() {
            let wait = as_duration(due).div_f64(self.speed).saturating_sub(began.elapsed());
            tokio::select! {
                biased;
                _ = &mut interrupt, if self.is_interactive => {
                    // The terminal has just echoed ^C on this line.
                    say(&format!("\rquery {}", query.number), "stopped");
                    break;
                }
                () = pause(wait) => {}
            }
            let was_silent = query.is_silent;
            let row = self.station.next_row(query, self.extras)?;
            if query.is_silent && !was_silent {
                say(
                    "note",
                    &format!(
                        "the root gave no answer in epoch {}; rows are NULL until it does",
                        row.epoch.0
                    ),
                );
            }
            print(&writer.render(&row))?;
        }
        Ok(())
    }
}

/// Waits for `time`. Even if that is none, signals get their turn.
async fn pause(time: Duration) {
    if time.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(time).await }
}

fn as_duration(time: Micros) -> Duration {
    Duration::from_micros(time.0.unsigned_abs())
}

fn read_line(source: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut line = Vec::new();
    source.take(MAX_LINE_BYTES + 1).read_until(b'\n', &mut line)?;
    if line.len() as u64 > MAX_LINE_BYTES {
        return Err(io::Error::other("a line is longer than the limit of 1 MiB"));
    }
    Ok((!line.is_empty()).then(|| String::from_utf8_lossy(&line).into_owned()))
}
