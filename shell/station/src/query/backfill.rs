//! BACKFILL: noting the rows that a query misses, and asking the motes for them when that is worth a flood.

use std::collections::BTreeSet;

use motesql_planner::{DecodedEpoch, Recovered};
use motesql_query::listed;
use motesql_runtime::limits::QUERIES;
use motesql_runtime::{Epoch, Micros, NodeId};

use super::background::{Due, Task};
use super::running::Step;
use super::{RunningQuery, Station};
use crate::{EpochResult, Gaps, StationEvent};

/// So many lacking rows are asked for at once, or else as many as there are motes.
const FEWEST_URGENT_ROWS: usize = 16;

/// Fewer wait for this long, so that one flood serves many; or for a quarter of what motes keep.
const LONGEST_WAIT: Micros = Micros::from_millis(6 * 3_600_000);

/// One recovery asks for at most so many epochs, in so many runs. Its plan has to list those.
const MOST_EPOCHS: usize = 512;
const MOST_RUNS: usize = 32;

/// A query that has run its course waits for at most so many more recoveries, and for so long for each
/// to start.
const LAST_RECOVERIES: u32 = 3;
const TIME_TO_START: Micros = Micros::from_millis(60_000);

/// The state of one query's backfill.
#[derive(Default)]
pub(super) struct Backfill {
    pub gaps: Gaps,
    /// The motes that were heard in the latest epoch, and in the one before.
    heard: [Vec<NodeId>; 2],
    /// When the last recovery ended, and how many rows it left lacking.
    recovered_at: Option<Micros>,
    left_lacking: usize,
    /// Whether the next should follow at once, because the last was long and brought rows.
    has_sequel: bool,
    /// Whether the user has been told that the motes have no room for one.
    is_blocked: bool,
    /// Of the recovery under way: the rows that it has settled, and those that their motes did not have.
    settled: usize,
    absent: Loss,
    /// Once the query has run its course: how many more may start, and until when the next.
    last_chances: Option<(u32, Micros)>,
}

/// Rows that will never come.
#[derive(Default)]
struct Loss {
    rows: usize,
    motes: BTreeSet<NodeId>,
}

impl Loss {
    fn add(&mut self, id: NodeId, rows: usize) {
        self.rows += rows;
        self.motes.extend((rows > 0).then_some(id));
    }
}

impl Backfill {
    /// The motes that are worth asking. At the end, so is one that has missed only the last epoch.
    fn motes(&self) -> Vec<NodeId> {
        let epochs = &self.heard[..1 + usize::from(self.last_chances.is_some())];
        BTreeSet::from_iter(epochs.concat()).into_iter().collect()
    }

    fn lacking(&self) -> usize {
        self.gaps.count(&self.motes())
    }

    fn urgent_rows(&self) -> usize {
        FEWEST_URGENT_ROWS.max(self.heard[0].len())
    }
}

impl RunningQuery {
    fn wants_recovery(&self, now: Micros) -> bool {
        let (Some(size), state) = (self.plan.backfill_size(), &self.backfill) else { return false };
        let (lacking, wait) = (state.lacking(), self.plan.schedule.period * (size / 4));
        let since = state.recovered_at.unwrap_or(self.start_of(Epoch(0)));
        let is_due = state.has_sequel
            || lacking >= state.left_lacking + state.urgent_rows()
            || now >= since + wait.min(LONGEST_WAIT);
        lacking > 0 && state.last_chances.map_or(is_due, |(left, until)| left > 0 && now < until)
    }
}

impl Station {
    /// Takes an epoch of the user's query at `index`, and adds to its `result` what follows from that.
    pub(super) fn note_gaps(&mut self, index: usize, result: &mut EpochResult) {
        let (is_full, now) = (self.queries().count() == QUERIES, self.network.now());
        let query = &mut self.running[index];
        let Some(size) = query.plan.backfill_size() else { return };
        let is_blocked = is_full && (query.backfill.is_blocked || query.wants_recovery(now));
        if !std::mem::replace(&mut query.backfill.is_blocked, is_blocked) && is_blocked {
            let cause = format!("the motes run {QUERIES} queries, which is their limit");
            result.notes.push(format!("query {}: BACKFILL has to wait: {cause}", result.query));
        }
        let (state, heard) =
            (&mut query.backfill, result.outcome.heard.clone().unwrap_or_default());
        state.gaps.add(query.epoch, self.catalog.listed(), &heard);
        let (oldest, mut loss) =
            (Epoch(query.epoch.next().0.saturating_sub(size)), Loss::default());
        heard.iter().for_each(|&id| loss.add(id, state.gaps.remove_before(id, oldest)));
        state.heard.swap(0, 1);
        state.heard[0] = heard;
        result.gaps = result.checkpoint.map(|_| state.gaps.clone());
        let cause = format!("are lost, since a mote has room for only {size}");
        result.notes.extend(self.loss_in_words(result.query, &loss, &cause));
    }

    pub(super) fn due_recovery(&mut self) -> Due {
        let now = self.network.now();
        let index = self.running.iter().position(|query| query.wants_recovery(now))?;
        let (config, query) = (self.background_config()?, &mut self.running[index]);
        let (state, of) = (&mut query.backfill, query.number?);
        let mut runs = state.gaps.runs(&state.motes(), MOST_EPOCHS);
        runs.truncate(MOST_RUNS);
        state.last_chances.iter_mut().for_each(|(left, _)| *left -= 1);
        match query.plan.recovery(&runs, &self.catalog, config) {
            Ok(plan) => Some((plan, Task::Recovery { of, runs })),
            Err(refusal) => {
                (state.recovered_at, state.left_lacking) = (Some(now), state.lacking());
                state.has_sequel = false;
                self.notes.info(format!("query {of}: BACKFILL has to wait: {}", refusal.message));
                None
            }
        }
    }

    /// Takes what motes have sent of the `epoch` that the query with `number` has missed rows of.
    pub(super) fn take_recovered(&mut self, number: u32, epoch: Epoch, outcome: DecodedEpoch) {
        let found = self.running.iter_mut().find(|query| query.number == Some(number));
        let Some(query) = found else { return };
        let (stamp, mut rows) = (query.stamp_of(epoch, &mut self.network), Vec::new());
        for row in outcome.rows {
            let Some((id, recovered)) = query.plan.recovered(row, &stamp.time) else { continue };
            if !query.backfill.gaps.remove(id, epoch) {
                continue;
            }
            query.backfill.settled += 1;
            match recovered {
                Recovered::Absent => query.backfill.absent.add(id, 1),
                Recovered::Filtered => {}
                Recovered::Row(row) => rows.push(query.late_row(row, &stamp, &self.catalog.names)),
            }
        }
        let mut result = query.late_result(number, rows, &self.network);
        result.gaps = result.checkpoint.map(|_| query.backfill.gaps.clone());
        self.events.push(StationEvent::Epoch(result.into()));
    }

    /// Notes the end of a recovery for the query with `number`, which asked for so many `runs`.
    pub(super) fn end_recovery(&mut self, number: u32, runs: usize, was_stopped: bool) {
        let now = self.network.now();
        let Some(RunningQuery { backfill: state, .. }) = self.query(number) else { return };
        let (settled, absent) =
            (std::mem::take(&mut state.settled), std::mem::take(&mut state.absent));
        let was_long = settled >= state.urgent_rows() || runs == MOST_RUNS && settled > 0;
        state.has_sequel = was_stopped || was_long;
        (state.recovered_at, state.left_lacking) = (Some(now), state.lacking());
        state.last_chances.iter_mut().for_each(|(_, until)| *until = now + TIME_TO_START);
        let cause = "are in no log, as when a mote was off or lacked the query";
        self.loss_in_words(number, &absent, cause)
            .into_iter()
            .for_each(|note| self.notes.info(note));
    }

    /// Whether the query at `index`, whose last epoch has been read, stays for a recovery. If so, it is looked at
    /// again soon.
    pub(super) fn awaits_recovery(&mut self, index: usize) -> bool {
        let (now, number) = (self.network.now(), self.running[index].number);
        let is_its_own = |query: &RunningQuery| matches!(query.task, Some(Task::Recovery { of, .. }) if Some(of) == number);
        let is_under_way = self.running.iter().any(is_its_own);
        let query = &mut self.running[index];
        query.backfill.last_chances.get_or_insert((LAST_RECOVERIES, now + TIME_TO_START));
        let stays = is_under_way || query.wants_recovery(now);
        if stays {
            query.next = Step::Linger(now + Micros::from_millis(1000));
        }
        stays
    }

    /// Tells of the rows that a `query` still lacks as it ends.
    pub(super) fn end_backfill(&mut self, query: &RunningQuery) {
        let (gaps, motes) = (&query.backfill.gaps, query.backfill.gaps.motes());
        let loss = Loss { rows: gaps.count(&motes), motes: motes.into_iter().collect() };
        let note =
            query.number.and_then(|number| self.loss_in_words(number, &loss, "have not come"));
        note.into_iter().for_each(|note| self.notes.info(note));
    }

    fn loss_in_words(
        &self,
        number: u32,
        Loss { rows, motes }: &Loss,
        what: &str,
    ) -> Option<String> {
        let motes = listed("mote", motes.iter().map(|id| self.catalog.names.shown(id.0)));
        (*rows > 0).then(|| format!("query {number}: rows of {motes} {what}: {rows} in all"))
    }
}
