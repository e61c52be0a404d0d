//! From the heading of a column in a file to the name that a query calls it by.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A heading such as `Air Température (°C)`, taken apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heading {
    /// In lower case, without accents, and with underscores between its words: `air_temperature`.
    pub name: String,
    /// In lower case, and empty if there is none: `°c`.
    pub unit: String,
}

impl Heading {
    /// Reads the `text` of a heading.
    pub fn new(text: &str) -> Self {
        let text = text.replace('º', "°").replace(['【', '〔'], "[").replace(['】', '〕'], "]");
        let text = text.nfkc().collect::<String>().trim().to_lowercase();
        let bracket = text.find(['(', '[']).filter(|_| text.ends_with([')', ']']));
        let (words, unit) = text.split_at(bracket.or(text.find(['°', '%'])).unwrap_or(text.len()));
        match joined(words) {
            name if name.is_empty() => {
                let name = Some(joined(&text)).filter(|name| !name.is_empty());
                Self { name: name.unwrap_or(text), unit: String::new() }
            }
            name => Self { name, unit: unit.trim_matches(['(', '[', ')', ']', ' ']).into() },
        }
    }

    /// The name that tells it from a column in another unit: `air_temperature_c`.
    pub fn name_with_unit(&self) -> String {
        match joined(&self.unit.replace('%', " percent")) {
            unit if unit.is_empty() => self.name.clone(),
            unit => format!("{}_{unit}", self.name),
        }
    }
}

/// The words of a heading as one name. Only Latin letters lose their accents, since in other
/// scripts those make other letters.
fn joined(words: &str) -> String {
    let mut plain = String::new();
    for c in words.nfd() {
        match c {
            _ if is_combining_mark(c) && plain.ends_with(|c: char| c.is_ascii()) => {}
            _ if c.is_alphanumeric() || c == '_' || is_combining_mark(c) => plain.push(c),
            _ => plain.push(' '),
        }
    }
    plain.split_whitespace().collect::<Vec<_>>().join("_").nfc().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_no_case_accent_or_unit() {
        for (text, name, with_unit) in [
            (" Air Température (°C)", "air_temperature", "air_temperature_c"),
            ("Tempe\u{301}rature, ℃", "temperature", "temperature_c"),
            ("RH %", "rh", "rh_percent"),
            ("CO₂ ［ppm］", "co2", "co2_ppm"),
            ("気温【℃】", "気温", "気温_c"),
            ("PM2.5", "pm2_5", "pm2_5"),
            ("t_10", "t_10", "t_10"),
            ("Слой", "слой", "слой"),
            ("(V)", "v", "v"),
            ("#", "#", "#"),
        ] {
            let heading = Heading::new(text);
            assert_eq!((&*heading.name, &*heading.name_with_unit()), (name, with_unit));
        }
    }
}
