//! The network's key, in a slot of the image that is filled after linking.
//!
//! So the key is in no source file, build cache or log, and one build serves for any network.

use motesql_runtime::Key;

/// Whatever fills the slot finds it by these bytes, which the key follows.
const MARK: [u8; 16] = *b"motesql key slot";

const EMPTY: [u8; 16] = [0xff; 16];

#[repr(C)]
struct Slot {
    mark: [u8; 16],
    key: Key,
}

static SLOT: Slot = Slot { mark: MARK, key: Key::new(EMPTY) };

/// The key that `mote-target/build --key-file` put in the image, if any.
pub fn key() -> Option<&'static Key> {
    // SAFETY: it reads a reference. Being volatile, it keeps the whole slot in the image, and the
    // compiler from knowing what is in it.
    let slot: &Slot = unsafe { core::ptr::read_volatile(&&SLOT) };
    slot.key.reveal().iter().any(|&byte| byte != EMPTY[0]).then_some(&slot.key)
}
