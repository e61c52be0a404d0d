//! A time that never wraps, from a hardware counter that does.

use crate::Micros;

/// Follows a counter of `BITS` bits that counts `HZ` times a second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uptime<const BITS: u32, const HZ: u32> {
    ticks: u64,
}

impl<const BITS: u32, const HZ: u32> Uptime<BITS, HZ> {
    const MASK: u32 = u32::MAX >> (u32::BITS - BITS);

    /// For a counter that starts at zero.
    pub const fn new() -> Self {
        Self { ticks: 0 }
    }

    /// The time when the counter shows `count`. Call it at least once in each wrap.
    pub fn at(&mut self, count: u32) -> Micros {
        self.ticks += u64::from(count.wrapping_sub(self.ticks as u32) & Self::MASK);
        let (seconds, rest) = (self.ticks / u64::from(HZ), self.ticks % u64::from(HZ));
        Micros((seconds * 1_000_000 + rest * 1_000_000 / u64::from(HZ)) as i64)
    }

    /// The count to set an alarm for: the first at or after `deadline`, but at most half a wrap
    /// from the last call to [`at`](Self::at). `None` if the deadline had passed by then.
    pub fn alarm_for(&self, deadline: Option<Micros>) -> Option<u32> {
        let latest = self.ticks + u64::from(Self::MASK / 2);
        let ticks = deadline.map_or(latest, |deadline| {
            let micros = deadline.0.max(0) as u64;
            let (seconds, rest) = (micros / 1_000_000, micros % 1_000_000);
            seconds
                .saturating_mul(HZ.into())
                .saturating_add((rest * u64::from(HZ)).div_ceil(1_000_000))
        });
        (ticks > self.ticks).then_some(ticks.min(latest) as u32 & Self::MASK)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alarms_cross_any_number_of_wraps_and_are_never_early() {
        // An nRF's real-time counter, which wraps every 512 seconds.
        let mut uptime = Uptime::<24, 32_768>::default();
        for deadline in [1, 511_999_999, 512_000_001, 3_000_000_000_000].map(Micros) {
            let mut now = Micros::ZERO;
            while let Some(count) = uptime.alarm_for(Some(deadline)) {
                now = uptime.at(count);
            }
            assert!((0..31).contains(&(now - deadline).0), "{now:?} for {deadline:?}");
        }
    }

    #[test]
    fn a_counter_of_the_full_width_wraps_too() {
        let mut uptime = Uptime::<32, 1_000_000>::default();
        assert_eq!([u32::MAX, 4].map(|count| uptime.at(count).0), [(1 << 32) - 1, (1 << 32) + 4]);
        assert_eq!(uptime.alarm_for(None), Some(4 + u32::MAX / 2));
    }
}
