//! The methods that run on a network in more than one experiment.

use super::line::Stroke::{Dashed, Solid};
use super::line::{BLUE, DEFAULT_ENGINE, GREEN, Line, OLIVE, ORANGE, PINK, RED, SKY, WINE};

/// The first row of a query also pays for its flood.
const LEAST_WARM_UP: u32 = 1;

/// The engine for short epochs, which sends one frame an epoch as the papers' methods do.
pub(super) const DEFAULT: Contender = Contender::new(DEFAULT_ENGINE, "broadcast");

pub(super) const TAG: Contender = Contender::routing(Line::new("tag", RED, Solid));
pub(super) const TAG2: Contender = Contender::routing(Line::new("tag2", ORANGE, Dashed));
pub(super) const TAG_ACK: Contender =
    Contender::routing(Line::new("tag-ack", WINE, Solid)).learning_for(24, 18);
pub(super) const LIST: Contender = Contender::routing(Line::new("list", GREEN, Dashed));

pub(super) const RINGS: Contender = Contender::routing(Line::new("rings", BLUE, Solid)).sketching();
pub(super) const RINGS2: Contender =
    Contender::routing(Line::new("rings2", SKY, Dashed)).sketching();
pub(super) const ADAPTIVE_RINGS: Contender =
    Contender::routing(Line::new("adaptive-rings", GREEN, Solid)).sketching().learning_for(70, 25);
/// Adaptive Rings with the paper's rule and no more.
pub(super) const STRICT_RINGS: Contender =
    Contender::routing(Line::new("adaptive-rings:strict", OLIVE, Dashed))
        .sketching()
        .learning_for(40, 12);
pub(super) const FLOOD: Contender =
    Contender::routing(Line::new("flood", PINK, Dashed)).sketching();

#[derive(Clone, Copy)]
pub(super) struct Contender {
    pub line: Line,
    /// The argument of `--routing`.
    pub routing: &'static str,
    /// Whether it carries the experiment's synopsis. Otherwise the planner chooses, which on a
    /// tree or in a list means exact values.
    pub is_sketching: bool,
    /// The epochs to leave unmeasured, in a full run and in a quick one.
    warm_up: [u32; 2],
}

impl Contender {
    pub const fn new(line: Line, routing: &'static str) -> Self {
        Self { line, routing, is_sketching: false, warm_up: [LEAST_WARM_UP; 2] }
    }

    /// The one whose line is named for its routing.
    pub const fn routing(line: Line) -> Self {
        Self::new(line, line.name)
    }

    pub const fn sketching(self) -> Self {
        Self { is_sketching: true, ..self }
    }

    /// For a network in which it has nothing to learn.
    pub const fn settled(self) -> Self {
        self.learning_for(LEAST_WARM_UP, LEAST_WARM_UP)
    }

    pub const fn learning_for(self, full: u32, quick: u32) -> Self {
        Self { warm_up: [full, quick], ..self }
    }

    pub fn warm_up(self, is_quick: bool) -> u32 {
        self.warm_up[usize::from(is_quick)]
    }
}

impl From<Contender> for Line {
    fn from(contender: Contender) -> Self {
        contender.line
    }
}

/// The warm-ups, in words.
pub(super) fn warm_ups() -> String {
    let learners =
        [TAG_ACK, ADAPTIVE_RINGS, STRICT_RINGS].map(|Contender { line, warm_up, .. }| {
            format!("{} for {} ({} with `--quick`)", warm_up[0], line.name, warm_up[1])
        });
    format!("{LEAST_WARM_UP} epoch, but {}", learners.join(", "))
}
