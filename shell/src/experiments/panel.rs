//! What one plot shows, in the units that people see.

use super::line::Line;
use super::measure::Measure;
use super::results::{Claim, Key, Published, Results};

pub(super) struct Panel {
    pub title: String,
    pub form: Form,
    pub y: Measure,
    pub series: Vec<Series>,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Curves(Measure),
    /// Curves whose points hold the logarithm of x to base 10.
    LogCurves(Measure),
    /// A bar for each series, which has one point.
    Bars,
}

pub(super) struct Series {
    pub name: String,
    pub line: Line,
    pub points: Vec<(f64, f64)>,
    /// How far each point's interval reaches up and down, if they have any.
    pub margins: Vec<f64>,
}

impl Series {
    /// One without points, named as its `line` is.
    pub fn new(line: Line) -> Self {
        Self { name: line.name.into(), line, points: Vec::new(), margins: Vec::new() }
    }

    /// The two ends of each interval, which stop at zero.
    pub fn intervals(&self) -> impl Iterator<Item = [(f64, f64); 2]> + Clone {
        let all = self.points.iter().zip(&self.margins).filter(|&(_, &margin)| margin > 0.0);
        all.map(|(&(x, y), margin)| [(x, (y - margin).max(0.0)), (x, y + margin)])
    }
}

/// A published figure.
pub(super) struct Mark {
    pub line: Line,
    pub point: (f64, f64),
    pub figure: Published,
}

impl Panel {
    /// `y` against the setting that was swept, or as bars if none was.
    pub fn of(results: &Results, y: Measure) -> Self {
        let place = |key: Key| results.axis.map(|axis| axis.scaled(key.x)).or(Some(0.0));
        Self::placed(results, y, results.axis.map_or(Form::Bars, Form::Curves), place)
    }

    /// `y` against another measure of the same cases.
    pub fn against(results: &Results, y: Measure, x: Measure) -> Self {
        let place = |key| Some(x.scaled(results.get(Key { measure: x, ..key })?.value));
        Self::placed(results, y, Form::Curves(x), place)
    }

    /// Adds the lines of another panel with the same axes.
    pub fn and(mut self, other: Self) -> Self {
        self.series.extend(other.series);
        self.marks.extend(other.marks);
        self
    }

    pub fn titled(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Leaves out the published marks, where they would only cover a line of theory.
    pub fn unmarked(self) -> Self {
        Self { marks: Vec::new(), ..self }
    }

    pub fn logarithmic(mut self) -> Self {
        if let Form::Curves(x) = self.form {
            self.form = Form::LogCurves(x);
            let measured = self.series.iter_mut().flat_map(|series| &mut series.points);
            let published = self.marks.iter_mut().map(|mark| &mut mark.point);
            measured.chain(published).for_each(|(x, _)| *x = x.log10());
        }
        self
    }

    /// Every point that the axes must hold.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let measured = self.series.iter().flat_map(|series| series.points.iter().copied());
        let ends = self.series.iter().flat_map(Series::intervals).flatten();
        measured.chain(ends).chain(self.marks.iter().map(|mark| mark.point))
    }

    fn placed(
        results: &Results,
        y: Measure,
        form: Form,
        x_of: impl Fn(Key) -> Option<f64>,
    ) -> Self {
        let mut series: Vec<Series> = Vec::new();
        for (key, pooled) in results.cells().filter(|(key, _)| key.measure == y) {
            let point = x_of(key).map(|x| (x, y.scaled(pooled.value)));
            match series.iter_mut().find(|known| known.line == key.line) {
                Some(known) => known.points.extend(point),
                None => {
                    series.push(Series { points: Vec::from_iter(point), ..Series::new(key.line) })
                }
            }
        }
        let claims = results.claims.iter().filter(|claim| claim.key.measure == y);
        let marks = claims.filter_map(|&Claim { key, figure, .. }| {
            Some(Mark { line: key.line, point: (x_of(key)?, y.scaled(figure.value()?)), figure })
        });
        Self { title: results.variant.into(), form, y, series, marks: marks.collect() }
    }
}
