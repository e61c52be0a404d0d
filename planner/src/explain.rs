//! A plan in words, for EXPLAIN.

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_synopsis::{AnySynopsis, End, Synopsis, Z_95};

use crate::formula::{Formula, SignedSum};
use crate::need::{Choice, Need};
use crate::packing::Column;
use crate::timing::shown;
use crate::{Decimal, QueryPlan};

impl QueryPlan {
    /// Each aspect of the plan, with its description.
    pub fn explain(&self) -> Vec<[String; 2]> {
        let mut lines = Vec::new();
        for (name, column) in self.names.iter().zip(&self.layout.columns) {
            lines.push([name.clone(), format!("expected error: {}", self.expected_error(column))]);
        }
        for (number, page) in self.layout.pages.iter().enumerate() {
            let frame = format!("frame {}", number + 1);
            let bits: u32 = page.iter().map(|choice| choice.synopsis.max_bits()).sum();
            let bytes = REPORT_HEADER_BYTES + bits.div_ceil(8) as usize;
            lines.push([
                frame.clone(),
                format!("at most {bytes} bytes, {REPORT_HEADER_BYTES} of them header"),
            ]);
            lines.extend(page.iter().map(|choice| [frame.clone(), self.describe(choice, number)]));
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

    pub(crate) fn is_exact(&self, column: &Column) -> bool {
        column.formula.needs().into_iter().map(|need| self.choice(column, need)).all(|choice| {
            match choice.synopsis {
                AnySynopsis::Pcsa(_) => false,
                AnySynopsis::Roster(_) | AnySynopsis::Extreme(_) => true,
                AnySynopsis::Sample(sample) => {
                    u32::from(sample.capacity) >= self.motes.count && choice.coarse_from.is_none()
                }
            }
        })
    }

    fn choice(&self, column: &Column, need: &Need) -> &Choice {
        let choice = self.layout.pages[column.page].iter().find(|choice| choice.need == *need);
        choice.expect("a column's needs share its page")
    }

    fn expected_error(&self, column: &Column) -> String {
        if self.is_exact(column) {
            return "none, exact".into();
        }
        let error = |need: &Need| match self.choice(column, need).synopsis {
            AnySynopsis::Pcsa(pcsa) => pcsa.standard_error(),
            AnySynopsis::Sample(sample) => sample.rank_error(self.motes.count),
            AnySynopsis::Roster(_) | AnySynopsis::Extreme(_) => 0.0,
        };
        let of_sum = |parts: &SignedSum| parts.needs().map(error).fold(0.0, f64::max);
        let (error, of) = match &column.formula {
            Formula::Direct(need @ Need::Sample(_)) if error(need) == 0.0 => {
                return "only rounding".into();
            }
            Formula::Direct(need @ Need::Sample(_)) => (error(need), "the motes, in rank".into()),
            Formula::Direct(need) => (error(need), "the count".into()),
            Formula::Sum { parts, .. } => (of_sum(parts), "the sum of the magnitudes".into()),
            Formula::Mean { origin, parts, count } => {
                let origin = Decimal::new(*origin, column.aggregate.value.domain.decimals);
                (of_sum(parts).hypot(error(count)), format!("the mean distance from {origin}"))
            }
        };
        format!("{:.1}% of {of} (RMS); 95% within {:.0}%", 100.0 * error, 100.0 * Z_95 * error)
    }

    fn describe(&self, choice: &Choice, page: usize) -> String {
        let uses =
            |column: &Column| column.page == page && column.formula.needs().contains(&&choice.need);
        let users: Vec<_> = self
            .names
            .iter()
            .zip(&self.layout.columns)
            .filter(|(_, column)| uses(column))
            .collect();
        let is_below = |column: &Column| match &column.formula {
            Formula::Sum { parts, .. } | Formula::Mean { parts, .. } => {
                parts.below.as_ref() == Some(&choice.need)
            }
            Formula::Direct(_) => false,
        };
        let what = match (&choice.synopsis, &choice.need) {
            (AnySynopsis::Pcsa(pcsa), need) => {
                let negative = users.iter().any(|(_, column)| is_below(column));
                let of = if matches!(need, Need::Count(_)) {
                    "count"
                } else if negative {
                    "sum of negatives"
                } else {
                    "sum"
                };
                format!("PCSA {of} in {} bitmaps", pcsa.bitmaps)
            }
            (AnySynopsis::Roster(_), _) => "count by one bit an id".into(),
            (AnySynopsis::Extreme(extreme), _) if extreme.values.last_offset() == 0 => {
                "whether there is any value".into()
            }
            (AnySynopsis::Extreme(extreme), _) => {
                if extreme.end == End::Min { "minimum" } else { "maximum" }.into()
            }
            (AnySynopsis::Sample(_), Need::Count(_)) => "count by a list of ids".into(),
            (AnySynopsis::Sample(sample), _) => {
                let which = if u32::from(sample.capacity) < self.motes.count {
                    "uniform sample of"
                } else {
                    "all"
                };
                let rounded = if choice.coarse_from.is_some() { " at 4 digits" } else { "" };
                format!("{which} {} values{rounded}", sample.capacity)
            }
        };
        let names: Vec<&str> = users.iter().map(|(name, _)| name.as_str()).collect();
        let bytes = f64::from(choice.synopsis.max_bits()) / 8.0;
        format!("{bytes:.1} bytes: {what}, for {}", names.join(" and "))
    }
}
