//! The motes that files name, and matching those of one file with another's.

use std::collections::HashMap;

use motesql_query::{MoteKey, MoteNames, printable};
use motesql_runtime::NodeId;

use super::ReadContext;
use super::context::{Location, quoted};
use super::limits::NAME_CHARS;
use crate::InputError;

/// The most motes in a deployment. A simulated one takes about 4 KiB.
pub const MAX_MOTES: usize = 250_000;

/// The motes in the files of one option, numbered as they first appear.
#[derive(Default)]
pub struct MoteRegistry {
    names: Vec<String>,
    places: Vec<Location>,
    by_spelling: HashMap<String, u32>,
    by_key: HashMap<MoteKey, u32>,
    /// A mote's rows often follow one another.
    last: u32,
    has_words: bool,
}

impl MoteRegistry {
    /// The number of the mote that is called `name` at `place`.
    pub(super) fn enter(
        &mut self,
        name: &str,
        place: &Location,
        reader: &mut ReadContext<'_>,
    ) -> Result<u32, InputError> {
        if self.names.get(self.last as usize).is_none_or(|last| last != name) {
            self.last = match self.by_spelling.get(name) {
                Some(&known) => known,
                None => self.add_spelling(name, place, reader)?,
            };
        }
        Ok(self.last)
    }

    fn add_spelling(
        &mut self,
        name: &str,
        place: &Location,
        reader: &mut ReadContext<'_>,
    ) -> Result<u32, InputError> {
        if name.chars().count() > NAME_CHARS {
            let limit = format!("a mote's name within the limit of {NAME_CHARS} characters");
            return Err(place.bad_cell(name, &limit));
        }
        let next = self.names.len();
        let key = MoteKey::of(name);
        // It may be a slip, or the label of a footer.
        if matches!(key, MoteKey::Text(_))
            && !std::mem::replace(&mut self.has_words, true)
            && next > 1
        {
            reader.note(format!(
                "{place}: {} is taken for a mote's name, though those before it are numbers",
                quoted(name)
            ));
        }
        let mote = *self.by_key.entry(key).or_insert(next as u32);
        if let Some(other) = self.names.get(mote as usize) {
            reader.tally("spelling", 1, || {
                format!(
                    "{place}: {} is taken for another spelling of mote {}",
                    quoted(name),
                    quoted(other)
                )
            });
        } else if next == MAX_MOTES {
            return Err(place.error(format!("there are more than the limit of {MAX_MOTES} motes")));
        } else {
            self.names.push(name.into());
            self.places.push(place.clone());
        }
        self.by_spelling.insert(name.into(), mote);
        Ok(mote)
    }

    /// The number of motes.
    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    /// The mote as a message names it.
    pub(super) fn shown(&self, mote: usize) -> String {
        printable(&self.names[mote])
    }

    /// Where the mote first appears.
    pub(super) fn place(&self, mote: usize) -> &Location {
        &self.places[mote]
    }

    /// The deployment of just these motes.
    pub fn deploy(&self) -> Deployment {
        self.deploy_without(&[])
    }

    /// The same without some `motes`, whose numbers ascend.
    pub(super) fn deploy_without(&self, motes: &[usize]) -> Deployment {
        let kept = (0..self.len()).filter(|mote| motes.binary_search(mote).is_err());
        let (names, ids) =
            MoteNames::assign(&Vec::from_iter(kept.map(|mote| self.names[mote].clone())));
        let mut ids: Vec<_> = ids.into_iter().map(NodeId).collect();
        ids.sort_unstable();
        Deployment { ids, names }
    }

    /// Those of these motes that are in `deployment`, each after its id, in the order of the ids.
    pub(super) fn rows_in(&self, deployment: &Deployment) -> Vec<(u32, usize)> {
        let places = self.places_in(deployment).into_iter().zip(0..);
        let mut rows = Vec::from_iter(
            places.filter_map(|(place, mote)| Some((deployment.ids[place?].0, mote))),
        );
        rows.sort_unstable();
        rows
    }

    /// For each of these motes, its place in `deployment` if it has one.
    pub(super) fn places_in(&self, deployment: &Deployment) -> Vec<Option<usize>> {
        self.names.iter().map(|name| deployment.index_of(name)).collect()
    }
}

/// The motes of a simulation.
pub struct Deployment {
    /// In ascending order.
    pub ids: Vec<NodeId>,
    /// What users call them.
    pub names: MoteNames,
}

impl Deployment {
    /// Motes that have no names.
    pub fn numbered(ids: Vec<NodeId>) -> Self {
        Self { ids, names: MoteNames::default() }
    }

    /// Gives motes that are plain numbers any leading zeros that they have in `motes_seen`.
    pub fn respell(&mut self, motes_seen: &MoteRegistry) {
        if !self.names.is_empty() || motes_seen.names.is_empty() {
            return;
        }
        let mut names: Vec<_> = self.ids.iter().map(NodeId::to_string).collect();
        for (name, place) in motes_seen.names.iter().zip(motes_seen.places_in(self)) {
            place.into_iter().for_each(|index| names[index].clone_from(name));
        }
        self.names = MoteNames::assign(&names).0;
    }

    /// The place among the ids of the mote that a user calls `name`.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.ids.binary_search(&NodeId(self.names.id_of(name)?)).ok()
    }

    /// The mote at `index` as a message names it.
    pub fn shown(&self, index: usize) -> String {
        printable(&self.names.shown(self.ids[index].0))
    }
}
