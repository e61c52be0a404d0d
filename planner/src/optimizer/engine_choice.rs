//! Choosing the engine: `reliable` wherever the epoch has room for it, and otherwise `broadcast`.

use motesql_query::Diagnostic;
use motesql_query::ast::{Extent, Pace};
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_runtime::{Data, Ring, ieee802154};

use super::Optimizer;
use crate::{Engine, PlannerConfig, PowerModel, QueryPlan, Shape};

impl Optimizer<'_> {
    /// The plan, on the engine that was asked for or that suits the query.
    pub fn finish(&self) -> Result<QueryPlan, Diagnostic> {
        let method = self.config.method;
        if let Some(word) = self.select.backfill.as_ref().filter(|_| !method.may_be_reliable()) {
            return Err(Diagnostic::new(word.span, "BACKFILL needs --routing reliable")
                .help("only that keeps a mote sampling while it is cut off"));
        }
        if !method.may_be_reliable() {
            return self.best_plan();
        }
        if method.engine == Some(Engine::Reliable) || self.query.is_backfilled {
            return self.reliable_plan();
        }
        let is_once = self
            .select
            .extent
            .as_ref()
            .is_some_and(|extent| matches!(extent.value, Extent::Epochs(1)));
        match self.select.pace.as_ref().map(|pace| &pace.value) {
            Some(Pace::Period(_)) => self.reliable_or_broadcast(),
            // LIFETIME asks for the shortest epoch that the batteries allow.
            Some(Pace::Lifetime(_)) => match (self.reliable_plan(), self.best_plan()) {
                (Ok(reliable), Ok(broadcast))
                    if broadcast.schedule.period < reliable.schedule.period =>
                {
                    Ok(broadcast)
                }
                (Err(_), Ok(broadcast)) => Ok(broadcast),
                (reliable, _) => reliable,
            },
            // One epoch may take as long as it needs, and collisions would cost it the most motes.
            None if is_once && self.config.radio.collides => self.reliable_or_broadcast(),
            // The default epoch is about a second. `reliable` takes longer, and can use more memory.
            None if self.needs_room_for_rows() => {
                self.best_plan().or_else(|_| self.reliable_plan())
            }
            None => self.best_plan(),
        }
    }

    /// Takes the depth that a [`reliable_survey`](super::reliable_survey) has found.
    pub fn set_route_depth(&mut self, depth: Ring) {
        self.route_depth = depth;
    }

    /// Takes the `power` that holds now that such a survey has measured the links.
    pub fn set_power(&mut self, power: PowerModel) {
        self.config.power = power;
    }

    fn reliable_or_broadcast(&self) -> Result<QueryPlan, Diagnostic> {
        let tolerance = self.select.tolerance.as_ref().map(|percent| percent.span);
        self.reliable_plan().or_else(|first| {
            // `reliable` can use more memory, so it knows best which error can be met.
            let is_same =
                |second: &Diagnostic| [first.span, second.span].map(Some) == [tolerance; 2];
            self.best_plan().map_err(|second| if is_same(&second) { first.clone() } else { second })
        })
    }

    fn reliable_plan(&self) -> Result<QueryPlan, Diagnostic> {
        let radio = self.config.radio;
        let header = if ieee802154::applies_to(&radio) { ieee802154::HEADER_BYTES } else { 0 };
        let room = radio.max_frame_bytes - header;
        let longest = self.config.frame_bytes.min(room);
        let frame_bytes = longest - Data::extra_bytes(longest - Data::extra_bytes(0));
        if frame_bytes < MIN_FRAME_BYTES {
            let more = MIN_FRAME_BYTES - frame_bytes;
            let message = "the frames are too short for --routing reliable";
            return Err(Diagnostic::new(self.query.span, message)
                .help(format!("add at least {more} to --frame-bytes")));
        }
        let depth = self.route_depth;
        let config = PlannerConfig {
            frame_bytes,
            shape: Shape { depth, ..self.config.shape },
            ..self.config
        };
        Self { config, engine: Engine::Reliable, ..self.clone() }.best_plan()
    }
}
