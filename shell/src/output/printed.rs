//! A row as JSON Lines has it, read back with every number's digits as they are.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

type ByName<T> = BTreeMap<String, T>;

#[derive(Clone, Debug, Deserialize)]
pub(crate) struct PrintedRow {
    pub query: u32,
    pub epoch: u32,
    pub elapsed_ms: u64,
    pub time: Option<String>,
    pub values: ByName<Box<RawValue>>,
    pub bounds: ByName<[Box<RawValue>; 2]>,
    #[serde(default)]
    pub late: bool,
    #[serde(default)]
    pub alert: ByName<Box<RawValue>>,
    #[serde(default)]
    pub truth: ByName<Box<RawValue>>,
    #[serde(default)]
    pub motes: ByName<Box<RawValue>>,
    #[serde(default)]
    pub net: ByName<Box<RawValue>>,
}

/// `value`, if it is one number. Beyond the range of a float that is infinite.
pub(crate) fn number(value: &RawValue) -> Option<f64> {
    value.get().parse().ok()
}

/// `value` as CSV has it.
pub(crate) fn text(value: &RawValue) -> String {
    #[derive(Deserialize)]
    struct Count {
        value: Box<RawValue>,
        count: Box<RawValue>,
    }
    let json = value.get();
    if json.starts_with("[{") {
        let counts: Vec<Count> = serde_json::from_str(json).unwrap_or_default();
        let items = counts.iter().map(|Count { value, count }| format!("{}: {count}", text(value)));
        format!("{{{}}}", Vec::from_iter(items).join(", "))
    } else if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(json) {
        format!("[{}]", Vec::from_iter(items.into_iter().map(text)).join(", "))
    } else {
        serde_json::from_str::<Option<String>>(json)
            .map_or_else(|_| json.into(), Option::unwrap_or_default)
    }
}
