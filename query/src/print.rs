//! A syntax tree as text, which parses to the same tree.

use std::fmt::{self, Display, Formatter};

use crate::ast::{
    ActionCall, Alert, BinaryOp, BufferSchema, Case, Expr, ExprKind, Extent, Field, Item, Join,
    JoinConstraint, Limit, Mode, Number, OrderTerm, Pace, Quantifier, Select, Statement, TableRef,
    TypeName, UnaryOp,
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
            Self::Query(_, select) if select.new_buffer_size.is_some() => select.fmt(f),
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
            Self::ShowLinks => f.write_str("SHOW LINKS"),
            Self::ShowMotes => f.write_str("SHOW MOTES"),
            Self::ShowQueries => f.write_str("SHOW QUERIES"),
            Self::ShowTables => f.write_str("SHOW TABLES"),
            Self::Describe(table) => write!(f, "DESCRIBE {}", quote_name(&table.value)),
            Self::StopQuery(number) => write!(f, "STOP QUERY {}", number.value),
        }
    }
}

impl Display for Field {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", quote_name(&self.name.value), self.kind)
    }
}

impl Display for TypeName {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&quote_name(&self.name.value))?;
        if self.digits.is_empty() { Ok(()) } else { write!(f, "({})", listed(&self.digits)) }
    }
}

impl Display for Select {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some((name, size)) = self.into.as_ref().zip(self.new_buffer_size.as_ref()) {
            let query = Self { into: None, new_buffer_size: None, ..self.clone() };
            let name = quote_name(&name.value);
            return write!(f, "CREATE BUFFER {name} SIZE {} AS ({query})", size.value);
        }
        let mut items = Vec::from_iter(self.items.iter().map(Item::to_string));
        if let Some((quantifier, Item { expr, name })) = self.quantifier.zip(self.items.first()) {
            items[0] = match quantifier {
                Quantifier::Distinct => format!("DISTINCT {}", items[0]),
                Quantifier::All if expr.value == ExprKind::Star => "ALL *".into(),
                // Before a sign, ALL would be read as an attribute.
                Quantifier::All => format!("ALL ({expr}) AS {}", quote_name(name)),
            };
        }
        let clauses = [
            self.event.as_ref().map(|event| format!("ON EVENT {}:", quote_name(&event.value))),
            Some(format!("SELECT {}", listed(&items))),
            self.into.as_ref().map(|buffer| format!("INTO {}", quote_name(&buffer.value))),
            self.table.as_ref().map(|table| format!("FROM {table}")),
            self.join.as_ref().map(Join::to_string),
            self.filter.as_ref().map(|filter| format!("WHERE {filter}")),
            (!self.groups.is_empty()).then(|| format!("GROUP BY {}", listed(&self.groups))),
            self.having.as_ref().map(|having| format!("HAVING {having}")),
            (!self.order.is_empty()).then(|| format!("ORDER BY {}", listed(&self.order))),
            self.limit.as_ref().map(|limit| match limit.value {
                Limit { count, offset: 0 } => format!("LIMIT {count}"),
                Limit { count, offset } => format!("LIMIT {count} OFFSET {offset}"),
            }),
            self.pace.as_ref().map(|pace| match pace.value {
                Pace::Period(time) => format!("EPOCH DURATION {}", format_duration(time)),
                Pace::Lifetime(time) => format!("LIFETIME {}", format_duration(time)),
            }),
            self.extent.as_ref().map(|extent| match extent.value {
                Extent::Epochs(epochs) => format!("FOR {epochs}"),
                Extent::Time(time) => format!("FOR {}", format_duration(time)),
            }),
            self.tolerance.as_ref().map(|percent| format!("ERROR WITHIN {}%", percent.value)),
            self.action.as_ref().map(|ActionCall { name, argument }| {
                let argument = argument.as_ref().map(|argument| format!("({argument})"));
                format!("OUTPUT ACTION {}{}", quote_name(&name.value), argument.unwrap_or_default())
            }),
            self.backfill.as_ref().map(|_| "BACKFILL".into()),
            self.alert.as_ref().map(|Alert { name, epochs, is_on_silence }| {
                // In quotes, the name cannot be taken for the next clause.
                let name = name.value.replace('"', "\"\"");
                let when = if *is_on_silence { " WHEN SILENT" } else { "" };
                format!("ALERT \"{name}\"{when} AFTER {epochs}")
            }),
        ];
        f.write_str(&Vec::from_iter(clauses.into_iter().flatten()).join(" "))
    }
}

impl Display for TableRef {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&quote_name(&self.name.value))?;
        self.alias.iter().try_for_each(|alias| write!(f, " AS {}", quote_name(alias)))
    }
}

impl Display for Join {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}JOIN {} ", if self.is_left { "LEFT " } else { "" }, self.table)?;
        match &self.constraint {
            JoinConstraint::On(condition) => write!(f, "ON {condition}"),
            JoinConstraint::Using(column) => write!(f, "USING ({})", quote_name(&column.value)),
        }
    }
}

impl Display for OrderTerm {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.expr, if self.is_descending { " DESC" } else { "" })?;
        let places = self.nulls_first.map(|is_first| if is_first { "FIRST" } else { "LAST" });
        places.into_iter().try_for_each(|place| write!(f, " NULLS {place}"))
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
            ExprKind::Duration(time) => f.write_str(&format_duration(*time)),
            ExprKind::Null => f.write_str("NULL"),
            // Bare, it could be taken for the word after SELECT.
            ExprKind::Name(name) if name.eq_ignore_ascii_case("ALL") => write!(f, "\"{name}\""),
            ExprKind::Name(name) => f.write_str(&quote_name(name)),
            ExprKind::Star => f.write_str("*"),
            ExprKind::Member(table, member) => write!(f, "{}.{member}", quote_name(&table.value)),
            ExprKind::Call(name, all) if is_taken_before_parenthesis(&name.value) => {
                write!(f, "\"{}\"({})", name.value, listed(all))
            }
            ExprKind::Call(name, all) => write!(f, "{}({})", quote_name(&name.value), listed(all)),
            // Two signs in a row would begin a comment.
            ExprKind::Unary(UnaryOp::Negate, a) => write!(f, "-{}", held(a, Binding::Atom)),
            ExprKind::Unary(UnaryOp::Not, a) => match &a.value {
                ExprKind::Unary(UnaryOp::IsNull | UnaryOp::IsNotNull, _) => write!(f, "NOT {a}"),
                _ if binding_of(a) == Binding::Test => write_test(f, a, "NOT "),
                _ => write!(f, "NOT {}", held(a, Binding::Not)),
            },
            ExprKind::Unary(UnaryOp::Distinct, a) => write!(f, "DISTINCT {a}"),
            ExprKind::Unary(UnaryOp::IsNotNull, _) => write_test(f, self, "NOT "),
            ExprKind::Unary(..)
            | ExprKind::Between(_)
            | ExprKind::In(..)
            | ExprKind::Binary(BinaryOp::Like | BinaryOp::IsDistinctFrom, ..) => {
                write_test(f, self, "")
            }
            ExprKind::Binary(op, left, right) => {
                let (symbol, binding) = spelling(*op);
                let right = enclosed_if(binding_of(right) <= binding, right);
                write!(f, "{} {symbol} {right}", held(left, binding))
            }
            ExprKind::Case(case) => case.fmt(f),
            ExprKind::Cast(value, kind) => write!(f, "CAST({value} AS {kind})"),
            ExprKind::Filtered(both) => write!(f, "{} FILTER (WHERE {})", both[0], both[1]),
            ExprKind::Subquery(select) => write!(f, "({select})"),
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

fn is_taken_before_parenthesis(name: &str) -> bool {
    ["ALL", "CAST"].iter().any(|word| word.eq_ignore_ascii_case(name))
}

/// IS, BETWEEN, IN or LIKE, with `not` in its place.
fn write_test(f: &mut Formatter<'_>, test: &Expr, not: &str) -> fmt::Result {
    write!(f, "{} ", held(test.value.operands()[0], Binding::Comparison))?;
    match &test.value {
        ExprKind::Between(all) => {
            let [low, high] = [1, 2].map(|index| held(&all[index], Binding::Shift));
            write!(f, "{not}BETWEEN {low} AND {high}")
        }
        ExprKind::In(_, list) => write!(f, "{not}IN ({})", listed(list)),
        ExprKind::Binary(BinaryOp::Like, _, pattern) => {
            // A name such as `sample` would begin a clause, and leave LIKE an alias.
            let is_plain = matches!(pattern.value, ExprKind::Text(_));
            write!(f, "{not}LIKE {}", enclosed_if(!is_plain, pattern))
        }
        ExprKind::Binary(op, _, other) => {
            write!(f, "IS {not}{} {}", spelling(*op).0, held(other, Binding::Shift))
        }
        ExprKind::Unary(UnaryOp::IsTrue, _) => write!(f, "IS {not}TRUE"),
        ExprKind::Unary(UnaryOp::IsFalse, _) => write!(f, "IS {not}FALSE"),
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
        BinaryOp::IsDistinctFrom => ("DISTINCT FROM", Binding::Test),
        BinaryOp::Like => ("LIKE", Binding::Test),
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
