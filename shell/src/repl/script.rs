//! Cutting text that arrives a line at a time into statements and dot commands.

use motesql_query::{MAX_STATEMENT_BYTES, TokenKind, tokens};

/// A statement or a dot command.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub text: String,
    /// The line that it begins on, from 1.
    pub line: usize,
}

/// The text that has not run yet.
#[derive(Default)]
pub(crate) struct Script {
    pending: String,
    lines_done: usize,
    is_closed: bool,
}

impl Script {
    pub fn push_line(&mut self, line: &str) {
        self.pending.push_str(&line.trim_end_matches(['\r', '\n']).replace('\r', "\n"));
        self.pending.push('\n');
    }

    /// Says that no more is coming, so the last statement needs no semicolon.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    /// Whether a statement has been begun, once all complete entries are taken.
    pub fn is_mid_statement(&self) -> bool {
        !self.pending.is_empty()
    }

    /// The next complete entry. A statement ends at a semicolon, a dot command also at its line's end.
    pub fn next_entry(&mut self) -> Option<Entry> {
        let first =
            tokens(&self.pending).find(|token| token.kind != TokenKind::Comment && !token.is(";"));
        self.take(first.map_or(self.pending.len(), |token| token.span.start));

        let semicolon =
            tokens(&self.pending).find(|token| token.is(";")).map(|token| token.span.start);
        let line_end = self.pending.find('\n').filter(|_| self.pending.starts_with('.'));
        // The parser refuses an overlong statement, so there is no use in waiting for its end.
        let is_final = self.is_closed || self.pending.len() > MAX_STATEMENT_BYTES + 1;
        let rest = Some(self.pending.len()).filter(|&length| is_final && length > 0);
        let end = [semicolon, line_end, rest].into_iter().flatten().min()?;
        Some(Entry { line: self.lines_done + 1, text: self.take(end).trim_end().to_owned() })
    }

    fn take(&mut self, bytes: usize) -> String {
        let taken: String = self.pending.drain(..bytes).collect();
        self.lines_done += taken.matches('\n').count();
        taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_semicolon_ends_a_statement() {
        let mut script = Script::default();
        let mut entries = Vec::new();
        for line in
            "-- a; b\nSELECT 1 AS 'x;\ny' /* ;\n; */;; .rings\n\n.help; SELECT \"a;\" -- ;".lines()
        {
            script.push_line(line);
            entries.extend(std::iter::from_fn(|| script.next_entry()));
        }
        assert!(script.is_mid_statement());
        script.close();
        entries.extend(std::iter::from_fn(|| script.next_entry()));
        let found: Vec<_> = entries.iter().map(|entry| (entry.line, entry.text.as_str())).collect();
        let first = "SELECT 1 AS 'x;\ny' /* ;\n; */";
        assert_eq!(found, [(2, first), (4, ".rings"), (6, ".help"), (6, "SELECT \"a;\" -- ;")]);
    }
}
