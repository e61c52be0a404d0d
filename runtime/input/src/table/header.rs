//! The headings of a table, and finding the column that plays a role.

use motesql_query::Heading;

use super::Row;
use crate::context::{Location, quoted};
use crate::role::Role;
use crate::unit::unit_in;
use crate::{InputError, ReadContext, ReadOptions};

/// A message lists at most this many headings.
const LISTED_HEADINGS: usize = 8;

/// The columns of a table, and what each has been taken for.
#[derive(Clone)]
pub(crate) struct Header {
    pub place: Location,
    pub columns: Vec<Column>,
}

#[derive(Clone)]
pub(crate) struct Column {
    /// As it is in the file.
    pub text: String,
    pub heading: Heading,
    /// What it is taken for, in words.
    pub meaning: Option<String>,
}

impl Header {
    pub fn new<'a>(place: Location, headings: impl Iterator<Item = &'a str>) -> Self {
        let column =
            |text: &str| Column { text: text.into(), heading: Heading::new(text), meaning: None };
        Self { place, columns: headings.map(column).collect() }
    }

    /// Gives the headings that have no unit those in the `row` below them.
    pub(super) fn take_units(&mut self, row: &Row) {
        for (Column { heading, .. }, cell) in self.columns.iter_mut().zip(row.cells()) {
            if let Some(unit) = unit_in(cell).filter(|_| heading.unit.is_empty()) {
                heading.unit = unit;
            }
        }
    }

    /// Whether `row` says the same again, as where files were joined.
    pub(super) fn is_repeated_by(&self, row: &Row) -> bool {
        let mut columns = self.columns.iter().enumerate();
        columns.all(|(index, column)| row.cell(index).eq_ignore_ascii_case(&column.text))
    }

    /// Whether `row` has its first heading and another, so that it begins a table of other columns.
    pub(super) fn is_rivalled_by(&self, row: &Row) -> bool {
        let has = |text: &str| row.cells().any(|cell| cell.eq_ignore_ascii_case(text));
        let texts = self.columns.iter().map(|column| column.text.as_str());
        let mut headings = texts.filter(|text| !text.is_empty()).take(LISTED_HEADINGS);
        headings.next().is_some_and(|first| !first.starts_with(char::is_numeric) && has(first))
            && headings.any(has)
    }

    /// Whether some column could play `role`.
    pub fn has(&self, role: Role, options: &ReadOptions) -> bool {
        self.columns.iter().any(|Column { heading, .. }| {
            choice_of(heading, options)
                .map_or(rank(role, heading).is_some(), |chosen| chosen == role)
        })
    }

    /// The free column that the user chose for `role`.
    pub fn chosen(&self, role: Role, reader: &mut ReadContext<'_>) -> Option<usize> {
        let choices = reader.options.columns.iter().zip(&mut reader.found_columns);
        choices.filter(|(choice, _)| choice.role == role).find_map(|(choice, found)| {
            let wanted = Heading::new(&choice.heading);
            let column = self.free().find(|(_, column)| column.heading == wanted);
            let column =
                column.or(self.free().find(|(_, column)| column.heading.name == wanted.name));
            *found |= column.is_some();
            column.map(|(index, _)| index)
        })
    }

    /// The column that the user chose, or else the free one with the likeliest heading.
    pub fn find(&self, role: Role, reader: &mut ReadContext<'_>) -> Option<usize> {
        self.chosen(role, reader).or_else(|| {
            let open = self
                .free()
                .filter(|(_, column)| choice_of(&column.heading, reader.options).is_none());
            let ranked =
                open.filter_map(|(index, column)| Some((rank(role, &column.heading)?, index)));
            ranked.min().map(|(_, index)| index)
        })
    }

    /// Finds the column for `role`, and takes it.
    pub fn take(&mut self, role: Role, reader: &mut ReadContext<'_>) -> Option<usize> {
        self.find(role, reader).map(|column| self.assign(column, role.word()))
    }

    pub fn require(
        &mut self,
        role: Role,
        reader: &mut ReadContext<'_>,
    ) -> Result<usize, InputError> {
        self.take(role, reader).ok_or_else(|| self.lacks(role, ""))
    }

    /// Takes `column` to have that `meaning`, and gives it back.
    pub fn assign(&mut self, column: usize, meaning: impl Into<String>) -> usize {
        self.columns[column].meaning = Some(meaning.into());
        column
    }

    /// The columns that have a heading, and no meaning yet.
    pub fn free(&self) -> impl Iterator<Item = (usize, &Column)> + Clone {
        let all = self.columns.iter().enumerate();
        all.filter(|(_, column)| column.meaning.is_none() && !column.text.is_empty())
    }

    /// The error that no column plays `role`, with a further `hint`.
    pub fn lacks(&self, role: Role, hint: &str) -> InputError {
        let headings = self.columns.iter().take(LISTED_HEADINGS).map(|column| quoted(&column.text));
        let more = if self.columns.len() > LISTED_HEADINGS { ", …" } else { "" };
        self.place.error(format!(
            "the header has no column named {} or the like, only {}{more}; pick one with --column {}=HEADING{hint}",
            role.headings()[0],
            headings.collect::<Vec<_>>().join(", "),
            role.word(),
        ))
    }
}

/// The role that a column under `text` would play.
pub(super) fn role_of(text: &str, options: &ReadOptions) -> Option<Role> {
    let heading = Heading::new(text);
    let usual = || Role::ALL.into_iter().find(|&role| rank(role, &heading).is_some());
    choice_of(&heading, options).or_else(usual)
}

fn choice_of(heading: &Heading, options: &ReadOptions) -> Option<Role> {
    let mut choices = options.columns.iter();
    choices
        .find(|choice| Heading::new(&choice.heading).name == heading.name)
        .map(|choice| choice.role)
}

/// The lower, the likelier it is that `heading` means `role`.
fn rank(role: Role, heading: &Heading) -> Option<usize> {
    let letters = heading.name.bytes().filter(|&byte| byte != b'_');
    role.headings().iter().position(|known| known.bytes().eq(letters.clone()))
}
