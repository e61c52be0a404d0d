//! The syntax tree. Whatever the planner may object to carries its place in the text.

use std::time::Duration;

use crate::Span;

/// A value, and where it was written. Two are equal if their values are.
#[derive(Clone, Debug, Eq)]
pub struct Spanned<T> {
    /// What was written.
    pub value: T,
    /// Where.
    pub span: Span,
}

impl<T: PartialEq> PartialEq for Spanned<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

/// One statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Statement {
    /// A query, and what to do with it.
    Query(Mode, Box<Select>),
    /// Make room for rows on every mote.
    CreateBuffer(BufferSchema),
    /// Give up the buffer of this name.
    DropBuffer(Spanned<String>),
    /// Give up every buffer.
    DropAll,
    /// List the buffers.
    ShowBuffers,
    /// List the running queries.
    ShowQueries,
    /// End the query with this number.
    StopQuery(Spanned<u32>),
}

/// What to do with a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Run it to its end.
    Run,
    /// Leave it running behind later statements.
    Start,
    /// Show how it would run.
    Explain,
    /// Run it, and show how that went beside the plan.
    Analyze,
}

/// A query.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Select {
    /// The name after ON EVENT.
    pub event: Option<Spanned<String>>,
    /// The columns.
    pub items: Vec<Item>,
    /// The name after INTO.
    pub into: Option<Spanned<String>>,
    /// The FROM clause.
    pub table: Option<TableRef>,
    /// The WHERE clause.
    pub filter: Option<Expr>,
    /// The expressions after GROUP BY.
    pub groups: Vec<Expr>,
    /// The HAVING clause.
    pub having: Option<Expr>,
    /// What sets the length of an epoch.
    pub pace: Option<Spanned<Pace>>,
    /// FOR or ONCE.
    pub limit: Option<Spanned<Limit>>,
    /// The percentage after ERROR WITHIN.
    pub tolerance: Option<Spanned<Number>>,
    /// OUTPUT ACTION or TRIGGER ACTION.
    pub action: Option<ActionCall>,
}

/// What a query reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableRef {
    /// `sensors`, or a buffer.
    pub name: Spanned<String>,
    /// What the query calls it.
    pub alias: Option<String>,
}

/// What sets the length of an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// EPOCH DURATION or SAMPLE PERIOD.
    Period(Duration),
    /// The batteries are to last this long.
    Lifetime(Duration),
}

/// What a mote does when its row passes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ActionCall {
    /// The board's name for it.
    pub name: Spanned<String>,
    /// Its argument.
    pub argument: Option<Expr>,
}

/// A buffer as CREATE BUFFER describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BufferSchema {
    /// Its name.
    pub name: Spanned<String>,
    /// The rows that each mote keeps.
    pub size: Spanned<u32>,
    /// The fields of a row.
    pub fields: Vec<Field>,
}

/// A field of a buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Its name.
    pub name: Spanned<String>,
    /// The name of its type.
    pub kind: Spanned<String>,
    /// The numbers in parentheses after that, as in `DECIMAL(5, 2)`.
    pub digits: Vec<Number>,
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
    /// Text in single quotes, which names a mote.
    Text(String),
    /// NULL.
    Null,
    /// An attribute.
    Name(String),
    /// The `*` of `COUNT(*)` and `SELECT *`.
    Star,
    /// A table's name, and after the dot a name or a star.
    Member(Spanned<String>, Box<Expr>),
    /// A function and its arguments.
    Call(Spanned<String>, Vec<Expr>),
    /// An operator and its operand.
    Unary(UnaryOp, Box<Expr>),
    /// An operator and its two operands.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// A value, and the least and greatest that it may be.
    Between(Box<[Expr; 3]>),
    /// A value, and those that it may be.
    In(Box<Expr>, Vec<Expr>),
    /// CASE.
    Case(Box<Case>),
}

/// A choice between values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// With one, each WHEN is a value to compare it with, and not a condition.
    pub subject: Option<Expr>,
    /// Each WHEN with its THEN.
    pub arms: Vec<[Expr; 2]>,
    /// The ELSE.
    pub otherwise: Option<Expr>,
}

impl Expr {
    /// A copy in which each part that `replacement` has something for is replaced by that.
    pub fn replacing(&self, replacement: &dyn Fn(&Self) -> Option<Self>) -> Self {
        let copy = |expr: &Self| expr.replacing(replacement);
        let all = |exprs: &[Self]| exprs.iter().map(copy).collect();
        replacement(self).unwrap_or_else(|| Self {
            span: self.span,
            value: match &self.value {
                ExprKind::Call(name, arguments) => ExprKind::Call(name.clone(), all(arguments)),
                ExprKind::Unary(op, operand) => ExprKind::Unary(*op, copy(operand).into()),
                ExprKind::Binary(op, a, b) => ExprKind::Binary(*op, copy(a).into(), copy(b).into()),
                ExprKind::Between(three) => ExprKind::Between(three.each_ref().map(copy).into()),
                ExprKind::In(value, list) => ExprKind::In(copy(value).into(), all(list)),
                ExprKind::Case(case) => ExprKind::Case(Box::new(Case {
                    subject: case.subject.as_ref().map(copy),
                    arms: case.arms.iter().map(|arm| arm.each_ref().map(copy)).collect(),
                    otherwise: case.otherwise.as_ref().map(copy),
                })),
                leaf => leaf.clone(),
            },
        })
    }
}

impl ExprKind {
    /// The expressions that this one is made of.
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Number(_)
            | Self::Text(_)
            | Self::Null
            | Self::Name(_)
            | Self::Star
            | Self::Member(..) => vec![],
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Unary(_, operand) => vec![operand],
            Self::Binary(_, left, right) => vec![left, right],
            Self::Between(all) => all.iter().collect(),
            Self::In(value, list) => [&**value].into_iter().chain(list).collect(),
            Self::Case(case) => {
                case.subject.iter().chain(case.arms.as_flattened()).chain(&case.otherwise).collect()
            }
        }
    }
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
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    And,
    Or,
}
