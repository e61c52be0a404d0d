//! The link layer of the `reliable` engine: neighbours, the route, and acknowledged frames.
//!
//! It belongs to the node, so all queries share one table of neighbours, one parent and one set of
//! cells. It knows nothing of epochs or synopses.

mod cells;
mod estimate;
mod neighbour;
mod neighbour_clock;
mod receiver;
mod router;
mod table;

pub use self::cells::{Cell, GRANT_ROUNDS, Grants};
pub use self::neighbour::Neighbour;
pub use self::receiver::{PendingAck, Receiver};
pub use self::router::{Occasion, Router};
use crate::{Ack, Address, Micros, Nonce, QueryId, Rssi};

/// Rounds of several queries that begin within this time of each other count as one.
const SAME_ROUND: Micros = Micros::from_millis(1000);

/// For so many rounds after a long fade, a mote expects another.
const ROUNDS_OF_CAUTION: u8 = 250;

pub struct Link {
    pub router: Router,
    pub grants: Grants,
    pub receiver: Receiver,
    /// The nonce of the next unicast frame.
    pub nonce: Nonce,
    /// When the radio last reported a carrier.
    pub carrier_at: Micros,
    /// Whether a round has ended or a neighbour has been heard since the route was last reconsidered.
    pub has_news: bool,
    exchange: Option<Exchange>,
    last_round_at: Micros,
    /// For how many more rounds the mote expects its links to fade for long.
    rounds_of_caution: u8,
}

/// The latest unicast frame, until it is acknowledged.
#[derive(Clone, Copy)]
pub struct Exchange {
    pub query: QueryId,
    pub to: Address,
    pub nonce: Nonce,
    /// When the acknowledgement is overdue.
    pub deadline: Micros,
    /// Whether it counts toward the link's ETX.
    pub is_sample: bool,
    /// Whether it is a try of the query's round, and not a probe after a beacon.
    pub is_try: bool,
}

impl Link {
    pub const fn new(address: Address) -> Self {
        Self {
            router: Router::new(address),
            grants: Grants::new(),
            receiver: Receiver::new(),
            nonce: Nonce(0),
            carrier_at: Micros::LONG_AGO,
            has_news: false,
            exchange: None,
            last_round_at: Micros::LONG_AGO,
            rounds_of_caution: 0,
        }
    }

    /// Ages the neighbours and the cells by a round.
    pub fn begin_round(&mut self, now: Micros) {
        if now > self.last_round_at + SAME_ROUND {
            self.last_round_at = now;
            self.grants.age();
            self.router.age();
            self.rounds_of_caution = self.rounds_of_caution.saturating_sub(1);
        }
    }

    /// Whether a good link has lately failed for several rounds. All of a mote's links can then be
    /// down together without warning, so no retry within a round helps.
    pub fn has_long_fades(&self) -> bool {
        self.rounds_of_caution > 0
    }

    /// Notes that a unicast frame has gone out.
    pub fn begin_exchange(&mut self, exchange: Exchange) {
        if let Some(neighbour) = self.router.neighbours.get_mut(exchange.to) {
            neighbour.count_try(exchange.is_sample);
        }
        self.exchange = Some(exchange);
    }

    /// When the wait for an acknowledgement ends, if one is under way at `now`.
    pub fn ack_deadline(&self, now: Micros) -> Option<Micros> {
        self.exchange.map(|exchange| exchange.deadline).filter(|&deadline| now < deadline)
    }

    /// Takes an `ack` for this mote that `began` then. Gives the exchange that it ends, if any.
    pub fn end_exchange(
        &mut self,
        began: Micros,
        ack: &Ack,
        rssi: Option<Rssi>,
    ) -> Option<Exchange> {
        let exchange = self.exchange.take_if(|exchange| exchange.nonce == ack.nonce)?;
        // Only a frame that was held up comes later, and its times are wrong.
        let exchange = Some(exchange).filter(|exchange| began < exchange.deadline)?;
        let neighbour = self.router.neighbours.get_mut(exchange.to)?;
        if neighbour.ends_long_fade(ack) {
            self.rounds_of_caution = ROUNDS_OF_CAUTION;
        }
        neighbour.hear_ack(began, ack);
        neighbour.rssi = rssi;
        Some(exchange)
    }
}
