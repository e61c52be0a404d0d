//! A query that the motes are running: handing it to the root, and sorting the root's reports.

use std::collections::BTreeMap;

use motesql_planner::{Attendance, Inbox, QueryPlan};
use motesql_runtime::limits::BOARD_FRAME_BYTES;
use motesql_runtime::{Epoch, Fragment, Frame, Micros, Moment, QueryId, Ring};
use motesql_sim::SimError;

use crate::network::Network;

pub(crate) struct Running {
    pub plan: QueryPlan,
    /// The query's number in the output. Surveys have none of their own.
    pub number: u32,
    /// Whether the root failed to report in the last epoch.
    pub is_silent: bool,
    /// Whether a mote has been left out because the plan has no room for its id or a reading.
    pub has_misfit: bool,
    pub(super) id: QueryId,
    pub(super) attendance: Attendance,
    bytes: Vec<u8>,
    /// The start of epoch 0 on the station's clock. It follows the root's, which drifts.
    origin: Micros,
    next_epoch: Epoch,
    /// What has arrived for coming rows.
    arrived: BTreeMap<Epoch, Inbox>,
}

impl Running {
    /// Has the root begin to flood `plan`.
    pub(super) fn start(
        plan: QueryPlan,
        id: QueryId,
        seed: u32,
        network: &mut Network,
    ) -> Result<Self, SimError> {
        let query = Self {
            number: 0,
            is_silent: false,
            has_misfit: false,
            id,
            attendance: Attendance::new(seed),
            bytes: plan.encode(seed),
            origin: network.now() + plan.schedule.lead,
            next_epoch: Epoch(0),
            arrived: BTreeMap::new(),
            plan,
        };
        query.offer(network)?;
        Ok(query)
    }

    /// The time from the start of epoch 0 to the next row, if there is one to come.
    pub fn next_row_due(&self) -> Option<Micros> {
        let schedule = &self.plan.schedule;
        (self.next_epoch < schedule.end()).then(|| schedule.start_of(self.next_epoch.next()))
    }

    /// What the next row is for.
    pub(super) fn moment(&self) -> Moment {
        Moment { epoch: self.next_epoch, period: self.plan.schedule.period }
    }

    /// When `epoch` begins on the station's clock.
    pub(super) fn start_of(&self, epoch: Epoch) -> Micros {
        self.origin + self.plan.schedule.start_of(epoch)
    }

    /// Takes the root's reports until `time` into the next epoch.
    pub(super) async fn wait_until(
        &mut self,
        time: Micros,
        network: &mut Network,
    ) -> Result<(), SimError> {
        while let Some((at, frame)) =
            network.next_report(self.start_of(self.next_epoch) + time).await?
        {
            self.file(at, &frame);
        }
        Ok(())
    }

    /// Waits out the next epoch, and gives the root's reports of it.
    pub(super) async fn collect(&mut self, network: &mut Network) -> Result<Inbox, SimError> {
        let epoch = self.next_epoch;
        self.wait_until(self.plan.schedule.period, network).await?;
        // A station that was suspended needs a moment to take in what came meanwhile.
        let moment = network.delay().min(Micros(self.plan.schedule.period.0 / 2));
        let deadline = (self.start_of(epoch.next()) + network.delay()).max(network.now() + moment);
        while !self.arrived.get(&epoch).is_some_and(Inbox::is_complete)
            && let Some((at, frame)) = network.next_report(deadline).await?
        {
            self.file(at, &frame);
        }
        let inbox = self.arrived.remove(&epoch);
        (self.next_epoch, self.is_silent) = (epoch.next(), inbox.is_none());
        Ok(inbox.unwrap_or_else(|| self.plan.inbox(epoch)))
    }

    /// Hands the plan to the root.
    pub(super) fn offer(&self, network: &mut Network) -> Result<(), SimError> {
        let (mut frame, mut next_offset) = ([0; BOARD_FRAME_BYTES], Some(0));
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
            (length, next_offset) = fragment.encode(&self.bytes, &mut frame);
            network.command(&frame[..length])?;
        }
        Ok(())
    }

    /// Keeps a report that came `at` that time for its row, and sets the origin by it.
    fn file(&mut self, at: Micros, frame: &[u8]) -> Option<()> {
        let Ok((Frame::Report(report), payload)) = Frame::decode(frame) else { return None };
        let schedule = &self.plan.schedule;
        let expected = Epoch((at - self.origin) / schedule.period);
        let epoch = expected.nearest(report.epoch).filter(|_| report.query == self.id.tag())?;
        // A report can be held up but never hurried, so a late one moves the origin only as far as
        // the clocks can have drifted, unless the station has lost the root's time altogether.
        let latest = if self.is_silent { at } else { self.origin + schedule.guard };
        self.origin = latest.min(at - schedule.time_of(report, epoch, Ring::ROOT));
        self.has_misfit |= report.misfit;
        if epoch >= self.next_epoch {
            self.arrived
                .entry(epoch)
                .or_insert_with(|| self.plan.inbox(epoch))
                .add(report.page, payload);
        }
        Some(())
    }
}
