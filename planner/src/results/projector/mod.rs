//! From an epoch's aggregates to its rows: arithmetic on them, windows over them, HAVING and their order.

mod arithmetic;
mod groups;
mod order;
mod partial;
mod quantity;
mod scope;
mod tinydb;
mod window;

use std::collections::{BTreeMap, BTreeSet};

use motesql_query::ast::{BinaryOp, UnaryOp};
use motesql_runtime::{Epoch, Micros};

pub use self::groups::EpochTime;
use self::groups::shared_fields;
pub(crate) use self::groups::{Group, Groups};
use self::order::RankedRow;
use self::partial::Errors;
pub(crate) use self::quantity::Quantity;
use self::scope::Scope;
use self::window::History;
use crate::aggregates::Aggregate;
use crate::expr::{Operator, Temporal};
use crate::logical::{LogicalPlan, OutputExpr, Projection};
use crate::{Answer, Value};

/// Tells a row from the others of its epoch: a mote's id, or the values of GROUP BY.
pub type GroupKey = Vec<Option<i64>>;

/// One row of a query's result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ResultRow {
    /// Rows come in the order of this, as far as ORDER BY leaves that open.
    pub key: GroupKey,
    /// By column; `None` is NULL.
    pub answers: Vec<Option<Answer>>,
    /// When it was sampled, since 1970, if it comes from a buffer that keeps that.
    pub time_logged: Option<Micros>,
}

/// Makes each epoch's rows, and remembers what windows need of earlier ones.
#[derive(Debug, Default)]
pub(crate) struct Projector {
    histories: BTreeMap<GroupKey, Vec<History>>,
}

impl Projector {
    /// The groups that have no row in `epoch`, but values in a window that slides in it.
    fn absent(
        &mut self,
        query: &LogicalPlan,
        epoch: Epoch,
        groups: Option<&[Group]>,
    ) -> Vec<Group> {
        let Projection { windows, slides, .. } = &query.projection;
        self.histories.retain(|_, all| {
            all.iter()
                .zip(windows)
                .any(|(history, (function, _))| history.bears_on(*function, epoch))
        });
        if slides.contains(&1) || !slides.iter().any(|&slide| window::ends_slide(epoch, slide)) {
            return Vec::new();
        }
        let present: BTreeSet<_> = groups.into_iter().flatten().map(|group| &group.key).collect();
        // Without an answer from the root, even a count is unknown.
        let of_nothing = |aggregate: &Aggregate| groups.and(aggregate.of_all(Vec::new(), epoch));
        let keys = self.histories.keys().filter(|key| !present.contains(key));
        keys.map(|key| Group {
            key: key.clone(),
            keys: key.clone(),
            aggregates: query.aggregates.iter().map(of_nothing).collect(),
        })
        .collect()
    }

    /// Each group's row in the query's order, and whether it is one to show. `groups` is `None` if the
    /// root gave no answer.
    pub fn rows(
        &mut self,
        query: &LogicalPlan,
        time: &EpochTime,
        groups: Option<&Groups>,
    ) -> Vec<(ResultRow, bool)> {
        self.ranked(query, time, groups)
            .into_iter()
            .map(|ranked| (ranked.row, ranked.is_shown))
            .collect()
    }

    /// The row of each group that was heard, and whether it passes HAVING.
    pub fn tested_rows(
        &mut self,
        query: &LogicalPlan,
        time: &EpochTime,
        groups: Option<&Groups>,
    ) -> impl Iterator<Item = (ResultRow, Option<bool>)> + use<> {
        self.ranked(query, time, groups).into_iter().map(|ranked| (ranked.row, ranked.passes))
    }

    /// What a subquery gives.
    pub fn first_value(query: &LogicalPlan, time: &EpochTime, groups: &Groups) -> Option<Quantity> {
        Self::default()
            .ranked(query, time, Some(groups))
            .into_iter()
            .find(|ranked| ranked.is_shown)?
            .first_value
    }

    fn ranked(
        &mut self,
        query: &LogicalPlan,
        time: &EpochTime,
        groups: Option<&Groups>,
    ) -> Vec<RankedRow> {
        let (Projection { columns, having, windows, slides, order, .. }, epoch) =
            (&query.projection, time.epoch);
        let shared = shared_fields(
            query,
            time,
            groups.map_or(&BTreeMap::new(), |groups| &groups.subqueries),
        );
        let groups = groups.map(|groups| &groups.all[..]);
        let absent = self.absent(query, epoch, groups);
        let mut groups: Vec<_> = groups.into_iter().flatten().chain(&absent).collect();
        groups.sort_by(|a, b| a.key.cmp(&b.key));
        let row = |group: &Group| {
            let mut scope = Scope { query, time, shared: &shared, group, windows: &[] };
            let values = self.advance(&scope);
            scope.windows = &values;
            let changes =
                windows.iter().zip(&values).filter(|((function, _), _)| function.gives_news());
            let slides = slides.iter().filter(|_| !slides.contains(&1));
            let news: Vec<bool> = changes
                .map(|(_, value)| value.is_some())
                .chain(slides.map(|&slide| window::ends_slide(epoch, slide)))
                .collect();
            let passes = having
                .as_ref()
                .map_or(Some(true), |having| scope.quantity(having).map(Quantity::is_true));
            RankedRow {
                row: ResultRow {
                    key: group.key.clone(),
                    answers: scope.answers(),
                    time_logged: scope.time_logged(),
                },
                passes,
                is_shown: passes == Some(true) && (news.is_empty() || news.contains(&true)),
                sort_values: order.iter().map(|key| scope.quantity(&key.term)).collect(),
                first_value: columns.first().and_then(|column| scope.quantity(column)),
            }
        };
        let mut rows = Vec::from_iter(groups.into_iter().map(row));
        order::arrange(&mut rows, &query.projection);
        rows
    }

    /// Adds the epoch to the histories of the group in `scope`, and gives the values of their functions.
    fn advance(&mut self, scope: &Scope<'_>) -> Vec<Option<Quantity>> {
        let windows = &scope.query.projection.windows;
        if windows.is_empty() {
            return Vec::new();
        }
        let histories = self
            .histories
            .entry(scope.group.key.clone())
            .or_insert_with(|| vec![History::default(); windows.len()]);
        let advance = |(history, (function, input)): (&mut History, &(Temporal, OutputExpr))| {
            history.advance(
                *function,
                scope.time.epoch,
                scope.quantity(input),
                errors_of(input, scope.query),
            )
        };
        histories.iter_mut().zip(windows).map(advance).collect()
    }
}

/// Only the errors of unbiased estimates average out, and of plain arithmetic on those. A quantile of
/// a sample, a rounded number or another window can miss on the same side in every epoch.
fn errors_of(term: &OutputExpr, query: &LogicalPlan) -> Errors {
    let are_independent = match term {
        OutputExpr::Constant(_) | OutputExpr::Key(_) | OutputExpr::OfEpoch(_) => true,
        OutputExpr::Aggregate(index) => query.aggregates[*index].properties().is_unbiased,
        OutputExpr::Window(_) | OutputExpr::LastOfPair(..) => false,
        OutputExpr::Apply { operator, operands, is_whole } => {
            let is_plain = match operator {
                Operator::Binary(BinaryOp::Divide) => !is_whole,
                Operator::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply)
                | Operator::Unary(UnaryOp::Negate)
                | Operator::Coalesce => true,
                _ => false,
            };
            is_plain && operands.iter().all(|term| errors_of(term, query) == Errors::Independent)
        }
    };
    if are_independent { Errors::Independent } else { Errors::Shared }
}

impl ResultRow {
    /// The row of a `group` that was not heard. It is NULL but for its keys, its epoch and its time.
    pub(crate) fn without_answers(query: &LogicalPlan, time: &EpochTime, group: &Group) -> Self {
        let shared = shared_fields(query, time, &BTreeMap::new());
        let scope = Scope { query, time, shared: &shared, group, windows: &[] };
        let columns = query.projection.columns.iter().enumerate();
        let answer = |(index, column): (usize, &OutputExpr)| {
            matches!(column, OutputExpr::OfEpoch(_) | OutputExpr::Key(_))
                .then(|| scope.answer(index))?
        };
        Self { key: group.key.clone(), answers: columns.map(answer).collect(), time_logged: None }
    }

    /// The values without their intervals.
    pub fn values(self) -> Vec<Option<Value>> {
        self.answers.into_iter().map(|answer| Some(answer?.value)).collect()
    }
}
