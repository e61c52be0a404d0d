//! FROM and JOIN, and the aliases of tables and columns.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::sequence::{delimited, preceded};

use super::unsupported::lacks;
use super::{Grammar, Parsed, refuse};
use crate::ast::{Join, JoinConstraint, TableRef};
use crate::token::tokens_from;
use crate::{Span, Token, TokenKind, nearest};

/// The words that begin a clause. One that is near to any of them is no alias without AS.
const CLAUSES: [&str; 17] = [
    "INTO", "FROM", "WHERE", "GROUP", "HAVING", "EPOCH", "SAMPLE", "LIFETIME", "ONCE", "FOR",
    "ERROR", "OUTPUT", "TRIGGER", "JOIN", "ORDER", "LIMIT", "DISTINCT",
];

/// The further words that can follow a table.
const JOINING: [&[&str]; 5] =
    [&["ON"], &["USING"], &["INNER", "JOIN"], &["LEFT", "JOIN"], &["LEFT", "OUTER"]];

impl<'a> Grammar<'a> {
    /// A table with any alias, which is none of the words that `follow`.
    pub(super) fn table(&self, follow: &[&str], input: &'a str) -> Parsed<'a, TableRef> {
        if let Some(open) = self.peek(input).filter(|_| self.begins(input, &["(", "SELECT"])) {
            let help =
                "name an expression with AS, and use that name in WHERE, GROUP BY or ORDER BY";
            return Err(refuse(lacks(open.span, "subquery in FROM", help)));
        }
        let (input, name) = self.name("a table", input)?;
        let is_followed = follow.iter().any(|word| self.begins(input, &[word]));
        let (input, alias) = self.alias(input, |rest| !is_followed && self.ends_table(rest))?;
        if let Some(comma) = self.peek(input).filter(|token| token.is(",")) {
            let help = "write FROM sensors JOIN motes USING (nodeid)";
            return Err(refuse(lacks(comma.span, "list of tables", help)));
        }
        Ok((input, TableRef { name, alias }))
    }

    pub(super) fn join(&self, input: &'a str) -> Parsed<'a, Join> {
        let word = |word| self.token("JOIN", move |token| token.is(word));
        let left = (word("LEFT"), opt(word("OUTER"))).map(|_| true);
        let kind = opt(alt((left, word("INNER").map(|_| false))));
        let column =
            delimited(self.word("("), |input| self.name("a column", input), self.word(")"));
        let constraint = alt((
            preceded(self.word("ON"), |input| self.expression(input)).map(JoinConstraint::On),
            preceded(self.word("USING"), column).map(JoinConstraint::Using),
        ));
        let (input, (kind, _, (table, constraint))) =
            (kind, word("JOIN"), cut((|input| self.table(&["ON", "USING"], input), constraint)))
                .parse(input)?;
        Ok((input, Join { is_left: kind == Some(true), table, constraint }))
    }

    /// An alias. Without AS, a word is one only where it cannot be a clause that is misspelt, and
    /// where the text after it `ends` what it names.
    pub(super) fn alias(
        &self,
        input: &'a str,
        ends: impl Fn(&'a str) -> bool,
    ) -> Parsed<'a, Option<String>> {
        let is_alias = |token: &Token| token.is_name() || token.kind == TokenKind::Quoted;
        let (input, alias) =
            opt(preceded(self.word("AS"), cut(self.token("a name", is_alias)))).parse(input)?;
        if let Some(alias) = alias {
            return Ok((input, Some(alias.unquoted())));
        }
        let bare = self.peek(input).filter(|word| {
            let is_join = ["INNER", "LEFT", "RIGHT", "FULL", "CROSS", "NATURAL"]
                .into_iter()
                .any(|kind| self.begins(input, &[kind, "JOIN"]));
            is_alias(word)
                && !is_join
                && nearest(word.text, CLAUSES).is_none()
                && ends(self.after(*word))
        });
        let Some(word) = bare else { return Ok((input, None)) };
        self.check_apart(word)?;
        Ok((self.after(word), Some(word.unquoted())))
    }

    /// Whether a column can end before `input`.
    pub(super) fn ends_item(&self, input: &'a str) -> bool {
        let is_end = |next: Token| {
            [",", ";", ")"].iter().chain(&CLAUSES).any(|word| next.is(word)) && !next.is("DISTINCT")
        };
        // ALERT is an alias unless a name follows it.
        let begins_alert = |word: Token<'a>| {
            word.is("ALERT") && self.peek(self.after(word)).is_some_and(|name| !is_end(name))
        };
        self.peek(input).is_none_or(|next| is_end(next) || begins_alert(next))
            || self.begins_unsupported(input)
    }

    fn ends_table(&self, input: &'a str) -> bool {
        self.ends_item(input) || JOINING.iter().any(|words| self.begins(input, words))
    }

    /// Refuses an `alias` that touches a number, since `2k` and `0b11` are meant as numbers.
    fn check_apart(&self, alias: Token<'a>) -> Result<(), nom::Err<super::Halt>> {
        let before = &self.text[..alias.span.start];
        let word = before.rsplit(|c: char| !c.is_alphanumeric() && !"._".contains(c)).next();
        let before = tokens_from(before, before.len() - word.map_or(0, str::len)).last();
        let touches = |number: &Token| {
            number.kind == TokenKind::Number && number.span.end == alias.span.start
        };
        match before.filter(touches).filter(|_| alias.kind == TokenKind::Word) {
            Some(number) => {
                Err(self.refuse_text(Span::to(number.span, alias.span), "is not a number"))
            }
            None => Ok(()),
        }
    }
}
