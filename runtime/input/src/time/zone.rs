//! Time zones as files and users write them.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::Offset;

use super::written::{SECOND, offset_in};
use crate::{ReadOptions, TimeZone};

/// Abbreviations that have one usual meaning, with their minutes east of UTC.
#[rustfmt::skip]
const ABBREVIATIONS: [(&str, i64); 42] = [
    ("HST", -600), ("AKST", -540), ("AKDT", -480), ("PST", -480), ("PDT", -420), ("MST", -420),
    ("MDT", -360), ("CDT", -300), ("EST", -300), ("EDT", -240), ("NST", -210), ("ADT", -180),
    ("BRT", -180), ("NDT", -150), ("WET", 0), ("WEST", 60), ("BST", 60), ("CET", 60), ("MEZ", 60),
    ("WAT", 60), ("CEST", 120), ("MESZ", 120), ("EET", 120), ("SAST", 120), ("CAT", 120),
    ("EEST", 180), ("MSK", 180), ("EAT", 180), ("PKT", 300), ("ICT", 420), ("WIB", 420),
    ("HKT", 480), ("SGT", 480), ("AWST", 480), ("JST", 540), ("KST", 540), ("ACST", 570),
    ("AEST", 600), ("ACDT", 630), ("AEDT", 660), ("NZST", 720), ("NZDT", 780),
];

/// The names of a winter's and a summer's time together, with a region that keeps both.
#[rustfmt::skip]
pub(super) const SEASONAL: [(&str, &str); 13] = [
    ("AKST/AKDT", "America/Anchorage"), ("PST/PDT", "America/Los_Angeles"),
    ("MST/MDT", "America/Denver"), ("CST/CDT", "America/Chicago"), ("EST/EDT", "America/New_York"),
    ("CLT/CLST", "America/Santiago"), ("GMT/BST", "Europe/London"), ("WET/WEST", "Europe/Lisbon"),
    ("CET/CEST", "Europe/Berlin"), ("MEZ/MESZ", "Europe/Berlin"), ("EET/EEST", "Europe/Helsinki"),
    ("AEST/AEDT", "Australia/Sydney"), ("NZST/NZDT", "Pacific/Auckland"),
];

#[rustfmt::skip]
const SPELLED_ENDINGS: [&str; 8] = [
    "Standard Time", "Daylight Time", "Summer Time", "European Time", "Eastern Time", "Central Time",
    "Mountain Time", "Pacific Time",
];

/// Words of headings that look like abbreviations of zones.
const NO_ZONES: [&str; 8] = ["LAST", "UNIT", "TEST", "OUT", "West", "west", "Wet", "wet"];

/// A day in January and one in July, in Unix seconds.
const BOTH_SEASONS: [i64; 2] = [1_705_000_000, 1_721_000_000];

/// What a file says of the zone of its times.
#[derive(Clone)]
pub(crate) enum Zone {
    /// Microseconds east of UTC.
    Offset(i64),
    /// One whose offset may change.
    Region(jiff::tz::TimeZone),
    /// A name that is not known, or that has several meanings, as `IST` has.
    Unclear(String),
}

impl Zone {
    /// The zone that `text` is, and nothing else.
    pub fn named(text: &str) -> Option<Self> {
        let known = ABBREVIATIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let offset = known.map(|(_, minutes)| minutes * 60 * SECOND);
        if let Some(offset) = offset.or_else(|| offset_in(&text.replace('−', "-").replace(' ', "")))
        {
            return Some(Self::Offset(offset));
        }
        if let Some((one, other)) = text.split_once('/') {
            let is_meant = |names: &str| names == text || names == format!("{other}/{one}");
            let seasonal = SEASONAL.iter().find(|(names, _)| is_meant(names));
            let region = seasonal.map_or(text, |(_, region)| region).replace(' ', "_");
            return jiff::tz::TimeZone::get(&region).ok().map(Self::Region);
        }
        let is_abbreviation = (3..=4).contains(&text.len())
            && text.ends_with('T')
            && text.bytes().all(|byte| byte.is_ascii_uppercase());
        is_abbreviation.then(|| Self::Unclear(text.into()))
    }

    /// The same for a `cell` whose heading does not say that it has a zone. `-5` may be a reading.
    pub fn in_cell(cell: &str) -> Option<Self> {
        let is_offset = |digits: &str| {
            let is_whole = digits.contains(':') || digits.len() == 4 && digits < "1500";
            is_whole && ["00", "30", "45"].iter().any(|minutes| digits.ends_with(minutes))
        };
        let is_clear = cell.strip_prefix(['+', '-', '−']).is_none_or(is_offset);
        Self::named(cell).filter(|zone| is_clear && !matches!(zone, Self::Unclear(_)))
    }

    /// The zone in a `heading` such as `Time (GMT-05:00)`, `Date-Time (EST)` or `time_cet`.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let upper = heading.to_ascii_uppercase();
        let from_utc = upper.find("UTC").or(upper.find("GMT")).map(|start| &upper[start..]);
        let parts = heading.split(['(', ')', '[', ']', '（', '）', ',']).map(str::trim);
        let words = heading.split([' ', '(', ')', '[', ']', ',']);
        let last = heading.rsplit(['_', '-']).next();
        let from_utc = from_utc.and_then(|rest| Self::named(&rest.replace([')', ']', '）'], "")));
        from_utc
            .or_else(|| {
                let is_word = |text: &&str| text.len() > 1 && !NO_ZONES.contains(text);
                parts.chain(words).chain(last).filter(is_word).find_map(Self::named)
            })
            .or_else(|| spelled_out(heading).map(|name| Self::Unclear(name.into())))
    }

    /// The zone of a time for which a file gives this one, or none.
    pub fn or_chosen(own: Option<Self>, options: &ReadOptions) -> Option<Self> {
        let Some(TimeZone(chosen)) = &options.time_zone else { return own };
        let fixed = |offset: Offset| Self::Offset(i64::from(offset.seconds()) * SECOND);
        let meaning = |name: &str| {
            let mut days = BOTH_SEASONS.into_iter().flat_map(Timestamp::from_second);
            days.find(|&day| chosen.to_offset_info(day).abbreviation() == name)
        };
        let day = match &own {
            Some(Self::Unclear(name)) => meaning(name),
            Some(_) => return own,
            None => None,
        };
        let offset = day.map(|day| chosen.to_offset(day)).or(chosen.to_fixed_offset().ok());
        Some(offset.map_or_else(|| Self::Region(chosen.clone()), fixed))
    }
}

/// The words in `text` for a zone such as `Eastern Standard Time`, which several countries have.
fn spelled_out(text: &str) -> Option<&str> {
    let mut parts = text.split(['(', ')', '[', ']', ',', ';', ':', '\t', '"']).map(str::trim);
    parts.find(|part| {
        !part.contains("Local") && SPELLED_ENDINGS.iter().any(|ending| part.ends_with(ending))
    })
}

/// The zone other than UTC that a `title` names. It may be the site's rather than that of the times.
pub(crate) fn zone_in_title(title: &str) -> Option<&str> {
    let speaks_of_time = ["time", "zone", "zeit", "tz", "utc", "gmt"]
        .iter()
        .any(|word| title.to_lowercase().contains(word));
    let words = title.split([' ', '\t', ',', ';', '|', '=', '"', '(', ')', '[', ']']);
    let mut words = words.map(|word| word.trim_end_matches(['.', ':']));
    let named = words.find(|word| match Zone::in_cell(word) {
        None | Some(Zone::Offset(0)) => false,
        Some(Zone::Offset(_)) => {
            word.starts_with("UTC")
                || word.starts_with("GMT")
                || speaks_of_time && !word.contains(char::is_lowercase)
        }
        Some(_) => true,
    });
    named.or_else(|| spelled_out(title))
}

/// `text` without the name of a zone that ends it, and that name.
pub(crate) fn split_zone(text: &str) -> Option<(&str, &str)> {
    let (time, name) = text.rsplit_once(' ')?;
    let is_name = time.contains(':') && name.starts_with(|c: char| c.is_ascii_uppercase());
    (is_name && Zone::named(name).is_some()).then_some((time, name))
}

impl FromStr for TimeZone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let zone = match Zone::named(text.trim()) {
            Some(Zone::Region(region)) => Some(region),
            Some(Zone::Offset(offset)) => {
                Offset::from_seconds((offset / SECOND) as i32).ok().map(Offset::to_time_zone)
            }
            Some(Zone::Unclear(_)) => None,
            None => jiff::tz::TimeZone::get(text.trim()).ok(),
        };
        let expected = "expected a region such as Europe/Berlin, or an offset such as -05:00";
        zone.map(Self).ok_or_else(|| expected.into())
    }
}
