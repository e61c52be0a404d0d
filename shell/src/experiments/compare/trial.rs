//! One run: the query under one setting, with one seed.

use std::sync::{Arc, Mutex, PoisonError};

use motesql_query::ast::Select;
use motesql_runtime::{Key, Micros};
use motesql_sim::Scenario;
use motesql_station::{Notes, OutputOptions, Station, StationEvent};
use tokio::runtime::Builder;

use super::figures::{self, Figures};
use super::options::CompareOptions;
use super::setting::Setting;
use crate::error::{Error, Failure};
use crate::measurement::{EPOCHS_MEASURED, QueryTotals, start_up_of};

/// What all runs share.
pub(super) struct Trial<'a> {
    pub options: &'a CompareOptions,
    pub select: &'a Select,
    pub key: Option<Key>,
}

/// What one run found.
pub(super) struct Run {
    pub seed: u64,
    pub period: Micros,
    pub warm_up_epochs: u32,
    pub measured_epochs: u32,
    pub figures: Figures<f64>,
    pub first_to_die: Option<String>,
    /// What the station and the planner had to say.
    pub notes: Vec<String>,
}

impl Trial<'_> {
    pub fn run(&self, setting: &Setting<'_>, seed: u64) -> Result<Run, Failure> {
        let runtime = Builder::new_current_thread().build();
        runtime
            .map_err(|error| Error::Setup(error.to_string()))?
            .block_on(self.measure(setting, seed))
    }

    async fn measure(&self, setting: &Setting<'_>, seed: u64) -> Result<Run, Failure> {
        let (options, told) = (self.options, Arc::new(Mutex::new(Vec::new())));
        let config =
            options.board.station_config(options.network.hardware(), setting.method(), seed);
        let network =
            options.board.simulated(Scenario { key: self.key, ..setting.scenario(options, seed) });
        let kept = told.clone();
        let notes = Notes::to(move |note| {
            kept.lock().unwrap_or_else(PoisonError::into_inner).push(note.text)
        });
        let mut station = Station::open(config, &network, notes).await?;

        let limit = options.epochs.or(self.select.extent.is_none().then_some(EPOCHS_MEASURED));
        let plan = station.plan(self.select, &options.command, limit).await?;
        let (period, epochs) = (plan.schedule.period, plan.schedule.end().0);
        let warm_up = options.warm_up.unwrap_or(start_up_of(epochs).min(epochs.saturating_sub(1)));
        if warm_up >= epochs {
            let cause = format!(
                "a --warm-up of {warm_up} leaves nothing to measure of a run of {epochs}; --epochs and FOR set its length"
            );
            return Err(Error::Setup(cause).into());
        }
        let (mut totals, mut notes) = (QueryTotals::new(&plan, warm_up), plan.notes().to_vec());
        let output = OutputOptions { truth: true, stats: true, motes: true, snapshot: false };
        station.start(plan, output).await?;
        while let Some(due) = station.next_due() {
            station.step(due).await?;
            while let Some(StationEvent::Epoch(result)) = station.events.pop() {
                totals.add(&result);
            }
        }
        notes.append(&mut told.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(Run {
            seed,
            period,
            warm_up_epochs: totals.start_up.epochs,
            measured_epochs: totals.steady.epochs,
            figures: figures::of_run(&totals),
            first_to_die: totals.battery_lives().first().map(|(_, mote)| mote.name.clone()),
            notes,
        })
    }
}
