//! What a query draws from the battery of the mote that works hardest.
//!
//! The radio's time follows from the schedule, and its factors were fitted to simulations. The root
//! is taken to have the station's power. A mote that loses touch listens for far longer, which no
//! schedule can foresee.

use motesql_runtime::Schedule;

use crate::protocol::ScheduleInputs;
use crate::types::seconds;

/// In each epoch a mote listens for so many slots before its turn, and on average after it: where
/// frames pass through each other, and where they collide.
const SLOTS_LISTENED: [f64; 2] = [2.2, 2.4];

/// A mote that has just joined listens for so many more slots, over its first epochs together.
const SLOTS_SETTLING: f64 = 40.0;

/// The energy of one epoch of `schedule`, if every sensor is read.
pub fn joules_an_epoch(inputs: &ScheduleInputs, schedule: &Schedule) -> f64 {
    let power = inputs.config.power;
    seconds_listening(inputs, schedule) * power.listening_watts
        + seconds(inputs.longest_burst) * power.sending_watts
        + inputs.sensing_joules
}

/// The share of an epoch for which the radio is on.
pub fn duty_cycle(inputs: &ScheduleInputs, schedule: &Schedule) -> f64 {
    let on = seconds_listening(inputs, schedule) + seconds(inputs.longest_burst);
    (on / seconds(schedule.period)).min(1.0)
}

fn seconds_listening(inputs: &ScheduleInputs, schedule: &Schedule) -> f64 {
    let radio = inputs.config.radio;
    let reports = seconds(schedule.slot) * SLOTS_LISTENED[usize::from(radio.collides)];
    let rest = schedule.guard * 4 + radio.brief_window() + radio.reply_window();
    // It stays up for the time whenever its drift could use up half the guard.
    let (drift, allowance) =
        (seconds(Schedule::drift_in(schedule.period)), seconds(schedule.guard) / 2.0);
    let for_time =
        drift / (allowance - drift).max(drift) * seconds(schedule.slot + schedule.guard * 2);
    (reports + seconds(rest) + for_time).min(seconds(schedule.period))
}

/// The energy of the flood, and of finding a place in the rings.
pub fn joules_to_begin(inputs: &ScheduleInputs, schedule: &Schedule) -> f64 {
    // The flood has passed the last ring in half its time.
    (seconds(schedule.lead) / 2.0 + SLOTS_SETTLING * seconds(schedule.slot))
        * inputs.config.power.listening_watts
}
