//! Running the HAL's futures without an executor.
//!
//! Each of them waits for an interrupt, and any interrupt ends a `wfe`, even one that came just
//! before it. So no waker is needed.

use core::pin::{Pin, pin};
use core::task::{Context, Poll, Waker};

pub fn poll_once<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        match poll_once(future.as_mut()) {
            Poll::Ready(output) => return output,
            Poll::Pending => cortex_m::asm::wfe(),
        }
    }
}
