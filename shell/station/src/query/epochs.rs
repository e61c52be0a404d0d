//! Taking the running queries through their epochs, in the order of time.

use std::collections::BTreeMap;

use motesql_input::WallTime;
use motesql_planner::{EpochTime, ResultRow, Truth};
use motesql_runtime::{Epoch, Frame, Micros};
use motesql_sim::{MoteStats, Simulator};

use super::running::Step;
use super::{RunningQuery, Station};
use crate::{
    AlertStates, Checkpoint, EpochOffset, EpochResult, EpochSnapshot, Error, MoteReport, Network,
    Row, StationEvent,
};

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
            self.step(time).await?;
        }
        self.step(time).await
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
        }
        Ok(())
    }

    /// What only a simulation shows.
    fn observe(&mut self, index: usize) {
        let query = &mut self.running[index];
        let Some(simulator) = self.network.simulator() else { return };
        if query.epoch.next() == query.plan.schedule.end() {
            self.rings = simulator.rings(query.id).collect();
        }
        if query.output.snapshot || query.output.motes {
            query.rings = simulator.rings(query.id).collect();
        }
        // Whether a mote is in an answer of groups depends on its key.
        let needs_keys = query.plan.is_grouped() && (query.output.stats || query.output.motes);
        if query.output.truth || needs_keys {
            let time = query.epoch_time(simulator.world().time_of(query.moment()));
            let motes = simulator.rows(query.id, query.moment(), query.start_of(query.epoch));
            query.truth = Some(query.oracle.observe(&query.plan, &time, motes));
        }
        if query.plan.awaits_event() && query.number.is_some() && simulator.fire_in(query.epoch) {
            self.expect_rows();
        }
    }

    fn read(&mut self, index: usize) -> Result<(), Error> {
        let query = &mut self.running[index];
        let number = query.number;
        query.is_silent = !query.arrived.contains_key(&query.epoch);
        query.began_silently |= query.is_silent && query.epoch == Epoch(0);
        let deliver = |number| query.deliver(number, &mut self.network, &mut self.alerts);
        let result = number.map(deliver).transpose()?;
        (query.epoch, query.next) = (query.epoch.next(), Step::Begin);
        let Some(result) = result else { return Ok(()) };
        query.idle_epochs = if result.outcome.is_idle { query.idle_epochs + 1 } else { 0 };
        self.events.push(StationEvent::Epoch(result.into()));
        if query.due().is_none()
            || query.stops_at == Some(query.epoch)
            || query.plan.ends_with_rows && query.idle_epochs >= EPOCHS_AFTER_LAST_ROW
        {
            self.retire(index)?;
        }
        Ok(())
    }
}

impl RunningQuery {
    fn deliver(
        &mut self,
        number: u32,
        network: &mut Network,
        alerts: &mut BTreeMap<String, AlertStates>,
    ) -> Result<EpochResult, Error> {
        let (epoch, moment) = (self.epoch, self.moment());
        let reports = self.arrived.remove(&epoch).unwrap_or_else(|| self.plan.empty_reports(epoch));
        let time = match network {
            Network::Real(gateway) => gateway.wall_time(self.start_of(epoch)),
            Network::Simulated(simulator) => simulator.world().time_of(moment),
        };
        let epoch_time = self.epoch_time(time);
        let mut outcome = self.reader.read_at(&self.plan, &reports, &epoch_time);
        let mut rows = Vec::from_iter(outcome.rows.drain(..).map(|row| (row, None)));
        let alert_states = self.plan.alert().and_then(|alert| {
            let states = alerts.entry(alert.name.clone()).or_default();
            let heard = (!self.is_silent).then(|| std::mem::take(&mut outcome.observations));
            let before = states.clone();
            let changes = states.advance((&self.plan, alert), &epoch_time, heard);
            rows.extend(changes.into_iter().map(|(row, change)| (row, Some(change))));
            (*states != before).then(|| (alert.name.clone(), states.clone()))
        });
        self.heard = outcome.coverage.filter(|some| some.is_exact).and_then(|some| some.heard);
        let Truth { rows: true_rows, mut keys } = self.truth.take().unwrap_or_default();
        keys.retain(|&(_, key)| outcome.cut_at.is_none_or(|last| key <= last));
        let stats = network
            .simulator()
            .map(|some| some.end_epoch(self.id, self.start_of(epoch), &keys))
            .transpose()?;
        let motes = network.simulator().filter(|_| self.output.motes);
        let motes = motes.map(|simulator| self.mote_reports(simulator)).unwrap_or_default();
        let snapshot = network.simulator().filter(|_| self.output.snapshot).map(|simulator| {
            let mut contributors: Vec<_> = simulator.contributors().collect();
            contributors.sort_unstable();
            EpochSnapshot { rings: std::mem::take(&mut self.rings), contributors }
        });
        let checkpoint = Checkpoint::of(self, epoch.next(), network);
        let epoch = Epoch(epoch.0.saturating_add(self.past.epochs));
        let elapsed = self.past.elapsed + moment.elapsed() + moment.period;
        let row = |(ResultRow { key, answers }, alert)| Row {
            alert,
            query: number,
            epoch,
            elapsed,
            time,
            coverage: outcome.coverage,
            absent: outcome.absent.clone(),
            is_partial: outcome.cut_at.is_some() || outcome.has_gap,
            shows_stats: self.output.stats,
            truth: self
                .output
                .truth
                .then(|| true_rows.get(&key).cloned().unwrap_or_else(|| vec![None; answers.len()])),
            stats: stats.filter(|_| self.output.stats),
            answers,
        };
        let rows = rows.into_iter().map(row).collect();
        Ok(EpochResult {
            query: number,
            epoch,
            past: EpochOffset { epochs: epoch.0.saturating_add(1), elapsed },
            rows,
            outcome,
            alert_states,
            is_silent: self.is_silent,
            has_out_of_range: self.has_out_of_range,
            stats,
            snapshot,
            motes,
            checkpoint,
        })
    }

    /// The present epoch, which began at `wall_time` if the network has a wall clock.
    fn epoch_time(&self, wall_time: Option<WallTime>) -> EpochTime {
        let elapsed = self.past.elapsed + self.moment().elapsed();
        EpochTime {
            epoch: self.epoch,
            earlier_epochs: self.past.epochs,
            start: wall_time.map_or(elapsed, |time| time.since_1970),
            date: wall_time.map(|time| time.to_string()),
        }
    }

    fn mote_reports(&self, simulator: &Simulator) -> Vec<MoteReport> {
        let report = |&stats: &MoteStats| {
            let place = self.rings.binary_search_by_key(&stats.id, |&(id, _)| id);
            let name = simulator.world().names().shown(stats.id.0).to_string();
            MoteReport { name, ring: place.ok().and_then(|place| self.rings[place].1), stats }
        };
        simulator.mote_stats().iter().map(report).collect()
    }
}
