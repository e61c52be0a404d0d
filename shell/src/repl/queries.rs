//! Starting and stopping queries, and showing their rows as time passes.

use std::pin::pin;
use std::time::Duration;

use motesql_planner::QueryPlan;
use motesql_query::ast::{Mode, Select, Spanned};
use motesql_query::{Diagnostic, format_duration, printable};
use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::{Epoch, Micros};
use motesql_station::{
    OutputOptions, Pace, PlanInputs, PlanPurpose, Station, StationEvent, as_duration, as_micros,
};

use super::analysis::Analysis;
use super::view::View;
use super::{Outcome, Shell, unless_interrupted};
use crate::error::{Error, Failure};
use crate::measurement::EPOCHS_MEASURED;
use crate::output::progress::{self, Stage, say};
use crate::output::{Listing, Warning};

/// On a real network, EXPLAIN ANALYZE runs a query that has no end for this many epochs.
const REAL_EPOCHS_ANALYZED: u32 = 40;

/// The rows of a firing are over when no mote has been heard to have one for this many epochs.
const IDLE_EPOCHS: u32 = 8;

impl Shell {
    pub(super) async fn query(
        &mut self,
        mode: Mode,
        select: &Select,
        text: &str,
    ) -> Result<(Outcome, Option<Listing>), Failure> {
        const INTERRUPTED: (Outcome, Option<Listing>) = (Outcome::Interrupted, None);
        if let Some(word) = select.backfill.as_ref().filter(|_| mode == Mode::Analyze) {
            let refusal = Diagnostic::new(word.span, "EXPLAIN ANALYZE does not take BACKFILL");
            return Err(refusal.help("--mote-stats measures a run with it").into());
        }
        let may_claim = matches!(mode, Mode::Run | Mode::Start);
        let number = match may_claim.then(|| self.claim(&select.to_string())).flatten() {
            Some(number) => number,
            None => {
                let purpose = if may_claim { PlanPurpose::Run } else { PlanPurpose::Explain };
                let planning = self.station.plan_for(purpose, select, text, self.epochs);
                let planned =
                    unless_interrupted(self.is_interactive, planning).await.transpose()?;
                let Some((plan, inputs)) = planned else { return Ok(INTERRUPTED) };
                plan.notes().iter().for_each(|note| say("note", note));
                if mode == Mode::Explain {
                    let listing = Listing::new(["aspect", "plan"], self.station.explain(&plan));
                    return Ok((Outcome::Done, Some(listing)));
                }
                let started = self.start(mode, plan, inputs).await?;
                let Some(number) = started else { return Ok(INTERRUPTED) };
                number
            }
        };
        let Some(query) = self.station.query(number) else { return Ok((Outcome::Done, None)) };
        let (schedule, awaits_event) = (query.plan.schedule, query.plan.awaits_event());
        let origin = query.start_of(Epoch(0));
        let is_behind = mode == Mode::Start || mode == Mode::Run && awaits_event;
        if self.is_interactive && (is_behind || schedule.epochs != Some(1)) {
            let how = if is_behind { format!("STOP QUERY {number}") } else { "Ctrl-C".into() };
            let what =
                if mode == Mode::Analyze || select.into.is_some() { "an epoch" } else { "a row" };
            let when = if awaits_event { " once the event has fired" } else { "" };
            say(
                &format!("query {number}"),
                &format!(
                    "{what} every {}{when}; {how} stops it",
                    format_duration(as_duration(schedule.period))
                ),
            );
        }
        if is_behind {
            // By then every mote has the plan, and has begun its first epoch.
            let begun = self.station.run_until(origin + schedule.slot);
            return Ok(unless_interrupted(self.is_interactive, begun)
                .await
                .transpose()?
                .map_or(INTERRUPTED, |()| (Outcome::Done, None)));
        }
        // An analysis shows no rows, so it keeps pace only with those of other queries.
        let (speed, is_alone) = (self.speed, self.station.queries().count() == 1);
        if mode == Mode::Analyze && is_alone && !self.is_speed_chosen {
            self.speed = f64::INFINITY;
        }
        let watched = self.watch(number, origin, schedule.epochs).await;
        self.speed = speed;
        watched.map_err(Failure::Other)
    }

    /// Gives the query's number, unless Ctrl-C comes first.
    async fn start(
        &mut self,
        mode: Mode,
        mut plan: QueryPlan,
        inputs: PlanInputs,
    ) -> Result<Option<u32>, Error> {
        let mut output = self.output;
        let mut view = View::new(self.format, output, &plan, inputs.sql());
        if mode == Mode::Analyze {
            let is_simulated = self.station.network.simulator().is_some();
            let epochs = if is_simulated { EPOCHS_MEASURED } else { REAL_EPOCHS_ANALYZED };
            plan.schedule.epochs.get_or_insert(epochs);
            plan.drop_alert();
            output = OutputOptions { truth: is_simulated, stats: true, motes: true, ..output };
            view.analysis = Some(Analysis::new(&plan, is_simulated));
        }
        progress::enter(Stage::Flooding);
        let starting = self.station.start(plan, output);
        let started = unless_interrupted(self.is_interactive, starting).await.transpose()?;
        if let Some(number) = started {
            self.views.insert(number, view);
            self.sinks.begin(&self.station, number, inputs, mode != Mode::Analyze)?;
        }
        Ok(started)
    }

    /// Shows rows until the query with `number` ends, and then any analysis of it.
    async fn watch(
        &mut self,
        number: u32,
        origin: Micros,
        epochs: Option<u32>,
    ) -> Result<(Outcome, Option<Listing>), Error> {
        progress::enter(Stage::Running { query: number, epochs });
        let (pace, is_interactive) = (self.pace_from(origin), self.is_interactive);
        let rows = self.follow(pace, None, |station| station.query(number).is_none());
        let shown = unless_interrupted(is_interactive, rows).await.transpose()?;
        if shown.is_none() {
            self.station.stop(number)?;
            say(&format!("query {number}"), "stopped");
        }
        progress::enter(Stage::Ending);
        self.show_events()?;
        let analysis = self.views.remove(&number).and_then(|view| view.analysis);
        self.station.settle().await?;
        Ok((
            shown.map_or(Outcome::Interrupted, |()| Outcome::Done),
            analysis.map(Analysis::listing),
        ))
    }

    /// Shows rows for so long, or else until all queries have ended or wait for what will not come.
    pub async fn wait(&mut self, time: Option<Duration>) -> Result<Outcome, Error> {
        let now = self.station.network.now();
        progress::enter(Stage::Waiting);
        let (pace, is_interactive) = (self.pace_from(now), self.is_interactive);
        let is_over = |station: &mut Station| {
            let may_fire =
                station.network.simulator().is_none_or(|simulator| simulator.will_fire());
            time.is_none()
                && station.queries().all(|(_, query)| {
                    !may_fire && query.plan.awaits_event() && query.idle_epochs >= IDLE_EPOCHS
                })
        };
        let rows =
            self.follow(pace, time.map(|time| now + as_micros(time).min(LONGEST_QUERY)), is_over);
        let shown = unless_interrupted(is_interactive, rows).await.transpose()?;
        self.station.settle().await?;
        self.station.network.simulator().map(|some| some.flush_capture()).transpose()?;
        Ok(shown.map_or(Outcome::Interrupted, |()| Outcome::Done))
    }

    /// Says of each query whose event has never fired that this is why it gave no rows.
    pub fn explain_silence(&self) {
        for (number, _) in self.views.iter().filter(|(_, view)| view.warnings.awaits_first_firing())
        {
            say(
                &format!("query {number}"),
                "its event has not fired; .fire does that, and so does --event EPOCH:fire:IDS",
            );
        }
    }

    /// Whether rows come while nothing is asked of the shell. At full speed they would bury the prompt.
    pub fn runs_behind_prompt(&mut self) -> bool {
        self.station.next_due().is_some()
            && (self.speed.is_finite() || self.station.network.simulator().is_none())
    }

    /// Shows rows until `other` is ready.
    pub async fn run_during<T>(&mut self, other: impl Future<Output = T>) -> Result<T, Error> {
        let (pace, mut other) = (self.pace_from(self.station.network.now()), pin!(other));
        let rows = self.follow(pace, None, |_| false);
        let result = tokio::select! {
            result = &mut other => result,
            Err(error) = rows => return Err(error),
        };
        // The time since the last step has passed too, unless the simulation cannot keep up.
        if let Some(due) = self.station.next_due().filter(|_| self.speed.is_finite()) {
            self.station.step(due.min(pace.now())).await?;
        }
        Ok(result)
    }

    pub(super) async fn stop(
        &mut self,
        Spanned { value: number, span }: Spanned<u32>,
    ) -> Result<(), Failure> {
        if !self.station.stop(number)? && !self.station.has_started(number) {
            return Err(Diagnostic::new(span, format!("there is no query {number}"))
                .help("SHOW QUERIES lists those that run")
                .into());
        }
        Ok(self.station.settle().await?)
    }

    pub(super) fn list_queries(&self) -> Listing {
        let lines = self.station.queries().map(|(number, query)| {
            let schedule = &query.plan.schedule;
            let of = schedule.epochs.map(|epochs| format!(" of {epochs}")).unwrap_or_default();
            let text = self.views.get(&number).map(|view| view.text.clone()).unwrap_or_default();
            [
                number.to_string(),
                format_duration(as_duration(schedule.period)),
                format!("{}{of}", query.epoch.0),
                text,
            ]
        });
        Listing::new(["query", "epoch", "epochs done", "text"], lines)
    }

    pub(super) fn show_events(&mut self) -> Result<(), Error> {
        while let Some(event) = self.station.events.pop() {
            match event {
                StationEvent::Epoch(result) => {
                    let (number, has_company) = (result.query, self.views.len() > 1);
                    let Some(view) = self.views.get_mut(&number) else { continue };
                    if let Some(analysis) = &mut view.analysis {
                        analysis.totals.add(&result);
                    }
                    let is_after_others =
                        self.last_shown != Some(number) && (has_company || view.has_shown_rows);
                    let text = view.render(&result, is_after_others);
                    self.last_shown = if text.is_empty() { self.last_shown } else { Some(number) };
                    self.sinks.store(&result, !text.is_empty())?;
                    progress::print_epoch((!result.is_late).then_some(number), &text)?;
                }
                StationEvent::Ended(number) => {
                    let last =
                        self.views.get(&number).and_then(|view| view.warnings.at_end(number));
                    last.iter().for_each(Warning::say);
                    self.views.retain(|&other, view| other != number || view.analysis.is_some());
                    self.sinks.end(number)?;
                }
            }
        }
        let drained = self
            .station
            .network
            .simulator()
            .and_then(|simulator| simulator.drained().first().copied());
        if let Some(mote) =
            drained.filter(|_| !std::mem::replace(&mut self.has_told_of_batteries, true))
        {
            let after =
                motesql_planner::roughly(as_duration(self.station.network.now()).as_secs_f64());
            let mote = printable(&self.station.catalog().names.shown(mote.0));
            say("note", &format!("the first battery is empty after {after}, on mote {mote}"));
        }
        Ok(())
    }

    /// Lets time pass until `deadline`, until `is_over`, or until no query is left.
    async fn follow(
        &mut self,
        pace: Pace,
        deadline: Option<Micros>,
        mut is_over: impl FnMut(&mut Station) -> bool,
    ) -> Result<(), Error> {
        if self.speed.is_finite() || self.station.network.simulator().is_none() {
            progress::leave_to_rows();
        }
        loop {
            self.show_events()?;
            let due = self.station.next_due();
            let Some(next) =
                due.into_iter().chain(deadline).min().filter(|_| !is_over(&mut self.station))
            else {
                return Ok(());
            };
            pace.reach(next).await;
            self.station.step(next).await?;
            if deadline.is_some_and(|deadline| due.is_none_or(|due| deadline < due)) {
                return self.show_events();
            }
        }
    }

    fn pace_from(&self, from: Micros) -> Pace {
        Pace::new(from, self.speed)
    }
}
