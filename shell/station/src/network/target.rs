//! What a station connects to: one gateway, or the broker of several.

use std::str::FromStr;

use super::direct::{Address, FORMS};
use super::mqtt::Broker;

/// What a station connects to.
#[derive(Clone, Debug)]
pub enum Target {
    /// One gateway.
    Gateway(Address),
    /// A broker, with any number of gateways behind it.
    Broker(Broker),
}

impl Target {
    /// The broker, if it is one.
    pub fn broker(&self) -> Option<&Broker> {
        match self {
            Self::Broker(broker) => Some(broker),
            Self::Gateway(_) => None,
        }
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with("mqtt") {
            return text.parse().map(Self::Broker);
        }
        let or_broker =
            |cause| if cause == FORMS { format!("{FORMS}; or mqtt:HOST:PORT") } else { cause };
        text.parse().map(Self::Gateway).map_err(or_broker)
    }
}
