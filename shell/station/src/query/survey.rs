//! The survey: a station cannot see the links, so it asks the motes for the shape of their network.

use motesql_planner::{
    DecodedEpoch, Engine, PlannerConfig, QueryPlan, RouteFindings, Shape, SurveyFindings,
    reliable_survey, survey,
};
use motesql_query::Diagnostic;
use motesql_runtime::limits::{QUERIES, STATE_WORDS};
use motesql_runtime::{Micros, NodeId, Ring};

use super::Station;
use crate::{Failure, NoteKind};

/// Of a survey whose far motes seldom get through.
const MOST_REPEATS: u32 = 4;

/// What the surveys have found.
pub(super) struct SurveyResult {
    found: SurveyFindings,
    /// Those that were up for the last.
    roots: Vec<NodeId>,
    /// The routes of the `reliable` engine, if those have been surveyed too.
    routes: Option<RouteFindings>,
}

impl Station {
    /// What a plan has to allow for.
    pub(super) async fn shape(&mut self) -> Result<Shape, Failure> {
        let (roots, is_shared) = (self.network.roots(), self.network.has_several_roots());
        // A new gateway can bring a whole site with it, and a lost one leaves longer ways.
        let is_stale =
            |survey: &SurveyResult| is_shared && !roots.is_empty() && survey.roots != roots;
        let mut allowed = Shape::FIRST_GUESS;
        // While the root is down there is only a guess, and the next plan asks again.
        if self.survey.as_ref().is_none_or(is_stale)
            && self.running.len() < QUERIES
            && let Some(mut found) = self.explore(&mut allowed).await?
        {
            // The motes of a lost one may not have found another yet.
            let is_lost = |root: &NodeId| roots.binary_search(root).is_err();
            if let Some(old) = self.survey.as_ref().filter(|old| old.roots.iter().any(is_lost)) {
                found = found.with(old.found);
            }
            if let Some(mote) = found.outdated.filter(|_| self.method.engine.is_none()) {
                self.notes.info(format!(
                    "mote {} runs firmware without --routing reliable, so queries use broadcast",
                    self.catalog.names.shown(mote.0)
                ));
            }
            found.ids.into_iter().for_each(|ids| self.catalog.assume_ids(ids));
            (self.surveyed_ids, self.survey) =
                (found.ids, Some(SurveyResult { found, roots, routes: None }));
        }
        Ok(match &self.survey {
            Some(survey) if is_shared => survey.found.shape.less_a_root(),
            Some(survey) => survey.found.shape,
            None => allowed,
        })
    }

    /// Surveys the routes of the `reliable` engine, if that has not been done and there is a reason to:
    /// the caller `needs_etx`, or the first survey has missed too many motes to tell the depth.
    pub(super) async fn survey_routes(&mut self, needs_etx: bool) -> Result<(), Failure> {
        let is_due = |survey: &&SurveyResult| {
            survey.routes.is_none() && (needs_etx || survey.found.is_patchy)
        };
        let Some(survey) = self.survey.as_ref().filter(is_due) else { return Ok(()) };
        let (mut shape, mut repeats) = (survey.found.shape, 0);
        while self.running.len() < QUERIES {
            let allowed =
                Shape { depth: Ring(shape.depth.0.saturating_mul(2).saturating_add(8)), ..shape };
            let config = self.planner_config(&self.plan_inputs("", allowed));
            // The running queries may have left no room for it.
            let Ok(plan) = reliable_survey(&self.catalog, config) else { break };
            let (plan, epochs) = self.run_survey_query("measuring the links", plan).await?;
            let Some(found) = RouteFindings::of(&plan, &epochs) else { break };
            found.heard.into_iter().for_each(|heard| self.note_heard(heard, plan.deployed()));
            // Its flood may have died out. If it gets no farther the next time, the motes are not there.
            let is_doubtful = found.is_patchy && (repeats == 0 || found.depth > shape.depth);
            shape.depth = shape.depth.max(found.depth);
            self.take_routes(RouteFindings { depth: shape.depth, ..found });
            if shape.depth <= allowed.depth && (!is_doubtful || repeats >= MOST_REPEATS) {
                break;
            }
            repeats += 1;
        }
        Ok(())
    }

    fn take_routes(&mut self, routes: RouteFindings) {
        self.survey.iter_mut().for_each(|survey| survey.routes = Some(routes));
        self.power.etx = routes.etx;
        self.running.iter_mut().for_each(|query| query.plan.set_etx(routes.etx));
    }

    /// The depth that a plan for the `reliable` engine has to allow for, if the first survey could not tell.
    pub(super) fn route_depth(&self) -> Option<Ring> {
        let survey = self.survey.as_ref().filter(|survey| survey.found.is_patchy)?;
        let shape = Shape { depth: survey.routes?.depth, ..survey.found.shape };
        Some(if self.network.has_several_roots() { shape.less_a_root() } else { shape }.depth)
    }

    /// A mote whose firmware is of wire format 1, if the survey has found one.
    pub(super) fn outdated_mote(&self) -> Option<NodeId> {
        self.survey.as_ref()?.found.outdated
    }

    /// The words that every mote has for synopses, as far as the station knows.
    pub(super) fn state_words(&self) -> usize {
        let surveyed = self.survey.as_ref().and_then(|survey| survey.found.state_words);
        // Older firmware does not say, and has the least.
        let surveyed = surveyed.filter(|_| self.outdated_mote().is_none());
        // Resumed queries show that the motes have room for them.
        surveyed.unwrap_or(STATE_WORDS).max(self.taken().words)
    }

    pub(super) fn has_poor_links(&self) -> bool {
        self.survey.as_ref().is_some_and(|survey| survey.found.has_poor_links)
    }

    /// The engine that the motes are to run, unless the planner may pick it.
    pub(super) fn engine(&self) -> Option<Engine> {
        let is_unknown = self.survey.is_none() && !self.network.has_baselines();
        let must_broadcast = is_unknown || self.outdated_mote().is_some();
        self.method.engine.or(must_broadcast.then_some(Engine::Broadcast))
    }

    /// The line of EXPLAIN that says why several roots get more rings than there are.
    pub(super) fn explain_roots(&self) -> Option<[String; 2]> {
        let SurveyResult { found, roots, .. } =
            self.survey.as_ref().filter(|_| self.network.has_several_roots())?;
        let (up, depth) = (roots.len(), found.shape.depth.0);
        let text = format!(
            "{up} up, and ring {depth} is the outermost found; losing a root can triple that"
        );
        Some(["roots".into(), text])
    }

    /// Surveys until one was `allowed` room enough. If that was patchy, it goes on until two agree.
    async fn explore(&mut self, allowed: &mut Shape) -> Result<Option<SurveyFindings>, Failure> {
        let (mut earlier, mut repeats) = (None::<SurveyFindings>, 0);
        while let Some(found) = self.run_survey(self.survey_plan(*allowed)?).await? {
            let all = earlier.map_or(found, |earlier| found.with(earlier));
            let agrees = earlier.is_some_and(|earlier| earlier.shape.depth == found.shape.depth);
            match allowed.outgrown_by(found.shape) {
                Some(more) => *allowed = more,
                None if repeats == 0 && !found.falls_short_of(all.shape) => return Ok(Some(found)),
                None if agrees || repeats == MOST_REPEATS => return Ok(Some(all)),
                None => repeats += 1,
            }
            earlier = Some(all);
        }
        Ok(earlier.filter(|_| repeats > 0))
    }

    fn survey_plan(&self, allowed: Shape) -> Result<QueryPlan, Diagnostic> {
        let config = self.planner_config(&self.plan_inputs("", allowed));
        survey(&self.catalog, PlannerConfig { method: self.method, ..config })
    }

    async fn run_survey_query(
        &mut self,
        purpose: &str,
        plan: QueryPlan,
    ) -> Result<(QueryPlan, Vec<DecodedEpoch>), Failure> {
        // No earlier wake-up need have reached as far as the motes that it is to find.
        self.quick_until = Micros::ZERO;
        self.announce(NoteKind::Survey, purpose, &plan);
        let query = self.run_to_end(plan).await?;
        let (plan, mut decoder) = (query.plan, query.reader);
        let found = query.transcript.by_epoch(&plan);
        let epochs = found.iter().map(|reports| decoder.read(&plan, reports)).collect();
        Ok((plan, epochs))
    }

    async fn run_survey(&mut self, plan: QueryPlan) -> Result<Option<SurveyFindings>, Failure> {
        let (plan, epochs) = self.run_survey_query("finding the motes", plan).await?;
        let findings = SurveyFindings::of(&plan, &epochs);
        if self.network.simulator().is_none() {
            let told = match (findings, self.network.has_several_roots()) {
                (None, false) => "the gateway gave no answer".into(),
                (None, true) => "no gateway gave an answer".into(),
                (Some(found), true) if found.shape.depth == Ring::ROOT => {
                    "only the gateways answered".into()
                }
                (Some(found), _) => found.to_string(),
            };
            self.notes.send(NoteKind::Survey, told);
        }
        Ok(findings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::tests::{generated, station};

    #[tokio::test]
    async fn one_mote_with_released_firmware_keeps_queries_on_broadcast() {
        let text = "SELECT COUNT(*) EPOCH DURATION 30s";
        let select = motesql_query::parse_select(text).unwrap();
        let mut station = station(generated("grid:3x3")).await;
        assert_eq!(
            station.plan(&select, text, None).await.ok().unwrap().engine(),
            Engine::Reliable
        );

        station.survey.as_mut().unwrap().found.outdated = Some(NodeId(7));
        assert_eq!(
            station.plan(&select, text, None).await.ok().unwrap().engine(),
            Engine::Broadcast
        );
        station.method.engine = Some(Engine::Reliable);
        let Err(Failure::Diagnostic(refusal)) = station.plan(&select, text, None).await else {
            panic!("it was not refused");
        };
        assert_eq!(refusal.message, "mote 7 runs firmware without --routing reliable");
    }
}
