//! A syntax tree as text, which parses to the same tree.

use std::fmt::{self, Display, Formatter};

use crate::ast::{
    ActionCall, BinaryOp, BufferSchema, Case, Expr, ExprKind, Field, Item, Limit, Mode, Number,
    Pace, Select, Statement, TableRef, UnaryOp,
};
use crate::{format_duration, quote_name};

/// How tightly an expression holds together, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Or,
    And,
    Not,
    Test,
    Comparison,
    Shift,
    Sum,
    Product,
    Sign,
    Atom,
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Query(Mode::Run, select) => select.fmt(f),
            Self::Query(Mode::Start, select) => write!(f, "START {select}"),
            Self::Query(Mode::Explain, select) => write!(f, "EXPLAIN {select}"),
            Self::Query(Mode::Analyze, select) => write!(f, "EXPLAIN ANALYZE {select}"),
            Self::CreateBuffer(BufferSchema { name, size, fields }) => {
                let name = quote_name(&name.value);
                write!(f, "CREATE BUFFER {name} SIZE {} ({})", size.value, listed(fields))
            }
            Self::DropBuffer(name) => write!(f, "DROP BUFFER {}", quote_name(&name.value)),
            Self::DropAll => f.write_str("DROP ALL"),
            Self::ShowBuffers => f.write_str("SHOW BUFFERS"),
            Self::ShowQueries => f.write_str("SHOW QUERIES"),
            Self::StopQuery(number) => write!(f, "STOP QUERY {}", number.value),
        }
    }
}

impl Display for Field {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", quote_name(&self.name.value), quote_name(&self.kind.value))?;
        if self.digits.is_empty() { Ok(()) } else { write!(f, "({})", listed(&self.digits)) }
    }
}

impl Display for Select {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let clauses = [
            self.event.as_ref().map(|event| format!("ON EVENT {}:", quote_name(&event.value))),
            Some(format!("SELECT {}", listed(&self.items))),
            self.into.as_ref().map(|buffer| format!("INTO {}", quote_name(&buffer.value))),
            self.table.as_ref().map(|TableRef { name, alias }| {
                let alias = alias.as_ref().map(|alias| format!(" AS {}", quote_name(alias)));
                format!("FROM {}{}", quote_name(&name.value), alias.unwrap_or_default())
            }),
            self.filter.as_ref().map(|filter| format!("WHERE {filter}")),
            (!self.groups.is_empty()).then(|| format!("GROUP BY {}", listed(&self.groups))),
            self.having.as_ref().map(|having| format!("HAVING {having}")),
            self.pace.as_ref().map(|pace| match pace.value {
                Pace::Period(time) => format!("EPOCH DURATION {}", format_duration(time)),
                Pace::Lifetime(time) => format!("LIFETIME {}", format_duration(time)),
            }),
            self.limit.as_ref().map(|limit| match limit.value {
                Limit::Epochs(epochs) => format!("FOR {epochs}"),
                Limit::Time(time) => format!("FOR {}", format_duration(time)),
            }),
            self.tolerance.as_ref().map(|percent| format!("ERROR WITHIN {}%", percent.value)),
            self.action.as_ref().map(|ActionCall { name, argument }| {
                let argument = argument.as_ref().map(|argument| format!("({argument})"));
                format!("OUTPUT ACTION {}{}", quote_name(&name.value), argument.unwrap_or_default())
            }),
        ];
        f.write_str(&Vec::from_iter(clauses.into_iter().flatten()).join(" "))
    }
}

impl Display for Item {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = self.expr.to_string();
        f.write_str(&text)?;
        if text == self.name { Ok(()) } else { write!(f, " AS {}", quote_name(&self.name)) }
    }
}

impl Display for Number {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_decimal(f, self.units.into(), self.decimals)
    }
}

/// Writes the number `units / 10^decimals`, with all its decimals.
pub fn write_decimal(f: &mut Formatter<'_>, units: i128, decimals: u8) -> fmt::Result {
    let decimals = usize::from(decimals);
    let digits = format!("{:01$}", units.unsigned_abs(), decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let sign = if units < 0 { "-" } else { "" };
    write!(f, "{sign}{whole}{}{fraction}", if decimals > 0 { "." } else { "" })
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.value {
            ExprKind::Number(number) => number.fmt(f),
            ExprKind::Text(text) => write!(f, "'{}'", text.replace('\'', "''")),
            ExprKind::Null => f.write_str("NULL"),
            ExprKind::Name(name) => f.write_str(&quote_name(name)),
            ExprKind::Star => f.write_str("*"),
            ExprKind::Member(table, member) => write!(f, "{}.{member}", quote_name(&table.value)),
            ExprKind::Call(name, all) => write!(f, "{}({})", quote_name(&name.value), listed(all)),
            // Two signs in a row would begin a comment.
            ExprKind::Unary(UnaryOp::Negate, a) => write!(f, "-{}", held(a, Binding::Atom)),
            ExprKind::Unary(UnaryOp::Not, a) => match &a.value {
                ExprKind::Between(_) | ExprKind::In(..) => write_test(f, a, "NOT "),
                _ => write!(f, "NOT {}", held(a, Binding::Not)),
            },
            ExprKind::Unary(UnaryOp::Distinct, a) => write!(f, "DISTINCT {a}"),
            ExprKind::Unary(UnaryOp::IsNotNull, _) => write_test(f, self, "NOT "),
            ExprKind::Unary(UnaryOp::IsNull, _) | ExprKind::Between(_) | ExprKind::In(..) => {
                write_test(f, self, "")
            }
            ExprKind::Binary(op, left, right) => {
                let (symbol, binding) = spelling(*op);
                let right = enclosed_if(binding_of(right) <= binding, right);
                write!(f, "{} {symbol} {right}", held(left, binding))
            }
            ExprKind::Case(case) => case.fmt(f),
        }
    }
}

impl Display for Case {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("CASE")?;
        self.subject.iter().try_for_each(|subject| write!(f, " {subject}"))?;
        self.arms.iter().try_for_each(|[when, then]| write!(f, " WHEN {when} THEN {then}"))?;
        self.otherwise.iter().try_for_each(|otherwise| write!(f, " ELSE {otherwise}"))?;
        f.write_str(" END")
    }
}

/// IS NULL, BETWEEN or IN, with `not` in its place.
fn write_test(f: &mut Formatter<'_>, test: &Expr, not: &str) -> fmt::Result {
    write!(f, "{} ", held(test.value.operands()[0], Binding::Comparison))?;
    match &test.value {
        ExprKind::Between(all) => {
            let [low, high] = [1, 2].map(|index| held(&all[index], Binding::Shift));
            write!(f, "{not}BETWEEN {low} AND {high}")
        }
        ExprKind::In(_, list) => write!(f, "{not}IN ({})", listed(list)),
        _ => write!(f, "IS {not}NULL"),
    }
}

/// `expr` where the grammar takes nothing looser than `least`.
fn held(expr: &Expr, least: Binding) -> String {
    enclosed_if(binding_of(expr) < least, expr)
}

fn enclosed_if(is_loose: bool, expr: &Expr) -> String {
    if is_loose { format!("({expr})") } else { expr.to_string() }
}

fn binding_of(expr: &Expr) -> Binding {
    match &expr.value {
        ExprKind::Binary(op, ..) => spelling(*op).1,
        ExprKind::Unary(UnaryOp::Negate, _) => Binding::Sign,
        ExprKind::Unary(UnaryOp::Not, _) => Binding::Not,
        ExprKind::Unary(..) | ExprKind::Between(_) | ExprKind::In(..) => Binding::Test,
        _ => Binding::Atom,
    }
}

fn spelling(op: BinaryOp) -> (&'static str, Binding) {
    match op {
        BinaryOp::Or => ("OR", Binding::Or),
        BinaryOp::And => ("AND", Binding::And),
        BinaryOp::Equal => ("=", Binding::Comparison),
        BinaryOp::NotEqual => ("<>", Binding::Comparison),
        BinaryOp::Less => ("<", Binding::Comparison),
        BinaryOp::LessOrEqual => ("<=", Binding::Comparison),
        BinaryOp::Greater => (">", Binding::Comparison),
        BinaryOp::GreaterOrEqual => (">=", Binding::Comparison),
        BinaryOp::ShiftRight => (">>", Binding::Shift),
        BinaryOp::Add => ("+", Binding::Sum),
        BinaryOp::Subtract => ("-", Binding::Sum),
        BinaryOp::Multiply => ("*", Binding::Product),
        BinaryOp::Divide => ("/", Binding::Product),
        BinaryOp::Remainder => ("%", Binding::Product),
    }
}

fn listed(items: &[impl Display]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}
