//! Extrema Propagation's own rounds (algorithm 2 and section 6 of Baquero et al.), for any synopsis.
//!
//! In a round a mote sends its synopses and waits for those of its neighbours, or for a time-out.
//! After some rounds without news it takes its estimate as final. The paper's motes go on sending
//! for good; these fall silent then, until news comes after all.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::{Message, Router, RouterContext, Settlement, SynopsisState};
use crate::node::engine::baseline::wire::{Label, Patience};
use crate::{Fragment, Micros, NodeId, Place, Ring};

/// A message is delayed by a random number of ticks, which keeps neighbours apart on the air. Each
/// tick is the last with a chance of one in this many, so the delay is all but exponential.
const DELAY_ODDS: u32 = 4;

/// With this many, a slot holds all but 1% of delays.
const TICKS_PER_SLOT: i64 = 16;

pub struct Leaderless {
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

    fn begin_round(&mut self, cx: &mut RouterContext<'_>) {
        let (progress, window) = (&mut self.progress, cx.shared_slots());
        let has_news = progress.round == 0 || cx.state.synopses.current != progress.sent;
        progress.quiet_rounds = if has_news { 0 } else { progress.quiet_rounds.saturating_add(1) };
        progress.is_silent = progress.quiet_rounds >= self.patience.quiet_rounds;
        progress.sent.clone_from(&cx.state.synopses.current);
        if progress.is_silent && progress.settled.is_none() {
            progress.settled = Some((progress.sent.clone(), progress.round, cx.now - window.start));
        }
        progress.round = progress.round.saturating_add(1);

        let tick = Micros(cx.room().0 / TICKS_PER_SLOT);
        let ticks = (0..).take_while(|_| cx.node.below(DELAY_ODDS) > 0).count() as u32;
        let due = cx.now + tick * ticks + cx.node.jitter(tick);
        let (from, is_last) = (cx.node.id, progress.is_silent);
        let message = cx.message(Label::Round { from, round: progress.round, is_last });
        cx.send(message, due..window.end - cx.plan.burst);

        let early = core::mem::replace(&mut progress.early, cx.state.synopses.empty());
        cx.state.synopses.fuse(&early);
        for neighbour in self.neighbours.values_mut() {
            (neighbour.is_heard, neighbour.is_ahead) = (neighbour.is_ahead, false);
        }
        let timeout = cx.now + tick * self.timeout_ticks() + cx.plan.burst;
        let is_idle = is_last && cx.state.synopses.current == self.progress.sent;
        cx.state.timer = Some(if is_idle { window.end } else { timeout.min(window.end) });
    }
}

impl Router for Leaderless {
    fn hear_announcement(&mut self, fragment: Fragment, _: Place) {
        self.neighbours.entry(fragment.sender).or_default();
    }

    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        self.neighbours.values_mut().for_each(|neighbour| *neighbour = Neighbour::default());
        self.progress = Progress { early: cx.state.synopses.empty(), ..Progress::default() };
        cx.listen_to_all();
        cx.state.timer = Some(cx.shared_slots().start);
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        let Label::Round { from, round, is_last } = heard.label else { return false };
        let (synopses, progress) = (&mut cx.state.synopses, &mut self.progress);
        let Some(theirs) = synopses.read(heard) else { return false };
        let neighbour = self.neighbours.entry(from).or_default();
        let is_under_way = progress.round > 0;
        neighbour.is_silent = is_last;
        if !progress.is_silent && round > progress.round && (neighbour.is_heard || !is_under_way) {
            neighbour.is_ahead = true;
            synopses.fuse_into(&mut progress.early, &theirs);
        } else {
            neighbour.is_heard = true;
            synopses.fuse(&theirs);
        }
        let goes_on = if progress.is_silent {
            synopses.current != progress.sent
        } else {
            self.has_heard_enough()
        };
        if is_under_way && goes_on && cx.shared_slots().contains(&cx.now) {
            self.begin_round(cx);
        }
        true
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        if cx.now < cx.slot(Ring::ROOT).start {
            self.begin_round(cx);
        } else if cx.is_root() {
            cx.state.synopses.fuse(&self.progress.early);
            cx.report(cx.message(Label::Broadcast));
        }
    }

    fn settlement<'a>(&'a self, _: &'a SynopsisState) -> Option<Settlement<'a>> {
        Some(match &self.progress.settled {
            Some((state, rounds, after)) => {
                Settlement { state: Some(state), rounds: *rounds, after: *after }
            }
            None => Settlement { state: None, rounds: self.progress.round, after: Micros::ZERO },
        })
    }
}
