//! What users call their motes. On the air a mote is always a number.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use unicode_normalization::UnicodeNormalization;

/// What all spellings of one mote's name have in common.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum MoteKey {
    /// `7`, `007` or `7.0`, as a spreadsheet may turn one into another.
    Number(u32),
    /// Any other name, without its letter case.
    Text(String),
}

impl MoteKey {
    /// The key of `name`.
    pub fn of(name: &str) -> Self {
        let name: String = name.nfkc().collect();
        let words = name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let text = words.replace(['‘', '’'], "'").replace(['‐', '–', '—'], "-");
        whole_number(&text).map_or(Self::Text(text), Self::Number)
    }
}

/// Neither `1e3` nor `1.10` is taken for a number: such are serial numbers and rooms.
fn whole_number(text: &str) -> Option<u32> {
    let is_printed_float = text.contains('.') || text.contains("e+");
    let real = || text.parse::<f64>().ok().filter(|_| is_printed_float);
    text.parse()
        .ok()
        .or_else(|| real().filter(|&real| real == f64::from(real as u32)).map(|real| real as u32))
}

/// The names of a deployment's motes. It is empty if all are plain numbers.
#[derive(Clone, Debug, Default)]
pub struct MoteNames {
    names: BTreeMap<u32, String>,
    ids: HashMap<MoteKey, u32>,
    /// Whether some motes are known by their ids alone, so that a number stands for itself.
    takes_ids: bool,
}

impl MoteNames {
    /// Gives ids to the motes of `names`, which have different keys. A number is its own id. The
    /// others get the lowest that are free, from 1 and in natural order: `n2` before `n10`.
    pub fn assign(names: &[String]) -> (Self, Vec<u32>) {
        let (mut taken, mut texts, mut ids) = (BTreeSet::new(), Vec::new(), vec![0; names.len()]);
        for (index, name) in names.iter().enumerate() {
            match MoteKey::of(name) {
                MoteKey::Number(id) => {
                    taken.insert(id);
                    ids[index] = id;
                }
                MoteKey::Text(text) => texts.push((natural_order(&text), text, index)),
            }
        }
        let is_padded = |name: &String| matches!(name.as_bytes(), [b'0', b'0'..=b'9', ..]);
        if texts.is_empty() && !names.iter().any(is_padded) {
            return (Self::default(), ids);
        }
        texts.sort_unstable();
        let free = (1..=u32::MAX).filter(|id| !taken.contains(id));
        texts.iter().zip(free).for_each(|(&(.., index), id)| ids[index] = id);
        let named = || names.iter().zip(&ids);
        let all = Self {
            names: named().map(|(name, &id)| (id, name.clone())).collect(),
            ids: named().map(|(name, &id)| (MoteKey::of(name), id)).collect(),
            takes_ids: false,
        };
        (all, ids)
    }

    /// Shows each of the motes by a new name, or gives the name that would stand for two. The
    /// names and ids that they had still stand for them.
    pub fn renamed<'a>(
        &self,
        motes: impl Iterator<Item = (u32, &'a str)>,
        is_deployed: impl Fn(u32) -> bool,
    ) -> Result<Self, &'a str> {
        let mut all = Self { takes_ids: self.takes_ids || self.is_empty(), ..self.clone() };
        for (id, name) in motes {
            let key = MoteKey::of(name);
            let is_an_id =
                matches!(key, MoteKey::Number(other) if other != id && is_deployed(other));
            if is_an_id && all.takes_ids || *all.ids.entry(key).or_insert(id) != id {
                return Err(name);
            }
            all.names.insert(id, name.into());
        }
        Ok(all)
    }

    /// Whether motes are shown by their ids.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The id that `name` stands for. Where motes have no names, any number stands for itself.
    pub fn id_of(&self, name: &str) -> Option<u32> {
        let key = MoteKey::of(name);
        self.ids.get(&key).copied().or(match key {
            MoteKey::Number(id) if self.takes_ids || self.is_empty() => Some(id),
            _ => None,
        })
    }

    /// The name of the mote `id`, if it has one.
    pub fn name_of(&self, id: u32) -> Option<&str> {
        self.names.get(&id).map(String::as_str)
    }

    /// Each mote that has a name, with that.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &str)> {
        self.names.iter().map(|(&id, name)| (id, name.as_str()))
    }

    /// A mote's name, or else its id.
    pub fn shown(&self, id: u32) -> String {
        self.name_of(id).map_or_else(|| id.to_string(), String::from)
    }

    /// The message that there is no mote of `name`, with the one that may have been meant.
    pub fn no_such(&self, name: &str) -> String {
        let near = crate::nearest(name, self.names.values().map(String::as_str));
        let hint = near.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
        format!("there is no mote {name}{hint}")
    }
}

/// `text` with its runs of digits padded to one length.
fn natural_order(text: &str) -> Vec<u8> {
    const DIGITS: usize = 20;
    let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.flat_map(|run| {
        let zeros = if run[0].is_ascii_digit() { DIGITS.saturating_sub(run.len()) } else { 0 };
        std::iter::repeat_n(b'0', zeros).chain(run.iter().copied())
    })
    .collect()
}

/// A list in words, as in "mote 1", "motes 1 and 2", or "motes 1, 2, 3, 4 and 96 more".
pub fn listed(noun: &str, ids: impl IntoIterator<Item = impl ToString>) -> String {
    const MOST_NAMED: usize = 5;
    let mut names: Vec<_> = ids.into_iter().map(|id| id.to_string()).collect();
    if names.len() > MOST_NAMED {
        let others = names.split_off(MOST_NAMED - 1).len();
        names.push(format!("{others} more"));
    }
    match names.split_last() {
        None => format!("no {noun}"),
        Some((only, [])) => format!("{noun} {only}"),
        Some((last, others)) => format!("{noun}s {} and {last}", others.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_ids_and_names_take_the_free_ones_in_order() {
        let (names, ids) = MoteNames::assign(&["n10", "002", "N2", "1e3"].map(String::from));
        assert_eq!(ids, [4, 2, 3, 1]);
        let found = ["2", "2.0", " n2", "3", "1000"].map(|name| names.id_of(name));
        assert_eq!(found, [Some(2), Some(2), Some(3), None, None]);
        assert_eq!(names.shown(2), "002");
        assert!(MoteNames::assign(&["0", "7.0"].map(String::from)).0.is_empty());
    }
}
