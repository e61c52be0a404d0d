//! An expression over a group: the aggregates that motes deliver, and what the station makes of them.

use motesql_query::ast::{BinaryOp, Expr, ExprKind};
use motesql_query::{Diagnostic, with_stack};
use motesql_runtime::{Attribute, Op};

use super::functions::pattern_in;
use super::typing::type_of;
use super::{Compiler, OutputExpr, within_stack};
use crate::Decimal;
use crate::aggregates::{Aggregate, Call};
use crate::expr::{Operator, Summary, Temporal, Type};

pub(super) const NO_FILTER: &str = "FILTER stands only after an aggregate";

impl Compiler<'_> {
    /// The term for `expr`, and its type, or `None` for a list.
    pub(super) fn term(&mut self, expr: &Expr) -> Result<(OutputExpr, Option<Type>), Diagnostic> {
        if !has_aggregate(expr)
            && let Some((term, kind)) = self.shared_by_group(expr)?
        {
            return Ok((term, Some(kind)));
        }
        if let ExprKind::Binary(BinaryOp::Like, text, pattern) = &expr.value {
            return Ok((self.group_like(text, pattern)?, Some(Type::Condition)));
        }
        if let Some((operator, operands)) = Operator::of(expr)? {
            let typed = self
                .with_ids(operator, &operands)?
                .iter()
                .map(|operand| with_stack(|| self.number(operand)))
                .collect::<Result<Vec<_>, _>>()?;
            let (terms, kinds): (Vec<_>, Vec<_>) = typed.into_iter().unzip();
            self.check_operands(operator, &operands, &kinds, expr.span)?;
            let kind = type_of(operator, &operands, &kinds);
            return Ok((
                OutputExpr::Apply { operator, operands: terms, is_whole: kind != Type::Decimal },
                Some(kind),
            ));
        }
        if let Some((function, value)) =
            Temporal::of(expr, self.temporal)?.filter(|_| has_aggregate(expr))
        {
            return self
                .window_of_aggregates(function, value)
                .map(|(term, kind)| (term, Some(kind)));
        }
        let (call, condition) = match &expr.value {
            ExprKind::Filtered(both) => (&both[0], Some(&both[1])),
            _ => (expr, None),
        };
        match &call.value {
            ExprKind::Call(name, _) if condition.is_some() && !is_aggregate(&name.value) => {
                Err(Diagnostic::new(expr.span, NO_FILTER))
            }
            ExprKind::Call(name, arguments) if has_aggregate(expr) => {
                self.aggregate(Call::new(name, arguments, call.span)?, condition, expr)
            }
            _ => {
                let diagnostic = Diagnostic::new(
                    expr.span,
                    format!("`{expr}` is not an aggregate, and not in GROUP BY"),
                );
                Err(diagnostic
                    .help(format!("group by it, or write an aggregate such as AVG({expr})")))
            }
        }
    }

    /// The term and the type for `expr`, which is a `call` with any `condition` of its FILTER.
    fn aggregate(
        &mut self,
        call: Call<'_>,
        condition: Option<&Expr>,
        expr: &Expr,
    ) -> Result<(OutputExpr, Option<Type>), Diagnostic> {
        let (argument, gives_pair) = (call.argument, call.gives_pair());
        let mut value = self.scalar_or_row(argument, call.takes_star())?;
        if call.takes_condition() {
            self.check_condition(argument, value.kind)?;
        }
        let mut second = call.second.map(|second| self.scalar(second)).transpose()?;
        if let Some(condition) = condition {
            let test = self.scalar(condition)?;
            self.check_condition(condition, test.kind)?;
            // A pair is left out where its second expression is NULL.
            let filtered = second.as_mut().unwrap_or(&mut value);
            *filtered = filtered.clone().only_if(self.condition_for_motes(test));
        }
        let aggregate = call.of(value.clone(), second)?;
        within_stack(&aggregate.value, argument.span)?;
        self.summarises_rows = true;
        let (kind, term) = (aggregate.kind(), self.share(aggregate, expr.to_string(), expr.span));
        Ok(match gives_pair {
            true => (OutputExpr::LastOfPair(term.into(), value.clone()), Some(value.kind)),
            false => (term, kind),
        })
    }

    /// The term for whether the text of a group matches a pattern.
    fn group_like(&mut self, text: &Expr, pattern: &Expr) -> Result<OutputExpr, Diagnostic> {
        let (term, kind) = self.number(text)?;
        self.check_text(text, kind)?;
        // No text has the code -1, and the list needs one.
        let codes = [-1].into_iter().chain(self.query.dictionary.codes_like(pattern_in(pattern)?));
        let codes = codes.map(|code| OutputExpr::Constant(Some(Decimal::new(code, 0))));
        let operands = [term].into_iter().chain(codes).collect();
        Ok(OutputExpr::Apply { operator: Operator::In, operands, is_whole: true })
    }

    /// The term and the type for `expr`, which must not be a list.
    pub(super) fn number(&mut self, expr: &Expr) -> Result<(OutputExpr, Type), Diagnostic> {
        let (term, kind) = self.term(expr)?;
        let list = || {
            Diagnostic::new(
                expr.span,
                format!("`{expr}` is a list, and can only be a column by itself"),
            )
        };
        Ok((term, kind.ok_or_else(list)?))
    }

    /// The term for `expr`, if all motes of a group have one value for it.
    fn shared_by_group(&mut self, expr: &Expr) -> Result<Option<(OutputExpr, Type)>, Diagnostic> {
        let is_by_mote = self.query.keys.iter().any(|key| key.ops == [Op::Load(Attribute::NodeId)]);
        self.is_in_column = is_by_mote;
        let value = self.scalar(expr)?;
        self.is_in_column = false;
        let kind = value.kind;
        let term = if let Some(index) = self.query.keys.iter().position(|key| *key == value) {
            OutputExpr::Key(index)
        } else if value.attributes().next().is_none() {
            OutputExpr::Constant(
                value
                    .evaluate(&mut |_| None)
                    .map(|units| Decimal::new(units, value.domain.decimals)),
            )
        } else if self.query.is_of_epoch(&value) {
            OutputExpr::OfEpoch(value)
        } else if is_by_mote {
            within_stack(&value, expr.span)?;
            self.share(Aggregate::max_of(value), expr.to_string(), expr.span)
        } else {
            return Ok(None);
        };
        Ok(Some((term, kind)))
    }

    fn window_of_aggregates(
        &mut self,
        function: Temporal,
        value: &Expr,
    ) -> Result<(OutputExpr, Type), Diagnostic> {
        let (input, kind) = self.number(value)?;
        if !matches!(function, Temporal::Lag(_) | Temporal::Window { summary: Summary::Count, .. })
        {
            self.check_number(value, kind)?;
        }
        if input.has_window() {
            let message = "over aggregates, one function over time cannot stand in another";
            return Err(Diagnostic::new(value.span, message)
                .help("its values would not be independent, as the interval needs"));
        }
        let windows = &mut self.query.projection.windows;
        let window = (function, input);
        let index = windows.iter().position(|other| *other == window).unwrap_or_else(|| {
            windows.push(window);
            windows.len() - 1
        });
        let kind = match function {
            Temporal::Window { summary: Summary::Count, .. } => Type::Integer,
            Temporal::Window { summary: Summary::Avg | Summary::Slope, .. }
            | Temporal::Smoothed { .. } => Type::Decimal,
            _ => kind.max(Type::Integer),
        };
        Ok((OutputExpr::Window(index), kind))
    }
}

pub(super) fn has_aggregate(expr: &Expr) -> bool {
    expr.parts()
        .iter()
        .any(|part| matches!(&part.value, ExprKind::Call(name, _) if is_aggregate(&name.value)))
}

pub(super) fn is_aggregate(name: &str) -> bool {
    !Operator::names().chain(Temporal::names()).any(|known| known.eq_ignore_ascii_case(name))
}
