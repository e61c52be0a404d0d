//! A plan in words, for EXPLAIN.

mod accuracy;
mod costs;
mod synopses;

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::baseline::Routing;

use crate::QueryPlan;
use crate::baseline::{Baseline, Load};
use crate::method::name_of;
use crate::packing::bits;
use crate::result::Term;
use crate::timing::shown;

impl QueryPlan {
    /// Each aspect of the plan, with its description. The first are the columns, in their order.
    pub fn explain(&self) -> Vec<[String; 2]> {
        let mut lines = self.errors_in_words();
        let aspects = ["choice"].into_iter().chain(std::iter::repeat("not chosen"));
        lines.extend(
            aspects.zip(&self.reasons).map(|(aspect, reason)| [aspect.into(), reason.clone()]),
        );
        let method = self.demand.settings.method;
        if method.is_baseline() {
            lines.push([
                "routing".into(),
                format!("{}: {}", name_of(method.routing), self.routing_in_words()),
            ]);
        }
        lines.extend(self.frames_in_words());
        let pilots = self.numbering.id_map().pilots.len();
        if pilots > 0 {
            let text = format!("they lie far apart, so {pilots} bytes of the plan renumber them");
            lines.push(["ids".into(), text]);
        }
        let (schedule, demand) = (&self.schedule, &self.demand);
        let epochs =
            schedule.epochs.map_or("until stopped".into(), |epochs| format!("{epochs} in all"));
        let shortest = shown(demand.shortest_period());
        let (depth, slots, slot) = (
            u32::from(demand.settings.shape.depth.0).min(demand.motes - 1),
            demand.rings() + 1,
            shown(schedule.slot),
        );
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
                    "for a depth of {depth}, at least {slots} slots of {slot}, each with a guard of {guard}"
                ),
            ),
            ("flood", format!("a plan of at most {plan_bytes} bytes, sent {lead} before epoch 0")),
        ];
        lines.extend(rest.map(|(aspect, text)| [aspect.into(), text]));
        lines.extend(self.costs_in_words().into_iter().map(|(aspect, text)| [aspect.into(), text]));
        lines
    }

    /// A line for each column, and then for each aggregate that is only a part of one.
    fn errors_in_words(&self) -> Vec<[String; 2]> {
        let (recipe, labels) = (&self.query.recipe, &self.query.labels);
        let of_aggregate = |index| format!("expected error: {}", self.expected_error(index));
        let of_column = |(column, is_exact): (&Term, bool)| match column {
            Term::Aggregate(index) => of_aggregate(*index),
            _ if is_exact => "expected error: none, exact".into(),
            _ if column.has_window() => {
                "worked out at the station, from the aggregates below over several epochs".into()
            }
            _ => "worked out at the station, from the aggregates below".into(),
        };
        let columns = self
            .names()
            .iter()
            .cloned()
            .zip(recipe.columns.iter().zip(self.exact_columns()).map(of_column));
        let parts =
            (0..labels.len()).filter(|&index| !recipe.columns.contains(&Term::Aggregate(index)));
        columns
            .chain(parts.map(|index| (labels[index].0.clone(), of_aggregate(index))))
            .map(<[String; 2]>::from)
            .collect()
    }

    fn frames_in_words(&self) -> Vec<[String; 2]> {
        let mut lines = Vec::new();
        for (number, page) in self.layout.pages.iter().enumerate() {
            let bytes = bits(page).div_ceil(8) as usize;
            let mut synopses: Vec<_> =
                page.iter().map(|choice| self.describe(choice, number)).collect();
            let (aspect, size) = match &self.layout.keyed {
                _ if self.demand.settings.method.is_baseline() => {
                    ("message".into(), Some(self.message_in_words()))
                }
                None => {
                    let size = format!(
                        "at most {} bytes, {REPORT_HEADER_BYTES} of them header",
                        REPORT_HEADER_BYTES + bytes
                    );
                    (format!("frame {}", number + 1), Some(size))
                }
                Some(_) if number == 0 => ("frame 1".into(), None),
                Some(keyed) => {
                    synopses.retain(|_| self.layout.rows_held().is_none());
                    let (aspect, text) = keyed.in_words(bytes);
                    (aspect.into(), Some(text))
                }
            };
            lines.extend(size.into_iter().chain(synopses).map(|text| [aspect.clone(), text]));
        }
        lines
    }

    fn routing_in_words(&self) -> String {
        let slots = self.demand.shared_slots();
        match self.demand.settings.method.routing {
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
