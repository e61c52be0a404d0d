//! The query by which a station finds out what it cannot see: the shape of its network.

use std::fmt;

use motesql_query::{Diagnostic, parse_select};
use motesql_runtime::{NodeId, Ring};

use crate::{Catalog, DecodedEpoch, Engine, Method, PlannerConfig, QueryPlan, Shape, plan};

/// A survey that hears at least this share of the motes has seen how deep the network is.
const MOST_MOTES: f64 = 0.75;

/// What a survey has found so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SurveyFindings {
    /// The shape of as much of the network as it reached.
    pub shape: Shape,
    /// The least and the greatest id, if it asked.
    pub ids: Option<[NodeId; 2]>,
    /// A mote whose firmware lacks the `reliable` engine, if it asked and there is one.
    pub outdated: Option<NodeId>,
    /// Whether many motes were missing, so that the network may be much deeper than it seems.
    pub is_patchy: bool,
    /// The outermost ring that was heard from in every epoch.
    steady_depth: Ring,
}

/// A survey that allows for `config.shape`. It asks for the ids if the catalog does not list them, and
/// for a mote with old firmware if that matters to the method.
pub fn survey(catalog: &Catalog, config: PlannerConfig) -> Result<QueryPlan, Diagnostic> {
    let ids = if catalog.lists_motes() { "" } else { ", MIN(nodeid), MAX(nodeid)" };
    let outdated = match config.method.may_be_reliable() {
        true => ", MAX(CASE WHEN wire_version IS NULL THEN nodeid END)",
        false => "",
    };
    let text = format!("SELECT MAX(depth), MAX(degree){ids}{outdated} FOR 3");
    let method = Method { engine: Some(Engine::Broadcast), ..Method::default() };
    plan(&parse_select(&text)?, &text, &catalog.for_survey(), PlannerConfig { method, ..config })
}

/// What a [`reliable_survey`] has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouteFindings {
    /// The outermost ring.
    pub depth: Ring,
    /// The mean ETX of the links to parents, unless only roots answered.
    pub etx: Option<f64>,
}

/// A survey of the routes that the `reliable` engine finds. It takes one epoch of that.
pub fn reliable_survey(catalog: &Catalog, config: PlannerConfig) -> Result<QueryPlan, Diagnostic> {
    let text = "SELECT MAX(depth), AVG(etx) / 16 ONCE";
    let method = Method { engine: Some(Engine::Reliable), ..Method::default() };
    plan(&parse_select(text)?, text, &catalog.for_survey(), PlannerConfig { method, ..config })
}

impl RouteFindings {
    /// What the `epochs` of a [`reliable_survey`] say, if the root answered.
    pub fn of(epochs: &[DecodedEpoch]) -> Option<Self> {
        let row = epochs.first()?.rows.first()?;
        let column = |index: usize| row.answers.get(index)?.as_ref()?.value.as_f64();
        Some(Self { depth: Ring(column(0)? as u16), etx: column(1) })
    }
}

impl SurveyFindings {
    /// What the `epochs` of a survey say, if the root answered in any.
    pub fn of(epochs: &[DecodedEpoch]) -> Option<Self> {
        let rows = Vec::from_iter(epochs.iter().flat_map(|epoch| &epoch.rows));
        let column = |index: usize| {
            rows.iter().filter_map(move |row| {
                Some(row.answers.get(index)?.as_ref()?.value.as_f64()? as u32)
            })
        };
        let narrow = |value: u32| value.try_into().unwrap_or(u16::MAX);
        // The ids come as a pair, so an odd column is the last one.
        let columns = rows.first()?.answers.len();
        let outdated = column(columns - 1).max().filter(|_| columns % 2 == 1);
        let has_most = |epoch: &DecodedEpoch| match epoch
            .coverage
            .and_then(|some| some.heard.zip(some.deployed))
        {
            Some((heard, deployed)) => f64::from(heard) >= MOST_MOTES * f64::from(deployed),
            None => column(0).max() <= column(0).min().map(|least| least + 1),
        };
        Some(Self {
            is_patchy: !epochs.iter().any(has_most),
            outdated: outdated.map(NodeId),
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
            is_patchy: self.is_patchy || other.is_patchy,
            outdated: self.outdated.or(other.outdated),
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
