//! Running the station, and carrying out what clients ask of it.
//!
//! Statements go one at a time, since each is planned around those before it. On a real network one
//! can wait for an epoch or more. Rows are dispatched meanwhile, and a [`Control`] breaks in: the
//! wait is given up, as for Ctrl-C at the prompt, and begun again afterwards.

mod jobs;
mod restart;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use motesql_runtime::Micros;
use motesql_station::{OutputOptions, Pace, Station};

use self::jobs::Job;
pub(super) use self::jobs::is_dot_command;
use super::buffer::Phase;
use super::dispatcher::EventDispatcher;
use super::requests::{Change, Control, Requests};
use super::state::AppState;
use crate::error::Error;
use crate::options::RunOptions;
use crate::output::progress::say;
use crate::sink::Sinks;

/// How often an idle station looks at a real network.
const GLANCE: Micros = Micros::from_millis(1000);

pub(super) struct Runner {
    station: Station,
    /// Never borrowed across a wait.
    dispatcher: Rc<RefCell<EventDispatcher>>,
    app: Arc<AppState>,
    jobs: VecDeque<Job>,
    last_id: u32,
    /// All that the network can show. The dispatcher leaves of it what the options ask for.
    output: OutputOptions,
    epochs: Option<u32>,
    speed: f64,
    pace: Pace,
}

impl Runner {
    pub fn new(
        station: Station,
        sinks: Sinks,
        app: Arc<AppState>,
        options: &RunOptions,
        last_id: u32,
    ) -> Self {
        let (is_simulated, speed) = (app.site.is_simulated, options.speed.unwrap_or(1.0));
        Self {
            dispatcher: Rc::new(
                EventDispatcher::new(sinks, app.clone(), station.events.clone()).into(),
            ),
            jobs: VecDeque::new(),
            last_id,
            output: OutputOptions {
                truth: is_simulated,
                stats: true,
                snapshot: app.site.has_map(),
                ..options.output()
            },
            epochs: options.epochs,
            speed,
            pace: Pace::new(station.network.now(), speed),
            station,
            app,
        }
    }

    /// Runs until `signal` comes, or the network or the archive fails.
    pub async fn run(&mut self, inbox: Requests, signal: impl Future) -> Result<(), Error> {
        let (events, dispatcher) = (self.station.events.clone(), self.dispatcher.clone());
        let filing = async {
            loop {
                events.arrival().await;
                if let Err(error) = dispatcher.borrow_mut().dispatch() {
                    return error;
                }
            }
        };
        let outcome = tokio::select! {
            biased;
            error = filing => Err(error),
            _ = signal => Ok(()),
            Err(error) = self.work(inbox) => Err(error),
        };
        // Whoever waits for a statement learns that it will not run.
        self.jobs.clear();
        outcome.and_then(|()| self.station.abandon_internal().map_err(Error::from))
    }

    /// Ends the run. With a history the queries are left to the next server, and without one they
    /// are stopped.
    pub async fn close(mut self, patience: Duration) -> Result<(), Error> {
        let captured = self.station.network.simulator().map(|some| some.flush_capture());
        let sinks =
            Rc::into_inner(self.dispatcher).expect("nothing is being filed").into_inner().sinks;
        match sinks.history {
            Some(_) => self.station.network.leave().await,
            None => self.station.network.close().await,
        }
        match sinks.close(patience).await {
            Err(later @ Error::Undelivered { kept_for: Some(_), .. }) => {
                say("note", &later.to_string())
            }
            other => other?,
        }
        Ok(captured.unwrap_or(Ok(()))?)
    }

    async fn work(
        &mut self,
        Requests { mut submissions, mut controls }: Requests,
    ) -> Result<Infallible, Error> {
        loop {
            tokio::select! {
                biased;
                Some(control) = controls.recv() => self.apply(control)?,
                Some(submission) = submissions.recv(), if self.jobs.is_empty() => {
                    self.jobs.push_back(Job::Statement(submission));
                }
                outcome = self.advance() => outcome?,
            }
            self.dispatcher.borrow_mut().dispatch()?;
            self.app.site.look_at(&mut self.station);
        }
    }

    /// Does the next job, or else lets time pass until the station's next step.
    async fn advance(&mut self) -> Result<(), Error> {
        if !self.jobs.is_empty() {
            self.do_job().await?;
            // A simulation has leapt over whatever the job waited for.
            self.pace = Pace::new(self.station.network.now(), self.speed);
            return Ok(());
        }
        let until = match (self.app.site.is_simulated, self.station.next_due()) {
            (false, _) => self.station.network.now() + GLANCE,
            (true, None) => std::future::pending().await,
            (true, Some(due)) => {
                self.pace.reach(due).await;
                due
            }
        };
        Ok(self.station.step(until).await?)
    }

    fn apply(&mut self, Control { change, reply }: Control) -> Result<(), Error> {
        self.station.abandon_internal()?;
        match change {
            Change::Stop(buffer) => {
                let mut dispatcher = self.dispatcher.borrow_mut();
                dispatcher.dispatch()?;
                dispatcher.finish(&buffer, Phase::Stopped)?;
                self.jobs.retain(|job| !job.is_for(&buffer));
                self.station.stop(buffer.id)?;
            }
            Change::Life { mote, is_alive } => {
                let simulator = self.station.network.simulator();
                simulator.into_iter().for_each(|simulator| simulator.set_alive(mote, is_alive));
                self.app.site.look_at(&mut self.station);
            }
        }
        let _ = reply.send(());
        Ok(())
    }
}
