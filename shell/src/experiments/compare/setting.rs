//! The combinations that a comparison runs.

use std::collections::BTreeSet;

use motesql_planner::{Family, Method, RoutingChoice};
use motesql_sim::{Loss, Scenario, Simulator};

use super::options::{CompareOptions, MAX_RUNS, Named};
use crate::error::Error;

/// One value of each list but the seeds.
#[derive(Clone)]
pub(super) struct Setting<'a> {
    /// `None` for the network's default.
    pub loss: Option<&'a Named<Loss>>,
    routing: &'a Named<RoutingChoice>,
    synopsis: &'a Named<Family>,
    /// The mote that is tried as a root.
    candidate: Option<String>,
}

impl<'a> Setting<'a> {
    pub const HEADINGS: [&'static str; 4] = ["loss", "routing", "synopsis", "candidate"];

    /// Every combination, each with every seed. Those of one loss lie together.
    pub fn all_of(options: &'a CompareOptions) -> Result<(Vec<Self>, Vec<u64>), Error> {
        let [losses, routings, synopses] = [
            options.network.losses.loss.len().max(1),
            options.routing.len(),
            options.synopsis.len(),
        ];
        let candidates = candidates(options)?;
        let seeds = options.seed.iter().map(|seeds| (seeds.last - seeds.first) as usize + 1).sum();
        let lengths = [losses, routings, synopses, candidates.len().max(1), seeds];
        if lengths.into_iter().fold(1, usize::saturating_mul) > MAX_RUNS {
            return Err(Error::Usage(format!(
                "the lists of --loss, --routing, --synopsis, --candidates and --seed make more than the limit of {MAX_RUNS} runs"
            )));
        }
        let mut all = Vec::new();
        for loss in or_none(distinct(&options.network.losses.loss)) {
            for routing in distinct(&options.routing) {
                for synopsis in distinct(&options.synopsis) {
                    let setting = |candidate| Self { loss, routing, synopsis, candidate };
                    all.extend(or_none(candidates.clone()).into_iter().map(setting));
                }
            }
        }
        // A seed that counted twice would narrow the intervals.
        let seeds =
            BTreeSet::from_iter(options.seed.iter().flat_map(|some| some.first..=some.last));
        Ok((all, Vec::from_iter(seeds)))
    }

    /// Its values, under the [`HEADINGS`](Self::HEADINGS).
    pub fn cells(&self) -> [Option<&str>; 4] {
        let (loss, candidate) = (self.loss.map(|loss| &*loss.name), self.candidate.as_deref());
        [loss, Some(&self.routing.name), Some(&self.synopsis.name), candidate]
    }

    pub fn method(&self) -> Method {
        Method::new(self.routing.value, self.synopsis.value)
    }

    pub fn scenario(&self, options: &CompareOptions, seed: u64) -> Scenario {
        let mut scenario =
            options.network.scenario(&options.files, self.loss.map(|loss| loss.value));
        scenario.roots.extend(self.candidate.clone());
        Scenario { seed, ..scenario }
    }
}

/// The names of the motes that `--candidates` stands for.
fn candidates(options: &CompareOptions) -> Result<Vec<String>, Error> {
    if options.candidates.is_empty() {
        return Ok(Vec::new());
    }
    let loss = options.network.losses.loss.first().map(|loss| loss.value);
    let scenario = Scenario {
        firmware: None,
        motes: options.board.motes.clone(),
        ..options.network.scenario(&options.files, loss)
    };
    let simulator = Simulator::new(&scenario, &mut Vec::new())?;
    let (world, mut ids) = (simulator.world(), BTreeSet::new());
    for text in &options.candidates {
        match world.mote_named(text) {
            // A name can have a comma of its own.
            Ok(id) => _ = ids.insert(id),
            Err(_) if text.eq_ignore_ascii_case("all") => ids.extend(world.ids()),
            Err(_) => {
                for name in text.split(',') {
                    let id = world.mote_named(name.trim());
                    ids.insert(id.map_err(|cause| Error::Setup(format!("--candidates: {cause}")))?);
                }
            }
        }
    }
    Ok(ids.into_iter().map(|id| world.names().shown(id.0).to_string()).collect())
}

fn distinct<T>(list: &[Named<T>]) -> Vec<&Named<T>> {
    let mut seen = BTreeSet::new();
    list.iter().filter(|value| seen.insert(&value.name)).collect()
}

/// A list that was left out has one value, the default.
fn or_none<T>(list: Vec<T>) -> Vec<Option<T>> {
    if list.is_empty() { vec![None] } else { list.into_iter().map(Some).collect() }
}
