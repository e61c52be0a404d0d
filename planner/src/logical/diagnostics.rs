//! The attributes in which a mote tells of itself and of its links. `*` leaves them out, and any
//! sensor, column or alias of the same name hides one.

use motesql_query::ast::Number;
use motesql_runtime::limits::NEIGHBOURS;
use motesql_runtime::{Attribute, Name, SensorId, diagnostic};

use super::Compiler;
use crate::Domain;
use crate::expr::Scalar;

/// Their names.
pub const DIAGNOSTICS: [&str; 8] =
    ["rssi", "etx", "neighbours", "duty", "reboots", "fallback", "fallback_rssi", "fallback_etx"];

impl Compiler<'_> {
    /// The program for the one of them with `name`, if there is one.
    pub(super) fn diagnostic(&mut self, name: &str) -> Option<Scalar> {
        let (ids, byte) = (self.catalog.motes.ids, Domain::integers(0, u8::MAX.into()));
        let strengths = Domain::integers(i8::MIN.into(), i8::MAX.into());
        let name = name.to_lowercase();
        let (sensor, domain) = match &*name {
            "rssi" => (diagnostic::RSSI, strengths),
            "etx" => (diagnostic::ETX, byte),
            "neighbours" => (diagnostic::NEIGHBOURS, Domain::integers(0, NEIGHBOURS as i64)),
            "duty" => (diagnostic::DUTY, Domain { decimals: 3, ..Domain::integers(0, 100_000) }),
            "reboots" => (diagnostic::REBOOTS, byte),
            "fallback" => (diagnostic::FALLBACK, Domain::integers(ids.min, ids.max)),
            "fallback_rssi" => (diagnostic::FALLBACK_RSSI, strengths),
            "fallback_etx" => (diagnostic::FALLBACK_ETX, byte),
            _ => return None,
        };
        let sensor = SensorId { name: Name::of(sensor), decimals: domain.decimals };
        let value = self.load(Attribute::Sensor(sensor), Domain { nullable: true, ..domain });
        if !name.ends_with("etx") {
            return Some(value);
        }
        value.multiply(Scalar::constant(Number { units: 625, decimals: 4 }))?.round(1)
    }
}
