//! Taking the running queries through their epochs, in the order of time.

use motesql_runtime::{Epoch, EpochRun, Frame, Micros};

use super::background::Task;
use super::health::details;
use super::running::Step;
use super::{RunningQuery, Station};
use crate::{Error, StationEvent};

/// A buffer has been read to its end when no mote has been heard to have a row for this many epochs.
/// That is as long as a mote that is cut off keeps a query.
const EPOCHS_AFTER_LAST_ROW: u32 = 32;

impl Station {
    /// When the next step of any query is due.
    pub fn next_due(&self) -> Option<Micros> {
        self.running.iter().filter_map(RunningQuery::due).min()
    }

    /// Takes the roots' reports until a step is due and takes that, unless `deadline` comes first.
    /// Nothing is lost if the wait is given up.
    pub async fn step(&mut self, deadline: Micros) -> Result<(), Error> {
        self.start_background()?;
        self.advance(deadline).await
    }

    /// The same while a plan is being made or launched, which has counted on the motes' free memory.
    pub(super) async fn advance(&mut self, deadline: Micros) -> Result<(), Error> {
        loop {
            let dues = self
                .running
                .iter()
                .enumerate()
                .filter_map(|(index, query)| Some((query.due()?, index)));
            let next = dues.min().filter(|&(due, _)| due <= deadline);
            match self.network.next_report(next.map_or(deadline, |(due, _)| due)).await? {
                Some(arrival) => {
                    self.running
                        .iter_mut()
                        .for_each(|query| _ = query.add_report(&arrival, &self.network));
                    if let Ok((Frame::Report(report), _)) = Frame::decode(&arrival.frame) {
                        self.repeat_stops(|stopped| stopped.short_id() == report.query)?;
                    }
                }
                None => return next.map_or(Ok(()), |(_, index)| self.take_step(index)),
            }
        }
    }

    /// Takes all steps that are due by `time`.
    pub async fn run_until(&mut self, time: Micros) -> Result<(), Error> {
        while self.next_due().is_some_and(|due| due <= time) {
            self.advance(time).await?;
        }
        self.advance(time).await
    }

    /// Notes that an event has fired, so that rows may come again.
    pub(super) fn expect_rows(&mut self) {
        self.running
            .iter_mut()
            .filter(|query| query.plan.awaits_event())
            .for_each(|query| query.idle_epochs = 0);
    }

    fn take_step(&mut self, index: usize) -> Result<(), Error> {
        let (query, network) = (&mut self.running[index], &mut self.network);
        match query.next {
            Step::Begin => {
                if let Some(simulator) = network.simulator().filter(|_| query.number.is_some()) {
                    simulator.begin_epoch(query.id, query.epoch, &query.bytes)?;
                }
                query.next = Step::Observe;
                // A root that rebooted has forgotten the query.
                if query.is_silent || network.has_several_roots() && !query.awaited.is_empty() {
                    network.offer(query.assignment())?;
                    self.repeat_stops(|_| true)?;
                }
            }
            Step::Observe => {
                query.next = Step::End;
                network.renew(|| query.assignment())?;
                self.observe(index);
            }
            Step::End => {
                // A station that was suspended needs a moment to take in what came meanwhile.
                let moment = network.delay().min(Micros(query.plan.schedule.period.0 / 2));
                let latest = query.last_report_time() + network.delay();
                query.next = Step::Read(latest.max(network.now() + moment));
                query.await_roots(network.roots());
            }
            Step::Read(_) => self.read(index)?,
            Step::Linger(_) => self.conclude(index)?,
        }
        Ok(())
    }

    /// What only a simulation shows.
    fn observe(&mut self, index: usize) {
        let query = &mut self.running[index];
        let time = query.stamp_of(query.epoch, &mut self.network).time;
        let Some(simulator) = self.network.simulator() else { return };
        if query.epoch.next() == query.plan.schedule.end() {
            self.rings = simulator.rings(query.id).collect();
        }
        if query.output.snapshot || query.output.motes {
            query.rings = simulator.rings(query.id).collect();
        }
        if query.output.snapshot {
            query.parents = simulator.parents(query.id).collect();
        }
        // Whether a mote is in an answer of groups depends on its key.
        let needs_keys = query.plan.is_grouped() && (query.output.stats || query.output.motes);
        if query.output.truth || needs_keys {
            let motes = simulator.rows(query.id, query.moment(), query.start_of(query.epoch));
            query.truth = Some(query.oracle.observe(&query.plan, &time, motes));
        }
        if query.plan.awaits_event() && query.number.is_some() && simulator.fire_in(query.epoch) {
            self.expect_rows();
        }
    }

    fn read(&mut self, index: usize) -> Result<(), Error> {
        let query = &mut self.running[index];
        query.is_silent = !query.arrived.contains_key(&query.epoch);
        query.began_silently |= query.is_silent && query.epoch == Epoch(0);
        let is_for_caller = query.number.is_none() && query.task.is_none();
        match (query.number, query.task.clone()) {
            (Some(number), _) => self.read_for_user(index, number)?,
            (None, Some(task)) => self.read_for_task(index, task),
            (None, None) => {}
        }
        let query = &mut self.running[index];
        (query.epoch, query.next) = (query.epoch.next(), Step::Begin);
        if is_for_caller {
            Ok(())
        } else if query.has_run_its_course()
            || query.stops_at == Some(query.epoch)
            || query.plan.ends_with_rows && query.idle_epochs >= EPOCHS_AFTER_LAST_ROW
        {
            self.conclude(index)
        } else {
            Ok(())
        }
    }

    fn read_for_user(&mut self, index: usize, number: u32) -> Result<(), Error> {
        let (query, names) = (&mut self.running[index], &self.catalog.names);
        let mut result = query.deliver(number, &mut self.network, names, &mut self.alerts)?;
        query.idle_epochs = if result.outcome.is_idle { query.idle_epochs + 1 } else { 0 };
        self.note_attendance(index, &mut result);
        self.note_gaps(index, &mut result);
        self.events.push(StationEvent::Epoch(result.into()));
        Ok(())
    }

    fn read_for_task(&mut self, index: usize, task: Task) {
        let query = &mut self.running[index];
        let outcome = query.decode(&query.plan.time_of(query.epoch));
        match task {
            Task::Health { is_early } => {
                self.take_details(details(&self.running[index].plan, &outcome), is_early);
            }
            Task::Recovery { of, runs } => {
                if let Some(epoch) = EpochRun::nth_epoch(runs, query.epoch.0) {
                    self.take_recovered(of, epoch, outcome);
                }
            }
        }
    }

    /// Ends the query at `index`, whose last epoch has been read, unless late rows may still come.
    fn conclude(&mut self, index: usize) -> Result<(), Error> {
        if self.awaits_recovery(index) { Ok(()) } else { self.retire(index).map(drop) }
    }
}
