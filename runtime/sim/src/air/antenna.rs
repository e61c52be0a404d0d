//! What reaches a mote through the air, when frames can collide.
//!
//! Every frame of a neighbour counts, however lossy the link, and the stronger of two never wins.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Antenna {
    carriers: u32,
    /// Whether the air has held nothing but the latest frame since that began.
    is_clean: bool,
}

impl Antenna {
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
