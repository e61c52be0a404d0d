//! Following each reading from its sensor to the station, and making each answer anew from those.
//!
//! A reading is known by when its mote took it, and not by what any frame says of its epoch.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use motesql_runtime::limits::{MAX_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::{AnyFrame, Epoch, Grouping, Micros, Moment, NodeId, Plan, Report};
use motesql_sim::{Simulator, TraceEvent, TraceKind};

use crate::{EpochResult, RunningQuery};

/// One mote's row of one epoch, and when it was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Reading {
    mote: NodeId,
    epoch: Epoch,
    at: Micros,
}

type Readings = BTreeSet<Reading>;

/// The readings in one frame, and their page. All frames of groups are of page 0.
#[derive(Clone)]
struct Load {
    query: usize,
    page: usize,
    readings: Readings,
}

struct Followed {
    number: u32,
    short_id: u8,
    plan: Vec<u8>,
    period: Micros,
    lists_motes: bool,
}

pub(super) struct Audit {
    pub answers_checked: usize,
    queries: Vec<Followed>,
    /// What each mote has, by the index of the query and then by page.
    held: BTreeMap<(NodeId, usize), Vec<Readings>>,
    /// By the sender and the frame's end.
    sent: BTreeMap<(NodeId, Micros), Load>,
    /// The state of each mote's own synopses, by query and epoch.
    own: BTreeMap<(NodeId, usize, Epoch), Vec<u32>>,
    /// Whose readings reached the station, by the number of the query, the epoch and the page.
    answered: BTreeMap<(u32, Epoch), Vec<BTreeSet<NodeId>>>,
    /// The numbers of the queries whose last epoch had no answer.
    silent: BTreeSet<u32>,
}

impl Audit {
    pub fn new(simulator: &mut Simulator) -> Self {
        simulator.take_trace();
        let (held, sent, own, answered, silent) = Default::default();
        Self { answers_checked: 0, queries: Vec::new(), held, sent, own, answered, silent }
    }

    pub fn follow(&mut self, query: &RunningQuery) {
        self.queries.push(Followed {
            number: query.number.unwrap(),
            short_id: query.id.short_id(),
            plan: query.bytes.clone(),
            period: query.plan.schedule.period,
            lists_motes: query.plan.names()[0] == "nodeid",
        });
    }

    pub fn take(
        &mut self,
        TraceEvent { at, mote, kind }: TraceEvent,
        simulator: &Simulator,
        running: &[RunningQuery],
    ) {
        match kind {
            TraceKind::Sampled(moment) => {
                self.sample(Reading { mote, epoch: moment.epoch, at }, moment, simulator)
            }
            TraceKind::Sent(frame, ends) => {
                self.sent.extend(self.load(mote, &frame).map(|load| ((mote, ends), load)))
            }
            TraceKind::Fused(sender, ended) => {
                let Load { query, page, readings } = &self.sent[&(sender, ended)];
                self.held.get_mut(&(mote, *query)).unwrap()[*page].extend(readings);
            }
            TraceKind::Answered(frame) => self.check_answer(mote, &frame, running),
        }
    }

    /// Checks that a selection has just the rows that arrived. Gives the motes that were in every page.
    pub fn check_rows(&mut self, result: &EpochResult) -> BTreeSet<NodeId> {
        let pages = self.answered.remove(&(result.query, result.epoch)).unwrap_or_default();
        assert!(result.is_silent || !pages.is_empty(), "{:?} is made up", result.epoch);
        // After a silence the station has yet to find the root's time, and may close an epoch early.
        let was_silent = self.silent.remove(&result.query);
        self.silent.extend(result.is_silent.then_some(result.query));
        if result.is_silent {
            assert!(pages.is_empty() || was_silent, "{:?} is lost", result.epoch);
            return BTreeSet::new();
        }
        let in_all = pages.into_iter().reduce(|some, others| &some & &others).unwrap_or_default();
        if self.queries.iter().any(|query| query.number == result.query && query.lists_motes) {
            let ids = result.rows.iter().filter_map(|row| row.answers[0].as_ref()?.value.as_f64());
            let mut ids: Vec<_> = ids.map(|id| NodeId(id as u32)).collect();
            ids.sort_unstable();
            assert_eq!(ids, Vec::from_iter(in_all.iter().copied()), "{:?}", result.epoch);
        }
        in_all
    }

    fn sample(&mut self, reading: Reading, moment: Moment, simulator: &Simulator) {
        let query = self.queries.iter().position(|query| query.period == moment.period).unwrap();
        let (plan, mote) = (Plan::decode(&self.queries[query].plan).unwrap(), reading.mote);
        self.own.entry((mote, query, moment.epoch)).or_insert_with(|| {
            let mut state = vec![0; plan.words()];
            plan.generate(&mut state, mote, moment.epoch, &mut |attribute| {
                simulator.attribute(mote, moment, attribute)
            });
            state
        });
        let pages = if plan.groups().is_some() { 1 } else { plan.pages.iter().count() };
        self.held.insert((mote, query), vec![Readings::from([reading]); pages]);
    }

    /// What is in `frame` if `sender` writes it now, if it is a report.
    fn load(&self, sender: NodeId, frame: &[u8]) -> Option<Load> {
        let (report, payload) = report_in(frame)?;
        let query = self.queries.iter().position(|query| query.short_id == report.query).unwrap();
        let (plan, held) =
            (Plan::decode(&self.queries[query].plan).unwrap(), &self.held[&(sender, query)]);
        let Some(grouping) = grouping_of(&plan) else {
            let page = report.page.into();
            return Some(Load { query, page, readings: held[page].clone() });
        };
        let (_, keys) = groups_in(&plan, &grouping, payload, report.page);
        let is_in = |reading: &&Reading| {
            grouping.groups(self.own_state(query, reading)).any(|(key, _)| keys.contains(&key))
        };
        Some(Load { query, page: 0, readings: held[0].iter().filter(is_in).copied().collect() })
    }

    fn own_state(&self, query: usize, reading: &Reading) -> &[u32] {
        &self.own[&(reading.mote, query, reading.epoch)]
    }

    fn check_answer(&mut self, root: NodeId, frame: &[u8], running: &[RunningQuery]) {
        let Load { query, page, readings } = self.load(root, frame).unwrap();
        let (followed, pages) = (&self.queries[query], &self.held[&(root, query)]);
        let epoch = pages[0].iter().find(|reading| reading.mote == root).unwrap().epoch;
        let motes = BTreeSet::from_iter(readings.iter().map(|reading| reading.mote));
        assert_eq!(motes.len(), readings.len(), "a mote counts twice: {readings:?}");
        let start = running
            .iter()
            .find(|other| other.number == Some(followed.number))
            .map(|some| some.start_of(epoch));
        for reading in &readings {
            let is_timely =
                start.is_none_or(|start| 2 * (reading.at - start).0.abs() < followed.period.0);
            assert!(
                reading.epoch == epoch && is_timely,
                "{reading:?} counts in {epoch:?}, from {start:?}"
            );
        }

        let (plan, (report, payload)) =
            (Plan::decode(&followed.plan).unwrap(), report_in(frame).unwrap());
        let states = readings.iter().map(|reading| self.own_state(query, reading));
        match grouping_of(&plan) {
            None => assert_eq!(payload, fuse_page(&plan, page, states), "page {page} of {epoch:?}"),
            Some(grouping) => {
                let (arrived, _) = groups_in(&plan, &grouping, payload, report.page);
                let central = fuse_groups(&plan, &grouping, states);
                assert!(
                    grouping.groups(&arrived).eq(grouping.groups(&central)),
                    "groups of {epoch:?}"
                );
            }
        }
        self.answers_checked += 1;
        let answered = self.answered.entry((followed.number, epoch));
        answered.or_insert_with(|| vec![BTreeSet::new(); pages.len()])[page].extend(motes);
    }
}

fn report_in(frame: &[u8]) -> Option<(Report, &[u8])> {
    AnyFrame::decode(frame).unwrap().synopses()
}

fn grouping_of<'a>(plan: &Plan<'a>) -> Option<Grouping<'a>> {
    let mut pages = plan.groups().map(|_| plan.pages.iter())?;
    Some(Grouping::new(pages.next()?, pages.next()?))
}

/// The state that one frame of groups stands for, and the keys that it speaks for.
fn groups_in(
    plan: &Plan<'_>,
    grouping: &Grouping<'_>,
    payload: &[u8],
    flags: u8,
) -> (Vec<u32>, Range<u32>) {
    let mut state = vec![0; plan.words()];
    let keys = grouping.fuse(payload, flags, &mut state, &mut [0; STATE_WORDS]).unwrap();
    (state, keys)
}

/// The payload for the page at `index`, made from the motes' own `states` with no radio between.
fn fuse_page<'a>(
    plan: &Plan<'_>,
    index: usize,
    states: impl Iterator<Item = &'a [u32]>,
) -> Vec<u8> {
    let first: usize = plan.pages.iter().take(index).map(|page| page.words()).sum();
    let page = plan.pages.iter().nth(index).unwrap();
    let (mut fused, mut payload) = (vec![0; page.words()], vec![0; MAX_FRAME_BYTES]);
    states.for_each(|state| page.fuse(&mut fused, &state[first..][..page.words()]));
    let length = page.write(&fused, &mut payload);
    payload.truncate(length);
    payload
}

fn fuse_groups<'a>(
    plan: &Plan<'_>,
    grouping: &Grouping<'_>,
    states: impl Iterator<Item = &'a [u32]>,
) -> Vec<u32> {
    let (mut fused, mut payload) = (vec![0; plan.words()], [0; MAX_FRAME_BYTES]);
    for state in states {
        let written = grouping.write(state, 0, 1, &mut payload).unwrap();
        grouping
            .fuse(&payload[..written.len], written.flags, &mut fused, &mut [0; STATE_WORDS])
            .unwrap();
    }
    fused
}
