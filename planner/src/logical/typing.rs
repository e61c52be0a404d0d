//! Which types each operator takes, and which it gives.

use motesql_query::ast::{BinaryOp, Expr, ExprKind, UnaryOp};
use motesql_query::{Diagnostic, Span};

use super::Compiler;
use crate::expr::{Arms, Operator, Type};

impl Compiler<'_> {
    /// Checks the `kinds` of the `operands` of the `operator` at `span`.
    pub(super) fn check_operands(
        &self,
        operator: Operator,
        operands: &[&Expr],
        kinds: &[Type],
        span: Span,
    ) -> Result<(), Diagnostic> {
        for (index, (operand, &kind)) in operands.iter().zip(kinds).enumerate() {
            if operator.takes_condition(index, operands.len()) {
                self.check_condition(operand, kind)?;
            }
        }
        self.check_mixing(operator, operands, kinds)?;
        // `0 < temp < 5` would compare a truth with 5, which nobody means.
        let is_chained = matches!(operands[0].value, ExprKind::Binary(..))
            && operands[0].value.operands()[0].span.start == operands[0].span.start;
        if operator.is_comparison()
            && is_chained
            && kinds[0] == Type::Condition
            && kinds[1] != Type::Condition
        {
            let diagnostic = Diagnostic::new(span, "this compares a condition with a number");
            return Err(diagnostic.help("join comparisons with AND"));
        }
        Ok(())
    }

    pub(super) fn check_condition(&self, expr: &Expr, kind: Type) -> Result<(), Diagnostic> {
        if kind == Type::Condition || expr.value == ExprKind::Null {
            return Ok(());
        }
        let text = self.text_of(expr);
        let (what, example) =
            if kind == Type::Text { ("text", "= 'north'") } else { ("a number", "> 0") };
        let diagnostic =
            Diagnostic::new(expr.span, format!("`{text}` is {what}, where a condition is needed"));
        Err(diagnostic.help(format!("compare it with something, as in {text} {example}")))
    }

    pub(super) fn check_text(&self, expr: &Expr, kind: Type) -> Result<(), Diagnostic> {
        if kind == Type::Text || expr.value == ExprKind::Null {
            return Ok(());
        }
        Err(Diagnostic::new(
            expr.span,
            format!("`{}` is a number, where text is needed", self.text_of(expr)),
        ))
    }

    pub(super) fn check_number(&self, expr: &Expr, kind: Type) -> Result<(), Diagnostic> {
        if kind != Type::Text {
            return Ok(());
        }
        let message = format!("`{}` is text, where a number is needed", self.text_of(expr));
        let diagnostic = Diagnostic::new(expr.span, message);
        Err(match expr.value {
            ExprKind::Text(_) => diagnostic
                .help("a number has no quotes, and an attribute's name goes in double ones"),
            _ => diagnostic,
        })
    }

    /// Text can be compared with text, and chosen among texts. All else takes numbers.
    fn check_mixing(
        &self,
        operator: Operator,
        operands: &[&Expr],
        kinds: &[Type],
    ) -> Result<(), Diagnostic> {
        let count = operands.len();
        let role = |index| (operator.compares(index, count), operator.chooses(index, count));
        for (index, (operand, &kind)) in operands.iter().zip(kinds).enumerate() {
            let mut peers = (0..count).filter(|&other| {
                role(other) == role(index) && operands[other].value != ExprKind::Null
            });
            let wants_text = match operator {
                Operator::Unary(UnaryOp::IsNull | UnaryOp::IsNotNull) => kind == Type::Text,
                Operator::Cast(to) => to == Type::Text,
                _ => {
                    role(index) != (false, false)
                        && peers.next().is_some_and(|first| kinds[first] == Type::Text)
                }
            };
            if wants_text {
                self.check_text(operand, kind)?
            } else {
                self.check_number(operand, kind)?
            }
        }
        Ok(())
    }
}

pub(super) fn type_of(operator: Operator, operands: &[&Expr], kinds: &[Type]) -> Type {
    let typed: Vec<_> = operands
        .iter()
        .zip(kinds)
        .map(|(expr, &kind)| (expr.value != ExprKind::Null).then_some(kind))
        .collect();
    let widest = |kinds: &mut dyn Iterator<Item = &Option<Type>>| {
        kinds.flatten().copied().max().unwrap_or(Type::Integer)
    };
    match operator {
        Operator::Unary(UnaryOp::Negate)
        | Operator::Abs
        | Operator::Floor
        | Operator::Ceiling
        | Operator::Truncate(_) => kinds[0].max(Type::Integer),
        Operator::Unary(_)
        | Operator::Between
        | Operator::In
        | Operator::Binary(BinaryOp::And | BinaryOp::Or) => Type::Condition,
        Operator::Binary(_) if operator.is_comparison() => Type::Condition,
        Operator::Binary(BinaryOp::ShiftRight) => Type::Integer,
        Operator::Binary(_) => widest(&mut typed.iter()).max(Type::Integer),
        Operator::Round(_) | Operator::Math(_) => Type::Decimal,
        Operator::Cast(kind) => kind,
        Operator::NullIf => kinds[0],
        Operator::Coalesce | Operator::Extreme(_) => widest(&mut typed.iter()),
        Operator::Case { has_subject } => {
            let Arms { arms, otherwise, .. } = Arms::new(&typed, has_subject);
            widest(&mut arms.iter().map(|[_, then]| then).chain(otherwise))
        }
    }
}
