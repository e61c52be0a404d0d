//! Writing postcard's format in less flash than postcard's own serialiser takes.
//!
//! Bytes that find no room are only counted, and the count is looked at once at the end. So the
//! code that serde derives needs no branch after each field.

use core::fmt::Display;

use serde::ser::{self, Impossible, Serialize, Serializer};

/// Puts `value` at the start of `out`, and gives its length if it fits. It may hold no map, float
/// or `char`.
pub(crate) fn write(value: &impl Serialize, out: &mut [u8]) -> Option<usize> {
    let mut writer = Writer { out, len: 0 };
    let Ok(()) = value.serialize(&mut writer);
    (writer.len <= writer.out.len()).then_some(writer.len)
}

struct Writer<'a> {
    out: &'a mut [u8],
    len: usize,
}

// Firmware has one copy of each step, and the simulator has them inline.
impl Writer<'_> {
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn byte(&mut self, byte: u8) {
        if let Some(place) = self.out.get_mut(self.len) {
            *place = byte;
        }
        self.len += 1;
    }

    /// Seven bits to a byte, lowest first, and the eighth if more follow.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.byte(value as u8 | 0x80);
            value >>= 7;
        }
        self.byte(value as u8);
    }

    /// The lowest bit is the sign.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn signed(&mut self, value: i64) {
        self.varint((value << 1 ^ value >> 63).cast_unsigned());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.varint(bytes.len() as u64);
        bytes.iter().for_each(|&byte| self.byte(byte));
    }
}

/// No step can fail.
#[derive(Debug, thiserror::Error)]
enum Never {}

impl ser::Error for Never {
    fn custom<T: Display>(_: T) -> Self {
        unsupported()
    }
}

fn unsupported() -> ! {
    panic!("no type of the wire format holds such a value")
}

type Outcome<T = ()> = Result<T, Never>;
type Name = &'static str;

/// Methods of a serialiser that differ only in their arguments and in what they write.
macro_rules! methods {
    ($writer:ident -> $output:ty; $($name:ident($($argument:tt)*) => $body:expr,)*) => {$(
        #[inline(always)]
        fn $name($writer, $($argument)*) -> Outcome<$output> {
            Ok($body)
        }
    )*};
}

impl Serializer for &mut Writer<'_> {
    type Ok = ();
    type Error = Never;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;
    type SerializeMap = Impossible<(), Never>;

    methods! { self -> ();
        serialize_bool(value: bool) => self.byte(value.into()),
        serialize_u8(value: u8) => self.byte(value),
        serialize_u16(value: u16) => self.varint(value.into()),
        serialize_u32(value: u32) => self.varint(value.into()),
        serialize_u64(value: u64) => self.varint(value),
        serialize_i8(value: i8) => self.byte(value.cast_unsigned()),
        serialize_i16(value: i16) => self.signed(value.into()),
        serialize_i32(value: i32) => self.signed(value.into()),
        serialize_i64(value: i64) => self.signed(value),
        serialize_bytes(value: &[u8]) => self.bytes(value),
        serialize_str(value: &str) => self.bytes(value.as_bytes()),
        serialize_none() => self.byte(0),
        serialize_unit() => (),
        serialize_unit_struct(_: Name) => (),
        serialize_unit_variant(_: Name, index: u32, _: Name) => self.varint(index.into()),
    }

    methods! { self -> Self;
        serialize_seq(len: Option<usize>) => {
            self.varint(len.unwrap_or_else(|| unsupported()) as u64);
            self
        },
        serialize_tuple(_: usize) => self,
        serialize_tuple_struct(_: Name, _: usize) => self,
        serialize_struct(_: Name, _: usize) => self,
        serialize_tuple_variant(_: Name, index: u32, _: Name, _: usize) => {
            self.varint(index.into());
            self
        },
        serialize_struct_variant(_: Name, index: u32, _: Name, _: usize) => {
            self.varint(index.into());
            self
        },
    }

    #[inline(always)]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        self.byte(1);
        value.serialize(self)
    }

    #[inline(always)]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Outcome {
        value.serialize(self)
    }

    #[inline(always)]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        index: u32,
        _: Name,
        value: &T,
    ) -> Outcome {
        self.varint(index.into());
        value.serialize(self)
    }

    fn serialize_f32(self, _: f32) -> Outcome {
        unsupported()
    }

    fn serialize_f64(self, _: f64) -> Outcome {
        unsupported()
    }

    fn serialize_char(self, _: char) -> Outcome {
        unsupported()
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Self::SerializeMap> {
        unsupported()
    }

    fn collect_str<T: Display + ?Sized>(self, _: &T) -> Outcome {
        unsupported()
    }
}

/// The members of any compound follow one another, with nothing between or after them.
macro_rules! compounds {
    ($($compound:ident::$member:ident($($unused:ty)?),)*) => {$(
        impl ser::$compound for &mut Writer<'_> {
            type Ok = ();
            type Error = Never;

            #[inline(always)]
            fn $member<T: Serialize + ?Sized>(&mut self, $(_: $unused,)? value: &T) -> Outcome {
                value.serialize(&mut **self)
            }

            fn end(self) -> Outcome {
                Ok(())
            }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element(),
    SerializeTuple::serialize_element(),
    SerializeTupleStruct::serialize_field(),
    SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(Name),
    SerializeStructVariant::serialize_field(Name),
}
