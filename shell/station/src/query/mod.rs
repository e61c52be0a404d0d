//! Planning queries, and running them side by side on a network.

mod backfill;
mod background;
mod delivery;
mod epochs;
#[cfg(test)]
mod fault_tests;
mod health;
mod launch;
mod plan_inputs;
mod planning;
mod resume;
mod running;
#[cfg(test)]
mod sleep_tests;
mod statements;
mod survey;
#[cfg(test)]
mod tests;
mod wake_up;

use std::collections::BTreeMap;

use motesql_planner::{Catalog, Footprint, Method, PowerModel, QueryPlan};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::limits::{BOARD_FRAME_BYTES, MIN_FRAME_BYTES};
use motesql_runtime::{MIC_BYTES, Micros, NodeId, QueryId, RadioProfile, Ring};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use self::health::HealthSchedule;
pub use self::plan_inputs::PlanInputs;
pub use self::planning::PlanPurpose;
pub use self::resume::{Launch, ResumeOutcome};
pub use self::running::RunningQuery;
use self::survey::SurveyResult;
use crate::time::as_duration;
use crate::{
    AlertStates, Error, EventQueue, Failure, Health, Network, NetworkConfig, NoteKind, Notes,
    StationConfig,
};

/// A base station. Time passes in its `async` methods, and whatever that brings waits in its events.
pub struct Station {
    /// What it talks to.
    pub network: Network,
    /// The results that have not been read yet.
    pub events: EventQueue,
    /// The states of each alert, by its name. On a real network they outlast its query.
    pub alerts: BTreeMap<String, AlertStates>,
    /// When each mote was heard, and what it has told of itself.
    pub health: Health,
    health_schedule: HealthSchedule,
    notes: Notes,
    catalog: Catalog,
    /// Without any MIC.
    frame_bytes: u8,
    method: Method,
    /// With full batteries and no query.
    power: PowerModel,
    random: Pcg64Mcg,
    survey: Option<SurveyResult>,
    /// The ids that the catalog has been given by a survey.
    surveyed_ids: Option<[NodeId; 2]>,
    /// Each live simulated mote's ring when the last query ended.
    rings: Vec<(NodeId, Option<Ring>)>,
    /// In the order in which they began.
    running: Vec<RunningQuery>,
    /// The last few that were cut short. The root may have been away when it was told.
    stopped: Vec<QueryId>,
    last_id: Option<QueryId>,
    queries_started: u32,
    /// When the queries that have ended should be over on every mote, and their plans' bytes till then.
    settled_at: Micros,
    lingering_bytes: usize,
    /// Until when all motes should be sniffing quickly.
    quick_until: Micros,
    /// The motes in the last answer of the `reliable` engine that counted them.
    last_heard: Option<u32>,
    /// What the busiest mote should have drawn by a time.
    spent_joules: f64,
    spent_by: Micros,
}

impl Station {
    /// The network's radio. A simulated one takes longer frames than a board's, and a plan that does not
    /// ask for those must be the one that boards would get.
    fn radio_to_plan_for(&self) -> RadioProfile {
        let radio = self.network.radio();
        let of_board = (BOARD_FRAME_BYTES - self.network.key().map_or(0, |_| MIC_BYTES)) as u8;
        let longest = if self.frame_bytes <= of_board { of_board } else { u8::MAX };
        RadioProfile { max_frame_bytes: radio.max_frame_bytes.min(longest), ..radio }
    }

    /// Sets up or connects to the `network`.
    pub async fn open(
        config: StationConfig,
        network: &NetworkConfig,
        notes: Notes,
    ) -> Result<Self, Error> {
        let (network, mut catalog) = Network::open(network, &notes).await?;
        catalog.dialect = config.dialect;
        let (asked, method) = (config.frame_bytes, config.method);
        let mic = network.key().map_or(0, |_| MIC_BYTES as u8);
        let (frame_bytes, longest) = (asked - mic, network.radio().max_frame_bytes + mic);
        if asked > longest {
            return Err(Error::Setup(format!(
                "--frame-bytes is {asked}, and these motes take frames of at most {longest}"
            )));
        }
        if frame_bytes < MIN_FRAME_BYTES {
            let least = MIN_FRAME_BYTES + mic;
            return Err(Error::Usage(format!(
                "with a key, --frame-bytes must be at least {least}"
            )));
        }
        if method.is_baseline() && !network.has_baselines() {
            return Err(Error::Setup("firmware leaves out the papers' methods, so --routing must be auto, reliable or broadcast here, and --synopsis auto".into()));
        }
        if network.has_several_roots() && !method.takes_several_roots() {
            return Err(Error::Usage("this --routing leads to one root; with several, use auto, reliable, broadcast, rings, rings2 or adaptive-rings".into()));
        }
        let mut health = Health::default();
        health.expect(catalog.listed());
        Ok(Self {
            health,
            health_schedule: HealthSchedule::new(matches!(network, Network::Real(_))),
            network,
            events: EventQueue::default(),
            alerts: BTreeMap::new(),
            notes,
            catalog,
            frame_bytes,
            method,
            power: config.power,
            random: Pcg64Mcg::seed_from_u64(config.seed),
            survey: None,
            surveyed_ids: None,
            rings: Vec::new(),
            running: Vec::new(),
            stopped: Vec::new(),
            last_id: None,
            queries_started: 0,
            settled_at: Micros::ZERO,
            lingering_bytes: 0,
            quick_until: Micros::ZERO,
            last_heard: None,
            spent_joules: 0.0,
            spent_by: Micros::ZERO,
        })
    }

    /// The motes, attributes and buffers.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The network in a few words.
    pub fn describe_network(&self) -> String {
        self.network.describe(&self.catalog.names)
    }

    /// The users' queries that are running, with their numbers.
    pub fn queries(&self) -> impl Iterator<Item = (u32, &RunningQuery)> {
        self.running.iter().filter_map(|query| Some((query.number?, query)))
    }

    /// Whether a query with `number` has been started, whatever became of it.
    pub fn has_started(&self, number: u32) -> bool {
        number <= self.queries_started
    }

    /// The running query with `number`.
    pub fn query(&mut self, number: u32) -> Option<&mut RunningQuery> {
        self.running.iter_mut().find(|query| query.number == Some(number))
    }

    /// Each live mote's ring in the last query, or in the survey before any.
    pub async fn rings(&mut self) -> Result<&[(NodeId, Option<Ring>)], Failure> {
        if self.network.simulator().is_none() {
            let diagnostic =
                Diagnostic::new(Span::default(), "only a simulation shows each mote's ring");
            return Err(diagnostic
                .help("SELECT COUNT(*) WHERE depth = 1 ONCE counts a ring")
                .into());
        }
        self.shape().await?;
        Ok(&self.rings)
    }

    fn taken(&self) -> Footprint {
        self.on_motes().map(|query| query.plan.footprint()).sum()
    }

    /// The queries that the motes still run.
    fn on_motes(&self) -> impl Iterator<Item = &RunningQuery> {
        self.running.iter().filter(|query| !query.has_run_its_course())
    }

    fn committed_watts(&self) -> f64 {
        self.running.iter().map(|query| query.plan.watts()).sum()
    }

    /// Brings the estimate of what was drawn up to now. Call it before the running queries change.
    fn account(&mut self) {
        let watts =
            if self.running.is_empty() { self.idle_watts() } else { self.committed_watts() };
        let since = std::mem::replace(&mut self.spent_by, self.network.now());
        self.spent_joules +=
            (watts + self.power.sleeping_watts) * as_duration(self.spent_by - since).as_secs_f64();
    }

    /// Explains the wait for a query of the station's own, if that is in real time.
    fn announce(&mut self, kind: NoteKind, purpose: &str, plan: &QueryPlan) {
        if self.network.simulator().is_none() {
            let schedule = &plan.schedule;
            let takes = as_duration(
                self.wake_up_time(plan) + schedule.lead + schedule.start_of(schedule.end()),
            );
            self.notes.send(kind, format!("{purpose}, which takes {} s", takes.as_secs() + 1));
        }
    }
}
