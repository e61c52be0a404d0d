//! Expressions, from the loosest operator to the tightest.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::many1;
use nom::sequence::preceded;

use super::{Grammar, Halt, MAX_OPERATOR_CHAIN, Parsed, Rule, refuse};
use crate::ast::{BinaryOp, Case, Expr, ExprKind, UnaryOp};
use crate::{Diagnostic, Span, Token, TokenKind};

type Operators = &'static [(&'static str, BinaryOp)];

const COMPARISONS: Operators = &[
    ("=", BinaryOp::Equal),
    ("==", BinaryOp::Equal),
    ("<>", BinaryOp::NotEqual),
    ("!=", BinaryOp::NotEqual),
    ("<", BinaryOp::Less),
    ("<=", BinaryOp::LessOrEqual),
    (">", BinaryOp::Greater),
    (">=", BinaryOp::GreaterOrEqual),
];
const SUMS: Operators = &[("+", BinaryOp::Add), ("-", BinaryOp::Subtract)];
const PRODUCTS: Operators =
    &[("*", BinaryOp::Multiply), ("/", BinaryOp::Divide), ("%", BinaryOp::Remainder)];

pub(super) const OPERAND: &str = "an expression";
pub(super) const OPERATOR: &str = "an operator";

impl<'a> Grammar<'a> {
    pub(super) fn expression(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(&[("OR", BinaryOp::Or)], Self::conjunction, input)
    }

    fn conjunction(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(&[("AND", BinaryOp::And)], Self::negation, input)
    }

    fn negation(&self, input: &'a str) -> Parsed<'a, Expr> {
        let not = |input| self.prefixed("NOT", Some(UnaryOp::Not), Self::negation, input);
        alt((not, |input| self.predicate(input))).parse(input)
    }

    pub(super) fn comparison(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(COMPARISONS, Self::shift, input)
    }

    pub(super) fn shift(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(&[(">>", BinaryOp::ShiftRight)], Self::sum, input)
    }

    fn sum(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(SUMS, Self::product, input)
    }

    fn product(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(PRODUCTS, Self::operand, input)
    }

    fn operand(&self, input: &'a str) -> Parsed<'a, Expr> {
        alt((
            |input| self.prefixed("-", Some(UnaryOp::Negate), Self::operand, input),
            |input| self.prefixed("+", None, Self::operand, input),
            |input| self.converted(input),
        ))
        .parse(input)
    }

    /// A value, and any `::type` after it.
    fn converted(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (mut input, mut value) = self.atom(input)?;
        while let Some(colons) = self.peek(input).filter(|token| token.is("::")) {
            let (after, kind) = cut(|input| self.type_name(input)).parse(self.after(colons))?;
            let span = Span { start: value.span.start, end: self.text.len() - after.len() };
            (input, value) = (after, Expr { value: ExprKind::Cast(value.into(), kind), span });
            check_height(&value, colons.span)?;
        }
        Ok((input, value))
    }

    fn atom(&self, input: &'a str) -> Parsed<'a, Expr> {
        let number = |input| self.number(OPERAND, input);
        let is_epoch = |token: &Token<'a>| {
            token.is("EPOCH") && !self.begins(self.after(*token), &["DURATION"])
        };
        alt((
            |input| self.subquery(input),
            |input| self.parenthesised(input),
            number.map(|number| Expr { value: ExprKind::Number(number.value), span: number.span }),
            self.token(OPERAND, |token| token.is("NULL"))
                .map(|null| Expr { value: ExprKind::Null, span: null.span }),
            self.token(OPERAND, |token| {
                token.kind == TokenKind::Quoted && token.text.starts_with('\'')
            })
            .map(|text| Expr { value: ExprKind::Text(text.unquoted()), span: text.span }),
            self.token(OPERAND, is_epoch)
                .map(|epoch| Expr { value: ExprKind::Name(epoch.unquoted()), span: epoch.span }),
            |input| self.case(input),
            |input| self.name_or_call(input),
        ))
        .parse(input)
    }

    fn subquery(&self, input: &'a str) -> Parsed<'a, Expr> {
        let opens =
            |token: &Token<'a>| token.is("(") && self.begins(self.after(*token), &["SELECT"]);
        let (input, open) = self.token(OPERAND, opens).parse(input)?;
        let select = |input| self.nested(open.span, Self::select, input);
        let (input, (select, close)) = cut((select, self.word(")"))).parse(input)?;
        Ok((
            input,
            Expr { value: ExprKind::Subquery(select.into()), span: open.span.to(close.span) },
        ))
    }

    fn parenthesised(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, inner) = self.prefixed("(", None, Self::expression, input)?;
        let (input, close) = cut(self.word(")")).parse(input)?;
        Ok((input, Expr { span: inner.span.to(close.span), ..inner }))
    }

    fn case(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, case) = self.token(OPERAND, |token| token.is("CASE")).parse(input)?;
        let inner = |input| self.nested(case.span, Self::expression, input);
        let arm = preceded(self.word("WHEN"), cut((inner, self.word("THEN"), inner)));
        let arms = many1(arm.map(|(when, _, then)| [when, then]));
        let otherwise = |input| self.clause("ELSE", inner, input);
        let (input, (subject, arms, otherwise, end)) =
            cut((opt(inner), arms, otherwise, self.word("END"))).parse(input)?;
        let value = ExprKind::Case(Case { subject, arms, otherwise }.into());
        Ok((input, Expr { value, span: case.span.to(end.span) }))
    }

    pub(super) fn star(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, star) = self.token(OPERAND, |token| token.is("*")).parse(input)?;
        Ok((input, Expr { value: ExprKind::Star, span: star.span }))
    }

    /// Operands joined by any of `operators`, grouped from the left.
    fn chain(
        &self,
        operators: Operators,
        operand: Rule<'a, Expr>,
        input: &'a str,
    ) -> Parsed<'a, Expr> {
        let meaning =
            |token: &Token| operators.iter().find(|(text, _)| token.is(text)).map(|&(_, op)| op);
        let (mut input, mut left) = operand(self, input)?;
        loop {
            let (after, token) =
                opt(self.token(OPERATOR, |token| meaning(token).is_some())).parse(input)?;
            let Some(op) = token.as_ref().and_then(meaning) else { return Ok((input, left)) };
            let (after, right) = cut(|input| operand(self, input)).parse(after)?;
            let (span, last) = (left.span.to(right.span), right.span);
            (input, left) =
                (after, Expr { value: ExprKind::Binary(op, left.into(), right.into()), span });
            check_height(&left, last)?;
        }
    }

    /// `prefix` and then what `rule` takes, under `op` if there is one.
    pub(super) fn prefixed(
        &self,
        prefix: &'static str,
        op: Option<UnaryOp>,
        rule: Rule<'a, Expr>,
        input: &'a str,
    ) -> Parsed<'a, Expr> {
        let (input, prefix) = self.token(OPERAND, |token| token.is(prefix)).parse(input)?;
        let (input, inner) = cut(|input| self.nested(prefix.span, rule, input)).parse(input)?;
        let span = prefix.span.to(inner.span);
        let value = match op {
            Some(op) => ExprKind::Unary(op, inner.into()),
            None => inner.value,
        };
        Ok((input, Expr { value, span }))
    }
}

/// Refuses an `expr` that has become too deep a tree with its `last` part.
fn check_height(expr: &Expr, last: Span) -> Result<(), nom::Err<Halt>> {
    if height(expr) <= MAX_OPERATOR_CHAIN {
        return Ok(());
    }
    let message = format!("more than the limit of {MAX_OPERATOR_CHAIN} operators in a row");
    Err(refuse(Diagnostic::new(last, message)))
}

/// The operators on the longest path down `expr`.
fn height(expr: &Expr) -> usize {
    let below = match &expr.value {
        ExprKind::Subquery(select) => select.expressions().map(height).max(),
        other => other.operands().into_iter().map(height).max(),
    };
    let is_operator =
        matches!(expr.value, ExprKind::Unary(..) | ExprKind::Binary(..) | ExprKind::Cast(..));
    below.unwrap_or(0) + usize::from(is_operator)
}
