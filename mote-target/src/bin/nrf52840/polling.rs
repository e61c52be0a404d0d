//! Waiting for the hardware, asleep and without an executor.
//!
//! Each wait is for an interrupt, and any interrupt ends a `wfe`, even one that came just before it.
//! So no waker is needed.

use core::pin::pin;
use core::task::{Context, Poll, Waker};

/// Sleeps until something `has_happened`, which must raise an interrupt.
pub fn sleep_until(mut has_happened: impl FnMut() -> bool) {
    while !has_happened() {
        cortex_m::asm::wfe();
    }
}

pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(output) => return output,
            Poll::Pending => cortex_m::asm::wfe(),
        }
    }
}
