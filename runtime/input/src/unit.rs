//! Telling a unit of measurement from other words, such as those in `shed (north)` or `12B`.

use unicode_normalization::UnicodeNormalization;

/// The brackets that a unit may begin with.
pub(super) const OPENING_BRACKETS: [char; 6] = ['(', '[', '（', '［', '【', '〔'];

#[rustfmt::skip]
const SYMBOLS: [&str; 47] = [
    "m", "cm", "mm", "km", "v", "mv", "volts", "ma", "k", "pa", "hpa", "kpa", "mbar", "bar", "psi",
    "inhg", "mmhg", "lx", "lux", "ppm", "ppb", "kw", "mw", "wh", "kwh", "hz", "db", "dba", "dbm", "l",
    "kg", "mph", "kph", "kn", "ntu", "celsius", "fahrenheit", "kelvin", "mah", "ph", "ω", "kω",
    "m3", "ml", "cbar", "kt", "knots",
];

/// Symbols that as often label places, or are words.
const DOUBTFUL_SYMBOLS: [&str; 11] = ["a", "c", "f", "g", "h", "s", "w", "in", "ft", "ms", "min"];

/// Whether `text`, which is in lower case, is surely a unit.
pub(super) fn is_unit(text: &str) -> bool {
    let is_ratio = text.split_once('/').is_some_and(|(top, bottom)| {
        top != "n" && top.chars().count() <= 3 && bottom.chars().count() <= 3 && text != "s/n"
    });
    let is_marked = text.contains(['°', '%']) || text.starts_with("deg");
    !text.starts_with(char::is_numeric) && (is_marked || is_ratio || SYMBOLS.contains(&text))
}

/// The unit that a cell holds and nothing else, in brackets or not.
pub(super) fn unit_in(cell: &str) -> Option<String> {
    let plain = plain(cell);
    let bare = plain.trim_matches(['(', '[', ')', ']', '【', '】', ' ']);
    (is_unit(bare) || cell.starts_with(OPENING_BRACKETS)).then(|| bare.into())
}

/// The start of a `cell` such as `20.5 °C`, and the unit after it in lower case.
pub(super) fn split_unit(cell: &str) -> Option<(&str, String)> {
    let is_numeral = |c: char| c.is_ascii_digit() || c.is_whitespace() || "-−+.,'".contains(c);
    let (spaced, rest) = cell.split_at(cell.find(|c| !is_numeral(c)).filter(|&at| at > 0)?);
    let (number, unit) = (spaced.trim_end(), plain(rest));
    // `12A` is likelier a room.
    let stands_apart = number.len() < spaced.len() || number.contains(['.', ',']);
    // Neither `3°30'` nor `5% of the time` is a number with a unit.
    let is_one_word = !unit
        .trim_start_matches("deg")
        .trim_start_matches(['°', '%', ' '])
        .contains([' ', '\'', '′'])
        && !unit.trim_start_matches('°').starts_with(|c: char| c.is_ascii_digit());
    (is_one_word && is_unit(&unit) || stands_apart && DOUBTFUL_SYMBOLS.contains(&&*unit))
        .then_some((number, unit))
}

/// The `unit` of a heading without the serial numbers and labels that loggers put in its brackets.
pub(super) fn without_serial(unit: &str) -> &str {
    let is_serial = |part: &str| {
        let mut words = part.split([' ', '.']);
        let is_named = words.any(|word| {
            let label = word.trim_end_matches(|c: char| c.is_ascii_digit());
            ["s/n", "sn", "serial", "id", "logger"].contains(&label) || word.len() - label.len() > 4
        });
        let digits = part.bytes().filter(u8::is_ascii_digit).count();
        let is_code = digits > 2 && !part.contains([' ', '/']);
        is_named || is_code || digits == part.len() || part.contains([':', '#'])
    };
    let mut parts =
        unit.split([',', ';', '(', ')', '[', ']']).map(str::trim).filter(|part| !part.is_empty());
    if parts.clone().any(is_serial) {
        parts.find(|part| !is_serial(part)).unwrap_or("")
    } else {
        unit
    }
}

/// Whether two spellings stand for one unit.
pub(super) fn is_same_unit(one: &str, other: &str) -> bool {
    let bare = |unit: &str| plain(unit).replace("deg", "").replace(['°', ' '], "");
    one == other || bare(one) == bare(other)
}

fn plain(text: &str) -> String {
    text.replace('º', "°").nfkc().collect::<String>().to_lowercase()
}
