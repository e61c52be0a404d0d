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
        self.decode().map_while(Result::ok)
    }

    pub(crate) fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Whether every item decodes and passes `check`.
    pub(crate) fn all(&self, check: impl Fn(T) -> bool) -> bool {
        self.decode().all(|item| item.is_ok_and(&check))
    }

    fn decode(&self) -> impl Iterator<Item = postcard::Result<T>> + use<'a, T> {
        let mut rest = self.bytes;
        core::iter::from_fn(move || {
            let bytes = core::mem::take(&mut rest);
            (!bytes.is_empty()).then(|| {
                let (item, after) = postcard::take_from_bytes(bytes)?;
                rest = after;
                Ok(item)
            })
        })
    }
}
