//! One attribute's cells, and the resolution that they come to.
//!
//! A few values that are far larger or finer than all others are wild. They must not set the
//! resolution, and nothing is done about them without a note.

use crate::context::{Location, quoted};
use crate::decimal_mark::Cell;
use crate::number::{MAX_DIGITS, Number, room_for_decimals};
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
    /// The first cell that is not a number. It is no error unless the column also has numbers.
    first_text: Option<(Location, String)>,
    has_numbers: bool,
    by_decimals: [Class; MAX_DECIMALS as usize + 1],
    /// By the power of ten of their first digit, from the least that there can be.
    by_magnitude: [Class; MAGNITUDES],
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
            first_text: None,
            has_numbers: false,
            by_decimals: Default::default(),
            by_magnitude: Default::default(),
        }
    }

    /// Checks that a further column or row of it is in the same `unit`, if that has one.
    pub fn agree(&mut self, unit: &str, place: &Location) -> Result<(), InputError> {
        let plain = |unit: &str| unit.to_lowercase().replace("deg", "").replace(['°', ' '], "");
        match &self.unit {
            _ if unit.is_empty() => {}
            None => self.unit = Some((place.clone(), unit.into())),
            Some((_, first)) if first == unit || plain(first) == plain(unit) => {}
            Some((earlier, first)) => {
                let [name, here, there] = [&self.name, unit, first].map(quoted);
                return Err(
                    place.error(format!("{name} is in {here} here, but in {there} at {earlier}"))
                );
            }
        }
        Ok(())
    }

    /// Takes note of a `cell` that was written as `text`, and gives its number.
    pub fn add(
        &mut self,
        cell: Cell,
        text: &str,
        place: &Location,
        reader: &mut ReadContext<'_>,
    ) -> Result<Option<Number>, InputError> {
        let mut value = None;
        match cell {
            Cell::Gap => {}
            Cell::Text => _ = self.first_text.get_or_insert_with(|| (place.clone(), text.into())),
            Cell::TooLarge => reader.tally("too large", 1, || {
                format!(
                    "{place}: {} has more than {MAX_DIGITS} digits, and is read as a gap",
                    quoted(text)
                )
            }),
            Cell::Number(number) => {
                (value, self.has_numbers) = (Some(number), true);
                // A bare zero, as of rain on a dry day, says nothing of the resolution.
                if number.units != 0 || number.decimals > 0 {
                    self.by_decimals[usize::from(number.decimals)].add(place, text);
                }
                if let Some(magnitude) = number.magnitude() {
                    self.by_magnitude[(magnitude + i32::from(MAX_DECIMALS)) as usize]
                        .add(place, text);
                } else if text
                    .bytes()
                    .take_while(|byte| !b"eE".contains(byte))
                    .any(|byte| matches!(byte, b'1'..=b'9'))
                {
                    reader.tally("too small", 1, || {
                        format!("{place}: {} is below the limit of {MAX_DECIMALS} decimals, and is read as 0", quoted(text))
                    });
                }
            }
        }
        match &self.first_text {
            Some((place, text)) if self.has_numbers => Err(place.bad_cell(
                text,
                &format!(
                    "a number, in the column {}; --missing names what stands for a gap",
                    quoted(&self.name)
                ),
            )),
            _ => Ok(value),
        }
    }

    /// How to keep the values, unless all are text.
    pub fn settle(&self, reader: &mut ReadContext<'_>) -> Option<Scale> {
        let name = quoted(&self.name);
        if let Some((place, text)) = &self.first_text {
            let what = format!(
                "a number, in the column {name}; no cell there is, so the column is left out"
            );
            reader.note(format!("{place}: {} is not {what}", quoted(text)));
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
