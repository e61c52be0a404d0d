//! The time that sleeping motes need to wake for a flood.
//!
//! The station sends no frame for this. It offers the plan early, and a root that has time to spare
//! before the flood uses it for a wake-up.

use motesql_planner::QueryPlan;
use motesql_runtime::{Micros, SniffRate};

use super::{RunningQuery, Station};
use crate::Network;

/// The hops that a wake-up may lose as it waits for the synopses of a running query to pass, and for
/// those of all.
const HOPS_PER_QUERY: u32 = 3;
const MOST_EXTRA_HOPS: u32 = 6;

/// The time for a root to take the plan in.
const MARGIN: Micros = Micros::from_millis(50);

/// A new query waits for at most this long to begin its epochs together with a running one.
const LONGEST_ALIGNMENT: Micros = Micros::from_millis(30_000);

/// A query reaches the motes within this time, if waiting for that does not prevent it.
const LONGEST_START: Micros = Micros::from_millis(60_000);

impl Station {
    /// How long before the flood the roots need `plan`.
    pub(super) fn wake_up_time(&self, plan: &QueryPlan) -> Micros {
        if !self.motes_may_sleep() {
            return Micros::ZERO;
        }
        let extra = (HOPS_PER_QUERY * self.running.len() as u32).min(MOST_EXTRA_HOPS);
        MARGIN + self.time_to_cross(plan, extra)
    }

    /// How long the stop of `plan` takes, if motes announce it.
    pub(super) fn time_to_stop(&self, plan: &QueryPlan) -> Micros {
        match self.motes_may_sleep() {
            true => self.time_to_cross(plan, 0),
            false => {
                SniffRate::Quick.hop(&self.network.radio())
                    * plan.schedule.command_hops(plan.rounds())
            }
        }
    }

    /// How long a command takes to cross the network of `plan`, with so many `extra` slow hops.
    fn time_to_cross(&self, plan: &QueryPlan, extra: u32) -> Micros {
        let (radio, hops) = (self.network.radio(), plan.schedule.command_hops(plan.rounds()));
        let quickly = SniffRate::Quick.hop(&radio) * hops;
        // Motes use short preambles only while they will go on sniffing quickly for a while.
        let is_quick =
            self.network.now() + quickly + SniffRate::QUICK_SPAN.part(3) < self.quick_until;
        if is_quick { quickly } else { SniffRate::Slow.hop(&radio) * (hops + extra) }
    }

    /// Notes that all motes begin to sniff quickly at `time`.
    pub(super) fn expect_quick_sniffs(&mut self, time: Micros) {
        self.quick_until = self.quick_until.max(time + SniffRate::QUICK_SPAN);
    }

    /// Notes how many of the `deployed` motes a query on the `reliable` engine had in the end. Motes
    /// that have missed its wake-up sniff slowly, and would miss every quick one after it.
    pub(super) fn note_heard(&mut self, heard: u32, deployed: u32) {
        let before = self.last_heard.replace(heard).unwrap_or(deployed);
        if heard + 1 + before / 50 < before {
            self.quick_until = Micros::ZERO;
        }
    }

    /// When epoch 0 of `plan` should begin, if it can do so at `earliest`. Queries on the `reliable`
    /// engine share their cells in the rounds that begin together.
    pub(super) fn aligned_origin(&self, plan: &QueryPlan, earliest: Micros) -> Micros {
        let Some(rounds) = plan.rounds() else { return earliest };
        let wait_for = |other: &RunningQuery| {
            let theirs = other.rounds?.interval(&other.plan.schedule);
            let step = gcd(theirs.0, rounds.interval(&plan.schedule).0);
            let wait = Micros((other.start_of(other.epoch) - earliest).0.rem_euclid(step));
            let flood_in = earliest + wait - plan.schedule.lead - self.network.now();
            (wait <= LONGEST_ALIGNMENT && flood_in <= LONGEST_START).then_some(wait)
        };
        earliest + self.running.iter().find_map(wait_for).unwrap_or(Micros::ZERO)
    }

    /// What a mote without a query draws beyond its sleep.
    pub(super) fn idle_watts(&self) -> f64 {
        let sniffing = SniffRate::SNIFF_TIME.0 as f64 / SniffRate::Slow.interval().0 as f64;
        let sleeps = self.motes_may_sleep() && self.outdated_mote().is_none();
        self.power.listening_watts * if sleeps { sniffing } else { 1.0 }
    }

    /// Motes that are processes on a host have no radio to turn off.
    pub(super) fn motes_may_sleep(&self) -> bool {
        matches!(self.network, Network::Simulated(_)) || self.network.radio().collides
    }
}

fn gcd(one: i64, other: i64) -> i64 {
    if other == 0 { one } else { gcd(other, one % other) }
}
