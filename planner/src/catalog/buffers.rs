//! The buffers of a deployment: their fields, and which blocks of the motes' flash each has.

use motesql_query::ast::{BufferSchema, Field, Number, Spanned, TypeName};
use motesql_query::{Diagnostic, nearest};
use motesql_runtime::limits::FLASH_ERASURES;
use motesql_runtime::{Buffer, Micros, Schedule};
use serde::{Deserialize, Serialize};

use crate::Domain;
use crate::catalog::{SENSORS, find_named};

/// A gateway keeps the list of the buffers in so many blocks, which no buffer gets.
pub const LIST_BLOCKS: u8 = 2;

const MOST_FIELDS: usize = 16;
const LONGEST_NAME: usize = 64;
const MOST_DIGITS: i64 = 18;

/// Each whole type's name, bits, and whether it has a sign.
const INTEGERS: [(&str, u32, bool); 9] = [
    ("int8", 8, true),
    ("uint8", 8, false),
    ("int16", 16, true),
    ("uint16", 16, false),
    ("int32", 32, true),
    ("uint32", 32, false),
    ("smallint", 16, true),
    ("int", 32, true),
    ("integer", 32, true),
];

/// The types that take a number of digits and of decimals, and what they have without.
const DECIMALS: [&str; 5] = ["decimal", "numeric", "real", "float", "double"];
const USUAL_DIGITS: [i64; 2] = [12, 4];

/// All buffers, and the room that there is for them.
#[derive(Clone, Debug, Default)]
pub struct Buffers {
    /// The blocks of a mote's flash.
    pub blocks: u8,
    /// The further pages of it that share their wear.
    pub spare_pages: u8,
    /// Whether the network has a wall clock, so that new buffers can keep the time of each row.
    pub has_clock: bool,
    /// In the order of their making.
    pub all: Vec<Schema>,
    /// The stamps of those that this station has made and no query has used, which can still be moved.
    pub unused: Vec<u32>,
}

/// What logging does to a mote's flash.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlashWear {
    /// The pages that share it.
    pub pages: u32,
    /// When they are worn out.
    pub days: f64,
}

impl FlashWear {
    const FEWEST_YEARS: f64 = 5.0;

    /// What to tell the user, if the flash would not outlast the batteries. A query whose `schedule`
    /// ends within a day needs no warning.
    pub fn warning(self, schedule: &Schedule) -> Option<String> {
        let is_lasting = schedule.start_of(schedule.end()) > Micros::from_millis(86_400_000);
        (is_lasting && self.days < Self::FEWEST_YEARS * 365.25).then(|| {
            let life = self.life_in_words();
            format!("logging this often wears a mote's flash out in {life}; take a longer epoch")
        })
    }

    pub fn in_words(self) -> String {
        let (life, pages) = (self.life_in_words(), self.pages);
        format!("lasts {life} with a row in every epoch, as {pages} pages share the erasures")
    }

    fn life_in_words(self) -> String {
        match self.days / 365.25 {
            ..1.0 => format!("about {:.0} days", self.days),
            years @ ..100.0 => format!("about {years:.1} years"),
            _ => "over 100 years".into(),
        }
    }
}

/// One buffer. A gateway stores this, so the order of the fields is part of the wire format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schema {
    /// Its name, in lower case.
    pub name: String,
    /// Where its rows lie.
    pub place: Buffer,
    /// Its columns; and then a field without a name for the time of each row, if it keeps that.
    pub fields: Vec<FieldSchema>,
}

impl Schema {
    /// The values of the time of a row, in seconds since 1970.
    pub(crate) const TIMES: Domain =
        Domain { decimals: 3, min: -(1 << 42), max: 1 << 42, nullable: true };

    /// The fields that users have declared.
    pub fn columns(&self) -> &[FieldSchema] {
        &self.fields[..self.fields.len() - usize::from(self.keeps_times())]
    }

    pub(crate) fn keeps_times(&self) -> bool {
        self.fields.last().is_some_and(|field| field.name.is_empty())
    }
}

/// A field of a buffer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FieldSchema {
    /// Its name, in lower case.
    pub name: String,
    /// Its type, as it was written.
    pub kind: String,
    /// The values that it holds.
    pub domain: Domain,
}

impl Buffers {
    /// Adds a buffer whose blocks are told from any earlier one's by a random `stamp`. It keeps the
    /// time of each row if there is a clock, and room for that. Unused buffers give up their times if
    /// it has no room otherwise.
    pub fn create(&mut self, schema: &BufferSchema, stamp: u32) -> Result<(), Diagnostic> {
        let has_clock = self.has_clock;
        let mut add = |keeps_times| self.add(schema, stamp, keeps_times);
        if !(has_clock && add(true).is_ok() || add(false).is_ok()) {
            let mut smaller = self.without_unused_times().unwrap_or_else(|| self.clone());
            smaller.add(schema, stamp, false)?;
            *self = smaller;
        }
        self.unused.push(as_stamp(stamp));
        Ok(())
    }

    /// The same buffers, with those that are unused laid out anew without their times.
    fn without_unused_times(&self) -> Option<Self> {
        let mut others = self.clone();
        let is_unused = |schema: &mut Schema| self.unused.contains(&schema.place.stamp);
        for schema in Vec::from_iter(others.all.extract_if(.., is_unused)) {
            let (Buffer { stamp, size, .. }, fields) = (schema.place, schema.columns().to_vec());
            let place = others.place_for(stamp, size.into(), fields.len()).ok()?;
            others.all.push(Schema { place, fields, ..schema });
        }
        others.all.sort_by_key(|moved| self.all.iter().position(|old| old.name == moved.name));
        Some(others)
    }

    pub(crate) fn add(
        &mut self,
        schema: &BufferSchema,
        stamp: u32,
        keeps_times: bool,
    ) -> Result<(), Diagnostic> {
        let (name, size) = (name_of(&schema.name)?, &schema.size);
        if name == SENSORS || self.all.iter().any(|other| other.name == name) {
            return Err(Diagnostic::new(
                schema.name.span,
                format!("there is a table `{name}` already"),
            ));
        }
        let mut fields: Vec<FieldSchema> = Vec::new();
        for field in &schema.fields {
            let (name, span) = (name_of(&field.name)?, field.name.span);
            if fields.iter().any(|other| other.name == name) {
                return Err(Diagnostic::new(span, format!("there is a field `{name}` already")));
            }
            if fields.len() == MOST_FIELDS {
                return Err(Diagnostic::new(
                    span,
                    format!("a buffer has at most {MOST_FIELDS} fields"),
                ));
            }
            let digits: Vec<_> = field.kind.digits.iter().map(Number::to_string).collect();
            let digits =
                if digits.is_empty() { String::new() } else { format!("({})", digits.join(", ")) };
            let kind = field.kind.name.value.to_lowercase() + &digits;
            fields.push(FieldSchema { name, kind, domain: domain_of(&field.kind)? });
        }
        if keeps_times {
            let (name, kind) = (String::new(), "time".into());
            fields.push(FieldSchema { name, kind, domain: Schema::TIMES });
        }
        let place = self.place_for(as_stamp(stamp), size.value as usize, fields.len());
        let place = place.map_err(|most| {
            let message = format!("the motes' flash has room for {most} such rows");
            Diagnostic::new(size.span, message).help(match self.blocks {
                0 => "their board sets none aside for buffers",
                _ => "make the buffer smaller, or drop another",
            })
        })?;
        self.all.push(Schema { name, place, fields });
        Ok(())
    }

    /// The first place with room for so many `rows` of so many `fields`; or else the most rows that any has.
    fn place_for(&self, stamp: u32, rows: usize, fields: usize) -> Result<Buffer, usize> {
        let place = Buffer { stamp, size: 0, fields: fields as u8, first_block: 0, blocks: 0 };
        let (blocks, gaps) = (rows.div_ceil(place.rows_in_block()) + 1, self.gaps());
        match (gaps.iter().find(|&&(_, free)| free >= blocks), u16::try_from(rows)) {
            (Some(&(first_block, _)), Ok(size)) => {
                Ok(Buffer { size, first_block, blocks: blocks as u8, ..place })
            }
            _ => {
                let widest = gaps.iter().map(|&(_, free)| free).max().unwrap_or(0);
                Err((widest.saturating_sub(1) * place.rows_in_block()).min(u16::MAX.into()))
            }
        }
    }

    /// Empties the buffer of `name`: motes take rows under another `stamp` for those of another buffer.
    pub fn clear(&mut self, name: &str, stamp: u32) {
        let named = self.all.iter_mut().filter(|schema| schema.name == name);
        named.for_each(|schema| schema.place.stamp = as_stamp(stamp));
    }

    /// The buffer that a statement names.
    pub fn find(&self, name: &Spanned<String>) -> Result<&Schema, Diagnostic> {
        let names: Vec<_> = self.all.iter().map(|schema| schema.name.clone()).collect();
        find_named("buffer", &names, name).map(|index| &self.all[index])
    }

    /// How long a mote's flash lasts if it logs a row in `buffer` once in each `period`.
    pub(crate) fn wear(&self, buffer: &Buffer, period: Micros) -> FlashWear {
        let pages = u32::from(buffer.blocks) + u32::from(self.spare_pages);
        let rows = f64::from(pages * FLASH_ERASURES) * buffer.rows_in_block() as f64;
        FlashWear { pages, days: rows * period.0 as f64 / 86_400e6 }
    }

    /// The first block and the length of each run of free blocks.
    fn gaps(&self) -> Vec<(u8, usize)> {
        let is_free = |block: &u8| {
            self.all.iter().all(|Schema { place, .. }| {
                block.checked_sub(place.first_block).is_none_or(|at| at >= place.blocks)
            })
        };
        let free: Vec<u8> = (LIST_BLOCKS..self.blocks).filter(is_free).collect();
        free.chunk_by(|a, b| b - a == 1).map(|run| (run[0], run.len())).collect()
    }
}

/// Neither erased flash nor blank looks like a stamp.
fn as_stamp(random: u32) -> u32 {
    random >> 2 | 1 << 30
}

fn name_of(name: &Spanned<String>) -> Result<String, Diagnostic> {
    let lower =
        Some(name.value.to_lowercase()).filter(|lower| (1..=LONGEST_NAME).contains(&lower.len()));
    lower.ok_or_else(|| Diagnostic::new(name.span, format!("a name has 1 to {LONGEST_NAME} bytes")))
}

/// The narrowest field that holds every value of `domain`.
pub(crate) fn field_for(name: Spanned<String>, domain: Domain) -> Field {
    let named = |kind: &str, digits| TypeName {
        name: Spanned { value: kind.into(), span: name.span },
        digits,
    };
    let holds = |kind: &TypeName| {
        domain_of(kind).is_ok_and(|own| {
            own.decimals == domain.decimals && own.min <= domain.min && domain.max <= own.max
        })
    };
    let kind =
        INTEGERS.iter().map(|(kind, ..)| named(kind, Vec::new())).find(holds).unwrap_or_else(
            || {
                let needed = domain.magnitude().checked_ilog10().map_or(1, |power| power + 1);
                let digits = [
                    i64::from(needed).clamp(domain.decimals.into(), MOST_DIGITS),
                    domain.decimals.into(),
                ];
                named(DECIMALS[0], digits.map(|units| Number { units, decimals: 0 }).into())
            },
        );
    Field { name, kind }
}

/// The values of a type.
pub(crate) fn domain_of(TypeName { name: kind, digits }: &TypeName) -> Result<Domain, Diagnostic> {
    let name = kind.value.to_lowercase();
    let wrong = |message: String| Diagnostic::new(kind.span, message);
    if let Some(&(_, bits, is_signed)) = INTEGERS.iter().find(|(known, ..)| *known == name) {
        let min = if is_signed { -(1 << (bits - 1)) } else { 0 };
        let domain = Domain { decimals: 0, min, max: min + (1 << bits) - 1, nullable: true };
        return if digits.is_empty() {
            Ok(domain)
        } else {
            Err(wrong(format!("{name} takes no digits")))
        };
    }
    if !DECIMALS.contains(&name.as_str()) {
        let types = INTEGERS.iter().map(|(name, ..)| *name).chain(DECIMALS);
        let help = nearest(&name, types.clone())
            .map_or(format!("the types are {}", Vec::from_iter(types).join(", ")), |near| {
                format!("did you mean {near}?")
            });
        return Err(wrong(format!("there is no type `{}`", kind.value)).help(help));
    }
    let whole = |number: &Number| if number.decimals == 0 { number.units } else { -1 };
    let [all, decimals] = match digits.iter().map(whole).collect::<Vec<_>>()[..] {
        [] => USUAL_DIGITS,
        [all] => [all, 0],
        [all, decimals] => [all, decimals],
        _ => [0, 0],
    };
    if !(1..=MOST_DIGITS).contains(&all) || !(0..=all).contains(&decimals) {
        return Err(wrong(format!(
            "{name} takes 1 to {MOST_DIGITS} digits, and how many of them are decimals"
        )));
    }
    let max = 10i64.pow(all as u32) - 1;
    Ok(Domain { decimals: decimals as u8, min: -max, max, nullable: true })
}
