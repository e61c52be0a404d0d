//! The key to a figure, which lies below its panels and so hides nothing.

use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, Drawn, WIDTH, pen};
use crate::experiments::line::{GREY, Line};
use crate::experiments::panel::{Form, Panel};
use crate::experiments::results::Published;

const COLUMNS: usize = 4;
const ROW_HEIGHT: i32 = 22;
const MARGIN: i32 = 30;
const SAMPLE_WIDTH: i32 = 32;

pub(super) struct Legend<'a>(Vec<(&'a str, LegendKey)>);

#[derive(Clone, Copy)]
enum LegendKey {
    Line(Line),
    Mark(Published),
}

impl<'a> Legend<'a> {
    pub fn of(panels: &'a [Panel]) -> Self {
        // Bars have their names beside them.
        let curves = panels.iter().filter(|panel| panel.form != Form::Bars);
        let lines = curves
            .flat_map(|panel| &panel.series)
            .map(|series| (&*series.name, LegendKey::Line(series.line)));
        let marks = panels.iter().flat_map(|panel| &panel.marks).map(|mark| match mark.figure {
            Published::About(_) => ("published value", LegendKey::Mark(mark.figure)),
            _ => ("published bound", LegendKey::Mark(mark.figure)),
        });
        let mut entries = Vec::new();
        for (name, sample) in lines.chain(marks) {
            if entries.iter().all(|&(known, _)| known != name) {
                entries.push((name, sample));
            }
        }
        Self(entries)
    }

    pub fn height(&self) -> u32 {
        ROW_HEIGHT as u32 * self.0.len().div_ceil(COLUMNS) as u32 + 10
    }

    pub fn draw(&self, area: &Area<'_>) -> Drawn {
        let font = pen::font().pos(Pos::new(HPos::Left, VPos::Center));
        let column_width = (WIDTH as i32 - MARGIN) / COLUMNS as i32;
        for (index, &(name, sample)) in self.0.iter().enumerate() {
            let x = MARGIN + (index % COLUMNS) as i32 * column_width;
            let y = (index / COLUMNS) as i32 * ROW_HEIGHT + ROW_HEIGHT / 2;
            match sample {
                LegendKey::Line(line) => {
                    pen::stroke(area, line, vec![(x, y), (x + SAMPLE_WIDTH, y)])?
                }
                LegendKey::Mark(figure) => {
                    pen::mark(area, figure, GREY, (x + SAMPLE_WIDTH / 2, y))?
                }
            }
            area.draw_text(name, &font, (x + SAMPLE_WIDTH + 8, y))?;
        }
        Ok(())
    }
}
