//! The root's reports of one epoch, as they come in.

use motesql_runtime::Epoch;
use motesql_runtime::baseline::{Label, Pieces};

/// What has arrived for one row. [`QueryPlan::inbox`](crate::QueryPlan::inbox) makes an empty one.
#[derive(Clone, Debug)]
pub struct Inbox {
    pub(crate) epoch: Epoch,
    /// The synopses of each page.
    pub(crate) pages: Vec<Option<Vec<u8>>>,
    /// A baseline has one page, which comes as a message.
    pub(crate) pieces: Option<Pieces>,
}

impl Inbox {
    /// Takes the payload of a report of `page`. One that makes no sense is passed over.
    pub fn add(&mut self, page: u8, payload: &[u8]) {
        let synopses = match &mut self.pieces {
            Some(pieces) => {
                pieces.add(payload).and_then(|message| Some(Label::take(&message).ok()?.1.to_vec()))
            }
            None => Some(payload.to_vec()),
        };
        if let Some(place) = self.pages.get_mut(usize::from(page)).filter(|_| synopses.is_some()) {
            *place = synopses;
        }
    }

    /// Whether every page has arrived.
    pub fn is_complete(&self) -> bool {
        self.pages.iter().all(Option::is_some)
    }
}
