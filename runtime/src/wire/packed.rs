//! Lists that stay encoded, so that a mote keeps a plan in no more memory than it took on the air.

use core::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::WireError;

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

    /// Hands each item to `visit`, until that fails or an item is malformed.
    pub(crate) fn try_for_each(
        &self,
        mut visit: impl FnMut(&T) -> Result<(), WireError>,
    ) -> Result<(), WireError> {
        let mut rest = self.bytes;
        while !rest.is_empty() {
            let item;
            (item, rest) = postcard::take_from_bytes(rest)?;
            visit(&item)?;
        }
        Ok(())
    }

    /// Whether every item decodes and passes `check`.
    pub(crate) fn all(&self, mut check: impl FnMut(&T) -> bool) -> bool {
        self.try_for_each(|item| check(item).then_some(()).ok_or(WireError::Malformed)).is_ok()
    }
}
