//! What reaches a mote through the air.
//!
//! Where frames collide, every frame of a neighbour counts, however lossy the link, and the stronger
//! of two never wins.

use motesql_runtime::Micros;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Antenna {
    carriers: u32,
    /// Whether the air has held nothing but the latest frame since that began.
    is_clean: bool,
    is_listening: bool,
    listening_since: Micros,
}

impl Antenna {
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
        let mut antenna = Antenna::default();
        antenna.listen(true, Micros(1000));
        antenna.listen(true, Micros(3000));
        assert!(
            antenna.has_listened_since(Micros(1000)) && !antenna.has_listened_since(Micros(999))
        );
        antenna.listen(false, Micros(4000));
        assert!(!antenna.has_listened_since(Micros(4000)));
    }

    #[test]
    fn frames_that_overlap_are_all_lost_and_the_next_is_not() {
        let mut antenna = Antenna::default();
        // The third overlaps only the second.
        antenna.carrier_begins();
        antenna.carrier_begins();
        assert!(!antenna.carrier_ends() && antenna.is_busy());
        antenna.carrier_begins();
        assert!(!antenna.carrier_ends() && !antenna.carrier_ends() && !antenna.is_busy());
        antenna.carrier_begins();
        assert!(antenna.carrier_ends());
    }
}
