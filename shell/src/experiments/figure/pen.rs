//! Lines, marks and text, as both the charts and the legend draw them. Places are in pixels.

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::{Area, Drawn};
use crate::experiments::line::{Line, Stroke};
use crate::experiments::results::Published;

pub(super) type Pixel = (i32, i32);

/// A curve with more points than this shows none of them.
const MOST_DOTS: usize = 12;

pub(super) fn font() -> TextStyle<'static> {
    ("sans-serif", 16).into()
}

pub(super) fn stroke(area: &Area<'_>, line: Line, path: Vec<Pixel>) -> Drawn {
    let style = line.colour.stroke_width(if line.stroke == Stroke::Bold { 4 } else { 2 });
    match line.stroke {
        Stroke::Bold | Stroke::Solid => area.draw(&PathElement::new(path, style)),
        Stroke::Dashed => area.draw(&DashedPathElement::new(path, 12, 7, style)),
        Stroke::Dotted => area.draw(&DashedPathElement::new(path, 4, 6, style)),
    }
}

/// A line through measured points.
pub(super) fn curve(area: &Area<'_>, line: Line, path: Vec<Pixel>) -> Drawn {
    if path.len() <= MOST_DOTS && line.stroke != Stroke::Dotted {
        let radius = if line.stroke == Stroke::Bold { 4 } else { 3 };
        path.iter()
            .try_for_each(|&at| area.draw(&Circle::new(at, radius, line.colour.filled())))?;
    }
    stroke(area, line, path)
}

/// An interval, upright or level, with a short line across each end.
pub(super) fn whisker(area: &Area<'_>, colour: RGBColor, ends: [Pixel; 2]) -> Drawn {
    let (right, down) = if ends[0].1 == ends[1].1 { (0, 3) } else { (3, 0) };
    let caps = ends.map(|(x, y)| [(x - right, y - down), (x + right, y + down)]);
    caps.into_iter().chain([ends]).try_for_each(|path| area.draw(&PathElement::new(path, colour)))
}

/// A diamond for a published value, and a square for a published bound.
pub(super) fn mark(area: &Area<'_>, figure: Published, colour: RGBColor, (x, y): Pixel) -> Drawn {
    let corners = match figure {
        Published::About(_) => [(0, -8), (8, 0), (0, 8), (-8, 0)],
        _ => [(-5, -5), (5, -5), (5, 5), (-5, 5)],
    };
    let corners = corners.map(|(right, down)| (x + right, y + down));
    area.draw(&Polygon::new(corners, WHITE.mix(0.7).filled()))?;
    // Going round a side further closes the last corner.
    let outline: Vec<_> = corners.into_iter().cycle().take(corners.len() + 2).collect();
    area.draw(&PathElement::new(outline, colour.stroke_width(2)))
}
