//! Reading postcard's format in less flash and time than postcard's own deserialiser takes.
//!
//! A number that is cut short or too large reads as zero and leaves a mark, which is looked at once
//! at the end. So the code that serde derives needs no branch after each field.

use core::fmt::Display;

use serde::de::value::U32Deserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, Visitor};

use crate::WireError;

/// The value at the start of `bytes`.
pub(crate) fn read<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, WireError> {
    Reader::new(bytes).read()
}

/// Takes values one after another. None may hold a list other than of bytes, a map or a float.
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    is_sound: bool,
}

// Firmware has one copy of each step, and the simulator has them inline.
impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, is_sound: true }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The next value. After one that is malformed, all are.
    pub fn read<T: Deserialize<'a>>(&mut self) -> Result<T, WireError> {
        match T::deserialize(&mut *self) {
            Ok(value) if self.is_sound => Ok(value),
            _ => {
                self.is_sound = false;
                Err(WireError::Malformed)
            }
        }
    }

    fn fail<T: Default>(&mut self) -> T {
        self.is_sound = false;
        T::default()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn byte(&mut self) -> u8 {
        self.rest.split_off_first().copied().unwrap_or_else(|| self.fail())
    }

    #[inline]
    fn flag(&mut self) -> bool {
        let byte = self.byte();
        if byte <= 1 { byte == 1 } else { self.fail() }
    }

    /// A number of up to `width` bits: seven to a byte, lowest first, and the eighth if more follow.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn varint(&mut self, width: u32) -> u64 {
        let (bytes, mut len, mut room) = (self.rest, 0, width);
        loop {
            match bytes.get(len) {
                Some(0x80..) if room > 7 => (len, room) = (len + 1, room - 7),
                Some(&last) if u32::from(last) >> room.min(7) == 0 => break,
                _ => return self.fail(),
            }
        }
        // From the top down, since a mote is slow to shift 64 bits by a variable.
        let mut value = bytes[len].into();
        self.rest = &bytes[len + 1..];
        while len > 0 {
            len -= 1;
            value = value << 7 | u64::from(bytes[len] & 0x7f);
        }
        value
    }

    /// The lowest bit is the sign.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn signed(&mut self, width: u32) -> i64 {
        let code = self.varint(width);
        (code >> 1 ^ (code & 1).wrapping_neg()).cast_signed()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn bytes(&mut self) -> &'a [u8] {
        let len = self.varint(usize::BITS) as usize;
        self.rest.split_off(..len).unwrap_or_else(|| self.fail())
    }
}

/// What cannot be read as zero, such as an unknown variant. It has no size, and so is cheap to pass up.
#[derive(Debug, thiserror::Error)]
#[error("unreadable value")]
pub(crate) struct Unreadable;

impl de::Error for Unreadable {
    fn custom<T: Display>(_: T) -> Self {
        Self
    }
}

type Outcome<T> = Result<T, Unreadable>;

/// Methods of a deserialiser that differ only in what they hand their visitor.
macro_rules! methods {
    ($reader:ident, $visitor:ident; $($name:ident($($unused:ty),*) => $body:expr,)*) => {$(
        #[inline(always)]
        fn $name<V: Visitor<'a>>($reader, $(_: $unused,)* $visitor: V) -> Outcome<V::Value> {
            $body
        }
    )*};
}

type Names = &'static [&'static str];

impl<'a> Deserializer<'a> for &mut Reader<'a> {
    type Error = Unreadable;

    methods! { self, visitor;
        deserialize_bool() => visitor.visit_bool(self.flag()),
        deserialize_u8() => visitor.visit_u8(self.byte()),
        deserialize_u16() => visitor.visit_u16(self.varint(u16::BITS) as u16),
        deserialize_u32() => visitor.visit_u32(self.varint(u32::BITS) as u32),
        deserialize_u64() => visitor.visit_u64(self.varint(u64::BITS)),
        deserialize_i8() => visitor.visit_i8(self.byte().cast_signed()),
        deserialize_i16() => visitor.visit_i16(self.signed(i16::BITS) as i16),
        deserialize_i32() => visitor.visit_i32(self.signed(i32::BITS) as i32),
        deserialize_i64() => visitor.visit_i64(self.signed(i64::BITS)),
        deserialize_bytes() => visitor.visit_borrowed_bytes(self.bytes()),
        deserialize_str() => visitor.visit_borrowed_bytes(self.bytes()),
        deserialize_option() => {
            if self.flag() { visitor.visit_some(self) } else { visitor.visit_none() }
        },
        deserialize_unit() => visitor.visit_unit(),
        deserialize_unit_struct(&str) => visitor.visit_unit(),
        deserialize_newtype_struct(&str) => visitor.visit_newtype_struct(self),
        deserialize_tuple(usize) => visitor.visit_seq(self),
        deserialize_tuple_struct(&str, usize) => visitor.visit_seq(self),
        deserialize_struct(&str, Names) => visitor.visit_seq(self),
        deserialize_enum(&str, Names) => visitor.visit_enum(self),
    }

    fn deserialize_any<V: Visitor<'a>>(self, _: V) -> Outcome<V::Value> {
        Err(Unreadable)
    }

    serde::forward_to_deserialize_any! {
        <W: Visitor<'a>> f32 f64 char string byte_buf seq map identifier ignored_any
    }
}

/// Fields need no counting: a visitor asks for as many as its type has.
impl<'a> de::SeqAccess<'a> for Reader<'a> {
    type Error = Unreadable;

    #[inline(always)]
    fn next_element_seed<T: DeserializeSeed<'a>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        seed.deserialize(self).map(Some)
    }

    #[inline(always)]
    fn next_element<T: Deserialize<'a>>(&mut self) -> Outcome<Option<T>> {
        T::deserialize(self).map(Some)
    }
}

impl<'a> de::EnumAccess<'a> for &mut Reader<'a> {
    type Error = Unreadable;
    type Variant = Self;

    #[inline(always)]
    fn variant_seed<T: DeserializeSeed<'a>>(self, seed: T) -> Outcome<(T::Value, Self)> {
        let index = U32Deserializer::new(self.varint(u32::BITS) as u32);
        Ok((seed.deserialize(index)?, self))
    }
}

impl<'a> de::VariantAccess<'a> for &mut Reader<'a> {
    type Error = Unreadable;

    fn unit_variant(self) -> Outcome<()> {
        Ok(())
    }

    #[inline(always)]
    fn newtype_variant_seed<T: DeserializeSeed<'a>>(self, seed: T) -> Outcome<T::Value> {
        seed.deserialize(self)
    }

    methods! { self, visitor;
        tuple_variant(usize) => visitor.visit_seq(self),
        struct_variant(Names) => visitor.visit_seq(self),
    }
}

#[cfg(test)]
mod tests {
    use core::fmt::Debug;

    use proptest::prelude::*;
    use serde::Serialize;

    use super::*;
    use crate::link::bench::{FromBoard, ToBoard};
    use crate::link::{FromGateway, ToGateway};
    use crate::{Extra, Fragment, Op, Part, Plan, Report, writer};

    /// Also holds the writer to postcard, on whatever value is read.
    fn agrees<'a, T: Deserialize<'a> + Serialize + PartialEq + Debug>(bytes: &'a [u8]) {
        let mut reader = Reader::new(bytes);
        let ours = reader.read::<T>().ok().map(|value| (value, reader.rest()));
        assert_eq!(ours, postcard::take_from_bytes(bytes).ok(), "{bytes:?}");
        if let Some((value, _)) = ours {
            let (mut written, mut expected) = ([0; 64], [0; 64]);
            let len = postcard::to_slice(&value, &mut expected).unwrap().len();
            assert_eq!(writer::write(&value, &mut written[..len - 1]), None);
            assert_eq!(writer::write(&value, &mut written[..len]), Some(len));
            assert_eq!(written, expected, "{value:?}");
        }
    }

    #[test]
    fn numbers_end_where_postcard_ends_them() {
        for (len, last) in (0..12).flat_map(|len| (0..=u8::MAX).map(move |last| (len, last))) {
            for filling in [0x80, 0xff] {
                let mut bytes = [filling; 12];
                bytes[len] = last;
                let bytes = &bytes[..=len];
                agrees::<u16>(bytes);
                agrees::<u32>(bytes);
                agrees::<u64>(bytes);
                agrees::<i16>(bytes);
                agrees::<i32>(bytes);
                agrees::<i64>(bytes);
                agrees::<Option<bool>>(bytes);
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_bytes_read_as_postcard_reads_them(
            // Small bytes are mostly tags and lengths that make sense.
            bytes in prop::collection::vec(prop_oneof![4 => 0..2u8, 2 => 0..25u8, 1 => any::<u8>()], 0..40),
        ) {
            agrees::<Plan>(&bytes);
            agrees::<Part>(&bytes);
            agrees::<Op>(&bytes);
            agrees::<Extra>(&bytes);
            agrees::<Report>(&bytes);
            agrees::<Fragment>(&bytes);
            agrees::<ToGateway>(&bytes);
            agrees::<FromGateway>(&bytes);
            agrees::<ToBoard>(&bytes);
            agrees::<FromBoard>(&bytes);
        }
    }
}
