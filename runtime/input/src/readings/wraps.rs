//! Counters of epochs or of milliseconds that wrap around to 0.

use std::ops::RangeInclusive;

use super::log::{Log, Places};
use crate::ReadContext;

/// The widths that counters of epochs have.
const BITS: RangeInclusive<u32> = 8..=32;

/// A step across the wrap is at most this part of the counter's range.
const ONE_IN: i64 = 64;

/// Counts on where the epochs in `logs` wrap, and tells of any that only start again.
pub(super) fn mend_epochs(logs: &mut [&mut Log], places: &Places, reader: &mut ReadContext<'_>) {
    if let Some((line, range)) = count_on(logs, BITS.map(|bits| 1 << bits)) {
        let (place, last) = (places.place_of(line), range - 1);
        reader.note(format!("{place}: the epoch wraps after {last}, and is counted on from there"));
    }
    for log in logs {
        let mut falls = (1..log.stamps.len()).filter(|&row| log.stamps[row] < log.stamps[row - 1]);
        if let (Some(row), None) = (falls.next(), falls.next())
            && let [before, after] = [row - 1, row].map(|row| log.stamps[row])
            && after <= log.stamps[0]
            && row > 1
            && before - after > 2
            && places.file_of(log.lines[row - 1]) == places.file_of(log.lines[row])
        {
            reader.tally("restart", 1, || {
                format!(
                    "{}: the epoch falls from {before} to {after}, as if its counter wrapped or started again; rows are replayed in the order of their epochs",
                    places.place_of(log.lines[row])
                )
            });
        }
    }
}

/// Counts on where times wrap as the milliseconds since a board started do, after 49 days.
pub(super) fn mend_milliseconds(
    logs: &mut [&mut Log],
    places: &Places,
    reader: &mut ReadContext<'_>,
) {
    if let Some((line, _)) = count_on(logs, [1000 << 32].into_iter()) {
        let place = places.place_of(line);
        reader.note(format!("{place}: the time wraps after 2³² ms, and is counted on from there"));
    }
}

/// Undoes the wraps at the first of `ranges` that holds all stamps. Gives the line of one, and that range.
fn count_on(logs: &mut [&mut Log], mut ranges: impl Iterator<Item = i64>) -> Option<(u32, i64)> {
    let greatest = logs.iter().flat_map(|log| &log.stamps).map(|&stamp| stamp as u64).max()?;
    let range = ranges.find(|&range| greatest < range as u64)?;
    let wrapped = logs.iter_mut().filter_map(|log| Some((unwrap(&mut log.stamps, range)?, &**log)));
    let (row, longest) = wrapped.max_by_key(|(_, log)| log.stamps.len())?;
    let (stamps, lines) = (longest.stamps.clone(), longest.lines.clone());
    logs.iter_mut().for_each(|log| align(log, &stamps, &lines, range));
    let laps = logs.iter().flat_map(|log| &log.stamps).min()?.div_euclid(range);
    logs.iter_mut().flat_map(|log| &mut log.stamps).for_each(|stamp| *stamp -= laps * range);
    Some((lines[row], range))
}

/// Undoes the wraps of `stamps` at `range`, if they otherwise go in small steps. Gives the first.
fn unwrap(stamps: &mut [i64], range: i64) -> Option<usize> {
    let steps = Vec::from_iter(stamps.windows(2).map(|pair| pair[1] - pair[0]));
    let is_wrap = |step: &i64| step.abs() >= range - range / ONE_IN;
    let first = steps.iter().position(is_wrap)?;
    let small = steps.iter().filter(|step| step.abs() <= range / ONE_IN).count();
    let jumps = steps.iter().filter(|step| !is_wrap(step)).count() - small;
    // A few rows that ascend may just lie far apart.
    if 10 * jumps > small || steps[first] > 0 && small < 2 {
        return None;
    }
    for (row, step) in steps.iter().enumerate() {
        stamps[row + 1] =
            stamps[row] + step - if is_wrap(step) { step.signum() * range } else { 0 };
    }
    Some(first + 1)
}

/// Moves `log` by whole ranges to where another log has those `stamps`, at those `lines`. A mote may
/// have joined after a wrap.
fn align(log: &mut Log, stamps: &[i64], lines: &[u32], range: i64) {
    let middle = log.stamps.len() / 2;
    let beside = lines.partition_point(|&line| line < log.lines[middle]);
    let is_interleaved = (1..lines.len()).contains(&beside);
    let anchor = stamps[if is_interleaved { beside } else { stamps.len() / 2 }];
    let laps = (anchor - log.stamps[middle] + range / 2).div_euclid(range);
    log.stamps.iter_mut().for_each(|stamp| *stamp += laps * range);
}
