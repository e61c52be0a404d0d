//! Tying a simulation's time to the wall clock.

use motesql_runtime::Micros;
use tokio::time::Instant;

use crate::time::{as_duration, as_micros};

/// A simulation's time as a multiple of the wall clock's.
#[derive(Clone, Copy)]
pub struct Pace {
    began: Instant,
    from: Micros,
    /// Simulated seconds a second.
    speed: f64,
}

impl Pace {
    /// The pace of a simulation whose time is `from` now.
    pub fn new(from: Micros, speed: f64) -> Self {
        Self { began: Instant::now(), from, speed }
    }

    /// The time that it should be, if the speed is finite.
    pub fn now(self) -> Micros {
        self.from + as_micros(self.began.elapsed().mul_f64(self.speed))
    }

    /// Waits until it is `time`. Even if it is already, signals get their turn.
    pub async fn reach(self, time: Micros) {
        let wait = as_duration((time - self.from).max(Micros::ZERO))
            .div_f64(self.speed)
            .saturating_sub(self.began.elapsed());
        if wait.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(wait).await }
    }
}
