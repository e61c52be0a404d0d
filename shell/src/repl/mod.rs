//! Carrying out statements and dot commands, wherever they come from.

mod analysis;
mod firmware;
pub(crate) mod prompt;
mod queries;
mod resume;
mod script;
mod view;

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use motesql_input::{Encoding, Lines};
use motesql_query::ast::Statement;
use motesql_query::parse;
use motesql_station::{OutputOptions, Station};

use self::view::View;
use crate::command::{self, Command};
use crate::error::{Error, Failure};
use crate::options::StationOptions;
use crate::output::progress::{Progress, Stage, say};
use crate::output::{Format, Listing, print, render_values};
use crate::repl::script::{Entry, Script};
use crate::sink::{PATIENCE_WITH_SINKS, Sinks};
use crate::{health, schema};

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
    /// That of scripts which are not in Unicode.
    encoding: Option<Encoding>,
    output: OutputOptions,
    epochs: Option<u32>,
    /// Simulated seconds a second. A real network keeps its own pace.
    speed: f64,
    /// Whether the user has set that.
    is_speed_chosen: bool,
    /// At the prompt, Ctrl-C stops the query. Elsewhere it ends the process, as usual.
    is_interactive: bool,
    /// Those of the running queries, by their numbers.
    views: BTreeMap<u32, View>,
    sinks: Sinks,
    /// The query whose rows were shown last.
    last_shown: Option<u32>,
    has_told_of_batteries: bool,
}

impl Shell {
    pub fn new(
        station: Station,
        sinks: Sinks,
        options: &StationOptions,
        format: Option<Format>,
        is_interactive: bool,
    ) -> Self {
        let (run, is_real) = (&options.run, options.real.connect.is_some());
        if is_real && run.stats {
            say("note", "--stats adds nothing here: only a simulation sees every frame");
        }
        Self {
            station,
            format: Format::or_usual(format),
            encoding: options.files.encoding,
            output: run.output(),
            epochs: run.epochs,
            is_speed_chosen: run.speed.is_some(),
            speed: run.speed.unwrap_or(if is_interactive && !is_real {
                1.0
            } else {
                f64::INFINITY
            }),
            is_interactive,
            views: BTreeMap::new(),
            sinks,
            last_shown: None,
            has_told_of_batteries: false,
        }
    }

    /// Lets go of the network, and of any broker once that has all the rows.
    pub async fn close(mut self) -> Result<(), Error> {
        if let Some(simulator) = self.station.network.simulator().filter(|_| self.output.stats) {
            firmware::summary(simulator).iter().for_each(|line| say("firmware", line));
        }
        for (number, _) in self.views.iter().filter(|(_, view)| view.is_unclaimed) {
            say(&format!("query {number}"), "stopped, as the station is ending");
        }
        self.sinks.end_all();
        self.station.network.close().await;
        self.sinks.close(PATIENCE_WITH_SINKS).await
    }

    /// Runs each entry of `source` as soon as it is complete, up to the first that fails.
    pub async fn run_script(
        &mut self,
        source: impl Read,
        name: Option<&str>,
    ) -> Result<Outcome, Error> {
        let failed = |name: String| move |source| Error::Script { name, source };
        let shown = name.unwrap_or("-c");
        let mut lines =
            Lines::new(source, name.and(self.encoding)).map_err(failed(shown.into()))?;
        let mut script = Script::default();
        loop {
            let mut line = String::new();
            let has_line = lines
                .read_into(&mut line)
                .map_err(failed(format!("{shown}:{}", lines.number())))?;
            match has_line {
                true => script.push_line(&line),
                false => script.close(),
            }
            while let Some(entry) = script.next_entry() {
                if self.run_step(&entry, name).await? == Outcome::Quit {
                    return Ok(Outcome::Quit);
                }
            }
            if !has_line {
                return Ok(Outcome::Done);
            }
        }
    }

    /// Runs an entry from the script `name`.
    pub async fn run_entry(&mut self, entry: &Entry, name: Option<&str>) -> Result<Outcome, Error> {
        let outcome = self.execute(&entry.text).await;
        // Other queries may have gone on meanwhile, whatever came of this one.
        self.station.abandon_internal()?;
        self.show_events()?;
        self.station.network.simulator().map(|some| some.flush_capture()).transpose()?;
        outcome.map_err(|failure| failure.in_place(&entry.text, name, entry.line))
    }

    async fn execute(&mut self, text: &str) -> Result<Outcome, Failure> {
        if self.asks_of_the_past(text)? {
            return self.select(text).await;
        }
        let progress = Progress::begin(Stage::Surveying);
        let (outcome, listing) = match text.starts_with('.') {
            true => self.obey(Command::parse(text)?).await?,
            false => self.carry_out(parse(text)?, text).await?,
        };
        drop(progress);
        if let Some(listing) = listing {
            self.show_events()?;
            self.last_shown = None;
            print(&listing.render(self.format))?;
        }
        Ok(outcome)
    }

    async fn obey(&mut self, command: Command) -> Result<(Outcome, Option<Listing>), Failure> {
        let listing = match command {
            Command::Actions => command::actions(
                &self.station.catalog().actions.clone(),
                self.station.network.simulator().as_deref(),
            ),
            Command::Attributes => schema::attributes(self.station.catalog()),
            Command::Events => Listing::new(
                ["event"],
                self.station.catalog().events.iter().map(|name| [name.clone()]),
            ),
            Command::Help => command::help(),
            Command::Rings => {
                let names = self.station.catalog().names.clone();
                command::rings(self.station.rings().await?, &names)
            }
            Command::Fire(event, motes) => {
                let fired =
                    unless_interrupted(self.is_interactive, self.station.fire(&event, &motes))
                        .await
                        .transpose()?;
                return Ok((fired.map_or(Outcome::Interrupted, |()| Outcome::Done), None));
            }
            Command::Wait(time) => return Ok((self.wait(time).await?, None)),
            Command::Quit => return Ok((Outcome::Quit, None)),
        };
        Ok((Outcome::Done, Some(listing)))
    }

    async fn carry_out(
        &mut self,
        statement: Statement,
        text: &str,
    ) -> Result<(Outcome, Option<Listing>), Failure> {
        let asking = health::rows(&statement, &mut self.station);
        let Some(health) = unless_interrupted(self.is_interactive, asking).await.transpose()?
        else {
            return Ok((Outcome::Interrupted, None));
        };
        if let Some((headings, lines)) =
            health.or(schema::rows(&statement, text, self.station.catalog())?)
        {
            self.show_events()?;
            self.last_shown = None;
            print(&render_values(headings, lines, self.format))?;
            return Ok((Outcome::Done, None));
        }
        match statement {
            Statement::Query(mode, select) => return self.query(mode, &select, text).await,
            Statement::ShowBuffers | Statement::ShowTables | Statement::Describe(_) => {
                return Ok((Outcome::Done, schema::listing(&statement, self.station.catalog())?));
            }
            Statement::ShowLinks | Statement::ShowMotes => {}
            Statement::ShowQueries => return Ok((Outcome::Done, Some(self.list_queries()))),
            Statement::StopQuery(number) => self.stop(number).await?,
            Statement::CreateBuffer(_) | Statement::DropBuffer(_) | Statement::DropAll => {
                self.station.change_buffers(&statement).await?;
            }
        }
        Ok((Outcome::Done, None))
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
