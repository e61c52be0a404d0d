//! What the planner is told about the radio, the network's shape, the batteries and running queries.

use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{RadioProfile, Ring};

use super::Method;

/// What the station knows of the air and the motes.
#[derive(Clone, Copy, Debug)]
pub struct PlannerConfig {
    /// The longest frame; at least [`MIN_FRAME_BYTES`](motesql_runtime::limits::MIN_FRAME_BYTES).
    pub frame_bytes: u8,
    /// The motes' radio.
    pub radio: RadioProfile,
    /// How deep and how dense the network is.
    pub shape: Shape,
    /// Whether the survey has lost so many motes that the links must be poor.
    pub has_poor_links: bool,
    /// The routing and the synopses.
    pub method: Method,
    /// The words that every mote has for synopses.
    pub state_words: usize,
    /// What the running queries take of a mote.
    pub taken: Footprint,
    /// The motes' power.
    pub power: PowerModel,
}

impl PlannerConfig {
    /// The settings for motesql's own methods, on idle motes with the least memory and the usual power.
    pub fn new(frame_bytes: u8, radio: RadioProfile, shape: Shape) -> Self {
        Self {
            frame_bytes,
            radio,
            shape,
            has_poor_links: false,
            method: Method::default(),
            state_words: STATE_WORDS,
            taken: Footprint::default(),
            power: PowerModel::default(),
        }
    }
}

/// The network's depth and density, which a schedule has to allow for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The outermost ring.
    pub depth: Ring,
    /// The most neighbours that any mote has, as far as it could count them.
    pub degree: u16,
}

impl Shape {
    /// What the first survey allows for.
    pub const FIRST_GUESS: Self = Self { depth: Ring(8), degree: 12 };

    /// The deepest that a network of several roots can get by losing one. A mote's way then leads
    /// past that root, out to the last of its motes, and in to the next root.
    pub fn less_a_root(self) -> Self {
        Self { depth: Ring(self.depth.0.saturating_mul(3).saturating_add(1)), ..self }
    }

    /// What the next survey should allow for, if one that allowed for `self` found more. It may
    /// then have left outer rings without a slot, or lost most of a dense neighbourhood in collisions.
    pub fn outgrown_by(self, found: Self) -> Option<Self> {
        let is_deeper = found.depth > self.depth;
        let is_denser = found.degree > self.degree.saturating_mul(2);
        (is_deeper || is_denser).then_some(Self {
            depth: if is_deeper { Ring(self.depth.0.saturating_mul(4)) } else { self.depth },
            degree: if is_denser { found.degree.saturating_mul(2) } else { self.degree },
        })
    }
}

/// What queries take of a mote's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    /// How many they are.
    pub queries: usize,
    /// Of [`PLAN_BYTES`](motesql_runtime::limits::PLAN_BYTES).
    pub plan_bytes: usize,
    /// Of [`PlannerConfig::state_words`].
    pub words: usize,
}

impl std::iter::Sum for Footprint {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, one| Self {
            queries: sum.queries + one.queries,
            plan_bytes: sum.plan_bytes + one.plan_bytes,
            words: sum.words + one.words,
        })
    }
}

/// The motes' power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerModel {
    /// What a mote draws while it sends.
    pub sending_watts: f64,
    /// While it listens.
    pub listening_watts: f64,
    /// While it does neither.
    pub sleeping_watts: f64,
    /// What the running queries draw beyond that.
    pub committed_watts: f64,
    /// What is left in a battery.
    pub battery_joules: f64,
    /// The mean ETX of the links to parents under the `reliable` engine, if a survey has measured it.
    pub etx: Option<f64>,
}

/// An nRF52840 on two fresh AA cells.
impl Default for PowerModel {
    fn default() -> Self {
        Self {
            sending_watts: 20.7e-3,
            listening_watts: 21.09e-3,
            sleeping_watts: 10e-6,
            committed_watts: 0.0,
            battery_joules: 27_000.0,
            etx: None,
        }
    }
}

impl PowerModel {
    /// The seconds that a battery lasts if a further query draws so many `watts`.
    pub fn seconds_at(&self, watts: f64) -> f64 {
        self.battery_joules.max(0.0) / (watts + self.committed_watts + self.sleeping_watts)
    }
}
