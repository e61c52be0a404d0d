//! Going on with the queries that the history's last server left.

use std::sync::Arc;

use motesql_station::ResumeOutcome;

use super::Runner;
use super::jobs::Job;
use crate::error::Error;
use crate::output::progress::say;
use crate::server::buffer::{Phase, QueryBuffer};
use crate::server::dispatcher::tell;
use crate::server::state::KEPT_QUERIES;
use crate::sink::history::{OpenQuery, Served};

impl Runner {
    pub fn resume(&mut self) -> Result<(), Error> {
        let (recent, open) = match &mut self.dispatcher.borrow_mut().sinks.history {
            Some(history) => (history.reader().recent(KEPT_QUERIES)?, history.open_queries()?),
            None => return Ok(()),
        };
        for served in recent {
            let Some(buffer) = QueryBuffer::of_served(&served).map(Arc::new) else {
                say(&format!("query {}", served.number), "its record in the history is damaged");
                continue;
            };
            self.app.post(buffer.clone());
            if !served.has_ended {
                self.go_on(buffer, &served, open.iter().find(|some| some.id == served.id))?;
            }
        }
        self.station.finish_resuming(self.last_id);
        Ok(())
    }

    /// A query is `open` if it was launched on a real network.
    fn go_on(
        &mut self,
        buffer: Arc<QueryBuffer>,
        served: &Served,
        open: Option<&OpenQuery>,
    ) -> Result<(), Error> {
        let outcome = open.map(|OpenQuery { launch, checkpoint, gaps, .. }| {
            self.station.resume(buffer.id, launch, (*checkpoint, gaps.clone()), None, self.output)
        });
        let (about, mut dispatcher) = (buffer.state().about.clone(), self.dispatcher.borrow_mut());
        if let Some(query) =
            self.station.query(buffer.id).filter(|_| outcome == Some(ResumeOutcome::Resumed))
        {
            query.past = about.past;
            let epoch = query.epoch.0.saturating_add(about.past.epochs);
            dispatcher.follow(&buffer, &query.plan)?;
            tell(&buffer, format!("taken up at epoch {epoch}"));
            buffer.change(|state| state.phase = Phase::Running);
        } else if about.epochs.is_some_and(|epochs| epochs <= served.past.epochs) {
            dispatcher.finish(&buffer, Phase::Ended)?;
        } else if outcome.is_some() && about.has_end {
            // Its time is past, and its actions must not be carried out twice.
            tell(&buffer, "is over: the gateway no longer ran it when the server came back");
            dispatcher.finish(&buffer, Phase::Ended)?;
        } else {
            self.jobs.push_back(Job::Revival(buffer, served.past));
        }
        Ok(())
    }
}
