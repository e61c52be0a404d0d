//! The model of the `broadcast` engine: a slot for each ring. The papers' routings use its schedule
//! too.

mod energy;
mod timing;

use motesql_runtime::baseline::{BaselinePlan, Routing};
use motesql_runtime::{Micros, Packed, Page, Plan, Schedule};

use super::{ProtocolModel, ScheduleInputs};
use crate::types::{encoded, shown};

/// TinyDB's epoch.
const DEFAULT_PERIOD: Micros = Micros::from_millis(1024);

pub(super) struct BroadcastModel(pub ScheduleInputs);

impl ProtocolModel for BroadcastModel {
    fn inputs(&self) -> &ScheduleInputs {
        &self.0
    }

    fn shortest_period(&self) -> Micros {
        self.time_for_all_slots()
    }

    fn why_not_shorter(&self) -> String {
        let slots = self.rings() + 1;
        let takers = if self.shared_slots() > self.deepest_ring() { "rounds" } else { "rings" };
        let slot = shown(Micros(self.shortest_period().0 / i64::from(slots)));
        format!("each of {slots} {takers} needs a slot of {slot}")
    }

    fn default_period(&self) -> Micros {
        Self(ScheduleInputs { mean_burst: self.0.burst, ..self.0 })
            .shortest_period()
            .max(DEFAULT_PERIOD)
    }

    fn schedule(&self, period: Micros, epochs: Option<u32>) -> Schedule {
        self.divide(period, epochs)
    }

    fn busy_time(&self, schedule: &Schedule) -> Micros {
        schedule.slot * (self.rings() + 1)
    }

    fn duty_cycle(&self, schedule: &Schedule) -> f64 {
        energy::duty_cycle(&self.0, schedule)
    }

    fn joules_an_epoch(&self, schedule: &Schedule) -> f64 {
        energy::joules_an_epoch(&self.0, schedule)
    }

    fn joules_to_begin(&self, schedule: &Schedule) -> f64 {
        energy::joules_to_begin(&self.0, schedule)
    }

    fn routing_in_words(&self) -> String {
        let slots = self.shared_slots();
        match self.0.config.method.routing {
            Routing::Broadcast => "rings in which a mote fuses all that it overhears".into(),
            Routing::Tag => "a tree, with no retries".into(),
            Routing::Tag2 => "each sum split between two parents, with no retries".into(),
            Routing::TagAck => "a tree of the best links, with acknowledgements and retries".into(),
            Routing::List => "rings that carry every row".into(),
            Routing::Rings => "each ring fuses the next one out".into(),
            Routing::Rings2 => "each ring fuses the next one out, and ring 1 sends twice".into(),
            Routing::AdaptiveRings { .. } => {
                "as rings2, and a mote that is seldom passed on may change rings".into()
            }
            Routing::Flood => format!("every mote sends in each of {slots} rounds"),
            Routing::Leaderless(_) => {
                format!("rounds among neighbours until nothing changes, within {slots} slots")
            }
            Routing::ForwardNew => {
                format!("motes pass on what is new to them, within {slots} slots")
            }
        }
    }

    fn schedule_in_words(&self, schedule: &Schedule) -> Vec<(&'static str, String)> {
        let ScheduleInputs { config, motes, plan_bytes, .. } = self.0;
        let (depth, slots) = (u32::from(config.shape.depth.0).min(motes - 1), self.rings() + 1);
        let [slot, guard, lead] = [schedule.slot, schedule.guard, schedule.lead].map(shown);
        let slots = format!("at least {slots} slots of {slot}, each with a guard of {guard}");
        vec![
            ("schedule", format!("for a depth of {depth}, {slots}")),
            ("flood", format!("a plan of at most {plan_bytes} bytes, sent {lead} before epoch 0")),
        ]
    }

    fn encode(&self, plan: Plan<'_>, first_page: Page<'_>) -> Vec<u8> {
        let method = self.0.config.method;
        if !method.is_baseline() {
            return encoded(&[plan]);
        }
        encoded(&[BaselinePlan {
            plan: Plan { pages: Packed::new(&[]), ..plan },
            routing: method.routing,
            shared_slots: self.shared_slots() as u16,
            burst: self.0.longest_burst,
            page: first_page,
        }])
    }
}
