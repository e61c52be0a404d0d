//! How each thing that is plotted looks, which is the same in every plot.

use plotters::style::RGBColor;

/// A name in a legend and in the CSV, and a look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Line {
    pub name: &'static str,
    pub colour: RGBColor,
    pub stroke: Stroke,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stroke {
    Bold,
    Solid,
    Dashed,
    /// For what was worked out, and not measured.
    Dotted,
}

// Okabe and Ito's colours, which colour-blind readers can tell apart, and a few more.
pub(super) const BLACK: RGBColor = RGBColor(0, 0, 0);
pub(super) const GREY: RGBColor = RGBColor(120, 120, 120);
pub(super) const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub(super) const RED: RGBColor = RGBColor(213, 94, 0);
pub(super) const WINE: RGBColor = RGBColor(136, 34, 85);
pub(super) const SKY: RGBColor = RGBColor(86, 180, 233);
pub(super) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(super) const GREEN: RGBColor = RGBColor(0, 158, 115);
pub(super) const OLIVE: RGBColor = RGBColor(128, 128, 0);
pub(super) const PINK: RGBColor = RGBColor(204, 121, 167);

/// For lines that have no colour of their own.
pub(super) const PALETTE: [RGBColor; 8] = [BLUE, RED, GREEN, ORANGE, PINK, SKY, WINE, OLIVE];

pub(super) const DEFAULT_ENGINE: Line = Line::new("default engine", BLACK, Stroke::Bold);
pub(super) const THEORY: Line = Line::new("theory", GREY, Stroke::Dotted);

impl Line {
    pub const fn new(name: &'static str, colour: RGBColor, stroke: Stroke) -> Self {
        Self { name, colour, stroke }
    }
}
