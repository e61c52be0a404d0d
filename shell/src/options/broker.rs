//! The options for logging in to an MQTT broker, and for the topics to publish there.

use std::path::PathBuf;

use clap::Args;
use motesql_station::Credentials;

#[derive(Debug, Args)]
pub(crate) struct BrokerOptions {
    /// The name to log in to the broker with
    #[arg(long, value_name = "NAME")]
    mqtt_user: Option<String>,

    /// A file with its password [default: $MOTESQL_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "mqtt_user")]
    mqtt_password_file: Option<PathBuf>,

    /// The certificates that an mqtts: broker is trusted by, in PEM [default: the system's]
    #[arg(long, value_name = "FILE")]
    mqtt_ca: Option<PathBuf>,

    /// A certificate to show such a broker, in PEM
    #[arg(long, value_name = "FILE", requires = "mqtt_cert_key")]
    mqtt_cert: Option<PathBuf>,

    /// Its private key
    #[arg(long, value_name = "FILE", requires = "mqtt_cert")]
    mqtt_cert_key: Option<PathBuf>,
}

impl BrokerOptions {
    pub fn credentials(&self) -> Credentials {
        Credentials {
            user: self.mqtt_user.clone(),
            password_file: self.mqtt_password_file.clone(),
            ca: self.mqtt_ca.clone(),
            cert: self.mqtt_cert.clone(),
            cert_key: self.mqtt_cert_key.clone(),
        }
    }
}

#[derive(Debug, Args)]
pub(crate) struct TopicOptions {
    /// Also have the broker retain each mote's latest readings, in TOPIC/motes/MOTE/COLUMN
    #[arg(long, requires = "publish")]
    pub mote_topics: bool,

    /// Have it retain `online` or `offline` in TOPIC/status
    #[arg(long, requires = "publish")]
    status_topic: bool,

    /// Both, with the messages by which Home Assistant discovers each mote
    #[arg(long, requires = "publish")]
    home_assistant: bool,

    /// The topic below which it looks for those
    #[arg(long, value_name = "TOPIC", default_value = "homeassistant", value_parser = prefix)]
    discovery_prefix: String,
}

impl TopicOptions {
    pub fn has_status(&self) -> bool {
        self.status_topic || self.home_assistant
    }

    /// Where discovery messages go, if there are any.
    pub fn discovery_prefix(&self) -> Option<String> {
        self.home_assistant.then(|| self.discovery_prefix.clone())
    }
}

fn prefix(text: &str) -> Result<String, &'static str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-/".contains(c);
    let is_fit = (1..=256).contains(&text.len()) && text.chars().all(is_plain);
    is_fit.then(|| text.into()).ok_or("expected a topic of letters, digits, `_`, `-` and `/`")
}
