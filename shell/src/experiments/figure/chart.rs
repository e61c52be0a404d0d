//! One panel: its axes, and its curves or bars.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::pen::{self, Pixel};
use super::{Area, Drawn};
use crate::experiments::line::DEFAULT_ENGINE;
use crate::experiments::measure::{Measure, tidy};
use crate::experiments::panel::{Form, Panel};

const GRID: RGBColor = RGBColor(228, 228, 228);

/// In pixels, and on the wide side: the viewer chooses the font.
const LETTER_WIDTH: u32 = 7;

/// The share of an axis that is left free at its ends, so that no mark is cut.
const PADDING: f64 = 0.04;

pub(super) fn draw(panel: &Panel, area: &Area<'_>) -> Drawn {
    let heading = pen::font().pos(Pos::new(HPos::Center, VPos::Top));
    if !panel.title.is_empty() {
        area.draw_text(&panel.title, &heading, (area.dim_in_pixel().0 as i32 / 2 + 25, 10))?;
    }
    let mut frame = ChartBuilder::on(area);
    frame.margin(12).margin_top(30).margin_right(20).x_label_area_size(44);
    match panel.form {
        Form::Curves(x) => curves(panel, area, frame, x, |value| value),
        Form::LogCurves(x) => curves(panel, area, frame, x, |log| 10f64.powf(log)),
        Form::Bars => bars(panel, area, frame),
    }
}

fn curves<'a>(
    panel: &Panel,
    area: &Area<'a>,
    mut frame: ChartBuilder<'_, '_, SVGBackend<'a>>,
    x: Measure,
    value_at: fn(f64) -> f64,
) -> Drawn {
    let across = span(panel.points().map(|(x, _)| x));
    // Few enough labels on a logarithmic axis fall on the powers of ten.
    let is_logarithmic = matches!(panel.form, Form::LogCurves(_));
    let labels = if is_logarithmic { (across.end - across.start) as usize + 2 } else { 8 };
    let digits = (values(panel).end as u64).to_string().len() as u32;
    let beside = 64 + LETTER_WIDTH * digits.saturating_sub(4);
    let mut chart = frame.y_label_area_size(beside).build_cartesian_2d(across, values(panel))?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(pen::font())
        .x_labels(labels)
        .y_labels(7)
        .x_label_formatter(&|&place| tidy(value_at(place)).to_string())
        .y_label_formatter(&|&value| tidy(value).to_string())
        .x_desc(axis_title(x))
        .y_desc(axis_title(panel.y))
        .draw()?;

    let pixel = |point: &(f64, f64)| within(area, chart.backend_coord(point));
    // The bold line goes underneath, where it hides no thin one that runs along it.
    let (bold, thin): (Vec<_>, Vec<_>) =
        panel.series.iter().partition(|series| series.line == DEFAULT_ENGINE);
    for series in bold.into_iter().chain(thin) {
        pen::curve(area, series.line, series.points.iter().map(pixel).collect())?;
        for ends in series.intervals() {
            pen::whisker(area, series.line.colour, ends.each_ref().map(pixel))?;
        }
    }
    let mut marks = panel.marks.iter();
    marks.try_for_each(|mark| pen::mark(area, mark.figure, mark.line.colour, pixel(&mark.point)))
}

fn bars<'a>(
    panel: &Panel,
    area: &Area<'a>,
    mut frame: ChartBuilder<'_, '_, SVGBackend<'a>>,
) -> Drawn {
    let rows = panel.series.len() as f64;
    let longest = panel.series.iter().map(|series| series.name.chars().count()).max().unwrap_or(0);
    let mut chart = frame
        .y_label_area_size(LETTER_WIDTH * longest as u32 + 8)
        .build_cartesian_2d(0.0..values(panel).end, 0.0..rows)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(pen::font())
        .x_labels(7)
        .y_labels(0)
        .x_label_formatter(&|&value| tidy(value).to_string())
        .x_desc(axis_title(panel.y))
        .draw()?;

    let names = pen::font().pos(Pos::new(HPos::Right, VPos::Center));
    for (row, series) in panel.series.iter().enumerate() {
        let pixel = |value| within(area, chart.backend_coord(&(value, rows - row as f64 - 0.5)));
        let (left, middle) = pixel(0.0);
        area.draw_text(&series.name, &names, (left - 8, middle))?;
        for &(_, value) in &series.points {
            let corners = [(left, middle - 9), (pixel(value).0, middle + 9)];
            area.draw(&Rectangle::new(corners, series.line.colour.filled()))?;
        }
        for ends in series.intervals() {
            pen::whisker(area, BLACK, ends.map(|(_, value)| pixel(value)))?;
        }
        for mark in panel.marks.iter().filter(|mark| mark.line == series.line) {
            pen::mark(area, mark.figure, BLACK, pixel(mark.point.1))?;
        }
    }
    Ok(())
}

/// The axis of values. It starts at zero, so that no difference looks larger than it is.
fn values(panel: &Panel) -> Range<f64> {
    span(panel.points().map(|(_, y)| y).chain([0.0]))
}

fn span(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let (least, most) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
    let padding = if most > least { PADDING * (most - least) } else { 1.0 };
    least - padding..most + padding
}

fn axis_title(measure: Measure) -> String {
    format!("{}{}", measure.title, if measure.is_percent { " (%)" } else { "" })
}

/// From the picture's pixels to those of a part of it.
fn within(area: &Area<'_>, (x, y): Pixel) -> Pixel {
    let (left, top) = area.get_base_pixel();
    (x - left, y - top)
}
