//! What `list` sends: each mote's row as it is, under its id.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use crate::{NodeId, WireError};

/// Rows of one length. On the air each follows its id's distance from the one before, as a varint.
#[derive(Clone, Debug)]
pub struct Rows {
    row_bytes: usize,
    /// Where each mote's row begins in `bytes`.
    starts: BTreeMap<NodeId, usize>,
    bytes: Vec<u8>,
}

impl Rows {
    /// No rows yet; each will be of `row_bytes`.
    pub fn new(row_bytes: usize) -> Self {
        Self { row_bytes, starts: BTreeMap::new(), bytes: Vec::new() }
    }

    /// The rows, by ascending id.
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &[u8])> {
        self.starts.iter().map(|(&mote, &start)| (mote, &self.bytes[start..][..self.row_bytes]))
    }

    /// Adds the rows in a message's `body`, up to any that is malformed.
    pub fn read(&mut self, mut body: &[u8]) -> Result<(), WireError> {
        let mut id = 0u32;
        while !body.is_empty() {
            let (distance, rest) = postcard::take_from_bytes(body)?;
            let row;
            (row, body) = rest.split_at_checked(self.row_bytes).ok_or(WireError::Malformed)?;
            id = id.checked_add(distance).ok_or(WireError::Malformed)?;
            self.insert(NodeId(id), row);
        }
        Ok(())
    }

    pub(crate) fn contains(&self, mote: NodeId) -> bool {
        self.starts.contains_key(&mote)
    }

    pub(crate) fn insert(&mut self, mote: NodeId, row: &[u8]) {
        self.starts.entry(mote).or_insert_with(|| {
            self.bytes.extend(row);
            self.bytes.len() - row.len()
        });
    }

    /// The rows as bodies that are each of use alone, and no longer than `most_bytes` unless one
    /// row is. There is always at least one.
    pub(crate) fn write(&self, most_bytes: usize) -> Vec<Vec<u8>> {
        let varint = |number: u32| {
            postcard::to_slice(&number, &mut [0; 5]).map(|bytes| bytes.to_vec()).unwrap_or_default()
        };
        let (mut bodies, mut body, mut previous) = (Vec::new(), Vec::new(), 0);
        for (NodeId(id), row) in self.iter() {
            let mut distance = varint(id - previous);
            if !body.is_empty() && body.len() + distance.len() + row.len() > most_bytes {
                bodies.push(core::mem::take(&mut body));
                distance = varint(id);
            }
            body.extend(distance.iter().chain(row));
            previous = id;
        }
        bodies.push(body);
        bodies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_body_reads_alone_and_repeats_count_once() {
        let mut rows = Rows::new(2);
        (0..40).for_each(|step| rows.insert(NodeId(step * step * step), &[step as u8, 9]));
        let bodies = rows.write(20);
        assert!(bodies.len() > 5 && bodies.iter().all(|body| body.len() <= 20));

        let mut heard = Rows::new(2);
        bodies.iter().rev().chain(&bodies).for_each(|body| heard.read(body).unwrap());
        assert!(heard.iter().eq(rows.iter()));
        assert_eq!(heard.read(&[1, 2]), Err(WireError::Malformed));
    }
}
