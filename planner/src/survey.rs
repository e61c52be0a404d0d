//! The query by which a station finds out what it cannot see: the shape of its network.

use std::fmt;

use motesql_query::{Diagnostic, parse_select};
use motesql_runtime::{NodeId, Ring};

use crate::{Catalog, Method, PlannerConfig, QueryPlan, ResultRow, plan};

/// What a schedule has to allow for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The outermost ring.
    pub depth: Ring,
    /// The most neighbours that any mote has, as far as it could count them.
    pub crowd: u16,
}

/// What a survey has found so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Findings {
    /// The shape of as much of the network as it reached.
    pub shape: Shape,
    /// The least and the greatest id, if it asked.
    pub ids: Option<[NodeId; 2]>,
    /// The outermost ring that was heard from in every epoch.
    steady_depth: Ring,
}

impl Shape {
    /// What the first survey allows for.
    pub const FIRST_GUESS: Self = Self { depth: Ring(8), crowd: 12 };

    /// The deepest that a network of several roots can get by losing one. A mote's way then leads
    /// past that root, out to the last of its motes, and in to the next root.
    pub fn less_a_root(self) -> Self {
        Self { depth: Ring(self.depth.0.saturating_mul(3).saturating_add(1)), ..self }
    }

    /// What the next survey should allow for, if one that allowed for `self` found more. It may
    /// then have left outer rings without a slot, or lost most of a crowd in collisions.
    pub fn outgrown_by(self, found: Self) -> Option<Self> {
        let is_deeper = found.depth > self.depth;
        let is_denser = found.crowd > self.crowd.saturating_mul(2);
        (is_deeper || is_denser).then_some(Self {
            depth: if is_deeper { Ring(self.depth.0.saturating_mul(4)) } else { self.depth },
            crowd: if is_denser { found.crowd.saturating_mul(2) } else { self.crowd },
        })
    }
}

/// A survey that allows for `settings.shape`. It asks for the ids if the catalog does not list them.
pub fn survey(catalog: &Catalog, settings: PlannerConfig) -> Result<QueryPlan, Diagnostic> {
    let text = if catalog.lists_motes() {
        "SELECT MAX(depth), MAX(crowd) FOR 3"
    } else {
        "SELECT MAX(depth), MAX(crowd), MIN(nodeid), MAX(nodeid) FOR 3"
    };
    plan(
        &parse_select(text)?,
        text,
        &catalog.for_survey(),
        PlannerConfig { method: Method::default(), ..settings },
    )
}

impl Findings {
    /// What the `rows` of a survey say, if the root gave any.
    pub fn of(rows: &[ResultRow]) -> Option<Self> {
        let column = |index: usize| {
            rows.iter().filter_map(move |row| {
                Some(row.answers.get(index)?.as_ref()?.value.as_f64()? as u32)
            })
        };
        let narrow = |value: u32| value.try_into().unwrap_or(u16::MAX);
        Some(Self {
            shape: Shape { depth: Ring(narrow(column(0).max()?)), crowd: narrow(column(1).max()?) },
            ids: column(2).min().zip(column(3).max()).map(|(min, max)| [min, max].map(NodeId)),
            steady_depth: Ring(narrow(column(0).min()?)),
        })
    }

    /// What this survey and an `other` have found between them.
    pub fn with(self, other: Self) -> Self {
        let ids = || self.ids.into_iter().chain(other.ids).flatten();
        let Shape { depth, crowd } = self.shape;
        Self {
            shape: Shape {
                depth: depth.max(other.shape.depth),
                crowd: crowd.max(other.shape.crowd),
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

impl fmt::Display for Findings {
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
