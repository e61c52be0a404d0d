//! Nath, Gibbons, Seshan and Anderson 2004, section 6.

mod asymmetry;
mod failure;
mod sample;
mod schemes;
mod sweeps;
mod synopsis_size;
mod top_k;

use crate::experiments::contender::{
    ADAPTIVE_RINGS, Contender, DEFAULT, FLOOD, RINGS, TAG, TAG_ACK,
};
use crate::experiments::lab::Case;
use crate::experiments::report::Experiment;
use crate::experiments::trial::Trial;

pub(super) const EXPERIMENTS: [Experiment; 8] = [
    Experiment { name: "nath-schemes", title: "Nath, figure 5: the schemes", run: schemes::run },
    Experiment { name: "nath-loss", title: "Nath, figures 6 and 7: loss", run: sweeps::loss },
    Experiment {
        name: "nath-density",
        title: "Nath, figures 8 and 9: density and energy",
        run: sweeps::density,
    },
    Experiment {
        name: "nath-asymmetry",
        title: "Nath, section 6.5: asymmetric links",
        run: asymmetry::run,
    },
    Experiment {
        name: "nath-failure",
        title: "Nath, figure 10: a region fails",
        run: failure::run,
    },
    Experiment {
        name: "nath-synopsis-size",
        title: "Nath, figure 11: synopsis size",
        run: synopsis_size::run,
    },
    Experiment {
        name: "nath-sample",
        title: "Nath, figure 12: a uniform sample",
        run: sample::run,
    },
    Experiment { name: "nath-top-k", title: "Nath, section 6.8: top-k", run: top_k::run },
];

pub(super) const FIELD: &str = "random:600:20x20";
pub(super) const REALISTIC: &str = "--topology random:600:20x20 --loss mica";
const SKETCH: &str = "fm:20:rle";
const SUM: &str = "SELECT SUM(nodeid)";

/// The schemes of the paper's plots, and ours.
const PLOTTED: [Contender; 6] = [DEFAULT, TAG_ACK, FLOOD, ADAPTIVE_RINGS, RINGS, TAG];

fn trial(case: Case<Contender>, network: &str) -> Trial {
    Trial::new(case, network).sketching(SKETCH)
}
