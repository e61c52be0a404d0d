//! A comparison's picture: curves over the loss where that is a list of chances, and otherwise bars.

use motesql_query::printable;
use motesql_sim::Loss;

use super::figures::{MEASURES, SHARE};
use super::setting::Setting;
use super::{Outcome, varied};
use crate::experiments::line::{Line, PALETTE, Stroke};
use crate::experiments::measure::{LINK_LOSS, Measure};
use crate::experiments::panel::{Form, Panel, Series};

/// Shares near 100% would all look alike.
const MISSING: Measure = Measure::percent("missing", "motes missing from the answer");

const MOST_BARS: usize = 24;
const LONGEST_LABEL: usize = 28;

/// A panel for each figure that any setting has.
pub(super) fn panels(outcomes: &[Outcome<'_>]) -> Vec<Panel> {
    let columns = varied(outcomes);
    let (form, lines) = match curves(outcomes, &columns) {
        Some(lines) => (Form::Curves(LINK_LOSS), lines),
        None => {
            let bars = outcomes.iter().take(MOST_BARS);
            (Form::Bars, bars.map(|one| (label(one, &columns), vec![(0.0, one)])).collect())
        }
    };
    let is_cut = form == Form::Bars && outcomes.len() > MOST_BARS;
    let title = is_cut.then(|| format!("the first {MOST_BARS} of {}", outcomes.len()));
    let panel = |(index, measure): (usize, Measure)| {
        let series = lines.iter().enumerate().map(|(number, (name, settings))| {
            let colour = PALETTE[if form == Form::Bars { 0 } else { number }];
            let mut series = Series::new(Line::new("", colour, Stroke::Solid));
            series.name.clone_from(name);
            for (x, estimate) in
                settings.iter().filter_map(|(x, one)| Some((*x, one.figures[index]?)))
            {
                let y = if measure == SHARE { 1.0 - estimate.mean } else { estimate.mean };
                series.points.push((x, measure.scaled(y)));
                series.margins.push(measure.scaled(estimate.margin.unwrap_or(0.0)));
            }
            series
        });
        let y = if measure == SHARE { MISSING } else { measure };
        Panel {
            title: title.clone().unwrap_or_default(),
            form,
            y,
            series: series.collect(),
            marks: Vec::new(),
        }
    };
    let all = MEASURES.into_iter().enumerate().map(panel);
    all.filter(|panel| panel.points().next().is_some()).collect()
}

/// A label, and its settings with their places along the axis.
type Labelled<'a> = (String, Vec<(f64, &'a Outcome<'a>)>);

/// The settings that differ only in their loss, if that makes a few curves.
fn curves<'a>(outcomes: &'a [Outcome<'a>], columns: &[usize]) -> Option<Vec<Labelled<'a>>> {
    let [0, others @ ..] = columns else { return None };
    let mut lines: Vec<(Vec<_>, Labelled<'a>)> = Vec::new();
    for outcome in outcomes {
        let Loss::Uniform(chance) = outcome.setting.loss?.value else { return None };
        let (key, point) =
            (outcome.setting.cells()[1..].to_vec(), (LINK_LOSS.scaled(chance), outcome));
        match lines.iter_mut().find(|(known, _)| *known == key) {
            Some((_, (_, points))) => points.push(point),
            None => lines.push((key, (label(outcome, others), vec![point]))),
        }
    }
    let sorted = |(_, mut line): (_, Labelled<'a>)| {
        line.1.sort_by(|a, b| a.0.total_cmp(&b.0));
        line
    };
    (lines.len() <= PALETTE.len()).then(|| lines.into_iter().map(sorted).collect())
}

/// The setting's values in `columns`, or else its routing.
fn label(outcome: &Outcome<'_>, columns: &[usize]) -> String {
    let part = |&column: &usize| {
        let cell = printable(outcome.setting.cells()[column].unwrap_or_default());
        match Setting::HEADINGS[column] {
            "loss" => format!("loss {cell}"),
            "candidate" => format!("mote {cell}"),
            _ => cell,
        }
    };
    let whole =
        Vec::from_iter(if columns.is_empty() { &[1] } else { columns }.iter().map(part)).join(", ");
    match whole.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}…", &whole[..end]),
        None => whole,
    }
}
