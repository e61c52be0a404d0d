//! Counting the time that a board's radio is on, from what the main loop asks of it.

use crate::{Micros, SniffRate};

pub(super) struct RadioMeter {
    pub on: Micros,
    /// The time that has been counted, with the radio on or off.
    pub total: Micros,
    /// When the receiver was last switched, and whether to on.
    switched: Option<(Micros, bool)>,
    /// How often the radio sniffs while it is off, if it can.
    sniffs: Option<SniffRate>,
}

impl RadioMeter {
    pub const fn new() -> Self {
        Self { on: Micros::ZERO, total: Micros::ZERO, switched: None, sniffs: None }
    }

    /// Counts the time up to `now`, from when on the receiver `is_on` or `sniffs`.
    pub fn switch(&mut self, now: Micros, is_on: bool, sniffs: Option<SniffRate>) {
        if let Some((since, was_on)) = self.switched.replace((now, is_on)) {
            let time = now - since;
            let of_sniffs = self.sniffs.map_or(Micros::ZERO, |rate| {
                // The intervals are powers of two, and a small core has no divider.
                Micros((time.0 * SniffRate::SNIFF_TIME.0) >> rate.interval().0.trailing_zeros())
            });
            self.on += if was_on { time } else { of_sniffs };
            self.total += time;
        }
        self.sniffs = sniffs;
    }

    /// Counts a transmission of so much `airtime`, unless the radio is counted as on already.
    pub fn send(&mut self, airtime: Micros) {
        if self.switched.is_some_and(|(_, is_on)| !is_on) {
            self.on += airtime;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listening_sniffs_and_frames_are_each_counted_once() {
        let (mut meter, asleep) = (RadioMeter::new(), SniffRate::Slow.interval() * 10);
        meter.switch(Micros(5000), true, None);
        meter.send(Micros(700));
        meter.switch(Micros(7000), false, Some(SniffRate::Slow));
        meter.send(Micros(300));
        meter.switch(Micros(7000) + asleep, false, None);
        assert_eq!(meter.on, Micros(2300) + SniffRate::SNIFF_TIME * 10);
        assert_eq!(meter.total, Micros(2000) + asleep);
    }
}
