//! What the planner knows: a deployment's motes, attributes and buffers, and the user's settings.

mod buffers;
mod config;
mod method;

use std::mem::take;
use std::sync::Arc;

use motesql_query::ast::Spanned;
use motesql_query::{
    Diagnostic, Heading, MoteNames, MoteTable, Span as TextSpan, nearest, quote_name,
};
use motesql_runtime::limits::FIRST_PAGE_WORDS;
use motesql_runtime::{Attribute, Name, NodeId, SensorId, diagnostic};
use motesql_synopsis::{Priorities, Span};
use serde::{Deserialize, Serialize};

pub use self::buffers::{Buffers, FieldSchema, LIST_BLOCKS, Schema};
pub(crate) use self::buffers::{FlashWear, domain_of, field_for};
pub use self::config::{Footprint, PlannerConfig, PowerModel, Shape};
pub(crate) use self::method::name_of;
pub use self::method::{Engine, Family, Method, RoutingChoice, parse_routing};

/// The table of the motes' readings.
pub const SENSORS: &str = "sensors";

/// The table of what the user has written down about them.
pub const MOTES: &str = "motes";

/// Names that stand for each other where only one exists.
const SYNONYMS: [&str; 2] = ["temp", "temperature"];

/// Ids that lie further apart than this are taken to be serial numbers, which can be anything.
const WIDEST_NUMBERING: u32 = 1 << 16;

/// What the number of motes is taken to be at most, when nothing else says.
const MOST_MOTES: u32 = 1 << 20;

/// Whose meaning a query has where TinyDB's and ours differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// Ours.
    #[default]
    Motesql,
    /// TinyDB's.
    TinyDb,
}

/// The values that an attribute or expression can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Domain {
    /// The resolution is `10^-decimals`. An attribute without decimals is an integer.
    pub decimals: u8,
    /// The least value, in units of the resolution.
    pub min: i64,
    /// The greatest value, in units of the resolution.
    pub max: i64,
    /// Whether the value can be NULL.
    pub nullable: bool,
}

impl Domain {
    pub(crate) fn integers(min: i64, max: i64) -> Self {
        Self { decimals: 0, min, max, nullable: false }
    }

    pub(crate) fn span(self) -> Span {
        Span { min: self.min, max: self.max }
    }

    /// The greatest absolute value.
    pub(crate) fn magnitude(self) -> i64 {
        self.min.abs().max(self.max.abs())
    }

    /// What so many `units` are as a float.
    pub(crate) fn real(self, units: i64) -> f64 {
        units as f64 / 10f64.powi(self.decimals.into())
    }

    /// The least and the greatest value, as floats.
    pub(crate) fn ends(self) -> [f64; 2] {
        [self.real(self.min), self.real(self.max)]
    }

    /// The units that are nearest to `real`, if they lie within the domain.
    pub(crate) fn units(self, real: f64) -> Option<i64> {
        let units = (real * 10f64.powi(self.decimals.into())).round();
        (self.min as f64..=self.max as f64)
            .contains(&units)
            .then(|| (units as i64).clamp(self.min, self.max))
    }

    /// A domain that holds `low` to `high` and NULL, at so many `decimals` or as many as fit 18 digits.
    pub(crate) fn spanning([low, high]: [f64; 2], decimals: u8) -> Option<Self> {
        (0..=decimals).rev().find_map(|decimals| {
            let one = 10f64.powi(decimals.into());
            let ends = [(low * one).floor(), (high * one).ceil()];
            let [min, max] = ends.map(|end| end as i64);
            ends.iter().all(|end| end.abs() <= 1e18).then_some(Self {
                decimals,
                min,
                max,
                nullable: true,
            })
        })
    }

    /// The value that is nearest to zero.
    pub(crate) fn nearest_zero(self) -> i64 {
        0.clamp(self.min, self.max)
    }
}

/// An attribute that a query can name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    /// Its name, in lower case.
    pub name: String,
    /// The values it takes.
    pub domain: Domain,
    /// The energy that a reading takes.
    pub nanojoules: u32,
    pub(crate) source: Attribute,
}

impl Definition {
    fn sounds_like(&self, other: &Self) -> bool {
        let sources = (self.source, other.source);
        self.name != other.name
            && matches!(sources, (Attribute::Sensor(ours), Attribute::Sensor(theirs)) if ours.name == theirs.name)
    }
}

/// The motes and attributes of a deployment.
#[derive(Clone, Debug)]
pub struct Catalog {
    /// What motes can be made to do.
    pub actions: Vec<String>,
    /// What can happen to them.
    pub events: Vec<String>,
    /// Where they log rows.
    pub buffers: Buffers,
    /// What users call them.
    pub names: Arc<MoteNames>,
    /// The table `motes`, which has no rows unless a file gave it.
    pub table: Arc<MoteTable>,
    /// How to understand queries.
    pub dialect: Dialect,
    pub(crate) motes: Motes,
    lists_motes: bool,
    /// The motes' ids, if a query may rely on them.
    pub(crate) listed: Vec<NodeId>,
    attributes: Vec<Definition>,
}

/// The motes that are deployed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motes {
    pub count: u32,
    pub ids: Span,
    /// The words that they can decode a frame in, if they are boards.
    pub page_words: usize,
}

impl Motes {
    fn new(count: u32, ids: Span) -> Self {
        Self { count, ids, page_words: FIRST_PAGE_WORDS }
    }

    /// A priority for every id in the span, unless most of those would go undrawn.
    pub fn priorities(self) -> Priorities {
        let most = (2 * u64::from(self.count) + 16).min(Priorities::MOST.into());
        match self.ids.last_offset() + 1 {
            span if span <= most => {
                Priorities { count: span as u32, first_id: Some(self.ids.min as u32) }
            }
            _ => Priorities { count: self.count.min(Priorities::MOST), first_id: None },
        }
    }
}

impl Catalog {
    /// A deployment of the motes `ids`, which have only the attributes that every mote has.
    pub fn new(ids: &[NodeId]) -> Self {
        let as_value = |id: Option<&NodeId>| id.map_or(0, |id| id.0.into());
        let span = Span { min: as_value(ids.iter().min()), max: as_value(ids.iter().max()) };
        let motes = Motes::new(ids.len().max(1) as u32, span);
        Self { listed: ids.to_vec(), ..Self::of(motes, true) }
    }

    /// The ids of the motes, or none if they are not known.
    pub fn listed(&self) -> &[NodeId] {
        &self.listed
    }

    /// A deployment whose motes nobody has listed.
    pub fn unlisted() -> Self {
        Self::of(Motes::new(MOST_MOTES, Span { min: 0, max: u32::MAX.into() }), false)
    }

    fn of(motes: Motes, lists_motes: bool) -> Self {
        let id_domain = Domain::integers(motes.ids.min, motes.ids.max);
        let deepest = (motes.count - 1).min(u16::MAX.into());
        let attributes = [
            ("nodeid", Attribute::NodeId, id_domain),
            ("depth", Attribute::Depth, Domain::integers(0, deepest.into())),
            ("parent", Attribute::Parent, Domain { nullable: true, ..id_domain }),
        ];
        let attributes = attributes.map(|(name, source, domain)| Definition {
            name: name.into(),
            domain,
            nanojoules: 0,
            source,
        });
        Self {
            actions: Vec::new(),
            events: Vec::new(),
            buffers: Buffers::default(),
            names: Arc::default(),
            table: Arc::default(),
            dialect: Dialect::default(),
            motes,
            lists_motes,
            listed: Vec::new(),
            attributes: attributes.into(),
        }
    }

    /// Takes the motes to be numbered from `first` to `last`, as a survey found. Any number
    /// between them may turn up later.
    pub fn assume_ids(&mut self, [first, last]: [NodeId; 2]) {
        let mut narrowed = match last.0.checked_sub(first.0) {
            Some(gap @ ..WIDEST_NUMBERING) => {
                let ids = Span { min: first.0.into(), max: last.0.into() };
                Self::of(Motes::new(gap + 1, ids), false)
            }
            _ => Self::unlisted(),
        };
        for Definition { name, domain, nanojoules, source } in &self.attributes {
            if matches!(source, Attribute::Sensor(_)) {
                narrowed.add_sensor(name, *domain, *nanojoules);
            }
        }
        (narrowed.actions, narrowed.events) = (take(&mut self.actions), take(&mut self.events));
        (narrowed.buffers, narrowed.names) = (take(&mut self.buffers), take(&mut self.names));
        (narrowed.table, narrowed.dialect) = (take(&mut self.table), self.dialect);
        *self = narrowed;
    }

    /// Adds a sensor, in place of any attribute of that name.
    pub fn add_sensor(&mut self, name: &str, domain: Domain, nanojoules: u32) {
        let name = name.to_lowercase();
        let sensor = SensorId { name: Name::of(&name), decimals: domain.decimals };
        self.attributes.retain(|attribute| attribute.name != name);
        self.attributes.push(Definition {
            name,
            domain,
            nanojoules,
            source: Attribute::Sensor(sensor),
        });
    }

    /// Whether it was given its motes, rather than left to find them.
    pub fn lists_motes(&self) -> bool {
        self.lists_motes
    }

    /// Whether it is known which motes should answer a presence sample.
    pub(crate) fn can_sample_presence(&self) -> bool {
        !self.listed.is_empty() || !self.lists_motes && self.motes.priorities().first_id.is_some()
    }

    /// The catalog that a survey sees. It has what the node itself knows, and no sensor that could hide `depth`.
    pub(crate) fn for_survey(&self) -> Self {
        let mut bare = if self.lists_motes { Self::of(self.motes, true) } else { Self::unlisted() };
        let sensor = |name| Attribute::Sensor(SensorId { name: Name::of(name), decimals: 0 });
        for (name, source, greatest) in [
            ("degree", Attribute::Degree, u16::MAX),
            ("wire_version", sensor(Attribute::WIRE_VERSION), u16::MAX),
            ("state_words", sensor(diagnostic::STATE_WORDS), u16::MAX),
            ("etx", sensor(diagnostic::ETX), u8::MAX.into()),
        ] {
            let domain = Domain::integers(0, greatest.into());
            bare.attributes.push(Definition { name: name.into(), domain, nanojoules: 0, source });
        }
        bare
    }

    /// The catalog that a query of a buffer sees, with `fields` in place of the sensors.
    pub(crate) fn with_fields(&self, fields: impl Iterator<Item = (String, Domain)>) -> Self {
        let mut view = self.clone();
        view.attributes.retain(|attribute| !matches!(attribute.source, Attribute::Sensor(_)));
        for ((name, domain), field) in fields.zip(0..) {
            view.attributes.retain(|attribute| attribute.name != name);
            view.attributes.push(Definition {
                name,
                domain,
                nanojoules: 0,
                source: Attribute::Field(field),
            });
        }
        view
    }

    /// The catalog that a query of the table `motes` alone sees, whose one attribute is `nodeid`.
    pub(crate) fn for_table(&self) -> Self {
        let mut view = Self::new(&Vec::from_iter(self.table.ids.iter().copied().map(NodeId)));
        view.attributes.retain(|attribute| attribute.source == Attribute::NodeId);
        Self { names: self.names.clone(), table: self.table.clone(), ..view }
    }

    /// Whether `name` means the table `motes`. A buffer of that name hides it.
    pub fn is_table_of_motes(&self, name: &str) -> bool {
        name.eq_ignore_ascii_case(MOTES)
            && !self.table.ids.is_empty()
            && self.buffers.all.iter().all(|buffer| buffer.name != MOTES)
    }

    /// The names of all tables.
    pub fn tables(&self) -> impl Iterator<Item = &str> + Clone {
        let buffers = self.buffers.all.iter().map(|schema| &*schema.name);
        [SENSORS].into_iter().chain(self.is_table_of_motes(MOTES).then_some(MOTES)).chain(buffers)
    }

    /// The refusal of a `name` that is no table's.
    pub fn no_such_table(&self, name: &Spanned<String>) -> Diagnostic {
        let help = match nearest(&name.value, self.tables()) {
            _ if name.value.eq_ignore_ascii_case(MOTES) => "--motes FILE gives that table".into(),
            _ if self.tables().count() == 1 => format!("the only table is {SENSORS}"),
            Some(near) => format!("did you mean {}?", quote_name(near)),
            None => format!(
                "the tables are {}",
                Vec::from_iter(self.tables().map(quote_name)).join(", ")
            ),
        };
        Diagnostic::new(name.span, format!("there is no table `{}`", name.value)).help(help)
    }

    /// The action that a query names.
    pub(crate) fn action(&self, name: &Spanned<String>) -> Result<Name, Diagnostic> {
        find_named("action", &self.actions, name).map(|_| Name::of(&name.value))
    }

    /// The event that a query or a command names.
    pub fn event(&self, name: &Spanned<String>) -> Result<Name, Diagnostic> {
        find_named("event", &self.events, name).map(|_| Name::of(&name.value))
    }

    /// Every attribute.
    pub fn attributes(&self) -> &[Definition] {
        &self.attributes
    }

    /// The sensor that a query would mean by `name`.
    pub fn sensor(&self, name: &str) -> Option<&Definition> {
        let found = self.find(name, TextSpan::default()).ok();
        found.filter(|attribute| matches!(attribute.source, Attribute::Sensor(_)))
    }

    pub(crate) fn find(&self, name: &str, span: TextSpan) -> Result<&Definition, Diagnostic> {
        let named =
            |wanted: &str| self.attributes.iter().find(|attribute| attribute.name == wanted);
        // A column's heading names its attribute too, as it stands in the file.
        let heading = Heading::new(name);
        let spellings = [name.to_lowercase(), heading.name_with_unit(), heading.name.clone()];
        let synonym =
            || SYNONYMS.into_iter().find_map(named).filter(|_| SYNONYMS.contains(&&*heading.name));
        let found = spellings.iter().find_map(|wanted| named(wanted)).or_else(synonym).ok_or_else(
            || {
                let columns = || self.table.columns.iter().map(|column| column.name.as_str());
                let names =
                    || self.attributes.iter().map(|attribute| &*attribute.name).chain(columns());
                let synonyms =
                    SYNONYMS.into_iter().filter(|_| SYNONYMS.into_iter().find_map(named).is_some());
                let help = match nearest(name, names().chain(synonyms)) {
                    Some(near) => format!("did you mean {}?", quote_name(near)),
                    None => format!(
                        "the attributes are {}",
                        names().map(quote_name).collect::<Vec<_>>().join(", ")
                    ),
                };
                Diagnostic::new(span, format!("there is no attribute `{name}`")).help(help)
            },
        )?;
        match self.attributes.iter().find(|other| other.sounds_like(found)) {
            Some(twin) => {
                let message = format!("motes cannot tell `{}` from `{}`", found.name, twin.name);
                Err(Diagnostic::new(span, message).help("their names hash alike; rename one"))
            }
            None => Ok(found),
        }
    }
}

/// Where `name` stands among the `known` things of a `kind`.
pub(crate) fn find_named(
    kind: &str,
    known: &[String],
    name: &Spanned<String>,
) -> Result<usize, Diagnostic> {
    known.iter().position(|other| other.to_lowercase() == name.value.to_lowercase()).ok_or_else(
        || {
            let help = match nearest(&name.value, known.iter().map(String::as_str)) {
                Some(near) => format!("did you mean {}?", quote_name(near)),
                None if known.is_empty() => format!("these motes have no {kind}s"),
                None => {
                    let names: Vec<_> = known.iter().map(|name| quote_name(name)).collect();
                    format!("the {kind}s are {}", names.join(", "))
                }
            };
            Diagnostic::new(name.span, format!("there is no {kind} `{}`", name.value)).help(help)
        },
    )
}
