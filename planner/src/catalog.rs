//! What a deployment consists of: its motes' ids, and the attributes that they have.

use motesql_query::{Mistake, Span as TextSpan, nearest, quote_name};
use motesql_runtime::{Attribute, NodeId, SensorId};
use motesql_synopsis::Span;

/// Names that stand for each other where only one exists.
const SYNONYMS: [&str; 2] = ["temp", "temperature"];

/// The values that an attribute or expression can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    pub(crate) source: Attribute,
}

/// The motes and attributes of a deployment.
#[derive(Clone, Debug)]
pub struct Catalog {
    pub(crate) motes: Motes,
    attributes: Vec<Definition>,
}

/// The motes that are deployed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motes {
    pub count: u32,
    pub ids: Span,
}

impl Catalog {
    /// A deployment of the motes `ids`, which have only the attributes that every mote has.
    pub fn new(ids: &[NodeId]) -> Self {
        let as_value = |id: Option<&NodeId>| id.map_or(0, |id| id.0.into());
        let id_domain = Domain::integers(as_value(ids.iter().min()), as_value(ids.iter().max()));
        let deepest = (ids.len() as i64 - 1).clamp(0, u16::MAX.into());
        let attributes = [
            ("nodeid", Attribute::NodeId, id_domain),
            ("depth", Attribute::Depth, Domain::integers(0, deepest)),
            ("parent", Attribute::Parent, Domain { nullable: true, ..id_domain }),
        ];
        Self {
            motes: Motes { count: ids.len().max(1) as u32, ids: id_domain.span() },
            attributes: attributes
                .map(|(name, source, domain)| Definition { name: name.into(), domain, source })
                .into(),
        }
    }

    /// Adds a sensor, in place of any attribute of that name.
    pub fn add_sensor(&mut self, sensor: SensorId, name: &str, domain: Domain) {
        let name = name.to_lowercase();
        self.attributes.retain(|attribute| attribute.name != name);
        self.attributes.push(Definition { name, domain, source: Attribute::Sensor(sensor) });
    }

    /// Every attribute.
    pub fn attributes(&self) -> &[Definition] {
        &self.attributes
    }

    pub(crate) fn find(&self, name: &str, span: TextSpan) -> Result<&Definition, Mistake> {
        let named =
            |wanted: &str| self.attributes.iter().find(|attribute| attribute.name == wanted);
        let wanted = name.to_lowercase();
        let synonym =
            || SYNONYMS.into_iter().find_map(named).filter(|_| SYNONYMS.contains(&&*wanted));
        named(&wanted).or_else(synonym).ok_or_else(|| {
            let names = || self.attributes.iter().map(|attribute| attribute.name.as_str());
            let synonyms =
                SYNONYMS.into_iter().filter(|_| SYNONYMS.into_iter().find_map(named).is_some());
            let help = match nearest(name, names().chain(synonyms)) {
                Some(near) => format!("did you mean {}?", quote_name(near)),
                None => format!(
                    "the attributes are {}",
                    names().map(quote_name).collect::<Vec<_>>().join(", ")
                ),
            };
            Mistake::new(span, format!("there is no attribute `{name}`")).help(help)
        })
    }
}
