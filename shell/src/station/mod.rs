//! Running queries on a network, one after another.

mod running;

use motesql_planner::{Catalog, Findings, Method, QueryPlan, Settings, Shape};
use motesql_query::ast::Select;
use motesql_query::{Mistake, Span};
use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::{Micros, Moment, NodeId, QueryId, Ring};
use motesql_sim::SimError;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub(crate) use self::running::Running;
use crate::error::{Error, Failure};
use crate::network::{Network, stop_frame};
use crate::progress::say;
use crate::row::Row;
use crate::time::as_duration;

/// A stop crosses the network in one epoch. Motes that missed it hear of it in the next few.
const EPOCHS_TO_STOP: u32 = 4;

/// Simulated time is cheap enough for a script to reach the end of a 64-bit clock.
const LONGEST_RUN: Micros = Micros(100 * LONGEST_QUERY.0);

pub(crate) struct Station {
    pub network: Network,
    catalog: Catalog,
    frame_bytes: u8,
    method: Method,
    random: Pcg64Mcg,
    /// What a survey has found.
    shape: Option<Shape>,
    /// Each live simulated mote's ring when the last query ended.
    rings: Vec<(NodeId, Option<Ring>)>,
    last_id: Option<QueryId>,
    queries_started: u32,
}

/// What to add to a simulated row's answers.
#[derive(Clone, Copy)]
pub(crate) struct Extras {
    pub truth: bool,
    pub stats: bool,
}

impl Station {
    pub fn new(
        network: Network,
        catalog: Catalog,
        frame_bytes: u8,
        method: Method,
        seed: u64,
    ) -> Result<Self, Error> {
        let longest = network.radio().max_frame_bytes;
        if frame_bytes > longest {
            return Err(Error::Setup(format!(
                "--frame-bytes is {frame_bytes}, and these motes take frames of at most {longest}"
            )));
        }
        if method.is_baseline() && !network.has_baselines() {
            return Err(Error::Setup("firmware leaves out the papers' methods, so --routing and --synopsis must be auto here".into()));
        }
        Ok(Self {
            network,
            catalog,
            frame_bytes,
            method,
            random: Pcg64Mcg::seed_from_u64(seed),
            shape: None,
            rings: Vec::new(),
            last_id: None,
            queries_started: 0,
        })
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Each live mote's ring in the last query, or in the survey before any.
    pub async fn rings(&mut self) -> Result<&[(NodeId, Option<Ring>)], Failure> {
        if self.network.simulator().is_none() {
            let mistake = Mistake::new(Span::default(), "only a simulation shows each mote's ring");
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
        if self.network.now() > LONGEST_RUN {
            let message = "the network's clock has run out, after 100,000 years";
            return Err(Mistake::new(Span::default(), message).into());
        }
        // A survey takes time, which a misspelt name should not have to wait for.
        motesql_planner::check_names(select, text, &self.catalog, self.method)?;
        let shape = self.shape().await?;
        let mut plan = motesql_planner::plan(select, text, &self.catalog, self.settings(shape))?;
        let recorded =
            self.network.simulator().and_then(|some| some.world().epochs(plan.schedule.period));
        plan.schedule.epochs = [plan.schedule.epochs, epochs, recorded].into_iter().flatten().min();
        Ok(plan)
    }

    /// Begins to flood a plan.
    pub async fn start(&mut self, mut plan: QueryPlan) -> Result<Running, SimError> {
        if let Some(first) = plan.take_first_phase() {
            let mut first = self.flood(first).await?;
            self.run_to_middle(&mut first).await?;
            let found = first.collect(&mut self.network).await?;
            self.finish(&first)?;
            plan.tune(&first.plan, &found);
        }
        let mut query = self.flood(plan).await?;
        self.queries_started += 1;
        query.number = self.queries_started;
        Ok(query)
    }

    /// Runs the next epoch of `query`.
    pub async fn next_row(&mut self, query: &mut Running, extras: Extras) -> Result<Row, SimError> {
        let moment = query.moment();
        query.wait_until(Micros::ZERO, &mut self.network).await?;
        if let Some(simulator) = self.network.simulator() {
            simulator.begin_epoch(query.id, moment)?;
        }
        self.run_to_middle(query).await?;
        let observer = self.network.simulator().filter(|_| extras.truth);
        let truth = observer.map(|simulator| query.plan.truth(simulator.rows(query.id, moment)));
        let inbox = query.collect(&mut self.network).await?;
        let mut row = Row {
            query: query.number,
            epoch: moment.epoch,
            elapsed: moment.elapsed() + moment.period,
            answers: query.plan.answers(&inbox),
            turnout: query.attendance.note(&query.plan, &inbox),
            shows_stats: extras.stats,
            time: None,
            truth,
            stats: None,
        };
        match &mut self.network {
            Network::Real(gateway) => row.time = gateway.wall_time(query.start_of(moment.epoch)),
            Network::Simulated(simulator) => {
                row.time = simulator.world().time_of(moment);
                row.stats = Some(simulator.end_epoch()?).filter(|_| extras.stats);
            }
        }
        Ok(row)
    }

    /// Ends `query`. Motes end one that has run its course by themselves; any other is stopped.
    pub fn finish(&mut self, query: &Running) -> Result<(), SimError> {
        if query.has_misfit && !self.catalog.lists_motes() {
            self.shape = None;
        }
        let (schedule, is_cut_short) = (query.plan.schedule, query.next_row_due().is_some());
        if is_cut_short {
            self.note_rings(query);
            self.network.command(&stop_frame(query.id))?;
        }
        // A real gateway says how long to wait, when there is another query to wait for.
        let Some(simulator) = self.network.simulator() else { return Ok(()) };
        let wait = if is_cut_short { schedule.period * EPOCHS_TO_STOP } else { schedule.slot };
        simulator.run_until(simulator.now().max(query.start_of(query.moment().epoch)) + wait)
    }

    /// Runs from the start of an epoch to its middle, when every mote is in it whatever its clock.
    async fn run_to_middle(&mut self, query: &mut Running) -> Result<(), SimError> {
        // A root that rebooted has forgotten the query.
        if query.is_silent {
            query.offer(&mut self.network)?;
        }
        let Moment { epoch, period } = query.moment();
        query.wait_until(Micros(period.0 / 2), &mut self.network).await?;
        if epoch.next() == query.plan.schedule.end() {
            self.note_rings(query);
        }
        Ok(())
    }

    fn note_rings(&mut self, query: &Running) {
        if let Some(simulator) = self.network.simulator() {
            self.rings = simulator.rings(query.id).collect();
        }
    }

    fn settings(&self, shape: Shape) -> Settings {
        Settings {
            frame_bytes: self.frame_bytes,
            radio: self.network.radio(),
            shape,
            method: self.method,
        }
    }

    /// A station cannot see the links, so it asks the motes, once.
    async fn shape(&mut self) -> Result<Shape, Failure> {
        let mut allowed = Shape::FIRST_GUESS;
        while self.shape.is_none() {
            // While the root is down there is only a guess, and the next plan asks again.
            let Some(found) = self.survey(allowed).await? else { break };
            found.ids.into_iter().for_each(|ids| self.catalog.assume_ids(ids));
            match allowed.outgrown_by(found.shape) {
                Some(more) => allowed = more,
                None => self.shape = Some(found.shape),
            }
        }
        Ok(self.shape.unwrap_or(allowed))
    }

    async fn survey(&mut self, allowed: Shape) -> Result<Option<Findings>, Failure> {
        let plan = motesql_planner::survey(&self.catalog, self.settings(allowed))?;
        let (mut survey, mut rows) = (self.flood(plan).await?, Vec::new());
        let is_real = self.network.simulator().is_none();
        if is_real {
            let takes = survey.start_of(survey.plan.schedule.end()) - self.network.now();
            say(
                "survey",
                &format!("finding the motes, which takes {} s", as_duration(takes).as_secs() + 1),
            );
        }
        while survey.next_row_due().is_some() {
            self.run_to_middle(&mut survey).await?;
            let inbox = survey.collect(&mut self.network).await?;
            rows.push(survey.plan.answers(&inbox));
        }
        self.finish(&survey)?;
        let findings = Findings::of(&rows);
        if is_real {
            say(
                "survey",
                &findings.map_or("the gateway gave no answer".into(), |found| found.to_string()),
            );
        }
        Ok(findings)
    }

    async fn flood(&mut self, plan: QueryPlan) -> Result<Running, SimError> {
        let mut id = QueryId(1);
        if let Network::Real(gateway) = &mut self.network {
            id = fresh_id(gateway.clear().await);
        }
        let id = *self.last_id.insert(self.last_id.map_or(id, QueryId::next));
        Running::start(plan, id, self.random.next_u32(), &mut self.network)
    }
}

/// The id for a station's first query. Motes refuse one that they have lately seen end, and the
/// gateway's `last` may be a little out of date, so this skips some that differ from run to run.
fn fresh_id(last: Option<QueryId>) -> QueryId {
    let scattered = std::process::id().wrapping_mul(40_503) as u16;
    QueryId(last.map_or(scattered, |last| last.0.wrapping_add(32 + scattered % 128)))
}

#[cfg(test)]
mod tests {
    use motesql_query::ast::Statement;
    use motesql_sim::{Layout, Loss, Mac, Scenario};

    use super::*;

    const TEXT: &str = "SELECT COUNT(*)";

    async fn started(scenario: &Scenario, last_id: QueryId) -> (Station, Running) {
        let (network, catalog) = Network::simulate(scenario).unwrap();
        let mut station = Station {
            last_id: Some(last_id),
            ..Station::new(network, catalog, 48, Method::default(), scenario.seed).unwrap()
        };
        let query = start_another(&mut station).await;
        (station, query)
    }

    async fn start_another(station: &mut Station) -> Running {
        let Ok(Statement::Select(select)) = motesql_query::parse(TEXT) else { unreachable!() };
        let plan = station.plan(&select, TEXT, None).await.ok().unwrap();
        let mut query = station.start(plan).await.unwrap();
        query.collect(&mut station.network).await.unwrap();
        query
    }

    fn running(station: &mut Station, query: &Running) -> usize {
        station.network.simulator().unwrap().rings(query.id).filter_map(|(_, ring)| ring).count()
    }

    #[tokio::test]
    async fn a_stop_reaches_every_mote_through_lossy_air() {
        for (mac, seed) in
            [Mac::Ideal, Mac::Csma].into_iter().flat_map(|mac| (0..20).map(move |seed| (mac, seed)))
        {
            let loss = Some(Loss::Uniform(0.3));
            let scenario = Scenario { loss, mac, drift_ppm: 40.0, seed, ..Scenario::default() };
            let (mut station, query) = started(&scenario, QueryId(0)).await;
            assert!(running(&mut station, &query) > 60);
            station.finish(&query).unwrap();
            assert_eq!(running(&mut station, &query), 0, "{mac:?}, seed {seed}");
        }
    }

    #[tokio::test]
    async fn a_stop_reaches_every_mote_of_a_crowd() {
        for (topology, loss) in
            [("random:600:20x20", Loss::Mica), ("random:200:1x1", Loss::Uniform(0.0))]
        {
            let layout = Some(Layout::Generated(topology.parse().unwrap()));
            let scenario =
                Scenario { layout, loss: Some(loss), drift_ppm: 40.0, ..Scenario::default() };
            let (mut station, query) = started(&scenario, QueryId(0)).await;
            assert!(running(&mut station, &query) >= 200);
            station.finish(&query).unwrap();
            assert_eq!(running(&mut station, &query), 0, "{topology}");
        }
    }

    #[tokio::test]
    async fn query_ids_wrap() {
        let scenario = Scenario { loss: Some(Loss::Uniform(0.0)), ..Scenario::default() };
        let (mut station, mut query) = started(&scenario, QueryId(u16::MAX - 4)).await;
        while query.id != QueryId(3) {
            station.finish(&query).unwrap();
            query = start_another(&mut station).await;
            assert_eq!(
                (running(&mut station, &query), query.is_silent),
                (64, false),
                "{:?}",
                query.id
            );
        }
    }
}
