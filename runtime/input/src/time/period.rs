//! The stretch of time that rows cover, apart from the stray times of a clock that was not set.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::written::DAY;

/// A longer pause parts two periods of readings. A wrong year makes one.
const LONG_PAUSE: i64 = 300 * DAY;

/// A pause of up to so many usual gaps parts nothing, since readings may be yearly.
const USUAL_GAPS: i64 = 100;

/// A period with at most one row in this many is stray.
const ONE_IN: usize = 100;

/// A period beyond this pause is stray too. A nearer one may be another season's readings.
const REMOTE_PAUSE: i64 = 5 * 365 * DAY;

/// Times without a long pause among them.
#[derive(Clone, Copy)]
struct Period {
    first: i64,
    last: i64,
    rows: usize,
}

impl Period {
    fn joined(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
            rows: self.rows + other.rows,
        }
    }

    fn pause_until(self, other: Self) -> i64 {
        (other.first - self.last).max(self.first - other.last)
    }
}

/// Where most times lie, if others lie far from them.
pub(crate) struct MainPeriod {
    pub times: RangeInclusive<i64>,
    /// The number of the others.
    pub outside: usize,
    /// Whether those are too few, or too early, to be another period of readings.
    pub are_stray: bool,
}

impl MainPeriod {
    /// That of `times`, which `span` that much with those `gaps` between a mote's rows.
    pub fn of(times: impl Iterator<Item = i64>, span: [i64; 2], gaps: &[i64]) -> Option<Self> {
        if span[1] - span[0] <= LONG_PAUSE {
            return None;
        }
        // Of a few rows' gaps, most may lead to a stray one.
        let mut near = Vec::from_iter(gaps.iter().copied().filter(|&gap| gap <= REMOTE_PAUSE));
        let usual_gap =
            near.len().checked_sub(1).map_or(0, |last| *near.select_nth_unstable(last / 2).1);
        let mut buckets: BTreeMap<i64, Period> = BTreeMap::new();
        for time in times {
            let own = Period { first: time, last: time, rows: 1 };
            buckets
                .entry(time.div_euclid(LONG_PAUSE))
                .and_modify(|all| *all = all.joined(own))
                .or_insert(own);
        }
        let mut periods = Vec::from_iter(buckets.into_values());
        periods.dedup_by(|later, kept| {
            let is_near = kept.pause_until(*later) <= LONG_PAUSE;
            *kept = if is_near { kept.joined(*later) } else { *kept };
            is_near
        });
        let is_unset = |period: &Period| period.first >= -DAY && period.last < 3 * LONG_PAUSE;
        let largest =
            (0..periods.len()).max_by_key(|&at| (!is_unset(&periods[at]), periods[at].rows))?;
        let mut main = periods.remove(largest);
        while let Some(near) = periods.iter().position(|&other| {
            main.pause_until(other)
                <= usual_gap.saturating_mul(USUAL_GAPS).max(2 * (main.last - main.first))
        }) {
            main = main.joined(periods.remove(near));
        }
        let outside: usize = periods.iter().map(|period| period.rows).sum();
        let is_stray = |other: &Period| {
            let is_one_round = other.last - other.first <= usual_gap / 2;
            is_one_round
                || other.rows * ONE_IN <= main.rows
                || main.pause_until(*other) > REMOTE_PAUSE
        };
        let are_stray =
            outside < main.rows && periods.iter().all(is_stray) || periods.iter().all(is_unset);
        (outside > 0).then_some(Self { times: main.first..=main.last, outside, are_stray })
    }
}
