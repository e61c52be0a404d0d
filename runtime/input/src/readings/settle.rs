//! From rows as they were read to each mote's values in order of time.

use super::attribute::Scale;
use super::{Log, ReadingFiles, Sample, TimeAxis};
use crate::context::{Location, quoted};
use crate::number::Number;
use crate::{DateOrder, Deployment, InputError, ReadContext, SensorInfo, WallTime};

/// Stamps with their values, in ascending order and each stamp once.
type Timeline = Vec<(i64, i64)>;

/// The readings of a deployment.
pub struct Readings {
    pub(crate) time_axis: TimeAxis,
    pub(crate) has_zone: bool,
    pub(crate) sensors: Vec<SensorInfo>,
    /// By mote and then by sensor. A mote's last sensors are missing if it has no values of them.
    pub(crate) timelines: Vec<Vec<Timeline>>,
    /// The first stamp and the last.
    pub(crate) span: [i64; 2],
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
    /// Keeps the rows of the motes in `deployment`.
    pub fn settle(
        mut self,
        deployment: &Deployment,
        reader: &mut ReadContext<'_>,
    ) -> Result<Readings, InputError> {
        let dates = self.calendar.settle(reader)?;
        let places = self.places_in(deployment, reader)?;
        let scales: Vec<_> =
            self.attributes.iter().map(|attribute| attribute.settle(reader)).collect();
        let mut timelines = vec![Vec::new(); deployment.ids.len()];
        let (mut gaps, mut span, mut rows) = (Vec::new(), [i64::MAX, i64::MIN], 0);
        for (mote, mut log) in std::mem::take(&mut self.logs).into_iter().enumerate() {
            let Some(index) = places[mote] else { continue };
            log.stamps.iter_mut().for_each(|stamp| *stamp = dates.time(*stamp));
            for (attribute, samples) in std::mem::take(&mut log.samples).into_iter().enumerate() {
                let Some(scale) = scales[attribute] else { continue };
                let (timeline, clashes) = log.timeline(samples, scale);
                self.tell_of_clashes(&clashes, mote, attribute, reader)?;
                timelines[index].push(timeline);
            }
            log.stamps.sort();
            gaps.extend(log.stamps.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0));
            span = log
                .stamps
                .iter()
                .fold(span, |[first, last], &stamp| [first.min(stamp), last.max(stamp)]);
            rows += log.stamps.len();
        }
        let kept = self
            .attributes
            .iter()
            .zip(scales)
            .filter_map(|(attribute, scale)| Some((attribute, scale?)));
        let sensors = kept.enumerate().map(|(sensor, (attribute, scale))| {
            let values = timelines.iter().filter_map(|of_mote| of_mote.get(sensor)).flatten();
            let range = values
                .map(|&(_, units)| (units, units))
                .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
            SensorInfo::recorded(&attribute.name, scale.decimals, range)
        });
        let middle = gaps.len() / 2;
        Ok(Readings {
            time_axis: self.time_axis.unwrap_or(TimeAxis::Constant),
            has_zone: self.calendar.has_zone,
            sensors: sensors.collect(),
            timelines,
            span,
            usual_gap: (!gaps.is_empty()).then(|| *gaps.select_nth_unstable(middle).1),
            rows,
            date_order: dates.order,
        })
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
        let rows: usize = unknown_motes().map(|(_, log)| log.stamps.len()).sum();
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

    /// Checks that there is something to settle, before a deployment is made of the registry.
    pub(crate) fn check_rows(&self) -> Result<(), InputError> {
        match self.files.first().filter(|_| self.rows == 0) {
            Some((_, place)) => Err(place.error("there are no complete rows of readings")),
            None => Ok(()),
        }
    }

    /// `clashes` are the lines that give `mote` another value of `attribute` for one stamp.
    fn tell_of_clashes(
        &self,
        clashes: &[(u32, i64)],
        mote: usize,
        attribute: usize,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let Some(&(line, stamp)) = clashes.first() else { return Ok(()) };
        let (before, file) =
            &self.files[self.files.partition_point(|&(before, _)| before < line) - 1];
        let place = Location { line: (line - before) as usize, ..file.clone() };
        let (mote, name) = (self.motes_seen.shown(mote), quoted(&self.attributes[attribute].name));
        let when = match self.time_axis {
            Some(TimeAxis::Time) => WallTime::of(stamp, self.calendar.has_zone).to_string(),
            Some(TimeAxis::Epoch) => format!("epoch {stamp}"),
            _ => {
                return Err(place.error(format!(
                    "mote {mote} has a second row, but no column is named time or epoch; pick one with --column time=HEADING"
                )));
            }
        };
        reader.tally("clash", clashes.len(), || {
            format!("{place}: mote {mote} has a second value of {name} for {when}; the last counts")
        });
        Ok(())
    }
}

impl Log {
    /// `samples` in order, and the line and stamp of each that contradicts the one before.
    fn timeline(&self, mut samples: Vec<Sample>, scale: Scale) -> (Timeline, Vec<(u32, i64)>) {
        let stamp = |sample: &Sample| self.stamps[sample.row as usize];
        samples.retain_mut(|Sample { units, decimals, .. }| {
            scale
                .units(Number { units: *units, decimals: *decimals })
                .map(|scaled| *units = scaled)
                .is_some()
        });
        samples.sort_by_key(stamp);
        let mut clashes = Vec::new();
        samples.dedup_by(|later, kept| {
            let is_repeat = stamp(later) == stamp(kept);
            if is_repeat && later.units != kept.units {
                clashes.push((self.lines[later.row as usize], stamp(later)));
                *kept = *later;
            }
            is_repeat
        });
        let mut timeline: Timeline =
            samples.into_iter().map(|sample| (stamp(&sample), sample.units)).collect();
        timeline.shrink_to_fit();
        (timeline, clashes)
    }
}
