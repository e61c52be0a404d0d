//! An experiment's panels as one SVG picture: two to a row, over a legend that they share.

mod chart;
mod legend;
mod pen;

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;

use self::legend::Legend;
use super::panel::{Form, Panel};

const WIDTH: u32 = 920;
const PANEL_HEIGHT: u32 = 330;

/// A panel of many bars grows by this for each, from the height of its axis and title.
const BAR_HEIGHT: u32 = 22;
const FRAME_HEIGHT: u32 = 86;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

pub(super) fn draw(panels: &[Panel]) -> Drawn<String> {
    let (rows, legend) = (panels.len().div_ceil(2), Legend::of(panels));
    let bars =
        panels.iter().filter(|panel| panel.form == Form::Bars).map(|panel| panel.series.len());
    let height =
        rows as u32 * PANEL_HEIGHT.max(FRAME_HEIGHT + BAR_HEIGHT * bars.max().unwrap_or(0) as u32);
    let mut svg = String::new();
    {
        let size = (WIDTH, height + legend.height());
        let picture = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        picture.fill(&WHITE)?;
        let (above, below) = picture.split_vertically(height);
        for (panel, area) in panels.iter().zip(above.split_evenly((rows, panels.len().min(2)))) {
            chart::draw(panel, &area)?;
        }
        legend.draw(&below)?;
        picture.present()?;
    }
    // The backend spells this default out on every element.
    Ok(svg.replace(" opacity=\"1\"", ""))
}
