//! The network's key, and the message integrity code (MIC) that ends every frame and packet.
//!
//! A MIC has two parts, both from SipHash-2-4. The short one covers only the bytes, so any mote can
//! tell its own network's frames from others. The long one also covers a [`Scope`], which is not
//! sent: a report that is replayed in another query or epoch fails, at no cost in bytes.

use core::fmt;
use core::hash::Hasher;

use siphasher::sip::SipHasher24;

use crate::limits::MIC_BYTES;
use crate::{Epoch, QueryId};

/// The length of its part that needs no scope.
const UNSCOPED_BYTES: usize = 2;

/// The secret that all of a network's motes and its station share.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Key([u8; 16]);

/// Where and when a MIC is valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope(u64);

impl Scope {
    /// On the air, at any time. The query's id keeps a fragment or a stop from being used again.
    pub const AIR: Self = Self(0);

    /// Between a station and its gateway.
    pub const SERIAL: Self = Self(u64::MAX);

    /// Between a station and its gateways, through a broker.
    pub const BROKER: Self = Self(u64::MAX - 1);

    /// The scope of a frame in one epoch of one query.
    pub fn of(query: QueryId, epoch: Epoch) -> Self {
        Self(u64::from(query.0) << u32::BITS | u64::from(epoch.0))
    }
}

impl Key {
    /// The key with these random bytes.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The key's bytes, for putting it into firmware.
    #[doc(hidden)]
    pub fn reveal(&self) -> &[u8; 16] {
        &self.0
    }

    /// Puts a MIC after the first `len` bytes of `buffer`, and gives the length with it.
    ///
    /// # Panics
    /// If `buffer` has no room for it.
    #[doc(hidden)]
    pub fn sign(&self, buffer: &mut [u8], len: usize, scope: Scope) -> usize {
        let (contents, rest) = buffer.split_at_mut(len);
        rest[..MIC_BYTES].copy_from_slice(&self.mic_of(contents, scope));
        len + MIC_BYTES
    }

    /// What comes before the MIC of `signed`, if that is right. Without a `scope` only its short
    /// part can be checked, which is enough for a hint and not for data.
    #[doc(hidden)]
    pub fn verify<'a>(&self, signed: &'a [u8], scope: Option<Scope>) -> Option<&'a [u8]> {
        let (contents, theirs) = signed.split_last_chunk::<MIC_BYTES>()?;
        let ours = self.mic_of(contents, scope.unwrap_or(Scope::AIR));
        let checked = if scope.is_some() { MIC_BYTES } else { UNSCOPED_BYTES };
        // Stopping at the first wrong byte would tell a forger which that is.
        let wrong = (0..checked).fold(0, |wrong, index| wrong | (ours[index] ^ theirs[index]));
        (wrong == 0).then_some(contents)
    }

    fn mic_of(&self, contents: &[u8], scope: Scope) -> [u8; MIC_BYTES] {
        let mut hasher = SipHasher24::new_with_key(&self.0);
        hasher.write(contents);
        let [a, b, ..] = hasher.finish().to_le_bytes();
        hasher.write(&scope.0.to_le_bytes());
        // Other bytes of the hash, so that no short part tells anything of a long one.
        let [.., c, d, e, f] = hasher.finish().to_le_bytes();
        [a, b, c, d, e, f]
    }
}

/// Shows nothing of the key.
impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}
