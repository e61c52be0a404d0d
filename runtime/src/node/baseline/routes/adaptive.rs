//! Adaptive Rings, from section 5 of Nath et al.
//!
//! A mote takes an inner ring's synopsis that includes its own as an acknowledgement. When it gets
//! few, it listens to the two rings on each side of its own, and moves by the paper's heuristic.

use alloc::collections::VecDeque;

use super::rings::Rings;
use super::{Heard, Route, Stage};
use crate::Ring;
use crate::node::Place;
use crate::node::context::Context;

/// The paper's w: the epochs that a mote looks back on.
const MEMORY: usize = 10;

/// The paper's p is one in this many.
const MOVE_ODDS: u32 = 2;

/// The paper adapts when acknowledgements are few. That is taken to be in under half the epochs.
const FEW_ACKS: usize = MEMORY / 2;

/// For a mote in ring i, what rings i - 2 to i + 2 sent in one epoch: for the inner two the
/// messages that included the mote's own, and for the others all that it heard.
type Tally = [u32; 5];

pub(super) struct AdaptiveRings {
    rings: Rings,
    /// The latest epoch is last.
    tallies: VecDeque<Tally>,
    /// For how many epochs running the mote has listened to all five rings.
    epochs_searched: usize,
}

impl AdaptiveRings {
    pub fn new() -> Self {
        Self { rings: Rings::new(true), tallies: VecDeque::new(), epochs_searched: 0 }
    }

    fn is_ill_served(&self) -> bool {
        let acknowledged = self.tallies.iter().filter(|tally| tally[1] > 0).count();
        self.tallies.len() == MEMORY && acknowledged < FEW_ACKS
    }

    /// The paper's heuristic: the ring to move to from `own`, if any.
    fn better_ring(&self, own: Ring) -> Option<Ring> {
        let [two_in, one_in, same, one_out, two_out] =
            core::array::from_fn(|ring| self.tallies.iter().map(|tally| tally[ring]).sum::<u32>());
        if one_in < one_out && one_in < same && same < two_out {
            Some(own.outer())
        } else if one_out < one_in && one_out < same && same < two_in {
            Some(Ring(own.0 - 1))
        } else {
            None
        }
    }
}

impl Route for AdaptiveRings {
    fn choose_place(&mut self, place: &mut Place, last_ring: Ring, context: &mut Context) {
        let is_searching = place.ring != Ring::ROOT && self.is_ill_served();
        if is_searching
            && self.epochs_searched >= MEMORY
            && let Some(ring) = self.better_ring(place.ring).filter(|&ring| ring <= last_ring)
            && context.one_in(MOVE_ODDS)
        {
            (place.ring, *self) = (ring, Self::new());
        } else {
            self.epochs_searched = if is_searching { self.epochs_searched + 1 } else { 0 };
        }
    }

    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        self.rings.begin_epoch(stage);
        if self.tallies.len() == MEMORY {
            self.tallies.pop_front();
        }
        self.tallies.push_back(Tally::default());
        let Ring(own) = stage.place.ring;
        if self.epochs_searched > 0 {
            let (outermost, innermost) = (Ring(own.saturating_add(2)), Ring(own.saturating_sub(2)));
            stage.listen(stage.slot(outermost).start..stage.slot(innermost).end);
        } else if own > 0 {
            stage.listen(stage.slot(Ring(own - 1)));
        }
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        let cargo = &stage.books.cargo;
        let counts = heard.ring >= stage.place.ring
            || cargo
                .read(heard.body, heard.decoded)
                .is_some_and(|theirs| cargo.includes(theirs, &cargo.state));
        let index = (usize::from(heard.ring.0) + 2).checked_sub(stage.place.ring.0.into());
        if counts
            && let Some(count) =
                self.tallies.back_mut().zip(index).and_then(|(tally, index)| tally.get_mut(index))
        {
            *count += 1;
            // One acknowledgement is all that a mote needs while it does not search.
            if self.epochs_searched == 0 && heard.ring.outer() == stage.place.ring {
                stage.books.windows.clear();
            }
        }
        self.rings.hear(heard, stage)
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        self.rings.act(stage);
    }
}
