//! Checking a query against the catalog, and compiling its expressions.

use std::collections::HashSet;

use motesql_query::ast::{BinaryOp, Expr, ExprKind, Select, UnaryOp};
use motesql_query::{Mistake, Span};
use motesql_runtime::limits::{SENSORS_PER_QUERY, STACK_DEPTH};
use motesql_runtime::{Attribute, Comparison, Name, Op};

use crate::Catalog;
use crate::aggregate::Aggregate;
use crate::function::{Call, signature};
use crate::scalar::{Scalar, TOO_WIDE, Type};

const TABLE: &str = "sensors";

/// A query whose names and types are known to be right.
pub(crate) struct Checked {
    pub names: Vec<String>,
    pub aggregates: Vec<Aggregate>,
    pub filter: Scalar,
    /// Where the columns were written.
    pub span: Span,
}

pub(crate) fn check(select: &Select, text: &str, catalog: &Catalog) -> Result<Checked, Mistake> {
    if let Some(table) =
        select.table.as_ref().filter(|table| !table.value.eq_ignore_ascii_case(TABLE))
    {
        let mistake = Mistake::new(table.span, format!("there is no table `{}`", table.value));
        return Err(mistake.help(format!("the only table is {TABLE}")));
    }
    let mut compiler = Compiler { catalog, text, sensors: HashSet::new() };
    let aggregates =
        select.items.iter().map(|item| compiler.aggregate(&item.expr)).collect::<Result<_, _>>()?;
    let filter = match &select.filter {
        Some(filter) => {
            let condition = compiler.condition(filter)?;
            within_stack(&condition, filter.span)?;
            condition
        }
        None => Scalar::one(),
    };
    let span = select.items.iter().map(|item| item.expr.span).reduce(Span::to).unwrap_or_default();
    Ok(Checked {
        names: distinct_names(select.items.iter().map(|item| item.name.clone())),
        aggregates,
        filter,
        span,
    })
}

/// `names`, with a number after any that is taken, so that they can be keys or headings.
pub fn distinct_names(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut distinct = Vec::new();
    let mut taken = HashSet::new();
    for name in names {
        let mut candidates =
            [name.clone()].into_iter().chain((2..).map(|copy| format!("{name}_{copy}")));
        distinct.extend(candidates.find(|candidate| taken.insert(candidate.clone())));
    }
    distinct
}

struct Compiler<'a> {
    catalog: &'a Catalog,
    text: &'a str,
    sensors: HashSet<Name>,
}

impl Compiler<'_> {
    fn aggregate(&mut self, expr: &Expr) -> Result<Aggregate, Mistake> {
        let ExprKind::Call(name, arguments) = &expr.value else {
            return Err(self.not_an_aggregate(expr));
        };
        let call = Call::new(name, arguments, expr.span)?;
        let value = match call.argument.value {
            ExprKind::Star if call.name == "COUNT" => Scalar::one(),
            _ => self.scalar(call.argument)?,
        };
        let aggregate = call.of(value)?;
        within_stack(&aggregate.value, call.argument.span)?;
        Ok(aggregate)
    }

    fn not_an_aggregate(&mut self, expr: &Expr) -> Mistake {
        let text = self.text_of(expr).to_owned();
        let mistake = Mistake::new(expr.span, format!("`{text}` is not an aggregate"));
        if has_call(expr) {
            return mistake.help("arithmetic goes inside an aggregate, as in AVG(temp * 1.8 + 32)");
        }
        if expr.value == ExprKind::Star {
            return mistake.help("every column must be an aggregate, such as COUNT(*)");
        }
        let help = format!("every column must be an aggregate, such as AVG({text})");
        self.scalar(expr).err().unwrap_or(mistake.help(help))
    }

    fn condition(&mut self, expr: &Expr) -> Result<Scalar, Mistake> {
        let scalar = self.scalar(expr)?;
        if scalar.kind == Type::Condition {
            return Ok(scalar);
        }
        let text = self.text_of(expr);
        let mistake =
            Mistake::new(expr.span, format!("`{text}` is a number, where a condition is needed"));
        Err(mistake.help(format!("compare it with something, as in {text} > 0")))
    }

    fn scalar(&mut self, expr: &Expr) -> Result<Scalar, Mistake> {
        match &expr.value {
            ExprKind::Number(number) => Ok(Scalar::constant(*number)),
            ExprKind::Name(name) => self.attribute(name, expr.span),
            ExprKind::Star => Err(Mistake::new(expr.span, "`*` stands only in COUNT(*)")),
            ExprKind::Call(name, _) => {
                signature(name)?;
                let message =
                    format!("{} cannot stand in WHERE or in another aggregate", name.value);
                Err(Mistake::new(expr.span, message))
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => Ok(self.scalar(operand)?.negated()),
            ExprKind::Unary(UnaryOp::Not, operand) => Ok(self.condition(operand)?.not()),
            ExprKind::Unary(UnaryOp::IsNull, operand) => Ok(self.scalar(operand)?.null_test()),
            ExprKind::Unary(UnaryOp::IsNotNull, operand) => {
                Ok(self.scalar(operand)?.null_test().not())
            }
            ExprKind::Unary(UnaryOp::Distinct, _) => {
                Err(Mistake::new(expr.span, "DISTINCT stands only in COUNT"))
            }
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right),
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr) -> Result<Scalar, Mistake> {
        let span = left.span.to(right.span);
        let operand =
            if matches!(op, BinaryOp::And | BinaryOp::Or) { Self::condition } else { Self::scalar };
        let (left, right) = (operand(self, left)?, operand(self, right)?);
        let compare = |left: Scalar, test, right: Scalar| {
            // `0 < temp < 5` would compare a truth with 5, which nobody means.
            if left.kind == Type::Condition && right.kind != Type::Condition {
                let mistake = Mistake::new(span, "this compares a condition with a number");
                return Err(mistake.help("join comparisons with AND"));
            }
            Ok(left.compare(test, right))
        };
        let result = match op {
            BinaryOp::Add => left.add(right),
            BinaryOp::Subtract => left.subtract(right),
            BinaryOp::Multiply => left.multiply(right),
            BinaryOp::Divide => left.divide(right),
            BinaryOp::Remainder => left.remainder(right),
            BinaryOp::Equal => compare(left, Comparison::Equal, right)?,
            BinaryOp::NotEqual => compare(left, Comparison::NotEqual, right)?,
            BinaryOp::Less => compare(left, Comparison::Less, right)?,
            BinaryOp::LessOrEqual => compare(left, Comparison::LessOrEqual, right)?,
            BinaryOp::Greater => compare(left, Comparison::Greater, right)?,
            BinaryOp::GreaterOrEqual => compare(left, Comparison::GreaterOrEqual, right)?,
            BinaryOp::And => Some(left.connect(Op::And, right)),
            BinaryOp::Or => Some(left.connect(Op::Or, right)),
        };
        result.ok_or_else(|| Mistake::new(span, TOO_WIDE))
    }

    fn attribute(&mut self, name: &str, span: Span) -> Result<Scalar, Mistake> {
        let definition = self.catalog.find(name, span)?;
        if let Attribute::Sensor(sensor) = definition.source {
            self.sensors.insert(sensor.name);
        }
        if self.sensors.len() > SENSORS_PER_QUERY {
            return Err(Mistake::new(
                span,
                format!("a query reads at most {SENSORS_PER_QUERY} sensors"),
            ));
        }
        Ok(Scalar::load(definition.source, definition.domain))
    }

    fn text_of(&self, expr: &Expr) -> &str {
        &self.text[expr.span.start..expr.span.end]
    }
}

fn within_stack(scalar: &Scalar, span: Span) -> Result<(), Mistake> {
    if scalar.stack_depth() <= STACK_DEPTH { Ok(()) } else { Err(too_deep(span)) }
}

pub(crate) fn too_deep(span: Span) -> Mistake {
    let message =
        format!("this needs more than the {STACK_DEPTH} values that a mote holds at once");
    Mistake::new(span, message).help("put the most deeply nested operand of each operator first")
}

fn has_call(expr: &Expr) -> bool {
    match &expr.value {
        ExprKind::Number(_) | ExprKind::Name(_) | ExprKind::Star => false,
        ExprKind::Call(..) => true,
        ExprKind::Unary(_, operand) => has_call(operand),
        ExprKind::Binary(_, left, right) => has_call(left) || has_call(right),
    }
}
