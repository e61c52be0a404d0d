//! Dispatching the station's events: to the sinks first, and then to each query's buffer for clients.

use std::collections::BTreeMap;
use std::sync::Arc;

use motesql_planner::QueryPlan;
use motesql_station::{
    EpochResult, EventQueue, OutputOptions, PlanInputs, Row, Station, StationEvent,
};

use super::about::About;
use super::buffer::{BufferedRow, Phase, QueryBuffer};
use super::latest::LatestEpoch;
use super::state::AppState;
use crate::error::Error;
use crate::output::progress::say;
use crate::output::{Format, QueryWarnings, RowWriter};
use crate::sink::Sinks;

pub(super) struct EventDispatcher {
    pub sinks: Sinks,
    app: Arc<AppState>,
    events: EventQueue,
    /// Those of the queries that have a plan and have not ended.
    followed: BTreeMap<u32, Followed>,
}

struct Followed {
    buffer: Arc<QueryBuffer>,
    writer: RowWriter,
    warnings: QueryWarnings,
}

impl EventDispatcher {
    pub fn new(sinks: Sinks, app: Arc<AppState>, events: EventQueue) -> Self {
        Self { sinks, app, events, followed: BTreeMap::new() }
    }

    /// Enters a new query.
    pub fn enter(
        &mut self,
        id: u32,
        network: &str,
        inputs: &PlanInputs,
        about: About,
    ) -> Result<Arc<QueryBuffer>, Error> {
        let history = self.sinks.history.as_mut();
        let stored = history.map(|history| history.begin(network, id, &inputs.sql(), None));
        Ok(Arc::new(QueryBuffer::new(id, stored.transpose()?, about)))
    }

    /// Notes that a query is about to be launched. From now on it outlives the server.
    pub fn keep(&mut self, buffer: &QueryBuffer) -> Result<(), Error> {
        let about = serde_json::to_string(&*buffer.state().about).expect("its keys are text");
        let kept = self.sinks.history.as_mut().zip(buffer.stored);
        kept.map_or(Ok(()), |(history, id)| history.keep_served(id, &about))
    }

    /// Expects a query's events.
    pub fn follow(&mut self, buffer: &Arc<QueryBuffer>, plan: &QueryPlan) -> Result<(), Error> {
        let (writer, warnings) = (RowWriter::new(Format::Jsonl, plan), QueryWarnings::new(plan));
        self.sinks.follow(buffer.id, buffer.stored, plan)?;
        self.followed.insert(buffer.id, Followed { buffer: buffer.clone(), writer, warnings });
        self.app.post(buffer.clone());
        Ok(())
    }

    /// Notes that `station` has launched a query.
    pub fn launched(
        &mut self,
        buffer: &QueryBuffer,
        station: &Station,
        inputs: PlanInputs,
    ) -> Result<(), Error> {
        buffer.change(|state| state.phase = Phase::Running);
        let kept = self.sinks.history.as_mut().zip(buffer.stored);
        match kept.zip(station.launch_of(buffer.id, inputs)) {
            Some(((history, id), standing)) => history.mark_open(id, &standing),
            None => Ok(()),
        }
    }

    /// Notes that a query has run its course, or was stopped, whatever came before.
    pub fn finish(&mut self, buffer: &QueryBuffer, phase: Phase) -> Result<(), Error> {
        self.sinks.forget(buffer.id);
        if let Some((history, id)) = self.sinks.history.as_mut().zip(buffer.stored) {
            if phase == Phase::Stopped { history.stop_served(id) } else { history.end(id) }?;
        }
        let last = self
            .followed
            .remove(&buffer.id)
            .and_then(|followed| followed.warnings.at_end(buffer.id));
        last.into_iter().for_each(|warning| tell(buffer, warning.text));
        buffer.change(|state| state.phase = phase);
        Ok(())
    }

    pub fn dispatch(&mut self) -> Result<(), Error> {
        while let Some(event) = self.events.pop() {
            match event {
                StationEvent::Epoch(result) => self.dispatch_epoch(*result)?,
                StationEvent::Ended(id) => {
                    if let Some(buffer) =
                        self.followed.get(&id).map(|followed| followed.buffer.clone())
                    {
                        self.finish(&buffer, Phase::Ended)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn dispatch_epoch(&mut self, mut result: EpochResult) -> Result<(), Error> {
        let Some(Followed { buffer, writer, warnings }) = self.followed.get_mut(&result.query)
        else {
            return Ok(());
        };
        warnings.on(&result).into_iter().for_each(|warning| tell(buffer, warning.text));
        result.rows.retain(|_| warnings.has_rows_to_show());
        let output = self.app.output;
        let lines = Vec::from_iter(result.rows.iter_mut().map(|row| buffered(row, writer, output)));
        let observed = Vec::from_iter(lines.iter().map(|line| line.observed.as_deref()));
        self.sinks.store_observed(&result, &observed)?;
        self.app.counters.count_epoch(&result);
        let had_all_rows = buffer.state().first() == 0;
        let (epochs, is_late) = (result.past.epochs, result.is_late);
        let latest = (!is_late).then(|| LatestEpoch::of(result, writer));
        buffer.change(|state| {
            state.add(lines);
            if let Some(latest) = latest {
                (state.epochs_done, state.latest) = (epochs, latest.into());
            }
        });
        if had_all_rows && buffer.state().first() > 0 && buffer.stored.is_none() {
            tell(buffer, "its oldest rows are being dropped; a server with --history keeps them");
        }
        Ok(())
    }
}

/// Has `note` in the log, and with its query.
pub(super) fn tell(buffer: &QueryBuffer, note: impl Into<String>) {
    let note = note.into();
    say(&format!("query {}", buffer.id), &note);
    buffer.change(|state| state.note(note));
}

/// Leaves of `row` what `output` ask for.
fn buffered(row: &mut Row, writer: &mut RowWriter, output: OutputOptions) -> BufferedRow {
    let whole: Arc<str> = writer.render(row).trim_end().into();
    let taken = (row.truth.take_if(|_| !output.truth), row.stats.take_if(|_| !output.stats));
    let (plain, observed) = match taken {
        (None, None) => (whole, None),
        _ => (writer.render(row).trim_end().into(), Some(whole)),
    };
    BufferedRow { epoch: row.epoch, plain, observed }
}
