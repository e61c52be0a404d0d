//! The TOML file in which a user lists a real deployment's motes, attributes, actions and events.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use motesql_input::{InputError, Lines, SensorInfo};
use motesql_runtime::NodeId;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::Devices;

const MAX_BYTES: usize = 1 << 20;
const MAX_MOTES: usize = 250_000;
const MOST_MICROJOULES: f64 = 4e6;

#[derive(Default)]
pub struct CatalogFile {
    pub motes: Vec<NodeId>,
    pub devices: Devices,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sections {
    #[serde(default)]
    motes: Vec<Spanned<Value>>,
    #[serde(default)]
    attributes: BTreeMap<Spanned<String>, Attribute>,
    #[serde(default)]
    actions: Vec<String>,
    #[serde(default)]
    events: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Attribute {
    decimals: u8,
    min: Value,
    max: Value,
    /// The energy of a reading.
    #[serde(default)]
    microjoules: f64,
}

/// What is wrong, and where in the text.
type Fault = (Range<usize>, String);

impl CatalogFile {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let text = text_of(path).map_err(|source| InputError::Io { path: path.into(), source })?;
        Self::parse(&text).map_err(|(span, cause)| {
            let line = 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
            InputError::File { path: path.into(), line, cause }
        })
    }

    fn parse(text: &str) -> Result<Self, Fault> {
        let contents: Sections = toml::from_str(text)
            .map_err(|error| (error.span().unwrap_or_default(), error.message().to_owned()))?;
        let mut motes = BTreeSet::new();
        for entry in &contents.motes {
            let wrong =
                || format!("{} is neither an id nor a range such as \"1-20\"", entry.get_ref());
            let ids = ids_in(entry.get_ref()).ok_or_else(|| (entry.span(), wrong()))?;
            if motes.len() + (ids.end() - ids.start()) as usize >= MAX_MOTES {
                return Err((
                    entry.span(),
                    format!("there are more than the limit of {MAX_MOTES} motes"),
                ));
            }
            motes.extend(ids.map(NodeId));
        }
        let mut attributes = Vec::from_iter(contents.attributes);
        attributes.sort_by_key(|(name, _)| name.span().start);
        let mut sensors: Vec<SensorInfo> = Vec::new();
        for (name, Attribute { decimals, min, max, microjoules }) in attributes {
            let sensor =
                SensorInfo::declared(name.get_ref(), decimals, &min.to_string(), &max.to_string())
                    .map_err(|cause| (name.span(), cause))?;
            if sensors.iter().any(|earlier| earlier.name == sensor.name) {
                return Err((name.span(), format!("`{}` is there twice", sensor.name)));
            }
            if !(0.0..=MOST_MICROJOULES).contains(&microjoules) {
                let cause = format!(
                    "the microjoules of `{}` are not from 0 to {MOST_MICROJOULES}",
                    sensor.name
                );
                return Err((name.span(), cause));
            }
            sensors
                .push(SensorInfo { nanojoules: (microjoules * 1000.0).round() as u32, ..sensor });
        }
        let Sections { actions, events, .. } = contents;
        if motes.is_empty() && sensors.is_empty() && actions.is_empty() && events.is_empty() {
            return Err((0..0, "there are neither `motes` nor `attributes`".into()));
        }
        Ok(Self {
            motes: Vec::from_iter(motes),
            devices: Devices { sensors, actions, events, spare_pages: 0 },
        })
    }
}

fn text_of(path: &Path) -> io::Result<String> {
    let (mut lines, mut text) = (Lines::new(File::open(path)?, None)?, String::new());
    while lines.read_into(&mut text)? {
        if text.len() > MAX_BYTES {
            return Err(io::Error::other("it is longer than the limit of 1 MiB"));
        }
        text.push('\n');
    }
    // Text that was copied from a web page has no-break spaces.
    Ok(text.replace('\u{a0}', " "))
}

fn ids_in(entry: &Value) -> Option<RangeInclusive<u32>> {
    let text = entry.as_str().map_or_else(|| entry.to_string(), String::from);
    let (first, last) = text.split_once(['-', '–']).unwrap_or((&text, &text));
    Some(first.trim().parse().ok()?..=last.trim().parse().ok()?).filter(|ids| !ids.is_empty())
}
