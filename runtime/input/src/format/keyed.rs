//! Rows whose values have keys, as in JSON. The keys become the headings of a grid.

use std::collections::HashMap;

use motesql_query::Heading;

use super::Decoded;
use super::grid::{Format, Grid, check_cells, number_cell};
use crate::context::Location;
use crate::role::Role;
use crate::{InputError, ReadContext};

/// Stands between the parts of a nested key. A dot would not do, since `pm2.5` is one part.
pub(super) const NESTING: char = '\u{1f}';

pub(super) const NO_POINT: &str = "a feature that is not a point";

/// A key and its value.
pub(super) type Field = (String, String);

pub(super) struct KeyedRows {
    grid: Grid,
    columns: HashMap<String, usize>,
    first_line: Option<usize>,
}

impl KeyedRows {
    pub fn new(format: Format, start: &Location) -> Self {
        Self { grid: Grid::new(format, start.clone()), columns: HashMap::new(), first_line: None }
    }

    /// Adds a row. Of two fields with one key, the first counts.
    pub fn add(
        &mut self,
        fields: Vec<Field>,
        place: &Location,
        reader: &ReadContext<'_>,
    ) -> Result<(), InputError> {
        let mut cells = Vec::from_iter(fields.into_iter().map(|(key, value)| {
            let next = self.columns.len();
            (*self.columns.entry(key).or_insert(next), value)
        }));
        cells.sort_by_key(|&(column, _)| column);
        cells.dedup_by_key(|&mut (column, _)| column);
        self.first_line.get_or_insert(place.line);
        self.grid.push_row(place.line, cells)?;
        check_cells(self.grid.cells(), place, reader)
    }

    /// Adds a place on the globe, with the `others` of its fields that are no coordinates.
    pub fn add_point(
        &mut self,
        [latitude, longitude]: [&str; 2],
        mut others: Vec<Field>,
        place: &Location,
        reader: &ReadContext<'_>,
    ) -> Result<(), InputError> {
        let axes = [Role::X, Role::Y, Role::Latitude, Role::Longitude];
        others.retain(|(key, _)| {
            let heading = Heading::new(last_part(key));
            axes.iter().all(|axis| axis.rank(&heading).is_none())
        });
        let coordinates = [("lat", latitude), ("lon", longitude)];
        others.extend(
            coordinates.map(|(key, text)| (key.into(), number_cell(text.trim(), reader.options))),
        );
        self.add(others, place, reader)
    }

    /// The grid under its header, or else the words that say what the file lacks.
    pub fn finish<'a>(mut self, lack: &str) -> Result<Decoded<'a>, InputError> {
        let Some(line) = self.first_line.filter(|_| !self.grid.is_empty()) else {
            let format = self.grid.format.name();
            return Ok(Decoded::Other(self.grid.start, format!("this is {format} without {lack}")));
        };
        let mut uses: HashMap<&str, usize> = HashMap::new();
        self.columns.keys().for_each(|key| *uses.entry(last_part(key)).or_default() += 1);
        let mut headings = Vec::from_iter(self.columns.iter().map(|(key, &column)| {
            (
                column,
                if uses[last_part(key)] == 1 {
                    last_part(key).into()
                } else {
                    key.replace(NESTING, ".")
                },
            )
        }));
        headings.sort();
        self.grid.push_header(line, headings)?;
        Ok(Decoded::Grids(vec![self.grid]))
    }
}

fn last_part(key: &str) -> &str {
    key.rsplit(NESTING).next().unwrap_or(key)
}
