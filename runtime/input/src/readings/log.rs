//! Rows of readings in the order that they were read in, and where each came from.

use crate::context::Location;
use crate::number::Number;
use crate::time::Basis;

/// The rows of one mote that are by one clock and, in a narrow table, of one variable. Time
/// therefore runs one way in a log, unless its rows were shuffled.
pub(super) struct Log {
    pub basis: Basis,
    /// The attribute that a narrow table's rows name.
    variable: Option<usize>,
    pub stamps: Vec<i64>,
    /// As [`Places`] counts them.
    pub lines: Vec<u32>,
    /// By attribute, from the variable on. Gaps take no room.
    samples: Vec<Vec<Sample>>,
}

/// A number in a row of a log.
#[derive(Clone, Copy)]
struct Sample {
    units: i64,
    row: u32,
    decimals: u8,
}

/// A value of one mote and attribute.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub stamp: i64,
    pub line: u32,
    pub units: i64,
}

impl Log {
    /// The one among a mote's `logs` for that `basis` and `variable`, which is added if need be.
    pub fn among<'a>(
        logs: &'a mut Vec<Self>,
        basis: &Basis,
        variable: Option<usize>,
    ) -> &'a mut Self {
        let known = logs.iter().position(|log| log.variable == variable && log.basis == *basis);
        let index = known.unwrap_or(logs.len());
        if known.is_none() {
            logs.reserve_exact(1);
            logs.push(Self {
                basis: basis.clone(),
                variable,
                stamps: Vec::new(),
                lines: Vec::new(),
                samples: Vec::new(),
            });
        }
        &mut logs[index]
    }

    pub fn push_row(&mut self, stamp: i64, line: u32) {
        self.stamps.push(stamp);
        self.lines.push(line);
    }

    /// Adds a value to the last row.
    pub fn push_value(&mut self, attribute: usize, Number { units, decimals }: Number) {
        let index = attribute - self.variable.unwrap_or(0);
        if self.samples.len() <= index {
            self.samples.resize_with(index + 1, Vec::new);
        }
        self.samples[index].push(Sample { units, row: self.stamps.len() as u32 - 1, decimals });
    }

    fn samples(&self, attribute: usize) -> &[Sample] {
        let index = attribute.checked_sub(self.variable.unwrap_or(0));
        index.and_then(|index| self.samples.get(index)).map_or(&[], Vec::as_slice)
    }
}

/// The values of `attribute` in a mote's `logs` that have `units`, in order of stamp and then of line.
pub(super) fn series(
    logs: &[Log],
    attribute: usize,
    units: impl Fn(Number) -> Option<i64>,
) -> Vec<Point> {
    let mut points = Vec::with_capacity(logs.iter().map(|log| log.samples(attribute).len()).sum());
    for log in logs {
        for sample in log.samples(attribute) {
            if let Some(units) = units(Number { units: sample.units, decimals: sample.decimals }) {
                let row = sample.row as usize;
                points.push(Point { stamp: log.stamps[row], line: log.lines[row], units });
            }
        }
    }
    points.sort_by(|a, b| a.stamp.cmp(&b.stamp).then(a.line.cmp(&b.line)));
    points
}

/// The positions in a `series` of the values that contradict the one before.
pub(super) fn clashes(series: &[Point]) -> impl Iterator<Item = usize> {
    (1..series.len()).filter(|&at| {
        series[at].stamp == series[at - 1].stamp && series[at].units != series[at - 1].units
    })
}

/// Counts lines through all files, so that a row's place takes few bytes.
#[derive(Default)]
pub(super) struct Places {
    /// For each file, the lines of all before it, and its header.
    files: Vec<(u32, Location)>,
    lines: u32,
}

impl Places {
    /// Begins a file, and gives a line that is before all of its rows.
    pub fn begin(&mut self, header: &Location) -> u32 {
        self.files.push((self.lines, header.clone()));
        self.lines.saturating_add(1)
    }

    /// The line of a `place` in the latest file.
    pub fn line_of(&mut self, place: &Location) -> u32 {
        let before = self.files.last().map_or(0, |&(before, _)| before);
        self.lines = self.lines.max(before.saturating_add(place.line as u32));
        before.saturating_add(place.line as u32)
    }

    /// The number of the file that has `line`.
    pub fn file_of(&self, line: u32) -> usize {
        self.files.partition_point(|&(before, _)| before < line) - 1
    }

    pub fn place_of(&self, line: u32) -> Location {
        let (before, header) = &self.files[self.file_of(line)];
        Location { line: (line - before) as usize, ..header.clone() }
    }

    pub fn first(&self) -> Option<&Location> {
        self.files.first().map(|(_, header)| header)
    }
}
