//! Learning a mote's distance from the root, from whom it hears.
//!
//! A report gets as far in as the innermost neighbour that happens to hear it. So a mote's distance
//! should be one ring more than the mean distance of that neighbour, as in anypath routing. Links
//! are taken to work both ways: now and then a mote stays up for a *watch* after its own report,
//! and moves a little toward one ring beyond the innermost mote that it heard. No neighbour is
//! remembered, so a crowd takes no more memory than a line.

use super::footing::{EIGHTH, Footing, RING};
use crate::{Fragment, Micros, Report, Ring, Schedule};

/// A mote keeps no farther than this from a lone neighbour, however poor their link. So it listens
/// this far out, and watches this far in.
pub(super) const REACH: i32 = RING + RING / 2;

/// A neighbour that is less far ahead is a peer, which may well be cut off along with the mote.
const LEAST_LEAD: i32 = RING / 2;

/// A mote that has just taken its place watches in this many epochs running.
const FIRST_WATCHES: u8 = 24;

/// A watch moves a mote by one part in at least the first of these, and with time in the second.
const SMOOTHING: (u8, u8) = (3, 24);

/// Chances are in 256ths. No link is trusted to fail less often than this.
const LEAST_MISS_CHANCE: u8 = 32;

/// A silence that bad luck explains with less than the first chance sends a mote looking farther
/// in. With less than the second, its way in is taken to be dead.
const SUSPICIOUS_LUCK: u16 = u16::MAX / 32;
const HOPELESS_LUCK: u16 = u16::MAX / 500;

/// After a warning, one silence is enough on a link that seldom fails.
const WARNED_LUCK: u16 = 6 * HOPELESS_LUCK;

/// After a watch that heard nobody inward or level, a mote of ring 1 sends twice for this many epochs.
const EPOCHS_OF_REPEATS: u8 = 48;

/// A mote that was cut off or joined late may stand too far out. It watches all inner rings for this
/// many epochs, which outlasts an orphan's wait.
const EPOCHS_ON_TRIAL: u8 = 40;

/// Motes that are cut off together fall in behind each other without end. This bounds it.
const MOST_DETOURS: u8 = 32;

/// A settled mote watches at least twice in this many epochs.
const EPOCHS_UNTIL_ASTRAY: u8 = 16;

/// After this many epochs without a report from farther in, a mote has no way to the root, or the
/// query has ended unbeknown to it. A link that delivers one frame in five is very seldom given up.
const EPOCHS_UNTIL_ORPHANED: u8 = 32;

/// Farther than any mote. An `Option` would take another word for each query.
const NOBODY: i32 = i32::MAX;

/// How long a mote stays up for those that speak after it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Vigil {
    /// Not at all.
    None,
    /// Until an inner ring has given it the time.
    ForTime,
    /// For all that are near enough to be its neighbours.
    Watch,
    /// The same, and for all of the next ring in: the flood gave only a rough place.
    FirstWatch,
    /// Through the slots of all inner rings.
    AllRings,
}

pub(super) struct Bearings {
    /// The distance of the innermost sender in this epoch, or [`NOBODY`].
    innermost: i32,
    /// Whether that is inward of the mote.
    is_innermost_inward: bool,
    /// The distance of the last leader that was heard.
    anchor: i32,
    vigil: Vigil,
    /// The watches since the mote took its place.
    watches: u8,
    /// How often a watch hears no leader, in 256ths.
    miss_chance: u8,
    /// The chance that bad luck alone explains the present run of such watches.
    luck: u16,
    saw_shortcut: bool,
    epochs_unheard: u8,
    trial_epochs_left: u8,
    repeat_epochs_left: u8,
    detours: u8,
}

impl Bearings {
    pub fn new(footing: Footing, joined_late: bool) -> Self {
        Self {
            innermost: NOBODY,
            is_innermost_inward: false,
            anchor: footing.distance() - RING,
            vigil: Vigil::None,
            watches: 0,
            miss_chance: u8::MAX / 2,
            luck: u16::MAX,
            saw_shortcut: false,
            epochs_unheard: 0,
            trial_epochs_left: if joined_late { EPOCHS_ON_TRIAL } else { 0 },
            repeat_epochs_left: 0,
            detours: 0,
        }
    }

    /// Notes a report of this epoch.
    pub fn hear(&mut self, report: Report, footing: Footing) {
        if let Some((distance, is_inward)) = footing.distance_of(report) {
            if distance < self.innermost {
                (self.innermost, self.is_innermost_inward) = (distance, is_inward);
            }
            if is_inward {
                self.epochs_unheard = 0;
            }
        }
    }

    /// Notes that a neighbour has lost its way, which may have been this mote's too. The mote
    /// then watches in this very epoch, and has little patience with a silence.
    pub fn take_warning(&mut self) {
        (self.vigil, self.luck) = (Vigil::AllRings, self.luck.min(WARNED_LUCK));
    }

    /// Whether the mote has only just fallen in behind another, for want of a way in.
    pub fn has_lost_its_way(&self) -> bool {
        self.detours > 0 && self.watches == 0
    }

    /// Whether the mote has long found no way in. The query may have ended while it was away, so it
    /// stays awake for word of others.
    pub fn is_astray(&self, footing: Footing, schedule: &Schedule) -> bool {
        let is_alone = self.luck < HOPELESS_LUCK && self.epochs_unheard >= EPOCHS_UNTIL_ASTRAY;
        // Motes that are cut off together soon stand beyond all rings that the flood allowed for.
        is_alone
            || self.detours > 0
                && schedule.hop_of(footing.place.ring) * 2 + schedule.lead > Micros::ZERO
    }

    pub fn is_orphaned(&self) -> bool {
        self.epochs_unheard >= EPOCHS_UNTIL_ORPHANED
    }

    /// Makes a root an orphan after so many more `epochs`. Its way in is its station.
    pub fn renew_lease(&mut self, epochs: u8) {
        self.epochs_unheard = EPOCHS_UNTIL_ORPHANED - (epochs & Fragment::LONGEST_LEASE);
    }

    /// Counts an epoch against a root's lease, and tells whether it has one.
    pub fn spend_lease(&mut self) -> bool {
        let has_lease = self.epochs_unheard > 0;
        self.epochs_unheard += u8::from(has_lease);
        has_lease
    }

    /// Whether the mote should send its report twice: it has nobody but the root to hear it, over a
    /// link that fails. Such motes are out of each other's range, so a root has only a few.
    pub fn needs_repeat(&self, footing: Footing) -> bool {
        footing.place.ring == Ring(1) && self.repeat_epochs_left > 0
    }

    /// How many rings inward the mote should listen for a stop or the time.
    pub fn rings_to_anchor(&self, footing: Footing) -> u32 {
        (footing.distance() / RING - self.anchor / RING).clamp(1, 2) as u32
    }

    /// Moves by what the last epoch has shown, and gives the vigil for the one that begins.
    pub fn begin_epoch(
        &mut self,
        footing: &mut Footing,
        schedule: &Schedule,
        is_watch_due: bool,
    ) -> Vigil {
        let heard = core::mem::replace(&mut self.innermost, NOBODY);
        let innermost = (heard != NOBODY).then_some((heard, self.is_innermost_inward));
        if self.vigil >= Vigil::Watch {
            let own = footing.distance();
            let distance = match innermost {
                Some((leader, _)) if own - leader >= LEAST_LEAD => self.follow(leader, own),
                other => self.miss(other, own),
            };
            footing.move_to(distance, schedule);
        }
        self.trial_epochs_left = self.trial_epochs_left.saturating_sub(1);
        self.repeat_epochs_left = self.repeat_epochs_left.saturating_sub(1);
        if self.trial_epochs_left == 0 && self.luck >= HOPELESS_LUCK {
            self.detours = 0;
        }
        self.epochs_unheard += 1;
        let is_unsure = self.watches < FIRST_WATCHES || self.luck < u16::MAX;
        let looks_again = self.saw_shortcut && self.is_lonely();
        self.vigil = if self.trial_epochs_left > 0 || self.luck < SUSPICIOUS_LUCK || looks_again {
            Vigil::AllRings
        } else if self.watches < SMOOTHING.0 {
            Vigil::FirstWatch
        } else if is_unsure || is_watch_due {
            Vigil::Watch
        } else {
            Vigil::None
        };
        self.vigil
    }

    /// Whether the mote seldom hears a leader, except by looking farther in than usual.
    fn is_lonely(&self) -> bool {
        self.miss_chance > u8::MAX / 2 && (self.luck < SUSPICIOUS_LUCK || self.saw_shortcut)
    }

    /// Where to stand after a watch whose innermost sender was a leader, at `heard`.
    fn follow(&mut self, heard: i32, own: i32) -> i32 {
        // One lucky frame from far inside is no link, but two running are. To a lonely mote, any
        // leader is far that is too far to listen to it.
        let is_shortcut = own - heard > if self.is_lonely() { REACH + EIGHTH } else { 2 * RING };
        if is_shortcut && self.saw_shortcut {
            return self.take_place_behind(heard.max(self.anchor));
        }
        // A mote that has been wandering takes the first way back.
        if is_shortcut && self.detours > 2 {
            return self.take_place_behind(heard);
        }
        self.miss_chance -= self.miss_chance.saturating_sub(LEAST_MISS_CHANCE).div_ceil(16);
        (self.anchor, self.saw_shortcut, self.luck) = (heard, is_shortcut, u16::MAX);
        self.nudged(own, heard + RING)
    }

    /// Where to stand after a watch that heard no leader, but perhaps a peer or somebody outward.
    fn miss(&mut self, innermost: Option<(i32, bool)>, own: i32) -> i32 {
        self.luck = ((u32::from(self.luck) * u32::from(self.miss_chance)) >> 8) as u16;
        self.saw_shortcut = false;
        let seeks_detour = self.luck < HOPELESS_LUCK && self.detours < MOST_DETOURS;
        if let Some((neighbour, _)) = innermost.filter(|_| seeks_detour) {
            self.detours += 1;
            return self.take_place_behind(neighbour);
        }
        self.miss_chance += (u8::MAX - self.miss_chance) / 16;
        if let Some((peer, true)) = innermost {
            return self.nudged(own, peer + RING);
        }
        // Motes that stand level carry each other's readings, and may be a great many.
        if innermost.is_none_or(|(neighbour, _)| neighbour / EIGHTH > own / EIGHTH) {
            self.repeat_epochs_left = EPOCHS_OF_REPEATS;
        }
        self.nudged(own, own.max(self.anchor + REACH))
    }

    fn take_place_behind(&mut self, leader: i32) -> i32 {
        (self.anchor, self.saw_shortcut, self.luck) = (leader, false, u16::MAX);
        (self.watches, self.trial_epochs_left, self.epochs_unheard) = (0, EPOCHS_ON_TRIAL, 0);
        leader + RING
    }

    fn nudged(&mut self, own: i32, goal: i32) -> i32 {
        let (least, most) = SMOOTHING;
        let parts = self.watches.saturating_add(least).min(most);
        self.watches = self.watches.saturating_add(1);
        own + (goal - own) / i32::from(parts)
    }
}

/// The papers' routings choose their own rings. To them any sign of the query is enough.
#[cfg(feature = "baselines")]
impl Bearings {
    pub fn hear_any(&mut self) {
        self.epochs_unheard = 0;
    }

    pub fn begin_epoch_in_place(&mut self, footing: Footing) -> Vigil {
        self.anchor = footing.distance();
        self.epochs_unheard += 1;
        match self.epochs_unheard {
            ..=8 => Vigil::None,
            9..=10 => Vigil::ForTime,
            _ => Vigil::AllRings,
        }
    }
}
