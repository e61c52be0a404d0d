//! Motes' names in a query, and the columns that show them.

use std::borrow::Cow;

use motesql_query::Diagnostic;
use motesql_query::ast::{Expr, ExprKind, Number};
use motesql_runtime::{Attribute, Name, Op, diagnostic};

use super::{Compiler, LogicalPlan};
use crate::expr::{Operator, Scalar};
use crate::logical::OutputExpr;

impl Compiler<'_> {
    /// The `operands` of `operator`, with its id for each name that they compare with a mote.
    pub(super) fn with_ids<'a>(
        &self,
        operator: Operator,
        operands: &[&'a Expr],
    ) -> Result<Vec<Cow<'a, Expr>>, Diagnostic> {
        let is_compared = |index| operator.compares(index, operands.len());
        let mut all = operands.iter().enumerate();
        let has_mote = all.any(|(index, operand)| is_compared(index) && self.is_mote(operand));
        let resolved = |(index, &operand): (usize, &&'a Expr)| match &operand.value {
            ExprKind::Text(name) if has_mote && is_compared(index) => {
                let names = &self.catalog.names;
                let id = names
                    .id_of(name)
                    .ok_or_else(|| Diagnostic::new(operand.span, names.no_such(name)))?;
                let value = ExprKind::Number(Number { units: id.into(), decimals: 0 });
                Ok(Cow::Owned(Expr { value, span: operand.span }))
            }
            _ => Ok(Cow::Borrowed(operand)),
        };
        operands.iter().enumerate().map(resolved).collect()
    }

    fn is_mote(&self, expr: &Expr) -> bool {
        match &expr.value {
            ExprKind::Name(name) => {
                self.catalog.find(name, expr.span).is_ok_and(|found| is_id(found.source))
            }
            ExprKind::Member(_, member) => self.is_mote(member),
            ExprKind::Call(name, arguments) => {
                let pickers = ["MIN", "MAX", "ARG_MIN", "ARG_MAX", "MIN_BY", "MAX_BY"];
                pickers.iter().any(|known| known.eq_ignore_ascii_case(&name.value))
                    && arguments.first().is_some_and(|argument| self.is_mote(argument))
            }
            _ => false,
        }
    }
}

impl LogicalPlan {
    /// Whether the values of `column` are motes.
    pub fn shows_motes(&self, column: usize) -> bool {
        match self.projection.columns.get(column) {
            Some(&OutputExpr::Key(index)) => is_mote(&self.keys[index]),
            Some(OutputExpr::LastOfPair(_, value)) => is_mote(value),
            Some(&OutputExpr::Aggregate(index)) => {
                let aggregate = &self.aggregates[index];
                aggregate.properties().picks_values && is_mote(&aggregate.value)
            }
            _ => false,
        }
    }
}

/// Whether `value` is the id of a mote.
pub(crate) fn is_mote(value: &Scalar) -> bool {
    matches!(value.ops[..], [Op::Load(source)] if is_id(source))
}

fn is_id(attribute: Attribute) -> bool {
    match attribute {
        Attribute::Sensor(sensor) => sensor.name == Name::of(diagnostic::FALLBACK),
        _ => matches!(attribute, Attribute::NodeId | Attribute::Parent),
    }
}
