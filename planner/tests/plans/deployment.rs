//! Motes that all get through, with no network between them.

use motesql_planner::{
    Answer, Catalog, Domain, EpochReports, Method, Oracle, PlannerConfig, QueryPlan, ResultDecoder,
    Shape, Value, plan,
};
use motesql_query::{Diagnostic, parse_select};
use motesql_runtime::baseline::{BaselinePlan, Routing};
use motesql_runtime::{
    Attribute, Epoch, Grouping, Name, NodeId, Packed, Plan, REPORT_HEADER_BYTES, RadioProfile,
    Ring, SensorId,
};

/// Motes 1, 2, … with a signed `temp`, a whole `light`, a finely resolved `fine`, and a `patchy`
/// that only the odd ones have.
pub struct Deployment {
    pub ids: Vec<NodeId>,
    pub frame_bytes: u8,
    pub method: Method,
}

pub const SENSORS: [(&str, Domain); 4] = [
    ("temp", Domain { decimals: 2, min: -2000, max: 4000, nullable: false }),
    ("light", Domain { decimals: 0, min: 0, max: 1023, nullable: false }),
    ("fine", Domain { decimals: 9, min: 950_000_000_000, max: 1_050_000_000_000, nullable: false }),
    ("patchy", Domain { decimals: 1, min: -90, max: -10, nullable: true }),
];

/// Mote 1 has a temp of 19.18, a light of 751, a fine of 1001.929… and a patchy of -2.8.
fn row(mote: NodeId) -> impl Fn(Attribute) -> Option<i64> {
    move |attribute| match attribute {
        Attribute::NodeId => Some(mote.0.into()),
        Attribute::Depth => Some(1),
        Attribute::Sensor(SensorId { name, .. }) => {
            let sensor = SENSORS.iter().position(|(known, _)| Name::of(known) == name)?;
            let (_, Domain { min, max, nullable, .. }) = SENSORS[sensor];
            let share = (f64::from(mote.0) * [0.653, 0.7342, 0.519_293_7, 0.777][sensor]).fract();
            Some(min + (share * (max - min) as f64) as i64).filter(|_| !nullable || mote.0 % 2 == 1)
        }
        _ => None,
    }
}

impl Deployment {
    pub fn of(motes: u32, frame_bytes: u8) -> Self {
        Self { ids: (1..=motes).map(NodeId).collect(), frame_bytes, method: Method::default() }
    }

    pub fn try_plan(&self, text: &str) -> Result<QueryPlan, Diagnostic> {
        let mut catalog = Catalog::new(&self.ids);
        for (name, domain) in SENSORS {
            catalog.add_sensor(name, domain, 0);
        }
        let shape = Shape { depth: Ring(8), degree: 8 };
        let usual = PlannerConfig::new(self.frame_bytes, RadioProfile::IEEE_802_15_4, shape);
        plan(&parse_select(text)?, text, &catalog, PlannerConfig { method: self.method, ..usual })
    }

    pub fn plan(&self, text: &str) -> QueryPlan {
        self.try_plan(text).unwrap_or_else(|diagnostic| panic!("{text}: {diagnostic}"))
    }

    /// What the root would report if every mote got through.
    pub fn payloads(&self, query: &QueryPlan, epoch: u32) -> Vec<Vec<u8>> {
        let bytes = query.encode(7);
        if self.method.is_baseline() {
            return vec![self.message(&bytes, epoch)];
        }
        let plan = Plan::decode(&bytes).expect("a mote accepts the plan");
        if plan.groups().is_some() {
            return self.frames_of_groups(&plan, epoch);
        }
        let (mut all, mut one) = (vec![0; plan.words()], vec![0; plan.words()]);
        let pages = || {
            plan.pages
                .iter()
                .scan(0, |end, page| Some((page, std::mem::replace(end, *end + page.words()))))
        };
        for &mote in &self.ids {
            plan.generate(&mut one, mote, Epoch(epoch), &mut row(mote));
            pages().for_each(|(page, start)| page.fuse(&mut all[start..], &one[start..]));
        }
        let mut out = [0; u8::MAX as usize];
        let room = usize::from(self.frame_bytes) - REPORT_HEADER_BYTES;
        pages()
            .map(|(page, start)| {
                let length = page.write(&all[start..], &mut out[..room]);
                out[..length].to_vec()
            })
            .collect()
    }

    /// The same if the plan has groups.
    fn frames_of_groups(&self, plan: &Plan<'_>, epoch: u32) -> Vec<Vec<u8>> {
        let pages: Vec<_> = plan.pages.iter().collect();
        let (grouping, most) =
            (Grouping::new(pages[0], pages[1]), plan.groups().unwrap().per_frame);
        let frames = |state: &[u32]| {
            let (mut frames, mut first) = (Vec::new(), 0);
            while first > 0 || frames.is_empty() {
                let mut out = vec![0; usize::from(self.frame_bytes) - REPORT_HEADER_BYTES];
                let written = grouping.write(state, first, most, &mut out).unwrap();
                frames.push(out[..written.len].to_vec());
                first = written.next;
            }
            frames
        };
        let (mut all, mut one) = (vec![0; plan.words()], vec![0; plan.words()]);
        for &mote in &self.ids {
            plan.generate(&mut one, mote, Epoch(epoch), &mut row(mote));
            grouping.fuse(&frames(&one)[0], 0, &mut all, &mut [0; 400]).unwrap();
        }
        frames(&all)
    }

    /// The same under a baseline.
    fn message(&self, plan: &[u8], epoch: u32) -> Vec<u8> {
        let BaselinePlan { plan, page, routing, .. } =
            BaselinePlan::decode(plan).expect("a mote accepts the plan");
        let pages = postcard::to_allocvec(&page).unwrap();
        let plan = Plan { pages: Packed::new(&pages), ..plan };
        let (mut all, mut one) = (vec![0; page.words()], vec![0; page.words()]);
        let (mut message, mut out) = (vec![0], vec![0; page.max_bits().div_ceil(8)]);
        let mut previous = 0;
        for &mote in &self.ids {
            plan.generate(&mut one, mote, Epoch(epoch), &mut row(mote));
            page.fuse(&mut all, &one);
            if routing == Routing::List {
                page.write(&one, &mut out);
                message.extend(
                    postcard::to_allocvec(&(mote.0 - previous)).unwrap().iter().chain(&out),
                );
                previous = mote.0;
            }
        }
        let length = page.write(&all, &mut out);
        message.extend(out.iter().take(if routing == Routing::List { 0 } else { length }));
        message
    }

    pub fn answers(&self, query: &QueryPlan, epoch: u32) -> Vec<Option<Answer>> {
        let mut reports = query.empty_reports(Epoch(epoch));
        let pages = (0..).map(|page| if query.is_grouped() { 0 } else { page });
        pages
            .zip(self.payloads(query, epoch))
            .for_each(|(page, payload)| reports.add(page, &payload));
        row_of(query, &reports)
    }

    pub fn truth(&self, query: &QueryPlan) -> Vec<Option<Value>> {
        let truth = Oracle::default().observe(
            query,
            &query.time_of(Epoch(0)),
            self.ids.iter().copied().map(row),
        );
        truth.rows.into_values().next().unwrap()
    }

    /// The answers, which must be exact, as text.
    pub fn exactly(&self, text: &str) -> String {
        let query = self.plan(text);
        let show = |answer: Option<Answer>| {
            assert_eq!(answer.as_ref().and_then(|answer| answer.bounds.as_ref()), None, "{text}");
            answer.map_or("NULL".into(), |answer| answer.value.to_string())
        };
        self.answers(&query, 0).into_iter().map(show).collect::<Vec<_>>().join(" ")
    }
}

/// The first row.
pub fn row_of(query: &QueryPlan, reports: &EpochReports) -> Vec<Option<Answer>> {
    ResultDecoder::new(7).read(query, reports).rows.remove(0).answers
}

pub fn real(number: &Value) -> f64 {
    number.as_f64().unwrap()
}

pub fn explained(query: &QueryPlan) -> String {
    query.explain().iter().map(|line| line.join(": ") + "\n").collect()
}
