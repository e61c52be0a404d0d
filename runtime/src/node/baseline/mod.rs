//! The part of a query that differs when it runs one of the papers' methods.
//!
//! A [`Route`] says when to listen, whom to heed and what to send. It acts on a [`Stage`], which
//! holds the mote's synopses and its timetable.

mod cargo;
mod outbox;
mod routes;
mod stage;
mod view;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

pub(super) use self::cargo::{Cargo, Decoded};
use self::outbox::Outbox;
pub(super) use self::routes::{Heard, Route};
pub(super) use self::stage::Stage;
pub use self::view::{Settlement, View};
use crate::Micros;
use crate::baseline::{BaselinePlan, Pieces};

pub(super) struct Baseline {
    pub route: Box<dyn Route>,
    pub books: Books,
}

/// What every route keeps. Times are ages.
pub(super) struct Books {
    pub cargo: Cargo,
    pub outbox: Outbox,
    pub pieces: Pieces,
    /// When the receiver is on.
    pub windows: Vec<Range<Micros>>,
    /// When the route next wants to [act](Route::act).
    pub alarm: Option<Micros>,
    pub shared_slots: u16,
}

impl Baseline {
    pub fn new(plan: &BaselinePlan<'_>) -> Box<Self> {
        let books = Books {
            cargo: Cargo::new(plan.page),
            outbox: Outbox::default(),
            pieces: Pieces::default(),
            windows: Vec::new(),
            alarm: None,
            shared_slots: plan.shared_slots,
        };
        Box::new(Self { route: routes::new(plan.routing), books })
    }
}

impl Books {
    /// Forgets all of the last epoch but its synopses.
    pub fn clear(&mut self) {
        (self.outbox, self.pieces, self.alarm) = Default::default();
        self.windows.clear();
    }

    pub fn is_listening(&self, age: Micros) -> bool {
        self.windows.iter().any(|window| window.contains(&age))
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Micros> {
        let edges = self.windows.iter().flat_map(|window| [window.start, window.end]);
        edges.chain(self.alarm).chain(self.outbox.deadline())
    }
}
