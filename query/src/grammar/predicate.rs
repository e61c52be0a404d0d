//! The tests that are written with words: IS, BETWEEN, IN and LIKE.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};

use super::expression::OPERATOR;
use super::unsupported::lacks;
use super::{Grammar, Parsed, refuse};
use crate::ast::{BinaryOp, Expr, ExprKind, UnaryOp};
use crate::{Span, Token};

/// A test, and whether it is negated.
type Test = (ExprKind, bool);

impl<'a> Grammar<'a> {
    /// A comparison, and any such test after it.
    pub(super) fn predicate(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, operand) = self.comparison(input)?;
        let begins = |token: &Token<'a>| {
            ["IS", "NOT", "BETWEEN", "IN", "ISNULL", "NOTNULL"].iter().any(|word| token.is(word))
                // At the end of a column, these are aliases.
                || is_like(token) && !self.ends_item(self.after(*token))
        };
        let (input, Some(first)) = opt(self.token(OPERATOR, begins)).parse(input)? else {
            return Ok((input, operand));
        };
        let start = operand.span.start;
        let (input, (value, is_negated)) = if first.is("IS") {
            cut(|input| self.after_is(operand.clone(), input)).parse(input)?
        } else if first.is("NOT") {
            let words = ["BETWEEN", "IN", "NULL"].map(|word| self.word(word));
            let (input, word) = cut(alt((alt(words), self.token("LIKE", is_like)))).parse(input)?;
            self.test(operand, word, true, input)?
        } else {
            self.test(operand, first, false, input)?
        };
        let span = Span { start, end: self.text.len() - input.len() };
        let value = match is_negated {
            true => ExprKind::Unary(UnaryOp::Not, Expr { value, span }.into()),
            false => value,
        };
        Ok((input, Expr { value, span }))
    }

    fn after_is(&self, operand: Expr, input: &'a str) -> Parsed<'a, Test> {
        let words = ["NULL", "TRUE", "FALSE", "DISTINCT"].map(|word| self.word(word));
        let (input, (not, word)) = (opt(self.word("NOT")), alt(words)).parse(input)?;
        if word.is("NULL") {
            return self.test(operand, word, not.is_some(), input);
        }
        if word.is("DISTINCT") {
            let (input, (_, other)) =
                (self.word("FROM"), |input| self.shift(input)).parse(input)?;
            let test = ExprKind::Binary(BinaryOp::IsDistinctFrom, operand.into(), other.into());
            return Ok((input, (test, not.is_some())));
        }
        let op = if word.is("TRUE") { UnaryOp::IsTrue } else { UnaryOp::IsFalse };
        Ok((input, (ExprKind::Unary(op, operand.into()), not.is_some())))
    }

    /// The test that `word` begins, which `has_not` before it.
    fn test(
        &self,
        operand: Expr,
        word: Token<'a>,
        has_not: bool,
        input: &'a str,
    ) -> Parsed<'a, Test> {
        let bound = |input| self.shift(input);
        let (input, test) = if word.is("BETWEEN") {
            let (input, (low, _, high)) = cut((bound, self.word("AND"), bound)).parse(input)?;
            (input, ExprKind::Between([operand, low, high].into()))
        } else if word.is("IN") {
            let (input, list) = self.in_list(word, input)?;
            (input, ExprKind::In(operand.into(), list))
        } else if is_like(&word) {
            let (input, pattern) = cut(bound).parse(input)?;
            (input, ExprKind::Binary(BinaryOp::Like, operand.into(), pattern.into()))
        } else {
            let has_not = has_not || word.is("NOTNULL");
            let op = if has_not { UnaryOp::IsNotNull } else { UnaryOp::IsNull };
            return Ok((input, (ExprKind::Unary(op, operand.into()), false)));
        };
        Ok((input, (test, has_not)))
    }

    fn in_list(&self, word: Token<'a>, input: &'a str) -> Parsed<'a, Vec<Expr>> {
        if self.begins(input, &["(", "SELECT"]) {
            let help = "put its condition in this WHERE; or compare with one value, as in nodeid = (SELECT ARG_MAX(nodeid, temp) FROM sensors)";
            return Err(refuse(lacks(word.span, "IN (SELECT ...)", help)));
        }
        let list =
            |input| self.list(|input| self.nested(word.span, Self::expression, input), input);
        cut((self.word("("), list, self.word(")"))).map(|(_, list, _)| list).parse(input)
    }
}

/// LIKE ignores letter case, so PostgreSQL's ILIKE means the same.
fn is_like(token: &Token<'_>) -> bool {
    token.is("LIKE") || token.is("ILIKE")
}
