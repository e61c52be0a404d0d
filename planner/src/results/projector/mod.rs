//! From an epoch's aggregates to its rows: arithmetic on them, windows over them, and HAVING.

mod arithmetic;
mod partial;
mod quantity;
mod window;

use std::collections::{BTreeMap, BTreeSet};

use motesql_query::ast::{BinaryOp, UnaryOp};
use motesql_runtime::Epoch;

use self::partial::Errors;
pub(crate) use self::quantity::Quantity;
use self::window::History;
use crate::aggregates::Aggregate;
use crate::expr::{Operator, Scalar, Temporal};
use crate::logical::{LogicalPlan, OutputExpr, Projection, QueryKind};
use crate::{Answer, Decimal, Value};

/// Tells a row from the others of its epoch: a mote's id, or the values of GROUP BY.
pub type GroupKey = Vec<Option<i64>>;

/// One row of a query's result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ResultRow {
    /// Rows come in the order of this.
    pub key: GroupKey,
    /// By column; `None` is NULL.
    pub answers: Vec<Option<Answer>>,
}

/// What has come of one mote of a selection, or of one group.
pub(crate) struct Group {
    pub key: GroupKey,
    /// The values of the query's keys, in their units.
    pub keys: Vec<Option<i64>>,
    pub aggregates: Vec<Option<Answer>>,
}

/// Makes each epoch's rows, and remembers what windows need of earlier ones.
#[derive(Debug, Default)]
pub(crate) struct Projector {
    histories: BTreeMap<GroupKey, Vec<History>>,
}

/// What terms are worked out over.
struct Scope<'a> {
    query: &'a LogicalPlan,
    group: &'a Group,
    windows: &'a [Option<Quantity>],
}

impl Group {
    /// The groups of `motes` whose rows are all at hand, each as its id and what gives the value of
    /// any of the query's expressions. `summary` works out the aggregate with an index.
    pub fn of_motes<Row: FnMut(&Scalar) -> Option<i64>>(
        query: &LogicalPlan,
        values: &[Scalar],
        motes: impl Iterator<Item = (i64, Row)>,
        summary: impl Fn(usize, Vec<i64>) -> Option<Answer>,
    ) -> Vec<Self> {
        let empty = || vec![Vec::new(); values.len()];
        let mut groups = BTreeMap::from_iter(
            (query.kind == QueryKind::Total).then(|| (GroupKey::new(), (Vec::new(), empty()))),
        );
        for (id, mut row) in motes {
            let keys: Vec<_> = query.keys.iter().map(&mut row).collect();
            let key =
                if query.kind == QueryKind::Selection { vec![Some(id)] } else { keys.clone() };
            let (_, lists) = groups.entry(key).or_insert_with(|| (keys, empty()));
            lists.iter_mut().zip(values).for_each(|(list, value)| list.extend(row(value)));
        }
        let group = |(key, (keys, lists)): (GroupKey, (_, Vec<Vec<i64>>))| {
            let aggregates =
                lists.into_iter().enumerate().map(|(index, list)| summary(index, list)).collect();
            Self { key, keys, aggregates }
        };
        groups.into_iter().map(group).collect()
    }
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

    /// Each group's row, and whether it is one to show. `groups` is `None` if the root gave no answer.
    pub fn rows(
        &mut self,
        query: &LogicalPlan,
        epoch: Epoch,
        groups: Option<&[Group]>,
    ) -> Vec<(ResultRow, bool)> {
        let Projection { columns, having, windows, slides } = &query.projection;
        let absent = self.absent(query, epoch, groups);
        let mut groups: Vec<_> = groups.into_iter().flatten().chain(&absent).collect();
        groups.sort_by(|a, b| a.key.cmp(&b.key));
        let row = |group: &Group| {
            let mut scope = Scope { query, group, windows: &[] };
            let mut values = Vec::new();
            if !windows.is_empty() {
                let histories = self
                    .histories
                    .entry(group.key.clone())
                    .or_insert_with(|| vec![History::default(); windows.len()]);
                let advance =
                    |(history, (function, input)): (&mut History, &(Temporal, OutputExpr))| {
                        history.advance(
                            *function,
                            epoch,
                            scope.quantity(input),
                            errors_of(input, query),
                        )
                    };
                values.extend(histories.iter_mut().zip(windows).map(advance));
            }
            scope.windows = &values;
            let changes = windows
                .iter()
                .zip(&values)
                .filter(|((function, _), _)| matches!(function, Temporal::Change(_)));
            let slides = slides.iter().filter(|_| !slides.contains(&1));
            let news: Vec<bool> = changes
                .map(|(_, value)| value.is_some())
                .chain(slides.map(|&slide| window::ends_slide(epoch, slide)))
                .collect();
            let passes = having
                .as_ref()
                .is_none_or(|having| scope.quantity(having).is_some_and(Quantity::is_true));
            let answers = columns.iter().map(|column| scope.answer(column)).collect();
            (
                ResultRow { key: group.key.clone(), answers },
                passes && (news.is_empty() || news.contains(&true)),
            )
        };
        groups.into_iter().map(row).collect()
    }
}

impl Scope<'_> {
    fn answer(&self, term: &OutputExpr) -> Option<Answer> {
        match term {
            OutputExpr::Aggregate(index) => self.group.aggregates[*index].clone(),
            _ => self.quantity(term).map(Quantity::answer),
        }
    }

    fn quantity(&self, term: &OutputExpr) -> Option<Quantity> {
        match term {
            OutputExpr::Constant(value) => value.map(Quantity::Exact),
            OutputExpr::Key(index) => {
                let decimals = self.query.keys[*index].domain.decimals;
                Some(Quantity::Exact(Decimal::new(self.group.keys[*index]?, decimals)))
            }
            OutputExpr::Aggregate(index) => Quantity::of(self.group.aggregates[*index].as_ref()?),
            OutputExpr::Window(index) => self.windows[*index],
            OutputExpr::Apply { operator, operands, is_whole } => {
                let operands: Vec<_> =
                    operands.iter().map(|operand| self.quantity(operand)).collect();
                arithmetic::apply(*operator, &operands, *is_whole)
            }
        }
    }
}

/// Only the errors of unbiased estimates average out, and of plain arithmetic on those. A quantile of
/// a sample, a rounded number or another window can miss on the same side in every epoch.
fn errors_of(term: &OutputExpr, query: &LogicalPlan) -> Errors {
    let are_independent = match term {
        OutputExpr::Constant(_) | OutputExpr::Key(_) => true,
        OutputExpr::Aggregate(index) => query.aggregates[*index].properties().is_unbiased,
        OutputExpr::Window(_) => false,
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
    /// The values without their intervals.
    pub fn values(self) -> Vec<Option<Value>> {
        self.answers.into_iter().map(|answer| Some(answer?.value)).collect()
    }
}
