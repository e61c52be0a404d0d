//! The TOML file in which a user lists a real deployment's motes, attributes, actions and events.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use motesql_input::{InputError, Lines, SensorInfo};
use motesql_runtime::NodeId;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue, ValueDeserializer};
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

/// What is wrong, and where in the text.
type Fault = (Range<usize>, String);

/// A table of the file. Its errors name a key and what that takes, which those of serde do not.
struct Section<'a> {
    /// What a message has after one of its keys.
    suffix: String,
    span: Range<usize>,
    table: &'a DeTable<'a>,
}

impl<'a> Section<'a> {
    fn check_keys(&self, known: &[&str]) -> Result<(), Fault> {
        let unknown = self.table.keys().find(|key| !known.contains(&key.get_ref().as_ref()));
        unknown.map_or(Ok(()), |key| {
            let (suffix, known) = (&self.suffix, known.join("`, `"));
            Err((key.span(), format!("unknown field `{key}`{suffix}; the fields are `{known}`")))
        })
    }

    /// The value of `key`, which `takes` a `T`.
    fn optional<T: DeserializeOwned>(&self, key: &str, takes: &str) -> Result<Option<T>, Fault> {
        let read = |value: &Spanned<DeValue<'_>>| {
            T::deserialize(ValueDeserializer::from(value.clone()))
                .map_err(|_| (value.span(), format!("`{key}`{} takes {takes}", self.suffix)))
        };
        self.table.get(key).map(read).transpose()
    }

    fn required<T: DeserializeOwned>(&self, key: &str, takes: &str) -> Result<T, Fault> {
        self.optional(key, takes)?.ok_or_else(|| {
            (
                self.span.clone(),
                format!("missing field `{key}`{}, which takes {takes}", self.suffix),
            )
        })
    }

    /// The table under `key`, if that is there.
    fn section(&self, key: &str, takes: &str) -> Result<Option<Self>, Fault> {
        let Some(value) = self.table.get(key) else { return Ok(None) };
        let wrong = || (value.span(), format!("`{key}`{} takes {takes}", self.suffix));
        let table = value.get_ref().as_table().ok_or_else(wrong)?;
        Ok(Some(Self { suffix: format!(" of `{key}`"), span: value.span(), table }))
    }
}

impl CatalogFile {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let text = text_of(path).map_err(|source| InputError::Io { path: path.into(), source })?;
        Self::parse(&text).map_err(|(span, cause)| {
            let line = 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
            InputError::File { path: path.into(), line, cause }
        })
    }

    fn parse(text: &str) -> Result<Self, Fault> {
        let table = DeTable::parse(text)
            .map_err(|error| (error.span().unwrap_or_default(), error.message().to_owned()))?;
        let root = Section { suffix: String::new(), span: 0..0, table: table.get_ref() };
        root.check_keys(&["motes", "attributes", "actions", "events"])?;
        let entries: Option<Vec<Spanned<Value>>> =
            root.optional("motes", "a list of ids and ranges, such as [1, \"5-20\"]")?;
        let mut motes = BTreeSet::new();
        for entry in entries.iter().flatten() {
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
        let attributes =
            root.section("attributes", "a table for each, such as [attributes.temp]")?;
        let sensors = attributes.as_ref().map_or(Ok(Vec::new()), sensors_in)?;
        let names = "a list of names in quotes, such as [\"door\"]";
        let actions: Vec<String> = root.optional("actions", names)?.unwrap_or_default();
        let events: Vec<String> = root.optional("events", names)?.unwrap_or_default();
        if motes.is_empty() && sensors.is_empty() && actions.is_empty() && events.is_empty() {
            return Err((0..0, "there are neither `motes` nor `attributes`".into()));
        }
        Ok(Self {
            motes: Vec::from_iter(motes),
            devices: Devices { sensors, actions, events, spare_pages: 0 },
        })
    }
}

/// The sensors in the order of the file.
fn sensors_in(attributes: &Section<'_>) -> Result<Vec<SensorInfo>, Fault> {
    let mut names = Vec::from_iter(attributes.table.keys());
    names.sort_by_key(|name| name.span().start);
    let mut sensors: Vec<SensorInfo> = Vec::new();
    for name in names {
        let takes = "a table with `decimals`, `min` and `max`";
        let Some(fields) = attributes.section(name.get_ref(), takes)? else { continue };
        fields.check_keys(&["decimals", "min", "max", "microjoules"])?;
        let decimals = fields.required("decimals", "a whole number from 0 to 9")?;
        let [min, max] = ["min", "max"].map(|end| fields.required::<Value>(end, "a number"));
        let microjoules: f64 = fields.optional("microjoules", "a number")?.unwrap_or_default();
        let sensor =
            SensorInfo::declared(name.get_ref(), decimals, &min?.to_string(), &max?.to_string())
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
        sensors.push(SensorInfo { nanojoules: (microjoules * 1000.0).round() as u32, ..sensor });
    }
    Ok(sensors)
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
