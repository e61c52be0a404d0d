//! Text values. A query can only meet the texts that it writes and those in the table `motes`, so each
//! is replaced by its place in their sorted list. Programs then compare and group text as integers.

use std::collections::BTreeSet;

/// All texts that a query can meet, in the order of their bytes.
#[derive(Debug, Default)]
pub(crate) struct Dictionary(Vec<String>);

impl Dictionary {
    pub fn new<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        Self(BTreeSet::from_iter(texts).into_iter().map(String::from).collect())
    }

    /// The code of a `text` that is in the dictionary.
    pub fn code(&self, text: &str) -> i64 {
        self.0.partition_point(|known| known.as_str() < text) as i64
    }

    pub fn text(&self, code: i64) -> Option<&str> {
        self.0.get(usize::try_from(code).ok()?).map(String::as_str)
    }

    /// The codes of the texts that match `pattern`.
    pub fn codes_like(&self, pattern: &str) -> BTreeSet<i64> {
        (0..)
            .zip(&self.0)
            .filter(|(_, text)| is_like(text, pattern))
            .map(|(code, _)| code)
            .collect()
    }
}

/// SQL's LIKE, whatever the letter case: `%` stands for any characters, and `_` for one.
pub(crate) fn is_like(text: &str, pattern: &str) -> bool {
    let text = Vec::from_iter(text.to_lowercase().chars());
    // For each length, whether the pattern so far matches the text's start of that length.
    let mut matches = vec![false; text.len() + 1];
    matches[0] = true;
    for wanted in pattern.to_lowercase().chars() {
        if wanted == '%' {
            let Some(shortest) = matches.iter().position(|&is_match| is_match) else {
                return false;
            };
            matches[shortest..].fill(true);
        } else {
            for (index, &found) in text.iter().enumerate().rev() {
                matches[index + 1] = matches[index] && (wanted == '_' || wanted == found);
            }
            matches[0] = false;
        }
    }
    matches[text.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_the_whole_text_in_any_case() {
        for pattern in ["étang nord", "%", "É%", "%nord", "%t%n%n%", "_tang_nord", "%%d"] {
            assert!(is_like("Étang Nord", pattern), "{pattern}");
        }
        for pattern in ["", "_", "étang", "%tang", "e%", "%nord_"] {
            assert!(!is_like("Étang Nord", pattern), "{pattern}");
        }
    }
}
