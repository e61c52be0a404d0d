//! Checking that a mote's ring still leads to the root.
//!
//! A mote normally sleeps once it has reported, and so hears nothing of the rings inside its own.
//! It stays up for them now and then, and for longer when it has reason to distrust its ring.

use crate::Ring;
use crate::units::is_inward;

/// After this many epochs without a report from the next ring in, a mote listens for one.
const EPOCHS_UNTIL_CHECK: u8 = 8;

/// After this many, it listens to all inner rings, in case its neighbours have moved inward.
const EPOCHS_UNTIL_DOUBT: u8 = 10;

/// After this many, it has no way to the root, or the query has ended unbeknown to it. The wait is
/// long so that a link that delivers one frame in five is very seldom given up.
const EPOCHS_UNTIL_ORPHANED: u8 = 32;

/// A mote that joined after the flood may have followed an outer neighbour only because the inner
/// ones were down too. It listens to all inner rings for this long, which outlasts an orphan's wait.
const EPOCHS_ON_TRIAL: u8 = 40;

/// How long a mote stays up for the rings inside its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Vigil {
    /// Not at all.
    None,
    /// Until it has heard the next ring in.
    NextRing,
    /// Through the slots of all of them.
    AllRings,
}

pub(super) struct Bearings {
    epochs_unheard: u8,
    trial_epochs_left: u8,
    /// How many rings inward the mote could have moved, by what it heard in this epoch and the last.
    shortcuts: [u8; 2],
}

impl Bearings {
    pub fn new(joined_late: bool) -> Self {
        Self {
            epochs_unheard: 0,
            trial_epochs_left: if joined_late { EPOCHS_ON_TRIAL } else { 0 },
            shortcuts: [0; 2],
        }
    }

    /// Notes a report from the ring with the tag `heard`.
    pub fn hear(&mut self, heard: u8, own: Ring) {
        if is_inward(heard, own.tag()) {
            match own.tag().wrapping_sub(heard) - 1 {
                0 => self.epochs_unheard = 0,
                shortcut => self.shortcuts[0] = self.shortcuts[0].max(shortcut),
            }
        }
    }

    pub fn is_orphaned(&self) -> bool {
        self.epochs_unheard >= EPOCHS_UNTIL_ORPHANED
    }

    /// Moves `ring` inward if two epochs running allow it: one lucky frame is no link. Gives the
    /// vigil for the epoch that begins.
    pub fn begin_epoch(&mut self, ring: &mut Ring) -> Vigil {
        let [last, before] = self.shortcuts;
        self.shortcuts = [0, last];
        if let shortcut @ 1.. = last.min(before) {
            *ring = Ring(ring.0.saturating_sub(shortcut.into()).max(1));
            *self = Self::new(true);
        }
        let distrusts_ring =
            self.trial_epochs_left > 0 || self.epochs_unheard >= EPOCHS_UNTIL_DOUBT;
        let vigil = match self.epochs_unheard {
            _ if distrusts_ring => Vigil::AllRings,
            EPOCHS_UNTIL_CHECK.. => Vigil::NextRing,
            _ => Vigil::None,
        };
        self.trial_epochs_left = self.trial_epochs_left.saturating_sub(1);
        self.epochs_unheard += 1;
        vigil
    }
}
