//! The query by which a station finds out what it cannot see: the shape of its network.

use std::fmt;

use motesql_query::{Diagnostic, parse_select};
use motesql_runtime::{NodeId, Ring};

use crate::{Catalog, Method, PlannerConfig, QueryPlan, ResultRow, Shape, plan};

/// What a survey has found so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SurveyFindings {
    /// The shape of as much of the network as it reached.
    pub shape: Shape,
    /// The least and the greatest id, if it asked.
    pub ids: Option<[NodeId; 2]>,
    /// The outermost ring that was heard from in every epoch.
    steady_depth: Ring,
}

/// A survey that allows for `config.shape`. It asks for the ids if the catalog does not list them.
pub fn survey(catalog: &Catalog, config: PlannerConfig) -> Result<QueryPlan, Diagnostic> {
    let text = if catalog.lists_motes() {
        "SELECT MAX(depth), MAX(degree) FOR 3"
    } else {
        "SELECT MAX(depth), MAX(degree), MIN(nodeid), MAX(nodeid) FOR 3"
    };
    plan(
        &parse_select(text)?,
        text,
        &catalog.for_survey(),
        PlannerConfig { method: Method::default(), ..config },
    )
}

impl SurveyFindings {
    /// What the `rows` of a survey say, if the root gave any.
    pub fn of(rows: &[ResultRow]) -> Option<Self> {
        let column = |index: usize| {
            rows.iter().filter_map(move |row| {
                Some(row.answers.get(index)?.as_ref()?.value.as_f64()? as u32)
            })
        };
        let narrow = |value: u32| value.try_into().unwrap_or(u16::MAX);
        Some(Self {
            shape: Shape {
                depth: Ring(narrow(column(0).max()?)),
                degree: narrow(column(1).max()?),
            },
            ids: column(2).min().zip(column(3).max()).map(|(min, max)| [min, max].map(NodeId)),
            steady_depth: Ring(narrow(column(0).min()?)),
        })
    }

    /// What this survey and an `other` have found between them.
    pub fn with(self, other: Self) -> Self {
        let ids = || self.ids.into_iter().chain(other.ids).flatten();
        let Shape { depth, degree } = self.shape;
        Self {
            shape: Shape {
                depth: depth.max(other.shape.depth),
                degree: degree.max(other.shape.degree),
            },
            ids: ids().min().zip(ids().max()).map(<[NodeId; 2]>::from),
            ..self
        }
    }

    /// Whether an epoch ended far inside `shape`. Far motes then seldom get through, and there may
    /// be farther ones.
    pub fn falls_short_of(self, shape: Shape) -> bool {
        let depth = shape.depth.0;
        self.steady_depth.0.saturating_add(2.max(depth / 4)) < depth
    }
}

impl fmt::Display for SurveyFindings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.shape.depth.0, self.ids) {
            (0, _) => write!(f, "only the root answered"),
            (depth, None) => write!(f, "ring {depth} is the outermost"),
            (depth, Some([first, last])) => {
                write!(f, "ring {depth} is the outermost, and ids run from {first} to {last}")
            }
        }
    }
}
