//! Adaptive Rings, from section 5 of Nath et al.
//!
//! A mote takes an inner ring's synopsis that includes its own as an acknowledgement. When it gets
//! few, it listens to the two rings on each side of its own, and moves by the paper's heuristic.
//!
//! That moves a mote outward only if it hears ring i + 2 more than its own, which it cannot where
//! there is no such ring, and so it does next to nothing in a shallow network such as the paper's.
//! Unless the routing is strict, one clause is added for that case, after the paper's stated aim of
//! giving a mote many neighbours to pass its synopses on: see [`AdaptiveRings::better_ring`].

use alloc::collections::VecDeque;

use super::rings::Rings;
use super::{Message, Router, RouterContext};
use crate::node::state::NodeState;
use crate::{Place, Ring};

/// The paper's w: the epochs that a mote looks back on.
const MEMORY: usize = 10;

/// The paper's p is one in this many.
const MOVE_ODDS: u32 = 2;

/// A mote whose own ring it hears this often in an epoch can leave it without leaving a gap.
const CROWD: u32 = 4;

/// For a mote in ring i, what rings i - 2 to i + 2 sent in one epoch: for the inner two the
/// messages that included the mote's own, and for the others all that it heard.
type Tally = [u32; 5];

pub struct AdaptiveRings {
    rings: Rings,
    is_strict: bool,
    /// The latest epoch is last.
    tallies: VecDeque<Tally>,
    /// For how many epochs running the mote has listened to all five rings.
    epochs_searched: usize,
    /// Whether a search has found its ring too thin for the added clause.
    is_in_thin_ring: bool,
}

impl AdaptiveRings {
    pub fn new(is_strict: bool) -> Self {
        Self {
            rings: Rings::new(true),
            is_strict,
            tallies: VecDeque::new(),
            epochs_searched: 0,
            is_in_thin_ring: false,
        }
    }

    fn epochs_acknowledged(&self) -> usize {
        self.tallies.iter().filter(|tally| tally[1] > 0).count()
    }

    /// The paper does not say how few are few. Here it is in under half the epochs; but for ring 1
    /// in none, or all of it can move out one by one, and nobody can move into an empty ring.
    fn has_few_acks(&self, own: Ring) -> bool {
        self.epochs_acknowledged() < if own == Ring(1) { 1 } else { MEMORY / 2 }
    }

    /// A mote near the edge gets most of its acknowledgements by chance, since it has few bits to
    /// add. So for the added clause, one that is missed is reason enough.
    fn may_leave_crowd(&self, own: Ring) -> bool {
        !self.is_strict
            && !self.is_in_thin_ring
            && own > Ring(1)
            && self.epochs_acknowledged() < MEMORY
    }

    /// The ring to move to from `own`, if any.
    fn better_ring(&mut self, own: Ring) -> Option<Ring> {
        let [two_in, one_in, same, one_out, two_out] =
            core::array::from_fn(|ring| self.tallies.iter().map(|tally| tally[ring]).sum::<u32>());
        let has_few_acks = self.has_few_acks(own);
        self.is_in_thin_ring = same <= CROWD * MEMORY as u32;
        let as_published = has_few_acks && one_in < one_out && one_in < same && same < two_out;
        // A mote that nobody passes on may be the first in a new ring: a way around a hole needs one.
        let as_added = self.may_leave_crowd(own)
            && two_out == 0
            && CROWD * one_in < same
            && (one_in < one_out || one_in == 0);
        if as_published || as_added {
            Some(own.outer())
        } else if has_few_acks && one_out < one_in && one_out < same && same < two_in {
            Some(Ring(own.0 - 1))
        } else {
            None
        }
    }
}

impl Router for AdaptiveRings {
    fn choose_place(&mut self, place: &mut Place, last_ring: Ring, node: &mut NodeState) {
        let is_searching = place.ring != Ring::ROOT
            && self.tallies.len() == MEMORY
            && (self.has_few_acks(place.ring) || self.may_leave_crowd(place.ring));
        if is_searching
            && self.epochs_searched >= MEMORY
            && let Some(ring) = self.better_ring(place.ring).filter(|&ring| ring <= last_ring)
            && node.below(MOVE_ODDS) == 0
        {
            (place.ring, *self) = (ring, Self::new(self.is_strict));
        } else {
            self.epochs_searched = if is_searching { self.epochs_searched + 1 } else { 0 };
        }
    }

    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        self.rings.begin_epoch(cx);
        if self.tallies.len() == MEMORY {
            self.tallies.pop_front();
        }
        self.tallies.push_back(Tally::default());
        let Ring(own) = cx.place.ring;
        if self.epochs_searched > 0 {
            let (outermost, innermost) = (Ring(own.saturating_add(2)), Ring(own.saturating_sub(2)));
            cx.listen(cx.slot(outermost).start..cx.slot(innermost).end);
        } else if own > 0 {
            cx.listen(cx.slot(Ring(own - 1)));
        }
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        let synopses = &cx.state.synopses;
        let counts = heard.ring >= cx.place.ring
            || synopses
                .read(heard)
                .is_some_and(|theirs| synopses.includes(&theirs, &synopses.current));
        let index = (usize::from(heard.ring.0) + 2).checked_sub(cx.place.ring.0.into());
        if counts
            && let Some(count) =
                self.tallies.back_mut().zip(index).and_then(|(tally, index)| tally.get_mut(index))
        {
            *count += 1;
            // One acknowledgement is all that a mote needs while it does not search.
            if self.epochs_searched == 0 && heard.ring.outer() == cx.place.ring {
                cx.state.windows.clear();
            }
        }
        self.rings.hear(heard, cx)
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        self.rings.handle_timer(cx);
    }
}
