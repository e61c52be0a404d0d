//! Whether a mote listens, and what reaches it over links that have no strength.
//!
//! Where frames collide, every frame of a neighbour then counts, however lossy the link, and neither
//! of two that overlap is received.

use motesql_runtime::Micros;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RxState {
    carriers: u32,
    /// Whether the air has held nothing but the latest frame since that began.
    is_clean: bool,
    is_listening: bool,
    listening_since: Micros,
}

impl RxState {
    pub fn listen(&mut self, is_listening: bool, now: Micros) {
        if !self.is_listening {
            self.listening_since = now;
        }
        self.is_listening = is_listening;
    }

    pub fn has_listened_since(self, time: Micros) -> bool {
        self.is_listening & (self.listening_since <= time)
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

    #[test]
    fn listening_counts_from_when_it_last_began() {
        let mut rx_state = RxState::default();
        rx_state.listen(true, Micros(1000));
        rx_state.listen(true, Micros(3000));
        assert!(
            rx_state.has_listened_since(Micros(1000)) && !rx_state.has_listened_since(Micros(999))
        );
        rx_state.listen(false, Micros(4000));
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
