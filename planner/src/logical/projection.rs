//! The expressions that the station works out over an epoch's aggregates.

use motesql_query::ast::Limit;

use crate::Decimal;
use crate::expr::{Operator, Scalar, Temporal, Type};

/// An expression that the station works out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum OutputExpr {
    Constant(Option<Decimal>),
    /// One of the query's keys, aggregates or windows.
    Key(usize),
    Aggregate(usize),
    Window(usize),
    /// A value that all of an epoch's rows share, such as its time.
    OfEpoch(Scalar),
    /// The value of the program that an aggregate of [pairs](Scalar::followed_by) has last.
    LastOfPair(Box<OutputExpr>, Scalar),
    Apply {
        operator: Operator,
        operands: Vec<OutputExpr>,
        is_whole: bool,
    },
}

/// How the station makes rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Projection {
    pub columns: Vec<OutputExpr>,
    /// Each column's type, or `None` for a list.
    pub kinds: Vec<Option<Type>>,
    pub having: Option<OutputExpr>,
    /// When a row was sampled, if it comes from a buffer that keeps that.
    pub time_logged: Option<OutputExpr>,
    /// Whether equal rows are given once.
    pub is_distinct: bool,
    pub order: Vec<SortKey>,
    pub limit: Option<Limit>,
    pub windows: Vec<(Temporal, OutputExpr)>,
    /// If there are any, only an epoch that ends one of these slides has rows.
    pub slides: Vec<u32>,
}

/// One thing that rows are sorted by.
#[derive(Clone, Debug)]
pub(crate) struct SortKey {
    pub term: OutputExpr,
    pub is_descending: bool,
    pub nulls_first: bool,
}

impl OutputExpr {
    pub fn has_window(&self) -> bool {
        match self {
            Self::Window(_) => true,
            Self::Apply { operands, .. } => operands.iter().any(Self::has_window),
            _ => false,
        }
    }
}

impl Projection {
    pub fn add_column(&mut self, term: OutputExpr, kind: Option<Type>) {
        self.columns.push(term);
        self.kinds.push(kind);
    }

    /// The terms that decide which rows are given: those of HAVING and ORDER BY.
    pub fn tests(&self) -> impl Iterator<Item = &OutputExpr> {
        self.having.iter().chain(self.order.iter().map(|key| &key.term))
    }

    /// For each column and each of those, the aggregates that it combines.
    pub fn operands(&self) -> Vec<Vec<usize>> {
        self.columns.iter().chain(self.tests()).map(|term| self.aggregates_in(term)).collect()
    }

    /// The aggregates that `term` is made of.
    pub fn aggregates_in(&self, term: &OutputExpr) -> Vec<usize> {
        match term {
            OutputExpr::Aggregate(index) => vec![*index],
            OutputExpr::Window(index) => self.aggregates_in(&self.windows[*index].1),
            OutputExpr::Apply { operands, .. } => {
                operands.iter().flat_map(|term| self.aggregates_in(term)).collect()
            }
            OutputExpr::LastOfPair(pair, _) => self.aggregates_in(pair),
            OutputExpr::Constant(_) | OutputExpr::Key(_) | OutputExpr::OfEpoch(_) => Vec::new(),
        }
    }
}
