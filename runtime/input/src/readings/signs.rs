//! Tests of whether one series of values is really that of several motes.
//!
//! Each goes by a *label*: a column such as `channel`, or the file, that could tell those motes apart.

use std::collections::{HashMap, HashSet};

use super::log::{Point, clashes};

/// Without a heading to go by, fewer values may follow a label by chance.
const FEWEST_IN_TURNS: usize = 8;

/// What a label is, from the likeliest to name motes to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum LabelKind {
    Name,
    File,
    Words,
    WholeNumbers,
}

/// The points of a series, each with its value of one label.
pub(super) struct Labelled<'a> {
    points: &'a [Point],
    labels: Vec<Option<u32>>,
    distinct: usize,
}

impl<'a> Labelled<'a> {
    pub fn new(points: &'a [Point], label_at: impl Fn(u32) -> Option<u32>) -> Self {
        let labels = Vec::from_iter(points.iter().map(|point| label_at(point.line)));
        let runs = labels.chunk_by(|a, b| a == b).filter_map(|run| run[0]);
        Self { points, distinct: HashSet::<_>::from_iter(runs).len(), labels }
    }

    fn changes_at(&self, at: usize) -> bool {
        matches!(self.labels[at - 1..=at], [Some(before), Some(now)] if before != now)
    }

    fn recurs(&self) -> bool {
        self.points.len() >= 2 * self.distinct
    }

    /// Whether nearly each row has the label of the row one round before.
    pub fn rotates(&self) -> bool {
        let pairs = self.labels.iter().zip(&self.labels[self.distinct..]);
        self.recurs() && 10 * pairs.clone().filter(|(a, b)| a == b).count() >= 8 * pairs.len()
    }

    /// Whether many steps in time are far shorter than the mean, which one mote's would not be.
    pub fn is_bunched(&self) -> bool {
        let steps = self.points.windows(2).map(|pair| pair[1].stamp.abs_diff(pair[0].stamp));
        let mean = steps.clone().sum::<u64>() / steps.len().max(1) as u64;
        3 * steps.clone().filter(|&step| step < mean / 4).count() >= steps.len()
    }

    /// The first clash that the label tells apart, if it does so with too many for corrections.
    pub fn at_once(&self, kind: LabelKind) -> Option<usize> {
        let told = Vec::from_iter(clashes(self.points).filter(|&at| self.changes_at(at)));
        let (first, all) = (*told.first()?, clashes(self.points).count());
        let is_usual = 4 * told.len() >= self.points.len();
        let most_at_once = self.points.chunk_by(|a, b| a.stamp == b.stamp).map(<[_]>::len).max()?;
        let tells_all = is_usual && 10 * told.len() >= 9 * all;
        let holds = match kind {
            LabelKind::Name => 2 * told.len() >= all && (is_usual || told.len() > 1),
            LabelKind::File => tells_all && told.len() > 1,
            LabelKind::Words => tells_all && self.distinct <= 2 * most_at_once,
            LabelKind::WholeNumbers => tells_all && self.distinct <= most_at_once && self.recurs(),
        };
        holds.then_some(first)
    }

    /// The first change of the label, if it keeps changing and the value varies too.
    pub fn first_turn(&self, kind: LabelKind) -> Option<usize> {
        let changes = Vec::from_iter((1..self.points.len()).filter(|&at| self.changes_at(at)));
        let varies = self.points.iter().any(|point| point.units != self.points[0].units);
        let takes_turns = 2 * changes.len() + 1 >= self.points.len()
            || kind == LabelKind::Name && changes.len() > self.distinct;
        changes.first().copied().filter(|_| varies && takes_turns)
    }

    /// Whether the steps from one label to another are far larger than those under one.
    pub fn values_follow(&self, kind: LabelKind) -> bool {
        let (mut across, mut within, mut latest) = (Vec::new(), Vec::new(), HashMap::new());
        for (at, point) in self.points.iter().enumerate() {
            let step = |from: i64| from.abs_diff(point.units) as f64;
            across.extend((at > 0 && self.changes_at(at)).then(|| step(self.points[at - 1].units)));
            within.extend(latest.insert(self.labels[at], point.units).map(step));
        }
        let mean = |steps: &[f64]| steps.iter().sum::<f64>() / steps.len() as f64;
        let are_enough = match kind {
            LabelKind::Name => true,
            LabelKind::File | LabelKind::Words => self.points.len() >= FEWEST_IN_TURNS,
            LabelKind::WholeNumbers => false,
        };
        are_enough && self.recurs() && mean(&across) > 3.0 * mean(&within)
    }
}
