//! The strength of a received signal, and the share of frames that an IEEE 802.15.4 radio decodes
//! at it.

/// About that of a 2.4 GHz receiver in a quiet place.
const NOISE_FLOOR: Dbm = Dbm(-98.0);

/// A weaker signal adds too little to the noise to matter.
pub(super) const WEAKEST_SIGNAL: Dbm = Dbm(NOISE_FLOOR.0 - 6.0);

/// The bytes on the air of the frame that a link's delivery ratio is given for.
pub(super) const REFERENCE_BYTES: usize = 56;

/// A link that delivers less than this only interferes.
const LEAST_DELIVERY: f64 = 0.001;

/// A power, in decibels above a milliwatt.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Dbm(pub f64);

impl Dbm {
    pub(crate) fn milliwatts(self) -> f64 {
        libm::exp10(self.0 / 10.0)
    }

    /// The share of frames of [`REFERENCE_BYTES`] that arrive with this strength.
    pub(super) fn delivery(self) -> f64 {
        let snr = self.milliwatts() / NOISE_FLOOR.milliwatts();
        let delivery = libm::pow(1.0 - bit_error_rate(snr), 8.0 * REFERENCE_BYTES as f64);
        if delivery < LEAST_DELIVERY { 0.0 } else { delivery }
    }
}

/// The standard's formula for O-QPSK at 2.4 GHz, from a signal-to-noise ratio of powers:
/// `1/30 Σ (-1)^k C(16, k) exp(20 snr (1/k - 1))`, for `k` from 2 to 16.
fn bit_error_rate(snr: f64) -> f64 {
    let (mut sum, mut coefficient) = (0.0, -16.0);
    for k in (2..=16).map(f64::from) {
        coefficient *= -(17.0 - k) / k;
        sum += coefficient * libm::exp(20.0 * snr * (1.0 / k - 1.0));
    }
    sum / 30.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_are_guesses_without_a_signal_and_seldom_wrong_at_0_db() {
        assert!((bit_error_rate(0.0) - 0.5).abs() < 1e-9);
        assert!((bit_error_rate(1.0) - 1.615e-4).abs() < 1e-6, "{}", bit_error_rate(1.0));
    }
}
