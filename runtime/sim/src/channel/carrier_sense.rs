//! What a mote's radio senses of its neighbours' signals, as it listens and when it sniffs.
//!
//! Sniffs that sense nothing are no events: the [meter](crate::mote::Meter) adds their time up. So a
//! sleeping network costs nothing to simulate.

use motesql_runtime::{Micros, RadioProfile, SniffRate};

use super::RxState;

/// The part of a sniff in which the receiver is awake.
const SENSING_TIME: Micros = Micros(SniffRate::SNIFF_TIME.0 - RadioProfile::WAKE_TIME.0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct CarrierSense {
    /// When the last signal that has reached the mote ends.
    signal_until: Micros,
    /// When the mote was last told whether there was one.
    asked_at: Micros,
    /// The end of a sniff that the event queue holds.
    expected_sniff: Micros,
    /// Its sniffs end at this time, and every interval from then on.
    phase: u32,
    /// `None` if its firmware does not sniff.
    pub rate: Option<SniffRate>,
}

impl CarrierSense {
    pub fn new(phase: u32) -> Self {
        let zero = Micros::ZERO;
        Self { signal_until: zero, asked_at: zero, expected_sniff: zero, phase, rate: None }
    }

    /// Notes a signal from `now` until it `ends`. Gives the end of a sniff that it falls in, unless that
    /// is known already.
    #[inline(always)]
    pub fn add_signal(&mut self, now: Micros, ends: Micros) -> Option<Micros> {
        self.signal_until = self.signal_until.max(ends);
        self.sniff_after(now)
    }

    /// The end of the next sniff after `now`, if a signal is on the air in it and it is not known already.
    #[inline(always)]
    pub fn sniff_after(&mut self, now: Micros) -> Option<Micros> {
        let mask = self.rate?.interval().0 - 1;
        let ends = now + Micros(1 + ((i64::from(self.phase) - now.0 - 1) & mask));
        let is_new = ends - SENSING_TIME < self.signal_until && ends != self.expected_sniff;
        if is_new {
            self.expected_sniff = ends;
        }
        is_new.then_some(ends)
    }

    /// Whether `radio` has listened to any signal since the last call.
    pub fn take_carrier(&mut self, radio: RxState, now: Micros) -> bool {
        let since = std::mem::replace(&mut self.asked_at, now);
        self.signal_until > since
            && radio.has_listened_since(now.min(self.signal_until - Micros(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mote::RadioState;

    #[test]
    fn a_preamble_of_one_interval_meets_a_sniff_whatever_its_phase() {
        let (began, interval) = (Micros(5_000_000), SniffRate::Slow.interval());
        for phase in (0..50).map(|step| step * 99_991) {
            let mut sense =
                CarrierSense { rate: Some(SniffRate::Slow), ..CarrierSense::new(phase) };
            let sniff = sense.add_signal(began, began + interval).unwrap();
            assert!(began < sniff && sniff <= began + interval);
            assert_eq!((sniff.0 - i64::from(phase)) % interval.0, 0);
            assert_eq!(sense.add_signal(began, began + interval), None);
        }
    }

    #[test]
    fn a_signal_is_reported_once_and_only_if_the_receiver_was_awake_for_some_of_it() {
        let (mut sense, mut radio) = (CarrierSense::new(0), RxState::default());
        radio.switch(RadioState::default(), Micros(0));
        radio.switch(RadioState { listening: true, sending: false }, Micros(1000));
        sense.add_signal(Micros(900), Micros(1400));
        assert!(!sense.take_carrier(radio, Micros(1500)));
        sense.add_signal(Micros(1600), Micros(2000));
        assert_eq!([3000, 4000].map(|now| sense.take_carrier(radio, Micros(now))), [true, false]);
    }
}
