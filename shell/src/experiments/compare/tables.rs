//! A comparison's results as tables: one for people, and two for programs.

use serde_json::Value as Json;

use super::figures::{ERROR, Estimate, MEASURES};
use super::setting::Setting;
use super::{Outcome, varied};
use crate::experiments::measure::{Measure, tidy};
use crate::output::{Format, render_values};

const SHORT_HEADINGS: [&str; MEASURES.len()] =
    ["share %", "error %", "duty %", "max duty %", "latency s", "battery days"];

/// A line for each setting. As a table it leaves out what all have in common.
pub(super) fn summary(outcomes: &[Outcome<'_>], format: Format) -> String {
    if format == Format::Table {
        return for_people(outcomes);
    }
    let with_ends =
        |Measure { name, .. }| [name.into(), format!("{name}_low"), format!("{name}_high")];
    let headings = Setting::HEADINGS.into_iter().chain(["seeds"]).map(String::from);
    let line = |Outcome { setting, runs, figures }: &Outcome<'_>| {
        let figures = MEASURES.into_iter().zip(figures).flat_map(|(measure, estimate)| {
            let most = if measure.is_percent && measure != ERROR { 1.0 } else { f64::MAX };
            let end = |sign: f64| {
                let Estimate { mean, margin } = (*estimate)?;
                Some((mean + sign * margin?).clamp(0.0, most))
            };
            [estimate.map(|some| some.mean), end(-1.0), end(1.0)]
                .map(|value| number(measure, value))
        });
        setting
            .cells()
            .map(Json::from)
            .into_iter()
            .chain([runs.len().into()])
            .chain(figures)
            .collect()
    };
    let headings = headings.chain(MEASURES.into_iter().flat_map(with_ends)).collect();
    render_values(headings, outcomes.iter().map(line).collect(), format)
}

/// CSV with a line for each run.
pub(super) fn runs(outcomes: &[Outcome<'_>]) -> String {
    let headings = Setting::HEADINGS.into_iter().chain(["seed", "epoch_ms", "epochs"]);
    let headings = headings.chain(MEASURES.map(|measure| measure.name)).chain(["first_to_die"]);
    let mut lines = Vec::new();
    for Outcome { setting, runs, .. } in outcomes {
        for run in runs {
            let mut line = Vec::from(setting.cells().map(Json::from));
            line.extend([
                run.seed.into(),
                run.period.as_millis().into(),
                run.measured_epochs.into(),
            ]);
            line.extend(
                MEASURES
                    .into_iter()
                    .zip(run.figures)
                    .map(|(measure, value)| number(measure, value)),
            );
            line.push(run.first_to_die.clone().into());
            lines.push(line);
        }
    }
    render_values(headings.map(String::from).collect(), lines, Format::Csv)
}

fn for_people(outcomes: &[Outcome<'_>]) -> String {
    let shown = varied(outcomes);
    let headings = shown.iter().map(|&column| Setting::HEADINGS[column]).chain(SHORT_HEADINGS);
    let line = |Outcome { setting, figures, .. }: &Outcome<'_>| {
        let figures = MEASURES.into_iter().zip(figures).map(|(measure, estimate)| {
            let Estimate { mean, margin } = (*estimate)?;
            let margin = margin.map(|margin| format!(" ± {}", measure.digits(margin)));
            Some(measure.digits(mean) + &margin.unwrap_or_default())
        });
        shown
            .iter()
            .map(|&column| setting.cells()[column].into())
            .chain(figures.map(Json::from))
            .collect()
    };
    render_values(
        headings.map(String::from).collect(),
        outcomes.iter().map(line).collect(),
        Format::Table,
    )
}

fn number(measure: Measure, value: Option<f64>) -> Json {
    value.map(|value| tidy(measure.scaled(value))).into()
}
