//! JSON Lines, and telling them from other JSON.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::grid::{Format, number_cell};
use super::keyed::{Field, KeyedRows, NESTING};
use super::{Decoded, geojson};
use crate::cell::is_number;
use crate::context::Location;
use crate::limits::{HEAD_LINES, KEY_BYTES, NESTING_DEPTH};
use crate::source::Origin;
use crate::{InputError, Lines, ReadContext};

const NO_TABLE: &str = "this is JSON, but neither JSON Lines nor GeoJSON; save it with one object on each line, or as CSV";

/// Whether `text` begins with an object or an array. A title may stand in brackets too.
fn begins(text: &str) -> bool {
    let second = text.get(1..).unwrap_or_default().trim_start();
    let numbers = second.split(']').next().unwrap_or_default();
    let has_numbers =
        numbers.contains(',') && numbers.split(',').take(2).all(|number| is_number(number.trim()));
    text.starts_with('{') && second.starts_with(['"', '}'])
        || text.starts_with('[') && (second.starts_with(['{', '[', '"', ']']) || has_numbers)
}

/// Whether a file with this `start` may be JSON. A program's banner may come before its JSON Lines.
pub(super) fn may_be_in(start: &str) -> bool {
    begins(start.trim_start()) || start.lines().any(|line| line.starts_with('{') && begins(line))
}

/// What such a file is.
pub(super) enum Layout {
    Document,
    Lines,
    /// Delimited text below a line of JSON, as in K7.
    Table,
}

impl Layout {
    pub fn of(start: &str) -> Self {
        let lines = start.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
        let lines = Vec::from_iter(lines.take(HEAD_LINES));
        let is_object = |line: &&&str| Object::parse(&with_finite_numbers(line)).is_ok();
        let is_json = |line: &&str| line.starts_with('{') || line.contains("\":");
        let [first, rest @ ..] = &lines[..] else { return Self::Table };
        if !begins(start.trim_start()) {
            let are_objects = 2 * lines.iter().filter(is_object).count() >= lines.len();
            return if are_objects { Self::Lines } else { Self::Table };
        }
        let is_closed = first.starts_with('{') && first.trim_end_matches([',', ';']).ends_with('}');
        match rest {
            [] => Self::Document,
            _ if is_closed && !rest.iter().take(2).any(is_json) => Self::Table,
            _ if is_object(&first)
                || is_closed && rest.iter().take(1).any(|line| is_object(&line)) =>
            {
                Self::Lines
            }
            _ => Self::Document,
        }
    }
}

/// The members of an object in their order, each as it is written, so that numbers keep their decimals.
pub(super) struct Object<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<Self> {
        serde_json::from_str(text)
    }

    pub fn member(&self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|(own, _)| own == key).map(|(_, value)| value.get())
    }

    /// Whether its member `type` is the string `name`.
    pub fn is_of_type(&self, name: &str) -> bool {
        self.member("type").and_then(string).is_some_and(|own| own == name)
    }

    /// Adds its values to `fields`, with those of the objects in it. Their keys begin with `prefix`.
    pub fn flatten(
        self,
        prefix: &str,
        fields: &mut Vec<Field>,
        place: &Location,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        for (mut key, value) in self.0 {
            key.insert_str(0, prefix);
            if key.len() > KEY_BYTES {
                return Err(
                    place.error(format!("a key is longer than the limit of {KEY_BYTES} bytes"))
                );
            }
            if value.get().starts_with('[') {
                reader.leave_out(place, "an array");
            } else if let Some(Ok(inner)) =
                value.get().starts_with('{').then(|| Self::parse(value.get()))
            {
                inner.flatten(&format!("{key}{NESTING}"), fields, place, reader)?;
            } else if value.get() != "null" {
                fields.push((key, cell(value.get(), reader)));
            }
        }
        Ok(())
    }
}

impl<'a> Deserialize<'a> for Object<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Object<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut members: M) -> Result<Self, M::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

fn string(value: &str) -> Option<Cow<'_, str>> {
    match value.strip_prefix('"')?.strip_suffix('"')? {
        plain if !plain.contains('\\') => Some(plain.into()),
        _ => serde_json::from_str::<String>(value).ok().map(Cow::from),
    }
}

/// The cell for a `value` that is a string, a number or a truth value.
pub(super) fn cell(value: &str, reader: &ReadContext<'_>) -> String {
    match value {
        "true" => "1".into(),
        "false" => "0".into(),
        _ => string(value).map_or_else(|| number_cell(value, reader.options), Cow::into_owned),
    }
}

/// Python writes `NaN` and `Infinity`, which JSON does not have. As strings they read as in any table.
fn with_finite_numbers(line: &str) -> Cow<'_, str> {
    let words = ["NaN", "Infinity", "-Infinity"];
    if !words.iter().any(|word| line.contains(word)) || Object::parse(line).is_ok() {
        return line.into();
    }
    let forms = words
        .into_iter()
        .flat_map(|word| [format!(":{word}"), format!(": {word}")].map(|form| (form, word)));
    forms
        .fold(line.to_owned(), |line, (form, word)| line.replace(&form, &format!(":\"{word}\"")))
        .into()
}

pub(super) fn decode_lines<'a>(
    mut lines: Lines<'_>,
    start: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<Decoded<'a>, InputError> {
    let (mut records, mut line) = (None, String::new());
    loop {
        line.clear();
        let place = Location { line: lines.number() + 1, ..start.clone() };
        if !lines.read_into(&mut line).map_err(|error| place.error(error.to_string()))? {
            let records = records.unwrap_or_else(|| KeyedRows::new(Format::JsonLines, start));
            return records.finish("values");
        }
        check_depth(&line, &place)?;
        match Object::parse(&with_finite_numbers(&line)) {
            Ok(object) if object.is_of_type("Feature") => {
                let records = records.get_or_insert_with(|| KeyedRows::new(Format::GeoJson, start));
                geojson::add_feature(&object, records, &place, reader)?;
            }
            Ok(object) => {
                let records =
                    records.get_or_insert_with(|| KeyedRows::new(Format::JsonLines, start));
                add_record(object, records, &place, reader)?;
            }
            Err(_) if line.trim().is_empty() => {}
            Err(_) => reader.leave_out(&place, "a line that is no whole object of JSON"),
        }
    }
}

pub(super) fn decode_document<'a>(
    text: &str,
    origin: Origin,
    start: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<Decoded<'a>, InputError> {
    check_depth(text, start)?;
    let object = match Object::parse(text) {
        Ok(object) => object,
        Err(error) if error.is_data() => return Ok(Decoded::Other(start.clone(), NO_TABLE.into())),
        Err(error) => {
            let place = Location { line: error.line().max(1), ..start.clone() };
            return Ok(Decoded::Other(place, format!("this is JSON that cannot be read: {error}")));
        }
    };
    if object.is_of_type("FeatureCollection") || object.is_of_type("Feature") {
        return geojson::decode(text, &object, start, reader);
    }
    // JSON Lines may have just one line, but so has a file of settings or a server's answer.
    let is_incidental =
        origin.is_member && start.path.extension().is_some_and(|ending| ending == "json");
    let has_arrays = depths(text).any(|(sign, _)| sign == b'[');
    if text.trim().contains('\n') || has_arrays || is_incidental {
        return Ok(Decoded::Other(start.clone(), NO_TABLE.into()));
    }
    let mut records = KeyedRows::new(Format::JsonLines, start);
    add_record(object, &mut records, start, reader)?;
    records.finish("values")
}

fn add_record(
    object: Object<'_>,
    records: &mut KeyedRows,
    place: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<(), InputError> {
    let mut fields = Vec::new();
    object.flatten("", &mut fields, place, reader)?;
    records.add(fields, place, reader)
}

/// Values that are kept as they are written escape the parser's own limit.
fn check_depth(text: &str, place: &Location) -> Result<(), InputError> {
    if depths(text).any(|(_, depth)| depth > NESTING_DEPTH) {
        return Err(place.error(format!("JSON is nested deeper than the limit of {NESTING_DEPTH}")));
    }
    Ok(())
}

/// Each bracket that opens an object or an array, with its depth from 1.
fn depths(text: &str) -> impl Iterator<Item = (u8, usize)> {
    let (mut depth, mut is_in_string, mut is_escaped) = (0usize, false, false);
    text.bytes().filter_map(move |byte| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            b'}' | b']' if !is_in_string => depth = depth.saturating_sub(1),
            b'{' | b'[' if !is_in_string => {
                depth += 1;
                return Some((byte, depth));
            }
            _ => {}
        }
        None
    })
}
