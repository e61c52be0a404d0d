//! The headings of a table, and finding the column that plays a role.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use motesql_query::Heading;

use super::{Key, Row};
use crate::context::{Location, quoted};
use crate::role::Role;
use crate::time::Zone;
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
    /// As it is in the file, over one row or two.
    pub text: String,
    /// As it is in the header's own row.
    cell: String,
    pub heading: Heading,
    /// What it is taken for, in words.
    pub meaning: Option<String>,
    /// Whether the user has said `--column keep=`.
    is_kept: bool,
}

impl Header {
    pub fn new<'a>(place: Location, headings: impl Iterator<Item = &'a str>) -> Self {
        let column = |text: &str| Column {
            text: text.into(),
            cell: text.into(),
            heading: Heading::new(text),
            meaning: None,
            is_kept: false,
        };
        Self { place, columns: headings.map(column).collect() }
    }

    /// Gives the headings that have no unit those in the `row` below them. That of a time is its zone.
    pub(super) fn take_units(&mut self, row: &Row) {
        for (Column { heading, text, .. }, cell) in self.columns.iter_mut().zip(row.cells()) {
            if Role::Time.rank(heading).is_some() && Zone::in_heading(cell).is_some() {
                *text = format!("{text} {cell}");
            }
            if let Some(unit) = unit_in(cell).filter(|_| heading.unit.is_empty()) {
                heading.unit = unit;
            }
        }
    }

    /// Completes the headings with the words in the `row` above or below them, if that tells apart
    /// some that are the same. Gives whether it did.
    pub(super) fn join(&mut self, row: &Row, is_above: bool) -> bool {
        let mut counts: HashMap<&str, usize> = HashMap::new();
        self.columns.iter().for_each(|column| *counts.entry(&column.text).or_default() += 1);
        // Of cells that a spreadsheet has merged, only the first has the text.
        let mut merged = "";
        let join = |(index, column): (usize, &Column)| {
            let is_merged = is_above && row.cell(index).is_empty() && counts[&*column.text] > 1;
            merged = if is_merged { merged } else { row.cell(index) };
            if [Role::Date, Role::Time].iter().any(|role| role.rank(&column.heading).is_some()) {
                merged = "";
            }
            let parts = if is_above { [merged, &column.text] } else { [&column.text, merged] };
            let heading = Heading::new(parts.join(" ").trim());
            let unit =
                if heading.unit.is_empty() { column.heading.unit.clone() } else { heading.unit };
            Column {
                text: parts.join(" ").trim().into(),
                heading: Heading { unit, ..heading },
                ..column.clone()
            }
        };
        let joined = Vec::from_iter(self.columns.iter().enumerate().map(join));
        let is_better = repeats(&joined) < repeats(&self.columns);
        if is_better {
            self.columns = joined;
        }
        is_better
    }

    /// Whether `row` says the same again, as where files were joined.
    pub(super) fn is_repeated_by(&self, row: &Row) -> bool {
        let mut columns = self.columns.iter().enumerate();
        columns.all(|(index, column)| row.cell(index).eq_ignore_ascii_case(&column.cell))
    }

    /// Whether `row` has its first heading and another, so that it begins a table of other columns.
    pub(super) fn is_rivalled_by(&self, row: &Row) -> bool {
        let has = |text: &str| row.cells().any(|cell| cell.eq_ignore_ascii_case(text));
        let texts = self.columns.iter().map(|column| column.cell.as_str());
        let mut headings = texts.filter(|text| !text.is_empty()).take(LISTED_HEADINGS);
        headings.next().is_some_and(|first| !first.starts_with(char::is_numeric) && has(first))
            && headings.any(has)
    }

    /// Whether some column could play `role`.
    pub fn has(&self, role: Role, options: &ReadOptions) -> bool {
        self.columns.iter().any(|Column { heading, .. }| {
            choice_of(heading, options)
                .map_or(role.rank(heading).is_some(), |chosen| chosen == role)
        })
    }

    /// The free column that the user chose for `role`, or the first of several.
    pub fn chosen(&self, role: Role, reader: &mut ReadContext<'_>) -> Option<usize> {
        self.all_chosen(role, reader).first().copied()
    }

    /// The free columns that together play `role`, as the user says.
    fn all_chosen(&self, role: Role, reader: &mut ReadContext<'_>) -> Vec<usize> {
        let choices = reader.options.columns.iter().zip(&mut reader.found_columns);
        let columns =
            choices.filter(|(choice, _)| choice.role == role).find_map(|(choice, found)| {
                let whole = self.named(&choice.heading).map(|column| vec![column]);
                let columns =
                    whole.or_else(|| choice.parts().map(|part| self.named(part)).collect());
                *found |= columns.is_some();
                columns
            });
        columns.unwrap_or_default()
    }

    /// The free column whose heading is most like `text`, or else the one that `column_3` counts to.
    fn named(&self, text: &str) -> Option<usize> {
        let wanted = Heading::new(text);
        let alike = self.free().filter(|(_, column)| column.heading.name == wanted.name);
        let best = alike.min_by_key(|(_, column)| (column.text != text, column.heading != wanted));
        best.map(|(index, _)| index).or_else(|| {
            let number: usize = wanted.name.strip_prefix("column_")?.parse().ok()?;
            self.unassigned().find(|index| index + 1 == number)
        })
    }

    /// Sets aside the columns that the user wants left out, and marks those that are to be kept.
    pub fn skip_and_keep(&mut self, reader: &mut ReadContext<'_>) {
        let choices = reader.options.columns.iter().zip(&mut reader.found_columns);
        for (choice, found) in choices.filter(|(choice, _)| !choice.role.is_meaning()) {
            let Some(column) = self.named(&choice.heading) else { continue };
            *found = true;
            match choice.role {
                Role::Keep => self.columns[column].is_kept = true,
                _ => _ = self.assign(column, "skipped"),
            }
        }
    }

    /// Takes the columns that name a mote, of which there may be none.
    pub fn take_key(&mut self, reader: &mut ReadContext<'_>) -> Key {
        let mut columns = self.all_chosen(Role::Mote, reader);
        if columns.is_empty() {
            columns.extend(self.find(Role::Mote, reader));
        }
        Key(columns.into_iter().map(|column| self.assign(column, Role::Mote.word())).collect())
    }

    /// Takes the columns that name a mote, or fails if there are none.
    pub fn require_key(&mut self, reader: &mut ReadContext<'_>) -> Result<Key, InputError> {
        Some(self.take_key(reader))
            .filter(|key| !key.0.is_empty())
            .ok_or_else(|| self.lacks(Role::Mote, ""))
    }

    /// The column that the user chose, or else the free one with the likeliest heading.
    pub fn find(&self, role: Role, reader: &mut ReadContext<'_>) -> Option<usize> {
        self.chosen(role, reader).or_else(|| {
            let open = self
                .free()
                .filter(|(_, column)| choice_of(&column.heading, reader.options).is_none());
            let ranked =
                open.filter_map(|(index, column)| Some((role.rank(&column.heading)?, index)));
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

    /// The same, with those that have no heading.
    pub fn unassigned(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].meaning.is_none())
    }

    /// Numbers those of the `names` of columns that have the `key` of an earlier one: `temp`, `temp_2`.
    /// A query for `T` would then read `t`, so the user must agree if the headings differ.
    pub fn number_repeats<'a, K: Eq + Hash>(
        &self,
        names: impl Iterator<Item = (usize, &'a mut String)>,
        key: impl Fn(&str) -> K,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let names = Vec::from_iter(names);
        let all = HashSet::<_>::from_iter(names.iter().map(|(_, name)| key(name)));
        let mut uses = HashMap::new();
        for (index, name) in names {
            let Column { text, is_kept, .. } = &self.columns[index];
            let (first, count) = uses.entry(key(name)).or_insert((text, 0));
            *count += 1;
            if *count == 1 {
                continue;
            }
            if *first != text && !is_kept {
                return Err(self.place.error(format!(
                    "two columns are named {}; leave the second out with --column skip=column_{number}, or have it numbered with --column keep=column_{number}",
                    quoted(name),
                    number = index + 1
                )));
            }
            while all.contains(&key(&format!("{name}_{count}"))) {
                *count += 1;
            }
            *name += &format!("_{count}");
            reader.tally("heading", 1, || {
                let [text, name] = [text, &*name].map(|text| quoted(text));
                format!("{}: a further column under {text} is called {name}", self.place)
            });
        }
        Ok(())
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

/// How many of `columns` have the heading of an earlier one.
fn repeats(columns: &[Column]) -> usize {
    let mut seen = HashSet::new();
    columns.iter().filter(|column| !column.text.is_empty() && !seen.insert(&column.text)).count()
}

/// The role that a column under `text` would play.
pub(crate) fn role_of(text: &str, options: &ReadOptions) -> Option<Role> {
    let heading = Heading::new(text);
    let usual = || Role::ALL.into_iter().find(|&role| role.rank(&heading).is_some());
    choice_of(&heading, options).or_else(usual)
}

fn choice_of(heading: &Heading, options: &ReadOptions) -> Option<Role> {
    let mut choices = options.columns.iter().filter(|choice| choice.role.is_meaning());
    let is_meant = |text: &str| Heading::new(text).name == heading.name;
    let choice = choices.find(|choice| is_meant(&choice.heading) || choice.parts().any(is_meant));
    choice.map(|choice| choice.role)
}
