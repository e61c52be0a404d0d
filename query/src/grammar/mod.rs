//! The grammar, as nom parsers that take a token at a time.
//!
//! A parser that does not match notes what it wanted. If the whole statement fails, the mistake is
//! the farthest token reached, with everything that would have done there.

mod call;
mod expression;
mod literal;
mod predicate;
mod select;
mod statement;
mod table;
mod unsupported;

use std::cell::{Cell, RefCell};
use std::time::Duration;

use nom::combinator::{cut, opt};
use nom::error::{ErrorKind, ParseError};
use nom::multi::separated_list1;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::ast::{Select, Statement};
use crate::diagnostic::shorten;
use crate::token::tokens_from;
use crate::{Diagnostic, Span, Token, TokenKind, nearest, with_stack};

/// The longest statement, comments included.
pub const MAX_STATEMENT_BYTES: usize = 16 * 1024;

/// The most parentheses, calls and prefix operators that may enclose one another.
pub const MAX_NESTING: usize = 32;

/// The most operators between an expression and any of its operands, as in `a + b + c + …`.
pub const MAX_OPERATOR_CHAIN: usize = 200;

const END: &str = "the end";

/// Parses one statement, which may end in a semicolon.
pub fn parse(text: &str) -> Result<Statement, Diagnostic> {
    let grammar = Grammar::new(text)?;
    grammar.finish(grammar.statement(text))
}

/// Parses a query that has no word before it to say what to do with it.
pub fn parse_select(text: &str) -> Result<Select, Diagnostic> {
    let grammar = Grammar::new(text)?;
    grammar.finish(grammar.select(text))
}

/// Parses a length of time as a query would give it, such as `30s`.
pub fn parse_duration(text: &str) -> Result<Duration, Diagnostic> {
    let grammar = Grammar::new(text)?;
    grammar.finish(grammar.duration(text)).map(|duration| duration.value)
}

type Parsed<'a, T> = IResult<&'a str, T, Halt>;

/// A rule of the grammar.
type Rule<'a, T> = fn(&Grammar<'a>, &'a str) -> Parsed<'a, T>;

/// Why a parser gave up.
enum Halt {
    /// The next token was not what it wanted.
    NoMatch,
    /// It understood the text, and the text is wrong.
    Refused(Diagnostic),
}

impl ParseError<&str> for Halt {
    fn from_error_kind(_: &str, _: ErrorKind) -> Self {
        Self::NoMatch
    }

    fn append(_: &str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

fn refuse(diagnostic: Diagnostic) -> nom::Err<Halt> {
    nom::Err::Failure(Halt::Refused(diagnostic))
}

struct Grammar<'a> {
    text: &'a str,
    /// The farthest offset at which a parser failed, and what the parsers there wanted.
    farthest: RefCell<(usize, Vec<&'static str>)>,
    nesting: Cell<usize>,
}

impl<'a> Grammar<'a> {
    fn new(text: &'a str) -> Result<Self, Diagnostic> {
        if let Some((start, _)) =
            text.char_indices().find(|(at, c)| at + c.len_utf8() > MAX_STATEMENT_BYTES)
        {
            let message =
                format!("the statement is longer than the limit of {MAX_STATEMENT_BYTES} bytes");
            return Err(Diagnostic::new(Span { start, end: text.len() }, message));
        }
        Ok(Self { text, farthest: RefCell::default(), nesting: Cell::new(0) })
    }

    /// Takes the next token if `accepts` does. Otherwise notes that `wanted` would have done.
    fn token(
        &self,
        wanted: &'static str,
        accepts: impl Fn(&Token<'a>) -> bool,
    ) -> impl Parser<&'a str, Output = Token<'a>, Error = Halt> {
        move |input: &'a str| {
            let offset = self.text.len() - input.len();
            if let Some(token) = self.token_at(offset).filter(&accepts) {
                return Ok((&self.text[token.span.end..], token));
            }
            self.note_wanted(offset, wanted);
            Err(nom::Err::Error(Halt::NoMatch))
        }
    }

    /// Takes one keyword or symbol.
    fn word(&self, word: &'static str) -> impl Parser<&'a str, Output = Token<'a>, Error = Halt> {
        self.token(word, move |token| token.is(word))
    }

    /// What `rule` takes after `word`, if that comes next.
    fn clause<T>(
        &self,
        word: &'static str,
        rule: impl FnMut(&'a str) -> Parsed<'a, T>,
        input: &'a str,
    ) -> Parsed<'a, Option<T>> {
        opt(preceded(self.word(word), cut(rule))).parse(input)
    }

    /// One or more of what `rule` takes, between commas.
    fn list<T>(
        &self,
        rule: impl FnMut(&'a str) -> Parsed<'a, T>,
        input: &'a str,
    ) -> Parsed<'a, Vec<T>> {
        separated_list1(self.word(","), cut(rule)).parse(input)
    }

    /// The token at the start of `input`, without a note of what was wanted.
    fn peek(&self, input: &'a str) -> Option<Token<'a>> {
        self.token_at(self.text.len() - input.len())
    }

    /// The text after `token`.
    fn after(&self, token: Token<'a>) -> &'a str {
        &self.text[token.span.end..]
    }

    /// Whether `input` begins with these keywords or symbols.
    fn begins(&self, mut input: &'a str, words: &[&str]) -> bool {
        words.iter().all(|word| {
            let next = self.peek(input).filter(|token| token.is(word));
            next.map(|token| input = self.after(token)).is_some()
        })
    }

    /// Parses one level deeper. All recursion passes through here, which bounds it.
    fn nested<T>(&self, opening: Span, rule: Rule<'a, T>, input: &'a str) -> Parsed<'a, T> {
        let depth = self.nesting.get();
        if depth == MAX_NESTING {
            let message = format!("nested deeper than the limit of {MAX_NESTING} levels");
            return Err(refuse(Diagnostic::new(opening, message)));
        }
        self.nesting.set(depth + 1);
        let parsed = with_stack(|| rule(self, input));
        self.nesting.set(depth);
        parsed
    }

    fn token_at(&self, offset: usize) -> Option<Token<'a>> {
        tokens_from(self.text, offset).find(|token| token.kind != TokenKind::Comment)
    }

    fn note_wanted(&self, offset: usize, wanted: &'static str) {
        let (farthest, all_wanted) = &mut *self.farthest.borrow_mut();
        if offset > *farthest {
            (*farthest, *all_wanted) = (offset, Vec::new());
        }
        if offset == *farthest && !all_wanted.contains(&wanted) {
            all_wanted.push(wanted);
        }
    }

    /// Checks that a parser took the whole text.
    fn finish<T>(&self, parsed: Parsed<'a, T>) -> Result<T, Diagnostic> {
        match parsed {
            Ok((rest, value)) => {
                let offset = self.text.len() - rest.len();
                if self.token_at(offset).is_none() {
                    return Ok(value);
                }
                self.note_wanted(offset, END);
            }
            Err(nom::Err::Failure(Halt::Refused(diagnostic))) => return Err(diagnostic),
            Err(_) => {}
        }
        Err(self.unexpected())
    }

    fn unexpected(&self) -> Diagnostic {
        let (offset, wanted) = &*self.farthest.borrow();
        let expected = one_of(wanted);
        let Some(found) = self.token_at(*offset) else {
            let end = Span { start: *offset, end: *offset };
            return Diagnostic::new(end, format!("expected {expected}, but the text ends here"));
        };
        if found.kind == TokenKind::Unclosed {
            let what = if found.text.starts_with("/*") { "comment" } else { "quote" };
            return Diagnostic::new(found.span, format!("this {what} is never closed"));
        }
        if let Some(refusal) = self.unsupported(*offset) {
            return refusal;
        }
        let text = shorten(found.text.chars());
        let diagnostic =
            Diagnostic::new(found.span, format!("expected {expected}, found `{text}`"));
        let keywords = wanted.iter().copied().filter(|word| is_keyword(word));
        if let Some(keyword) = nearest(&text, keywords) {
            diagnostic.help(format!("did you mean {keyword}?"))
        } else if found.text.starts_with('\'') {
            diagnostic.help("a name goes in double quotes")
        } else {
            diagnostic
        }
    }
}

fn is_keyword(wanted: &str) -> bool {
    wanted.starts_with(|c: char| c.is_ascii_uppercase())
}

/// The choices as a phrase: "`,`, FROM or the end".
fn one_of(choices: &[&str]) -> String {
    let show =
        |choice: &&str| if choice.len() == 1 { format!("`{choice}`") } else { choice.to_string() };
    let mut shown: Vec<String> = choices.iter().map(show).collect();
    let last = shown.pop().unwrap_or_default();
    if shown.is_empty() { last } else { format!("{} or {last}", shown.join(", ")) }
}
