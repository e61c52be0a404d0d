//! A query and its clauses.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::sequence::{preceded, terminated};

use super::{Grammar, Parsed, UNSUPPORTED};
use crate::ast::{ActionCall, Item, Limit, Pace, Select, Spanned, TableRef};
use crate::{Span, Token, TokenKind, nearest, tokens};

/// The words that can follow a column or a table.
const CLAUSES: [&str; 13] = [
    "INTO", "FROM", "WHERE", "GROUP", "HAVING", "EPOCH", "SAMPLE", "LIFETIME", "ONCE", "FOR",
    "ERROR", "OUTPUT", "TRIGGER",
];

impl<'a> Grammar<'a> {
    pub(super) fn select(&self, input: &'a str) -> Parsed<'a, Select> {
        let expression = |input| self.expression(input);
        let (input, event) = self.clause("ON", |input| self.event(input), input)?;
        let (input, _) = self.word("SELECT").parse(input)?;
        let (input, items) = self.list(|input| self.item(input), input)?;
        let (input, into) = self.clause("INTO", |input| self.name("a buffer", input), input)?;
        let (input, table) = self.clause("FROM", |input| self.table(input), input)?;
        let (input, filter) = self.clause("WHERE", expression, input)?;
        let by = |input| self.list(expression, self.word("BY").parse(input)?.0);
        let (input, groups) = self.clause("GROUP", by, input)?;
        let (mut input, having) = self.clause("HAVING", expression, input)?;
        let groups = groups.unwrap_or_default();
        let mut select =
            Select { event, items, into, table, filter, groups, having, ..Select::default() };
        loop {
            let (after, ()) = self.last_clauses(&mut select, input)?;
            if after.len() == input.len() {
                return Ok((input, select));
            }
            input = after;
        }
    }

    /// Takes any that `select` still lacks. TinyDB's manual and its papers differ on their order.
    fn last_clauses(&self, select: &mut Select, input: &'a str) -> Parsed<'a, ()> {
        let into = preceded(self.word("INTO"), cut(|input| self.name("a buffer", input)));
        let input = fill(&mut select.into, into, input)?.0;
        let input = fill(&mut select.pace, |input| self.pace(input), input)?.0;
        let once =
            self.word("ONCE").map(|once| Spanned { value: Limit::Epochs(1), span: once.span });
        let limit = preceded(self.word("FOR"), cut(|input| self.limit(input)));
        let input = fill(&mut select.limit, alt((once, limit)), input)?.0;
        let percent = terminated(|input| self.number("a percentage", input), self.word("%"));
        let tolerance = preceded(self.word("ERROR"), cut(preceded(self.word("WITHIN"), percent)));
        let input = fill(&mut select.tolerance, tolerance, input)?.0;
        fill(&mut select.action, |input| self.action(input), input)
    }

    fn event(&self, input: &'a str) -> Parsed<'a, Spanned<String>> {
        let name = |input| self.name("an event", input);
        let (input, event) = alt((preceded(self.word("EVENT"), name), name)).parse(input)?;
        let (input, _) =
            (opt((self.word("("), cut(self.word(")")))), self.word(":")).parse(input)?;
        Ok((input, event))
    }

    fn item(&self, input: &'a str) -> Parsed<'a, Item> {
        let (input, expr) =
            alt((|input| self.expression(input), |input| self.star(input))).parse(input)?;
        let (input, alias) = self.alias(input)?;
        let name = alias.unwrap_or_else(|| self.tidy_text(expr.span));
        Ok((input, Item { expr, name }))
    }

    fn table(&self, input: &'a str) -> Parsed<'a, TableRef> {
        let (input, name) = self.name("a table", input)?;
        let (input, alias) = self.alias(input)?;
        Ok((input, TableRef { name, alias }))
    }

    /// An alias. Without AS, a word is one only where it cannot be a clause that is misspelt.
    fn alias(&self, input: &'a str) -> Parsed<'a, Option<String>> {
        let is_alias = |token: &Token| token.is_name() || token.kind == TokenKind::Quoted;
        let (input, alias) =
            opt(preceded(self.word("AS"), cut(self.token("a name", is_alias)))).parse(input)?;
        if let Some(alias) = alias {
            return Ok((input, Some(alias.unquoted())));
        }
        let ends = |next: Token| [",", ";"].iter().chain(&CLAUSES).any(|word| next.is(word));
        let keywords = CLAUSES.into_iter().chain(UNSUPPORTED.iter().map(|&(word, _)| word));
        let bare = self.peek(input).filter(|word| {
            is_alias(word)
                && nearest(word.text, keywords).is_none()
                && self.peek(self.after(*word)).is_none_or(ends)
        });
        Ok(bare.map_or((input, None), |word| (self.after(word), Some(word.unquoted()))))
    }

    fn pace(&self, input: &'a str) -> Parsed<'a, Spanned<Pace>> {
        let period = alt((
            (self.word("EPOCH"), cut(self.word("DURATION"))),
            (self.word("SAMPLE"), cut(self.word("PERIOD"))),
        ));
        let (input, is_period) =
            alt((period.map(|_| true), self.word("LIFETIME").map(|_| false))).parse(input)?;
        let (input, Spanned { value, span }) = cut(|input| self.duration(input)).parse(input)?;
        let value = if is_period { Pace::Period(value) } else { Pace::Lifetime(value) };
        Ok((input, Spanned { value, span }))
    }

    fn action(&self, input: &'a str) -> Parsed<'a, ActionCall> {
        let opening = (alt((self.word("OUTPUT"), self.word("TRIGGER"))), cut(self.word("ACTION")));
        let (input, name) =
            preceded(opening, cut(|input| self.name("an action", input))).parse(input)?;
        let argument =
            |input| terminated(opt(|input| self.expression(input)), self.word(")")).parse(input);
        let (input, argument) = self.clause("(", argument, input)?;
        Ok((input, ActionCall { name, argument: argument.flatten() }))
    }

    /// A bare name, or any text in double quotes.
    pub(super) fn name(&self, wanted: &'static str, input: &'a str) -> Parsed<'a, Spanned<String>> {
        let is_quoted =
            |token: &Token| token.kind == TokenKind::Quoted && token.text.starts_with('"');
        self.token(wanted, |token| token.is_name() || is_quoted(token))
            .map(|token| Spanned { value: token.unquoted(), span: token.span })
            .parse(input)
    }

    /// The text of `span` on one line and without comments.
    fn tidy_text(&self, span: Span) -> String {
        let (mut tidy, mut end) = (String::new(), 0);
        for token in tokens(&self.text[span.start..span.end])
            .filter(|token| token.kind != TokenKind::Comment)
        {
            if token.span.start > end {
                tidy.push(' ');
            }
            tidy.push_str(token.text);
            end = token.span.end;
        }
        tidy
    }
}

/// Puts what `rule` takes in `place`, unless that is taken.
fn fill<'a, T>(
    place: &mut Option<T>,
    rule: impl Parser<&'a str, Output = T, Error = super::Halt>,
    mut input: &'a str,
) -> Parsed<'a, ()> {
    if place.is_none() {
        (input, *place) = opt(rule).parse(input)?;
    }
    Ok((input, ()))
}
