//! The two crystals. The radio, the thermometer and the UART need that of 32 MHz for their accuracy.
//!
//! The HAL can only start it for good, which would cost far more than all the rest of a sleep.

use core::sync::atomic::{AtomicU8, Ordering};

use embassy_nrf::interrupt;
use embassy_nrf::interrupt::InterruptExt;
use embassy_nrf::pac::CLOCK;
use embassy_nrf::pac::clock::vals::{HfclkstatSrc, Lfclksrc};

use crate::polling::sleep_until;

/// A clock stops within microseconds. Like Nordic's driver, this gives up after about 10 ms.
const MOST_LOOKS: u32 = 50_000;

/// No interrupt handler is among them.
static USERS: AtomicU8 = AtomicU8::new(0);

/// The 32 MHz crystal runs while any of these exists.
pub struct Crystal(());

impl Crystal {
    /// Returns once the crystal is steady.
    pub fn start() -> Self {
        if USERS.fetch_add(1, Ordering::Relaxed) == 0 {
            wait_while(|| CLOCK.hfclkstat().read().src() == HfclkstatSrc::Xtal);
            CLOCK.events_hfclkstarted().write_value(0);
            CLOCK.tasks_hfclkstart().write_value(1);
            CLOCK.intenset().write(|register| register.set_hfclkstarted(true));
            // SAFETY: it has a handler below, and no critical section rests on its mask.
            unsafe { interrupt::CLOCK_POWER.enable() };
            sleep_until(|| CLOCK.events_hfclkstarted().read() != 0);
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

/// Stops a low-frequency clock that runs on another source than its crystal, so that the HAL can choose
/// that. The watchdog keeps the RC oscillator going through a soft reset.
pub fn stop_wrong_low_frequency_source() {
    let status = CLOCK.lfclkstat().read();
    if status.state() && status.src() != Lfclksrc::Xtal {
        CLOCK.tasks_lfclkstop().write_value(1);
        wait_while(|| CLOCK.lfclkstat().read().state());
    }
}

fn wait_while(mut is_running: impl FnMut() -> bool) {
    let _has_stopped = (0..MOST_LOOKS).any(|_| !is_running());
}

#[interrupt]
fn CLOCK_POWER() {
    CLOCK.intenclr().write(|register| register.set_hfclkstarted(true));
}
