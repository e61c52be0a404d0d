//! What a layout costs the busiest mote, as far as that decides between layouts.

use motesql_query::ast::Pace;
use motesql_runtime::limits::{PLAN_BYTES, QUERIES, STATE_WORDS};
use motesql_runtime::{Micros, Schedule};

use super::Optimizer;
use crate::layout::{Layout, LayoutContext, OwnedIdMap};
use crate::protocol::ProtocolModel;
use crate::types::{seconds, shown};
use crate::{Footprint, roughly};

/// Layouts are compared at this epoch if the query names none.
const USUAL_PERIOD: Micros = Micros::from_millis(30_000);

/// Over poor links each frame takes many tries, and more frames than this crowd each other out.
const FRAMES_ON_POOR_LINKS: usize = 2;

/// What is left for the plan of each query that may yet start.
const BYTES_PER_LATER_PLAN: usize = 96;

impl Optimizer<'_> {
    /// The share of an epoch for which the busiest mote's radio is on.
    pub(super) fn duty_cycle(&self, layout: &Layout) -> f64 {
        let period = seconds(self.named_period().unwrap_or(USUAL_PERIOD));
        self.compared(layout).map_or(f64::INFINITY, |(model, schedule)| {
            model.duty_cycle(&schedule) * seconds(schedule.period) / period
        })
    }

    /// Whether the epoch and the links can carry all frames of `layout` without losing motes.
    pub(super) fn can_carry(&self, layout: &Layout) -> bool {
        if self.config.has_poor_links && layout.frames() > FRAMES_ON_POOR_LINKS {
            return false;
        }
        self.schedule_inputs(layout, 0).is_ok_and(|inputs| {
            let model = inputs.model();
            let period = self.named_period().unwrap_or(model.default_period());
            model.carries_all_frames(period.min(model.longest_period()))
        })
    }

    /// The context for a layout that is better than the `usual` one, and that nobody has asked for. It
    /// leaves later queries the memory that any mote has.
    pub(super) fn spare_context(&self, usual: &Layout) -> LayoutContext<'_> {
        let context = self.context();
        let spare = context.words.saturating_sub(STATE_WORDS).max(STATE_WORDS / QUERIES);
        LayoutContext { words: spare.max(usual.words()).min(context.words), ..context }
    }

    /// The bytes that the plan for such a layout may take.
    pub(super) fn spare_plan_bytes(&self) -> usize {
        let Footprint { queries, plan_bytes, .. } = self.config.taken;
        PLAN_BYTES.saturating_sub(plan_bytes + BYTES_PER_LATER_PLAN * (QUERIES - queries - 1))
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
