//! TOSSIM's model of a radio: from a link's gain and its receiver's noise to a delivery ratio.

use std::f64::consts::SQRT_2;

/// In dBm, for a receiver that has no `noise` line: about that of a CC2420 in a quiet room.
pub(super) const USUAL_NOISE_FLOOR: f64 = -98.0;

/// The formula gives every pair of motes some chance, and every link carries interference.
const LEAST_DELIVERY: f64 = 0.001;

/// The share of frames that arrive at a signal-to-noise ratio in dB.
pub(super) fn delivery_at(snr: f64) -> f64 {
    let delivery = (1.0 - libm::erfc(0.9794 * (snr - 2.3851) / SQRT_2) / 2.0).powi(46);
    if delivery < LEAST_DELIVERY { 0.0 } else { delivery }
}
