//! A retained topic for each mote's latest readings, and the messages by which Home Assistant finds those.

use std::collections::HashSet;

use motesql_station::{Row, RowSource};
use serde_json::json;

use crate::options::TopicOptions;
use crate::sink::Record;
use crate::sink::outbox::Message;

/// Home Assistant shows a reading as unavailable when no other has come for so many epochs.
const EPOCHS_TO_EXPIRE: u32 = 4;

/// The columns whose units go without saying, each with its class of device.
const UNITS: [[&str; 3]; 4] = [
    ["temp", "temperature", "°C"],
    ["temperature", "temperature", "°C"],
    ["humidity", "humidity", "%"],
    ["voltage", "voltage", "V"],
];

pub(super) struct MoteTopics {
    /// The topic of the rows, below which these lie.
    base: String,
    discovery_prefix: Option<String>,
    /// The topics that Home Assistant has been told of, each with the seconds after which it expires.
    announced: HashSet<(String, u64)>,
}

/// The topic below `base` that tells whether the station is connected.
pub(super) fn status(base: &str) -> String {
    format!("{base}/status")
}

impl MoteTopics {
    /// Those below `base`, if the `options` ask for them.
    pub fn new(base: &str, options: &TopicOptions) -> Option<Self> {
        let discovery_prefix = options.discovery_prefix();
        (options.mote_topics || discovery_prefix.is_some()).then(|| Self {
            base: base.into(),
            discovery_prefix,
            announced: HashSet::new(),
        })
    }

    /// Adds the messages for the readings in a `row` of `query`.
    pub fn add(&mut self, row: &Row, query: &Record, messages: &mut Vec<Message>) {
        let Some(mote) = &row.mote else { return };
        let name = mote.name.clone().unwrap_or_else(|| mote.id.0.to_string());
        let expiry = (query.period * EPOCHS_TO_EXPIRE).as_secs() + 1;
        for (column, value) in query.writer.readings(row) {
            let topic = format!("{}/motes/{}/{}", self.base, level(&name), level(&column.name));
            if self.discovery_prefix.is_some() && self.announced.insert((topic.clone(), expiry)) {
                messages.extend(self.discovery(mote, &column.name, &topic, expiry));
            }
            let time = json!(row.time.map(|time| time.to_string()));
            let json = format!(r#"{{"value":{},"time":{time}}}"#, column.json(value));
            messages.push(Message { topic: Some(topic), json });
        }
    }

    fn discovery(
        &self,
        mote: &RowSource,
        column: &str,
        topic: &str,
        expiry: u64,
    ) -> Option<Message> {
        let device = format!("motesql-{}-{}", identifier(&self.base), mote.id.0);
        let id = format!("{device}-{}", identifier(column));
        let name = mote.name.clone().unwrap_or_else(|| format!("mote {}", mote.id.0));
        let mut config = json!({
            "name": column,
            "unique_id": id,
            "state_topic": topic,
            "value_template": "{{ value_json.value }}",
            "state_class": "measurement",
            "expire_after": expiry,
            "availability_topic": status(&self.base),
            "device": { "identifiers": [device], "name": name },
        });
        if let Some([_, class, unit]) = UNITS.into_iter().find(|[name, ..]| *name == column) {
            (config["device_class"], config["unit_of_measurement"]) = (class.into(), unit.into());
        }
        let topic = format!("{}/sensor/{id}/config", self.discovery_prefix.as_ref()?);
        Some(Message { topic: Some(topic), json: config.to_string() })
    }
}

/// `text` as one level of a topic. A broker hangs up on a control character or a noncharacter.
fn level(text: &str) -> String {
    let is_noncharacter =
        |c: char| ('\u{fdd0}'..='\u{fdef}').contains(&c) || u32::from(c) & 0xfffe == 0xfffe;
    escaped(text, '%', |c| !"/+#%".contains(c) && !c.is_control() && !is_noncharacter(c))
}

/// `text` in the characters that Home Assistant takes in an id.
fn identifier(text: &str) -> String {
    escaped(text, '_', |c| c.is_ascii_alphanumeric())
}

/// `text` with a `mark` and two hex digits for each byte of a character that is not plain.
fn escaped(text: &str, mark: char, is_plain: impl Fn(char) -> bool) -> String {
    let written = |c: char| match c.to_string() {
        plain if is_plain(c) => plain,
        other => other.bytes().map(|byte| format!("{mark}{byte:02X}")).collect(),
    };
    text.chars().map(written).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_level_of_a_topic_and_no_two_names_share_one() {
        assert_eq!(level("Süd 1/2+#%\n\u{ffff}"), "Süd 1%2F2%2B%23%25%0A%EF%BF%BF");
        assert_eq!(identifier("a_b/ü"), "a_5Fb_2F_C3_BC");
    }
}
