//! A plan in words, for EXPLAIN.

mod accuracy;
mod costs;
mod station;
mod synopses;

use motesql_runtime::baseline::Routing;
use motesql_runtime::{Data, REPORT_HEADER_BYTES};

use crate::catalog::name_of;
use crate::layout::{Baseline, MessageSize, bits};
use crate::logical::OutputExpr;
use crate::types::shown;
use crate::{Engine, QueryPlan};

impl QueryPlan {
    /// Each aspect of the plan, with its description. The first are the columns, in their order.
    pub fn explain(&self) -> Vec<[String; 2]> {
        let mut lines = self.errors_in_words();
        let aspects = ["choice"].into_iter().chain(std::iter::repeat("not chosen"));
        lines.extend(
            aspects.zip(&self.reasons).map(|(aspect, reason)| [aspect.into(), reason.clone()]),
        );
        let (method, model) = (self.inputs.config.method, self.inputs.model());
        let routing = match self.engine() {
            Engine::Reliable => "reliable".into(),
            Engine::Broadcast => name_of(method.routing),
        };
        lines.push(["routing".into(), format!("{routing}: {}", model.routing_in_words())]);
        lines.extend(self.frames_in_words());
        let pilots = self.id_map.borrowed().pilots.len();
        if pilots > 0 {
            let text = format!("they lie far apart, so {pilots} bytes of the plan renumber them");
            lines.push(["ids".into(), text]);
        }
        let schedule = &self.schedule;
        let epochs =
            schedule.epochs.map_or("until stopped".into(), |epochs| format!("{epochs} in all"));
        let [period, shortest] = [schedule.period, model.shortest_period()].map(shown);
        let epoch = ("epoch", format!("{period}, {epochs}; the shortest that works is {shortest}"));
        let rest = [vec![epoch], model.schedule_in_words(schedule), self.costs_in_words()].concat();
        lines.extend(rest.into_iter().map(|(aspect, text)| [aspect.into(), text]));
        lines
    }

    /// A line for each column, and then for each aggregate that is only a part of one.
    fn errors_in_words(&self) -> Vec<[String; 2]> {
        let (projection, labels) = (&self.query.projection, &self.query.labels);
        let of_aggregate = |index| format!("expected error: {}", self.expected_error(index));
        let of_column = |(column, is_exact): (&OutputExpr, bool)| match column {
            OutputExpr::Aggregate(index) => of_aggregate(*index),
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
            .zip(projection.columns.iter().zip(self.exact_columns()).map(of_column));
        let parts = (0..labels.len())
            .filter(|&index| !projection.columns.contains(&OutputExpr::Aggregate(index)));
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
            let (aspect, size) = match &self.layout.grouped {
                _ if self.inputs.config.method.is_baseline() => {
                    ("message".into(), Some(self.message_in_words()))
                }
                None => {
                    let extra = self
                        .rounds()
                        .map_or(0, |_| Data::extra_bytes(self.inputs.config.frame_bytes));
                    let header = REPORT_HEADER_BYTES + usize::from(extra);
                    let size = format!("at most {} bytes, {header} of them header", header + bytes);
                    (format!("frame {}", number + 1), Some(size))
                }
                Some(_) if number == 0 => ("frame 1".into(), None),
                Some(grouped) => {
                    synopses.retain(|_| self.layout.rows_held().is_none());
                    let (aspect, text) = grouped.in_words(bytes);
                    (aspect.into(), Some(text))
                }
            };
            lines.extend(size.into_iter().chain(synopses).map(|text| [aspect.clone(), text]));
        }
        lines
    }

    fn message_in_words(&self) -> String {
        let config = self.inputs.config;
        let baseline =
            Baseline { method: config.method, motes: self.motes, frame_bytes: config.frame_bytes };
        let load = MessageSize::of(baseline, &self.layout.pages[0]);
        let is_list = config.method.routing == Routing::List;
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
