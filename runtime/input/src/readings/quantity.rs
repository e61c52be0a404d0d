//! Recognising headings that name a quantity, such as `temp`, and so are not the names of motes.

use std::collections::HashSet;

use motesql_query::Heading;

use crate::table::{Column, Header};
use crate::unit::{OPENING_BRACKETS, is_unit, without_serial};

/// No mote's name ends with one of these.
#[rustfmt::skip]
const SURE_ENDINGS: [&str; 12] = [
    "temp", "temperature", "humidity", "rh", "light", "lux", "voltage", "battery", "pressure", "co2",
    "value", "variable",
];

/// The words for each quantity. `temp_shed` and `temp_barn` may be motes, but not beside `rh_shed`.
#[rustfmt::skip]
const QUANTITIES: [&[&str]; 12] = [
    &["temp", "temperature", "temperatur", "temperatura", "tc"],
    &["humidity", "hum", "humid", "rh", "feuchte", "luftfeuchte", "luftfeuchtigkeit", "humidite", "humedad"],
    &["pressure", "baro", "barometer", "luftdruck", "pression", "presion"],
    &["battery", "batt", "vbat", "voltage", "volts"],
    &["light", "lux", "illuminance", "radiation"],
    &["rain", "rainfall", "precip", "precipitation"],
    &["wind", "gust"],
    &["dew", "dewpoint"],
    &["moisture", "vwc"],
    &["co", "voc", "tvoc"],
    &["pm"],
    &["rssi", "snr"],
];

pub(super) fn is_quantity(heading: &Heading) -> bool {
    heading.name.rsplit('_').next().is_some_and(|word| SURE_ENDINGS.contains(&word))
}

/// Whether the free columns of `header` are different quantities, by their names or their units.
pub(super) fn has_quantities(header: &Header) -> bool {
    let units = header.free().map(|(_, column)| without_serial(&column.heading.unit));
    let named = header.free().filter_map(|(_, column)| quantity_in(&column.text));
    // Brackets with a serial number leave the unit in the name, as in `Temp, °C (S/N 5)`.
    let is_sure = |column: &Column| match column.text.split_once(OPENING_BRACKETS) {
        Some((before, _)) if without_serial(&column.heading.unit) != column.heading.unit => {
            is_quantity(&Heading::new(before))
        }
        _ => is_quantity(&column.heading),
    };
    header.free().any(|(_, column)| is_sure(column))
        || HashSet::<_>::from_iter(units.filter(|unit| is_unit(unit))).len() > 1
        || HashSet::<_>::from_iter(named).len() > 1
}

/// The first quantity that a word of `text` names. A capital begins a word, as in `AirTC_Avg`.
fn quantity_in(text: &str) -> Option<usize> {
    let mut spaced = String::new();
    for c in text.chars() {
        let begins_word = c.is_uppercase() && spaced.ends_with(char::is_lowercase);
        spaced.extend(begins_word.then_some(' ').into_iter().chain([c]));
    }
    let name = Heading::new(&spaced).name;
    let mut words = name.split(|c: char| !c.is_alphabetic());
    words.find_map(|word| QUANTITIES.iter().position(|names| names.contains(&word)))
}
