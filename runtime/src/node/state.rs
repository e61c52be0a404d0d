//! The state that belongs to the mote, and so outlives any query.
//!
//! Every layer gets it, engines too. What an engine learns about its surroundings, such as a table of
//! neighbours, goes here, so that the next query need not learn it again.

use motesql_synopsis::SplitMix;

use super::link::{Exchange, Link, Neighbour};
use crate::{
    Address, Diagnostics, LinkQuality, Micros, NodeId, Nonce, QueryId, RadioProfile, Rssi, Sensing,
    Unicast,
};

/// The duty cycle is of at least this long, and so soon forgets what it cost to start a query.
const DUTY_SPAN: Micros = Micros::from_millis(3_600_000);

const UNUSED: Usage = Usage { radio_on: Micros::ZERO, uptime: Micros::ZERO, reboots: None };

/// The link comes last, since the `broadcast` engine need not have it in its cache.
#[repr(C)]
pub struct NodeState {
    pub id: NodeId,
    pub radio: RadioProfile,
    /// The strength of the latest frame. While a layer handles a frame, it is that frame's.
    pub last_rssi: Option<Rssi>,
    pub sensing: Sensing,
    rng: SplitMix,
    /// A second stream, for control frames. So the turns of reports do not depend on how many there are.
    control_rng: SplitMix,
    pub usage: Usage,
    /// What that was at the last two times, an hour or more apart, that the mote took note of it.
    earlier_usage: [Usage; 2],
    pub link: Link,
}

/// What only a node's driver can count.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// For how long the radio has been on.
    pub radio_on: Micros,
    /// The time that this is a part of.
    pub uptime: Micros,
    /// How often the mote has started again, if it can tell.
    pub reboots: Option<u8>,
}

impl NodeState {
    pub const fn new(id: NodeId, radio: RadioProfile) -> Self {
        let (sensing, rng) = (Sensing::Frames, SplitMix::from_state(id.0 as u64));
        let control_rng = SplitMix::from_state(!(id.0 as u64));
        Self {
            id,
            radio,
            last_rssi: None,
            sensing,
            rng,
            control_rng,
            usage: UNUSED,
            earlier_usage: [UNUSED; 2],
            link: Link::new(Address::of(id)),
        }
    }

    /// What the mote can tell of itself, given its `state_words`.
    pub fn diagnostics(&mut self, state_words: u16) -> Diagnostics {
        if self.usage.uptime >= self.earlier_usage[1].uptime + DUTY_SPAN {
            self.earlier_usage = [self.earlier_usage[1], self.usage];
        }
        let (router, Usage { radio_on, uptime, reboots }) = (&self.link.router, self.usage);
        let quality = |one: &Neighbour| LinkQuality {
            to: one.id,
            etx: one.estimate.etx().try_into().unwrap_or(u8::MAX),
            rssi: one.rssi,
        };
        let parent = router.parent().map(quality);
        let fallback = parent.and_then(|parent| {
            let is_inner = |one: &Neighbour| one.route.is_some() && one.ring() < router.ring();
            router.neighbours.best(&|one| one.is_verified && one.id != parent.to && is_inner(one))
        });
        let verified = router.neighbours.iter().filter(|one| one.is_verified).count();
        let [since, _] = self.earlier_usage;
        let duty =
            ((radio_on - since.radio_on).0 * 100).checked_div((uptime - since.uptime).0 / 1000);
        Diagnostics {
            state_words,
            parent,
            fallback: fallback.map(quality),
            neighbours: parent.map(|_| verified as u8),
            duty: duty.map(|share| share.min(100_000) as u32),
            reboots,
        }
    }

    /// The start of the next frame for the neighbour `to`.
    pub fn unicast(&self, to: Address, query: QueryId) -> Unicast {
        Unicast { to, from: Address::of(self.id), nonce: self.link.nonce, query: query.short_id() }
    }

    /// Notes that such a frame has gone out.
    pub fn begin_exchange(&mut self, exchange: Exchange) {
        self.link.begin_exchange(exchange);
        // With the time in it, a mote does not repeat its nonces after a reboot.
        self.link.nonce = Nonce(self.rng.draw() as u16 ^ exchange.deadline.0 as u16);
    }

    /// Whether neighbours may be asleep, and so need a preamble. Where frames do not even collide and
    /// no carrier can be sensed, the air is no radio's, and listening costs nothing.
    pub fn uses_preambles(&self) -> bool {
        self.sensing == Sensing::Carrier || self.radio.collides
    }

    /// Mixes a plan's digest into the random numbers, so that no two runs need take the same turns.
    pub fn reseed(&mut self, digest: u32) {
        self.rng = SplitMix::new(self.rng.draw(), digest.into());
        self.control_rng = SplitMix::new(self.control_rng.draw(), digest.into());
    }

    /// A random delay shorter than `window`, so that neighbours do not all speak at once.
    pub fn jitter(&mut self, window: Micros) -> Micros {
        Micros(self.rng.below(window.0.clamp(0, u32::MAX.into()) as u32).into())
    }

    /// The same for a control frame, in a `window` of any length.
    pub fn control_jitter(&mut self, window: Micros) -> Micros {
        Micros((self.control_rng.draw() >> 1) as i64 % window.0.max(1))
    }

    /// A random number that is less than `bound`.
    pub fn below(&mut self, bound: u32) -> u32 {
        self.rng.below(bound)
    }

    /// When to answer a report heard at `now`, so as to finish while its sender still listens.
    pub fn reply_time(&mut self, now: Micros) -> Micros {
        now + self.jitter(self.radio.brief_window() - self.radio.brief_frame())
    }
}
