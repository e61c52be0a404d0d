//! The survey: a station cannot see the links, so it asks the motes for the shape of their network.

use motesql_planner::{ResultDecoder, Shape, SurveyFindings};
use motesql_runtime::limits::QUERIES;
use motesql_runtime::{NodeId, Ring};

use super::Station;
use crate::{Failure, NoteKind};

/// Of a survey whose far motes seldom get through.
const MOST_REPEATS: u32 = 4;

/// What the surveys have found.
pub(super) struct SurveyResult {
    found: SurveyFindings,
    /// Those that were up for the last.
    roots: Vec<NodeId>,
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
            found.ids.into_iter().for_each(|ids| self.catalog.assume_ids(ids));
            (self.surveyed_ids, self.survey) = (found.ids, Some(SurveyResult { found, roots }));
        }
        Ok(match &self.survey {
            Some(survey) if is_shared => survey.found.shape.less_a_root(),
            Some(survey) => survey.found.shape,
            None => allowed,
        })
    }

    /// The line of EXPLAIN that says why several roots get more rings than there are.
    pub(super) fn explain_roots(&self) -> Option<[String; 2]> {
        let SurveyResult { found, roots } =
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
        while let Some(found) = self.run_survey(*allowed).await? {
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

    async fn run_survey(&mut self, allowed: Shape) -> Result<Option<SurveyFindings>, Failure> {
        let plan = motesql_planner::survey(
            &self.catalog,
            self.planner_config(&self.plan_inputs("", allowed)),
        )?;
        self.announce(NoteKind::Survey, "finding the motes", &plan);
        let (plan, reports) = self.run_internal(plan).await?;
        let found = reports.by_epoch(&plan);
        let rows: Vec<_> = found
            .iter()
            .flat_map(|reports| ResultDecoder::new(0).read(&plan, reports).rows)
            .collect();
        let findings = SurveyFindings::of(&rows);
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
