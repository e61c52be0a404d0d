//! One attribute's cells, and the resolution that they come to.
//!
//! A few values that are far larger or finer than all others are wild. They must not set the
//! resolution, and nothing is done about them without a note.

use crate::cell::is_outage;
use crate::context::{Location, quoted};
use crate::decimal_mark::{Cell, Numbers};
use crate::number::{MAX_DIGITS, Number, room_for_decimals};
use crate::table::Row;
use crate::unit::{is_same_unit, split_unit};
use crate::{InputError, MAX_DECIMALS, ReadContext};

/// At most one value, or one in this many, is wild; and at least so many others show what is usual.
const ONE_IN: usize = 1000;
const FEWEST_USUAL: usize = 5;

/// By so many powers of ten a wild value is worth a note, and by so many it is no measurement.
const SUSPECT_POWERS: usize = 2;
const ABSURD_POWERS: usize = 7;

/// By so many decimals a wild value is rounded.
const STRAY_DECIMALS: usize = 4;

const MAGNITUDES: usize = (MAX_DECIMALS + MAX_DIGITS + 1) as usize;

/// An attribute that is being read.
pub(super) struct Attribute {
    pub name: String,
    /// The first unit that it was given.
    unit: Option<(Location, String)>,
    /// What is wrong with the first cell that is no number, or is in another unit. It is no error
    /// unless the column also has plain numbers.
    fault: Option<Fault>,
    has_plain_numbers: bool,
    /// Whether the table that is being read has a number other than 0 without a unit after it.
    lacks_unit: bool,
    /// Its first cell with a unit that may as well be a factor, as in `1.2 K`.
    first_with_unit: Option<(Location, String)>,
    by_decimals: [Class; MAX_DECIMALS as usize + 1],
    /// By the power of ten of their first digit, from the least that there can be.
    by_magnitude: [Class; MAGNITUDES],
}

enum Fault {
    Text(Location, String),
    Unit(InputError),
}

/// The values that are alike in one way.
#[derive(Default)]
struct Class {
    count: usize,
    first: Option<(Location, String)>,
}

/// How an attribute's values are kept.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub decimals: u8,
    /// Those of a greater magnitude are left out.
    magnitude: i32,
}

impl Scale {
    pub fn units(self, number: Number) -> Option<i64> {
        number.at(self.decimals).filter(|_| number.magnitude() <= Some(self.magnitude))
    }
}

impl Attribute {
    pub fn new(name: String) -> Self {
        Self {
            name,
            unit: None,
            fault: None,
            has_plain_numbers: false,
            lacks_unit: false,
            first_with_unit: None,
            by_decimals: Default::default(),
            by_magnitude: Default::default(),
        }
    }

    /// Checks that a further column or row of it is in the same `unit`, if that has one.
    pub fn agree(&mut self, unit: &str, place: &Location) -> Result<(), InputError> {
        match &self.unit {
            _ if unit.is_empty() => {}
            None => self.unit = Some((place.clone(), unit.into())),
            Some((_, first)) if is_same_unit(first, unit) => {}
            Some((earlier, first)) => {
                let [name, here, there] = [&self.name, unit, first].map(quoted);
                return Err(
                    place.error(format!("{name} is in {here} here, but in {there} at {earlier}"))
                );
            }
        }
        Ok(())
    }

    pub fn begin_table(&mut self) {
        (self.lacks_unit, self.first_with_unit) = (false, None);
    }

    /// Takes note of the cell of `row` in `column`, and gives its number.
    pub fn read(
        &mut self,
        row: &Row,
        column: usize,
        numbers: &mut Numbers<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Option<Number>, InputError> {
        let (text, place) = (row.cell(column), &row.place);
        let mut cell = numbers.read(row, column);
        if let Cell::Number(number) = cell {
            self.has_plain_numbers = true;
            self.lacks_unit |= number.units != 0;
        } else if cell == Cell::Text {
            cell = self.read_words(row, column, numbers);
        }
        match cell {
            Cell::Gap => {}
            Cell::Text => {
                _ = self.fault.get_or_insert_with(|| Fault::Text(place.clone(), text.into()))
            }
            Cell::TooLarge => reader.tally("too large", 1, || {
                format!(
                    "{place}: {} has more than {MAX_DIGITS} digits, and is read as a gap",
                    quoted(text)
                )
            }),
            Cell::Number(number) => self.classify(number, text, place, reader),
        }
        if let Some((place, text)) = self.first_with_unit.take_if(|_| self.lacks_unit) {
            self.fault = Some(Fault::Text(place, text));
        }
        match self.fault.take_if(|_| self.has_plain_numbers) {
            Some(Fault::Text(place, text)) => Err(place.bad_cell(
                &text,
                &format!(
                    "a number, in the column {}; --missing names what stands for a gap, and --column skip=HEADING leaves a column out",
                    quoted(&self.name)
                ),
            )),
            Some(Fault::Unit(error)) => Err(error),
            None => Ok(if let Cell::Number(number) = cell { Some(number) } else { None }),
        }
    }

    /// What a cell that is no plain number holds. It may be one with its unit, as `20.5 °C` is.
    fn read_words(&mut self, row: &Row, column: usize, numbers: &mut Numbers<'_>) -> Cell {
        let (text, place) = (row.cell(column), &row.place);
        let Some((number, unit)) = split_unit(text) else {
            return if is_outage(text) { Cell::Gap } else { Cell::Text };
        };
        let cell = numbers.read_text(number, column, place);
        if matches!(cell, Cell::Number(_)) && self.fault.is_none() {
            if self.unit.is_none() && !unit.contains('°') {
                self.first_with_unit = Some((place.clone(), text.into()));
            }
            self.fault = self.agree(&unit, place).err().map(Fault::Unit);
        }
        cell
    }

    fn classify(
        &mut self,
        number: Number,
        text: &str,
        place: &Location,
        reader: &mut ReadContext<'_>,
    ) {
        // A bare zero, as of rain on a dry day, says nothing of the resolution.
        if number.units != 0 || number.decimals > 0 {
            self.by_decimals[usize::from(number.decimals)].add(place, text);
        }
        let mut mantissa = text.bytes().take_while(|byte| !byte.is_ascii_alphabetic());
        if let Some(magnitude) = number.magnitude() {
            self.by_magnitude[(magnitude + i32::from(MAX_DECIMALS)) as usize].add(place, text);
        } else if mantissa.any(|byte| matches!(byte, b'1'..=b'9')) {
            reader.tally("too small", 1, || {
                format!(
                    "{place}: {} is below the limit of {MAX_DECIMALS} decimals, and is read as 0",
                    quoted(text)
                )
            });
        }
    }

    /// How to keep the values, unless some are text or in another unit.
    pub fn settle(&self, reader: &mut ReadContext<'_>) -> Option<Scale> {
        let name = quoted(&self.name);
        if let Some(fault) = &self.fault {
            let why = if self.by_decimals.iter().any(|class| class.count > 0) {
                "unless --missing names it as a gap,"
            } else {
                "no cell there is, so"
            };
            reader.note(match fault {
                Fault::Text(place, text) => format!(
                    "{place}: {} is not a number, in the column {name}; {why} the column is left out",
                    quoted(text)
                ),
                Fault::Unit(error) => format!("{error}, so the column is left out"),
            });
            return None;
        }
        let mut tell = |classes: &[Class], what: &str| {
            let count: usize = classes.iter().map(|class| class.count).sum();
            if let Some((place, text)) = classes.iter().rev().find_map(|class| class.first.as_ref())
            {
                reader.note(format!("{place}: {} in {name} {what} ({count} in all)", quoted(text)));
            }
        };

        let mut finest = highest(&self.by_decimals);
        if let Some(usual) = usual_below(&self.by_decimals, STRAY_DECIMALS) {
            finest = usual;
            let what =
                format!("has far more decimals than the other values, and is rounded to {usual}");
            tell(&self.by_decimals[usual + 1..], &what);
        }
        let magnitude_of = |class: usize| class as i32 - i32::from(MAX_DECIMALS);
        let mut largest = highest(&self.by_magnitude);
        let is_cramped = usize::from(room_for_decimals(magnitude_of(largest))) < finest;
        let absurd = usual_below(
            &self.by_magnitude,
            if is_cramped { SUSPECT_POWERS } else { ABSURD_POWERS },
        );
        if let Some(usual) = absurd {
            largest = usual;
            tell(
                &self.by_magnitude[usual + 1..],
                "is out of all proportion to the other values, and is read as a gap",
            );
        }
        if let Some(usual) = usual_below(&self.by_magnitude[..=largest], SUSPECT_POWERS) {
            let what = "is far from the other values, and is kept; --missing can make it a gap";
            tell(&self.by_magnitude[usual + 1..=largest], what);
        }
        let decimals = room_for_decimals(magnitude_of(largest)).min(finest as u8);
        let what = format!(
            "is rounded to {decimals} decimals, so that the largest value fits {MAX_DIGITS} digits"
        );
        tell(&self.by_decimals[usize::from(decimals) + 1..=finest], &what);
        Some(Scale { decimals, magnitude: magnitude_of(largest) })
    }
}

impl Class {
    fn add(&mut self, place: &Location, text: &str) {
        self.count += 1;
        self.first.get_or_insert_with(|| (place.clone(), text.into()));
    }
}

fn highest(classes: &[Class]) -> usize {
    classes.iter().rposition(|class| class.count > 0).unwrap_or(0)
}

/// The highest class of the usual values, if all above it are few and at least `gap` classes higher.
fn usual_below(classes: &[Class], gap: usize) -> Option<usize> {
    let count = |classes: &[Class]| classes.iter().map(|class| class.count).sum::<usize>();
    (0..highest(classes)).find(|&class| {
        let (usual, wild) = classes.split_at(class + 1);
        usual[class].count > 0
            && count(usual) >= FEWEST_USUAL
            && count(wild) <= (count(usual) / ONE_IN).max(1)
            && wild.iter().take(gap - 1).all(|class| class.count == 0)
    })
}
