//! Replaying recorded readings.

use motesql_runtime::{Measurement, Micros, Moment, Name};

use crate::{InputError, ReadContext, Readings, SensorInfo, TimeAxis, WallTime};

/// By default a reading lasts for this many of the usual gaps between a mote's rows.
const GAPS_UNTIL_STALE: i64 = 20;

/// 1973. Smaller numbers may well count something else, such as a spreadsheet's days.
const EARLIEST_LIKELY_TIME: Micros = Micros::from_millis(100_000_000_000);

/// Readings, and where in them a query begins.
pub struct Trace {
    readings: Readings,
    /// The sensors as plans call them.
    names: Vec<Name>,
    /// The stamp of epoch 0.
    start: i64,
    /// The last stamp to replay.
    end: i64,
    /// How much older than a sample its row may be.
    stale: i64,
}

impl Trace {
    /// `readings`, to be replayed from `start`.
    pub fn new(
        readings: Readings,
        start: Option<WallTime>,
        stale: Option<Micros>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let has_times = readings.has_times();
        if !has_times && (start.is_some() || stale.is_some()) {
            return Err(InputError::Options(
                "--start and --stale need readings with a time column".into(),
            ));
        }
        let start = start.map_or(readings.span[0], |start| start.since_1970.0);
        // Stray times count only for a start that lies on their side.
        let first = if start < readings.span[0] { readings.full_span[0] } else { readings.span[0] };
        let end = if start > readings.span[1] { readings.full_span[1] } else { readings.span[1] };
        let [start_time, first_time, end_time] =
            [start, first, end].map(|stamp| WallTime::of(stamp, readings.has_zone));
        if start > end {
            return Err(InputError::Options(format!(
                "--start {start_time} is after the last reading, at {end_time}"
            )));
        }
        if readings.has_zone && end.abs() < EARLIEST_LIKELY_TIME.0 && reader.guesses_time_unit() {
            reader.note(format!("times that are numbers count seconds from 1970, unless their heading or --time-unit says otherwise, so the readings begin at {first_time}"));
        }
        if start < first {
            reader
                .note(format!("--start {start_time} is before the first reading, at {first_time}"));
        }
        let usual = readings.usual_gap.map_or(i64::MAX, |gap| gap.saturating_mul(GAPS_UNTIL_STALE));
        Ok(Self {
            names: readings.sensors.iter().map(|sensor| Name::of(&sensor.name)).collect(),
            readings,
            start,
            end,
            stale: if has_times { stale.map_or(usual, |stale| stale.0) } else { 0 },
        })
    }

    /// The index of the sensor with this name.
    pub fn column(&self, sensor: Name) -> Option<usize> {
        self.names.iter().rposition(|&name| name == sensor)
    }

    /// The sensors that were recorded.
    pub fn sensors(&self) -> Vec<SensorInfo> {
        self.readings.sensors.clone()
    }

    /// How many epochs of `period` it lasts, unless its readings are constant.
    pub fn epochs(&self, period: Micros) -> Option<u32> {
        let step = match self.readings.time_axis {
            TimeAxis::Time => period.0,
            TimeAxis::Epoch => 1,
            TimeAxis::Constant => return None,
        };
        Some(((self.end - self.start) / step + 1).try_into().unwrap_or(u32::MAX))
    }

    /// When each query begins, if the readings have times.
    pub fn start(&self) -> Option<WallTime> {
        self.wall_time(self.start)
    }

    /// The time in the readings at `moment`, if they have times.
    pub fn time_of(&self, moment: Moment) -> Option<WallTime> {
        self.wall_time(self.stamp_of(moment))
    }

    /// The mote's latest value in `column`, unless that is stale.
    pub fn read(&self, mote: usize, column: usize, moment: Moment) -> Option<Measurement> {
        let (now, timeline) = (self.stamp_of(moment), self.readings.timelines[mote].get(column)?);
        let &(stamp, units) =
            timeline[..timeline.partition_point(|&(stamp, _)| stamp <= now)].last()?;
        let decimals = self.readings.sensors[column].decimals;
        (now - stamp <= self.stale).then_some(Measurement { units, decimals })
    }

    fn stamp_of(&self, moment: Moment) -> i64 {
        match self.readings.time_axis {
            TimeAxis::Time => self.start + moment.elapsed().0,
            TimeAxis::Epoch => self.start + i64::from(moment.epoch.0),
            TimeAxis::Constant => self.start,
        }
    }

    fn wall_time(&self, stamp: i64) -> Option<WallTime> {
        (self.readings.time_axis == TimeAxis::Time)
            .then(|| WallTime::of(stamp, self.readings.has_zone))
    }
}
