//! When a mote stays up for the time, and whose it takes. [`Clock`](super::Clock) has the idea.

use super::Query;
use crate::node::Place;
use crate::node::bearings::Vigil;
use crate::node::context::Context;
use crate::node::round::Round;
use crate::{Epoch, Micros, Report, Ring};

// Not inlined, the temporaries of these are off the stack while the mote samples or decodes.
impl Query {
    /// Makes the round for `epoch`, and gives the mote's place in it.
    #[inline(never)]
    pub(super) fn lay_out(&mut self, epoch: Epoch, context: &mut Context) -> Place {
        let (vigil, leeway) = self.plan_listening(epoch);
        self.round = Some(Round::new(epoch, self.footing, vigil, leeway, &self.plan, context));
        self.place()
    }

    /// Sets the clock by a report that `began` then, if its sender knows the time better. Gives
    /// `Some` if that moves any deadline.
    #[inline(never)]
    pub(super) fn take_time(&mut self, began: Micros, report: Report) -> Option<()> {
        let (own, schedule) = (self.footing.place.ring, &self.plan.schedule);
        let ring = own.nearest(report.ring).filter(|&ring| ring <= own && own != Ring::ROOT)?;
        let round = self.round.as_mut()?;
        let (is_inner, is_adrift) = (ring < own, round.is_adrift(schedule));
        let knows_better =
            if is_inner { is_adrift || !report.adrift } else { is_adrift && !report.adrift };
        // Near an epoch's end, the sender may be on the other side of it.
        let epoch = round.epoch.nearest(report.epoch)?;
        if !knows_better || epoch.0.abs_diff(round.epoch.0) > 1 {
            return None;
        }
        let sets = !round.has_time;
        if sets {
            let error = schedule.time_of(report, epoch, ring) - self.clock.age(began);
            round.has_time = is_inner;
            if self.clock.adjust(error, round.leeway) && is_inner {
                self.clock.confirm(began);
            }
        }
        let ends_vigil = ring.outer() == own && epoch == round.epoch && round.end_short_vigil();
        (sets || ends_vigil).then_some(())
    }

    /// The vigil for `epoch`, and how much to widen its windows by.
    fn plan_listening(&mut self, epoch: Epoch) -> (Vigil, Micros) {
        let schedule = &self.plan.schedule;
        if self.is_root() {
            return (Vigil::None, schedule.guard);
        }
        // Half the guard is for the mote's own drift, and half for that of its neighbours.
        let allowance = Micros(schedule.guard.0 / 2);
        let end = schedule.start_of(epoch.next());
        let needs_time = self.clock.doubt(end + schedule.period) > allowance;
        let vigil = self.bearings.begin_epoch(&mut self.footing.place.ring);
        let vigil = if needs_time { vigil.max(Vigil::NextRing) } else { vigil };
        (vigil, allowance + allowance.max(self.clock.doubt(end)))
    }
}
