//! The expressions that the station works out over an epoch's aggregates.

use crate::Decimal;
use crate::expr::{Operator, Temporal};

/// An expression that the station works out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum OutputExpr {
    Constant(Option<Decimal>),
    /// One of the query's keys, aggregates or windows.
    Key(usize),
    Aggregate(usize),
    Window(usize),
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
    pub having: Option<OutputExpr>,
    pub windows: Vec<(Temporal, OutputExpr)>,
    /// If there are any, only an epoch that ends one of these slides has rows.
    pub slides: Vec<u32>,
}

impl OutputExpr {
    pub fn has_window(&self) -> bool {
        match self {
            Self::Window(_) => true,
            Self::Apply { operands, .. } => operands.iter().any(Self::has_window),
            Self::Constant(_) | Self::Key(_) | Self::Aggregate(_) => false,
        }
    }
}

impl Projection {
    /// For each column and for HAVING, the aggregates that it combines.
    pub fn operands(&self) -> Vec<Vec<usize>> {
        self.columns.iter().chain(&self.having).map(|term| self.aggregates_in(term)).collect()
    }

    /// The aggregates that `term` is made of.
    pub fn aggregates_in(&self, term: &OutputExpr) -> Vec<usize> {
        match term {
            OutputExpr::Aggregate(index) => vec![*index],
            OutputExpr::Window(index) => self.aggregates_in(&self.windows[*index].1),
            OutputExpr::Apply { operands, .. } => {
                operands.iter().flat_map(|term| self.aggregates_in(term)).collect()
            }
            OutputExpr::Constant(_) | OutputExpr::Key(_) => Vec::new(),
        }
    }
}
