//! Where a mote stands in the rings of the queries that it runs.

use serde::{Deserialize, Serialize};

use crate::{NodeId, QueryId, Ring};

/// Where a mote stands in a query's rings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// Its ring.
    pub ring: Ring,
    /// The neighbour that it learned the query from.
    pub parent: Option<NodeId>,
    /// An estimate of its degree: how many times it heard neighbours announce the query.
    pub crowd: u16,
}

impl Place {
    pub(crate) const ROOT: Self = Self { ring: Ring::ROOT, parent: None, crowd: 0 };
}

/// A query that a mote runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Held {
    /// The station's name for it.
    pub id: QueryId,

    /// Where the mote stands in its rings.
    pub place: Place,
}
