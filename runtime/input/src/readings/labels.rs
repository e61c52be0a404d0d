//! The check that what is taken for one mote is not several.
//!
//! A label is a column, or the file, that could tell a mote's rows apart. It does if the mote has two
//! values at once under different labels, or if labels take turns and the values or the times
//! follow them.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::layout::{Cells, ReadingColumns};
use super::log::{Log, Point, clashes};
use super::signs::{LabelKind, Labelled};
use crate::cell::{is_gap, is_number};
use crate::context::quoted;
use crate::role::Role;
use crate::table::{Header, Row, Table};
use crate::time::is_date;

/// Each label takes memory for every row.
const MOST_LABELS: usize = 8;

/// Beside the headings of motes, those that may name a part of one.
const PART_HEADINGS: [&str; 10] =
    ["channel", "ch", "port", "probe", "tag", "tags", "topic", "host", "room", "model"];

/// One mote has several of these at once if several gateways hear it.
const RADIO_WORDS: [&str; 3] = ["rssi", "snr", "lqi"];

struct Label {
    /// The name of its column, unless it is the file.
    column: Option<String>,
    /// The name of the column that is taken for the mote, if there is one.
    mote: Option<String>,
    kind: LabelKind,
    /// Whether the mote is a `name` that does not vary, which may be the table's, as in InfluxDB.
    is_tag: bool,
    /// The lines at which it changes, each with a hash of what it is from there on.
    runs: Vec<(u32, Option<u32>)>,
}

/// A mote's values of one attribute, and the attribute's name.
pub(super) type Series<'a> = (&'a str, Vec<Point>);

/// What speaks for a mote being several.
pub(super) struct Finding {
    pub line: u32,
    /// The words that follow the mote's name.
    pub cause: String,
    pub is_certain: bool,
}

#[derive(Default)]
pub(super) struct Labels {
    all: Vec<Label>,
    /// For the table that is being read, the columns and their places among all.
    columns: Vec<(usize, usize)>,
}

impl Labels {
    /// Finds the labels of a table that begins at `line`, unless the user has chosen the motes.
    pub fn begin(
        &mut self,
        line: u32,
        layout: &ReadingColumns,
        header: &Header,
        table: &Table<'_>,
    ) {
        self.all.iter_mut().for_each(|label| label.set(line, None));
        self.columns.clear();
        if layout.is_chosen {
            return;
        }
        let name = |column: usize| header.columns[column].heading.name.clone();
        let mote = layout.key.0.first().map(|&column| name(column));
        let (columns, of_file) = match &layout.cells {
            Cells::Long(attributes) => {
                (attributes.iter().map(|&(column, _)| column).collect(), LabelKind::File)
            }
            Cells::Narrow { .. } => {
                (header.free().map(|(column, _)| column).collect(), LabelKind::File)
            }
            Cells::Wide(_) => (Vec::new(), LabelKind::Name),
        };
        let is_tag =
            matches!(layout.key.0[..], [key] if name(key) == "name" && table.distinct(key) == 1);
        let label =
            |column, kind| Label { column, mote: mote.clone(), kind, is_tag, runs: Vec::new() };
        if let Some(file) = self.place_of(label(None, of_file)) {
            self.all[file].set(line, Some(line));
        }
        let kinds = columns
            .into_iter()
            .filter_map(|column| Some((kind_of(column, header, table)?, column)));
        let mut kinds = Vec::from_iter(kinds);
        kinds.sort();
        for (kind, column) in kinds {
            let place = self.place_of(label(Some(name(column)), kind));
            self.columns.extend(place.map(|place| (column, place)));
        }
    }

    /// The place among all of the label like `new`, which is added if there is room.
    fn place_of(&mut self, new: Label) -> Option<usize> {
        let known =
            self.all.iter().position(|label| label.column == new.column && label.mote == new.mote);
        known.or_else(|| {
            let place = Some(self.all.len()).filter(|&place| place < MOST_LABELS)?;
            self.all.push(new);
            Some(place)
        })
    }

    pub fn add(&mut self, row: &Row, line: u32) {
        for &(column, label) in &self.columns {
            let cell = Some(row.cell(column)).filter(|cell| !is_gap(cell));
            let hash = |cell| BuildHasherDefault::<DefaultHasher>::new().hash_one(cell) as u32;
            self.all[label].set(line, cell.map(hash));
        }
    }

    /// The best sign that the mote with these `logs` and `series` is several.
    pub fn check(&self, logs: &[Log], series: &[Series<'_>]) -> Option<Finding> {
        let has_clashes = series.iter().any(|(_, points)| clashes(points).next().is_some());
        let labels = self.all.iter().filter(|label| {
            let mut values =
                logs.iter().flat_map(|log| &log.lines).filter_map(|&line| label.at(line));
            label.runs.len() > 1
                && (has_clashes || label.is_tag || label.kind != LabelKind::WholeNumbers)
                && values.next().is_some_and(|first| values.any(|other| other != first))
        });
        let findings = labels.filter_map(|label| Some((label.check(series)?, label.kind)));
        findings
            .min_by_key(|(finding, kind)| (!finding.is_certain, *kind))
            .map(|(finding, _)| finding)
    }
}

fn kind_of(column: usize, header: &Header, table: &Table<'_>) -> Option<LabelKind> {
    let heading = &header.columns[column].heading;
    let is_name = Role::Mote.rank(heading).is_some() || PART_HEADINGS.contains(&&*heading.name);
    let has_fractions =
        table.sample_of(column).any(|cell| is_number(cell) && cell.contains(['.', ',']));
    if is_name && !has_fractions {
        Some(LabelKind::Name)
    } else if table.holds_words(column) {
        (!table.sample_of(column).any(is_date)).then_some(LabelKind::Words)
    } else {
        (!has_fractions && 2 * table.distinct(column) <= table.sample.len())
            .then_some(LabelKind::WholeNumbers)
    }
}

impl Label {
    fn set(&mut self, line: u32, value: Option<u32>) {
        if self.runs.last().is_none_or(|&(_, last)| last != value) {
            self.runs.push((line, value));
        }
    }

    fn at(&self, line: u32) -> Option<u32> {
        self.runs[..self.runs.partition_point(|&(from, _)| from <= line)].last()?.1
    }

    fn check(&self, series: &[Series<'_>]) -> Option<Finding> {
        let is_radio = |name: &str| name.split('_').any(|word| RADIO_WORDS.contains(&word));
        let has_readings =
            series.iter().any(|(name, points)| !is_radio(name) && !points.is_empty());
        let others = series.iter().filter(|(name, _)| {
            Some(*name) != self.column.as_deref() && !(has_readings && is_radio(name))
        });
        let (mut turns, mut following) = (Vec::new(), 0);
        for (name, points) in others {
            let labelled = Labelled::new(points, |line| self.at(line));
            if let Some(at) = labelled.at_once(self.kind) {
                let sign = format!("has two values of {} at once", quoted(name));
                return Some(self.finding(points[at].line, &sign, true));
            }
            if let Some(at) = labelled.first_turn(self.kind) {
                turns.push(points[at].line);
                let is_suspect =
                    self.is_tag || self.kind == LabelKind::Name && labelled.is_bunched();
                let comes_round = is_suspect && labelled.rotates();
                following += usize::from(comes_round || labelled.values_follow(self.kind));
            }
        }
        let is_certain = 2 * following + usize::from(self.kind == LabelKind::Name) > turns.len();
        let line = *turns.first().filter(|_| is_certain || self.kind == LabelKind::Name)?;
        Some(self.finding(line, "has rows that take turns", is_certain))
    }

    fn finding(&self, line: u32, sign: &str, is_certain: bool) -> Finding {
        let (source, options) = match (&self.column, &self.mote) {
            (Some(column), Some(mote)) => (
                format!("with different {}", quoted(column)),
                format!(
                    "--column mote={column} or --column mote={mote}+{column} if those are several motes, or --column mote={mote} if they are one"
                ),
            ),
            (Some(column), None) => (
                format!("with different {}", quoted(column)),
                format!(
                    "--column mote={column} if those are several motes, or --layout per-file if they are one"
                ),
            ),
            (None, Some(mote)) => (
                "from different files".into(),
                format!(
                    "--layout per-file if each file is a mote, or --column mote={mote} if they are one"
                ),
            ),
            (None, None) => (
                "from different files".into(),
                "--layout per-file if each file is a mote, or --layout wide if each column is"
                    .into(),
            ),
        };
        Finding { line, cause: format!("{sign}, {source}; say {options}"), is_certain }
    }
}
