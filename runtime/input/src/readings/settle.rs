//! From rows as they were read to each mote's values in order of time.

use super::file_motes::names;
use super::labels::Series;
use super::log::{Log, Point, clashes, series};
use super::{ReadingFiles, TimeAxis, clocks, wraps};
use crate::context::quoted;
use crate::time::MainPeriod;
use crate::{DateOrder, Deployment, InputError, ReadContext, SensorInfo, WallTime};

/// Stamps with their values, in ascending order and each stamp once.
type Timeline = Vec<(i64, i64)>;

/// The readings of a deployment.
pub struct Readings {
    pub(crate) time_axis: TimeAxis,
    pub(crate) has_zone: bool,
    pub(crate) sensors: Vec<SensorInfo>,
    /// By mote and then by sensor. A mote without rows has none.
    pub(crate) timelines: Vec<Vec<Timeline>>,
    /// The first stamp and the last, apart from stray ones.
    pub(crate) span: [i64; 2],
    /// The first and the last of all stamps.
    pub(crate) full_span: [i64; 2],
    /// The median gap between a mote's rows, if any has two.
    pub(crate) usual_gap: Option<i64>,
    pub(crate) rows: usize,
    pub(crate) date_order: Option<DateOrder>,
}

impl Readings {
    /// Whether its rows have times, as opposed to epochs or neither.
    pub fn has_times(&self) -> bool {
        self.time_axis == TimeAxis::Time
    }
}

impl ReadingFiles {
    /// Settles the stamps and the motes once all rows are read, so that a deployment can be made of them.
    pub(crate) fn finish(&mut self, reader: &mut ReadContext<'_>) -> Result<(), InputError> {
        if let Some(place) = self.places.first().filter(|_| self.rows == 0) {
            return Err(place.error("there are no complete rows of readings"));
        }
        let dates = self.calendar.settle(reader)?;
        self.date_order = dates.order;
        let of_files = self.file_motes.iter_mut().map(|file| &mut file.logs);
        let mut logs = Vec::from_iter(self.logs.iter_mut().chain(of_files).flatten());
        match self.time_axis {
            Some(TimeAxis::Epoch) => wraps::mend_epochs(&mut logs, &self.places, reader),
            Some(TimeAxis::Time) => wraps::mend_milliseconds(&mut logs, &self.places, reader),
            _ => {}
        }
        for Log { stamps, .. } in &mut logs {
            stamps.iter_mut().for_each(|stamp| *stamp = dates.time(*stamp));
        }
        clocks::convert_to_utc(&mut logs, &self.places, reader)?;
        let files = std::mem::take(&mut self.file_motes);
        for (name, file) in names(&files, self.attributes.len(), reader).iter().zip(files) {
            let mote = self.motes_seen.enter(name, &file.header, reader)?;
            self.logs.resize_with(self.motes_seen.len(), Vec::new);
            self.logs[mote as usize].extend(file.logs);
        }
        self.logs.resize_with(self.motes_seen.len(), Vec::new);
        Ok(())
    }

    /// Keeps the rows of the motes in `deployment`.
    pub fn settle(
        mut self,
        deployment: &Deployment,
        reader: &mut ReadContext<'_>,
    ) -> Result<Readings, InputError> {
        let places = self.places_in(deployment, reader)?;
        for (logs, _) in self.logs.iter_mut().zip(&places).filter(|(_, place)| place.is_none()) {
            logs.clear();
        }
        let mut readings = self.without_values(reader);
        let scaled = self.attributes.iter().enumerate().filter_map(|(index, attribute)| {
            Some((index, attribute.name.as_str(), attribute.settle(reader)?))
        });
        let scaled = Vec::from_iter(scaled);
        readings.timelines = vec![Vec::new(); deployment.ids.len()];
        for (mote, logs) in std::mem::take(&mut self.logs).into_iter().enumerate() {
            let Some(index) = places[mote] else { continue };
            let all = Vec::from_iter(scaled.iter().map(|&(attribute, name, scale)| {
                (name, series(&logs, attribute, |number| scale.units(number)))
            }));
            self.check_mote(mote, &logs, &all, reader)?;
            readings.timelines[index] =
                all.into_iter().map(|(_, points)| timeline(&points)).collect();
        }
        readings.sensors.extend(scaled.iter().enumerate().map(|(sensor, (_, name, scale))| {
            let values =
                readings.timelines.iter().filter_map(|of_mote| of_mote.get(sensor)).flatten();
            let range = values
                .map(|&(_, units)| (units, units))
                .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
            SensorInfo::recorded(name, scale.decimals, range)
        }));
        Ok(readings)
    }

    /// What the stamps alone say of the readings.
    fn without_values(&self, reader: &mut ReadContext<'_>) -> Readings {
        let (mut gaps, mut full_span, mut rows) = (Vec::new(), [i64::MAX, i64::MIN], 0);
        for logs in &self.logs {
            let mut stamps = Vec::from_iter(logs.iter().flat_map(|log| &log.stamps).copied());
            stamps.sort();
            gaps.extend(stamps.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0));
            if let Some((&first, &last)) = stamps.first().zip(stamps.last()) {
                full_span = [full_span[0].min(first), full_span[1].max(last)];
            }
            rows += stamps.len();
        }
        let time_axis = self.time_axis.unwrap_or(TimeAxis::Constant);
        let mut span = full_span;
        if time_axis == TimeAxis::Time && rows > 0 {
            span = self.span_without_strays(full_span, &gaps, reader);
            gaps.retain(|&gap| gap <= span[1] - span[0]);
        }
        let middle = gaps.len() / 2;
        Readings {
            time_axis,
            has_zone: self.calendar.has_zone,
            sensors: Vec::new(),
            timelines: Vec::new(),
            span,
            full_span,
            usual_gap: (!gaps.is_empty()).then(|| *gaps.select_nth_unstable(middle).1),
            rows,
            date_order: self.date_order,
        }
    }

    fn span_without_strays(
        &self,
        span: [i64; 2],
        gaps: &[i64],
        reader: &mut ReadContext<'_>,
    ) -> [i64; 2] {
        let rows = || self.logs.iter().flatten().flat_map(|log| log.lines.iter().zip(&log.stamps));
        let Some(MainPeriod { times, outside, are_stray }) =
            MainPeriod::of(rows().map(|(_, &stamp)| stamp), span, gaps)
        else {
            return span;
        };
        if let Some((&line, &stamp)) = rows().filter(|(_, stamp)| !times.contains(stamp)).min() {
            let [time, first, last] =
                [stamp, *times.start(), *times.end()].map(|stamp| self.wall_time(stamp));
            let outcome = if are_stray {
                "is replayed only if --start says so"
            } else {
                "is kept; --start picks where to begin"
            };
            reader.note(format!(
                "{}: {time} is far from the other times, {first} to {last}, and {outcome} ({outside} in all)",
                self.places.place_of(line)
            ));
        }
        if are_stray { times.into_inner().into() } else { span }
    }

    /// Each mote's place in `deployment`, with a note of those that have none.
    fn places_in(
        &self,
        deployment: &Deployment,
        reader: &mut ReadContext<'_>,
    ) -> Result<Vec<Option<usize>>, InputError> {
        let places = self.motes_seen.places_in(deployment);
        let unknown_motes =
            || self.logs.iter().enumerate().filter(|&(mote, _)| places[mote].is_none());
        let rows: usize =
            unknown_motes().flat_map(|(_, logs)| logs).map(|log| log.stamps.len()).sum();
        let Some((first, _)) = unknown_motes().next() else { return Ok(places) };
        let (name, place) = (self.motes_seen.shown(first), self.motes_seen.place(first));
        if rows == self.rows {
            return Err(place.error(format!(
                "none of the motes in --readings is in the deployment: it has {name}, and the deployment {}",
                deployment.shown(0)
            )));
        }
        let others = match unknown_motes().count() - 1 {
            0 => String::new(),
            others => format!(" and {others} more"),
        };
        reader.note(format!(
            "{place}: rows of motes outside the deployment are left out, those of {name}{others} ({rows} in all)"
        ));
        Ok(places)
    }

    /// Checks that `mote` is one mote, and tells where it has two values for one stamp all the same.
    fn check_mote(
        &self,
        mote: usize,
        logs: &[Log],
        all: &[Series<'_>],
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let mote = || self.motes_seen.shown(mote);
        let or_time = if self.is_daily {
            "; if a column has the time of day, say --column time=HEADING"
        } else {
            ""
        };
        if let Some(finding) =
            self.labels.check(logs, all).filter(|_| self.time_axis != Some(TimeAxis::Constant))
        {
            let (place, cause) =
                (self.places.place_of(finding.line), format!("mote {} {}", mote(), finding.cause));
            if finding.is_certain {
                return Err(place.error(cause + or_time));
            }
            reader.tally("turns", 1, || format!("{place}: {cause}"));
        }
        for (name, points) in all {
            let Some(first) = clashes(points).next().map(|at| points[at]) else { continue };
            let (place, count) = (self.places.place_of(first.line), clashes(points).count());
            let (mote, name) = (mote(), quoted(name));
            let when = match self.time_axis {
                Some(TimeAxis::Time) if self.is_daily && 2 * count >= points.len() => {
                    return Err(place.error(format!(
                        "mote {mote} has several values of {name} for one day; pick the time of day with --column time=HEADING, or give that option the column of dates to keep each day's last"
                    )));
                }
                Some(TimeAxis::Time) => self.wall_time(first.stamp).to_string(),
                Some(TimeAxis::Epoch) => format!("epoch {}", first.stamp),
                _ => {
                    return Err(place.error(format!(
                        "mote {mote} has a second row, but no column is named time or epoch; pick one with --column time=HEADING, or the motes with --column mote=HEADING"
                    )));
                }
            };
            reader.tally("clash", count, || {
                format!(
                    "{place}: mote {mote} has a second value of {name} for {when}; the last counts"
                )
            });
        }
        Ok(())
    }

    fn wall_time(&self, stamp: i64) -> WallTime {
        WallTime::of(stamp, self.calendar.has_zone)
    }
}

/// Of several `points` for one stamp, the last counts.
fn timeline(points: &[Point]) -> Timeline {
    let mut timeline = Timeline::with_capacity(points.len());
    let lasts = points.chunk_by(|a, b| a.stamp == b.stamp).filter_map(<[_]>::last);
    timeline.extend(lasts.map(|point| (point.stamp, point.units)));
    timeline.shrink_to_fit();
    timeline
}
