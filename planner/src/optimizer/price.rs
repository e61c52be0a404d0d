//! What a layout costs the busiest mote, as far as that decides between layouts.

use motesql_query::ast::Pace;
use motesql_runtime::{Micros, Schedule};

use super::Optimizer;
use crate::layout::{Layout, OwnedIdMap};
use crate::protocol::ProtocolModel;
use crate::roughly;
use crate::types::{seconds, shown};

/// Layouts are compared at this epoch if the query names none.
const USUAL_PERIOD: Micros = Micros::from_millis(30_000);

impl Optimizer<'_> {
    /// The seconds in an epoch for which the busiest mote's radio is on.
    pub(super) fn radio_time(&self, layout: &Layout) -> f64 {
        self.compared(layout).map_or(f64::INFINITY, |(model, schedule)| {
            model.duty_cycle(&schedule) * seconds(schedule.period)
        })
    }

    /// Whether the longer slots of `layout` leave an epoch enough rings for detours: half as many
    /// again as the network is deep, or all that a `cheaper` one has.
    pub(super) fn leaves_rings(&self, layout: &Layout, cheaper: &Layout) -> bool {
        let rings = |layout| {
            let (model, schedule) = self.compared(layout)?;
            Some(model.rounds(&schedule)?.last_ring.0)
        };
        let depth = self.config.shape.depth.0;
        self.named_period().is_none()
            || rings(layout) >= rings(cheaper).min(Some(depth.saturating_add(depth / 2 + 2)))
    }

    /// A layout, the `reason` why it won or lost, and how long the batteries would last with it.
    pub(super) fn verdict(&self, layout: &Layout, reason: &str) -> String {
        let plan_bytes = self.plan_bytes(&self.query, layout, &OwnedIdMap::default());
        let life = self.schedule_inputs(layout, plan_bytes).ok().and_then(|inputs| {
            let model = inputs.model();
            let schedule = model.schedule_for(self.select, self.period).ok()?;
            let life = roughly(model.battery_seconds(&schedule));
            Some(match self.named_period() {
                Some(_) => format!(" (battery: {life})"),
                None => format!(" (battery: {life}, with epochs of {})", shown(schedule.period)),
            })
        });
        let life = life.filter(|_| !self.config.method.is_baseline()).unwrap_or_default();
        format!("{}: {reason}{life}", layout.in_words())
    }

    /// The model and the schedule by which layouts are compared. They depend neither on the batteries
    /// nor on a survey of the links, so EXPLAIN, a run and a resumed run all choose alike.
    fn compared(&self, layout: &Layout) -> Option<(Box<dyn ProtocolModel>, Schedule)> {
        let mut inputs = self.schedule_inputs(layout, 0).ok()?;
        inputs.config.power.etx = None;
        let model = inputs.model();
        let period = self.named_period().unwrap_or(USUAL_PERIOD);
        let schedule =
            model.schedule(period.min(model.longest_period()).max(model.shortest_period()), None);
        Some((model, schedule))
    }

    fn named_period(&self) -> Option<Micros> {
        match self.select.pace.as_ref()?.value {
            Pace::Period(time) => Some(Micros(time.as_micros().try_into().unwrap_or(i64::MAX))),
            Pace::Lifetime(_) => None,
        }
    }
}
