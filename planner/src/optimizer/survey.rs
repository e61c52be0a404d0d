//! The query by which a station finds out what it cannot see: the shape of its network.

use std::fmt;

use motesql_query::{Diagnostic, parse_select};
use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{NodeId, Ring};

use crate::{Catalog, DecodedEpoch, Engine, Method, PlannerConfig, QueryPlan, Shape, plan};

/// A survey that hears at least this share of the motes has seen how deep the network is.
const MOST_MOTES: f64 = 0.75;

/// Over fair links it hears this share, unless there are so many motes that it only estimates their number.
const SHARE_ON_FAIR_LINKS: f64 = 0.85;
const MOST_COUNTED_MOTES: u32 = 400;

/// What a survey has found so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SurveyFindings {
    /// The shape of as much of the network as it reached.
    pub shape: Shape,
    /// The least and the greatest id, if it asked.
    pub ids: Option<[NodeId; 2]>,
    /// A mote whose firmware lacks the `reliable` engine, if it asked and there is one.
    pub outdated: Option<NodeId>,
    /// The least memory for synopses, among the motes whose firmware tells that.
    pub state_words: Option<usize>,
    /// Whether many motes were missing, so that the network may be much deeper than it seems.
    pub is_patchy: bool,
    /// Whether so many were missing that the links must be poor.
    pub has_poor_links: bool,
    /// The outermost ring that was heard from in every epoch.
    steady_depth: Ring,
}

/// What a [`reliable_survey`] has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouteFindings {
    /// The outermost ring.
    pub depth: Ring,
    /// The mean ETX of the links to parents, unless only roots answered.
    pub etx: Option<f64>,
    /// Whether many motes were missing.
    pub is_patchy: bool,
    /// The motes that answered, if they were counted.
    pub heard: Option<u32>,
}

/// The answers to a survey.
struct Answers<'a> {
    plan: &'a QueryPlan,
    epochs: &'a [DecodedEpoch],
}

/// A survey that allows for `config.shape`. It asks for the ids if the catalog does not list them. For
/// the `reliable` engine it also asks for a mote with old firmware, for the least memory, and for how
/// many motes it has heard.
pub fn survey(catalog: &Catalog, config: PlannerConfig) -> Result<QueryPlan, Diagnostic> {
    let mut columns = vec!["MAX(depth) AS deepest", "MAX(degree) AS densest"];
    if !catalog.lists_motes() {
        columns.extend(["MIN(nodeid) AS first_id", "MAX(nodeid) AS last_id"]);
    }
    if config.method.may_be_reliable() {
        columns.push("MAX(CASE WHEN wire_version IS NULL THEN nodeid END) AS outdated");
        columns.push("MIN(state_words) AS memory");
        columns.extend(catalog.lists_motes().then_some("COUNT(*) AS heard"));
    }
    plan_survey(&columns, "FOR 3", Engine::Broadcast, catalog, config)
}

/// A survey of the routes that the `reliable` engine finds. It takes one epoch of that.
pub fn reliable_survey(catalog: &Catalog, config: PlannerConfig) -> Result<QueryPlan, Diagnostic> {
    let mut columns = vec!["MAX(depth) AS deepest", "AVG(etx) / 16 AS tries"];
    columns.extend(catalog.lists_motes().then_some("COUNT(*) AS heard"));
    plan_survey(&columns, "ONCE", Engine::Reliable, catalog, config)
}

fn plan_survey(
    columns: &[&str],
    limit: &str,
    engine: Engine,
    catalog: &Catalog,
    config: PlannerConfig,
) -> Result<QueryPlan, Diagnostic> {
    let text = format!("SELECT {} {limit}", columns.join(", "));
    // That takes the fewest frames, which matters more here than exact answers.
    let method = Method { engine: Some(engine), is_first_release: true, ..Method::default() };
    let config = PlannerConfig { method, ..config };
    plan(&parse_select(&text)?, &text, &catalog.for_survey(), config)
}

impl Answers<'_> {
    /// The numbers in the column with `name`, of each epoch that has one.
    fn column(&self, name: &str) -> impl Iterator<Item = f64> {
        let index = self.plan.names().iter().position(|other| other == name);
        let rows = self.epochs.iter().flat_map(|epoch| &epoch.rows);
        rows.filter_map(move |row| row.answers[index?].as_ref()?.value.as_f64())
    }

    /// The least and the greatest of those.
    fn extremes(&self, name: &str) -> Option<[u32; 2]> {
        let values = || self.column(name).map(|value| value as u32);
        Some([values().min()?, values().max()?])
    }

    /// Whether the motes were counted, and no epoch had this `share` of them.
    fn has_less_than(&self, share: f64) -> bool {
        let most = share * f64::from(self.plan.motes.count);
        self.extremes("heard").is_some_and(|[_, heard]| f64::from(heard) < most)
    }
}

fn narrow(value: u32) -> u16 {
    value.try_into().unwrap_or(u16::MAX)
}

impl RouteFindings {
    /// What the `epochs` of a [`reliable_survey`] with this `plan` say, if the root answered.
    pub fn of(plan: &QueryPlan, epochs: &[DecodedEpoch]) -> Option<Self> {
        let answers = Answers { plan, epochs };
        let [_, depth] = answers.extremes("deepest")?;
        let (etx, is_patchy) = (answers.column("tries").next(), answers.has_less_than(MOST_MOTES));
        let heard = answers.extremes("heard").map(|[_, most]| most);
        Some(Self { depth: Ring(narrow(depth)), etx, is_patchy, heard })
    }
}

impl SurveyFindings {
    /// What the `epochs` of a [`survey`] with this `plan` say, if the root answered in any.
    pub fn of(plan: &QueryPlan, epochs: &[DecodedEpoch]) -> Option<Self> {
        let answers = Answers { plan, epochs };
        let [steady_depth, depth] = answers.extremes("deepest")?.map(narrow);
        let [_, degree] = answers.extremes("densest")?.map(narrow);
        let ids = answers.extremes("first_id").zip(answers.extremes("last_id"));
        // In a crowd, reports are lost to collisions however near their motes are.
        let is_crowd = 2 * u32::from(degree) >= plan.motes.count;
        let misses_far_motes = answers.has_less_than(MOST_MOTES) && !is_crowd;
        Some(Self {
            has_poor_links: answers.has_less_than(SHARE_ON_FAIR_LINKS)
                && !is_crowd
                && plan.motes.count <= MOST_COUNTED_MOTES,
            is_patchy: misses_far_motes || depth > steady_depth.saturating_add(1),
            outdated: answers.extremes("outdated").map(|[_, id]| NodeId(id)),
            state_words: answers
                .extremes("memory")
                .map(|[least, _]| STATE_WORDS.max(least as usize)),
            shape: Shape { depth: Ring(depth), degree },
            ids: ids.map(|([first, _], [_, last])| [first, last].map(NodeId)),
            steady_depth: Ring(steady_depth),
        })
    }

    /// What this survey and an `other` have found between them.
    pub fn with(self, other: Self) -> Self {
        let ids = || self.ids.into_iter().chain(other.ids).flatten();
        let Shape { depth, degree } = self.shape;
        Self {
            shape: Shape {
                depth: depth.max(other.shape.depth),
                degree: degree.max(other.shape.degree),
            },
            is_patchy: self.is_patchy || other.is_patchy,
            has_poor_links: self.has_poor_links && other.has_poor_links,
            outdated: self.outdated.or(other.outdated),
            state_words: self.state_words.into_iter().chain(other.state_words).min(),
            ids: ids().min().zip(ids().max()).map(<[NodeId; 2]>::from),
            ..self
        }
    }

    /// Whether an epoch ended far inside `shape`. Far motes then seldom get through, and there may
    /// be farther ones.
    pub fn falls_short_of(self, shape: Shape) -> bool {
        let depth = shape.depth.0;
        self.steady_depth.0.saturating_add(2.max(depth / 4)) < depth
    }
}

impl fmt::Display for SurveyFindings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.shape.depth.0, self.ids) {
            (0, _) => write!(f, "only the root answered"),
            (depth, None) => write!(f, "ring {depth} is the outermost"),
            (depth, Some([first, last])) => {
                write!(f, "ring {depth} is the outermost, and ids run from {first} to {last}")
            }
        }
    }
}
