//! Completion and highlighting at the prompt.

use std::borrow::Cow;

use motesql_planner::{Catalog, functions};
use motesql_query::{KEYWORDS, Token, TokenKind, quote_name, tokens};
use rustyline::completion::Completer;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::{Context, Helper, Hinter, Validator};

use crate::command::COMMANDS;

const BOLD_BLUE: &str = "\x1b[1;34m";
const GREEN: &str = "\x1b[32m";
const YELLOW: &str = "\x1b[33m";
const MAGENTA: &str = "\x1b[35m";
const DIM: &str = "\x1b[2m";
const RESET: &str = "\x1b[0m";

#[derive(Helper, Hinter, Validator)]
pub(super) struct Assistant {
    /// The attributes, actions, events, tables and their columns, as they are typed.
    names: Vec<String>,
    is_colourful: bool,
}

impl Assistant {
    pub fn new(catalog: &Catalog) -> Self {
        let attributes = catalog.attributes().iter().map(|attribute| quote_name(&attribute.name));
        let columns = catalog.table.columns.iter().map(|column| &column.name);
        let others = catalog.actions.iter().chain(&catalog.events).chain(columns);
        Self {
            names: attributes
                .chain(others.map(|name| quote_name(name)))
                .chain(catalog.tables().map(quote_name))
                .chain(["time".to_owned()])
                .collect(),
            is_colourful: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
        }
    }

    /// Where the word at the end of `line` begins, and what it may become.
    fn completions(&self, line: &str) -> (usize, Vec<String>) {
        let (start, words): (usize, Vec<&str>) = if line.trim_start().starts_with('.') {
            (line.len() - line.trim_start().len(), COMMANDS.map(|[name, ..]| name).into())
        } else {
            let last = tokens(line)
                .last()
                .filter(|token| token.span.end == line.len() && token.kind != TokenKind::Symbol);
            let words = keywords().chain(self.names.iter().map(String::as_str));
            (last.map_or(line.len(), |token| token.span.start), words.collect())
        };
        let typed = line[start..].to_lowercase();
        let matching = words.into_iter().filter(|word| word.to_lowercase().starts_with(&typed));
        // Keywords follow the case that they are begun in, so that all candidates share a prefix.
        let is_lower = line[start..].starts_with(char::is_lowercase);
        (
            start,
            matching
                .map(|word| if is_lower { word.to_lowercase() } else { word.to_owned() })
                .collect(),
        )
    }

    fn colour_of(&self, token: &Token<'_>) -> Option<&'static str> {
        match token.kind {
            TokenKind::Word if keywords().any(|word| token.is(word)) => Some(BOLD_BLUE),
            TokenKind::Word | TokenKind::Quoted if self.names.iter().any(|name| token.is(name)) => {
                Some(GREEN)
            }
            TokenKind::Quoted | TokenKind::Unclosed => Some(YELLOW),
            TokenKind::Number => Some(MAGENTA),
            TokenKind::Comment => Some(DIM),
            TokenKind::Word | TokenKind::Symbol => None,
        }
    }
}

fn keywords<'a>() -> impl Iterator<Item = &'a str> {
    KEYWORDS.iter().copied().chain(functions())
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.completions(&line[..cursor]))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut shown, mut done) = (String::new(), 0);
        for token in tokens(line).filter(|_| self.is_colourful) {
            if let Some(colour) = self.colour_of(&token) {
                shown.extend([&line[done..token.span.start], colour, token.text, RESET]);
                done = token.span.end;
            }
        }
        Cow::Owned(shown + &line[done..])
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_colourful && kind != CmdKind::MoveCursor
    }
}

#[cfg(test)]
mod tests {
    use motesql_query::{Cells, MoteColumn, MoteTable};
    use motesql_runtime::NodeId;

    use super::*;

    #[test]
    fn clauses_functions_and_the_table_of_motes_are_completed_and_coloured() {
        let mut catalog = Catalog::new(&[NodeId(1)]);
        let column = MoteColumn { name: "wing".into(), cells: Cells::Texts(vec![None]) };
        catalog.table = MoteTable { ids: vec![1], columns: vec![column] }.into();
        let assistant = Assistant { is_colourful: true, ..Assistant::new(&catalog) };
        for (typed, word) in [
            ("ORD", "ORDER"),
            ("perc", "percentile_cont"),
            ("x JOIN mote", "motes"),
            ("SQ", "SQRT"),
            ("wing", "wing"),
        ] {
            assert_eq!(assistant.completions(typed).1, [word]);
        }
        assert_eq!(
            assistant.highlight("wing like", 0),
            format!("{GREEN}wing{RESET} {BOLD_BLUE}like{RESET}")
        );
    }
}
