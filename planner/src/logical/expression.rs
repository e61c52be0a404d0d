//! An expression over one mote's attributes, as a program.

use motesql_query::ast::{BinaryOp, Expr, ExprKind};
use motesql_query::{Diagnostic, with_stack};
use motesql_runtime::Attribute;
use motesql_runtime::limits::PLAN_BYTES;

use super::functions::apply;
use super::terms::{NO_FILTER, has_aggregate};
use super::{Compiler, Input};
use crate::Domain;
use crate::aggregates::Call;
use crate::expr::{Operator, Scalar, TOO_WIDE, Temporal, Type};

/// Some operators repeat an operand, so nesting them could make a program of any length.
const MOST_OPS: usize = 16 * PLAN_BYTES;

impl Compiler<'_> {
    pub(super) fn scalar(&mut self, expr: &Expr) -> Result<Scalar, Diagnostic> {
        let scalar = if let ExprKind::Binary(BinaryOp::Like, text, pattern) = &expr.value {
            self.like(text, pattern, expr)?
        } else if let Some((operator, operands)) = Operator::of(expr)? {
            let values = self
                .with_ids(operator, &operands)?
                .iter()
                .map(|operand| with_stack(|| self.scalar(operand)))
                .collect::<Result<Vec<_>, _>>()?;
            let kinds: Vec<_> = values.iter().map(|value| value.kind).collect();
            self.check_operands(operator, &operands, &kinds, expr.span)?;
            match operator {
                Operator::Math(math) => self.math(math, values, expr)?,
                _ => apply(operator, values).ok_or_else(|| Diagnostic::new(expr.span, TOO_WIDE))?,
            }
        } else if let Some((function, value)) = Temporal::of(expr, self.temporal)? {
            self.history(function, value, expr.span)?
        } else {
            self.leaf(expr)?
        };
        if scalar.ops.len() > MOST_OPS {
            let message = format!("this takes more than the {PLAN_BYTES} bytes that a mote holds");
            return Err(Diagnostic::new(expr.span, message)
                .help("shorten the expressions, or split the query"));
        }
        Ok(scalar)
    }

    /// The same, where `*` stands for a row.
    pub(super) fn scalar_or_row(
        &mut self,
        expr: &Expr,
        takes_star: bool,
    ) -> Result<Scalar, Diagnostic> {
        if takes_star && expr.value == ExprKind::Star {
            Ok(Scalar::one())
        } else {
            self.scalar(expr)
        }
    }

    /// An attribute that is no sensor.
    pub(super) fn load(&mut self, attribute: Attribute, domain: Domain) -> Scalar {
        self.note_input(Input { attribute, domain, sensor: None })
    }

    /// The mote's id, even where a column of readings hides `nodeid`.
    pub(super) fn own_id(&mut self) -> Scalar {
        let ids = self.catalog.motes.ids;
        self.load(Attribute::NodeId, Domain::integers(ids.min, ids.max))
    }

    pub(super) fn note_input(&mut self, input: Input) -> Scalar {
        let value = Scalar::load(input.attribute, input.domain);
        if self.query.input(input.attribute).is_none() {
            self.query.inputs.push(input);
        }
        value
    }

    fn leaf(&mut self, expr: &Expr) -> Result<Scalar, Diagnostic> {
        match &expr.value {
            ExprKind::Number(number) => Ok(Scalar::constant(*number)),
            ExprKind::Null => Ok(Scalar::null()),
            ExprKind::Text(text) => {
                Ok(Scalar { kind: Type::Text, ..Scalar::integer(self.query.dictionary.code(text)) })
            }
            ExprKind::Name(name) => self.named(None, name, expr.span),
            ExprKind::Member(table, member) => match &member.value {
                ExprKind::Name(name) => self.named(Some(table), name, member.span),
                _ => self.leaf(member),
            },
            ExprKind::Subquery(select) => self.subquery(select, expr.span),
            ExprKind::Duration(_) => Err(Diagnostic::new(
                expr.span,
                "a length of time stands only as a window's size or slide",
            )),
            ExprKind::Filtered(both) if has_aggregate(&both[0]) => self.leaf(&both[0]),
            ExprKind::Filtered(_) => Err(Diagnostic::new(expr.span, NO_FILTER)),
            ExprKind::Call(name, arguments) => {
                Call::new(name, arguments, expr.span)?;
                let message = format!(
                    "{} cannot stand in WHERE or in another aggregate, nor in GROUP BY or an action",
                    name.value
                );
                Err(Diagnostic::new(expr.span, message).help("HAVING tests an aggregate, and WHERE a subquery such as (SELECT AVG(temp) FROM sensors)"))
            }
            _ => Err(Diagnostic::new(expr.span, "`*` stands only in COUNT(*), or as a column")),
        }
    }
}
