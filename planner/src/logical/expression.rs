//! An expression over one mote's attributes, as a program.

use std::iter::repeat;

use motesql_query::ast::{BinaryOp, Expr, ExprKind, Spanned, UnaryOp};
use motesql_query::{Diagnostic, Span, quote_name};
use motesql_runtime::limits::{PLAN_BYTES, SENSORS_PER_QUERY};
use motesql_runtime::{Attribute, Comparison, Op};

use super::{Compiler, Input};
use crate::Domain;
use crate::aggregates::Call;
use crate::expr::{Arms, Operator, Scalar, TOO_WIDE, Temporal, Type};

/// Some operators repeat an operand, so nesting them could make a program of any length.
const MOST_OPS: usize = 16 * PLAN_BYTES;

impl Compiler<'_> {
    pub(super) fn scalar(&mut self, expr: &Expr) -> Result<Scalar, Diagnostic> {
        let scalar = if let Some((operator, operands)) = Operator::of(expr)? {
            let values = self
                .with_ids(operator, &operands)?
                .iter()
                .map(|operand| self.scalar(operand))
                .collect::<Result<Vec<_>, _>>()?;
            let kinds: Vec<_> = values.iter().map(|value| value.kind).collect();
            self.check_operands(operator, &operands, &kinds, expr.span)?;
            apply(operator, values).ok_or_else(|| Diagnostic::new(expr.span, TOO_WIDE))?
        } else if let Some((function, value)) = Temporal::of(expr)? {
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
        let diagnostic = Diagnostic::new(
            expr.span,
            format!("`{text}` is a number, where a condition is needed"),
        );
        Err(diagnostic.help(format!("compare it with something, as in {text} > 0")))
    }

    /// Checks the name before a dot.
    pub(super) fn check_table(&self, table: &Spanned<String>) -> Result<(), Diagnostic> {
        if table.value.to_lowercase() == self.table.to_lowercase() {
            return Ok(());
        }
        let diagnostic =
            Diagnostic::new(table.span, format!("this query has no table `{}`", table.value));
        Err(diagnostic.help(format!("it reads {}", quote_name(self.table))))
    }

    /// An attribute that is no sensor.
    pub(super) fn load(&mut self, attribute: Attribute, domain: Domain) -> Scalar {
        self.note_input(Input { attribute, domain, sensor: None })
    }

    fn note_input(&mut self, input: Input) -> Scalar {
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
            ExprKind::Text(_) => {
                let diagnostic =
                    Diagnostic::new(expr.span, "text can only name a mote, as in nodeid = 'north'");
                Err(diagnostic
                    .help("values are numbers, and an attribute's name goes in double quotes"))
            }
            ExprKind::Name(name) => self.attribute(name, expr.span),
            ExprKind::Member(table, member) => {
                self.check_table(table).and_then(|()| self.leaf(member))
            }
            ExprKind::Call(name, arguments) => {
                Call::new(name, arguments, expr.span)?;
                let message = format!(
                    "{} cannot stand in WHERE or in another aggregate, nor in GROUP BY or an action",
                    name.value
                );
                Err(Diagnostic::new(expr.span, message).help("HAVING tests an aggregate"))
            }
            _ => Err(Diagnostic::new(expr.span, "`*` stands only in COUNT(*), or as a column")),
        }
    }

    fn attribute(&mut self, name: &str, span: Span) -> Result<Scalar, Diagnostic> {
        let truth = ["FALSE", "TRUE"].iter().position(|word| word.eq_ignore_ascii_case(name));
        let found = match (self.catalog.find(name, span), truth) {
            (Err(_), Some(truth)) => {
                return Ok(Scalar { kind: Type::Condition, ..Scalar::integer(truth as i64) });
            }
            (found, _) => found?,
        };
        let sensor = matches!(found.source, Attribute::Sensor(_))
            .then(|| (found.name.clone(), found.nanojoules));
        let value =
            self.note_input(Input { attribute: found.source, domain: found.domain, sensor });
        if self.query.inputs.iter().filter(|input| input.sensor.is_some()).count()
            > SENSORS_PER_QUERY
        {
            return Err(Diagnostic::new(
                span,
                format!("a query reads at most {SENSORS_PER_QUERY} sensors"),
            ));
        }
        Ok(value)
    }
}

/// `None` if the result could overflow.
fn apply(operator: Operator, operands: Vec<Scalar>) -> Option<Scalar> {
    let (first, second) = (operands[0].clone(), || operands[1].clone());
    match operator {
        Operator::Unary(UnaryOp::Negate) => {
            Some(Scalar { kind: first.kind.max(Type::Integer), ..first.negated() })
        }
        Operator::Unary(UnaryOp::Not) => Some(first.not()),
        Operator::Unary(UnaryOp::IsNull) => Some(first.null_test()),
        Operator::Unary(_) => Some(first.null_test().not()),
        Operator::Binary(op) => binary(op, first, second()),
        Operator::Between => {
            let tests = [Comparison::GreaterOrEqual, Comparison::LessOrEqual];
            Scalar::compare_all(&operands, tests.into_iter(), Op::And)
        }
        Operator::In => Scalar::compare_all(&operands, repeat(Comparison::Equal), Op::Or),
        Operator::Case { has_subject } => {
            let Arms { subject, arms, otherwise } = Arms::new(&operands, has_subject);
            let arm = |[when, then]: &[Scalar; 2]| match subject {
                Some(subject) => {
                    Some([subject.clone().compare(Comparison::Equal, when.clone())?, then.clone()])
                }
                None => Some([when.clone(), then.clone()]),
            };
            Scalar::case(
                arms.iter().map(arm).collect::<Option<_>>()?,
                otherwise.cloned().unwrap_or_else(Scalar::null),
            )
        }
        Operator::Abs => Some(first.abs()),
        Operator::Round(decimals) => first.round(decimals),
        Operator::Floor => first.floor(),
        Operator::Ceiling => first.negated().floor().map(Scalar::negated),
        Operator::Coalesce => Scalar::coalesce(&operands),
        Operator::NullIf => {
            let is_equal = first.clone().compare(Comparison::Equal, second())?;
            Scalar::case(vec![[is_equal, Scalar::null()]], first)
        }
    }
}

fn binary(op: BinaryOp, left: Scalar, right: Scalar) -> Option<Scalar> {
    match op {
        BinaryOp::Add => left.add(right),
        BinaryOp::Subtract => left.subtract(right),
        BinaryOp::Multiply => left.multiply(right),
        BinaryOp::Divide => left.divide(right),
        BinaryOp::Remainder => left.remainder(right),
        BinaryOp::ShiftRight => left.shift_right(right),
        BinaryOp::Equal => left.compare(Comparison::Equal, right),
        BinaryOp::NotEqual => left.compare(Comparison::NotEqual, right),
        BinaryOp::Less => left.compare(Comparison::Less, right),
        BinaryOp::LessOrEqual => left.compare(Comparison::LessOrEqual, right),
        BinaryOp::Greater => left.compare(Comparison::Greater, right),
        BinaryOp::GreaterOrEqual => left.compare(Comparison::GreaterOrEqual, right),
        BinaryOp::And => Some(left.connect(Op::And, right)),
        BinaryOp::Or => Some(left.connect(Op::Or, right)),
    }
}
