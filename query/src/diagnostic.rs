//! What is wrong with a statement, and showing it under its place.

use unicode_width::UnicodeWidthStr;

/// The characters of a long line that are shown on each side of a mistake's start.
const CONTEXT_CHARS: usize = 70;

/// A range of bytes in a statement's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last.
    pub end: usize,
}

impl Span {
    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// Why a statement is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    /// What is wrong.
    pub message: String,
    /// Where.
    pub span: Span,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    /// A mistake at `span`.
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { message: message.into(), span, help: None }
    }

    /// Adds what to do about it.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The message above the line of `text` that it is about. The text comes from `file`, if any,
    /// and begins on its line `first_line`.
    pub fn render(&self, text: &str, file: Option<&str>, first_line: usize) -> String {
        let (earlier, later) = text.split_at(self.span.start);
        let line = first_line + earlier.matches('\n').count();
        let before = earlier.rsplit('\n').next().unwrap_or_default();
        let after = later.lines().next().unwrap_or_default();

        let before: String = shorten(before.chars().rev()).chars().rev().collect();
        let marked = shorten(after[..after.len().min(self.span.end - self.span.start)].chars());
        let (indent, carets) = (" ".repeat(before.width()), "^".repeat(marked.width().max(1)));
        let gutter = " ".repeat(line.to_string().len());
        let place = file.map(|file| format!("{file}:{line}: ")).unwrap_or_default();

        let mut shown = format!("{place}{}", printable(&self.message));
        shown += &format!("\n {line} | {before}{}", shorten(after.chars()));
        shown += &format!("\n {gutter} | {indent}{carets}");
        if let Some(help) = &self.help {
            shown += &format!("\nhelp: {}", printable(help));
        }
        shown
    }
}

/// The start of `chars`, fit to print.
pub(crate) fn shorten(mut chars: impl Iterator<Item = char>) -> String {
    let start: String = chars.by_ref().take(CONTEXT_CHARS).collect();
    printable(&start) + if chars.next().is_some() { "…" } else { "" }
}

/// `text` without the control characters by which it could steer a terminal.
pub fn printable(text: &str) -> String {
    let defuse = |c: char| match c {
        // These reverse the text after them.
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if !c.is_control() => c,
        _ if c.is_whitespace() => ' ',
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(defuse).collect()
}

/// The candidate that `word` is most likely a slip for, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).max(1);
    let scored = candidates
        .into_iter()
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name));
    scored
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}
