//! An MQTT broker: where it is, and how to log in to it. No message here shows a secret.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt};

use encoding_rs_io::DecodeReaderBytesBuilder;
use rumqttc::{
    ConnectReturnCode, ConnectionError, MqttOptions, StateError, TlsConfiguration, Transport,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use crate::Error;

const PASSWORD_VARIABLE: &str = "MOTESQL_MQTT_PASSWORD";

/// A broker that has answered nothing for twice this long is taken to be away.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Of a password or of certificates. A system's whole bundle takes a quarter of this.
const MOST_FILE_BYTES: u64 = 1 << 20;

const MOST_TOPIC_BYTES: usize = 1024;

/// `mqtt:HOST:PORT/TOPIC`, or `mqtts:` for TLS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broker {
    host: String,
    port: u16,
    /// Whether the connection is over TLS.
    pub is_tls: bool,
    /// The topic, or nothing.
    pub topic: String,
}

/// How to log in to a broker, and whom to trust there.
#[derive(Clone, Default)]
pub struct Credentials {
    /// The name to log in with.
    pub user: Option<String>,
    /// A file with its password. Without one, that is in `$MOTESQL_MQTT_PASSWORD`.
    pub password_file: Option<PathBuf>,
    /// The certificates that the broker is trusted by, in place of the system's.
    pub ca: Option<PathBuf>,
    /// A certificate to show the broker.
    pub cert: Option<PathBuf>,
    /// Its private key.
    pub cert_key: Option<PathBuf>,
}

/// All that it takes to connect to a broker, with the files read.
#[derive(Clone)]
pub struct Login {
    /// Where it is.
    pub broker: Broker,
    credentials: Option<(String, String)>,
    tls: Option<Arc<ClientConfig>>,
}

impl Credentials {
    /// Refuses options that none of `brokers` would use, lest anyone think that they protect something.
    pub fn check<'a>(&self, brokers: impl IntoIterator<Item = &'a Broker>) -> Result<(), Error> {
        let is_tls = brokers.into_iter().map(|broker| broker.is_tls).max();
        let cause = match is_tls {
            None if self.user.is_some() => "--mqtt-user needs an mqtt: address",
            None | Some(false) if self.ca.is_some() || self.cert.is_some() => {
                "certificates are for TLS, which needs an address that begins with mqtts:"
            }
            _ => return Ok(()),
        };
        Err(Error::Usage(cause.into()))
    }

    /// Reads the files that it takes to log in to `broker`.
    pub fn login(&self, broker: &Broker) -> Result<Login, Error> {
        let password = match &self.password_file {
            Some(path) => password_in(path)?,
            None => env::var(PASSWORD_VARIABLE).unwrap_or_default(),
        };
        Ok(Login {
            broker: broker.clone(),
            credentials: self.user.clone().map(|user| (user, password)),
            tls: broker.is_tls.then(|| self.tls().map(Arc::new)).transpose()?,
        })
    }

    fn tls(&self) -> Result<ClientConfig, Error> {
        let trusted = match &self.ca {
            Some(path) => certificates(path)?,
            None => rustls_native_certs::load_native_certs().certs,
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted);
        #[allow(deprecated, reason = "it lacks post-quantum keys, but builds wherever SQLite does")]
        let provider = rustls::crypto::ring::default_provider();
        let config = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .expect("ring has ciphers for them")
            .with_root_certificates(roots);
        let Some((chain, path)) = self.cert.as_ref().zip(self.cert_key.as_ref()) else {
            return Ok(config.with_no_client_auth());
        };
        let key = PrivateKeyDer::from_pem_slice(read(path)?.as_bytes())
            .map_err(|_| bad(path, "there is no unencrypted private key in PEM in it"))?;
        config.with_client_auth_cert(certificates(chain)?, key).map_err(|cause| match cause {
            rustls::Error::InvalidCertificate(_) => bad(chain, in_plain_words(&cause)),
            _ => bad(path, cause),
        })
    }
}

impl Login {
    /// The options of a client with a clean session, and a name that no other has.
    pub fn client_options(&self) -> MqttOptions {
        let Broker { host, port, .. } = &self.broker;
        // Every broker takes 23 letters and digits.
        let name = format!("motesql{:016x}", getrandom::u64().unwrap_or(std::process::id().into()));
        // TLS takes an IPv6 address for the broker's name only without its brackets.
        let mut options = MqttOptions::new(name, host.trim_matches(['[', ']']), *port);
        options.set_keep_alive(KEEP_ALIVE);
        if let Some((user, password)) = &self.credentials {
            options.set_credentials(user, password);
        }
        if let Some(tls) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.clone())));
        }
        options
    }
}

/// Why a connection failed, in a user's words.
pub fn cause_of(error: &ConnectionError) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            "the broker refuses this login; see --mqtt-user and --mqtt-password-file".into()
        }
        ConnectionError::Io(cause) => cause.to_string(),
        ConnectionError::NetworkTimeout
        | ConnectionError::FlushTimeout
        | ConnectionError::MqttState(StateError::AwaitPingResp) => "no answer".into(),
        ConnectionError::MqttState(
            StateError::ConnectionAborted | StateError::Deserialization(rumqttc::Error::Io(_)),
        ) if tls_fault(error).is_none() => "the connection was closed".into(),
        other => tls_fault(other)
            .map_or_else(|| other.to_string(), |tls| format!("TLS: {}", in_plain_words(tls))),
    }
}

/// Whether trying again is of no use until somebody changes the login or the certificates.
pub fn is_refusal(error: &ConnectionError) -> bool {
    match error {
        ConnectionError::ConnectionRefused(code) => *code != ConnectReturnCode::ServiceUnavailable,
        other => tls_fault(other).is_some(),
    }
}

/// Explains the error for the certificate that `openssl` makes by default. rustls has only a code
/// name for it.
fn in_plain_words(fault: &rustls::Error) -> String {
    match fault.to_string() {
        text if text.contains("CaUsedAsEndEntity") => {
            "the broker's certificate is an authority's; make it with basicConstraints=CA:FALSE".into()
        }
        text if text.contains("UnsupportedCertVersion") => {
            "the certificate is of X.509 version 1; make it with an extension, such as subjectAltName".into()
        }
        text => text,
    }
}

fn tls_fault(error: &ConnectionError) -> Option<&rustls::Error> {
    match error {
        ConnectionError::Tls(rumqttc::TlsError::Io(cause))
        | ConnectionError::MqttState(StateError::Io(cause))
        | ConnectionError::MqttState(StateError::Deserialization(rumqttc::Error::Io(cause))) => {
            cause.get_ref()?.downcast_ref()
        }
        _ => None,
    }
}

impl FromStr for Broker {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (is_tls, rest) = match text.split_once(':') {
            Some(("mqtt", rest)) => (false, rest),
            Some(("mqtts", rest)) => (true, rest),
            _ => return Err("expected mqtt:HOST:PORT/TOPIC, or mqtts: for TLS".into()),
        };
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        let (place, topic) = rest.split_once('/').unwrap_or((rest, ""));
        let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
            Some((host, port)) => {
                (host, port.parse().map_err(|_| format!("`{port}` is not a port number"))?)
            }
            None => place
                .parse()
                .map_or((place, if is_tls { 8883 } else { 1883 }), |port| ("127.0.0.1", port)),
        };
        if host.is_empty() || host.contains('@') {
            return Err("expected a host after mqtt:; a login goes in --mqtt-user".into());
        }
        let is_odd = |c: char| matches!(c, '+' | '#') || c.is_control();
        if topic.contains(is_odd) || topic.starts_with('$') || topic.len() > MOST_TOPIC_BYTES {
            return Err(format!(
                "a topic has no +, # or leading $, and at most {MOST_TOPIC_BYTES} bytes"
            ));
        }
        Ok(Self { host: host.into(), port, is_tls, topic: topic.into() })
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port, is_tls, topic } = self;
        let (scheme, slash) =
            (if *is_tls { "mqtts" } else { "mqtt" }, if topic.is_empty() { "" } else { "/" });
        write!(f, "{scheme}:{host}:{port}{slash}{topic}")
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(read(path)?.as_bytes()).collect();
    all.ok()
        .filter(|all| !all.is_empty())
        .ok_or_else(|| bad(path, "there is no sound certificate in PEM in it"))
}

/// Windows' `echo` leaves a space at the end of the line.
fn password_in(path: &Path) -> Result<String, Error> {
    match read(path)?.split(['\r', '\n']).next().unwrap_or_default().trim_end() {
        "" => Err(bad(path, "there is no password on its first line")),
        password => Ok(password.into()),
    }
}

fn read(path: &Path) -> Result<String, Error> {
    let text = |file: File| {
        let bytes = file.take(MOST_FILE_BYTES);
        io::read_to_string(DecodeReaderBytesBuilder::new().strip_bom(true).build(bytes))
    };
    File::open(path).and_then(text).map_err(|cause| match cause.kind() {
        io::ErrorKind::InvalidData => bad(path, "it is not text in UTF-8 or UTF-16"),
        _ => bad(path, cause),
    })
}

fn bad(path: &Path, cause: impl fmt::Display) -> Error {
    Error::Setup(format!("{}: {cause}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_may_leave_out_its_port_or_host_and_be_written_as_a_link() {
        for (text, whole) in [
            ("mqtt:box:1884/site/rows", "mqtt:box:1884/site/rows"),
            ("mqtt://box/rows", "mqtt:box:1883/rows"),
            ("mqtts:[::1]", "mqtts:[::1]:8883"),
            ("mqtt:[::1]:7/a:b", "mqtt:[::1]:7/a:b"),
            ("mqtt:1884", "mqtt:127.0.0.1:1884"),
        ] {
            assert_eq!(text.parse::<Broker>().unwrap().to_string(), whole);
        }
        for wrong in ["box:1883", "mqtt:", "mqtt:box:x", "mqtt:me@box", "mqtt:box/#", "mqtt:b/$SYS"]
        {
            assert!(wrong.parse::<Broker>().is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_password_reads_the_same_however_it_was_saved() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let password = |bytes: &[u8]| {
            std::fs::write(&file, bytes).unwrap();
            password_in(file.path()).map_err(|error| error.to_string())
        };
        for saved in [&b"a b"[..], b"a b \r\n", b"a b\rc", b"\xff\xfea\0 \0b\0\n\0"] {
            assert_eq!(password(saved).unwrap(), "a b");
        }
        assert!(password(b"\n").unwrap_err().contains("no password"));
        assert!(password(b"s\xe9same").unwrap_err().contains("not text in UTF-8"));
    }
}
