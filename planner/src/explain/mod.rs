//! A plan in words, for EXPLAIN.

mod accuracy;
mod synopses;

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::baseline::Routing;
use motesql_synopsis::Synopsis;

use crate::QueryPlan;
use crate::baseline::{Baseline, Load};

use crate::method::name_of;
use crate::timing::shown;

impl QueryPlan {
    /// Each aspect of the plan, with its description.
    pub fn explain(&self) -> Vec<[String; 2]> {
        let mut lines = Vec::new();
        for (name, column) in self.names.iter().zip(&self.layout.columns) {
            lines.push([name.clone(), format!("expected error: {}", self.expected_error(column))]);
        }
        let method = self.demand.settings.method;
        if method.is_baseline() {
            lines.push([
                "routing".into(),
                format!("{}: {}", name_of(method.routing), self.routing_in_words()),
            ]);
        }
        for (number, page) in self.layout.pages.iter().enumerate() {
            let bits: u32 = page.iter().map(|choice| choice.synopsis.max_bits()).sum();
            let bytes = REPORT_HEADER_BYTES + bits.div_ceil(8) as usize;
            let (aspect, size) = if method.is_baseline() {
                ("message".into(), self.message_in_words())
            } else {
                (
                    format!("frame {}", number + 1),
                    format!("at most {bytes} bytes, {REPORT_HEADER_BYTES} of them header"),
                )
            };
            let synopses = page.iter().map(|choice| self.describe(choice, number));
            lines.extend([size].into_iter().chain(synopses).map(|text| [aspect.clone(), text]));
        }
        let pilots = self.numbering.directory().pilots.len();
        if pilots > 0 {
            let text = format!("they lie far apart, so {pilots} bytes of the plan renumber them");
            lines.push(["ids".into(), text]);
        }
        let (schedule, demand) = (&self.schedule, &self.demand);
        let epochs =
            schedule.epochs.map_or("until stopped".into(), |epochs| format!("{epochs} in all"));
        let shortest = shown(demand.shortest_period());
        let (depth, slots, slot) =
            (demand.settings.shape.depth.0, demand.rings() + 1, shown(schedule.slot));
        let (plan_bytes, lead, guard) =
            (demand.plan_bytes, shown(schedule.lead), shown(schedule.guard));
        let rest = [
            (
                "epoch",
                format!(
                    "{}, {epochs}; the shortest that works is {shortest}",
                    shown(schedule.period)
                ),
            ),
            (
                "schedule",
                format!(
                    "ring {depth} is the outermost found; at least {slots} slots of {slot}, each with a guard of {guard}"
                ),
            ),
            ("flood", format!("a plan of at most {plan_bytes} bytes, sent {lead} before epoch 0")),
        ];
        lines.extend(rest.map(|(aspect, text)| [aspect.into(), text]));
        lines
    }

    fn routing_in_words(&self) -> String {
        let slots = self.demand.shared_slots();
        match self.demand.settings.method.routing {
            Routing::Overhearing => "rings in which a mote fuses all that it overhears".into(),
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

    fn message_in_words(&self) -> String {
        let settings = self.demand.settings;
        let baseline = Baseline {
            method: settings.method,
            motes: self.motes,
            frame_bytes: settings.frame_bytes,
        };
        let load = Load::of(baseline, &self.layout.pages[0]);
        let is_list = settings.method.routing == Routing::List;
        let (which, bytes) = if is_list {
            ("at the root at most", load.most_bytes)
        } else {
            ("when full, about", load.usual_bytes)
        };
        let frames = load.frames(bytes);
        format!(
            "{which} {bytes} bytes beside the headers, in {frames} frame{}",
            if frames == 1 { "" } else { "s" }
        )
    }
}
