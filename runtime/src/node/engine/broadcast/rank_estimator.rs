//! Estimating a mote's rank from whom it hears, and noticing when its route to the root is gone.
//!
//! A report gets as far in as the innermost neighbour that happens to hear it. So a mote's rank should
//! be one ring more than the mean rank of that neighbour, as in anypath routing. Links are taken to
//! work both ways, unless `link_check` finds otherwise. Now and then a mote *probes*, which is to listen on after its own report, and moves
//! a little toward one ring beyond the innermost mote that it heard. No neighbour is remembered, so a
//! dense network takes no more memory than a line.

use crate::node::position::{EIGHTH, RING, Rank, RingPosition};
use crate::{Fragment, Micros, Report, Ring, Schedule};

/// A mote keeps no farther than this from a lone neighbour, however poor their link. So it listens
/// this far out, and probes this far in.
pub const REACH: i32 = RING + RING / 2;

/// A neighbour is *upstream* if it ranks at least this much nearer the root. One that is less far
/// ahead is a peer, which may well be cut off along with the mote.
const UPSTREAM_LEAD: i32 = RING / 2;

/// A mote that has just taken its place probes in this many epochs running.
const FIRST_PROBES: u8 = 24;

/// A probe moves a mote by one part in at least the first of these, and with time in the second.
const SMOOTHING: (u8, u8) = (3, 24);

/// In 256ths. No link is trusted to fail less often than this.
const LEAST_MISS_CHANCE: u8 = 32;

/// If random loss explains a silence upstream with less than the first chance, a mote probes farther
/// in. With less than the second, it takes its route to be dead.
const SUSPECT_SILENCE: u16 = u16::MAX / 32;
const DEAD_SILENCE: u16 = u16::MAX / 500;

/// After a neighbour's warning, one silent probe is enough on a link that seldom fails.
const WARNED_SILENCE: u16 = 6 * DEAD_SILENCE;

/// After a probe that heard nobody inward or level, a mote of ring 1 sends twice for this many epochs.
const EPOCHS_OF_REPEATS: u8 = 48;

/// A mote that was cut off or joined late may rank too far out. It probes all inner rings for this
/// many epochs, which outlasts the time-out.
const EPOCHS_OF_SEARCH: u8 = 40;

/// Motes that are cut off together would count to infinity, each taking a detour through the others.
const MOST_DETOURS: u8 = 32;

/// A settled mote probes at least twice in this many epochs.
const EPOCHS_UNTIL_DISCONNECTED: u8 = 16;

/// After this many epochs without a report from farther in, a mote has no route to the root, or the
/// query has ended unbeknown to it. A link that delivers one frame in five is very seldom given up.
const EPOCHS_UNTIL_TIMEOUT: u8 = 32;

/// How long a mote listens to those that report after it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ListenMode {
    /// Not at all.
    None,
    /// Until an inner ring has given it the time.
    ForTime,
    /// To all that are near enough to be its neighbours.
    Probe,
    /// The same, and to all of the next ring in: the flood gave only a rough rank.
    FirstProbe,
    /// Through the slots of all inner rings.
    AllRings,
}

pub struct RankEstimator {
    /// The epochs since a report came from farther in. A root counts its lease down with this.
    pub epochs_unheard: u8,
    /// The rank of the innermost sender in this epoch, and whether that is less than the mote's own.
    innermost: Option<(Rank, bool)>,
    /// The rank of the last upstream neighbour that was heard.
    last_upstream: Rank,
    listen: ListenMode,
    /// The probes since the mote took its place.
    probes: u8,
    /// How often a probe hears nobody upstream, in 256ths.
    miss_chance: u8,
    /// The chance that random loss alone explains the present run of such probes, in 65,536ths.
    silence_chance: u16,
    saw_shortcut: bool,
    search_epochs_left: u8,
    repeat_epochs_left: u8,
    detours: u8,
}

impl RankEstimator {
    pub fn new(position: RingPosition, joined_late: bool) -> Self {
        Self {
            epochs_unheard: 0,
            innermost: None,
            last_upstream: position.rank() + -RING,
            listen: ListenMode::None,
            probes: 0,
            miss_chance: u8::MAX / 2,
            silence_chance: u16::MAX,
            saw_shortcut: false,
            search_epochs_left: if joined_late { EPOCHS_OF_SEARCH } else { 0 },
            repeat_epochs_left: 0,
            detours: 0,
        }
    }

    /// Notes a report of this epoch.
    pub fn hear(&mut self, report: Report, position: RingPosition) {
        if let Some((rank, is_inward)) = position.rank_of(report) {
            if self.innermost.is_none_or(|(innermost, _)| rank < innermost) {
                self.innermost = Some((rank, is_inward));
            }
            if is_inward {
                self.epochs_unheard = 0;
            }
        }
    }

    /// Notes that a neighbour has lost its route, which may have been this mote's too. The mote then
    /// probes in this very epoch, and gives its own route up sooner.
    pub fn take_warning(&mut self) {
        self.listen = ListenMode::AllRings;
        self.silence_chance = self.silence_chance.min(WARNED_SILENCE);
    }

    /// Whether the mote has only just moved behind a neighbour, for want of a route of its own.
    pub fn has_just_detoured(&self) -> bool {
        self.detours > 0 && self.probes == 0
    }

    /// Whether the mote has long found no route to the root.
    pub fn is_disconnected(&self, position: RingPosition, schedule: &Schedule) -> bool {
        let is_alone =
            self.silence_chance < DEAD_SILENCE && self.epochs_unheard >= EPOCHS_UNTIL_DISCONNECTED;
        // Motes that are cut off together soon stand beyond all rings that the flood allowed for.
        is_alone
            || self.detours > 0
                && schedule.hop_of(position.place.ring) * 2 + schedule.lead > Micros::ZERO
    }

    /// Whether the mote listens to those that report after it in this epoch.
    pub fn is_probing(&self) -> bool {
        self.listen >= ListenMode::Probe
    }

    pub fn has_timed_out(&self) -> bool {
        self.epochs_unheard >= EPOCHS_UNTIL_TIMEOUT
    }

    /// Makes a root time out after so many more `epochs`.
    pub fn renew_lease(&mut self, epochs: u8) {
        self.epochs_unheard = EPOCHS_UNTIL_TIMEOUT - (epochs & Fragment::LONGEST_LEASE);
    }

    /// Counts an epoch against a root's lease, and tells whether it has one.
    pub fn spend_lease(&mut self) -> bool {
        let has_lease = self.epochs_unheard > 0;
        self.epochs_unheard += u8::from(has_lease);
        has_lease
    }

    /// Whether the mote should send its report twice: it has nobody but the root to hear it, over a
    /// link that fails. Such motes are out of each other's range, so a root has only a few.
    pub fn needs_repeat(&self, position: RingPosition) -> bool {
        position.place.ring == Ring(1) && self.repeat_epochs_left > 0
    }

    /// How many rings inward the mote should listen for a stop or the time.
    pub fn rings_to_upstream(&self, position: RingPosition) -> u32 {
        let (upstream, _) = self.last_upstream.split();
        position.place.ring.0.saturating_sub(upstream.0).clamp(1, 2).into()
    }

    /// Moves the mote by what the last epoch has shown, and says how it listens in the one that begins.
    pub fn begin_epoch(
        &mut self,
        position: &mut RingPosition,
        schedule: &Schedule,
        is_probe_due: bool,
    ) -> ListenMode {
        let innermost = self.innermost.take();
        if self.is_probing() {
            let own = position.rank();
            let rank = match innermost {
                Some((heard, _)) if own - heard >= UPSTREAM_LEAD => self.after_upstream(heard, own),
                other => self.after_silence(other, own),
            };
            position.move_to(rank, schedule);
        }
        self.search_epochs_left = self.search_epochs_left.saturating_sub(1);
        self.repeat_epochs_left = self.repeat_epochs_left.saturating_sub(1);
        if self.search_epochs_left == 0 && self.silence_chance >= DEAD_SILENCE {
            self.detours = 0;
        }
        self.epochs_unheard += 1;
        let is_unsure = self.probes < FIRST_PROBES || self.silence_chance < u16::MAX;
        let searches = self.search_epochs_left > 0
            || self.silence_chance < SUSPECT_SILENCE
            || self.saw_shortcut && self.has_weak_upstream();
        self.listen = if searches {
            ListenMode::AllRings
        } else if self.probes < SMOOTHING.0 {
            ListenMode::FirstProbe
        } else if is_unsure || is_probe_due {
            ListenMode::Probe
        } else {
            ListenMode::None
        };
        self.listen
    }

    /// Whether the mote seldom hears anybody upstream, except by probing farther in than usual.
    fn has_weak_upstream(&self) -> bool {
        self.miss_chance > u8::MAX / 2
            && (self.silence_chance < SUSPECT_SILENCE || self.saw_shortcut)
    }

    /// The rank to take after a probe whose innermost sender was upstream, at `heard`.
    fn after_upstream(&mut self, heard: Rank, own: Rank) -> Rank {
        // One lucky frame from far inside is no link, but two running are. With a weak upstream, any
        // sender is far that lies beyond the usual probe.
        let is_shortcut =
            own - heard > if self.has_weak_upstream() { REACH + EIGHTH } else { 2 * RING };
        if is_shortcut && self.saw_shortcut {
            return self.move_behind(heard.max(self.last_upstream));
        }
        // A mote that has taken several detours takes the first way back.
        if is_shortcut && self.detours > 2 {
            return self.move_behind(heard);
        }
        self.miss_chance -= self.miss_chance.saturating_sub(LEAST_MISS_CHANCE).div_ceil(16);
        (self.last_upstream, self.saw_shortcut, self.silence_chance) =
            (heard, is_shortcut, u16::MAX);
        self.smoothed(own, heard + RING)
    }

    /// The rank to take after a probe that heard nobody upstream, but perhaps a peer or an outer mote.
    fn after_silence(&mut self, innermost: Option<(Rank, bool)>, own: Rank) -> Rank {
        self.silence_chance =
            (u32::from(self.silence_chance) * u32::from(self.miss_chance) / 256) as u16;
        self.saw_shortcut = false;
        let seeks_detour = self.silence_chance < DEAD_SILENCE && self.detours < MOST_DETOURS;
        if let Some((neighbour, _)) = innermost.filter(|_| seeks_detour) {
            self.detours += 1;
            return self.move_behind(neighbour);
        }
        self.miss_chance += (u8::MAX - self.miss_chance) / 16;
        if let Some((peer, true)) = innermost {
            return self.smoothed(own, peer + RING);
        }
        // Motes that stand level carry each other's readings, and may be a great many.
        if innermost.is_none_or(|(neighbour, _)| neighbour.eighths() > own.eighths()) {
            self.repeat_epochs_left = EPOCHS_OF_REPEATS;
        }
        self.smoothed(own, own.max(self.last_upstream + REACH))
    }

    fn move_behind(&mut self, upstream: Rank) -> Rank {
        (self.last_upstream, self.saw_shortcut, self.silence_chance) = (upstream, false, u16::MAX);
        (self.probes, self.search_epochs_left, self.epochs_unheard) = (0, EPOCHS_OF_SEARCH, 0);
        upstream + RING
    }

    fn smoothed(&mut self, own: Rank, goal: Rank) -> Rank {
        let (least, most) = SMOOTHING;
        let parts = self.probes.saturating_add(least).min(most);
        self.probes = self.probes.saturating_add(1);
        own + (goal - own) / i32::from(parts)
    }
}
