//! Whether a mote listens, and what reaches it over links that have no strength.
//!
//! Where frames collide, every frame of a neighbour then counts, however lossy the link, and neither
//! of two that overlap is received.

use motesql_runtime::{Micros, RadioProfile};

use crate::mote::RadioState;

/// A radio is awake at first, as motes have been listening since they booted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RxState {
    carriers: u32,
    /// Whether the air has held nothing but the latest frame since that began.
    is_clean: bool,
    is_off: bool,
    is_listening: bool,
    /// In the future while the radio wakes.
    listening_since: Micros,
}

impl RxState {
    pub fn switch(&mut self, RadioState { listening, sending }: RadioState, now: Micros) {
        if !self.is_listening {
            self.listening_since = now + self.time_to_wake(now);
        }
        (self.is_listening, self.is_off) = (listening, !listening && !sending);
    }

    /// How long the radio needs from `now` until it can hear or send.
    pub fn time_to_wake(self, now: Micros) -> Micros {
        if self.is_off {
            RadioProfile::WAKE_TIME
        } else {
            (self.listening_since - now).max(Micros::ZERO)
        }
    }

    pub fn has_listened_since(self, time: Micros) -> bool {
        self.is_listening & (self.listening_since <= time)
    }

    pub fn is_off(self) -> bool {
        self.is_off
    }

    pub fn is_busy(self) -> bool {
        self.carriers > 0
    }

    pub fn carrier_begins(&mut self) {
        self.is_clean = self.carriers == 0;
        self.carriers += 1;
    }

    /// Tells whether the frame that ends had the air to itself.
    pub fn carrier_ends(&mut self) -> bool {
        self.carriers -= 1;
        self.is_clean
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LISTENING: RadioState = RadioState { listening: true, sending: false };

    #[test]
    fn a_radio_that_was_off_is_deaf_as_it_wakes_and_one_that_was_sending_is_not() {
        let mut rx_state = RxState::default();
        rx_state.switch(RadioState::default(), Micros(0));
        rx_state.switch(LISTENING, Micros(1000));
        assert_eq!(rx_state.time_to_wake(Micros(1100)), Micros(300));
        assert_eq!(
            [1399, 1400].map(|time| rx_state.has_listened_since(Micros(time))),
            [false, true]
        );
        rx_state.switch(RadioState { listening: false, sending: true }, Micros(2000));
        rx_state.switch(LISTENING, Micros(3000));
        assert_eq!(
            [2999, 3000].map(|time| rx_state.has_listened_since(Micros(time))),
            [false, true]
        );
    }

    #[test]
    fn listening_counts_from_when_it_last_began() {
        let mut rx_state = RxState::default();
        rx_state.switch(LISTENING, Micros(1000));
        rx_state.switch(LISTENING, Micros(3000));
        assert!(
            rx_state.has_listened_since(Micros(1000)) && !rx_state.has_listened_since(Micros(999))
        );
        rx_state.switch(RadioState::default(), Micros(4000));
        assert!(!rx_state.has_listened_since(Micros(4000)));
    }

    #[test]
    fn frames_that_overlap_are_all_lost_and_the_next_is_not() {
        let mut rx_state = RxState::default();
        // The third overlaps only the second.
        rx_state.carrier_begins();
        rx_state.carrier_begins();
        assert!(!rx_state.carrier_ends() && rx_state.is_busy());
        rx_state.carrier_begins();
        assert!(!rx_state.carrier_ends() && !rx_state.carrier_ends() && !rx_state.is_busy());
        rx_state.carrier_begins();
        assert!(rx_state.carrier_ends());
    }
}
