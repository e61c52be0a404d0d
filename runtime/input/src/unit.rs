//! Telling a unit of measurement from other words in brackets, such as `shed (north)`.

/// Letters such as `a`, `c` and `w` are left out: they label places as often.
const SYMBOLS: [&str; 26] = [
    "m",
    "cm",
    "mm",
    "km",
    "v",
    "mv",
    "ma",
    "k",
    "pa",
    "hpa",
    "kpa",
    "mbar",
    "bar",
    "lx",
    "lux",
    "ppm",
    "ppb",
    "kw",
    "kwh",
    "db",
    "dbm",
    "l",
    "kg",
    "celsius",
    "fahrenheit",
    "kelvin",
];

/// Whether `text`, which is in lower case, is surely a unit.
pub(super) fn is_unit(text: &str) -> bool {
    let is_ratio = text.split_once('/').is_some_and(|(top, bottom)| {
        top != "n" && top.chars().count() <= 3 && bottom.chars().count() <= 3
    });
    let is_marked = text.contains(['°', '%']) || text.starts_with("deg");
    !text.starts_with(char::is_numeric) && (is_marked || is_ratio || SYMBOLS.contains(&text))
}

/// The unit that a cell holds and nothing else, in brackets or not.
pub(super) fn unit_in(cell: &str) -> Option<String> {
    let bare = cell.trim_matches(['(', '[', ')', ']', ' ']).to_lowercase();
    (is_unit(&bare) || cell.starts_with(['(', '['])).then_some(bare)
}
