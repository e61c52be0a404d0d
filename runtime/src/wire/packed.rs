//! Lists that stay encoded, so that a mote keeps a plan in no more memory than it took on the air.

use core::marker::PhantomData;

use serde::{Deserialize, Serialize};

/// Postcard values of type `T`, one after another, decoded as they are visited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Packed<'a, T> {
    bytes: &'a [u8],
    item: PhantomData<T>,
}

impl<'a, T: Deserialize<'a>> Packed<'a, T> {
    /// Wraps the concatenated encodings of the items.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, item: PhantomData }
    }

    /// The items, up to the first that is malformed.
    pub fn iter(&self) -> impl Iterator<Item = T> + use<'a, T> {
        let mut reader = postcard::Deserializer::from_bytes(self.bytes);
        core::iter::from_fn(move || T::deserialize(&mut reader).ok()).fuse()
    }

    /// The items as they are encoded.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Hands `visit` the items that [`iter`](Self::iter) gives, until it fails. Lending them saves
    /// copies that would take a small core longer than decoding them does.
    pub(crate) fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(&T) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut reader = postcard::Deserializer::from_bytes(self.bytes);
        while let Ok(item) = &T::deserialize(&mut reader) {
            visit(item)?;
        }
        Ok(())
    }

    /// Whether every item decodes and passes `check`.
    pub(crate) fn all(&self, mut check: impl FnMut(&T) -> bool) -> bool {
        let mut rest = self.bytes;
        while !rest.is_empty() {
            match postcard::take_from_bytes(rest) {
                Ok((item, after)) if check(&item) => rest = after,
                _ => return false,
            }
        }
        true
    }
}
