//! A query that the motes are running: handing it to the root, and sorting the root's reports.

use std::collections::BTreeMap;

use motesql_planner::{Inbox, Oracle, QueryPlan, Reader, Truth};
use motesql_runtime::limits::BOARD_FRAME_BYTES;
use motesql_runtime::{
    Epoch, Fragment, Frame, Key, Micros, Moment, NodeId, QueryId, Ring, SEAL_BYTES, Scope,
};
use motesql_sim::SimError;

use super::recipe::Transcript;
use super::{Extras, Past};
use crate::network::Network;

pub(crate) struct Running {
    pub plan: QueryPlan,
    /// The query's number in the output. One that the station runs for itself has none.
    pub number: Option<u32>,
    pub extras: Extras,
    pub past: Past,
    /// The epoch that the station is waiting for.
    pub epoch: Epoch,
    /// For how many epochs running no mote has had a row, as far as the station knows.
    pub idle_epochs: u32,
    /// Whether the root failed to report in the last epoch.
    pub(super) is_silent: bool,
    /// Whether a mote has been left out because the plan has no room for its id or a reading.
    pub(super) has_misfit: bool,
    pub(super) id: QueryId,
    pub(super) next: Step,
    pub(super) reader: Reader,
    pub(super) oracle: Oracle,
    /// This epoch's, from its middle on.
    pub(super) truth: Option<Truth>,
    /// Likewise, for a census.
    pub(super) rings: Vec<(NodeId, Option<Ring>)>,
    /// What has arrived for this epoch and later ones.
    pub(super) arrived: BTreeMap<Epoch, Inbox>,
    /// All that has arrived, if the query has no number.
    pub(super) transcript: Transcript,
    /// The epoch before which to stop it, though the motes would go on.
    pub(super) stops_at: Option<Epoch>,
    pub(super) seed: u32,
    pub(super) bytes: Vec<u8>,
    /// The start of epoch 0 on the station's clock. It follows the root's, which drifts.
    origin: Micros,
}

/// What the station does in each epoch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Begin,
    /// In the middle, every mote is in the epoch whatever its clock.
    Look,
    End,
    /// When the root's reports have all come, or else at this time.
    Read(Micros),
}

impl Running {
    /// A query whose epoch 0 begins at `origin`.
    pub(super) fn new(plan: QueryPlan, id: QueryId, seed: u32, origin: Micros) -> Self {
        Self {
            number: None,
            extras: Extras::default(),
            past: Past::default(),
            epoch: Epoch(0),
            idle_epochs: 0,
            is_silent: false,
            has_misfit: false,
            id,
            next: Step::Begin,
            reader: Reader::new(seed),
            oracle: Oracle::default(),
            truth: None,
            rings: Vec::new(),
            arrived: BTreeMap::new(),
            transcript: Transcript::default(),
            stops_at: None,
            seed,
            bytes: plan.encode(seed),
            origin,
            plan,
        }
    }

    /// When `epoch` begins on the station's clock.
    pub fn start_of(&self, epoch: Epoch) -> Micros {
        self.origin + self.plan.schedule.start_of(epoch)
    }

    /// When the next step is due, unless the query has run its course.
    pub(super) fn due(&self) -> Option<Micros> {
        let (start, period) = (self.start_of(self.epoch), self.plan.schedule.period);
        (self.epoch < self.plan.schedule.end()).then(|| match self.next {
            Step::Begin => start,
            Step::Look => start + Micros(period.0 / 2),
            Step::Read(latest)
                if !self.arrived.get(&self.epoch).is_some_and(Inbox::is_complete) =>
            {
                latest
            }
            Step::End | Step::Read(_) => start + period,
        })
    }

    /// When the first epoch from `time` on begins, if there is one.
    pub(super) fn next_start(&self, time: Micros) -> Option<Micros> {
        let epoch = self.plan.schedule.first_epoch_from(time - self.origin);
        (epoch < self.plan.schedule.end()).then(|| self.start_of(epoch))
    }

    pub(super) fn moment(&self) -> Moment {
        Moment { epoch: self.epoch, period: self.plan.schedule.period }
    }

    /// Hands the plan to the root.
    pub(super) fn offer(&self, network: &mut Network) -> Result<(), SimError> {
        let (mut frame, mut next_offset) = ([0; BOARD_FRAME_BYTES], Some(0));
        let frame = &mut frame[network.key().map_or(0, |_| SEAL_BYTES)..];
        while let Some(offset) = next_offset {
            let fragment = Fragment {
                query: self.id,
                sender: network.root(),
                ring: Ring::ROOT,
                age: network.now() - self.origin,
                total: self.bytes.len() as u16,
                offset,
            };
            let length;
            (length, next_offset) = fragment.encode(&self.bytes, frame);
            network.command(&frame[..length])?;
        }
        Ok(())
    }

    /// Keeps a report that came `at` that time for its row, and sets the origin by it.
    pub(super) fn file(&mut self, at: Micros, frame: &[u8], key: Option<&Key>) -> Option<()> {
        let Ok((Frame::Report(report), _)) = Frame::decode(frame) else { return None };
        let schedule = &self.plan.schedule;
        let expected = Epoch((at - self.origin) / schedule.period);
        let epoch = expected.nearest(report.epoch).filter(|_| report.query == self.id.tag())?;
        let frame =
            key.map_or(Some(frame), |key| key.open(frame, Some(Scope::of(self.id, epoch))))?;
        let (_, payload) = Frame::decode(frame).ok()?;
        // A report can be held up but never hurried, so a late one moves the origin only as far as
        // the clocks can have drifted, unless the station has lost the root's time altogether.
        let latest = if self.is_silent { at } else { self.origin + schedule.guard };
        self.origin = latest.min(at - schedule.time_of(report, epoch, Ring::ROOT));
        self.has_misfit |= report.misfit;
        if epoch >= self.epoch {
            self.arrived
                .entry(epoch)
                .or_insert_with(|| self.plan.inbox(epoch))
                .add(report.page, payload);
            self.transcript
                .0
                .extend(self.number.is_none().then(|| (epoch, report.page, payload.into())));
        }
        Some(())
    }
}
