//! The planner's side of each protocol engine: its schedule, its energy, and its lines of EXPLAIN.
//!
//! An engine in the node has a [`ProtocolModel`] here. To add one, implement that in a folder of its
//! own, and let [`ScheduleInputs::model`] pick it.

mod broadcast;
mod period;
mod reliable;

use motesql_runtime::{Micros, Page, Plan, Rounds, Schedule};

use self::broadcast::BroadcastModel;
use self::reliable::ReliableModel;
use crate::{Engine, PlannerConfig};

/// What a query asks of the air.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScheduleInputs {
    pub config: PlannerConfig,
    pub engine: Engine,
    pub motes: u32,
    /// The air time of one mote's reports.
    pub burst: Micros,
    /// The same for the longest that they get, which a baseline's can be by far.
    pub longest_burst: Micros,
    /// The same on average, which is all that an epoch that is asked for must allow for.
    pub mean_burst: Micros,
    /// How many they are at most.
    pub frames: u32,
    /// Whether they are rows or groups, of which a mote carries only those of its descendants.
    pub is_divided: bool,
    /// Whether one mote's own reading all but fills them, as it does the sketch of a sum.
    pub fills_at_once: bool,
    pub plan_bytes: usize,
    /// What one reading of each of its sensors takes.
    pub sensing_joules: f64,
}

impl ScheduleInputs {
    /// The model of the engine that the query's routing runs on.
    pub fn model(self) -> Box<dyn ProtocolModel> {
        match self.engine {
            Engine::Reliable => Box::new(ReliableModel(self)),
            Engine::Broadcast => Box::new(BroadcastModel(self)),
        }
    }
}

/// What one query costs under one engine.
pub(crate) trait ProtocolModel {
    fn inputs(&self) -> &ScheduleInputs;

    /// The shortest epoch that works, in whole milliseconds.
    fn shortest_period(&self) -> Micros;

    /// The longest.
    fn longest_period(&self) -> Micros {
        Schedule::LONGEST_PERIOD
    }

    /// What makes an epoch take that long, for the refusal of a shorter one.
    fn why_not_shorter(&self) -> String;

    /// The epoch of a query that names none.
    fn default_period(&self) -> Micros;

    /// The schedule for a `period` that is no shorter than the shortest.
    fn schedule(&self, period: Micros, epochs: Option<u32>) -> Schedule;

    /// The rounds that go with `schedule`, if the engine has any.
    fn rounds(&self, _schedule: &Schedule) -> Option<Rounds> {
        None
    }

    /// Whether epochs of `period` carry all of a mote's frames as surely as they would one.
    fn carries_all_frames(&self, _period: Micros) -> bool {
        true
    }

    /// The time in each epoch in which synopses are on the air.
    fn busy_time(&self, schedule: &Schedule) -> Micros;

    /// The share of the time for which the radio of the mote that works hardest is on.
    fn duty_cycle(&self, schedule: &Schedule) -> f64;

    /// What the mote that works hardest draws in an epoch, if every sensor is read.
    fn joules_an_epoch(&self, schedule: &Schedule) -> f64;

    /// What the flood and the first epochs draw on top.
    fn joules_to_begin(&self, schedule: &Schedule) -> f64;

    /// How synopses travel, for EXPLAIN.
    fn routing_in_words(&self) -> String;

    /// The aspects of the schedule, each with its description.
    fn schedule_in_words(&self, schedule: &Schedule) -> Vec<(&'static str, String)>;

    /// The bytes that make a mote run `plan` on this engine. `first_page` is the first of its pages.
    fn encode(&self, plan: Plan<'_>, first_page: Page<'_>) -> Vec<u8>;
}
