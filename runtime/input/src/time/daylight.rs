//! Daylight saving time: the hour that comes twice in autumn, and the one that spring skips.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::written::SECOND;
use super::zone::SEASONAL;
use crate::ReadContext;
use crate::context::Location;

const HOUR: i64 = 3600 * SECOND;

/// In a series that is in order, at most one step in this many is not.
const ONE_IN: usize = 20;

/// Why a local time may not be the instant that it is taken for.
#[derive(Clone, Copy)]
pub(crate) enum Doubt {
    /// It comes twice, and the order of the rows does not show which is meant.
    Repeated,
    /// The clocks skip it.
    Skipped,
}

impl Doubt {
    pub fn tell(self, place: &Location, reader: &mut ReadContext<'_>) {
        let what = match self {
            Self::Repeated => {
                "comes twice in its zone, and the rows do not show when the clocks went back; its first row is taken for the earlier"
            }
            Self::Skipped => {
                "is one that its zone skips in spring; if the clock kept to one offset all year, give that with --time-zone"
            }
        };
        reader.tally(what, 1, || format!("{place}: the time {what}"));
    }
}

/// Turns the local `times` of one series, in the order of their rows, into UTC. Gives those in doubt.
pub(crate) fn to_utc(times: &mut [i64], region: &TimeZone) -> Vec<(usize, Doubt)> {
    let mut rows = Vec::from_iter(0..times.len());
    if direction(times) < 0 {
        rows.reverse();
    }
    let (mut doubts, mut repeated) = (Vec::new(), Vec::new());
    for (position, row) in rows.into_iter().enumerate() {
        match offsets_at(times[row], region) {
            AmbiguousOffset::Unambiguous { offset } => times[row] -= micros(offset),
            AmbiguousOffset::Gap { before, .. } => {
                times[row] -= micros(before);
                doubts.push((row, Doubt::Skipped));
            }
            AmbiguousOffset::Fold { before, after } => {
                repeated.push((position, row, times[row], [before, after]));
            }
        }
    }
    for run in repeated.chunk_by(|a, b| a.0 + 1 == b.0 && (a.2 - b.2).abs() < 2 * HOUR) {
        let turns = Vec::from_iter((1..run.len()).filter(|&at| run[at].2 < run[at - 1].2));
        let mut seen = HashSet::new();
        for (at, &(_, row, time, offsets)) in run.iter().enumerate() {
            let is_second = if let [turn] = turns[..] { at >= turn } else { !seen.insert(time) };
            times[row] -= micros(offsets[usize::from(is_second)]);
        }
        let is_hourly = run.len() == 2 && seen.len() == 1;
        doubts.extend((turns.len() != 1 && !is_hourly).then_some((run[0].1, Doubt::Repeated)));
    }
    doubts
}

/// The row at which `times`, otherwise in order, go back within an hour that some region repeats.
/// They are local once `offset` is added.
pub(crate) fn repeated_hour(times: &[i64], offset: i64) -> Option<usize> {
    let sign = direction(times);
    let back = |row: usize| sign * (times[row - 1] - times[row]);
    // Where rows come more often than hourly, the same time twice running is only a repeated row.
    let is_doubled = |row: usize| {
        let mut steps =
            [row - 1, row + 1].into_iter().filter(|next| (1..times.len()).contains(next));
        back(row) == 0 && steps.any(|next| (1..HOUR * 3 / 4).contains(&-back(next)))
    };
    let unordered =
        Vec::from_iter((1..times.len()).filter(|&row| back(row) >= 0 && !is_doubled(row)));
    if unordered.is_empty() {
        return None;
    }
    let regions = Vec::from_iter(SEASONAL.iter().flat_map(|(_, name)| TimeZone::get(name)));
    let mut hours = HashMap::new();
    let (turns, others): (Vec<usize>, Vec<usize>) = unordered.iter().partition(|&&row| {
        let hour = (times[row] + offset).div_euclid(HOUR);
        let repeats =
            |region| matches!(offsets_at(hour * HOUR, region), AmbiguousOffset::Fold { .. });
        back(row) < HOUR && *hours.entry(hour).or_insert_with(|| regions.iter().any(repeats))
    });
    let is_clear = |&row: &usize| {
        others.is_empty() || others.len() * ONE_IN < times.len() && back(row) >= HOUR / 2
    };
    turns.into_iter().find(is_clear)
}

/// 1 if `times` mostly ascend, and otherwise -1.
fn direction(times: &[i64]) -> i64 {
    let steps: i64 = times.windows(2).map(|pair| (pair[1] - pair[0]).signum()).sum();
    if steps < 0 { -1 } else { 1 }
}

fn offsets_at(local: i64, region: &TimeZone) -> AmbiguousOffset {
    let instant = Timestamp::from_microsecond(local).unwrap_or(Timestamp::MAX);
    region.to_ambiguous_timestamp(Offset::UTC.to_datetime(instant)).offset()
}

fn micros(offset: Offset) -> i64 {
    i64::from(offset.seconds()) * SECOND
}
