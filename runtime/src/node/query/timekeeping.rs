//! When a mote stays up for the time, and whose it takes. [`Clock`](super::Clock) has the idea.

use super::Query;
use crate::node::Place;
use crate::node::bearings::{Bearings, Vigil};
use crate::node::clock::Clock;
use crate::node::context::Context;
use crate::node::footing::RING;
use crate::node::round::{Duties, Round};
use crate::{Epoch, Micros, Report, Ring};

/// A settled mote watches in one of this many epochs. Where frames collide, slots are long, and it
/// watches half as often.
const EPOCHS_PER_WATCH: u8 = 4;

// Not inlined, the temporaries of these are off the stack while the mote samples or decodes.
impl Query {
    /// Makes the round for `epoch`, and gives the mote's place in it.
    #[inline(never)]
    pub(super) fn lay_out(&mut self, epoch: Epoch, context: &mut Context) -> Place {
        let duties = self.plan_duties(epoch, context);
        self.round = Some(Round::new(epoch, self.footing, duties, &self.plan, context));
        self.place()
    }

    /// Sets the clock by a report that `began` then, if its sender knows the time better. Gives
    /// `Some` if that moves any deadline.
    #[inline(never)]
    pub(super) fn take_time(&mut self, began: Micros, report: Report) -> Option<()> {
        let (own, schedule) = (self.footing.place.ring, &self.plan.schedule);
        let ring = own.nearest(report.ring).filter(|&ring| ring <= own && own != Ring::ROOT)?;
        let (is_astray, round) = (self.is_astray(), self.round.as_mut()?);
        let (is_inner, is_adrift) = (ring < own, round.is_adrift(schedule));
        let knows_better =
            if is_inner { is_adrift || !report.degraded } else { is_adrift && !report.degraded };
        // Near an epoch's end, the sender may be on the other side of it.
        let epoch = round.epoch.nearest(report.epoch)?;
        let error = schedule.time_of(report, epoch, ring) - self.clock.age(began);
        let (size, is_current) = (error.max(Micros::ZERO - error), epoch == round.epoch);
        let (is_early, is_near) = (error > round.leeway, size + size <= schedule.period);
        // A frame can be held up but never hurried, so one that comes early shows that the mote got
        // its time from one that was. A mote that is astray has little to lose by a late one either.
        let leaps =
            is_inner && if is_astray { is_early || is_near } else { is_early && is_current };
        // Under the papers' routings, stamps can wrap round.
        #[cfg(feature = "baselines")]
        let leaps = leaps && self.baseline.is_none();
        if !(leaps || knows_better && is_near) {
            return None;
        }
        if leaps && size > round.leeway.max(schedule.slot) {
            self.clock = Clock::new(began, began - self.clock.age(began) - error);
            // Its reading was not taken when the others' were.
            self.round = None;
            // Behind the sender, it is not led back by those who share its old time.
            if is_astray {
                self.footing.move_to(self.footing.distance_of(report)?.0 + RING, schedule);
                self.bearings = Bearings::new(self.footing, true);
            }
            return Some(());
        }
        let sets = !round.has_time;
        if sets {
            round.has_time = is_inner;
            if self.clock.adjust(error, if leaps { size } else { round.leeway }) && is_inner {
                self.clock.confirm(began);
            }
        }
        let ends_vigil = is_inner && is_current && round.end_short_vigil();
        (sets || ends_vigil).then_some(())
    }

    /// Takes a [lease](crate::Fragment::lease) of so many `epochs`, and with it the station's time.
    pub fn renew_lease(&mut self, origin: Micros, epochs: u8) {
        self.clock.set(origin);
        self.bearings.renew_lease(epochs);
    }

    fn plan_duties(&mut self, epoch: Epoch, context: &Context) -> Duties {
        if self.is_root() {
            let (leeway, has_peers) = (self.plan.schedule.guard, self.bearings.spend_lease());
            return Duties { copies: 1, has_peers, vigil: Vigil::None, rings: 0, leeway };
        }
        let (vigil, schedule) = (self.take_bearings(epoch, context), &self.plan.schedule);
        // Half the guard is for the mote's own drift, and half for that of its neighbours.
        let allowance = Micros(schedule.guard.0 >> 1);
        let end = schedule.start_of(epoch.next());
        let needs_time = self.clock.doubt(end + schedule.period) > allowance;
        Duties {
            copies: 1 + u8::from(
                schedule.allows_repeats && self.bearings.needs_repeat(self.footing),
            ),
            has_peers: true,
            vigil: if needs_time { vigil.max(Vigil::ForTime) } else { vigil },
            rings: self.bearings.rings_to_anchor(self.footing),
            leeway: allowance + allowance.max(self.clock.doubt(end)),
        }
    }

    fn take_bearings(&mut self, epoch: Epoch, context: &Context) -> Vigil {
        #[cfg(feature = "baselines")]
        if self.baseline.as_ref().is_some_and(|baseline| !baseline.route.is_native()) {
            return self.bearings.begin_epoch_in_place(self.footing);
        }
        let turn = epoch.short_id().wrapping_add(context.id.0 as u8);
        let interval = if context.radio.collides { 2 * EPOCHS_PER_WATCH } else { EPOCHS_PER_WATCH };
        self.bearings.begin_epoch(
            &mut self.footing,
            &self.plan.schedule,
            turn.is_multiple_of(interval),
        )
    }
}
