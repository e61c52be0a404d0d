//! Noticing a `//` comment that was meant as a division.

use motesql_query::{Span, Token, TokenKind, printable, tokens};

use crate::Catalog;

/// The most of such a comment that a note quotes.
const QUOTED_CHARS: usize = 60;

/// A note on each comment in `text` that stands between two operands on one line.
pub(super) fn like_division(text: &str, catalog: &Catalog) -> Vec<String> {
    let is_operand = |token: &Token, parenthesis: &str| {
        token.kind == TokenKind::Number
            || token.is(parenthesis)
            || catalog.find(&token.unquoted(), Span::default()).is_ok()
            || catalog.table.column(&token.unquoted()).is_some()
    };
    let all = Vec::from_iter(tokens(text));
    let notes = all.windows(2).filter_map(|pair| {
        let (before, comment) = (pair[0], pair[1]);
        let first = tokens(comment.text.strip_prefix("//")?).next()?;
        let is_on_its_line = !text[before.span.end..comment.span.start].contains(['\n', '\r']);
        (is_on_its_line && is_operand(&before, ")") && is_operand(&first, "(")).then(|| {
            let quoted =
                printable(&String::from_iter(comment.text.trim_end().chars().take(QUOTED_CHARS)));
            format!("`{quoted}` is a comment, and is left out; to divide, write `/`")
        })
    });
    notes.collect()
}
