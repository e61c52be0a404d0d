//! From an epoch's reports to its result: the rows, and all that is shown beside them.

use std::collections::BTreeMap;
use std::mem::take;

use motesql_input::WallTime;
use motesql_planner::{DecodedEpoch, EpochTime, ResultRow, Truth};
use motesql_query::MoteNames;
use motesql_runtime::{Epoch, Micros, Moment};
use motesql_sim::{MoteStats, Simulator};

use super::RunningQuery;
use crate::{
    AlertStates, Checkpoint, EpochOffset, EpochResult, EpochSnapshot, Error, MoteReport, Network,
    Row, RowSource,
};

/// When an epoch was.
pub(super) struct EpochStamp {
    /// As expressions see it.
    pub time: EpochTime,
    /// When the motes sampled, if the network has a wall clock.
    wall_time: Option<WallTime>,
    /// How far the query had come by its end.
    past: EpochOffset,
}

impl RunningQuery {
    /// The result of the present epoch, for the query with `number`.
    pub(super) fn deliver(
        &mut self,
        number: u32,
        network: &mut Network,
        names: &MoteNames,
        alerts: &mut BTreeMap<String, AlertStates>,
    ) -> Result<EpochResult, Error> {
        let (epoch, stamp) = (self.epoch, self.stamp_of(self.epoch, network));
        let mut outcome = self.decode(&stamp.time);
        self.heard = outcome.coverage.filter(|some| some.is_exact).and_then(|some| some.heard);
        let mut rows = Vec::from_iter(outcome.rows.drain(..).map(|row| (row, None)));
        let alert_states = self.plan.alert().and_then(|alert| {
            let states = alerts.entry(alert.name.clone()).or_default();
            let heard = (!self.is_silent).then(|| take(&mut outcome.observations));
            let before = states.clone();
            let changes = states.advance((&self.plan, alert), &stamp.time, heard);
            rows.extend(changes.into_iter().map(|(row, change)| (row, Some(change))));
            (*states != before).then(|| (alert.name.clone(), states.clone()))
        });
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
            let (rings, parents) = (take(&mut self.rings), take(&mut self.parents));
            EpochSnapshot { rings, parents, contributors }
        });
        let row = |(row, alert): (ResultRow, _)| {
            let truth = true_rows.get(&row.key).filter(|_| self.output.truth).cloned();
            let plain = self.plain_row(row, &stamp, names);
            Row {
                alert,
                coverage: outcome.coverage,
                absent: outcome.absent.clone(),
                is_partial: outcome.cut_at.is_some() || outcome.has_gap,
                truth: truth.or(plain.truth),
                stats: stats.filter(|_| self.output.stats),
                ..plain
            }
        };
        Ok(EpochResult {
            query: number,
            epoch: Epoch(stamp.past.epochs - 1),
            past: stamp.past,
            rows: rows.into_iter().map(row).collect(),
            outcome,
            alert_states,
            is_silent: self.is_silent,
            has_out_of_range: self.has_out_of_range,
            stats,
            snapshot,
            motes,
            checkpoint: Checkpoint::of(self, epoch.next(), network),
            ..EpochResult::default()
        })
    }

    /// Reads the reports of the present epoch, which has this `time`.
    pub(super) fn decode(&mut self, time: &EpochTime) -> DecodedEpoch {
        let reports = self.arrived.remove(&self.epoch);
        let reports = reports.unwrap_or_else(|| self.plan.empty_reports(self.epoch));
        self.reader.read_at(&self.plan, &reports, time)
    }

    pub(super) fn stamp_of(&self, epoch: Epoch, network: &mut Network) -> EpochStamp {
        let moment = Moment { epoch, period: self.plan.schedule.period };
        let wall_time = match network {
            Network::Real(gateway) => gateway.wall_time(self.start_of(epoch)),
            Network::Simulated(simulator) => simulator.world().time_of(moment),
        };
        let time = EpochTime {
            epoch,
            earlier_epochs: self.past.epochs,
            start: wall_time.map_or(self.past.elapsed + moment.elapsed(), |time| time.since_1970),
            date: wall_time.map(|time| time.to_string()),
        };
        EpochStamp { time, wall_time, past: self.past_before(epoch.next()) }
    }

    pub(super) fn late_row(&self, row: ResultRow, stamp: &EpochStamp, names: &MoteNames) -> Row {
        Row { is_late: Some(true), ..self.plain_row(row, stamp, names) }
    }

    /// A result of late `rows`, which takes the query no further.
    pub(super) fn late_result(
        &self,
        number: u32,
        rows: Vec<Row>,
        network: &Network,
    ) -> EpochResult {
        let past = self.past_before(self.epoch);
        EpochResult {
            query: number,
            epoch: Epoch(past.epochs.saturating_sub(1)),
            past,
            rows,
            is_late: true,
            checkpoint: Checkpoint::of(self, self.epoch, network),
            ..EpochResult::default()
        }
    }

    /// `row` with nothing of what its epoch's reports and a simulation add.
    fn plain_row(&self, row: ResultRow, stamp: &EpochStamp, names: &MoteNames) -> Row {
        let mut time = stamp.wall_time;
        if let Some((time, logged)) = time.as_mut().zip(row.time_logged) {
            time.since_1970 = logged;
        }
        let mote = self.plan.mote_of(&row.key);
        Row {
            query: self.number.unwrap_or_default(),
            epoch: Epoch(stamp.past.epochs - 1),
            elapsed: stamp.past.elapsed,
            time,
            mote: mote.map(|id| RowSource { id, name: names.name_of(id.0).map(String::from) }),
            is_late: self.plan.backfill_size().map(|_| false),
            alert: None,
            coverage: None,
            absent: None,
            is_partial: false,
            shows_stats: self.output.stats,
            truth: self.output.truth.then(|| vec![None; row.answers.len()]),
            stats: None,
            answers: row.answers,
        }
    }

    /// How far the query has come when `epoch` begins.
    fn past_before(&self, epoch: Epoch) -> EpochOffset {
        let elapsed: Micros = self.plan.schedule.period * epoch.0;
        EpochOffset {
            epochs: self.past.epochs.saturating_add(epoch.0),
            elapsed: self.past.elapsed + elapsed,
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
