//! Generated placements of motes.

use std::str::FromStr;

use motesql_input::{Deployment, MAX_MOTES, Positions, Series};
use motesql_runtime::NodeId;
use rand::RngExt;

use crate::Stream;

/// Random positions are whole thousandths.
const RANDOM_DECIMALS: u8 = 3;

const MAX_SIDE: f64 = 1e9;

/// A placement of motes with ids from 1, written `grid:WxH`, `line:N` or `random:N:WxH`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topology {
    /// Columns and rows, one apart, numbered row by row.
    Grid(u32, u32),
    /// That many motes, one apart.
    Line(u32),
    /// That many motes, scattered uniformly over a width and a height.
    Random(u32, f64, f64),
}

impl FromStr for Topology {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count = |text: &str| {
            text.parse()
                .ok()
                .filter(|&count| count > 0)
                .ok_or_else(|| format!("`{text}` is not a number of motes"))
        };
        let side = |text: &str| {
            let side = text.parse().ok().filter(|&side| side > 0.0 && side <= MAX_SIDE);
            side.ok_or_else(|| format!("`{text}` is not a length above 0 and up to {MAX_SIDE}"))
        };
        let topology = match text.to_lowercase().split([':', 'x', '×']).collect::<Vec<_>>()[..] {
            ["grid", columns, rows] => Self::Grid(count(columns)?, count(rows)?),
            ["line", motes] => Self::Line(count(motes)?),
            ["random", motes, width, height] => {
                Self::Random(count(motes)?, side(width)?, side(height)?)
            }
            _ => return Err("expected grid:WxH, line:N or random:N:WxH".into()),
        };
        if topology.motes() > MAX_MOTES as u64 {
            return Err(format!(
                "that is {} motes, and the limit is {MAX_MOTES}",
                topology.motes()
            ));
        }
        Ok(topology)
    }
}

impl Topology {
    fn motes(self) -> u64 {
        match self {
            Self::Grid(columns, rows) => u64::from(columns) * u64::from(rows),
            Self::Line(motes) | Self::Random(motes, ..) => motes.into(),
        }
    }

    pub(crate) fn place(self, seed: u64) -> (Deployment, Positions) {
        let mut random = Stream::Placement.of(seed);
        let mut scatter = |side: f64| {
            (random.random_range(0.0..side) * 10f64.powi(RANDOM_DECIMALS.into())) as i64
        };
        let point = |mote: i64| match self {
            Self::Grid(columns, _) => (mote % i64::from(columns), mote / i64::from(columns)),
            Self::Line(_) => (mote, 0),
            Self::Random(_, width, height) => (scatter(width), scatter(height)),
        };
        let (x, y) = (0..self.motes() as i64).map(point).unzip();
        let decimals = if matches!(self, Self::Random(..)) { RANDOM_DECIMALS } else { 0 };
        let ids = (1..=self.motes() as u32).map(NodeId).collect();
        (
            Deployment::numbered(ids),
            Positions { axes: vec![Series::of(decimals, x), Series::of(decimals, y)] },
        )
    }

    /// Where the root should be, if not amid the motes.
    pub(crate) fn root_site(self) -> Option<[f64; 2]> {
        match self {
            Self::Grid(..) => None,
            Self::Line(_) => Some([0.0, 0.0]),
            Self::Random(_, width, height) => Some([width / 2.0, height / 2.0]),
        }
    }
}
