//! The models of how receptions fail.

use std::str::FromStr;

use super::PathLoss;

/// The loss within 1, 2, … 6 feet of a Mica mote, from section 6.1 of Nath et al.
const MICA_LOSS: [f64; 6] = [0.05, 0.24, 0.4, 0.57, 0.92, 0.983];

/// Reaches the 8 neighbours on a grid.
const DEFAULT_RANGE: f64 = 1.5;

/// Keeps a mote that is exactly at the range within it, despite rounding.
pub(super) const DISTANCE_SLACK: f64 = 1e-9;

/// How receptions fail, written as a probability, as `mica`, or as `path[:EXPONENT[:SIGMA]]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// Each with this probability.
    Uniform(f64),
    /// By distance, as between Mica motes.
    Mica,
    /// By the strength of the signal, over positions in metres.
    Path(PathLoss),
}

impl FromStr for Loss {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts: Vec<_> = text.split(':').collect();
        match text.parse() {
            Ok(chance) if (0.0..=1.0).contains(&chance) => Ok(Self::Uniform(chance)),
            _ if text.eq_ignore_ascii_case("mica") => Ok(Self::Mica),
            _ if parts[0].eq_ignore_ascii_case("path") => {
                PathLoss::parse(&parts[1..]).map(Self::Path)
            }
            _ => Err("expected a probability from 0 to 1, mica or path[:EXPONENT[:SIGMA]]".into()),
        }
    }
}

impl Loss {
    /// How far a radio reaches, if the user has set the `range` or not.
    pub(super) fn reach(self, range: Option<f64>) -> f64 {
        let own = self.longest_link();
        range.map_or(own.unwrap_or(DEFAULT_RANGE), |range| match self {
            Self::Path(path) => range.min(path.longest_link()),
            Self::Uniform(_) | Self::Mica => range,
        })
    }

    /// The distance beyond which the model has no links, whatever the range.
    pub(crate) fn longest_link(self) -> Option<f64> {
        match self {
            Self::Uniform(_) => None,
            Self::Mica => Some(MICA_LOSS.len() as f64),
            Self::Path(path) => Some(path.longest_link()),
        }
    }

    /// The share of frames that arrive over `distance` without shadowing, if that is within range.
    pub fn delivery_at(self, distance: f64) -> f64 {
        match self {
            Self::Uniform(chance) => 1.0 - chance,
            Self::Mica => {
                1.0 - MICA_LOSS.get((distance - DISTANCE_SLACK) as usize).copied().unwrap_or(1.0)
            }
            Self::Path(path) => path.mean_strength(distance).delivery(),
        }
    }
}
