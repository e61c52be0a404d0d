//! Baquero, Almeida, Menezes and Jesus 2012, sections 4 to 6.

mod error;
mod rounds;

use crate::experiments::report::Experiment;

pub(super) const EXPERIMENTS: [Experiment; 3] = [
    Experiment {
        name: "baquero-error",
        title: "Baquero, table 3: observed and theoretical error",
        run: error::run,
    },
    Experiment {
        name: "baquero-termination",
        title: "Baquero, section 5: rounds to termination",
        run: rounds::termination,
    },
    Experiment {
        name: "baquero-loss",
        title: "Baquero, section 6: time-outs under loss",
        run: rounds::loss,
    },
];
