//! The syntax tree. Whatever the planner may object to carries its place in the text.

use std::time::Duration;

use crate::Span;

/// A value, and where it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spanned<T> {
    /// What was written.
    pub value: T,
    /// Where.
    pub span: Span,
}

/// One statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Statement {
    /// Run a query.
    Select(Select),
    /// Show how a query would run.
    Explain(Select),
}

/// A query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Select {
    /// The columns.
    pub items: Vec<Item>,
    /// The name after FROM.
    pub table: Option<Spanned<String>>,
    /// The WHERE clause.
    pub filter: Option<Expr>,
    /// EPOCH DURATION or SAMPLE PERIOD.
    pub period: Option<Spanned<Duration>>,
    /// FOR or ONCE.
    pub limit: Option<Spanned<Limit>>,
}

/// A column of the answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// What to compute.
    pub expr: Expr,
    /// The alias, or else the expression's text.
    pub name: String,
}

/// When a query ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// After this many epochs.
    Epochs(u32),
    /// After the last epoch that begins within this time.
    Time(Duration),
}

/// An expression, and where it was written.
pub type Expr = Spanned<ExprKind>;

/// The forms of an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExprKind {
    /// A number.
    Number(Number),
    /// An attribute.
    Name(String),
    /// The `*` of `COUNT(*)`.
    Star,
    /// A function and its arguments.
    Call(Spanned<String>, Vec<Expr>),
    /// An operator and its operand.
    Unary(UnaryOp, Box<Expr>),
    /// An operator and its two operands.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
}

/// A number as written: `units / 10^decimals`. It is an integer if it has no decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    /// The digits.
    pub units: i64,
    /// How many of them follow the point.
    pub decimals: u8,
}

/// An operator of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum UnaryOp {
    Negate,
    Not,
    IsNull,
    IsNotNull,
    /// Only before a function's argument.
    Distinct,
}

/// An operator of two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    And,
    Or,
}
