//! Columns of text or numbers that say something of each mote, such as its room.

use motesql_query::{Cells, MoteColumn, MoteTable};

use super::ReadContext;
use super::context::{Location, quoted};
use super::decimal_mark::{Cell, Numbers};
use super::limits::ATTRIBUTES;
use super::number::{Number, room_for_decimals};
use super::table::{Header, Row};

/// The columns that have been read so far, with a row for each mote of a registry.
#[derive(Default)]
pub(super) struct MoteColumns(Vec<Column>);

struct Column {
    name: String,
    /// It ends after the last mote that has a value.
    entries: Vec<Option<Entry>>,
}

#[derive(Clone)]
struct Entry {
    text: Box<str>,
    number: Option<Number>,
    place: Location,
}

/// For some columns of one table, their places among the [`MoteColumns`].
pub(super) type ColumnMap = Vec<(usize, usize)>;

impl MoteColumns {
    /// Takes all columns of `header` that have no meaning yet.
    pub fn take(&mut self, header: &mut Header, reader: &mut ReadContext<'_>) -> ColumnMap {
        let mut map = ColumnMap::new();
        for (index, heading) in
            Vec::from_iter(header.free().map(|(index, column)| (index, column.heading.clone())))
        {
            let is_shared =
                header.columns.iter().filter(|other| other.heading.name == heading.name).count()
                    > 1;
            let name = if is_shared { heading.name_with_unit() } else { heading.name };
            let own = self.0.iter().position(|column| column.name == name).unwrap_or(self.0.len());
            if name == "nodeid" || map.iter().any(|&(_, taken)| taken == own) {
                reader.note(format!(
                    "{}: a second column {} is left out",
                    header.place,
                    quoted(&name)
                ));
            } else if own == ATTRIBUTES {
                reader.tally("columns", 1, || {
                    format!("{}: a column after the first {ATTRIBUTES} is left out", header.place)
                });
            } else {
                header.assign(index, format!("{} in the table motes", quoted(&name)));
                self.0.extend((own == self.0.len()).then(|| Column { name, entries: Vec::new() }));
                map.push((index, own));
            }
        }
        map
    }

    /// Adds the `row` of `mote`. Gives the name of a column in which that has another value already.
    pub fn add(
        &mut self,
        mote: usize,
        row: &Row,
        map: &ColumnMap,
        numbers: &mut Numbers<'_>,
    ) -> Option<&str> {
        let mut conflict = None;
        for &(index, own) in map {
            let number = match numbers.read(row, index) {
                Cell::Gap => continue,
                // Room `007` is not room 7.
                _ if matches!(row.cell(index).as_bytes(), [b'0', b'0'..=b'9', ..]) => None,
                Cell::Number(number) => Some(number),
                Cell::Text | Cell::TooLarge => None,
            };
            let (entries, text) = (&mut self.0[own].entries, row.cell(index));
            entries.resize(entries.len().max(mote + 1), None);
            let entry = entries[mote].get_or_insert_with(|| Entry {
                text: text.into(),
                number,
                place: row.place.clone(),
            });
            conflict = conflict.or((*entry.text != *text).then_some(own));
        }
        conflict.map(|own| &*self.0[own].name)
    }

    /// The text of `mote` in the column `name`.
    pub fn text(&self, name: &str, mote: usize) -> Option<&str> {
        Some(&self.entry(name, mote)?.text)
    }

    /// Its number there.
    pub fn number(&self, name: &str, mote: usize) -> Option<Number> {
        self.entry(name, mote)?.number
    }

    /// The name of the column at `index` of a table, if that was taken.
    pub fn name_of(&self, index: usize, map: &ColumnMap) -> Option<String> {
        map.iter().find(|&&(other, _)| other == index).map(|&(_, own)| self.0[own].name.clone())
    }

    /// The table in which each of `rows` has an id, and the values of a mote. Their ids ascend.
    pub fn table(&self, rows: &[(u32, usize)], reader: &mut ReadContext<'_>) -> MoteTable {
        let columns = self.0.iter().map(|Column { name, entries }| {
            let entries = Vec::from_iter(rows.iter().map(|&(_, mote)| entries.get(mote)?.as_ref()));
            MoteColumn { name: name.clone(), cells: cells(name, &entries, reader) }
        });
        MoteTable { ids: rows.iter().map(|&(id, _)| id).collect(), columns: columns.collect() }
    }

    fn entry(&self, name: &str, mote: usize) -> Option<&Entry> {
        self.0.iter().find(|column| column.name == name)?.entries.get(mote)?.as_ref()
    }
}

/// A column is of numbers if it has nothing else.
fn cells(name: &str, entries: &[Option<&Entry>], reader: &mut ReadContext<'_>) -> Cells {
    let filled = || entries.iter().flatten();
    let numbers = || filled().filter_map(|entry| entry.number);
    if let Some(Entry { text, place, .. }) = filled().find(|entry| entry.number.is_none()) {
        if 2 * numbers().count() > filled().count() && !text.starts_with('0') {
            reader.note(format!(
                "{place}: {} is no number, so the column {} is text",
                quoted(text),
                quoted(name)
            ));
        }
        return Cells::Texts(
            entries.iter().map(|entry| entry.map(|entry| entry.text.to_string())).collect(),
        );
    }
    let finest = numbers().map(|number| number.decimals).max().unwrap_or(0);
    let decimals =
        finest.min(room_for_decimals(numbers().filter_map(Number::magnitude).max().unwrap_or(0)));
    let units = entries.iter().map(|&entry| entry?.number?.at(decimals)).collect();
    Cells::Numbers { decimals, units }
}
