//! The model of the `reliable` engine: rounds with a slot for each ring, in which motes meet in cells.

mod energy;
mod slots;
mod timing;

use motesql_runtime::{Extra, Micros, Packed, Page, Plan, Rounds, Schedule};

use super::{ProtocolModel, ScheduleInputs};
use crate::types::{encoded, seconds, shown};

/// Motes keep in touch every few minutes, which only pays in epochs up to this long.
const LONGEST_PERIOD: Micros = Micros::from_millis(24 * 3600 * 1000);

pub(super) struct ReliableModel(pub ScheduleInputs);

impl ProtocolModel for ReliableModel {
    fn inputs(&self) -> &ScheduleInputs {
        &self.0
    }

    fn shortest_period(&self) -> Micros {
        self.least_period()
    }

    fn longest_period(&self) -> Micros {
        LONGEST_PERIOD
    }

    fn why_not_shorter(&self) -> String {
        let (slots, slot) = (self.fewest_rings() + 1, shown(self.least_slot()));
        format!(
            "each of {slots} rings needs a slot of {slot}, and repairs need a pause; --routing broadcast takes shorter epochs"
        )
    }

    fn default_period(&self) -> Micros {
        self.ample_period()
    }

    fn schedule(&self, period: Micros, epochs: Option<u32>) -> Schedule {
        self.divide(period, epochs)
    }

    fn rounds(&self, schedule: &Schedule) -> Option<Rounds> {
        Some(self.rounds_of(schedule.period))
    }

    fn carries_all_frames(&self, period: Micros) -> bool {
        period >= self.shortest_period() && self.has_ample_slots(period)
    }

    fn busy_time(&self, schedule: &Schedule) -> Micros {
        self.rounds_of(schedule.period).answer_time(schedule)
    }

    fn duty_cycle(&self, schedule: &Schedule) -> f64 {
        self.seconds_on(schedule) / seconds(schedule.period)
    }

    fn joules_an_epoch(&self, schedule: &Schedule) -> f64 {
        self.seconds_on(schedule) * self.0.config.power.listening_watts + self.0.sensing_joules
    }

    fn joules_to_begin(&self, schedule: &Schedule) -> f64 {
        self.seconds_to_begin(schedule) * self.0.config.power.listening_watts
    }

    fn routing_in_words(&self) -> String {
        "rings in which a mote sends until a neighbour nearer the root acknowledges".into()
    }

    fn schedule_in_words(&self, schedule: &Schedule) -> Vec<(&'static str, String)> {
        let ScheduleInputs { config, motes, plan_bytes, .. } = self.0;
        let (depth, rounds) =
            (u32::from(config.shape.depth.0).min(motes - 1), self.rounds_of(schedule.period));
        let [slot, answer, lead] =
            [schedule.slot, rounds.answer_time(schedule), schedule.lead].map(shown);
        let slots = u32::from(rounds.last_ring.0) + 1;
        let taper = match rounds.taper.step * rounds.taper.rings.into() {
            Micros::ZERO => String::new(),
            more => format!(" to {}", shown(schedule.slot + more)),
        };
        let mut lines = vec![(
            "schedule",
            format!(
                "for a depth of {depth}, {slots} slots of {slot}{taper}; a row comes {answer} after its readings"
            ),
        )];
        if let Some(etx) = config.power.etx {
            lines.push((
                "links",
                format!("as routes formed, a frame to a parent took {etx:.1} tries on average"),
            ));
        }
        if rounds.per_epoch > 1 {
            let interval = shown(Micros::from_millis(rounds.interval(schedule).as_millis()));
            lines.push(("upkeep", format!("motes check their routes and clocks every {interval}")));
        }
        lines.push((
            "flood",
            format!("a plan of at most {plan_bytes} bytes, sent {lead} before epoch 0"),
        ));
        lines
    }

    fn encode(&self, plan: Plan<'_>, _: Page<'_>) -> Vec<u8> {
        let rounds = encoded(&[Extra::Rounds(self.rounds_of(plan.schedule.period))]);
        let extras = [plan.extras.bytes(), &rounds].concat();
        encoded(&[Plan { extras: Packed::new(&extras), ..plan }])
    }
}
