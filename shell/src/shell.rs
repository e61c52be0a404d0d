//! Carrying out statements and dot commands, wherever they come from.

use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};

use std::mem;
use std::time::Duration;

use encoding_rs_io::DecodeReaderBytesBuilder;
use motesql_planner::QueryPlan;
use motesql_query::ast::Statement;
use motesql_query::{format_duration, parse};

use motesql_sim::FirmwareUsage;
use tokio::time::Instant;

use crate::command::{self, Command};
use crate::error::{Error, Failure};
use crate::options::Options;
use crate::output::{Format, Listing, RowWriter, print};
use crate::progress::{self, Progress, Stage, say};
use crate::script::{Entry, Script};
use crate::station::{Extras, Running, Station};
use crate::time::as_duration;

const MAX_LINE_BYTES: u64 = 1 << 20;

const MISFIT: &str = "a mote is left out: its id or a reading lies outside the ranges in .attributes; \
                      --catalog sets them, and otherwise the next query looks for new ids";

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
    /// Simulated seconds a second. A real network keeps its own pace.
    speed: f64,
    /// At the prompt, Ctrl-C stops the query. Elsewhere it ends the process, as usual.
    is_interactive: bool,
}

impl Shell {
    pub fn new(station: Station, options: &Options, is_interactive: bool) -> Self {
        let (run, is_real) = (&options.run, options.real.connect.is_some());
        if is_real && run.stats {
            say("note", "--stats adds nothing here: only a simulation sees every frame");
        }
        Self {
            station,
            format: run.format.unwrap_or(if io::stdout().is_terminal() {
                Format::Table
            } else {
                Format::Csv
            }),
            extras: Extras { truth: run.truth, stats: run.stats },
            epochs: run.epochs,
            speed: run.speed.unwrap_or(if is_interactive && !is_real {
                1.0
            } else {
                f64::INFINITY
            }),
            is_interactive,
        }
    }

    /// Lets go of the network.
    pub async fn close(mut self) {
        let usage = self.station.network.simulator().and_then(|some| some.firmware_usage());
        if let Some(FirmwareUsage { static_bytes, stack_bytes, fusing_instructions }) =
            usage.filter(|_| self.extras.stats)
        {
            let ram = format!("{static_bytes} bytes of variables and {stack_bytes} of stack");
            say(
                "firmware",
                &format!("at most {ram}, and {fusing_instructions} instructions for a report"),
            );
        }
        self.station.network.close().await;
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
        self.station.network.simulator().map(|some| some.flush_capture()).transpose()?;
        Ok(outcome)
    }

    async fn execute(&mut self, text: &str) -> Result<Outcome, Failure> {
        let progress = Progress::begin(Stage::Surveying);
        let listing = if text.starts_with('.') {
            match Command::parse(text)? {
                Command::Attributes => command::attributes(self.station.catalog()),
                Command::Help => command::help(),
                Command::Rings => command::rings(self.station.rings().await?),
                Command::Quit => return Ok(Outcome::Quit),
            }
        } else {
            let statement = parse(text)?;
            let (Statement::Select(select) | Statement::Explain(select)) = &statement;
            let planning = self.station.plan(select, text, self.epochs);
            let Some(plan) = unless_interrupted(self.is_interactive, planning).await else {
                return Ok(Outcome::Interrupted);
            };
            match statement {
                Statement::Explain(_) => Listing::new(["aspect", "plan"], plan?.explain()),
                Statement::Select(_) => return Ok(self.run_query(plan?).await?),
            }
        };
        drop(progress);
        print(&listing.render(self.format))?;
        Ok(Outcome::Done)
    }

    async fn run_query(&mut self, plan: QueryPlan) -> Result<Outcome, Error> {
        progress::enter(Stage::Flooding);
        let starting = self.station.start(plan);
        let Some(mut query) =
            unless_interrupted(self.is_interactive, starting).await.transpose()?
        else {
            return Ok(Outcome::Interrupted);
        };
        if self.is_interactive && query.plan.schedule.epochs != Some(1) {
            let period = format_duration(as_duration(query.plan.schedule.period));
            say(
                &format!("query {}", query.number),
                &format!("a row every {period}; Ctrl-C stops it"),
            );
        }
        let shown = unless_interrupted(self.is_interactive, self.show_rows(&mut query))
            .await
            .transpose()?;
        if shown.is_none() {
            say(&format!("query {}", query.number), "stopped");
        }
        progress::enter(Stage::Ending);
        self.station.finish(&query)?;
        Ok(if shown.is_some() { Outcome::Done } else { Outcome::Interrupted })
    }

    async fn show_rows(&mut self, query: &mut Running) -> Result<(), Error> {
        let mut writer = RowWriter::new(self.format, &query.plan);
        progress::enter(Stage::Running { query: query.number, epochs: query.plan.schedule.epochs });
        if self.speed.is_finite() || self.station.network.simulator().is_none() {
            progress::leave_to_rows();
        }
        let mut hides_turnout = self.format == Format::Csv && !self.extras.stats;
        let began = Instant::now();
        while let Some(due) = query.next_row_due() {
            pause(as_duration(due).div_f64(self.speed).saturating_sub(began.elapsed())).await;
            let (was_silent, had_misfit) = (query.is_silent, query.has_misfit);
            let row = self.station.next_row(query, self.extras).await?;
            if query.is_silent && !was_silent {
                let epoch = row.epoch.0;
                say(
                    "note",
                    &format!(
                        "the root gave no answer in epoch {epoch}; rows are NULL until it does"
                    ),
                );
            }
            if query.has_misfit && !had_misfit {
                say("note", MISFIT);
            }
            let is_sparse = |&(heard, deployed): &(u32, u32)| heard < deployed / 2;
            let turnout = row.turnout.and_then(|turnout| turnout.heard.zip(turnout.deployed));
            if let Some((heard, deployed)) = turnout.filter(is_sparse)
                && mem::take(&mut hides_turnout)
            {
                let epoch = row.epoch.0;
                let note =
                    format!("only about {heard} of the {deployed} motes are in epoch {epoch}");
                say("note", &format!("{note}; --stats shows how many are in each row"));
            }
            progress::print_epoch(&writer.render(&row))?;
        }
        Ok(())
    }
}

/// The result of `work`, or `None` if Ctrl-C at the prompt comes first.
async fn unless_interrupted<T>(is_interactive: bool, work: impl Future<Output = T>) -> Option<T> {
    tokio::select! {
        biased;
        _ = tokio::signal::ctrl_c(), if is_interactive => {
            // The terminal has just echoed ^C on this line.
            let _ = io::stderr().write_all(b"\r");
            None
        }
        result = work => Some(result),
    }
}

/// Waits for `time`. Even if that is none, signals get their turn.
async fn pause(time: Duration) {
    if time.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(time).await }
}

fn read_line(source: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut line = Vec::new();
    source.take(MAX_LINE_BYTES + 1).read_until(b'\n', &mut line)?;
    if line.len() as u64 > MAX_LINE_BYTES {
        return Err(io::Error::other("a line is longer than the limit of 1 MiB"));
    }
    Ok((!line.is_empty()).then(|| String::from_utf8_lossy(&line).into_owned()))
}
