//! What an experiment hands back, and its forms as CSV and as Markdown.

use super::lab::Lab;
use super::measure::tidy;
use super::panel::Panel;
use super::results::{Claim, Key, Results};
use crate::error::Error;

pub(super) struct Experiment {
    /// Its paper's name, and a dash and more if the paper has several experiments.
    pub name: &'static str,
    pub title: &'static str,
    pub run: fn(&Lab) -> Result<Report, Error>,
}

pub(super) struct Report {
    /// The network, the query and the extent, in a line or two.
    pub method: String,
    pub panels: Vec<Panel>,
    /// Why ours differ from the published figures. The words must hold whatever the numbers are.
    pub remarks: Vec<String>,
    pub results: Vec<Results>,
}

impl Report {
    /// A row for each measure of each case.
    pub fn csv(&self) -> Result<Vec<u8>, csv::Error> {
        let mut out = csv::Writer::from_writer(Vec::new());
        out.write_record([
            "variant",
            "method",
            "setting",
            "x",
            "measure",
            "value",
            "standard_error",
        ])?;
        let number =
            |value: Option<f64>| value.map(|some| tidy(some).to_string()).unwrap_or_default();
        for results in &self.results {
            for (key, pooled) in results.cells() {
                out.write_record([
                    results.variant,
                    key.line.name,
                    results.axis.map_or("", |axis| axis.name),
                    &number(results.axis.map(|_| key.x)),
                    key.measure.name,
                    &number(Some(pooled.value)),
                    &number(pooled.standard_error),
                ])?;
            }
        }
        out.into_inner().map_err(|error| error.into_error().into())
    }

    /// The experiment's section of the summary, for a run with `options`.
    pub fn markdown(&self, experiment: &Experiment, options: &str) -> String {
        let Experiment { name, title, .. } = experiment;
        let rows: String = self.results.iter().flat_map(table_rows).collect();
        let remarks: String = self.remarks.iter().map(|remark| format!("- {remark}\n")).collect();
        format!(
            "## {title}\n\n\
             `motesql reproduce {name} {options}`: {}\n\n\
             ![{title}]({name}.svg)\n\n\
             | figure | method | published | ours | default engine |\n\
             |---|---|---|---|---|\n\
             {rows}\n{remarks}",
            self.method
        )
    }
}

fn table_rows(results: &Results) -> impl Iterator<Item = String> {
    results.claims.iter().map(|&Claim { key: Key { line, measure, x }, figure, default }| {
        format!(
            "| {}{} | {} | {} | {} | {} |\n",
            measure.title,
            results.describe(x),
            line.name,
            figure.show(measure),
            results.at(line, measure, x),
            default.map_or("–".into(), |pooled| pooled.to_string())
        )
    })
}
