//! The sizes of the synopses on the air, read from a simulation's capture.

use std::ops::RangeBounds;

use motesql_runtime::Frame;
use motesql_runtime::baseline::Label;

/// A pcap record has four fields of four bytes before its frame. The third is the frame's length.
const RECORD_HEADER_BYTES: usize = 16;

/// The frames that carried synopses.
pub(super) struct Traffic(Vec<Sent>);

struct Sent {
    ring: u8,
    begins_message: bool,
    /// Without any header or label.
    synopsis_bytes: usize,
}

impl Traffic {
    /// Reads pcap `records`. Only a baseline's messages have labels, and only they come in pieces.
    pub fn read(mut records: &[u8], is_baseline: bool) -> Self {
        let unlabelled = |bytes| Label::take(bytes).map_or(0, |(_, body)| body.len());
        let mut reports = Vec::new();
        while let Some((header, rest)) = records.split_first_chunk::<RECORD_HEADER_BYTES>()
            && let length = u32::from_le_bytes([header[8], header[9], header[10], header[11]])
            && let Some((frame, rest)) = rest.split_at_checked(length as usize)
        {
            records = rest;
            let Ok((Frame::Report(report), payload)) = Frame::decode(frame) else { continue };
            let (begins_message, synopsis_bytes) = match Label::take(payload) {
                _ if !is_baseline => (true, payload.len()),
                Ok((Label::Piece { index: 0, .. }, piece)) => (true, unlabelled(piece)),
                Ok((Label::Piece { .. }, piece)) => (false, piece.len()),
                _ => (true, unlabelled(payload)),
            };
            reports.push(Sent { ring: report.ring, begins_message, synopsis_bytes });
        }
        Self(reports)
    }

    /// The mean bytes of synopses in a message from one of `rings`, if they sent any.
    pub fn mean_bytes(&self, rings: impl RangeBounds<u8>) -> Option<f64> {
        let (mut messages, mut bytes) = (0, 0);
        for sent in self.0.iter().filter(|sent| rings.contains(&sent.ring)) {
            messages += usize::from(sent.begins_message);
            bytes += sent.synopsis_bytes;
        }
        (messages > 0).then(|| bytes as f64 / messages as f64)
    }
}
