//! Extrema Propagation's own rounds (algorithm 2 and section 6 of Baquero et al.), for any synopsis.
//!
//! In a round a mote sends its synopses and waits for those of its neighbours, or for a time-out.
//! After some rounds without news it takes its estimate as final. The paper's motes go on sending
//! for good; these fall silent then, until news comes after all.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::{Cargo, Heard, Route, Settlement, Stage};
use crate::baseline::{Label, Patience};
use crate::node::Place;
use crate::{Fragment, Micros, NodeId, Ring};

/// A message is delayed by a random number of ticks, which keeps neighbours apart on the air. Each
/// tick is the last with a chance of one in this many, so the delay is all but exponential.
const DELAY_ODDS: u32 = 4;

/// With this many, a slot holds all but 1% of delays.
const TICKS_PER_SLOT: i64 = 16;

pub(super) struct Leaderless {
    patience: Patience,
    neighbours: BTreeMap<NodeId, Neighbour>,
    progress: Progress,
}

#[derive(Clone, Copy, Default)]
struct Neighbour {
    is_heard: bool,
    /// Whether its message for the next round has come too.
    is_ahead: bool,
    is_silent: bool,
}

/// The state of one epoch's rounds.
#[derive(Default)]
struct Progress {
    round: u16,
    quiet_rounds: u8,
    is_silent: bool,
    /// The synopses as the round began.
    sent: Vec<u32>,
    /// What has come early, for the next round.
    early: Vec<u32>,
    /// The first synopses that were taken as final, in which round, and after how long.
    settled: Option<(Vec<u32>, u16, Micros)>,
}

impl Leaderless {
    pub fn new(patience: Patience) -> Self {
        Self { patience, neighbours: BTreeMap::new(), progress: Progress::default() }
    }

    fn has_heard_enough(&self) -> bool {
        let is_missing = |neighbour: &&Neighbour| !neighbour.is_heard && !neighbour.is_silent;
        let missing = self.neighbours.values().filter(is_missing).count();
        100 * missing <= usize::from(self.patience.missable_percent) * self.neighbours.len()
    }

    /// The least number of ticks that holds the wanted share of delays.
    fn timeout_ticks(&self) -> u32 {
        let allowed =
            1000 * u32::from(100u8.saturating_sub(self.patience.timeout_percentile).max(1));
        let later = core::iter::successors(Some(100_000), |share| Some(share - share / DELAY_ODDS));
        later.take_while(|&share| share > allowed).count() as u32
    }

    fn begin_round(&mut self, stage: &mut Stage<'_>) {
        let (progress, window) = (&mut self.progress, stage.shared_slots());
        let has_news = progress.round == 0 || stage.books.cargo.state != progress.sent;
        progress.quiet_rounds = if has_news { 0 } else { progress.quiet_rounds.saturating_add(1) };
        progress.is_silent = progress.quiet_rounds >= self.patience.quiet_rounds;
        progress.sent.clone_from(&stage.books.cargo.state);
        if progress.is_silent && progress.settled.is_none() {
            progress.settled =
                Some((progress.sent.clone(), progress.round, stage.now - window.start));
        }
        progress.round = progress.round.saturating_add(1);

        let tick = Micros(stage.room().0 / TICKS_PER_SLOT);
        let ticks = (0..).take_while(|_| !stage.context.one_in(DELAY_ODDS)).count() as u32;
        let due = stage.now + tick * ticks + stage.context.jitter(tick);
        let (from, is_last) = (stage.context.id, progress.is_silent);
        let message = stage.message(Label::Round { from, round: progress.round, is_last });
        stage.send(message, due..window.end - stage.plan.burst);

        let early = core::mem::replace(&mut progress.early, stage.books.cargo.empty());
        stage.books.cargo.fuse(&early);
        for neighbour in self.neighbours.values_mut() {
            (neighbour.is_heard, neighbour.is_ahead) = (neighbour.is_ahead, false);
        }
        let timeout = stage.now + tick * self.timeout_ticks() + stage.plan.burst;
        let is_idle = is_last && stage.books.cargo.state == self.progress.sent;
        stage.books.alarm = Some(if is_idle { window.end } else { timeout.min(window.end) });
    }
}

impl Route for Leaderless {
    fn hear_announcement(&mut self, fragment: Fragment, _: Place) {
        self.neighbours.entry(fragment.sender).or_default();
    }

    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        self.neighbours.values_mut().for_each(|neighbour| *neighbour = Neighbour::default());
        self.progress = Progress { early: stage.books.cargo.empty(), ..Progress::default() };
        stage.listen_to_all();
        stage.books.alarm = Some(stage.shared_slots().start);
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        let Label::Round { from, round, is_last } = heard.label else { return false };
        let (cargo, progress) = (&mut stage.books.cargo, &mut self.progress);
        let Some(theirs) = cargo.read(heard.body, heard.decoded) else { return false };
        let neighbour = self.neighbours.entry(from).or_default();
        let is_under_way = progress.round > 0;
        neighbour.is_silent = is_last;
        if !progress.is_silent && round > progress.round && (neighbour.is_heard || !is_under_way) {
            neighbour.is_ahead = true;
            cargo.fuse_into(&mut progress.early, theirs);
        } else {
            neighbour.is_heard = true;
            cargo.fuse(theirs);
        }
        let goes_on =
            if progress.is_silent { cargo.state != progress.sent } else { self.has_heard_enough() };
        if is_under_way && goes_on && stage.shared_slots().contains(&stage.now) {
            self.begin_round(stage);
        }
        true
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        if stage.now < stage.slot(Ring::ROOT).start {
            self.begin_round(stage);
        } else if stage.is_root() {
            stage.books.cargo.fuse(&self.progress.early);
            stage.report(stage.message(Label::Broadcast));
        }
    }

    fn settlement<'a>(&'a self, _: &'a Cargo) -> Option<Settlement<'a>> {
        Some(match &self.progress.settled {
            Some((state, rounds, after)) => {
                Settlement { state: Some(state), rounds: *rounds, after: *after }
            }
            None => Settlement { state: None, rounds: self.progress.round, after: Micros::ZERO },
        })
    }
}
