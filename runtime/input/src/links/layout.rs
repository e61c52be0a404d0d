//! Which cell of a row of links is which.

use std::ops::RangeInclusive;

use crate::cell::is_gap;
use crate::contents::is_tossim;
use crate::decimal_mark::{Cell, Numbers};
use crate::number::Number;
use crate::role::Role;
use crate::table::{Header, Key, Row, SHORT_ROW, Table};
use crate::time::{Calendar, Stamp};
use crate::time_column::TimeColumn;
use crate::{InputError, ReadContext, ReadOptions};

/// The strengths, in dBm, that a receiver can report. Tools write 0, -128 and the like for none.
const RSSI: RangeInclusive<f64> = -127.0..=-1.0;

pub(super) struct LinkColumns {
    ends: [usize; 2],
    value: usize,
    time: Option<TimeColumn>,
    channel: Option<usize>,
    rssi: Option<usize>,
    /// Whether values are gains in dBm, and not delivery ratios.
    pub has_gains: bool,
    is_in_percent: bool,
    /// Whether each line begins with `gain` or `noise`.
    is_tossim: bool,
}

/// What a row says.
pub(super) enum LinkLine<'a> {
    Link { ends: [&'a str; 2], stamp: Stamp, channel: Option<u32>, value: f64, dbm: Option<f64> },
    Noise { mote: &'a str, floor: f64 },
    LeftOut(&'static str),
}

impl LinkColumns {
    pub fn of(
        table: &Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<(Self, Header), InputError> {
        let is_tossim = is_tossim(table);
        let is_negative = || table.sample_of(2).all(|cell| cell.starts_with(['-', '−']));
        let mut header = match &table.header {
            Some(header) => header.clone(),
            None if is_tossim => table.assume(&["gain or noise", "src", "dst", "gain"]),
            None if is_negative() => table.assume(&["src", "dst", "gain"]),
            None => table.assume(&["src", "dst", "pdr"]),
        };
        if is_tossim {
            header.assign(0, "gain or noise");
        }
        let ends = [header.require(Role::Sender, reader)?, header.require(Role::Receiver, reader)?];
        let has_gains = header.chosen(Role::Gain, reader).is_some()
            || header.find(Role::Delivery, reader).is_none()
                && header.find(Role::Gain, reader).is_some();
        let value = header.require(if has_gains { Role::Gain } else { Role::Delivery }, reader)?;
        let layout = Self {
            ends,
            value,
            time: TimeColumn::find(&mut header, &Key(ends.into()), table, reader)?,
            channel: header.take(Role::Channel, reader),
            rssi: (!has_gains).then(|| header.take(Role::Rssi, reader)).flatten(),
            has_gains,
            is_in_percent: header.columns[value].heading.unit == "%",
            is_tossim,
        };
        Ok((layout, header))
    }

    pub fn has_times(&self) -> bool {
        self.time.is_some()
    }

    pub fn has_channels(&self) -> bool {
        self.channel.is_some()
    }

    pub fn read<'a>(
        &mut self,
        row: &'a Row,
        numbers: &mut Numbers<'_>,
        calendar: &mut Calendar,
        options: &ReadOptions,
    ) -> Result<LinkLine<'a>, InputError> {
        let ends = self.ends.map(|column| row.cell(column));
        if ends.into_iter().any(is_gap) {
            return Ok(LinkLine::LeftOut(SHORT_ROW));
        }
        if self.is_tossim && row.cell(0).eq_ignore_ascii_case("noise") {
            return match numbers.read(row, 2) {
                Cell::Number(floor) => {
                    Ok(LinkLine::Noise { mote: row.cell(1), floor: floor.to_f64() })
                }
                _ => Err(row.place.bad_cell(row.cell(2), "a noise floor in dBm")),
            };
        } else if self.is_tossim && !row.cell(0).eq_ignore_ascii_case("gain") {
            return Ok(LinkLine::LeftOut("a line that is neither gain nor noise"));
        }
        let stamp = self
            .time
            .as_mut()
            .map_or(Ok(Some(Stamp::plain(0))), |time| time.read(row, calendar, options))?;
        let Some(stamp) = stamp else { return Ok(LinkLine::LeftOut("a link without a time")) };
        let Some(value) = self.value(row, numbers)? else {
            return Ok(LinkLine::LeftOut("a link without a delivery ratio"));
        };
        let channel = self.channel.map(|column| row.cell(column)).filter(|cell| !is_gap(cell));
        let channel = channel.map(|cell| {
            let number = Number::parse(cell).and_then(|number| number.whole()?.try_into().ok());
            number.ok_or_else(|| row.place.bad_cell(cell, "the number of a channel"))
        });
        let dbm = if self.has_gains { Some(value) } else { self.rssi(row) };
        Ok(LinkLine::Link { ends, stamp, channel: channel.transpose()?, value, dbm })
    }

    pub fn has_rssi(&self) -> bool {
        self.rssi.is_some()
    }

    /// A strength has no thousands, so a comma in it is a decimal mark.
    fn rssi(&self, row: &Row) -> Option<f64> {
        let text = row.cell(self.rssi?).trim_end_matches("dBm").trim_end().replace(',', ".");
        Some(Number::parse(&text)?.to_f64()).filter(|dbm| RSSI.contains(dbm))
    }

    fn value(&self, row: &Row, numbers: &mut Numbers<'_>) -> Result<Option<f64>, InputError> {
        let text = row.cell(self.value);
        let percent = text.strip_suffix('%').map(str::trim_end);
        let whole = if percent.is_some() || self.is_in_percent { 100.0 } else { 1.0 };
        match numbers.read_text(percent.unwrap_or(text), self.value, &row.place) {
            Cell::Gap => Ok(None),
            Cell::Number(gain) if self.has_gains => Ok(Some(gain.to_f64())),
            Cell::Number(share) if (0.0..=whole).contains(&share.to_f64()) => {
                Ok(Some(share.to_f64() / whole))
            }
            _ if self.has_gains => Err(row.place.bad_cell(text, "a gain in dBm")),
            _ => Err(row
                .place
                .bad_cell(text, "a delivery ratio from 0 to 1, or under `pdr (%)` to 100")),
        }
    }
}
