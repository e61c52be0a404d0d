//! The list of experiments, and the names that choose among them.

mod baquero;
mod battery;
mod cichon;
mod considine;
mod estimator;
mod field;
mod headline;
mod nath;
mod qdigest;
mod scale;

use clap::builder::PossibleValue;

use super::report::Experiment;

const PAPERS: [Paper; 8] = [
    Paper {
        name: "battery",
        about: battery::EXPERIMENT.title,
        experiments: &[battery::EXPERIMENT],
    },
    Paper { name: "scale", about: scale::EXPERIMENT.title, experiments: &[scale::EXPERIMENT] },
    Paper {
        name: "headline",
        about: headline::EXPERIMENT.title,
        experiments: &[headline::EXPERIMENT],
    },
    Paper {
        name: "considine",
        about: "Considine et al. 2004: sketches over rings",
        experiments: &considine::EXPERIMENTS,
    },
    Paper {
        name: "nath",
        about: "Nath et al. 2004: synopsis diffusion",
        experiments: &nath::EXPERIMENTS,
    },
    Paper {
        name: "baquero",
        about: "Baquero et al. 2012: Extrema Propagation",
        experiments: &baquero::EXPERIMENTS,
    },
    Paper {
        name: "cichon",
        about: "Cichoń et al. 2011: counting in two phases",
        experiments: &cichon::EXPERIMENTS,
    },
    Paper {
        name: "qdigest",
        about: "Shrivastava et al. 2004: the q-digest",
        experiments: &[qdigest::EXPERIMENT],
    },
];

struct Paper {
    name: &'static str,
    about: &'static str,
    experiments: &'static [Experiment],
}

/// Each paper, followed by its experiments.
pub(super) fn names() -> impl Iterator<Item = PossibleValue> {
    PAPERS.iter().flat_map(|paper| {
        let parts = paper.experiments.iter().filter(|experiment| experiment.name != paper.name);
        let parts = parts.map(|experiment| (experiment.name, experiment.title));
        let all = [(paper.name, paper.about)].into_iter().chain(parts);
        all.map(|(name, about)| PossibleValue::new(name).help(about))
    })
}

/// The experiments that one of the [`names`] stands for, or all of them.
pub(super) fn chosen_by(name: Option<&str>) -> impl Iterator<Item = &'static Experiment> {
    PAPERS.iter().flat_map(move |paper| {
        let experiments = paper.experiments.iter();
        experiments
            .filter(move |one| name.is_none_or(|name| name == paper.name || name == one.name))
    })
}
