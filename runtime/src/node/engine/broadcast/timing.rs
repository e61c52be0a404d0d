//! How long a mote listens in an epoch, and how it takes the time from the reports that it hears.

use super::{BroadcastEngine, EpochParams, ListenMode};
use crate::node::engine::{Engine, EngineContext};
use crate::node::position::RING;
use crate::node::timesync::{Correction, QueryClock, SyncStatus, Timestamp};
use crate::{Epoch, Micros, RadioProfile, Report, Ring, Schedule};

/// A settled mote probes in one of this many epochs. Where frames collide, slots are long, and it
/// probes half as often.
const EPOCHS_PER_PROBE: u8 = 4;

impl BroadcastEngine {
    /// Counts an epoch against the root's lease, and says how it spends the epoch.
    pub fn root_params(&mut self, cx: &EngineContext<'_>) -> EpochParams {
        EpochParams {
            copies: 1,
            // Only one of several roots has a lease.
            has_peers: self.estimator.spend_lease(),
            listen: ListenMode::None,
            upstream_rings: 0,
            tolerance: cx.plan.schedule.guard,
        }
    }

    /// Moves the mote by what the last epoch has shown, and says how it spends `epoch`.
    pub(super) fn update_rank(&mut self, epoch: Epoch, cx: &EngineContext<'_>) -> EpochParams {
        let schedule = &cx.plan.schedule;
        let interval = if cx.node.radio.collides { 2 * EPOCHS_PER_PROBE } else { EPOCHS_PER_PROBE };
        let is_probe_due =
            epoch.short_id().wrapping_add(cx.node.id.0 as u8).is_multiple_of(interval);
        let listen = self.estimator.begin_epoch(&mut self.position, schedule, is_probe_due);
        let repeats = schedule.allows_repeats && self.estimator.needs_repeat(self.position);
        EpochParams {
            copies: 1 + u8::from(repeats),
            upstream_rings: self.estimator.rings_to_upstream(self.position),
            ..EpochParams::new(epoch, listen, cx.clock, schedule)
        }
    }

    /// Corrects the clock by a report that `began` then, if its sender knows the time better. Tells
    /// whether that moves any deadline.
    pub fn synchronise(
        &mut self,
        began: Micros,
        report: Report,
        has_exact_stamps: bool,
        cx: &mut EngineContext<'_>,
    ) -> Option<bool> {
        let (own, schedule) = (self.position.place.ring, &cx.plan.schedule);
        let ring = own.nearest(report.ring).filter(|&ring| ring <= own && own != Ring::ROOT)?;
        let (is_disconnected, current) = (self.is_disconnected(schedule), self.current.as_mut()?);
        // Near an epoch's end, the sender may be on the other side of it.
        let epoch = current.epoch.nearest(report.epoch)?;
        let stamp = Timestamp {
            error: schedule.time_of(report, epoch, ring) - cx.clock.age(began),
            is_from_inner_ring: ring < own,
            is_of_this_epoch: epoch == current.epoch,
            is_degraded: report.degraded,
        };
        let status = SyncStatus { tolerance: current.tolerance, is_disconnected, has_exact_stamps };
        match stamp.correction(&status, schedule)? {
            Correction::Reset => {
                *cx.clock = QueryClock::new(began, began - cx.clock.age(began) - stamp.error);
                // Its reading was not taken when the others' were.
                self.current = None;
                // Behind the sender, it is not led back by those who share its old time.
                if is_disconnected {
                    self.position.move_to(self.position.rank_of(report)?.0 + RING, schedule);
                    *self = Self::new(self.position, true);
                }
                Some(true)
            }
            Correction::Adjust(most) => {
                let adjusts = !current.has_time;
                if adjusts {
                    current.has_time = stamp.is_from_inner_ring;
                    if cx.clock.adjust(stamp.error, most) && stamp.is_from_inner_ring {
                        cx.clock.confirm(began);
                    }
                }
                let can_sleep = stamp.is_from_inner_ring
                    && stamp.is_of_this_epoch
                    && current.end_wait_for_time();
                Some(adjusts || can_sleep)
            }
        }
    }

    /// When the next ring out listens for a stop, counting a window that opened up to `grace` ago.
    pub(super) fn next_stop_window(
        &self,
        age: Micros,
        grace: Micros,
        schedule: &Schedule,
        radio: &RadioProfile,
    ) -> Micros {
        let offset = schedule.stop_window_of(self.position.place.ring, radio);
        age.max(schedule.start_of(schedule.first_epoch_from(age - grace - offset)) + offset)
    }
}
