//! A query and its clauses.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cond, cut, opt};
use nom::sequence::{preceded, terminated};

use super::expression::OPERAND;
use super::{Grammar, Parsed};
use crate::ast::{
    ActionCall, Alert, Extent, Item, Limit, OrderTerm, Pace, Quantifier, Select, Spanned,
};
use crate::{Span, Token, TokenKind, tokens};

impl<'a> Grammar<'a> {
    pub(super) fn select(&self, input: &'a str) -> Parsed<'a, Select> {
        let expression = |input| self.expression(input);
        let (input, event) = self.clause("ON", |input| self.event(input), input)?;
        let (input, _) = self.word("SELECT").parse(input)?;
        let (input, quantifier) = self.quantifier(input)?;
        let (input, items) = self.list(|input| self.item(input), input)?;
        let (input, into) = self.clause("INTO", |input| self.name("a buffer", input), input)?;
        let (input, table) = self.clause("FROM", |input| self.table(&[], input), input)?;
        let (input, join) = cond(table.is_some(), opt(|input| self.join(input))).parse(input)?;
        let (input, filter) = self.clause("WHERE", expression, input)?;
        let by = |input| self.list(expression, self.word("BY").parse(input)?.0);
        let (input, groups) = self.clause("GROUP", by, input)?;
        let (mut input, having) = self.clause("HAVING", expression, input)?;
        let (join, groups) = (join.flatten(), groups.unwrap_or_default());
        let mut select = Select {
            event,
            quantifier,
            items,
            into,
            table,
            join,
            filter,
            groups,
            having,
            ..Select::default()
        };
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
        let input = self.order_and_limit(select, input)?.0;
        let input = fill(&mut select.pace, |input| self.pace(input), input)?.0;
        let once =
            self.word("ONCE").map(|once| Spanned { value: Extent::Epochs(1), span: once.span });
        let extent = preceded(self.word("FOR"), cut(|input| self.extent(input)));
        let input = fill(&mut select.extent, alt((once, extent)), input)?.0;
        let percent = terminated(|input| self.number("a percentage", input), self.word("%"));
        let tolerance = preceded(self.word("ERROR"), cut(preceded(self.word("WITHIN"), percent)));
        let input = fill(&mut select.tolerance, tolerance, input)?.0;
        let input = fill(&mut select.action, |input| self.action(input), input)?.0;
        let backfill = self.word("BACKFILL").map(|word| Spanned { value: (), span: word.span });
        let input = fill(&mut select.backfill, backfill, input)?.0;
        let alert = preceded(self.word("ALERT"), cut(|input| self.alert(input)));
        fill(&mut select.alert, alert, input)
    }

    fn alert(&self, input: &'a str) -> Parsed<'a, Alert> {
        let (input, name) = self.name("a name for the alert", input)?;
        let silent = |input| self.word("SILENT").parse(input);
        let (input, silence) = self.clause("WHEN", silent, input)?;
        let (input, epochs) = self.clause("AFTER", |input| self.epochs_after(input), input)?;
        Ok((input, Alert { name, epochs: epochs.unwrap_or(1), is_on_silence: silence.is_some() }))
    }

    fn epochs_after(&self, input: &'a str) -> Parsed<'a, u32> {
        match self.extent(input)? {
            (input, Spanned { value: Extent::Epochs(epochs), .. }) => Ok((input, epochs)),
            (_, Spanned { span, .. }) => {
                Err(self.refuse_text(span, "is a length of time, and AFTER counts epochs"))
            }
        }
    }

    fn order_and_limit(&self, select: &mut Select, mut input: &'a str) -> Parsed<'a, ()> {
        if select.order.is_empty() {
            let by =
                |input| self.list(|input| self.order_term(input), self.word("BY").parse(input)?.0);
            let (after, order) = self.clause("ORDER", by, input)?;
            (input, select.order) = (after, order.unwrap_or_default());
        }
        fill(&mut select.limit, preceded(self.word("LIMIT"), cut(|input| self.limit(input))), input)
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
        let (input, alias) = self.alias(input, |rest| self.ends_item(rest))?;
        let name = alias.unwrap_or_else(|| self.tidy_text(expr.span));
        Ok((input, Item { expr, name }))
    }

    /// ALL or DISTINCT. An attribute can be named `all` too.
    fn quantifier(&self, input: &'a str) -> Parsed<'a, Option<Quantifier>> {
        let is_all = |token: &Token<'a>| {
            let rest = self.after(*token);
            let star = self.peek(rest).filter(|next| next.is("*"));
            token.is("ALL")
                && star.map_or(self.begins_operand(rest), |star| self.ends_item(self.after(star)))
        };
        opt(alt((
            self.token(OPERAND, |token| token.is("DISTINCT")).map(|_| Quantifier::Distinct),
            self.token(OPERAND, is_all).map(|_| Quantifier::All),
        )))
        .parse(input)
    }

    /// Whether `input` begins with an operand that has no sign.
    pub(super) fn begins_operand(&self, input: &'a str) -> bool {
        let is_start = |next: Token| {
            next.is_name()
                || matches!(next.kind, TokenKind::Number | TokenKind::Quoted)
                || ["(", "CASE", "NULL"].iter().any(|word| next.is(word))
        };
        self.peek(input).is_some_and(is_start) && !self.ends_item(input)
    }

    pub(super) fn order_term(&self, input: &'a str) -> Parsed<'a, OrderTerm> {
        let direction = alt((self.word("ASC").map(|_| false), self.word("DESC").map(|_| true)));
        let place = alt((self.word("FIRST").map(|_| true), self.word("LAST").map(|_| false)));
        let nulls = preceded(self.word("NULLS"), cut(place));
        let (input, (expr, direction, nulls_first)) =
            (|input| self.expression(input), opt(direction), opt(nulls)).parse(input)?;
        Ok((input, OrderTerm { expr, is_descending: direction == Some(true), nulls_first }))
    }

    fn limit(&self, input: &'a str) -> Parsed<'a, Spanned<Limit>> {
        let (input, count) = self.rows(input)?;
        let (input, offset) = self.clause("OFFSET", |input| self.rows(input), input)?;
        let value = Limit { count: count.value, offset: offset.map_or(0, |offset| offset.value) };
        Ok((input, Spanned { value, span: count.span }))
    }

    fn pace(&self, input: &'a str) -> Parsed<'a, Spanned<Pace>> {
        let period = alt((
            (self.word("EPOCH"), cut(self.word("DURATION"))),
            (self.word("SAMPLE"), cut(alt((self.word("PERIOD"), self.word("INTERVAL"))))),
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
