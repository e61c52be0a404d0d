//! The values of the station's expressions over one group.

use motesql_runtime::{Attribute, Micros};

use super::{EpochTime, Group, Quantity, arithmetic};
use crate::expr::{Scalar, Type};
use crate::logical::{Derivation, LogicalPlan, OutputExpr};
use crate::{Answer, Decimal, Value};

/// What terms are worked out over.
pub(super) struct Scope<'a> {
    pub query: &'a LogicalPlan,
    pub time: &'a EpochTime,
    /// The station's fields that all rows share.
    pub shared: &'a [Option<i64>],
    pub group: &'a Group,
    pub windows: &'a [Option<Quantity>],
}

impl Scope<'_> {
    pub fn answers(&self) -> Vec<Option<Answer>> {
        (0..self.query.projection.columns.len()).map(|column| self.answer(column)).collect()
    }

    pub fn answer(&self, column: usize) -> Option<Answer> {
        let projection = &self.query.projection;
        match &projection.columns[column] {
            term if projection.kinds[column] == Some(Type::Text) => self.text(self.quantity(term)?),
            OutputExpr::Aggregate(index) => self.group.aggregates[*index].clone(),
            OutputExpr::OfEpoch(value) if self.is_time(value) && self.time.date.is_some() => {
                self.time.date.clone().map(Value::Text).map(Answer::exact)
            }
            term => self.quantity(term).map(Quantity::answer),
        }
    }

    pub fn quantity(&self, term: &OutputExpr) -> Option<Quantity> {
        let exact = |units, of: &Scalar| Quantity::Exact(Decimal::new(units, of.domain.decimals));
        match term {
            OutputExpr::Constant(value) => value.map(Quantity::Exact),
            OutputExpr::Key(index) => {
                Some(exact(self.group.keys[*index]?, &self.query.keys[*index]))
            }
            OutputExpr::Aggregate(index) => Quantity::of(self.group.aggregates[*index].as_ref()?),
            OutputExpr::Window(index) => self.windows[*index],
            OutputExpr::OfEpoch(value) => {
                let epoch = i64::from(self.time.epoch.0) + i64::from(self.time.earlier_epochs);
                let mut known = |value: &Scalar| {
                    value.evaluate(&mut |of| (of == Attribute::Epoch).then_some(epoch))
                };
                Some(exact(self.query.evaluate(value, None, self.shared, &mut known)?, value))
            }
            OutputExpr::LastOfPair(pair, last) => {
                let Quantity::Exact(pair) = self.quantity(pair)? else { return None };
                Some(exact(Scalar::split(pair.units.try_into().ok()?, last.domain).1?, last))
            }
            OutputExpr::Apply { operator, operands, is_whole } => {
                let operands: Vec<_> =
                    operands.iter().map(|operand| self.quantity(operand)).collect();
                arithmetic::apply(*operator, &operands, *is_whole)
            }
        }
    }

    pub fn time_logged(&self) -> Option<Micros> {
        let seconds = self.quantity(self.query.projection.time_logged.as_ref()?)?.estimate().value;
        Some(Micros::from_millis((seconds * 1000.0).round() as i64))
    }

    /// The text for a `code`. If an estimate leaves that open, the bounds are the first and the last
    /// text that it may be.
    fn text(&self, code: Quantity) -> Option<Answer> {
        let text =
            |code: f64| Some(Value::Text(self.query.dictionary.text(code.round() as i64)?.into()));
        let codes = code.estimate();
        let bounds = text(codes.low).zip(text(codes.high)).filter(|(low, high)| low != high);
        Some(Answer { value: text(codes.value)?, bounds: bounds.map(Into::into) })
    }

    fn is_time(&self, value: &Scalar) -> bool {
        value.ops.len() == 1
            && value
                .station_fields()
                .any(|index| self.query.station_fields[index].derivation == Derivation::Time)
    }
}
