//! Expressions, from the loosest operator to the tightest.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::{many1, separated_list1};
use nom::sequence::preceded;

use super::{Grammar, MAX_NESTING, MAX_OPERATOR_CHAIN, Parsed, refuse};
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

const OPERAND: &str = "an expression";
const OPERATOR: &str = "an operator";

/// A rule of the grammar that gives an expression.
type Rule<'a> = fn(&Grammar<'a>, &'a str) -> Parsed<'a, Expr>;

impl<'a> Grammar<'a> {
    pub(super) fn expression(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(&[("OR", BinaryOp::Or)], Self::conjunction, input)
    }

    fn conjunction(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(&[("AND", BinaryOp::And)], Self::negation, input)
    }

    fn negation(&self, input: &'a str) -> Parsed<'a, Expr> {
        let not = |input| self.prefixed("NOT", Some(UnaryOp::Not), Self::negation, input);
        alt((not, |input| self.test(input))).parse(input)
    }

    /// A comparison, and any IS NULL, BETWEEN or IN after it.
    fn test(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, operand) = self.chain(COMPARISONS, Self::shift, input)?;
        let begins =
            |token: &Token| ["IS", "NOT", "BETWEEN", "IN"].iter().any(|word| token.is(word));
        let (input, Some(first)) = opt(self.token(OPERATOR, begins)).parse(input)? else {
            return Ok((input, operand));
        };
        let start = operand.span;
        if first.is("IS") {
            let (input, (not, null)) =
                cut((opt(self.word("NOT")), self.word("NULL"))).parse(input)?;
            let op = if not.is_some() { UnaryOp::IsNotNull } else { UnaryOp::IsNull };
            let value = ExprKind::Unary(op, operand.into());
            return Ok((input, Expr { value, span: start.to(null.span) }));
        }
        let (input, word) = match first.is("NOT") {
            true => cut(alt((self.word("BETWEEN"), self.word("IN")))).parse(input)?,
            false => (input, first),
        };
        let (input, value, end) = if word.is("BETWEEN") {
            let bound = |input| self.shift(input);
            let (input, (low, _, high)) = cut((bound, self.word("AND"), bound)).parse(input)?;
            let end = high.span;
            (input, ExprKind::Between([operand, low, high].into()), end)
        } else {
            let list =
                |input| self.list(|input| self.nested(word.span, Self::expression, input), input);
            let (input, (_, list, close)) =
                cut((self.word("("), list, self.word(")"))).parse(input)?;
            (input, ExprKind::In(operand.into(), list), close.span)
        };
        let (span, test) = (start.to(end), Expr { value, span: start.to(end) });
        let negated = |test: Expr| Expr { value: ExprKind::Unary(UnaryOp::Not, test.into()), span };
        Ok((input, if first.is("NOT") { negated(test) } else { test }))
    }

    fn shift(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(&[(">>", BinaryOp::ShiftRight)], Self::sum, input)
    }

    fn sum(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(SUMS, Self::product, input)
    }

    fn product(&self, input: &'a str) -> Parsed<'a, Expr> {
        self.chain(PRODUCTS, Self::operand, input)
    }

    fn operand(&self, input: &'a str) -> Parsed<'a, Expr> {
        let number = |input| self.number(OPERAND, input);
        alt((
            |input| self.prefixed("-", Some(UnaryOp::Negate), Self::operand, input),
            |input| self.prefixed("+", None, Self::operand, input),
            |input| self.parenthesised(input),
            number.map(|number| Expr { value: ExprKind::Number(number.value), span: number.span }),
            self.token(OPERAND, |token| token.is("NULL"))
                .map(|null| Expr { value: ExprKind::Null, span: null.span }),
            self.token(OPERAND, |token| {
                token.kind == TokenKind::Quoted && token.text.starts_with('\'')
            })
            .map(|text| Expr { value: ExprKind::Text(text.unquoted()), span: text.span }),
            |input| self.case(input),
            |input| self.name_or_call(input),
        ))
        .parse(input)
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

    fn name_or_call(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, name) = self.name(OPERAND, input)?;
        if let Some(dot) = self.peek(input).filter(|token| token.is(".")) {
            let attribute = (|input| self.name("an attribute", input))
                .map(|name| Expr { value: ExprKind::Name(name.value), span: name.span });
            let star = self.word("*").map(|star| Expr { value: ExprKind::Star, span: star.span });
            let (input, member) = cut(alt((attribute, star))).parse(self.after(dot))?;
            let span = name.span.to(member.span);
            return Ok((input, Expr { value: ExprKind::Member(name, member.into()), span }));
        }
        let (input, Some(open)) = opt(self.token(OPERATOR, |token| token.is("("))).parse(input)?
        else {
            return Ok((input, Expr { value: ExprKind::Name(name.value), span: name.span }));
        };
        let argument = alt((
            |input| self.nested(open.span, Self::expression, input),
            |input| self.star(input),
            |input| self.prefixed("DISTINCT", Some(UnaryOp::Distinct), Self::expression, input),
        ));
        let arguments = separated_list1(self.word(","), cut(argument));
        let (input, (arguments, close)) = (arguments, cut(self.word(")"))).parse(input)?;
        Ok((input, Expr { span: name.span.to(close.span), value: ExprKind::Call(name, arguments) }))
    }

    pub(super) fn star(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, star) = self.token(OPERAND, |token| token.is("*")).parse(input)?;
        Ok((input, Expr { value: ExprKind::Star, span: star.span }))
    }

    /// Operands joined by any of `operators`, grouped from the left.
    fn chain(&self, operators: Operators, operand: Rule<'a>, input: &'a str) -> Parsed<'a, Expr> {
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
            if height(&left) > MAX_OPERATOR_CHAIN {
                let message =
                    format!("more than the limit of {MAX_OPERATOR_CHAIN} operators in a row");
                return Err(refuse(Diagnostic::new(last, message)));
            }
        }
    }

    /// `prefix` and then what `rule` takes, under `op` if there is one.
    fn prefixed(
        &self,
        prefix: &'static str,
        op: Option<UnaryOp>,
        rule: Rule<'a>,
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

    /// Parses one level deeper. All recursion passes through here, which bounds the stack.
    fn nested(&self, opening: Span, rule: Rule<'a>, input: &'a str) -> Parsed<'a, Expr> {
        let depth = self.nesting.get();
        if depth == MAX_NESTING {
            let message = format!("nested deeper than the limit of {MAX_NESTING} levels");
            return Err(refuse(Diagnostic::new(opening, message)));
        }
        self.nesting.set(depth + 1);
        let parsed = rule(self, input);
        self.nesting.set(depth);
        parsed
    }
}

/// The operators on the longest path down `expr`.
fn height(expr: &Expr) -> usize {
    let below = expr.value.operands().into_iter().map(height).max().unwrap_or(0);
    below + usize::from(matches!(expr.value, ExprKind::Unary(..) | ExprKind::Binary(..)))
}
