//! Replaying recorded readings.

use motesql_runtime::{Measurement, Micros, Moment, Name, NodeId};

use super::SensorInfo;
use crate::input::{Indexing, Readings, Series};
use crate::{SimError, WallTime};

/// By default a reading lasts for this many of the usual gaps between a mote's rows.
const GAPS_UNTIL_STALE: i64 = 20;

/// 1973. Smaller numbers may well count something else, such as a spreadsheet's days.
const EARLIEST_LIKELY_TIME: Micros = Micros::from_millis(100_000_000_000);

/// Readings in order of mote, then of stamp.
pub(crate) struct Trace {
    indexing: Indexing,
    has_zone: bool,
    /// The first row of each mote, and the end of the last mote's.
    first_rows: Vec<usize>,
    stamps: Vec<i64>,
    columns: Vec<(String, Series)>,
    /// The columns as plans call them.
    names: Vec<Name>,
    /// The stamp of epoch 0.
    start: i64,
    /// The last stamp.
    end: i64,
    /// How much older than a sample its row may be.
    stale: i64,
}

impl Trace {
    /// The rows of the motes `ids`, to be replayed from `start`.
    pub fn new(
        readings: Readings,
        ids: &[NodeId],
        start: Option<WallTime>,
        stale: Option<Micros>,
        notes: &mut Vec<String>,
    ) -> Result<Self, SimError> {
        let rows = &readings.rows;
        let mut order: Vec<usize> =
            (0..rows.len()).filter(|&row| ids.binary_search(&rows[row].0).is_ok()).collect();
        order.sort_by_key(|&row| rows[row]);
        let stamps: Vec<i64> = order.iter().map(|&row| rows[row].1).collect();
        let (Some(&first), Some(&end)) = (stamps.iter().min(), stamps.iter().max()) else {
            return Err(SimError::Scenario(
                "none of the motes in --readings is in the deployment".into(),
            ));
        };
        if order.len() < rows.len() {
            notes.push(format!(
                "rows of motes outside the deployment are left out ({} in all)",
                rows.len() - order.len()
            ));
        }
        let first_row = |&id: &NodeId| order.partition_point(|&row| rows[row].0 < id);
        let mut trace = Self {
            indexing: readings.indexing.unwrap_or(Indexing::Constant),
            has_zone: readings.has_zone,
            first_rows: ids.iter().map(first_row).chain([order.len()]).collect(),
            stamps,
            names: readings
                .columns
                .iter()
                .map(|column| Name::of(&column.name.to_lowercase()))
                .collect(),
            columns: readings
                .columns
                .into_iter()
                .map(|column| (column.name, column.values.select(&order)))
                .collect(),
            start: start.map_or(first, |start| start.since_1970.0),
            end,
            stale: 0,
        };
        if trace.indexing == Indexing::Time {
            trace.stale = stale.map_or_else(
                || trace.usual_gap().saturating_mul(GAPS_UNTIL_STALE),
                |stale| stale.0,
            );
        } else if start.is_some() || stale.is_some() {
            return Err(SimError::Scenario(
                "--start and --stale need readings with a time column".into(),
            ));
        }
        let [start_time, first_time, end_time] =
            [trace.start, first, end].map(|stamp| trace.wall_time(stamp));
        if trace.start > end {
            return Err(SimError::Scenario(format!(
                "--start {start_time} is after the last reading, at {end_time}"
            )));
        }
        if trace.has_zone && end.abs() < EARLIEST_LIKELY_TIME.0 {
            notes.push(format!("times that are numbers count seconds from 1970, so the readings begin at {first_time}"));
        }
        if trace.start < first {
            notes
                .push(format!("--start {start_time} is before the first reading, at {first_time}"));
        }
        Ok(trace)
    }

    pub fn column(&self, sensor: Name) -> Option<usize> {
        self.names.iter().rposition(|&name| name == sensor)
    }

    pub fn sensors(&self) -> Vec<SensorInfo> {
        self.columns.iter().map(|(name, series)| SensorInfo::of(name, series, true)).collect()
    }

    pub(super) fn epochs(&self, period: Micros) -> Option<u32> {
        let step = match self.indexing {
            Indexing::Time => period.0,
            Indexing::Epoch => 1,
            Indexing::Constant => return None,
        };
        Some(((self.end - self.start) / step + 1).try_into().unwrap_or(u32::MAX))
    }

    pub(super) fn time_of(&self, moment: Moment) -> Option<WallTime> {
        (self.indexing == Indexing::Time).then(|| self.wall_time(self.stamp_of(moment)))
    }

    /// The mote's latest value in `column` that is not yet stale. Of rows with one stamp, the one
    /// that was read last counts.
    pub fn read(&self, mote: usize, column: usize, moment: Moment) -> Option<Measurement> {
        let (now, first) = (self.stamp_of(moment), self.first_rows[mote]);
        let past =
            self.stamps[first..self.first_rows[mote + 1]].partition_point(|&stamp| stamp <= now);
        let (_, series) = self.columns.get(column)?;
        let fresh =
            (first..first + past).rev().take_while(|&row| now - self.stamps[row] <= self.stale);
        fresh.filter_map(|row| series.measurement(row)).next()
    }

    fn stamp_of(&self, moment: Moment) -> i64 {
        match self.indexing {
            Indexing::Time => self.start + moment.elapsed().0,
            Indexing::Epoch => self.start + i64::from(moment.epoch.0),
            Indexing::Constant => self.start,
        }
    }

    fn wall_time(&self, stamp: i64) -> WallTime {
        WallTime { since_1970: Micros(stamp), has_zone: self.has_zone, decimals: None }
    }

    /// The median gap between a mote's rows; endless if no mote has two.
    fn usual_gap(&self) -> i64 {
        let of_motes = self.first_rows.windows(2).map(|rows| &self.stamps[rows[0]..rows[1]]);
        let gaps = of_motes.flat_map(|stamps| stamps.windows(2).map(|pair| pair[1] - pair[0]));
        let mut gaps: Vec<i64> = gaps.filter(|&gap| gap > 0).collect();
        let middle = gaps.len() / 2;
        if gaps.is_empty() { i64::MAX } else { *gaps.select_nth_unstable(middle).1 }
    }
}
