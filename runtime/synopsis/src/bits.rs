//! Bit strings in byte buffers, least significant bit first, and in a synopsis's state.

/// The bytes are not an encoding of the synopsis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("malformed synopsis")]
pub struct Malformed;

/// Appends bits to a buffer.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    written: u32,
}

impl<'a> BitWriter<'a> {
    /// Starts at the beginning of `bytes`, which must have room for all that is written.
    pub fn new(bytes: &'a mut [u8]) -> Self {
        bytes.fill(0);
        Self { bytes, written: 0 }
    }

    /// The number of bits written.
    pub fn bit_len(&self) -> u32 {
        self.written
    }

    /// The number of bytes that hold them.
    pub fn byte_len(&self) -> usize {
        self.written.div_ceil(8) as usize
    }

    /// Writes the low `width` bits of `value`.
    pub(crate) fn write(&mut self, mut value: u64, mut width: u32) {
        while width > 0 {
            let used = self.written % 8;
            let step = width.min(8 - used);
            self.bytes[self.written as usize / 8] |= (value as u8 & low_byte_mask(step)) << used;
            value >>= step;
            width -= step;
            self.written += step;
        }
    }

    pub(crate) fn write_zeros(&mut self, count: u32) {
        self.written += count;
    }

    /// The bits that [`write_gap`](Self::write_gap) takes.
    pub fn gap_bits(gap: u32) -> u32 {
        2 * (gap + 1).ilog2() + 1
    }

    /// Writes Elias's gamma code of `gap + 1`: as many zeros as that has bits below its highest, a
    /// one, and those bits.
    pub fn write_gap(&mut self, gap: u32) {
        let width = (gap + 1).ilog2();
        self.write_zeros(width);
        self.write(u64::from(gap + 1) << 1 | 1, width + 1);
    }

    /// Writes a Rice code: `value >> k` zeros, a one, and the low `k` bits.
    pub(crate) fn write_rice(&mut self, value: u32, k: u32) {
        self.write_zeros(value >> k);
        self.write(u64::from(value) << 1 | 1, k + 1);
    }
}

/// Reads what a [`BitWriter`] wrote. It works in 32 bits, since wider shifts are slow on a mote.
pub struct BitReader<'a> {
    bytes: &'a [u8],
    read: u32,
}

impl<'a> BitReader<'a> {
    /// Starts at the beginning of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, read: 0 }
    }

    /// Checks that nothing is left but the padding of the last byte.
    pub fn finish(self) -> Result<(), Malformed> {
        if self.read.div_ceil(8) as usize == self.bytes.len() { Ok(()) } else { Err(Malformed) }
    }

    /// Reads what [`BitWriter::write_gap`] wrote, or gives `None` if only zeros are left.
    pub fn read_gap(&mut self) -> Result<Option<u32>, Malformed> {
        for width in 0..u32::BITS {
            match self.read_bit() {
                Ok(false) => {}
                Ok(true) => return Ok(Some((1 << width | self.read(width)?) - 1)),
                Err(Malformed) => return Ok(None),
            }
        }
        Err(Malformed)
    }

    pub(crate) fn position(&self) -> u32 {
        self.read
    }

    #[inline(always)]
    pub(crate) fn read_bit(&mut self) -> Result<bool, Malformed> {
        let bit = self.rest_of_byte(self.read)? & 1;
        self.read += 1;
        Ok(bit == 1)
    }

    /// Reads up to 32 bits.
    pub(crate) fn read(&mut self, width: u32) -> Result<u32, Malformed> {
        if width == 0 {
            return Ok(0);
        }
        let (mut value, mut done) = (self.rest_of_byte(self.read)?, 8 - self.read % 8);
        while done < width {
            value |= self.rest_of_byte(self.read + done)? << done;
            done += 8;
        }
        self.read += width;
        Ok(value & u32::MAX >> (u32::BITS - width))
    }

    /// Reads up to 64 bits.
    #[inline(always)]
    pub(crate) fn read_wide(&mut self, width: u32) -> Result<u64, Malformed> {
        let low = self.read(width.min(u32::BITS))?;
        let high = if width > u32::BITS { self.read(width - u32::BITS)? } else { 0 };
        Ok(u64::from(high) << u32::BITS | u64::from(low))
    }

    /// Reads a Rice code for a value of at most `most`. Gives `None`, and reads no further, as soon
    /// as the zeros alone are more than that: that is how a list of gaps ends.
    pub(crate) fn read_rice(&mut self, k: u32, most: u32) -> Result<Option<u32>, Malformed> {
        let mut zeros = 0;
        loop {
            if self.read_bit()? {
                let value = zeros << k | self.read(k)?;
                return if value <= most { Ok(Some(value)) } else { Err(Malformed) };
            }
            if zeros == most >> k {
                return Ok(None);
            }
            zeros += 1;
        }
    }

    fn rest_of_byte(&self, at: u32) -> Result<u32, Malformed> {
        Ok(u32::from(*self.bytes.get(at as usize / 8).ok_or(Malformed)?) >> (at % 8))
    }
}

fn low_byte_mask(bits: u32) -> u8 {
    ((1u32 << bits) - 1) as u8
}

/// The number of bits that hold every value up to `largest`.
pub(crate) fn width_of(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

pub(crate) fn set_bit(words: &mut [u32], index: u32) {
    words[index as usize / 32] |= 1 << (index % 32);
}

pub(crate) fn or_into(words: &mut [u32], other: &[u32]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word |= other;
    }
}

/// The 64-bit value at `index`, in words taken two at a time.
#[inline(always)]
pub(crate) fn load_wide(words: &[u32], index: usize) -> u64 {
    u64::from(words[2 * index]) | u64::from(words[2 * index + 1]) << 32
}

#[inline(always)]
pub(crate) fn store_wide(words: &mut [u32], index: usize, value: u64) {
    words[2 * index] = value as u32;
    words[2 * index + 1] = (value >> 32) as u32;
}

impl BitReader<'_> {
    /// At least the next 25 bits, with zeros for any past the end.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u32 {
        let rest = self.bytes.get(self.read as usize / 8..).unwrap_or(&[]);
        let word = match rest.first_chunk() {
            Some(&bytes) => u32::from_le_bytes(bytes),
            None => rest.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)),
        };
        word >> (self.read % 8)
    }

    #[inline(always)]
    pub(crate) fn skip(&mut self, width: u32) -> Result<(), Malformed> {
        self.read += width;
        if self.read as usize <= 8 * self.bytes.len() { Ok(()) } else { Err(Malformed) }
    }
}
