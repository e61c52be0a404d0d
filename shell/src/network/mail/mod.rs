//! What a station and its gateways say to each other through a broker, and how that travels.

mod letter;
mod post;

use std::time::Duration;

use motesql_runtime::Micros;

pub(crate) use self::letter::{
    Down, Hello, Inventory, Letter, Notice, Orders, Session, Standing, Stranger, Tidings, Up,
};
pub(crate) use self::post::{Event, Letterbox, Post, Topic, chance};

/// How often a gateway says hello, on average. The answer keeps its clock with the station's.
pub(crate) const HELLO_PERIOD: Duration = Duration::from_secs(10);

/// The broker tells of most who go. Either side also gives up on the other after this long.
pub(crate) const LONGEST_SILENCE: Micros = Micros::from_millis(40_000);

/// Whether a letter that was `sent` then can be new, on a clock that shows `now`.
pub(crate) fn is_fresh(sent: Micros, now: Micros) -> bool {
    const SHELF_LIFE: Micros = Micros::from_millis(10_000);
    (now - SHELF_LIFE..now + SHELF_LIFE).contains(&sent)
}
