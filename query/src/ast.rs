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
    /// List each mote's parents.
    ShowLinks,
    /// List each mote's health.
    ShowMotes,
    /// List the running queries.
    ShowQueries,
    /// List the tables.
    ShowTables,
    /// List the columns of the table with this name.
    Describe(Spanned<String>),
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
    /// The word after SELECT.
    pub quantifier: Option<Quantifier>,
    /// The columns.
    pub items: Vec<Item>,
    /// The name after INTO.
    pub into: Option<Spanned<String>>,
    /// The SIZE of that buffer, if the query stands in the CREATE BUFFER that makes it.
    pub new_buffer_size: Option<Spanned<u32>>,
    /// The table after FROM.
    pub table: Option<TableRef>,
    /// The table after JOIN.
    pub join: Option<Join>,
    /// The WHERE clause.
    pub filter: Option<Expr>,
    /// The expressions after GROUP BY.
    pub groups: Vec<Expr>,
    /// The HAVING clause.
    pub having: Option<Expr>,
    /// The terms after ORDER BY.
    pub order: Vec<OrderTerm>,
    /// The LIMIT clause.
    pub limit: Option<Spanned<Limit>>,
    /// What sets the length of an epoch.
    pub pace: Option<Spanned<Pace>>,
    /// FOR or ONCE.
    pub extent: Option<Spanned<Extent>>,
    /// The percentage after ERROR WITHIN.
    pub tolerance: Option<Spanned<Number>>,
    /// OUTPUT ACTION or TRIGGER ACTION.
    pub action: Option<ActionCall>,
    /// The word BACKFILL.
    pub backfill: Option<Spanned<()>>,
    /// The ALERT clause.
    pub alert: Option<Alert>,
}

/// A clause that has a query give a row only when a mote or a group changes state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Alert {
    /// What it is called.
    pub name: Spanned<String>,
    /// For how many epochs running a change must hold.
    pub epochs: u32,
    /// Whether it fires for what is not heard, and not for what passes the query's conditions.
    pub is_on_silence: bool,
}

impl Select {
    /// The expressions of all its clauses.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let joined = self.join.iter().filter_map(|join| match &join.constraint {
            JoinConstraint::On(condition) => Some(condition),
            JoinConstraint::Using(_) => None,
        });
        (self.items.iter().map(|item| &item.expr))
            .chain(joined)
            .chain(&self.filter)
            .chain(&self.groups)
            .chain(&self.having)
            .chain(self.order.iter().map(|term| &term.expr))
            .chain(self.action.iter().flat_map(|action| &action.argument))
    }
}

/// Whether equal rows are given more than once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Quantifier {
    All,
    Distinct,
}

/// A query's second table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Join {
    /// Whether a row that has no match in it is kept.
    pub is_left: bool,
    /// The table.
    pub table: TableRef,
    /// Which rows match.
    pub constraint: JoinConstraint,
}

/// Which rows of two tables match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum JoinConstraint {
    /// Those that pass this condition.
    On(Expr),
    /// Those that agree in this column.
    Using(Spanned<String>),
}

/// One thing to sort an epoch's rows by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderTerm {
    /// An expression, or a column's name or number.
    pub expr: Expr,
    /// DESC.
    pub is_descending: bool,
    /// NULLS FIRST, or NULLS LAST, if either was written.
    pub nulls_first: Option<bool>,
}

/// Which of an epoch's rows to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    /// At most so many.
    pub count: u32,
    /// After leaving out so many.
    pub offset: u32,
}

/// What a query reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableRef {
    /// `sensors`, `motes`, or a buffer.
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
    /// Its type.
    pub kind: TypeName,
}

/// A type, as a field or a CAST names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeName {
    /// Its name.
    pub name: Spanned<String>,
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
pub enum Extent {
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
    /// A number with a unit of time, which stands only as a function's argument.
    Duration(Duration),
    /// Text in single quotes.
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
    /// A value, and the type to convert it to.
    Cast(Box<Expr>, TypeName),
    /// A call of an aggregate, and the condition of its FILTER.
    Filtered(Box<[Expr; 2]>),
    /// A query in parentheses, which gives one value.
    Subquery(Box<Select>),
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
                ExprKind::Cast(value, kind) => ExprKind::Cast(copy(value).into(), kind.clone()),
                ExprKind::Filtered(two) => ExprKind::Filtered(two.each_ref().map(copy).into()),
                leaf => leaf.clone(),
            },
        })
    }

    /// The expression and all that it is made of, down to any subquery.
    pub fn parts(&self) -> Vec<&Self> {
        let mut parts = vec![self];
        parts.extend(self.value.operands().into_iter().flat_map(Self::parts));
        parts
    }
}

impl ExprKind {
    /// The expressions that this one is made of.
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Number(_)
            | Self::Duration(_)
            | Self::Text(_)
            | Self::Null
            | Self::Name(_)
            | Self::Star
            | Self::Member(..)
            | Self::Subquery(_) => vec![],
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Unary(_, operand) | Self::Cast(operand, _) => vec![operand],
            Self::Filtered(both) => both.iter().collect(),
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
    IsTrue,
    IsFalse,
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
    IsDistinctFrom,
    Like,
    And,
    Or,
}
