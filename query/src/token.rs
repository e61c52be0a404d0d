//! Cutting text into tokens. Any text can be cut, however wrong or unfinished, so the shell uses the
//! same tokens to highlight a line and to find where a statement ends.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while};
use nom::character::complete::{anychar, char, digit1, hex_digit1, one_of, satisfy};
use nom::combinator::{opt, rest, value};
use nom::multi::{many0_count, many1_count};
use nom::{IResult, Parser};

use crate::Span;

/// The words of the language.
pub const KEYWORDS: &[&str] = &[
    "ACTION", "AFTER", "ALERT", "ALL", "ANALYZE", "AND", "AS", "ASC", "BACKFILL", "BETWEEN",
    "BUFFER", "BUFFERS", "BY", "CASE", "CAST", "CREATE", "DESC", "DESCRIBE", "DISTINCT", "DROP",
    "DURATION", "ELSE", "END", "EPOCH", "ERROR", "EVENT", "EXPLAIN", "FALSE", "FILTER", "FIRST",
    "FOR", "FROM", "GROUP", "HAVING", "IN", "INNER", "INTERVAL", "INTO", "IS", "JOIN", "LAST",
    "LEFT", "LIFETIME", "LIKE", "LIMIT", "LINKS", "NOT", "NULL", "NULLS", "OFFSET", "ON", "ONCE",
    "OR", "ORDER", "OUTPUT", "PERIOD", "POINT", "QUERIES", "QUERY", "SAMPLE", "SELECT", "SHOW",
    "SILENT", "SIZE", "START", "STOP", "STORAGE", "TABLES", "THEN", "TRIGGER", "TRUE", "USING",
    "WHEN", "WHERE", "WITHIN",
];

/// Words that are names only in quotes.
const RESERVED: &[&str] = &[
    "AND", "AS", "BETWEEN", "CASE", "DISTINCT", "ELSE", "EPOCH", "FOR", "FROM", "GROUP", "HAVING",
    "IN", "INTO", "IS", "NOT", "NULL", "ONCE", "OR", "SELECT", "THEN", "WHEN", "WHERE",
];

/// What sort of thing a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A keyword or a name.
    Word,
    /// Text in single or double quotes.
    Quoted,
    /// A number without a sign.
    Number,
    /// An operator, punctuation, or a character that means nothing.
    Symbol,
    /// A comment.
    Comment,
    /// A quote or comment that runs to the end of the text.
    Unclosed,
}

/// A piece of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token<'a> {
    /// What it is.
    pub kind: TokenKind,
    /// Its text.
    pub text: &'a str,
    /// Its place.
    pub span: Span,
}

impl Token<'_> {
    /// Whether this is the given keyword or symbol, in any letter case.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub(crate) fn is_name(&self) -> bool {
        self.kind == TokenKind::Word && !RESERVED.iter().any(|word| self.is(word))
    }

    /// The text without its quotes, in which a doubled quote stands for one.
    pub fn unquoted(&self) -> String {
        if self.kind != TokenKind::Quoted {
            return self.text.to_owned();
        }
        let quote = &self.text[..1];
        self.text[1..self.text.len() - 1].replace(&quote.repeat(2), quote)
    }
}

/// The tokens of `text`, comments included.
pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    tokens_from(text, 0)
}

/// `name` as it has to be typed in a query.
pub fn quote_name(name: &str) -> String {
    if tokens(name).next().is_some_and(|token| token.is_name() && token.text == name) {
        name.to_owned()
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}

pub(crate) fn tokens_from(text: &str, start: usize) -> impl Iterator<Item = Token<'_>> {
    let mut remaining = &text[start..];
    std::iter::from_fn(move || {
        let from = remaining.trim_start();
        let (after, kind) = token(from).ok()?;
        remaining = after;
        let span = Span { start: text.len() - from.len(), end: text.len() - after.len() };
        Some(Token { kind, text: &text[span.start..span.end], span })
    })
}

fn token(input: &str) -> IResult<&str, TokenKind, ()> {
    let quoted = |quote| many1_count((char(quote), take_till(move |c| c == quote), char(quote)));
    let digits = || (digit1, many0_count((char('_'), digit1)));
    let mantissa = alt((
        value((), (digits(), opt((char('.'), opt(digits()))))),
        value((), (char('.'), digits())),
    ));
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1);
    let word = (
        satisfy(|c| c.is_alphabetic() || c == '_'),
        take_while(|c: char| c.is_alphanumeric() || c == '_'),
    );
    alt((
        value(
            TokenKind::Comment,
            (alt((tag("--"), tag("//"))), take_till(|c| c == '\n' || c == '\r')),
        ),
        value(TokenKind::Comment, (tag("/*"), take_until("*/"), tag("*/"))),
        value(TokenKind::Quoted, alt((quoted('"'), quoted('\'')))),
        value(TokenKind::Unclosed, (alt((tag("/*"), tag("\""), tag("'"))), rest)),
        value(TokenKind::Number, (char('0'), one_of("xX"), hex_digit1)),
        value(TokenKind::Number, (mantissa, opt(exponent))),
        value(TokenKind::Word, word),
        value(
            TokenKind::Symbol,
            alt((
                tag("<="),
                tag(">="),
                tag("<>"),
                tag("!="),
                tag("=="),
                tag(">>"),
                tag("::"),
                tag("||"),
            )),
        ),
        value(TokenKind::Symbol, anychar),
    ))
    .parse(input)
}
