//! A query that the motes are running: its times, and sorting the roots' reports.

use std::collections::{BTreeMap, BTreeSet};

use motesql_planner::{EpochReports, Oracle, QueryPlan, ResultDecoder, Truth};
use motesql_runtime::{
    Epoch, Frame, Micros, Moment, NodeId, QueryId, Report, Ring, Rounds, Schedule, Scope,
};

use super::backfill::Backfill;
use super::background::Task;
use super::plan_inputs::Transcript;
use crate::network::{Arrival, QueryAssignment};
use crate::{EpochOffset, Network, OutputOptions};

/// A query that the motes are running.
pub struct RunningQuery {
    /// Its plan.
    pub plan: QueryPlan,
    /// The query's number in the output. One that the station runs for itself has none.
    pub number: Option<u32>,
    /// What to add to its results.
    pub output: OutputOptions,
    /// The epochs that it ran before the motes began it anew.
    pub past: EpochOffset,
    /// The epoch that the station is waiting for.
    pub epoch: Epoch,
    /// For how many epochs running no mote has had a row, as far as the station knows.
    pub idle_epochs: u32,
    /// Whether no root reported in the last epoch.
    pub(super) is_silent: bool,
    /// Whether any of its epochs has told which motes were heard.
    pub(super) names_motes: bool,
    /// The motes in its last answer, if that counted them exactly.
    pub(super) heard: Option<u32>,
    /// Whether no root reported in epoch 0, and so the motes may have had no wake-up.
    pub(super) began_silently: bool,
    /// Whether a mote has been left out because the plan has no room for its id or a reading.
    pub(super) has_out_of_range: bool,
    /// What it is for, if the station runs it in the background.
    pub(super) task: Option<Task>,
    pub(super) backfill: Backfill,
    pub(super) id: QueryId,
    pub(super) next: Step,
    pub(super) reader: ResultDecoder,
    pub(super) oracle: Oracle,
    /// This epoch's, from its middle on.
    pub(super) truth: Option<Truth>,
    /// Likewise, for a snapshot.
    pub(super) rings: Vec<(NodeId, Option<Ring>)>,
    pub(super) parents: Vec<(NodeId, NodeId)>,
    /// What has arrived for this epoch and later ones.
    pub(super) arrived: BTreeMap<Epoch, EpochReports>,
    /// The roots that were up when an epoch last ended, and have not sent all of it.
    pub(super) awaited: BTreeSet<NodeId>,
    /// All that has arrived, if the query has no number.
    pub(super) transcript: Transcript,
    /// The epoch before which to stop it, though the motes would go on.
    pub(super) stops_at: Option<Epoch>,
    pub(super) seed: u32,
    /// The plan's, if it runs on the `reliable` engine.
    pub(super) rounds: Option<Rounds>,
    pub(super) bytes: Vec<u8>,
    /// The start of epoch 0 on the station's clock. It follows a lone root's, which drifts.
    origin: Micros,
}

/// What the station does in each epoch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Begin,
    /// Halfway to the answer, every mote is in the epoch whatever its clock.
    Observe,
    End,
    /// When the roots' reports have all come, or else at this time.
    Read(Micros),
    /// After the last epoch, the station looks at this time whether late rows may still come.
    Linger(Micros),
}

impl RunningQuery {
    /// A query whose epoch 0 begins at `origin`.
    pub(super) fn new(plan: QueryPlan, id: QueryId, seed: u32, origin: Micros) -> Self {
        Self {
            number: None,
            output: OutputOptions::default(),
            past: EpochOffset::default(),
            epoch: Epoch(0),
            idle_epochs: 0,
            is_silent: false,
            names_motes: false,
            heard: None,
            began_silently: false,
            has_out_of_range: false,
            task: None,
            backfill: Backfill::default(),
            id,
            next: Step::Begin,
            reader: ResultDecoder::new(seed),
            oracle: Oracle::default(),
            truth: None,
            rings: Vec::new(),
            parents: Vec::new(),
            arrived: BTreeMap::new(),
            awaited: BTreeSet::new(),
            transcript: Transcript::default(),
            stops_at: None,
            seed,
            rounds: plan.rounds(),
            bytes: plan.encode(seed),
            origin,
            plan,
        }
    }

    /// When `epoch` begins on the station's clock.
    pub fn start_of(&self, epoch: Epoch) -> Micros {
        self.origin + self.plan.schedule.start_of(epoch)
    }

    /// Whether the station has read its last epoch.
    pub(super) fn has_run_its_course(&self) -> bool {
        self.epoch >= self.plan.schedule.end()
    }

    /// When the next step is due, if there is one.
    pub(super) fn due(&self) -> Option<Micros> {
        let (start, answer) = (self.start_of(self.epoch), self.answer_time());
        let has_step = !self.has_run_its_course() || matches!(self.next, Step::Linger(_));
        has_step.then(|| match self.next {
            Step::Linger(time) => time,
            Step::Begin => start - self.drift(),
            Step::Observe => start + answer.part(2) - self.drift(),
            Step::Read(latest)
                if !self.awaited.is_empty()
                    || !self.arrived.get(&self.epoch).is_some_and(EpochReports::is_complete) =>
            {
                latest
            }
            Step::End | Step::Read(_) => start + answer - self.drift(),
        })
    }

    /// When the roots' reports are due, from the start of an epoch.
    pub(super) fn answer_time(&self) -> Micros {
        let schedule = &self.plan.schedule;
        self.rounds.map_or(schedule.period, |rounds| rounds.answer_time(schedule))
    }

    /// When the last of this epoch's reports has left its root.
    pub(super) fn last_report_time(&self) -> Micros {
        self.start_of(self.epoch) + self.answer_time() + self.handover_time() + self.drift()
    }

    /// How long after their answer is due the roots are done with an epoch.
    pub(super) fn handover_time(&self) -> Micros {
        let schedule = &self.plan.schedule;
        self.rounds.map_or(Micros::ZERO, |rounds| {
            rounds.handover_end(schedule) - rounds.answer_time(schedule) + schedule.slot.part(2)
        })
    }

    /// How far a root's clock may have moved since its last report, beyond what its slot allows for.
    fn drift(&self) -> Micros {
        self.rounds.map_or(Micros::ZERO, |_| Schedule::drift_in(self.plan.schedule.period))
    }

    /// When a root sent `report` of `epoch`, by its own clock.
    fn time_of(&self, report: Report, epoch: Epoch) -> Micros {
        let schedule = &self.plan.schedule;
        match self.rounds {
            Some(rounds) => rounds.time_of(report, epoch, schedule),
            None => schedule.time_of(report, epoch, Ring::ROOT),
        }
    }

    /// When the first epoch from `time` on begins, if there is one.
    pub(super) fn next_start(&self, time: Micros) -> Option<Micros> {
        let epoch = self.plan.schedule.first_epoch_from(time - self.origin);
        (epoch < self.plan.schedule.end()).then(|| self.start_of(epoch))
    }

    pub(super) fn moment(&self) -> Moment {
        Moment { epoch: self.epoch, period: self.plan.schedule.period }
    }

    /// The query as a root is to be given it.
    pub(super) fn assignment(&self) -> QueryAssignment {
        let (schedule, plan) = (self.plan.schedule, self.bytes.clone());
        QueryAssignment { id: self.id, origin: self.origin, schedule, plan }
    }

    /// Waits in this epoch for those of `roots` that have yet to report.
    pub(super) fn await_roots(&mut self, roots: Vec<NodeId>) {
        let reports = self.arrived.get(&self.epoch);
        let is_missing = |&root: &NodeId| !reports.is_some_and(|reports| reports.has_all_of(root));
        self.awaited = roots.into_iter().filter(is_missing).collect();
    }

    /// Keeps a report for its row. If its root is the only one, that sets the origin too.
    pub(super) fn add_report(&mut self, arrival: &Arrival, network: &Network) -> Option<()> {
        let (&Arrival { at, root, ref frame }, key) = (arrival, network.key());
        let frame = &frame[..];
        let Ok((Frame::Report(report), _)) = Frame::decode(frame) else { return None };
        let schedule = &self.plan.schedule;
        let expected = Epoch((at - self.origin) / schedule.period);
        let epoch =
            expected.nearest(report.epoch).filter(|_| report.query == self.id.short_id())?;
        let frame =
            key.map_or(Some(frame), |key| key.verify(frame, Some(Scope::of(self.id, epoch))))?;
        let (_, payload) = Frame::decode(frame).ok()?;
        if !network.has_several_roots() {
            // Delay only makes a report look late, so a late one moves the origin only as far
            // as the clocks can have drifted, unless the station has lost the root's time altogether.
            let latest =
                if self.is_silent { at } else { self.origin + schedule.guard + self.drift() };
            self.origin = latest.min(at - self.time_of(report, epoch));
        } else if epoch > expected.next() {
            return None;
        }
        self.has_out_of_range |= report.out_of_range;
        if epoch >= self.epoch {
            let reports =
                self.arrived.entry(epoch).or_insert_with(|| self.plan.empty_reports(epoch));
            let is_new = reports.add_from(root, report.page, payload);
            if epoch == self.epoch && reports.has_all_of(root) {
                self.awaited.remove(&root);
            }
            if is_new && self.number.is_none() && self.task.is_none() {
                self.transcript.0.push((epoch, report.page, payload.into()));
            }
        }
        Some(())
    }
}
