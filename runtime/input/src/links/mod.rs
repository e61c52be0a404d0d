//! Files of measured links: `src,dst,pdr` with or without a header, K7, and TOSSIM's gains.

mod history;
mod layout;
mod tossim;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use motesql_runtime::Micros;

use self::history::{add_silences, end_of_first_round, fill_strengths};
use self::layout::{LinkColumns, LinkLine};
use self::tossim::{USUAL_NOISE_FLOOR, delivery_at};
use super::context::Location;
use super::decimal_mark::Numbers;
use super::deployment::MoteRegistry;
use super::table::{Header, Table};
use super::time::{Basis, Calendar, MainPeriod, to_utc};
use super::{Contents, DateOrder, Deployment, ReadContext, WallTime};
use crate::InputError;

/// One direction of a link, between motes by their places in the deployment.
#[derive(Clone, Copy, Debug)]
pub struct MeasuredLink {
    /// The sender.
    pub from: usize,
    /// The receiver.
    pub to: usize,
    /// The share of frames that arrive.
    pub delivery: f64,
    /// Their strength at the receiver, in dBm. Either all links have one, or none has.
    pub dbm: Option<f64>,
    /// From when that holds, in the simulation's time.
    pub since: Micros,
}

/// A row of a file, between motes by their numbers in the registry.
#[derive(Clone)]
struct Measure {
    from: u32,
    to: u32,
    /// 0 where there are no times.
    stamp: i64,
    basis: Basis,
    /// Without one, it holds for all.
    channel: Option<u32>,
    /// A delivery ratio, or a gain until all noise floors are known.
    value: f64,
    is_gain: bool,
    dbm: Option<f64>,
    place: Location,
}

impl Measure {
    fn ends(&self) -> [u32; 2] {
        [self.from, self.to]
    }

    fn order(&self) -> ([u32; 2], i64) {
        (self.ends(), self.stamp)
    }
}

/// The links in the files of one option.
#[derive(Default)]
pub struct LinkFiles {
    /// The motes that they name.
    pub motes_seen: MoteRegistry,
    measures: Vec<Measure>,
    noise_floors: HashMap<u32, f64>,
    calendar: Calendar,
    has_times: Option<bool>,
    is_k7: bool,
    /// The first and the last time, on any channel.
    span: Option<[WallTime; 2]>,
    pub(super) channels: BTreeSet<u32>,
    pub(super) channel: Option<u32>,
    pub(super) date_order: Option<DateOrder>,
}

impl LinkFiles {
    /// Reads the file or folder at `path`.
    pub fn read(path: &Path, reader: &mut ReadContext<'_>) -> Result<Self, InputError> {
        let mut files = Self::default();
        Contents::Links
            .for_each_table(&[path.into()], reader, |table, reader| files.add(table, reader))?;
        files.settle(reader).map(|()| files)
    }

    /// Reads `table`, and gives its header with the meanings.
    pub(super) fn add(
        &mut self,
        table: &mut Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Header, InputError> {
        let (mut layout, header) = LinkColumns::of(table, reader)?;
        if *self.has_times.get_or_insert(layout.has_times()) != layout.has_times() {
            return Err(header.place.error("the files must all have times, or all have none"));
        }
        self.is_k7 |= layout.has_times() && (table.has_json || layout.has_channels());
        let (mut numbers, before) =
            (Numbers::new(reader.options, table.separator), self.measures.len());
        table.for_each_row(header.columns.len(), reader, |row, reader| {
            if self.measures.len() == reader.volume.rows {
                return Err(row.place.error(format!(
                    "there are more than the limit of {} rows",
                    reader.volume.rows
                )));
            }
            match layout.read(row, &mut numbers, &mut self.calendar, reader.options)? {
                LinkLine::LeftOut(what) => reader.leave_out(&row.place, what),
                LinkLine::Noise { mote, floor } => {
                    self.noise_floors
                        .insert(self.motes_seen.enter(mote, &row.place, reader)?, floor);
                }
                LinkLine::Link { ends, stamp, channel, value, dbm } => {
                    if layout.has_rssi() && dbm.is_none() && value > 0.0 {
                        reader.tally("rssi", 1, || {
                            format!(
                                "{}: a link that delivers has no RSSI from -127 to -1 dBm",
                                row.place
                            )
                        });
                    }
                    let [from, to] =
                        ends.map(|name| self.motes_seen.enter(name, &row.place, reader));
                    let (is_gain, place) = (layout.has_gains, row.place.clone());
                    self.measures.push(Measure {
                        from: from?,
                        to: to?,
                        stamp: stamp.time,
                        basis: stamp.basis,
                        channel,
                        value,
                        is_gain,
                        dbm,
                        place,
                    });
                }
            }
            Ok(())
        })?;
        numbers.finish(reader)?;
        if self.measures.len() == before {
            return Err(header.place.error("there are no links with a delivery ratio"));
        }
        Ok(header)
    }

    /// Leaves one delivery ratio for each link and time, once all rows are read.
    pub(super) fn settle(&mut self, reader: &mut ReadContext<'_>) -> Result<(), InputError> {
        let dates = self.calendar.settle(reader)?;
        self.date_order = dates.order;
        self.measures.iter_mut().for_each(|measure| measure.stamp = dates.time(measure.stamp));
        self.regions_to_utc(reader);
        let stamps = || self.measures.iter().map(|measure| measure.stamp);
        let span = stamps().min().zip(stamps().max()).filter(|_| self.has_times == Some(true));
        self.span = span.map(|span| self.without_strays(span.into(), reader));
        // A file that spells out its dead links leaves out only those that have not changed.
        let omits_silences = self.is_k7 && self.measures.iter().all(|measure| measure.value != 0.0);
        self.tune(reader)?;

        self.measures.sort_by_key(Measure::order);
        let clashes = |pair: &&[Measure]| {
            pair[0].order() == pair[1].order() && pair[0].value != pair[1].value
        };
        if let Some([earlier, later]) = self.measures.windows(2).find(clashes) {
            let [from, to] = later.ends().map(|mote| self.motes_seen.shown(mote as usize));
            return Err(later.place.error(format!(
                "the link from {from} to {to} was already given as {}, at {}",
                earlier.value, earlier.place
            )));
        }
        // Of rows that differ only in strength the weakest counts, whatever their order.
        self.measures.dedup_by(|later, kept| {
            let is_same = later.order() == kept.order();
            if is_same {
                kept.dbm = kept.dbm.into_iter().chain(later.dbm).reduce(f64::min);
            }
            is_same
        });
        for measure in self.measures.iter_mut().filter(|measure| measure.is_gain) {
            let floor = self.noise_floors.entry(measure.to).or_insert_with(|| {
                reader.tally("noise", 1, || {
                    format!("{}: a receiver without a noise line is given a floor of {USUAL_NOISE_FLOOR} dBm", measure.place)
                });
                USUAL_NOISE_FLOOR
            });
            measure.value = delivery_at(measure.value - *floor);
        }
        if omits_silences {
            add_silences(&mut self.measures);
        }
        fill_strengths(&mut self.measures);
        Ok(())
    }

    /// The first time and the last of `span`, apart from those of a clock that was not set.
    fn without_strays(&self, mut span: [i64; 2], reader: &mut ReadContext<'_>) -> [WallTime; 2] {
        let main = MainPeriod::of(self.measures.iter().map(|measure| measure.stamp), span, &[]);
        if let Some(MainPeriod { times, outside, are_stray: true }) = main
            && let Some(stray) =
                self.measures.iter().find(|measure| !times.contains(&measure.stamp))
        {
            reader.note(format!(
                "{}: a time that is far from the others is not taken for the start or the end ({outside} in all)",
                stray.place
            ));
            span = times.into_inner().into();
        }
        span.map(|stamp| WallTime::of(stamp, self.calendar.has_zone))
    }

    fn regions_to_utc(&mut self, reader: &mut ReadContext<'_>) {
        if !self.measures.iter().any(|measure| matches!(measure.basis, Basis::Region(_))) {
            return;
        }
        let link = |measure: &Measure| (measure.ends(), measure.channel);
        self.measures.sort_by_key(link);
        for series in self.measures.chunk_by_mut(|a, b| link(a) == link(b) && a.basis == b.basis) {
            let Basis::Region(region) = &series[0].basis else { continue };
            let mut times = Vec::from_iter(series.iter().map(|measure| measure.stamp));
            for (row, doubt) in to_utc(&mut times, region) {
                doubt.tell(&series[row].place, reader);
            }
            series.iter_mut().zip(times).for_each(|(measure, time)| measure.stamp = time);
        }
    }

    /// Keeps the measures of one channel.
    fn tune(&mut self, reader: &mut ReadContext<'_>) -> Result<(), InputError> {
        self.channels = self.measures.iter().filter_map(|measure| measure.channel).collect();
        self.channel = reader.options.channel.or(self.channels.first().copied());
        let (Some(channel), Some(first)) = (self.channel, self.measures.first()) else {
            return Ok(());
        };
        let (all, place) = (self.channel_list(), first.place.clone());
        self.measures.retain(|measure| measure.channel.is_none_or(|own| own == channel));
        if self.channels.is_empty() && !self.is_k7 {
            return Err(place.error("--channel needs links with a channel column, as K7 has"));
        } else if self.measures.is_empty() {
            return Err(
                place.error(format!("there are no links on channel {channel}, only on {all}"))
            );
        } else if reader.options.channel.is_none() && self.channels.len() > 1 {
            reader.note(format!(
                "{place}: the links are those of channel {channel}; --channel picks one of {all}"
            ));
        }
        Ok(())
    }

    pub(super) fn channel_list(&self) -> String {
        let channels = Vec::from_iter(&self.channels);
        let show = |run: &[&u32]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        channels.chunk_by(|a, b| *b - *a == 1).map(show).collect::<Vec<_>>().join(", ")
    }

    /// The first and the last time, if the links have times.
    pub fn span(&self) -> Option<[WallTime; 2]> {
        self.span
    }

    /// The links within `deployment`, for a simulation that begins at `start` or else as they do.
    pub fn among(
        &self,
        deployment: &Deployment,
        start: Option<WallTime>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Vec<MeasuredLink>, InputError> {
        let places = self.motes_seen.places_in(deployment);
        let mut unknown_motes = (0..places.len()).filter(|&mote| places[mote].is_none());
        if let Some(first) = unknown_motes.next() {
            let (name, place, count) = (
                self.motes_seen.shown(first),
                self.motes_seen.place(first),
                1 + unknown_motes.count(),
            );
            if count == places.len() {
                return Err(place.error(format!(
                    "none of the motes in --links has a position: it has {name}, and --positions {}",
                    deployment.shown(0)
                )));
            }
            reader.note(format!(
                "{place}: mote {name} has links but no position, and is left out ({count} in all)"
            ));
        }
        let start = start.or(self.span.map(|[first, _]| first)).map_or(0, |time| time.since_1970.0);
        let first_round = end_of_first_round(&self.measures);
        let link = |measure: &Measure| {
            Some(MeasuredLink {
                from: places[measure.from as usize]?,
                to: places[measure.to as usize]?,
                delivery: measure.value,
                dbm: measure.dbm,
                since: Micros(if measure.stamp < first_round {
                    i64::MIN
                } else {
                    measure.stamp - start
                }),
            })
        };
        Ok(self.measures.iter().filter_map(link).collect())
    }
}
