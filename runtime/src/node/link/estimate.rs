//! The quality of a link, estimated from acknowledgements.
//!
//! Links fade for a while and then come back as good as before. So a run of failures that chance does
//! not explain is kept apart from the estimate. It makes the link dear at once, and the first
//! acknowledgement ends that.

use crate::Cost;

/// Beyond so many tries, both counts are halved, so that old ones fade.
const MEMORY: u8 = 64;

/// In sixteenths. All links that are worse cost the same.
const GREATEST_ETX: u32 = 16 * 32;

/// A run of failures is a fade once it is this many times as long as the ETX.
const FADE_IN_ETX: u32 = 4;

/// The most that a fade adds to the cost.
const GREATEST_FADE_COST: Cost = Cost::hops(16);

/// How many frames were sent to a neighbour of late, and how many of those it acknowledged.
#[derive(Clone, Copy)]
pub struct LinkEstimate {
    tries: u8,
    acks: u8,
    /// The tries since the last acknowledgement.
    failures: u8,
    /// Whether the last try is one of `tries`.
    awaits_sample: bool,
    /// What follows from `tries` and `acks`. It takes a division, and is read far more often than they change.
    etx: u16,
}

impl Default for LinkEstimate {
    fn default() -> Self {
        Self { tries: 0, acks: 0, failures: 0, awaits_sample: false, etx: etx_of(0, 0) }
    }
}

/// The first acknowledgement may be luck, and counts for nothing. An untried link is taken to need two tries.
fn etx_of(tries: u8, acks: u8) -> u16 {
    32 * (u16::from(tries) + 1) / (2 * u16::from(acks.max(1)) - 1)
}

impl LinkEstimate {
    /// Notes a try. Only one that `is_sample` counts toward the ETX: the later tries in a row share the
    /// fate of the first too often.
    pub fn count_try(&mut self, is_sample: bool) {
        self.awaits_sample = is_sample && !self.is_fading();
        if self.awaits_sample {
            if self.tries >= MEMORY {
                (self.tries, self.acks) = (self.tries / 2, self.acks / 2);
            }
            self.tries += 1;
            self.etx = etx_of(self.tries, self.acks);
        }
        self.failures = self.failures.saturating_add(1);
    }

    pub fn count_ack(&mut self) {
        self.acks += u8::from(core::mem::take(&mut self.awaits_sample));
        (self.failures, self.etx) = (0, etx_of(self.tries, self.acks));
    }

    pub fn tries(self) -> u8 {
        self.tries
    }

    /// The tries since the last acknowledgement.
    pub fn failures(self) -> u8 {
        self.failures
    }

    pub fn is_fading(self) -> bool {
        16 * u32::from(self.failures) > FADE_IN_ETX * self.etx()
    }

    /// The expected transmissions for one acknowledgement (ETX), in sixteenths.
    pub fn etx(self) -> u32 {
        self.etx.into()
    }

    /// One hop, and the square of a third of the ETX. The square prefers two good links to a poor one.
    pub fn cost(self) -> Cost {
        Cost::hops(1) + Cost((self.etx().min(GREATEST_ETX).pow(2) / 144) as u16)
    }

    /// What a fade adds to that while it lasts.
    pub fn fade_cost(self) -> Cost {
        if !self.is_fading() {
            return Cost(0);
        }
        Cost((64 * u32::from(self.failures) / self.etx()) as u16).min(GREATEST_FADE_COST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(outcomes: impl IntoIterator<Item = bool>) -> LinkEstimate {
        let mut estimate = LinkEstimate::default();
        for is_acknowledged in outcomes {
            estimate.count_try(true);
            if is_acknowledged {
                estimate.count_ack();
            }
        }
        estimate
    }

    #[test]
    fn one_try_in_four_gives_an_etx_of_four() {
        let etx = after((1..=400).map(|count| count % 4 == 0)).etx();
        assert!((60..=72).contains(&etx), "{etx}");
    }

    #[test]
    fn a_fade_makes_a_good_link_dear_only_while_it_lasts() {
        let good = || [true; 50].into_iter();
        let (before, during) = (after(good()), after(good().chain([false; 100])));
        let afterwards = after(good().chain([false; 100]).chain([true]));
        assert_eq!(before.cost(), Cost(17));
        assert!(during.cost() <= Cost(18) && during.fade_cost() == Cost::hops(16));
        assert!(afterwards.fade_cost() == Cost(0) && afterwards.cost() <= Cost(18));
    }
}
