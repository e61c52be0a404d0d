//! A synopsis in words.

use motesql_runtime::baseline::Routing;
use motesql_synopsis::papers::{Coding, Paper, Summing};
use motesql_synopsis::{AnySynopsis, End};

use crate::QueryPlan;
use crate::aggregate::Function;
use crate::need::{Choice, Need};
use crate::packing::Column;

impl QueryPlan {
    pub(super) fn describe(&self, choice: &Choice, page: usize) -> String {
        let need = if let Need::FirstPhase(of) = &choice.need { of } else { &choice.need };
        let page = page % (self.layout.pages.len() / self.layout.copies);
        let uses = |(_, column): &(&String, &Column)| {
            column.page == page && column.formula.needs().contains(&need)
        };
        let users: Vec<_> = self
            .query
            .labels
            .iter()
            .map(|(label, _)| label)
            .zip(&self.layout.columns)
            .filter(uses)
            .collect();
        let total = match need {
            Need::Count(_) => "count",
            Need::Few(_) => "count of NULLs",
            Need::Distinct(_) => "count of values",
            _ if users.iter().any(|(_, column)| column.formula.subtracts(need)) => {
                "sum of negatives"
            }
            _ => "sum",
        };
        let what = match (choice.synopsis, need) {
            _ if self.demand.settings.method.routing == Routing::List => {
                "a value in each row".into()
            }
            (AnySynopsis::Paper(paper), _) => of_paper(paper, total),
            (AnySynopsis::Pcsa(pcsa), _) => format!("PCSA {total} in {} bitmaps", pcsa.bitmaps),
            (AnySynopsis::IdBitmap(_), Need::Distinct(_)) => "count by one bit a value".into(),
            (AnySynopsis::IdBitmap(_), _) => "count by one bit an id".into(),
            (AnySynopsis::Extreme(_), _)
                if users
                    .iter()
                    .all(|(_, column)| column.aggregate.function == Function::Product) =>
            {
                "whether any value is zero".into()
            }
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
                format!("{which} {} values", sample.capacity)
            }
            (AnySynopsis::QuantizedSample(panel), _) => format!(
                "panel of {} motes, each rounded to one of {} points that span all readings",
                panel.usual_entries(self.motes.count),
                panel.most_points()
            ),
            (AnySynopsis::RowBlock(tray), _) => format!("the rows of {} motes", tray.seats),
            (AnySynopsis::PresenceSample(_), Need::Pulse(_)) => {
                return "1 bit: whether any mote has a row".into();
            }
            (AnySynopsis::PresenceSample(roll), _) => format!("roll call of {} motes", roll.calls),
        };
        let mut names: Vec<&str> = users.iter().map(|(name, _)| name.as_str()).collect();
        if matches!(need, Need::PresenceSample(_)) {
            names.push("the motes in the answer");
        }
        format!(
            "{:.1} bytes: {what}, for {}",
            f64::from(choice.usual_bits()) / 8.0,
            names.join(" and ")
        )
    }
}

fn of_paper(paper: Paper, total: &str) -> String {
    match paper {
        Paper::Fm(fm) => {
            let coding = if fm.coding == Coding::RunLength {
                "run-length coded"
            } else {
                "less their common ends"
            };
            format!("Flajolet-Martin {total} in {} bitmaps, {coding}", fm.bitmaps)
        }
        Paper::Radix(radix) => {
            format!(
                "Flajolet-Martin {total} in {} bitmaps for each of {} digits of base {}",
                radix.fm.bitmaps, radix.digits, radix.base
            )
        }
        Paper::Extrema(extrema) => format!("{total} by {} exponential minima", extrema.minima),
        Paper::Kmv(kmv) => format!("{total} by the {} least hashes", kmv.minima),
        Paper::Bins(bins) => format!("{total} by balls in {} bins", bins.bins),
        Paper::Popular(popular) => {
            format!("{} sets of the {} heaviest values", popular.sets, popular.capacity)
        }
        Paper::Signed(signed) => {
            let how = if matches!(signed.sum, Summing::Total(_)) { "exact" } else { "sketched" };
            format!("{} signed sums, {how}", signed.copies)
        }
        Paper::Total(_) => format!("plain {total}"),
        Paper::QDigest(digest) => {
            format!("q-digest of at most {} buckets", 3 * u32::from(digest.compression))
        }
    }
}
