//! Operators and functions within one row, as programs.

use std::iter::repeat;

use motesql_query::Diagnostic;
use motesql_query::ast::{BinaryOp, Expr, ExprKind, UnaryOp};
use motesql_runtime::{Attribute, Comparison, Op};

use super::{Compiler, Derivation};
use crate::Domain;
use crate::expr::{Arms, Math, Operator, Scalar, Type, is_like};

/// Motes raise a value to a whole power up to this, by multiplying.
const HIGHEST_POWER: i64 = 8;

const TRUTH: Domain = Domain { decimals: 0, min: 0, max: 1, nullable: true };

impl Compiler<'_> {
    /// `math` of the `operands` of `call`: on the motes if they have the arithmetic, or else at the station.
    pub(super) fn math(
        &mut self,
        math: Math,
        operands: Vec<Scalar>,
        call: &Expr,
    ) -> Result<Scalar, Diagnostic> {
        let (domain, is_capped) =
            math.domain(&Vec::from_iter(operands.iter().map(|operand| operand.domain)));
        let constants = operands.iter().map(|operand| {
            let is_constant = operand.attributes().next().is_none();
            is_constant.then(|| Some(operand.domain.real(operand.evaluate(&mut |_| None)?)))
        });
        let constants = constants.collect::<Option<Vec<_>>>();
        let power = exact_power(&operands);
        let known = match (math, constants) {
            _ if power.is_some() => power,
            (_, Some(constants)) => {
                let result = constants
                    .into_iter()
                    .collect::<Option<Vec<_>>>()
                    .and_then(|reals| math.of(&reals));
                let mut constant = result
                    .and_then(|real| domain.units(real))
                    .map_or_else(Scalar::null, Scalar::integer);
                constant.domain.decimals = domain.decimals;
                Some(constant)
            }
            (Math::Ln, _) => operands[0].log(std::f64::consts::E),
            (Math::Log10, _) => operands[0].log(10.0),
            _ => None,
        };
        let note = format!("`{call}` is NULL where it would be beyond 10^12");
        let is_exact = known.as_ref().is_some_and(|known| known.ops != [Op::Null]);
        if is_capped && !is_exact && !self.query.notes.contains(&note) {
            self.query.notes.push(note);
        }
        match known {
            Some(known) => Ok(Scalar { kind: Type::Decimal, ..known }),
            None => self.station_field(
                Derivation::Math(math, operands),
                domain,
                Type::Decimal,
                call.to_string(),
                call.span,
            ),
        }
    }

    /// The `test` whether `text` matches `pattern`. A mote's text is its name.
    pub(super) fn like(
        &mut self,
        text: &Expr,
        pattern: &Expr,
        test: &Expr,
    ) -> Result<Scalar, Diagnostic> {
        let (value, pattern) = (self.scalar(text)?, pattern_in(pattern)?);
        let (names, label) = (&self.catalog.names, test.to_string());
        if value.ops == [Op::Load(Attribute::NodeId)] && !names.is_empty() {
            let matches = names.iter().map(|(id, name)| (id, is_like(name, pattern).into()));
            return self.by_mote(&label, matches.collect(), 0, Type::Condition, test.span);
        }
        self.check_text(text, value.kind)?;
        let codes = self.query.dictionary.codes_like(pattern);
        self.station_field(
            Derivation::Among(value, codes.into()),
            TRUTH,
            Type::Condition,
            label,
            test.span,
        )
    }
}

/// The text of the pattern after a LIKE.
pub(super) fn pattern_in(pattern: &Expr) -> Result<&str, Diagnostic> {
    match &pattern.value {
        ExprKind::Text(pattern) => Ok(pattern),
        _ => {
            Err(Diagnostic::new(pattern.span, "a pattern is text in single quotes, as in 'north%'"))
        }
    }
}

/// POWER with a small whole exponent, if the product keeps all its digits.
fn exact_power(operands: &[Scalar]) -> Option<Scalar> {
    let [base, Scalar { ops, domain: Domain { decimals: 0, .. }, .. }] = operands else {
        return None;
    };
    let [Op::Constant(exponent @ 1..=HIGHEST_POWER)] = ops[..] else { return None };
    let power = base.power(exponent as u8)?;
    (i64::from(power.domain.decimals) == exponent * i64::from(base.domain.decimals))
        .then_some(power)
}

/// `None` if the result could overflow, and for the operators that have methods above.
pub(super) fn apply(operator: Operator, operands: Vec<Scalar>) -> Option<Scalar> {
    let (first, second) = (operands[0].clone(), || operands[1].clone());
    match operator {
        Operator::Unary(UnaryOp::Negate) => {
            Some(Scalar { kind: first.kind.max(Type::Integer), ..first.negated() })
        }
        Operator::Unary(UnaryOp::Not) => Some(first.not()),
        Operator::Unary(UnaryOp::IsNull) => Some(first.null_test()),
        Operator::Unary(UnaryOp::IsTrue) => Some(first.not().not().or_false()),
        Operator::Unary(UnaryOp::IsFalse) => Some(first.not().or_false()),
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
        Operator::Truncate(decimals) => first.truncate(decimals),
        Operator::Extreme(end) => Scalar::extreme(&operands, end),
        Operator::Cast(Type::Condition) => Some(first.not().not()),
        Operator::Cast(Type::Integer) => Some(Scalar { kind: Type::Integer, ..first.truncate(0)? }),
        Operator::Cast(_) => Some(first),
        Operator::Math(_) => None,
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
        BinaryOp::IsDistinctFrom => left.differs(right),
        BinaryOp::Like => None,
        BinaryOp::And => Some(left.connect(Op::And, right)),
        BinaryOp::Or => Some(left.connect(Op::Or, right)),
    }
}
