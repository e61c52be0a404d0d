//! Running queries on a network: handing plans to the root, and reading its reports.

use motesql_planner::{Answer, Catalog, Domain, QueryPlan, Settings};
use motesql_query::ast::Select;
use motesql_query::{Mistake, Span};
use motesql_runtime::limits::{LONGEST_QUERY, MAX_FRAME_BYTES};
use motesql_runtime::{Epoch, Fragment, Frame, Micros, NodeId, QueryId, Ring};
use motesql_sim::{SensorInfo, SimError, Simulator};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::row::Row;

/// The depth that the first survey allows for. Each further one allows for four times as much.
const FIRST_SURVEY_DEPTH: Ring = Ring(16);

/// A stop crosses the network in one epoch. Motes that missed it hear of it in the next few.
const EPOCHS_TO_STOP: u32 = 4;

/// Simulated time is cheap enough for a script to reach the end of a 64-bit clock.
const LONGEST_RUN: Micros = Micros(100 * LONGEST_QUERY.0);

pub(crate) struct Station {
    network: Simulator,
    catalog: Catalog,
    frame_bytes: u8,
    random: Pcg64Mcg,
    /// The outermost ring, once a survey has found it.
    depth: Option<Ring>,
    /// Each live mote's ring when the last query ended.
    rings: Vec<(NodeId, Option<Ring>)>,
    last_id: QueryId,
    queries_started: u32,
}

/// A query that the motes are running.
pub(crate) struct Running {
    pub plan: QueryPlan,
    /// The query's number in the output. Surveys have none of their own.
    pub number: u32,
    /// Whether the root failed to report in the last epoch.
    pub is_silent: bool,
    id: QueryId,
    bytes: Vec<u8>,
    /// The start of epoch 0 on the network's clock.
    origin: Micros,
    next_epoch: Epoch,
}

/// What to add to a row's answers.
#[derive(Clone, Copy)]
pub(crate) struct Extras {
    pub truth: bool,
    pub stats: bool,
}

impl Running {
    /// The time from the start of epoch 0 to the next row, if there is one to come.
    pub fn next_row_due(&self) -> Option<Micros> {
        let schedule = &self.plan.schedule;
        (self.next_epoch < schedule.end()).then(|| schedule.start_of(self.next_epoch.next()))
    }
}

impl Station {
    pub fn new(network: Simulator, frame_bytes: u8, seed: u64) -> Self {
        let mut catalog = Catalog::new(network.world().ids());
        for (sensor, SensorInfo { name, decimals, min, max, nullable }) in network.world().sensors()
        {
            catalog.add_sensor(sensor, &name, Domain { decimals, min, max, nullable });
        }
        Self {
            network,
            catalog,
            frame_bytes,
            random: Pcg64Mcg::seed_from_u64(seed),
            depth: None,
            rings: Vec::new(),
            last_id: QueryId(0),
            queries_started: 0,
        }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The network in a few words.
    pub fn describe(&self) -> String {
        let world = self.network.world();
        format!("{} simulated motes, with mote {} as the root", world.ids().len(), world.root())
    }

    /// Each live mote's ring in the last query, or in the survey before any.
    pub fn rings(&mut self) -> Result<&[(NodeId, Option<Ring>)], Mistake> {
        self.depth()?;
        Ok(&self.rings)
    }

    /// Plans `select` to run for at most `epochs`, and no longer than the readings last.
    pub fn plan(
        &mut self,
        select: &Select,
        text: &str,
        epochs: Option<u32>,
    ) -> Result<QueryPlan, Mistake> {
        if self.network.now() > LONGEST_RUN {
            return Err(Mistake::new(
                Span::default(),
                "the network's clock has run out, after 100,000 years",
            ));
        }
        let depth = self.depth()?;
        let mut plan = motesql_planner::plan(select, text, &self.catalog, self.settings(depth))?;
        let limits =
            [plan.schedule.epochs, epochs, self.network.world().epochs(plan.schedule.period)];
        plan.schedule.epochs = limits.into_iter().flatten().min();
        Ok(plan)
    }

    /// Floods a plan, and returns when its epoch 0 is about to begin.
    pub fn start(&mut self, plan: QueryPlan) -> Running {
        self.queries_started += 1;
        self.flood(plan)
    }

    /// Runs the next epoch of `query`.
    pub fn next_row(&mut self, query: &mut Running, extras: Extras) -> Result<Row, SimError> {
        let (epoch, schedule) = (query.next_epoch, query.plan.schedule);
        self.network.begin_epoch(query.id, epoch, schedule.period);
        let answers = self.collect(query);
        let stats = self.network.end_epoch()?;
        Ok(Row {
            query: query.number,
            epoch,
            elapsed: schedule.start_of(epoch.next()),
            time: self.network.world().time_of(epoch, schedule.period),
            answers,
            truth: extras.truth.then(|| query.plan.truth(self.network.rows(query.id))),
            stats: extras.stats.then_some(stats),
        })
    }

    /// Ends `query`. Motes end one that has run its course by themselves; any other is stopped.
    pub fn finish(&mut self, query: &Running) {
        self.rings = self.network.rings(query.id).collect();
        if query.next_row_due().is_some() {
            let mut frame = [0; MAX_FRAME_BYTES];
            let length = Frame::Stop(query.id).encode(&mut frame);
            self.network.command(&frame[..length]);
            self.network
                .run_until(self.network.now() + query.plan.schedule.period * EPOCHS_TO_STOP);
        }
    }

    /// Makes sure that the capture holds every frame so far.
    pub fn flush(&mut self) -> Result<(), SimError> {
        self.network.flush_capture()
    }

    fn settings(&self, depth: Ring) -> Settings {
        Settings { frame_bytes: self.frame_bytes, radio: Simulator::RADIO, depth }
    }

    /// The outermost ring. A station cannot see the links, so it asks the motes, once.
    fn depth(&mut self) -> Result<Ring, Mistake> {
        let mut allowed = FIRST_SURVEY_DEPTH;
        loop {
            if let Some(depth) = self.depth {
                return Ok(depth);
            }
            // While the root is down there is only a guess, and the next plan asks again.
            let Some(found) = self.survey(allowed)? else { return Ok(allowed) };
            // Beyond what was allowed for, rings may have been left without a slot.
            self.depth = Some(found).filter(|&found| found <= allowed);
            allowed = Ring(allowed.0.saturating_mul(4));
        }
    }

    fn survey(&mut self, allowed: Ring) -> Result<Option<Ring>, Mistake> {
        let bare = Catalog::new(self.network.world().ids());
        let mut survey = self.flood(motesql_planner::survey(&bare, self.settings(allowed))?);
        let mut depths = Vec::new();
        while survey.next_row_due().is_some() {
            depths.extend(
                self.collect(&mut survey).into_iter().flatten().map(|depth| depth.value.units),
            );
        }
        self.finish(&survey);
        Ok(depths.into_iter().max().map(|depth| Ring(depth.try_into().unwrap_or(u16::MAX))))
    }

    fn flood(&mut self, plan: QueryPlan) -> Running {
        self.last_id = QueryId(self.last_id.0.wrapping_add(1));
        let query = Running {
            number: self.queries_started,
            is_silent: false,
            id: self.last_id,
            bytes: plan.encode(self.random.next_u32()),
            origin: self.network.now() + plan.schedule.lead,
            next_epoch: Epoch(0),
            plan,
        };
        self.offer(&query);
        self.network.run_until(query.origin);
        query
    }

    /// Hands the plan to the root.
    fn offer(&mut self, query: &Running) {
        let (mut frame, mut next_offset) = ([0; MAX_FRAME_BYTES], Some(0));
        while let Some(offset) = next_offset {
            let fragment = Fragment {
                query: query.id,
                sender: self.network.world().root(),
                ring: Ring::ROOT,
                age: self.network.now() - query.origin,
                total: query.bytes.len() as u16,
                offset,
            };
            let length;
            (length, next_offset) = fragment.encode(&query.bytes, &mut frame);
            self.network.command(&frame[..length]);
        }
    }

    /// Waits out an epoch, and reads the root's reports of it.
    fn collect(&mut self, query: &mut Running) -> Vec<Option<Answer>> {
        // A root that rebooted has forgotten the query.
        if query.is_silent {
            self.offer(query);
        }
        let epoch = query.next_epoch;
        query.next_epoch = epoch.next();
        self.network.run_until(query.origin + query.plan.schedule.start_of(query.next_epoch));
        let mut payloads = vec![None; query.plan.page_count()];
        for frame in self.network.take_uplink() {
            if let Ok((Frame::Report(report), payload)) = Frame::decode(&frame)
                && (report.query, report.epoch) == (query.id.tag(), epoch.tag())
                && let Some(page) = payloads.get_mut(usize::from(report.page))
            {
                *page = Some(payload.to_vec());
            }
        }
        query.is_silent = payloads.iter().all(Option::is_none);
        query.plan.answers(&payloads)
    }
}

#[cfg(test)]
mod tests {
    use motesql_query::ast::Statement;
    use motesql_sim::{Loss, Scenario};

    use super::*;

    #[test]
    fn a_stop_reaches_every_mote_through_lossy_air() {
        const TEXT: &str = "SELECT COUNT(*)";
        let Ok(Statement::Select(select)) = motesql_query::parse(TEXT) else { unreachable!() };
        for seed in 0..20 {
            let scenario = Scenario { loss: Some(Loss::Uniform(0.3)), seed, ..Scenario::default() };
            let mut station =
                Station::new(Simulator::new(&scenario, &mut Vec::new()).unwrap(), 48, seed);
            let plan = station.plan(&select, TEXT, None).unwrap();
            let mut query = station.start(plan);
            station.collect(&mut query);
            let running = |station: &Station| {
                station.network.rings(query.id).filter_map(|(_, ring)| ring).count()
            };
            assert!(running(&station) > 60);
            station.finish(&query);
            assert_eq!(running(&station), 0, "seed {seed}");
        }
    }
}
