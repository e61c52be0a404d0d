//! Cichoń, Lemiesz and Zawada 2011, section 2.3.

mod load;
mod protocol;

use crate::experiments::report::Experiment;

pub(super) const EXPERIMENTS: [Experiment; 2] = [
    Experiment {
        name: "cichon-load",
        title: "Cichoń, figure 1: standard error against C",
        run: load::run,
    },
    Experiment {
        name: "cichon-protocol",
        title: "Cichoń, algorithms 1 and 2: both phases on a network",
        run: protocol::run,
    },
];

/// The paper's k and m, for motes with 100 bytes of memory.
const MINIMA: u16 = 16;
const BINS: u16 = 800;

/// The standard error that it promises for those.
const PROMISED_ERROR: f64 = 0.06;
