//! The points of GeoJSON (RFC 7946), with their properties.

use motesql_query::Heading;
use serde_json::value::RawValue;

use super::grid::Format;
use super::json::{Object, cell};
use super::keyed::{KeyedRows, NO_POINT};
use super::{Decoded, LineCounter};
use crate::context::Location;
use crate::role::Role;
use crate::{InputError, ReadContext};

/// Reads the feature, or the collection of them, that is the `root` of `text`.
pub(super) fn decode<'a>(
    text: &str,
    root: &Object<'_>,
    start: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<Decoded<'a>, InputError> {
    let (mut records, mut lines) =
        (KeyedRows::new(Format::GeoJson, start), LineCounter::new(text, start));
    if root.is_of_type("Feature") {
        add_feature(root, &mut records, start, reader)?;
    }
    for feature in root.member("features").into_iter().flat_map(elements) {
        let place = lines.place_of(feature.as_ptr().addr() - text.as_ptr().addr());
        match Object::parse(feature) {
            Ok(feature) => add_feature(&feature, &mut records, &place, reader)?,
            Err(_) => reader.leave_out(&place, NO_POINT),
        }
    }
    records.finish("points")
}

pub(super) fn add_feature(
    feature: &Object<'_>,
    records: &mut KeyedRows,
    place: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<(), InputError> {
    let object = |key| Object::parse(feature.member(key)?).ok();
    let Some(&[longitude, latitude, ..]) = object("geometry").and_then(point).as_deref() else {
        reader.leave_out(place, NO_POINT);
        return Ok(());
    };
    let mut fields = Vec::new();
    if let Some(properties) = object("properties") {
        properties.flatten("", &mut fields, place, reader)?;
    }
    // Many programs only number the features there.
    if fields.iter().all(|(key, _)| Role::Mote.rank(&Heading::new(key)).is_none()) {
        fields.extend(feature.member("id").map(|id| ("id".into(), cell(id, reader))));
    }
    records.add_point(
        [latitude, longitude].map(|angle| angle.trim_matches('"')),
        fields,
        place,
        reader,
    )
}

/// The coordinates of a `geometry` that is one point.
fn point(geometry: Object<'_>) -> Option<Vec<&str>> {
    let coordinates = elements(geometry.member("coordinates")?);
    match coordinates[..] {
        [only] if geometry.is_of_type("MultiPoint") => Some(elements(only)),
        _ => geometry.is_of_type("Point").then_some(coordinates),
    }
}

/// The elements of `array`, or none if it is something else.
fn elements(array: &str) -> Vec<&str> {
    let elements: Vec<&RawValue> = serde_json::from_str(array).unwrap_or_default();
    elements.into_iter().map(RawValue::get).collect()
}
