//! Planning queries, and running them side by side on a network.

mod epochs;
mod launch;
mod news;
mod pace;
mod recipe;
mod restart;
mod running;
mod statements;
mod survey;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod trials;

use motesql_planner::{Catalog, Footprint, Method, Optimizer, PowerModel, QueryPlan};
use motesql_query::ast::Select;
use motesql_query::{Diagnostic, Span};
use motesql_runtime::limits::{LONGEST_QUERY, MIN_FRAME_BYTES};
use motesql_runtime::{MIC_BYTES, Micros, NodeId, QueryId, Ring};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

pub(crate) use self::news::{Census, Delivery, News, NewsQueue};
pub(crate) use self::pace::Pace;
pub(crate) use self::recipe::Recipe;
pub(crate) use self::restart::{Bookmark, Fate, Launch, Past};
pub(crate) use self::running::Running;
use self::survey::Chart;
use crate::error::{Error, Failure};
use crate::network::Network;
use crate::options::StationOptions;
use crate::progress::say;
use crate::signal::Signals;
use crate::time::as_duration;

/// Simulated time is cheap enough for a script to reach the end of a 64-bit clock.
const LONGEST_RUN: Micros = Micros(100 * LONGEST_QUERY.0);

/// A base station. Time passes in its `async` methods, and whatever that brings waits in its news.
pub(crate) struct Station {
    pub network: Network,
    pub news: NewsQueue,
    catalog: Catalog,
    /// Without any seal.
    frame_bytes: u8,
    method: Method,
    /// With full batteries and no query.
    supply: PowerModel,
    random: Pcg64Mcg,
    chart: Option<Chart>,
    /// The ids that the catalog has been given by a survey.
    surveyed_ids: Option<[NodeId; 2]>,
    /// Each live simulated mote's ring when the last query ended.
    rings: Vec<(NodeId, Option<Ring>)>,
    /// In the order in which they began.
    running: Vec<Running>,
    /// The last few that were cut short. The root may have been away when it was told.
    stopped: Vec<QueryId>,
    last_id: Option<QueryId>,
    queries_started: u32,
    /// When the queries that have ended should be over on every mote, and their plans' bytes till then.
    settled_at: Micros,
    lingering_bytes: usize,
    /// What the busiest mote should have drawn by a time.
    spent_joules: f64,
    spent_by: Micros,
}

/// What to add to a simulated row's answers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extras {
    pub truth: bool,
    pub stats: bool,
    pub census: bool,
}

impl Station {
    /// On the network that `options` describe. On a real one, `signals` stop the queries and end the process.
    pub async fn open(options: &StationOptions, signals: Signals) -> Result<Self, Error> {
        let (network, catalog) = Network::open(options, options.key()?, signals).await?;
        Self::new(network, catalog, options)
    }

    pub fn new(
        network: Network,
        catalog: Catalog,
        options: &StationOptions,
    ) -> Result<Self, Error> {
        let (asked, method) = (options.run.frame_bytes, options.method());
        let seal = network.key().map_or(0, |_| MIC_BYTES as u8);
        let (frame_bytes, longest) = (asked - seal, network.radio().max_frame_bytes + seal);
        if asked > longest {
            return Err(Error::Setup(format!(
                "--frame-bytes is {asked}, and these motes take frames of at most {longest}"
            )));
        }
        if frame_bytes < MIN_FRAME_BYTES {
            let least = MIN_FRAME_BYTES + seal;
            return Err(Error::Usage(format!(
                "with a key, --frame-bytes must be at least {least}"
            )));
        }
        if method.is_baseline() && !network.has_baselines() {
            return Err(Error::Setup("firmware leaves out the papers' methods, so --routing and --synopsis must be auto here".into()));
        }
        if network.shares_ring_0() && !method.takes_several_roots() {
            return Err(Error::Usage("this --routing leads to one root; with several, use auto, rings, rings2 or adaptive-rings".into()));
        }
        Ok(Self {
            network,
            news: NewsQueue::default(),
            catalog,
            frame_bytes,
            method,
            supply: options.supply(),
            random: Pcg64Mcg::seed_from_u64(options.run.seed),
            chart: None,
            surveyed_ids: None,
            rings: Vec::new(),
            running: Vec::new(),
            stopped: Vec::new(),
            last_id: None,
            queries_started: 0,
            settled_at: Micros::ZERO,
            lingering_bytes: 0,
            spent_joules: 0.0,
            spent_by: Micros::ZERO,
        })
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The users' queries that are running, with their numbers.
    pub fn queries(&self) -> impl Iterator<Item = (u32, &Running)> {
        self.running.iter().filter_map(|query| Some((query.number?, query)))
    }

    /// Whether a query with `number` has been started, whatever became of it.
    pub fn has_started(&self, number: u32) -> bool {
        number <= self.queries_started
    }

    pub fn query(&mut self, number: u32) -> Option<&mut Running> {
        self.running.iter_mut().find(|query| query.number == Some(number))
    }

    /// Each live mote's ring in the last query, or in the survey before any.
    pub async fn rings(&mut self) -> Result<&[(NodeId, Option<Ring>)], Failure> {
        if self.network.simulator().is_none() {
            let mistake =
                Diagnostic::new(Span::default(), "only a simulation shows each mote's ring");
            return Err(mistake.help("SELECT COUNT(*) WHERE depth = 1 ONCE counts a ring").into());
        }
        self.shape().await?;
        Ok(&self.rings)
    }

    /// Plans `select` to run for at most `epochs`, and no longer than the readings last.
    pub async fn plan(
        &mut self,
        select: &Select,
        text: &str,
        epochs: Option<u32>,
    ) -> Result<QueryPlan, Failure> {
        Ok(self.plan_with_recipe(select, text, epochs).await?.0)
    }

    /// The same, with what the plan was made from.
    pub async fn plan_with_recipe(
        &mut self,
        select: &Select,
        text: &str,
        epochs: Option<u32>,
    ) -> Result<(QueryPlan, Recipe), Failure> {
        if self.network.now() > LONGEST_RUN {
            let message = "the network's clock has run out, after 100,000 years";
            return Err(Diagnostic::new(Span::default(), message).into());
        }
        // A survey takes time, which a misspelt name should not have to wait for.
        motesql_planner::check_names(select, text, &self.catalog, self.method)?;
        let shape = self.shape().await?;
        self.account();
        let (catalog, mut recipe) = (self.catalog.clone(), self.recipe(text, shape));
        let mut draft = Optimizer::new(select, text, &catalog, self.settings(&recipe))?;
        if let Some(mut pilot) = draft.pilot() {
            pilot.schedule.epochs =
                pilot.schedule.epochs.min(self.recorded_epochs(&pilot).or(pilot.schedule.epochs));
            self.announce("pilot", "trying the query for its errors", &pilot);
            (pilot, recipe.pilot) = self.run_aside(pilot).await?;
            draft.learn(&pilot, &recipe.pilot.inboxes(&pilot));
        }
        let mut plan = draft.finish()?;
        plan.schedule.epochs =
            [plan.schedule.epochs, epochs, self.recorded_epochs(&plan)].into_iter().flatten().min();
        recipe.epochs = plan.schedule.epochs;
        Ok((plan, recipe))
    }

    /// The lines of EXPLAIN: each aspect of `plan`, and what it is.
    pub fn explain(&self, plan: &QueryPlan) -> Vec<[String; 2]> {
        let sealed = format!("each frame takes {MIC_BYTES} more bytes, for its tag");
        let key = self.network.key().map(|_| ["key".into(), sealed]);
        plan.explain().into_iter().chain(self.explain_roots()).chain(key).collect()
    }

    fn recorded_epochs(&mut self, plan: &QueryPlan) -> Option<u32> {
        let simulator = self.network.simulator().filter(|_| plan.buffer_read().is_none())?;
        simulator.world().epochs(plan.schedule.period)
    }

    fn taken(&self) -> Footprint {
        self.running.iter().map(|query| query.plan.footprint()).sum()
    }

    fn committed_watts(&self) -> f64 {
        self.running.iter().map(|query| query.plan.watts()).sum()
    }

    /// Brings the estimate of what was drawn up to now. Call it before the running queries change.
    fn account(&mut self) {
        // A mote without a query listens all the time.
        let watts = if self.running.is_empty() {
            self.supply.listening_watts
        } else {
            self.committed_watts()
        };
        let since = std::mem::replace(&mut self.spent_by, self.network.now());
        self.spent_joules +=
            (watts + self.supply.sleeping_watts) * as_duration(self.spent_by - since).as_secs_f64();
    }

    /// Explains the wait for a query of the station's own, if that is in real time.
    fn announce(&mut self, label: &str, purpose: &str, QueryPlan { schedule, .. }: &QueryPlan) {
        if self.network.simulator().is_none() {
            let takes = as_duration(schedule.lead + schedule.start_of(schedule.end()));
            say(label, &format!("{purpose}, which takes {} s", takes.as_secs() + 1));
        }
    }
}
