//! What takes the network's time. A job stays in the queue until it is done, so it can be begun again.

use std::sync::Arc;

use motesql_planner::QueryPlan;
use motesql_query::ast::{Mode, Select, Statement};
use motesql_query::{Diagnostic, Span, parse};
use motesql_runtime::Epoch;
use motesql_station::{EpochOffset, PlanInputs, PlanPurpose};

use super::Runner;
use crate::command::Command;
use crate::error::{Error, Failure};
use crate::server::about::{About, PlanLine};
use crate::server::buffer::{Phase, QueryBuffer};
use crate::server::dispatcher::tell;
use crate::server::error::ApiError;
use crate::server::requests::{Accepted, Submission};
use crate::{health, schema};

pub(super) enum Job {
    Statement(Submission),
    /// Plans a query of an earlier server anew.
    Revival(Arc<QueryBuffer>, EpochOffset),
    /// The plan is gone once an attempt has been given up, and is then made again by the plan inputs.
    Launch {
        buffer: Arc<QueryBuffer>,
        plan: Option<Box<QueryPlan>>,
        inputs: PlanInputs,
    },
}

/// A query that is ready to be launched.
struct Planned {
    plan: QueryPlan,
    inputs: PlanInputs,
    about: About,
}

/// What a statement comes to.
enum Meaning {
    Query(Box<Planned>),
    Other(Accepted),
}

impl Job {
    pub fn is_for(&self, wanted: &QueryBuffer) -> bool {
        matches!(self, Self::Revival(buffer, _) | Self::Launch { buffer, .. } if buffer.id == wanted.id)
    }
}

impl Runner {
    pub(super) async fn do_job(&mut self) -> Result<(), Error> {
        match self.jobs.front_mut() {
            Some(Job::Statement(Submission { sql, .. })) => {
                let sql = sql.clone();
                self.carry_out(&sql).await
            }
            Some(Job::Revival(buffer, past)) => {
                let (buffer, past) = (buffer.clone(), *past);
                self.revive(buffer, past).await
            }
            Some(Job::Launch { buffer, plan, inputs }) => {
                let (buffer, inputs) = (buffer.clone(), inputs.clone());
                let plan =
                    plan.take().map(|plan| *plan).or_else(|| self.station.plan_again(&inputs));
                self.launch(&buffer, plan, inputs).await
            }
            None => Ok(()),
        }
    }

    async fn carry_out(&mut self, sql: &str) -> Result<(), Error> {
        let outcome = if self.is_awaited() {
            self.interpret(sql).await
        } else {
            Ok(Meaning::Other(Accepted::Done))
        };
        let is_awaited = self.is_awaited();
        let Some(Job::Statement(Submission { reply, .. })) = self.jobs.pop_front() else {
            return Ok(());
        };
        let answer = match outcome {
            // A client that has given up would not know of the query, and may well ask again.
            Ok(_) if !is_awaited => return Ok(()),
            Ok(Meaning::Query(planned)) => {
                let Planned { plan, inputs, about } = *planned;
                self.last_id += 1;
                let network = self.station.describe_network();
                let buffer =
                    self.dispatcher.borrow_mut().enter(self.last_id, &network, &inputs, about)?;
                self.queue_launch(buffer.clone(), plan, inputs)?;
                Ok(Accepted::Query(buffer))
            }
            Ok(Meaning::Other(accepted)) => Ok(accepted),
            Err(Failure::Diagnostic(diagnostic)) => Err(ApiError::of_diagnostic(diagnostic, sql)),
            Err(Failure::Other(error)) => return Err(error),
        };
        // A client that has its answer finds the motes as the statement has left them.
        self.app.site.look_at(&mut self.station);
        let _ = reply.send(answer);
        Ok(())
    }

    fn is_awaited(&self) -> bool {
        matches!(self.jobs.front(), Some(Job::Statement(first)) if !first.reply.is_closed())
    }

    async fn interpret(&mut self, sql: &str) -> Result<Meaning, Failure> {
        let refuse = |what: &str| {
            let whole = Span { start: 0, end: sql.len() };
            Err(Diagnostic::new(whole, format!("a server does not run {what}")).into())
        };
        if is_dot_command(sql) {
            let Command::Fire(event, motes) = Command::parse(sql.trim_end())? else {
                return refuse("dot commands, but for .fire");
            };
            self.station.fire(&event, &motes).await?;
            return Ok(Meaning::Other(Accepted::Done));
        }
        let statement = parse(sql)?;
        let health = health::rows(&statement, &mut self.station).await?;
        let catalog = self.station.catalog();
        if let Some((headings, lines)) = health.or(schema::rows(&statement, sql, catalog)?) {
            let objects = lines.into_iter().map(|line| headings.iter().zip(line).collect());
            return Ok(Meaning::Other(Accepted::Rows(objects.collect())));
        }
        if let Some(listing) = schema::listing(&statement, catalog)? {
            return Ok(Meaning::Other(Accepted::Rows(listing.objects().collect())));
        }
        let accepted = match statement {
            Statement::Query(Mode::Run | Mode::Start, select) => {
                let planned = self
                    .plan(PlanPurpose::Run, &select, sql, self.epochs, EpochOffset::default())
                    .await?;
                return Ok(Meaning::Query(planned.into()));
            }
            Statement::Query(Mode::Explain, select) => {
                let (plan, _) =
                    self.station.plan_for(PlanPurpose::Explain, &select, sql, self.epochs).await?;
                let lines = PlanLine::all(self.station.explain(&plan));
                Accepted::Plan { lines, notes: plan.notes().into() }
            }
            Statement::Query(Mode::Analyze, _) => return refuse("EXPLAIN ANALYZE"),
            other if self.station.change_buffers(&other).await? => Accepted::Done,
            _ => return refuse("this statement"),
        };
        Ok(Meaning::Other(accepted))
    }

    async fn plan(
        &mut self,
        purpose: PlanPurpose,
        select: &Select,
        sql: &str,
        epochs: Option<u32>,
        past: EpochOffset,
    ) -> Result<Planned, Failure> {
        let (plan, inputs) = self.station.plan_for(purpose, select, sql, epochs).await?;
        let about = About::new(sql, select, &plan, self.station.explain(&plan), past);
        Ok(Planned { plan, inputs, about })
    }

    async fn revive(&mut self, buffer: Arc<QueryBuffer>, past: EpochOffset) -> Result<(), Error> {
        let about = buffer.state().about.clone();
        let left = about.epochs.map(|epochs| epochs.saturating_sub(past.epochs));
        let planned = match parse(&about.sql) {
            Ok(Statement::Query(_, select)) => {
                self.plan(PlanPurpose::Revive, &select, &about.sql, left, past).await
            }
            other => Err(other
                .err()
                .unwrap_or(Diagnostic::new(Span::default(), "it is no query"))
                .into()),
        };
        self.jobs.pop_front();
        match planned {
            Ok(Planned { plan, inputs, about: new }) => {
                buffer.change(|state| state.about = new.after(&about).into());
                tell(&buffer, format!("started again at epoch {}", past.epochs));
                self.queue_launch(buffer, plan, inputs)
            }
            Err(Failure::Diagnostic(Diagnostic { message, .. })) => {
                fail(&buffer, &message);
                Ok(())
            }
            Err(Failure::Other(error)) => Err(error),
        }
    }

    fn queue_launch(
        &mut self,
        buffer: Arc<QueryBuffer>,
        plan: QueryPlan,
        inputs: PlanInputs,
    ) -> Result<(), Error> {
        let mut dispatcher = self.dispatcher.borrow_mut();
        dispatcher.keep(&buffer)?;
        dispatcher.follow(&buffer, &plan)?;
        plan.notes().iter().for_each(|note| tell(&buffer, note));
        self.jobs.push_front(Job::Launch { buffer, plan: Some(plan.into()), inputs });
        Ok(())
    }

    async fn launch(
        &mut self,
        buffer: &QueryBuffer,
        plan: Option<QueryPlan>,
        inputs: PlanInputs,
    ) -> Result<(), Error> {
        let Some(plan) = plan else {
            self.jobs.pop_front();
            fail(buffer, "its plan has changed while it waited");
            return Ok(());
        };
        self.station.start_as(buffer.id, plan, self.output).await?;
        self.jobs.pop_front();
        let Some(query) = self.station.query(buffer.id) else { return Ok(()) };
        query.past = buffer.state().about.past;
        let origin = query.start_of(Epoch(0));
        self.dispatcher.borrow_mut().launched(buffer, &self.station, inputs)?;
        if self.app.site.is_simulated {
            self.station.run_until(origin).await?;
        }
        Ok(())
    }
}

pub(in crate::server) fn is_dot_command(text: &str) -> bool {
    text.starts_with('.')
}

fn fail(buffer: &QueryBuffer, cause: &str) {
    tell(buffer, format!("cannot be started: {cause}"));
    buffer.change(|state| state.phase = Phase::Failed);
}
