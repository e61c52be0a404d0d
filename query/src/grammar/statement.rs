//! Statements and their clauses.

use std::time::Duration;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::separated_list1;
use nom::sequence::preceded;

use super::{Grammar, Parsed};
use crate::ast::{Item, Limit, Select, Spanned, Statement};
use crate::{Span, Token, TokenKind, tokens};

impl<'a> Grammar<'a> {
    pub(super) fn statement(&self, input: &'a str) -> Parsed<'a, Statement> {
        let select = |input| self.select(input);
        let (input, statement) = alt((
            select.map(Statement::Select),
            preceded(self.word("EXPLAIN"), cut(select)).map(Statement::Explain),
        ))
        .parse(input)?;
        let (input, _) = opt(self.token(super::END, |token| token.is(";"))).parse(input)?;
        Ok((input, statement))
    }

    fn select(&self, input: &'a str) -> Parsed<'a, Select> {
        let items = separated_list1(self.word(","), cut(|input| self.item(input)));
        let (input, items) = preceded(self.word("SELECT"), items).parse(input)?;
        let (input, table) =
            opt(preceded(self.word("FROM"), cut(|input| self.name("a table", input))))
                .parse(input)?;
        let (input, filter) =
            opt(preceded(self.word("WHERE"), cut(|input| self.expression(input)))).parse(input)?;
        let (input, period) = opt(|input| self.period(input)).parse(input)?;
        if period.is_none()
            && let (input, Some(once)) = opt(self.word("ONCE")).parse(input)?
        {
            let limit = Some(Spanned { value: Limit::Epochs(1), span: once.span });
            return Ok((input, Select { items, table, filter, period, limit }));
        }
        let (input, limit) =
            opt(preceded(self.word("FOR"), cut(|input| self.limit(input)))).parse(input)?;
        Ok((input, Select { items, table, filter, period, limit }))
    }

    fn item(&self, input: &'a str) -> Parsed<'a, Item> {
        let (input, expr) =
            alt((|input| self.expression(input), |input| self.star(input))).parse(input)?;
        let is_alias = |token: &Token| token.is_name() || token.kind == TokenKind::Quoted;
        let (input, alias) =
            opt(preceded(self.word("AS"), cut(self.token("a name", is_alias)))).parse(input)?;
        let name = alias.map_or_else(|| self.tidy_text(expr.span), |alias| alias.unquoted());
        Ok((input, Item { expr, name }))
    }

    fn period(&self, input: &'a str) -> Parsed<'a, Spanned<Duration>> {
        let opening = alt((
            (self.word("EPOCH"), cut(self.word("DURATION"))),
            (self.word("SAMPLE"), cut(self.word("PERIOD"))),
        ));
        preceded(opening, cut(|input| self.duration(input))).parse(input)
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
