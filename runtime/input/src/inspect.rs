//! Saying how files were understood, by reading them as a simulation would.

use std::path::PathBuf;
use std::time::Duration;

use motesql_query::{Cells, MoteColumn, format_duration};

use super::contents::{is_intel, is_tossim};
use super::number::Number;
use super::table::{Header, Table, for_each_table};
use super::{
    Contents, DateOrder, Deployment, LinkFiles, MoteFiles, PositionFiles, ReadContext, ReadOptions,
    ReadingFiles, TimeAxis, WallTime,
};
use crate::{COORDINATES, InputError, SensorInfo};

/// The motes that are listed by name, and the columns that are listed of one meaning.
const LISTED: usize = 8;

/// Items, each with what was found of it.
type Facts = Vec<[String; 2]>;

/// Reads the files at `paths` as `contents`, or as what they look like, and gives what was found.
/// What is amiss with them goes to `notes`.
pub fn inspect(
    paths: &[PathBuf],
    contents: Option<Contents>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Facts, InputError> {
    ReadContext::with(options, notes, |reader| {
        let mut all = Inspection::default();
        reader.takes_rows_of_words = contents == Some(Contents::Motes);
        all.readings.are_many = paths.len() > 1;
        for_each_table(paths, reader, |table, reader| {
            match contents.or_else(|| Contents::of(table, reader)) {
                None if table.origin.is_member => {
                    reader.leave_out(
                        &table.start,
                        "a file that holds no readings, links or positions",
                    );
                    Ok(())
                }
                contents => all.add(contents.unwrap_or(Contents::Readings), table, reader),
            }
        })?;
        all.finish(reader)
    })
}

#[derive(Default)]
struct Inspection {
    readings: ReadingFiles,
    links: LinkFiles,
    positions: PositionFiles,
    motes: MoteFiles,
    /// For each of those, the runs of files that have one form.
    forms: [Vec<Form>; 4],
}

struct Form {
    first_file: String,
    files: usize,
    facts: Facts,
}

impl Inspection {
    fn add(
        &mut self,
        contents: Contents,
        table: &mut Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let header = match contents {
            Contents::Readings => self.readings.add(table, reader),
            Contents::Links => self.links.add(table, reader),
            Contents::Positions => self.positions.add(table, reader),
            Contents::Motes => self.motes.add(table, reader),
        }?;
        let (facts, forms) =
            (form_of(contents, table, &header), &mut self.forms[contents as usize]);
        match forms.last_mut().filter(|last| last.facts == facts) {
            Some(last) => last.files += 1,
            None => forms.push(Form {
                first_file: table.start.path.display().to_string(),
                files: 1,
                facts,
            }),
        }
        Ok(())
    }

    fn finish(self, reader: &mut ReadContext<'_>) -> Result<Facts, InputError> {
        let [mut readings, mut links, mut positions, mut described] = self.forms.map(|forms| {
            let each = forms.into_iter().flat_map(|Form { first_file, files, facts }| {
                let others =
                    if files > 1 { format!(" and {} more", files - 1) } else { String::new() };
                [fact("file", first_file + &others)].into_iter().chain(facts)
            });
            Facts::from_iter(each)
        });
        if !readings.is_empty() {
            readings.extend(of_readings(self.readings, reader)?);
        }
        if !links.is_empty() {
            links.extend(of_links(self.links, reader)?);
        }
        if !positions.is_empty() {
            let (deployment, found, _) = self.positions.finish(reader);
            positions.push(motes(&deployment));
            let sensors = COORDINATES.iter().zip(&found.axes);
            positions
                .extend(sensors.map(|(name, axis)| attribute(&SensorInfo::of(name, axis), None)));
        }
        if !described.is_empty() {
            let mut deployment = self.motes.motes_seen.deploy();
            let table = self.motes.settle(&mut deployment, reader)?;
            described.push(motes(&deployment));
            described.extend(table.columns.iter().map(|MoteColumn { name, cells }| {
                fact(
                    &format!("column {name}"),
                    if matches!(cells, Cells::Texts(_)) { "text" } else { "numbers" },
                )
            }));
        }
        Some([readings, links, positions, described].concat())
            .filter(|facts| !facts.is_empty())
            .ok_or_else(|| {
                InputError::Options("none of the files holds readings, links or positions".into())
            })
    }
}

fn fact(item: &str, found: impl ToString) -> [String; 2] {
    [item.into(), found.to_string()]
}

fn form_of(contents: Contents, table: &Table<'_>, header: &Header) -> Facts {
    let layout = match contents {
        Contents::Readings if is_intel(table) => ", in the Intel lab's layout",
        Contents::Links if is_tossim(table) => ", as TOSSIM's gains",
        Contents::Links if table.has_json => ", as a K7 trace",
        _ => "",
    };
    let line =
        table.header.as_ref().map_or("none".into(), |header| format!("line {}", header.place.line));
    let mut facts = vec![
        fact("holds", format!("{}{layout}", contents.word())),
        fact("text", table.form()),
        fact("header", line),
    ];
    let mut first = 1;
    for alike in header.columns.chunk_by(|a, b| a.meaning == b.meaning) {
        let meaning = alike[0].meaning.as_deref().unwrap_or("not used");
        if alike.len() > LISTED {
            facts.push(fact(&format!("columns {first} to {}", first + alike.len() - 1), meaning));
        } else {
            facts.extend(alike.iter().zip(first..).map(|(column, number)| match table.header {
                Some(_) => fact(&format!("column {number}: {}", column.text), meaning),
                None => fact(&format!("column {number}"), meaning),
            }));
        }
        first += alike.len();
    }
    facts
}

fn of_readings(mut files: ReadingFiles, reader: &mut ReadContext<'_>) -> Result<Facts, InputError> {
    files.finish(reader)?;
    let deployment = files.motes_seen.deploy();
    let readings = files.settle(&deployment, reader)?;
    let mut facts = vec![fact("rows", readings.rows), motes(&deployment)];
    match (readings.time_axis, readings.span) {
        (TimeAxis::Time, span) => {
            facts.extend(times(
                span.map(|stamp| WallTime::of(stamp, readings.has_zone)),
                readings.date_order,
            ));
            let gap =
                readings.usual_gap.map(|gap| Duration::from_millis((gap as u64).div_ceil(1000)));
            facts.extend(gap.map(|gap| fact("usual gap", format_duration(gap))));
        }
        (TimeAxis::Epoch, [first, last]) => {
            facts.push(fact("epochs", format!("{first} to {last}")))
        }
        (TimeAxis::Constant, _) => facts.push(fact("times", "none, so the values are constant")),
    }
    facts.extend(readings.sensors.iter().enumerate().map(|(index, sensor)| {
        let values = readings.timelines.iter().filter_map(|of_mote| of_mote.get(index));
        attribute(sensor, Some(values.map(Vec::len).sum()))
    }));
    Ok(facts)
}

fn of_links(mut files: LinkFiles, reader: &mut ReadContext<'_>) -> Result<Facts, InputError> {
    files.settle(reader)?;
    let deployment = files.motes_seen.deploy();
    let mut live = files.among(&deployment, None, reader)?;
    live.retain(|link| link.delivery > 0.0 && link.from != link.to);
    let mean = live.iter().map(|link| link.delivery).sum::<f64>() / live.len().max(1) as f64;
    let strengths =
        [f64::min, f64::max].map(|end| live.iter().filter_map(|link| link.dbm).reduce(end));
    live.dedup_by_key(|link| (link.from, link.to));
    let mut facts = vec![
        motes(&deployment),
        fact("links", format!("{} that deliver, on average {:.1}%", live.len(), 100.0 * mean)),
    ];
    if let [Some(weakest), Some(strongest)] = strengths {
        facts.push(fact("strengths", format!("{weakest} to {strongest} dBm")));
    }
    facts.extend(
        files
            .channel
            .map(|channel| fact("channel", format!("{channel}, of {}", files.channel_list()))),
    );
    facts.extend(files.span().into_iter().flat_map(|span| times(span, files.date_order)));
    Ok(facts)
}

fn motes(deployment: &Deployment) -> [String; 2] {
    let count = deployment.ids.len();
    let mut names: Vec<_> = (0..count.min(LISTED)).map(|mote| deployment.shown(mote)).collect();
    if count > LISTED {
        names.splice(LISTED - 2.., ["…".into(), deployment.shown(count - 1)]);
    }
    fact("motes", format!("{count}: {}", names.join(", ")))
}

fn times(
    [first, last]: [WallTime; 2],
    order: Option<DateOrder>,
) -> impl Iterator<Item = [String; 2]> {
    let words = ["day, month, year", "month, day, year", "year, month, day"];
    let order = order.map(|order| fact("dates", words[order as usize]));
    order.into_iter().chain([fact("times", format!("{first} to {last}"))])
}

fn attribute(sensor: &SensorInfo, values: Option<usize>) -> [String; 2] {
    let [min, max, step] =
        [sensor.min, sensor.max, 1].map(|units| Number { units, decimals: sensor.decimals });
    let found = match values {
        Some(0) => "no values".into(),
        Some(count) => format!("{count} values, {min} to {max} in steps of {step}"),
        None => format!("{min} to {max} in steps of {step}"),
    };
    fact(&format!("attribute {}", sensor.name), found)
}
