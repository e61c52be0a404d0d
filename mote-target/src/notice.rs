//! Telling an emulator, or a debugger, what the pins do not show.

use motesql_runtime::serial::emulation::Notice;

/// No notice is longer.
const NOTICE_BYTES: usize = 80;

/// Hands `notice` to whatever has a breakpoint on `motesql_notice`. It does nothing else.
pub fn notify(notice: &Notice) {
    if let Ok(bytes) = postcard::to_slice(notice, &mut [0; NOTICE_BYTES]) {
        motesql_notice(bytes.as_ptr(), bytes.len());
    }
}

// SAFETY: nothing else has this name.
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn motesql_notice(bytes: *const u8, len: usize) {
    core::hint::black_box((bytes, len));
}
