//! From the text of a statement to a syntax tree, or to a mistake shown under its place; and
//! from a tree back to text.
//!
//! The parser knows no attributes or functions: names are the planner's to check.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

pub mod ast;
mod diagnostic;
mod duration;
mod grammar;
mod heading;
mod mote_table;
mod motes;
mod print;
mod stack;
mod token;

pub use diagnostic::{Diagnostic, Span, nearest, printable};
pub use duration::format_duration;
pub use grammar::{
    MAX_NESTING, MAX_OPERATOR_CHAIN, MAX_STATEMENT_BYTES, parse, parse_duration, parse_select,
};
pub use heading::Heading;
pub use mote_table::{Cells, MoteColumn, MoteTable};
pub use motes::{MoteKey, MoteNames, listed};
pub use print::write_decimal;
pub use stack::with_stack;
pub use token::{KEYWORDS, Token, TokenKind, quote_name, tokens};
