//! The routings and synopses that a user can ask for in place of the planner's own.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use motesql_runtime::baseline::{Patience, Routing};
use motesql_synopsis::papers::{Coding, Fm};

const ROUTINGS: [(&str, Routing); 11] = [
    ("broadcast", Routing::Broadcast),
    ("tag", Routing::Tag),
    ("tag2", Routing::Tag2),
    ("tag-ack", Routing::TagAck),
    ("list", Routing::List),
    ("rings", Routing::Rings),
    ("rings2", Routing::Rings2),
    ("adaptive-rings", Routing::AdaptiveRings { is_strict: false }),
    ("adaptive-rings:strict", Routing::AdaptiveRings { is_strict: true }),
    ("flood", Routing::Flood),
    ("forward-new", Routing::ForwardNew),
];

/// Baquero et al. advise the 98th percentile, and found no gain in missing neighbours.
const USUAL_PATIENCE: Patience =
    Patience { quiet_rounds: 5, timeout_percentile: 98, missable_percent: 0 };

const FAMILIES: &str = "auto, fm:M, fm:M:rle, fm:M:radix:Y, extrema:K, kmv:K, two-phase:K:M, sample:K, popular:S or qdigest:K";

/// How a query is to be answered. The default is motesql's own way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Method {
    /// The engine that the motes are to run, unless the planner picks it.
    pub engine: Option<Engine>,
    /// How synopses travel on the `broadcast` engine, whose schedule the papers' routings use too.
    pub routing: Routing,
    /// Which synopses those are.
    pub synopsis: Family,
    /// Whether to lay a query out as the first release did, so that one which that began can be resumed.
    pub is_first_release: bool,
}

/// A protocol that carries synopses to the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// Motes meet at known times, acknowledge and retry.
    Reliable,
    /// Each mote broadcasts once, and fuses what it overhears.
    Broadcast,
}

/// An argument of `--routing`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutingChoice {
    /// The planner picks the engine.
    Auto,
    /// The `reliable` engine.
    Reliable,
    /// A routing on the schedule of the `broadcast` engine.
    Slotted(Routing),
}

/// A kind of synopsis, with its size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Family {
    /// Whatever suits each aggregate and the routing.
    #[default]
    Auto,
    /// Flajolet-Martin bitmaps.
    Fm(Fm),
    /// The same for each digit of a sum, in this base.
    Radix(Fm, u16),
    /// Extrema Propagation with this many minima.
    Extrema(u16),
    /// This many order statistics.
    Kmv(u16),
    /// Order statistics, and then balls in bins.
    TwoPhase {
        /// Of the first phase.
        minima: u16,
        /// Of the second.
        bins: u16,
    },
    /// A uniform sample of this many values.
    Sample(u8),
    /// This many sets of the most popular values.
    Popular(u8),
    /// A q-digest with this compression.
    QDigest(u16),
}

impl Method {
    /// The method that these arguments of `--routing` and `--synopsis` ask for.
    pub fn new(routing: RoutingChoice, synopsis: Family) -> Self {
        let (engine, routing) = match routing {
            RoutingChoice::Auto => (None, Routing::Broadcast),
            RoutingChoice::Reliable => (Some(Engine::Reliable), Routing::Broadcast),
            RoutingChoice::Slotted(routing) => (Some(Engine::Broadcast), routing),
        };
        Self { engine, routing, synopsis, is_first_release: false }
    }

    /// Whether it takes motes that know the papers' methods.
    pub fn is_baseline(self) -> bool {
        self.routing != Routing::Broadcast || self.synopsis != Family::Auto
    }

    /// Whether a plan may come out for the `reliable` engine.
    pub fn may_be_reliable(self) -> bool {
        self.engine != Some(Engine::Broadcast) && !self.is_baseline()
    }

    /// Whether it leads to the nearest of several roots, in synopses that count a reading once.
    pub fn takes_several_roots(self) -> bool {
        use Routing::{AdaptiveRings, Broadcast, Rings, Rings2};
        matches!(self.routing, Broadcast | Rings | Rings2 | AdaptiveRings { .. })
    }

    /// Why the routing cannot carry the synopsis, and what to do about it.
    pub(crate) fn objection(self) -> Option<(String, &'static str)> {
        let (routing, synopsis) = (name_of(self.routing), self.synopsis);
        match (self.routing, synopsis) {
            (Routing::Tag | Routing::TagAck, _) | (_, Family::Auto) => None,
            _ if self.engine == Some(Engine::Reliable) => Some((
                format!("--routing reliable carries the planner's own synopses, and not {synopsis}"),
                "leave out --synopsis, or use --routing broadcast",
            )),
            (Routing::List, _) => Some((
                format!("--routing list sends every reading as it is, and has no use for {synopsis}"),
                "leave out --synopsis, or use --routing rings",
            )),
            (Routing::Tag2, Family::QDigest(_)) => Some((
                "a q-digest cannot be split between two parents, and whole it would count its readings twice".into(),
                "use --routing tag or tag-ack",
            )),
            (_, Family::QDigest(_)) => Some((
                format!("a q-digest counts a reading once for each path that it takes, and --routing {routing} has many"),
                "use --routing tag or tag-ack",
            )),
            _ => None,
        }
    }
}

/// Reads the argument of `--routing`.
pub fn parse_routing(text: &str) -> Result<RoutingChoice, String> {
    match &*text.to_lowercase() {
        "auto" => Ok(RoutingChoice::Auto),
        "reliable" => Ok(RoutingChoice::Reliable),
        text => parse_slotted(text).map(RoutingChoice::Slotted),
    }
}

fn parse_slotted(text: &str) -> Result<Routing, String> {
    if let ["leaderless", ref numbers @ ..] = text.split(':').collect::<Vec<_>>()[..]
        && numbers.len() <= 3
    {
        let given = |index: usize, name, allowed, usual| {
            numbers.get(index).map_or(Ok(usual), |text| size(name, text, allowed))
        };
        return Ok(Routing::Leaderless(Patience {
            quiet_rounds: given(0, "T", 1..=100, USUAL_PATIENCE.quiet_rounds)?,
            timeout_percentile: given(1, "W", 1..=99, USUAL_PATIENCE.timeout_percentile)?,
            missable_percent: given(2, "F", 0..=99, USUAL_PATIENCE.missable_percent)?,
        }));
    }
    let known = ROUTINGS.iter().find(|(name, _)| *name == text).map(|&(_, routing)| routing);
    known.ok_or_else(|| {
        format!(
            "expected auto, reliable, {} or leaderless[:T[:W[:F]]]",
            ROUTINGS.map(|(name, _)| name).join(", ")
        )
    })
}

/// A routing as `--routing` takes it.
pub(crate) fn name_of(routing: Routing) -> String {
    if let Routing::Leaderless(Patience { quiet_rounds, timeout_percentile, missable_percent }) =
        routing
    {
        return format!("leaderless:{quiet_rounds}:{timeout_percentile}:{missable_percent}");
    }
    let found = ROUTINGS.iter().find(|(_, known)| *known == routing);
    found.map_or_else(String::new, |(name, _)| (*name).into())
}

impl FromStr for Family {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let fm = |text, coding| size("M", text, 1..=1024).map(|bitmaps| Fm { bitmaps, coding });
        Ok(match text.to_lowercase().split(':').collect::<Vec<_>>()[..] {
            ["auto"] => Self::Auto,
            ["fm", m] => Self::Fm(fm(m, Coding::PrefixSuffix)?),
            ["fm", m, "rle"] => Self::Fm(fm(m, Coding::RunLength)?),
            ["fm", m, "radix", y] => {
                Self::Radix(fm(m, Coding::PrefixSuffix)?, size("Y", y, 2..=u16::MAX)?)
            }
            ["extrema", k] => Self::Extrema(size("K", k, 3..=10_000)?),
            ["kmv", k] => Self::Kmv(size("K", k, 3..=4096)?),
            ["two-phase", k, m] => Self::TwoPhase {
                minima: size("K", k, 3..=4096)?,
                bins: size("M", m, 2..=u16::MAX)?,
            },
            ["sample", k] => Self::Sample(size("K", k, 2..=u8::MAX)?),
            ["popular", s] => Self::Popular(size("S", s, 1..=64)?),
            ["qdigest", k] => Self::QDigest(size("K", k, 1..=512)?),
            _ => return Err(format!("expected {FAMILIES}")),
        })
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => write!(f, "auto"),
            Self::Fm(Fm { bitmaps, coding: Coding::PrefixSuffix }) => write!(f, "fm:{bitmaps}"),
            Self::Fm(Fm { bitmaps, coding: Coding::RunLength }) => write!(f, "fm:{bitmaps}:rle"),
            Self::Radix(Fm { bitmaps, .. }, base) => write!(f, "fm:{bitmaps}:radix:{base}"),
            Self::Extrema(minima) => write!(f, "extrema:{minima}"),
            Self::Kmv(minima) => write!(f, "kmv:{minima}"),
            Self::TwoPhase { minima, bins } => write!(f, "two-phase:{minima}:{bins}"),
            Self::Sample(capacity) => write!(f, "sample:{capacity}"),
            Self::Popular(sets) => write!(f, "popular:{sets}"),
            Self::QDigest(compression) => write!(f, "qdigest:{compression}"),
        }
    }
}

fn size<T: FromStr + PartialOrd + fmt::Display>(
    name: &str,
    text: &str,
    allowed: RangeInclusive<T>,
) -> Result<T, String> {
    let number = text.parse().ok().filter(|number| allowed.contains(number));
    number.ok_or_else(|| {
        format!("{name} must be a whole number from {} to {}", allowed.start(), allowed.end())
    })
}

impl Family {
    /// What the synopsis is good for, beside MIN and MAX.
    pub(crate) fn uses(self) -> String {
        match self {
            Self::Auto | Self::QDigest(_) => "any aggregate".into(),
            Self::Fm(_) | Self::Radix(..) | Self::Extrema(_) => {
                "COUNT, SUM, AVG, MOMENT, VARIANCE, STDDEV, PRODUCT, RANK, RANGE_COUNT and F2, where squares fit 64 bits".into()
            }
            Self::Kmv(_) | Self::TwoPhase { .. } => "COUNT, RANK and RANGE_COUNT".into(),
            Self::Sample(capacity) => format!("all but SUM, PRODUCT, COUNT(DISTINCT) and a SAMPLE of more than {capacity}"),
            Self::Popular(_) => "MODE, TOPK and ICEBERG".into(),
        }
    }
}
