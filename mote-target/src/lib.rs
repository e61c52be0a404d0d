//! What all boards share: the slot for the key, and compact versions of the routines that the
//! compiler calls to copy memory and to divide.
//!
//! Its own are unrolled for speed, and take over 3 KB more of flash. They are weak symbols, so a
//! board has these in their place by using anything of this crate.

#![no_std]
// Keeps the crate out of link-time optimisation, which would drop what nothing calls yet.
#![no_builtins]

mod division;
mod key;

pub use key::key;

#[cfg(target_os = "none")]
core::arch::global_asm!(include_str!("memory.s"), options(raw));

/// The names under which the compiler looks for a division. It has checked the divisor for zero.
#[cfg(target_os = "none")]
mod symbols {
    use crate::division::{signed, unsigned};

    #[unsafe(no_mangle)]
    extern "C" fn __udivmoddi4(dividend: u64, divisor: u64, remainder: &mut u64) -> u64 {
        let quotient;
        (quotient, *remainder) = unsigned(dividend, divisor);
        quotient
    }

    #[unsafe(no_mangle)]
    extern "C" fn __divmoddi4(dividend: i64, divisor: i64, remainder: &mut i64) -> i64 {
        let quotient;
        (quotient, *remainder) = signed(dividend, divisor);
        quotient
    }

    /// The quotient goes in the first register, and the remainder in the second.
    #[unsafe(no_mangle)]
    extern "C" fn __aeabi_uidivmod(dividend: u32, divisor: u32) -> u64 {
        let (quotient, remainder) = unsigned(dividend.into(), divisor.into());
        remainder << u32::BITS | quotient
    }

    #[unsafe(no_mangle)]
    extern "C" fn __aeabi_uidiv(dividend: u32, divisor: u32) -> u32 {
        __aeabi_uidivmod(dividend, divisor) as u32
    }

    #[unsafe(no_mangle)]
    extern "C" fn __aeabi_idiv(dividend: i32, divisor: i32) -> i32 {
        signed(dividend.into(), divisor.into()).0 as i32
    }
}
