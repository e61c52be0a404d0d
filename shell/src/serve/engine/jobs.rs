//! What takes the network's time. A job stays in the queue until it is done, so it can be begun again.

use std::sync::Arc;

use motesql_planner::QueryPlan;
use motesql_query::ast::{Mode, Select, Statement};
use motesql_query::{Diagnostic, Span, parse};
use motesql_runtime::Epoch;

use super::{Accepted, Engine, Submission};
use crate::command::{self, Command};
use crate::error::{Error, Failure};
use crate::serve::about::{About, PlanLine};
use crate::serve::desk::tell;
use crate::serve::feed::{Feed, Phase};
use crate::serve::refusal::Refusal;
use crate::station::{Past, Recipe};

pub(super) enum Job {
    Statement(Submission),
    /// Plans a query of an earlier server anew.
    Revival(Arc<Feed>, Past),
    /// The plan is gone once an attempt has been given up, and is then made again by the recipe.
    Launch {
        feed: Arc<Feed>,
        plan: Option<Box<QueryPlan>>,
        recipe: Recipe,
    },
}

/// A query that is ready to be launched.
struct Planned {
    plan: QueryPlan,
    recipe: Recipe,
    about: About,
}

/// What a statement comes to.
enum Meaning {
    Query(Box<Planned>),
    Other(Accepted),
}

impl Job {
    pub fn is_for(&self, wanted: &Feed) -> bool {
        matches!(self, Self::Revival(feed, _) | Self::Launch { feed, .. } if feed.id == wanted.id)
    }
}

impl Engine {
    pub(super) async fn do_job(&mut self) -> Result<(), Error> {
        match self.jobs.front_mut() {
            Some(Job::Statement(Submission { sql, .. })) => {
                let sql = sql.clone();
                self.carry_out(&sql).await
            }
            Some(Job::Revival(feed, past)) => {
                let (feed, past) = (feed.clone(), *past);
                self.revive(feed, past).await
            }
            Some(Job::Launch { feed, plan, recipe }) => {
                let (feed, recipe) = (feed.clone(), recipe.clone());
                let plan =
                    plan.take().map(|plan| *plan).or_else(|| self.station.plan_again(&recipe));
                self.launch(&feed, plan, recipe).await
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
                let Planned { plan, recipe, about } = *planned;
                self.last_id += 1;
                let network = self.station.network.describe();
                let feed = self.desk.borrow_mut().enter(self.last_id, &network, &recipe, about)?;
                self.queue_launch(feed.clone(), plan, recipe)?;
                Ok(Accepted::Query(feed))
            }
            Ok(Meaning::Other(accepted)) => Ok(accepted),
            Err(Failure::Diagnostic(mistake)) => Err(Refusal::of_mistake(mistake, sql)),
            Err(Failure::Other(error)) => return Err(error),
        };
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
        let accepted = match parse(sql)? {
            Statement::Query(Mode::Run | Mode::Start, select) => {
                let planned = self.plan(&select, sql, self.epochs, Past::default()).await?;
                return Ok(Meaning::Query(planned.into()));
            }
            Statement::Query(Mode::Explain, select) => {
                let plan = self.station.plan(&select, sql, self.epochs).await?;
                let lines = PlanLine::all(self.station.explain(&plan));
                Accepted::Plan { lines, notes: plan.notes().into() }
            }
            Statement::Query(Mode::Analyze, _) => return refuse("EXPLAIN ANALYZE"),
            Statement::ShowBuffers => Accepted::Listing(command::buffers(self.station.catalog())),
            other if self.station.change_buffers(&other).await? => Accepted::Done,
            _ => return refuse("this statement"),
        };
        Ok(Meaning::Other(accepted))
    }

    async fn plan(
        &mut self,
        select: &Select,
        sql: &str,
        epochs: Option<u32>,
        past: Past,
    ) -> Result<Planned, Failure> {
        let (plan, recipe) = self.station.plan_with_recipe(select, sql, epochs).await?;
        let about = About::new(sql, select, &plan, self.station.explain(&plan), past);
        Ok(Planned { plan, recipe, about })
    }

    async fn revive(&mut self, feed: Arc<Feed>, past: Past) -> Result<(), Error> {
        let about = feed.state().about.clone();
        let left = about.epochs.map(|epochs| epochs.saturating_sub(past.epochs));
        let planned = match parse(&about.sql) {
            Ok(Statement::Query(_, select)) => self.plan(&select, &about.sql, left, past).await,
            other => Err(other
                .err()
                .unwrap_or(Diagnostic::new(Span::default(), "it is no query"))
                .into()),
        };
        self.jobs.pop_front();
        match planned {
            Ok(Planned { plan, recipe, about: new }) => {
                feed.change(|state| state.about = new.after(&about).into());
                tell(&feed, format!("started again at epoch {}", past.epochs));
                self.queue_launch(feed, plan, recipe)
            }
            Err(Failure::Diagnostic(Diagnostic { message, .. })) => {
                fail(&feed, &message);
                Ok(())
            }
            Err(Failure::Other(error)) => Err(error),
        }
    }

    fn queue_launch(
        &mut self,
        feed: Arc<Feed>,
        plan: QueryPlan,
        recipe: Recipe,
    ) -> Result<(), Error> {
        let mut desk = self.desk.borrow_mut();
        desk.keep(&feed)?;
        desk.follow(&feed, &plan);
        plan.notes().iter().for_each(|note| tell(&feed, note));
        self.jobs.push_front(Job::Launch { feed, plan: Some(plan.into()), recipe });
        Ok(())
    }

    async fn launch(
        &mut self,
        feed: &Feed,
        plan: Option<QueryPlan>,
        recipe: Recipe,
    ) -> Result<(), Error> {
        let Some(plan) = plan else {
            self.jobs.pop_front();
            fail(feed, "its plan has changed while it waited");
            return Ok(());
        };
        self.station.start_as(feed.id, plan, self.extras).await?;
        self.jobs.pop_front();
        let Some(query) = self.station.query(feed.id) else { return Ok(()) };
        query.past = feed.state().about.past;
        let origin = query.start_of(Epoch(0));
        self.desk.borrow_mut().launched(feed, &self.station, recipe)?;
        if self.board.site.is_simulated {
            self.station.run_until(origin).await?;
        }
        Ok(())
    }
}

pub(in crate::serve) fn is_dot_command(text: &str) -> bool {
    text.starts_with('.')
}

fn fail(feed: &Feed, cause: &str) {
    tell(feed, format!("cannot be started: {cause}"));
    feed.change(|state| state.phase = Phase::Failed);
}
