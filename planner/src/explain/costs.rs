//! What a plan costs, in words.

use motesql_runtime::limits::PLAN_BYTES;

use crate::layout::{GroupContents, GroupLayout};
use crate::types::seconds;
use crate::{QueryPlan, percent, roughly};

impl QueryPlan {
    pub(super) fn costs_in_words(&self) -> Vec<(&'static str, String)> {
        let mut lines = Vec::new();
        let sensors = self.query.inputs.iter().flat_map(|input| &input.sensor);
        let sensors: Vec<_> = sensors
            .map(|(name, cost)| format!("{name} ({} uJ)", f64::from(*cost) / 1000.0))
            .collect();
        if !sensors.is_empty() {
            lines.push((
                "sensors",
                format!("{}; each is read only when it is needed", sensors.join(", ")),
            ));
        }
        let tests = self.query.predicates.iter().map(|test| {
            format!("{} (true of {:.0}% of the range)", test.text, 100.0 * test.chance)
        });
        if !self.query.predicates.is_empty() {
            lines.push(("where", Vec::from_iter(tests).join(", then ")));
        }
        lines.extend(self.station_work().map(|text| ("station", text)));
        if self.inputs.config.method.is_baseline() {
            return lines;
        }
        let (footprint, power, frames) =
            (self.footprint(), self.inputs.config.power, self.layout.frames());
        let (state, all_state) =
            (size_of::<u32>() * footprint.words, size_of::<u32>() * self.inputs.config.state_words);
        let varies = self.is_grouped() && frames > 1;
        let others = if power.committed_watts > 0.0 { ", beside the running queries" } else { "" };
        let asleep = power.sleeping_watts * seconds(self.schedule.period);
        let joules = self.inputs.model().joules_an_epoch(&self.schedule) + asleep;
        lines.extend([
            ("memory", format!("{} of a mote's {PLAN_BYTES} bytes for plans, and {state} of its {all_state} for state", footprint.plan_bytes)),
            ("frames", format!("{}{frames} a mote an epoch", if varies { "from 1 at the edge to at most " } else { "" })),
            ("duty cycle", format!("about {} on the busiest mote", percent(self.inputs.model().duty_cycle(&self.schedule)))),
            ("energy", format!("about {:.2} mJ an epoch on the busiest mote", 1000.0 * joules)),
            ("battery", format!("about {} on {:.0} J{others}", roughly(self.inputs.model().battery_seconds(&self.schedule)), self.battery_joules())),
        ]);
        lines.extend(self.flash_wear.map(|wear| ("flash", wear.in_words())));
        lines
    }

    /// Has its costs follow the mean ETX that a survey has since measured.
    pub fn set_etx(&mut self, etx: Option<f64>) {
        self.inputs.config.power.etx = etx;
    }

    /// What a battery was taken to hold.
    pub fn battery_joules(&self) -> f64 {
        self.inputs.config.power.battery_joules.max(0.0)
    }
}

impl GroupLayout {
    /// The aspect, and its description if each key has synopses of so many `bytes`.
    pub(super) fn in_words(&self, bytes: usize) -> (&'static str, String) {
        let (capacity, per_frame) = (u32::from(self.capacity), u32::from(self.per_frame));
        let held = |count: u32| {
            if self.holds_all() {
                "all".into()
            } else {
                format!("only {count}, and warns if there are more")
            }
        };
        match &self.contents {
            GroupContents::Groups(_) => (
                "groups",
                format!(
                    "up to {} of {bytes} bytes each, {per_frame} in a frame; a mote holds {}",
                    self.possible,
                    held(capacity)
                ),
            ),
            GroupContents::Rows(format) if format.order.is_some() => (
                "rows",
                format!(
                    "a top-k synopsis: each mote keeps and sends the first {capacity} that it knows, {per_frame} in a frame"
                ),
            ),
            GroupContents::Rows(format) => {
                let (cells, bits) = (u32::from(format.cells), format.row_bits());
                (
                    "rows",
                    format!(
                        "{bits} bits each, {} in a frame; a mote holds {}",
                        cells * per_frame,
                        held(cells * capacity)
                    ),
                )
            }
        }
    }
}
