//! Naming the motes that have a file each.
//!
//! `january/shed.csv` and `february/shed.csv` are one mote, but `north/log.csv` and `south/log.csv`
//! are two. Only their values show which it is.

use std::collections::HashMap;
use std::path::Path;

use super::log::{Log, Point, series};
use crate::context::{Location, quoted};
use crate::table::Table;
use crate::{MAX_DECIMALS, ReadContext};

/// The rows of a file that is a mote.
pub(super) struct FileMote {
    pub header: Location,
    pub logs: Vec<Log>,
    /// The folders, the file's name without its ending, and any sheet.
    path: Vec<String>,
    /// The index of the file's name in `path`.
    stem: usize,
}

impl FileMote {
    pub fn new(table: &Table<'_>, header: &Location) -> Self {
        let parts = Path::iter(&table.start.path).map(|part| part.to_string_lossy().into_owned());
        let mut path = Vec::from_iter(parts);
        let stem = path.len().saturating_sub(1 + usize::from(table.origin.is_sheet));
        path.splice(stem..(stem + 1).min(path.len()), [table.file_stem()]);
        Self { header: header.clone(), logs: Vec::new(), path, stem }
    }

    fn span(&self) -> [Option<i64>; 2] {
        let stamps = || self.logs.iter().flat_map(|log| &log.stamps).copied();
        [stamps().min(), stamps().max()]
    }

    /// Whether it has other values than `other` where both have some.
    fn contradicts(&self, other: &Self, attributes: usize) -> bool {
        (0..attributes).any(|attribute| {
            let [ours, theirs] = [self, other].map(|file| {
                series(&file.logs, attribute, |number| {
                    number.at(MAX_DECIMALS).or(Some(number.units))
                })
            });
            let differing = unmatched(&ours, &theirs).max(unmatched(&theirs, &ours));
            differing > 1 || differing == 1 && ours.len().min(theirs.len()) <= 2
        })
    }
}

/// How many of `ours` lie within the span of `theirs`, and are not among them.
fn unmatched(ours: &[Point], theirs: &[Point]) -> usize {
    let (Some(first), Some(last)) = (theirs.first(), theirs.last()) else { return 0 };
    let within = ours.iter().filter(|point| (first.stamp..=last.stamp).contains(&point.stamp));
    let is_among = |point: &&Point| {
        let at = theirs.partition_point(|other| other.stamp < point.stamp);
        let mut at_once =
            theirs[at..].iter().take_while(|other| other.stamp == point.stamp).take(8);
        at_once.any(|other| other.units == point.units)
    };
    let matched = within.clone().filter(is_among).count();
    // Downloads of one logger overlap, and agree but for a row here and there.
    Some(within.count() - matched).filter(|&differing| differing >= matched).unwrap_or(0)
}

/// The name of each of `files`, which have so many `attributes` among them.
pub(super) fn names(
    files: &[FileMote],
    attributes: usize,
    reader: &mut ReadContext<'_>,
) -> Vec<String> {
    let mut names = Vec::from_iter(files.iter().map(|file| file.path[file.stem].clone()));
    let mut namesakes: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, name) in names.iter().enumerate() {
        namesakes.entry(name.to_lowercase()).or_default().push(index);
    }
    let is_only_name = namesakes.len() == 1;
    let mut groups = Vec::from_iter(namesakes.into_values().filter(|group| group.len() > 1));
    groups.sort();
    for mut group in groups {
        let (place, name) = (&files[group[1]].header, quoted(&names[group[1]]));
        group.sort_by_cached_key(|&index| files[index].span());
        if !group.windows(2).any(|pair| files[pair[0]].contradicts(&files[pair[1]], attributes)) {
            reader.tally("namesake", 1, || {
                format!("{place}: the tables named {name} do not contradict each other, and are taken for one mote")
            });
            continue;
        }
        let paths = Vec::from_iter(group.iter().map(|&index| &files[index].path[..]));
        let start = shared(&paths, |path, at| path.get(at));
        let end = shared(&paths, |path, at| path.iter().rev().nth(at));
        for &index in &group {
            let FileMote { path, stem, .. } = &files[index];
            let own = if is_only_name {
                path.get(start..path.len() - end)
            } else {
                path.get(start.min(*stem)..)
            };
            if let Some(own) = own.filter(|own| !own.is_empty()) {
                names[index] = own.join("/");
            }
        }
    }
    names
}

/// How many parts all `paths` have in common, as `part` counts them.
fn shared(paths: &[&[String]], part: impl Fn(&[String], usize) -> Option<&String>) -> usize {
    let is_shared = |&at: &usize| paths.iter().all(|path| part(path, at) == part(paths[0], at));
    (0..paths[0].len()).take_while(is_shared).count()
}
