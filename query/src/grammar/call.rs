//! What begins with a name: an attribute, a table's column, a call, or a CAST.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};

use super::expression::{OPERAND, OPERATOR};
use super::unsupported::lacks;
use super::{Grammar, Parsed, refuse};
use crate::ast::{Expr, ExprKind, Number, OrderTerm, Spanned, TypeName, UnaryOp};
use crate::{Span, Token};

impl<'a> Grammar<'a> {
    pub(super) fn name_or_call(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (input, name) = self.name(OPERAND, input)?;
        let start = name.span.start;
        let (input, value) = if let Some(dot) = self.peek(input).filter(|token| token.is(".")) {
            let (input, member) = cut(|input| self.member(input)).parse(self.after(dot))?;
            (input, ExprKind::Member(name, member.into()))
        } else {
            match opt(self.token(OPERATOR, |token| token.is("("))).parse(input)? {
                (input, Some(open)) => self.call(name, open.span, input)?,
                (input, None) => (input, ExprKind::Name(name.value)),
            }
        };
        Ok((input, Expr { value, span: Span { start, end: self.text.len() - input.len() } }))
    }

    /// A type, with any numbers of digits.
    pub(super) fn type_name(&self, input: &'a str) -> Parsed<'a, TypeName> {
        let (mut input, name) = self.name("a type", input)?;
        let is_double = name.value.eq_ignore_ascii_case("DOUBLE");
        if let Some(word) = self.peek(input).filter(|word| is_double && word.is("PRECISION")) {
            input = self.after(word);
        }
        let numbers = |input| self.list(|input| self.number("a number of digits", input), input);
        let (input, digits) =
            self.clause("(", |input| terminated(numbers, self.word(")")).parse(input), input)?;
        let digits = digits.into_iter().flatten().map(|number| number.value).collect();
        Ok((input, TypeName { name, digits }))
    }

    /// What follows a table's name and a dot.
    fn member(&self, input: &'a str) -> Parsed<'a, Expr> {
        let epoch = self.token("an attribute", |token| token.is("EPOCH"));
        let epoch = epoch.map(|word| Spanned { value: word.unquoted(), span: word.span });
        let attribute = alt((|input| self.name("an attribute", input), epoch))
            .map(|name| Expr { value: ExprKind::Name(name.value), span: name.span });
        let star = self.word("*").map(|star| Expr { value: ExprKind::Star, span: star.span });
        alt((attribute, star)).parse(input)
    }

    /// What follows a function's `name` and its `open` parenthesis.
    fn call(&self, name: Spanned<String>, open: Span, input: &'a str) -> Parsed<'a, ExprKind> {
        let inner = |input| self.nested(open, Self::expression, input);
        // In quotes, these are names like any other.
        let written = &self.text[name.span.start..name.span.end];
        if written.eq_ignore_ascii_case("CAST") {
            let kind = delimited(self.word("AS"), |input| self.type_name(input), self.word(")"));
            return cut((inner, kind))
                .map(|(of, kind)| ExprKind::Cast(of.into(), kind))
                .parse(input);
        }
        if self.begins(input, &["SELECT"]) {
            let help = "a subquery has parentheses of its own, as in (SELECT COUNT(*) FROM sensors WHERE temp < 0) > 0";
            return Err(refuse(lacks(name.span, &format!("{written} (SELECT ...)"), help)));
        }
        let argument = cut(|input| self.argument(open, input));
        let (input, mut arguments) =
            terminated(separated_list1(self.word(","), argument), cut(self.word(")")))
                .parse(input)?;
        let input = self.within_group(&mut arguments, input)?.0;
        let span = Span { start: name.span.start, end: self.text.len() - input.len() };
        let call = ExprKind::Call(name, arguments);
        if !self.begins(input, &["FILTER", "("]) {
            return Ok((input, call));
        }
        let opening = (self.word("FILTER"), self.word("("), self.word("WHERE"));
        let (input, condition) = cut(delimited(opening, inner, self.word(")"))).parse(input)?;
        Ok((input, ExprKind::Filtered([Expr { value: call, span }, condition].into())))
    }

    fn argument(&self, open: Span, input: &'a str) -> Parsed<'a, Expr> {
        if self.begins_duration(input) {
            let (input, Spanned { value, span }) = self.duration(input)?;
            return Ok((input, Expr { value: ExprKind::Duration(value), span }));
        }
        let is_all = |token: &Token<'a>| token.is("ALL") && self.begins_operand(self.after(*token));
        let inner = |input| self.nested(open, Self::expression, input);
        alt((
            preceded(opt(self.token(OPERAND, is_all)), inner),
            |input| self.star(input),
            |input| self.prefixed("DISTINCT", Some(UnaryOp::Distinct), Self::expression, input),
        ))
        .parse(input)
    }

    /// Takes any `WITHIN GROUP (ORDER BY e)`, and puts `e` before the `arguments`.
    fn within_group(&self, arguments: &mut Vec<Expr>, input: &'a str) -> Parsed<'a, ()> {
        if !self.begins(input, &["WITHIN", "GROUP", "("]) {
            return Ok((input, ()));
        }
        let [within, group, open, order, by] =
            ["WITHIN", "GROUP", "(", "ORDER", "BY"].map(|word| self.word(word));
        let term = |input| self.nested(arguments[0].span, Self::order_term, input);
        let (input, OrderTerm { expr, is_descending, .. }) =
            cut(delimited((within, group, open, order, by), term, self.word(")"))).parse(input)?;
        for Expr { value, span } in arguments.iter_mut().filter(|_| is_descending) {
            let ExprKind::Number(Number { units, decimals }) = value else { continue };
            *units = Some(10i64.pow((*decimals).into()) - *units)
                .filter(|&share| share >= 0)
                .ok_or_else(|| self.refuse_text(*span, "is not a share from 0 to 1"))?;
        }
        arguments.insert(0, expr);
        Ok((input, ()))
    }
}
