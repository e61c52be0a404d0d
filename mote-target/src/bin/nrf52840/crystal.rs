//! The 32 MHz crystal, which the radio, the thermometer and the UART need for their accuracy.
//!
//! The HAL can only start it for good, which would cost far more than all the rest of a sleep.

use core::sync::atomic::{AtomicU8, Ordering};

use embassy_nrf::pac::CLOCK;

/// No interrupt handler is among them.
static USERS: AtomicU8 = AtomicU8::new(0);

/// The crystal runs while any of these exists.
pub struct Crystal(());

impl Crystal {
    /// Returns once the crystal is steady.
    pub fn start() -> Self {
        if USERS.fetch_add(1, Ordering::Relaxed) == 0 {
            CLOCK.events_hfclkstarted().write_value(0);
            CLOCK.tasks_hfclkstart().write_value(1);
            while CLOCK.events_hfclkstarted().read() == 0 {}
        }
        Self(())
    }
}

impl Drop for Crystal {
    fn drop(&mut self) {
        if USERS.fetch_sub(1, Ordering::Relaxed) == 1 {
            CLOCK.tasks_hfclkstop().write_value(1);
        }
    }
}
