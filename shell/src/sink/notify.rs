//! `--notify`: each change of an alert is posted to a web hook at least once, in their order.

use std::path::Path;
use std::time::Duration;

use crc::{CRC_64_XZ, Crc};
use motesql_query::printable;
use motesql_station::{AlertChange, Row};
use tokio::time::sleep;
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::outbox::{Delivery, Destination, Message, Worker};
use super::{Record, Sink};
use crate::error::Error;
use crate::options::WebHook;
use crate::output::{PrintedRow, text_of};

/// How long one post may take, from looking the host up to the status of the response.
const TIMEOUT: Duration = Duration::from_secs(8);

/// The pause after a failure doubles from the first of these to the second.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub(crate) struct Notifier(Delivery);

impl WebHook {
    fn destination(&self) -> Destination {
        let Self(url) = self;
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        let (scheme, host) = (url.scheme_str().unwrap_or_default(), url.host().unwrap_or_default());
        let address = format!("{scheme}://{host}{port}");
        let digest = Crc::<u64>::new(&CRC_64_XZ).checksum(url.to_string().as_bytes());
        let key = format!("{address} {digest:016x}");
        Destination { address, key, verb: "post", option: "--notify" }
    }

    /// Posts whatever comes into the outbox. A request blocks the thread, which has no other work.
    async fn deliver(self, worker: Worker) {
        let (agent, mut backlog, mut pause) = (agent(), worker.outbox.backlog(), SHORTEST_PAUSE);
        while backlog.wait_for(|&rows| rows > 0).await.is_ok() {
            let error = self.post_oldest(&agent, &worker).err();
            let has_failed = error.is_some();
            worker.note(error);
            if has_failed {
                sleep(pause).await;
            }
            pause = if has_failed { LONGEST_PAUSE.min(pause * 2) } else { SHORTEST_PAUSE };
        }
    }

    fn post_oldest(&self, agent: &Agent, Worker { outbox, .. }: &Worker) -> Result<(), String> {
        for (position, Message { json, .. }) in
            outbox.oldest(1, usize::MAX).map_err(|cause| cause.to_string())?
        {
            let response = agent.post(&self.0).content_type("application/json").send(json);
            let status = response.map_err(cause_of)?.status();
            if !status.is_success() {
                return Err(format!("it answers {status}"));
            }
            outbox.remove_up_to(position).map_err(|cause| cause.to_string())?;
        }
        Ok(())
    }
}

impl Notifier {
    pub fn open(hook: WebHook, history: Option<&Path>) -> Result<Self, Error> {
        Delivery::open(hook.destination(), history, |worker| hook.deliver(worker)).map(Self)
    }
}

impl Sink for Notifier {
    fn messages(&mut self, rows: &[(&Row, String)], _: &Record) -> Vec<Message> {
        let bodies = rows.iter().filter_map(|(row, json)| Some(body(row.alert.as_ref()?, json)));
        bodies.map(|json| Message { topic: None, json }).collect()
    }

    fn delivery(&self) -> &Delivery {
        &self.0
    }
}

/// A client that talks to the URL that it is given and to nothing else.
fn agent() -> Agent {
    let trusted = rustls_native_certs::load_native_certs().certs;
    let trusted = trusted.iter().map(|der| Certificate::from_der(der).to_owned());
    #[allow(deprecated, reason = "it lacks post-quantum keys, but builds wherever SQLite does")]
    let provider = rustls::crypto::ring::default_provider();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(provider.into())
        .root_certs(RootCerts::from(trusted));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(concat!("motesql/", env!("CARGO_PKG_VERSION")))
        .timeout_global(Some(TIMEOUT))
        .http_status_as_error(false)
        .max_redirects(0)
        .proxy(None);
    config.build().into()
}

fn cause_of(error: ureq::Error) -> String {
    match error {
        ureq::Error::Timeout(_) => format!("no answer in {} s", TIMEOUT.as_secs()),
        ureq::Error::Io(cause) => cause.to_string(),
        other => other.to_string(),
    }
}

/// A row's `json` with the field `text` before its own, which is what chat services show.
fn body(AlertChange { name, state, subject }: &AlertChange, json: &str) -> String {
    let row: PrintedRow = serde_json::from_str(json).expect("a row prints as JSON");
    let values = row.values.iter().map(|(column, value)| (column, text_of(value)));
    let values = values
        .filter(|(_, value)| !value.is_empty())
        .map(|(column, value)| format!("{column} = {value}"));
    let values = Vec::from_iter(values).join(", ");
    let text = format!(
        "{name} is {state} for {} {}{}{values}",
        subject.as_deref().unwrap_or("the network"),
        row.time.map_or_else(|| format!("in epoch {}", row.epoch), |time| format!("at {time}")),
        if values.is_empty() { "" } else { ": " },
    );
    format!("{{\"text\":{},{}", serde_json::Value::from(printable(&text)), &json.trim_end()[1..])
}
