//! Going on with the queries that the history's last server left.

use std::sync::Arc;

use super::Engine;
use super::jobs::Job;
use crate::error::Error;
use crate::history::{Served, Standing};
use crate::progress::say;
use crate::serve::board::KEPT_QUERIES;
use crate::serve::desk::tell;
use crate::serve::feed::{Feed, Phase};
use crate::station::Fate;

impl Engine {
    pub fn take_up(&mut self) -> Result<(), Error> {
        let (recent, standing) = match &mut self.desk.borrow_mut().archive.history {
            Some(history) => (history.shelf().recent(KEPT_QUERIES)?, history.standing()?),
            None => return Ok(()),
        };
        for served in recent {
            let Some(feed) = Feed::of_served(&served).map(Arc::new) else {
                say(&format!("query {}", served.number), "its record in the history is damaged");
                continue;
            };
            self.board.post(feed.clone());
            if !served.has_ended {
                self.go_on(feed, &served, standing.iter().find(|some| some.id == served.id))?;
            }
        }
        self.station.go_on_from(self.last_id);
        Ok(())
    }

    /// A query is `standing` if it was launched on a real network.
    fn go_on(
        &mut self,
        feed: Arc<Feed>,
        served: &Served,
        standing: Option<&Standing>,
    ) -> Result<(), Error> {
        let fate = standing.map(|Standing { launch, bookmark, .. }| {
            self.station.take_up(feed.id, launch, *bookmark, None, self.extras)
        });
        let (about, mut desk) = (feed.state().about.clone(), self.desk.borrow_mut());
        if let Some(query) = self.station.query(feed.id).filter(|_| fate == Some(Fate::TakenUp)) {
            query.past = about.past;
            let epoch = query.epoch.0.saturating_add(about.past.epochs);
            desk.follow(&feed, &query.plan);
            tell(&feed, format!("taken up at epoch {epoch}"));
            feed.change(|state| state.phase = Phase::Running);
        } else if about.epochs.is_some_and(|epochs| epochs <= served.past.epochs) {
            desk.finish(&feed, Phase::Ended)?;
        } else if fate.is_some() && about.has_end {
            // Its time is past, and its actions must not be carried out twice.
            tell(&feed, "is over: the gateway no longer ran it when the server came back");
            desk.finish(&feed, Phase::Ended)?;
        } else {
            self.jobs.push_back(Job::Revival(feed, served.past));
        }
        Ok(())
    }
}
