//! Getting a query to the motes, which may be asleep, and ending one.

use motesql_planner::QueryPlan;
use motesql_runtime::limits::PLAN_BYTES;
use motesql_runtime::{Epoch, Frame, Micros, Moment, QueryId, Ring, SniffRate, Wake, ieee802154};
use rand::Rng;

use super::background::Task;
use super::plan_inputs::Transcript;
use super::{RunningQuery, Station};
use crate::network::brief_frame;
use crate::time::as_duration;
use crate::{Error, Network, NoteKind, OutputOptions, StationEvent};

/// A stop crosses the network in one epoch. Motes that missed it hear of it in the next few.
const EPOCHS_TO_STOP: u32 = 4;

/// The station repeats the stops of queries that are at most this many ids old.
const STOPS_REPEATED: u32 = 7;

/// A mote that misses the flood stays awake for so many epochs, in which it asks for the plan.
const EPOCHS_TO_ASK: u32 = 4;

/// Motes repeat a wake in the next epochs. The flood waits for so many of those, if they are short.
const REPEATS_AWAITED: u32 = 2;
const TIME_FOR_REPEATS: Micros = Micros::from_millis(10_000);

/// If a running query has no epoch to carry a wake frame within this time, a preamble wakes the motes.
const LONGEST_WAIT_FOR_EPOCH: Micros = Micros::from_millis(30_000);

/// A shorter wait for the motes needs no explaining.
const NOTABLE_WAIT: Micros = Micros::from_millis(3000);

impl Station {
    /// Begins to flood a plan, and gives the query's number.
    pub async fn start(&mut self, plan: QueryPlan, output: OutputOptions) -> Result<u32, Error> {
        self.start_as(self.queries_started + 1, plan, output).await?;
        Ok(self.queries_started)
    }

    /// The same for a query that has its `number` already.
    pub async fn start_as(
        &mut self,
        number: u32,
        mut plan: QueryPlan,
        output: OutputOptions,
    ) -> Result<(), Error> {
        if let Some(first) = plan.take_first_phase() {
            let (first, found) = self.run_internal(first).await?;
            plan.tune(&first, &found.by_epoch(&first)[0]);
        }
        // An observer cannot see into the motes' flash.
        let output =
            OutputOptions { truth: output.truth && plan.buffer_read().is_none(), ..output };
        self.note_known_states(&plan);
        let mut query = self.flood(plan).await?;
        self.queries_started = self.queries_started.max(number);
        (query.number, query.output) = (Some(number), output);
        self.running.push(query);
        Ok(())
    }

    /// Explains why an alert that has run before will not announce what is firing already.
    fn note_known_states(&self, plan: &QueryPlan) {
        let known = plan.alert().and_then(|alert| self.alerts.get_key_value(&alert.name));
        if let Some((name, count @ 1..)) = known.map(|(name, all)| (name, all.unresolved().count()))
        {
            let text =
                format!("the alert {name} goes on from its last states, with {count} not resolved");
            self.notes.send(NoteKind::Info, text);
        }
    }

    /// Stops the query with `number`, and tells whether that was running.
    pub fn stop(&mut self, number: u32) -> Result<bool, Error> {
        let index = self.running.iter().position(|query| query.number == Some(number));
        index.map_or(Ok(false), |index| self.retire(index).map(|_| true))
    }

    /// Lets a simulation run until its motes have ended their last query, unless others are running.
    pub async fn settle(&mut self) -> Result<(), Error> {
        if self.running.is_empty() && self.network.simulator().is_some() {
            self.run_until(self.settled_at).await?;
        }
        Ok(())
    }

    /// Runs a query of a few epochs for the station's own use, and gives the root's reports.
    pub(super) async fn run_internal(
        &mut self,
        plan: QueryPlan,
    ) -> Result<(QueryPlan, Transcript), Error> {
        self.run_to_end(plan).await.map(|query| (query.plan, query.transcript))
    }

    /// The same, and gives all that the station has kept of the query.
    pub(super) async fn run_to_end(&mut self, plan: QueryPlan) -> Result<RunningQuery, Error> {
        let query = self.flood(plan).await?;
        self.running.push(query);
        while let Some(due) = self.running.last().and_then(RunningQuery::due) {
            self.advance(due).await?;
        }
        let query = self.retire(self.running.len() - 1)?;
        self.settle().await?;
        Ok(query)
    }

    /// Ends a query of the station's own, such as a survey, whose wait was given up.
    pub fn abandon_internal(&mut self) -> Result<(), Error> {
        let is_awaited = |query: &RunningQuery| query.number.is_none() && query.task.is_none();
        let index = self.running.iter().position(is_awaited);
        index.map_or(Ok(()), |index| self.retire(index).map(drop))
    }

    /// Ends the query at `index`. Motes end one that has run its course by themselves.
    pub(super) fn retire(&mut self, index: usize) -> Result<RunningQuery, Error> {
        self.account();
        let query = self.running.remove(index);
        if query.has_out_of_range && !self.catalog.lists_motes() {
            self.survey = None;
        }
        let (schedule, is_cut_short) = (query.plan.schedule, !query.has_run_its_course());
        if let Some(simulator) = self.network.simulator() {
            simulator.end_query(query.id);
            // The next query meets the simulated readings from their start.
            query.plan.alert().map(|alert| self.alerts.remove(&alert.name));
            if is_cut_short {
                self.rings = simulator.rings(query.id).collect();
            }
        }
        if self.network.now() >= self.settled_at {
            self.lingering_bytes = 0;
        }
        if is_cut_short {
            self.network.stop(query.id)?;
            self.stopped.push(query.id);
            self.lingering_bytes += query.plan.footprint().plan_bytes;
        }
        let now = self.network.now();
        let is_announced = query.rounds.is_some()
            || schedule.period > LONGEST_WAIT_FOR_EPOCH
                && self.motes_may_sleep()
                && self.outdated_mote().is_none();
        let settled_at = match (is_cut_short, query.rounds) {
            (true, _) if is_announced => now + self.time_to_stop(&query.plan),
            (true, _) => now.max(query.start_of(query.epoch)) + schedule.period * EPOCHS_TO_STOP,
            (false, Some(_)) => now + query.handover_time() + schedule.guard,
            (false, None) => now.max(query.start_of(query.epoch)) + schedule.slot,
        };
        self.settled_at = self.settled_at.max(settled_at);
        if query.began_silently || query.is_silent {
            self.quick_until = Micros::ZERO;
        } else {
            self.expect_quick_sniffs(now);
        }
        if let Some(heard) = query.heard.filter(|_| query.rounds.is_some()) {
            self.note_heard(heard, query.plan.deployed());
        }
        self.wind_up(&query)?;
        Ok(query)
    }

    /// Ends whatever went with a `query` that has been retired.
    fn wind_up(&mut self, query: &RunningQuery) -> Result<(), Error> {
        if let Some(Task::Recovery { of, runs }) = &query.task {
            self.end_recovery(*of, runs.len(), !query.has_run_its_course());
        }
        let Some(number) = query.number else { return Ok(()) };
        self.end_backfill(query);
        self.events.push(StationEvent::Ended(number));
        let is_orphaned = self.queries().next().is_none() || query.plan.backfill_size().is_some();
        if is_orphaned { self.stop_background() } else { Ok(()) }
    }

    async fn flood(&mut self, plan: QueryPlan) -> Result<RunningQuery, Error> {
        // A mote drops a stopped query for a later plan, but needs the room to take that in.
        let bytes = self.taken().plan_bytes + self.lingering_bytes + plan.footprint().plan_bytes;
        if bytes + self.peers().len() > PLAN_BYTES {
            self.run_until(self.settled_at).await?;
        }
        let (id, wake_up_time) = loop {
            if let Some(id) = self.wake_motes(&plan).await? {
                break (id, Micros::ZERO);
            }
            match self.next_due() {
                // All are in their last epochs, and the motes hear no preamble.
                Some(due) if self.needs_host() => self.advance(due).await?,
                Some(_) => break (self.await_stops().await?, self.wake_up_time(&plan)),
                None => break (self.await_idle_motes().await?, self.wake_up_time(&plan)),
            }
        };
        let query = self.schedule_flood(plan, id, wake_up_time);
        self.network.offer_surely(query.assignment()).await?;
        Ok(query)
    }

    /// The query with `id`, timed so that its flood begins once motes have had their `wake_up_time`.
    pub(super) fn schedule_flood(
        &mut self,
        mut plan: QueryPlan,
        id: QueryId,
        wake_up_time: Micros,
    ) -> RunningQuery {
        self.account();
        self.spent_joules += plan.joules_to_begin();
        // Long before ids come round to their short ids again.
        self.stopped.retain(|old| id.0.wrapping_sub(old.0) <= STOPS_REPEATED);
        let used = [plan.buffer_read(), plan.buffer_written()];
        self.catalog.buffers.unused.retain(|&stamp| !used.contains(&Some(stamp)));
        plan.peers = self.peers();
        let earliest =
            self.network.now() + self.network.head_start() + wake_up_time + plan.schedule.lead;
        let origin = self.aligned_origin(&plan, earliest);
        if wake_up_time > Micros::ZERO {
            self.expect_quick_sniffs(origin);
        }
        let start = Moment { epoch: Epoch(0), period: plan.schedule.period };
        let recorded = self.network.simulator().and_then(|some| some.world().time_of(start));
        let since_1970 = recorded.map(|time| time.since_1970).or(self.network.unix_time(origin));
        since_1970.into_iter().for_each(|time| plan.set_wall_origin(time));
        RunningQuery::new(plan, id, self.random.next_u32(), origin)
    }

    /// The running queries, as a new plan names them.
    pub(super) fn peers(&self) -> Vec<u8> {
        let bytes =
            |query: &RunningQuery| postcard::to_allocvec(&query.id).expect("a vector grows to fit");
        self.on_motes().flat_map(bytes).collect()
    }

    /// Tells the root again of the queries that were stopped and are `wanted`.
    pub(super) fn repeat_stops(&mut self, wanted: impl Fn(QueryId) -> bool) -> Result<(), Error> {
        let mut ids = self.stopped.iter().filter(|&&id| wanted(id));
        ids.try_for_each(|&id| self.network.stop(id))
    }

    /// Whether a new query can reach the motes only in an epoch of a running one.
    pub(super) fn needs_host(&self) -> bool {
        let has_short_epochs = |query: &RunningQuery| {
            query.rounds.is_none() && query.plan.schedule.period <= SniffRate::Slow.interval() * 4
        };
        let is_all_broadcast = self.running.iter().all(|query| query.rounds.is_none());
        self.running.iter().any(has_short_epochs)
            || is_all_broadcast && self.outdated_mote().is_some()
    }

    /// Gives the id for a query beside the running ones, once no stop is on its way that its wake-up
    /// would run into.
    async fn await_stops(&mut self) -> Result<QueryId, Error> {
        self.run_until(self.settled_at.min(self.network.now() + LONGEST_WAIT_FOR_EPOCH)).await?;
        let id = self.next_id().unwrap_or(QueryId(1));
        Ok(*self.last_id.insert(id))
    }

    /// The next id whose short id no running query has.
    pub(super) fn next_id(&self) -> Option<QueryId> {
        let mut ids = std::iter::successors(self.last_id, |id| Some(usable(id.next()))).skip(1);
        ids.find(|id| self.running.iter().all(|query| query.id.short_id() != id.short_id()))
    }

    /// Gives the id for the next query, once motes that run none can be woken.
    async fn await_idle_motes(&mut self) -> Result<QueryId, Error> {
        self.settle().await?;
        let mut id = self.last_id.map_or(QueryId(1), |last| usable(last.next()));
        if let Network::Real(gateway) = &mut self.network {
            let last = gateway.clear().await.unwrap_or(QueryId(0));
            // Another station may have used the network meanwhile, through another gateway.
            if self.last_id.is_none() || last >= id {
                let unix_time = gateway.key.and_then(|_| gateway.unix_time(gateway.now()));
                id = usable(fresh_id(last, unix_time));
            }
        }
        self.lingering_bytes = 0;
        Ok(*self.last_id.insert(id))
    }

    /// Has motes stay awake for `plan`, by the `broadcast` query that next begins an epoch, if that is
    /// soon or the only way. Gives the id that they wait for.
    async fn wake_motes(&mut self, plan: &QueryPlan) -> Result<Option<QueryId>, Error> {
        let (now, radio) = (self.network.now(), self.network.radio());
        let earliest = now + Micros(self.network.delay().0 / 4) + Micros(1);
        let hosts = self.running.iter().filter(|query| query.rounds.is_none());
        let starts = hosts.filter_map(|query| Some((query.next_start(earliest)?, query)));
        let is_in_time =
            |&(start, _): &_| start <= now + LONGEST_WAIT_FOR_EPOCH || self.needs_host();
        let first = starts.min_by_key(|&(start, _)| start).filter(is_in_time);
        let Some(((start, host), id)) = first.zip(self.next_id()) else { return Ok(None) };

        let (theirs, ours) = (&host.plan.schedule, &plan.schedule);
        let rings = Ring((host.plan.busy_time() / theirs.slot) as u16);
        // If the epochs are alike, the new query's reports should not fall among the host's.
        let crossing = theirs.stop_window_of(rings, &radio);
        let into_epoch = Micros((crossing + ours.lead).0 % theirs.period.0);
        let has_room = plan.busy_time() + host.plan.busy_time() <= theirs.period;
        let is_clear =
            plan.busy_time() <= into_epoch && into_epoch <= theirs.period - host.plan.busy_time();
        let delay = if has_room && !is_clear {
            (plan.busy_time() - into_epoch).0.rem_euclid(theirs.period.0)
        } else {
            0
        };
        let repeats = (TIME_FOR_REPEATS / theirs.period).min(REPEATS_AWAITED);
        let flood_at =
            start + theirs.period * repeats + crossing + Micros(delay).min(plan.busy_time());

        let awake_for = as_duration(flood_at - now + ours.lead + ours.period * EPOCHS_TO_ASK);
        let wake = Wake {
            host_query: host.id.short_id(),
            query: id.short_id(),
            seconds: awake_for.as_secs() as u32 + 1,
        };
        self.last_id = Some(id);
        self.network.wake(wake)?;
        if self.network.simulator().is_none() && flood_at - now > NOTABLE_WAIT {
            self.notes.info(format!(
                "waiting {} s for the motes' next epoch",
                as_duration(flood_at - now).as_secs()
            ));
        }
        self.run_until(flood_at - self.network.head_start()).await.map(|()| Some(id))
    }
}

/// `id`, or the next if motes would take a request for its plan for another network's frame.
fn usable(id: QueryId) -> QueryId {
    let request = brief_frame(Frame::Request { query: id.short_id(), ring: 0 });
    if ieee802154::frame_in(&request).is_some() { id } else { id.next() }
}

/// The id for a station's first query. Motes refuse one that they have lately seen end, and the
/// gateway's `last` may be a little out of date, so this skips some that differ from run to run.
///
/// Motes with a key refuse every id before their latest, which a new gateway does not know. So
/// there it is also about the `unix_time` in seconds, or more.
fn fresh_id(QueryId(last): QueryId, unix_time: Option<Micros>) -> QueryId {
    const SHORT_IDS: u32 = 1 << u8::BITS;
    let scattered = u32::from(std::process::id().wrapping_mul(40_503) as u16);
    let Some(unix_time) = unix_time else {
        return QueryId(
            last.wrapping_add(32 + if last == 0 { scattered } else { scattered % 128 }),
        );
    };
    // A clock that is far ahead must not use the ids up.
    let seconds = (unix_time / Micros::from_millis(1000)).min(u32::MAX / 4 * 3);
    let id = seconds.max(last.saturating_add(1));
    // Its short id must not be that of a query which motes remember.
    let behind = last.wrapping_sub(id) % SHORT_IDS;
    QueryId(if behind < 32 { id.saturating_add(behind + 1) } else { id })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_query_gets_an_id_whose_request_looks_like_an_acknowledgement() {
        let skipped = (250..520).map(QueryId).filter(|&id| usable(id) != id);
        assert_eq!(Vec::from_iter(skipped), [256, 272, 512].map(QueryId));
    }

    #[test]
    fn with_a_key_an_id_is_later_than_the_last_and_the_clock_and_has_a_short_id_of_its_own() {
        const SECONDS: u32 = 1_800_000_000;
        let time = Micros::from_millis(1000) * SECONDS;
        for last in [0].into_iter().chain(SECONDS - 600..SECONDS + 600) {
            let QueryId(id) = fresh_id(QueryId(last), Some(time));
            assert!((1..=33).contains(&(id - last.max(SECONDS - 1))), "{last}: {id}");
            assert!((0..32).all(|back| last.wrapping_sub(back) as u8 != id as u8), "{last}: {id}");
        }
    }
}
