//! Time and sleep, from the real-time counter and the 32.768 kHz crystal.

use core::ops::ControlFlow;

use embassy_nrf::rtc::{CompareChannel, Interrupt, Rtc};
use embassy_nrf::{Peri, interrupt, pac, peripherals};
use embedded_hal::delay::DelayNs;
use motesql_runtime::Micros;
use motesql_runtime::embedded::Uptime;

pub const HZ: u32 = 32_768;
const BITS: u32 = 24;

/// An alarm for less than two ticks ahead may never ring. The third allows for a tick that passes
/// before the write takes effect.
const LEAST_ALARM_TICKS: u32 = 3;

/// A reading of the counter, which wraps every 512 seconds.
#[derive(Clone, Copy)]
pub struct Tick(pub u32);

impl Tick {
    pub fn now() -> Self {
        Self(pac::RTC1.counter().read().counter())
    }

    pub fn elapsed(self) -> Micros {
        Self::now().since(self)
    }

    fn since(self, earlier: Self) -> Micros {
        Micros((u64::from(self.ticks_since(earlier)) * 1_000_000 / u64::from(HZ)) as i64)
    }

    fn ticks_since(self, earlier: Self) -> u32 {
        self.0.wrapping_sub(earlier.0) % (1 << BITS)
    }
}

pub struct Timer {
    counter: Rtc<'static>,
    uptime: Uptime<BITS, HZ>,
}

impl Timer {
    pub fn start(peripheral: Peri<'static, peripherals::RTC1>) -> Self {
        let Ok(mut counter) = Rtc::new(peripheral, 0) else { unreachable!() };
        counter.enable_interrupt(Interrupt::Compare0, true);
        counter.enable();
        Self { counter, uptime: Uptime::default() }
    }

    pub fn now(&mut self) -> Micros {
        self.uptime.at(Tick::now().0)
    }

    /// The time of a tick within the last wrap.
    pub fn time_of(&mut self, past: Tick) -> Micros {
        let now = Tick::now();
        self.uptime.at(now.0) - now.since(past)
    }

    /// Sleeps until the next interrupt or `deadline`, at most. Breaks if that has already passed.
    pub fn nap(&mut self, deadline: Micros) -> ControlFlow<()> {
        let began = Tick::now();
        self.uptime.at(began.0);
        let Some(alarm) = self.uptime.alarm_for(Some(deadline)) else {
            return ControlFlow::Break(());
        };
        let is_set = self.counter.set_compare(CompareChannel::_0, alarm).is_ok();
        let spent = Tick::now().ticks_since(began);
        if is_set && Tick(alarm).ticks_since(began) >= spent + LEAST_ALARM_TICKS {
            cortex_m::asm::wfe();
        }
        ControlFlow::Continue(())
    }

    /// Sleeps for at least so long, whatever else happens.
    pub fn pause(&mut self, lasts: Micros) {
        // The present tick may be nearly over.
        let deadline = self.now() + lasts + Micros(1_000_000 / i64::from(HZ) + 1);
        while self.nap(deadline).is_continue() {}
    }
}

impl DelayNs for Timer {
    fn delay_ns(&mut self, nanoseconds: u32) {
        self.pause(Micros(nanoseconds.div_ceil(1000).into()));
    }
}

#[interrupt]
fn RTC1() {
    pac::RTC1.events_compare(0).write_value(0);
}
