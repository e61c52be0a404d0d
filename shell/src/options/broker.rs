//! The options for logging in to an MQTT broker.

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
