//! WHERE, in the order that spends least on sensors.
//!
//! Of the parts of an AND or OR, the next is the one whose sensors cost least for its chance of
//! settling the matter. That chance is found by trying it on readings from all over their ranges.

use motesql_query::ast::{BinaryOp, Expr, ExprKind, Join, UnaryOp};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::{Attribute, Op, Program};
use motesql_synopsis::SplitMix;

use super::{Compiler, within_stack};
use crate::expr::{Scalar, Type};
use crate::types::encoded;

const TRIALS: u32 = 256;

/// A part of a WHERE.
#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub text: String,
    /// The share of all possible readings that pass it.
    pub chance: f64,
    condition: Scalar,
}

impl Compiler<'_> {
    /// Has rows pass `filter`, and have a match in any `join`. Motes test what they can.
    pub(super) fn filter(
        &mut self,
        filter: Option<Expr>,
        join: Option<&Join>,
    ) -> Result<(), Diagnostic> {
        let joining = join.map(|join| self.join_conditions(join)).transpose()?;
        let both = |left: Expr, right: Expr| Expr {
            span: Span {
                start: left.span.start.min(right.span.start),
                end: left.span.end.max(right.span.end),
            },
            value: ExprKind::Binary(BinaryOp::And, left.into(), right.into()),
        };
        let Some(expr) = filter.into_iter().chain(joining.into_iter().flatten()).reduce(both)
        else {
            return Ok(());
        };
        let (condition, mut tests) = self.ordered(&expr, false)?;
        within_stack(&condition, expr.span)?;
        if self.has_subquery
            || self.has_backfill
            || condition.is_at_station() && parts_of(&expr, BinaryOp::And).len() == 1
        {
            self.query.station_filter = Some((condition, expr.to_string()));
            return Ok(());
        }
        let late = Vec::from_iter(tests.extract_if(.., |test| test.condition.is_at_station()));
        if late.is_empty() {
            self.require(condition);
        } else {
            let text = Vec::from_iter(late.iter().map(|test| test.text.as_str())).join(", and ");
            self.query.station_filter = Some((joined(&late, true), text));
            if !tests.is_empty() {
                self.require(joined(&tests, true));
            }
        }
        self.query.predicates = tests;
        Ok(())
    }

    /// A program that is true just where `expr` or its negation is, and may be NULL where that is
    /// false; and its parts in their order.
    fn ordered(
        &mut self,
        expr: &Expr,
        is_negated: bool,
    ) -> Result<(Scalar, Vec<Predicate>), Diagnostic> {
        let op = match &expr.value {
            ExprKind::Unary(UnaryOp::Not, inner) => return self.ordered(inner, !is_negated),
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), ..) => *op,
            _ => {
                let condition = self.scalar(expr)?;
                self.check_condition(expr, condition.kind)?;
                let condition = if is_negated { condition.not() } else { condition };
                return Ok((self.condition_for_motes(condition), Vec::new()));
            }
        };
        let mut tests = Vec::new();
        for part in parts_of(expr, op) {
            let (condition, _) = self.ordered(part, is_negated)?;
            let text = if is_negated { format!("NOT ({part})") } else { part.to_string() };
            tests.push(Predicate { text, chance: self.chance_of(&condition), condition });
        }
        let needs_all = (op == BinaryOp::And) != is_negated;
        let tests = self.cheapest_first(tests, needs_all);
        Ok((joined(&tests, needs_all), tests))
    }

    fn cheapest_first(&self, mut tests: Vec<Predicate>, needs_all: bool) -> Vec<Predicate> {
        let mut ordered: Vec<Predicate> = Vec::new();
        while !tests.is_empty() {
            let read = surely_read(&ordered);
            let rank = |test: &Predicate| {
                let is_new = |attribute| {
                    !read.contains(&attribute)
                        && test.condition.attributes().any(|own| own == attribute)
                };
                let sensors = self.query.inputs.iter().filter(|input| is_new(input.attribute));
                let cost: f64 = sensors
                    .flat_map(|input| &input.sensor)
                    .map(|&(_, cost)| f64::from(cost) + 1.0)
                    .sum();
                cost / if needs_all { 1.0 - test.chance } else { test.chance }
            };
            let best = tests.iter().map(rank).enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b));
            ordered.push(tests.remove(best.map_or(0, |(index, _)| index)));
        }
        ordered
    }

    /// Neither 0 nor 1, since the trials may have missed a rare reading.
    fn chance_of(&self, condition: &Scalar) -> f64 {
        let program = encoded(&condition.ops);
        let passes = |&trial: &u32| {
            Program::new(&program).holds(&mut |attribute| {
                let index =
                    self.query.inputs.iter().position(|input| input.attribute == attribute)?;
                let span = self.query.inputs[index].domain.span();
                let draw = SplitMix::new(trial.into(), index as u64).draw();
                Some(span.min.wrapping_add_unsigned(draw % (span.last_offset() + 1)))
            })
        };
        ((0..TRIALS).filter(passes).count() as f64 + 0.5) / f64::from(TRIALS + 1)
    }
}

/// The operands of a run of `op`.
pub(super) fn parts_of(expr: &Expr, op: BinaryOp) -> Vec<&Expr> {
    match &expr.value {
        ExprKind::Binary(own, left, right) if *own == op => {
            [parts_of(left, op), parts_of(right, op)].concat()
        }
        _ => vec![expr],
    }
}

/// The attributes that have been read once all of `tests` have been tried.
fn surely_read(tests: &[Predicate]) -> Vec<Attribute> {
    let mut read = Vec::new();
    for test in tests.iter().filter(|test| !test.condition.has_branches()) {
        for attribute in test.condition.attributes() {
            if !read.contains(&attribute) {
                read.push(attribute);
            }
        }
    }
    read
}

/// Skipping takes bytes of the plan, so later tests are only skipped if that can save a reading.
fn joined(tests: &[Predicate], needs_all: bool) -> Scalar {
    let mut later = tests[tests.len() - 1].condition.clone();
    for (index, Predicate { condition, .. }) in tests.iter().enumerate().rev().skip(1) {
        let (read, condition) = (surely_read(&tests[..=index]), condition.clone());
        let reads_more = later.attributes().any(|attribute| {
            matches!(attribute, Attribute::Sensor(_)) && !read.contains(&attribute)
        });
        later = match (reads_more, needs_all) {
            (false, _) => later.connect(if needs_all { Op::And } else { Op::Or }, condition),
            (true, true) => later.only_if(condition),
            (true, false) => {
                Scalar::case(vec![[condition, Scalar::one()]], later).expect("truths are whole")
            }
        };
    }
    Scalar { kind: Type::Condition, ..later }
}
