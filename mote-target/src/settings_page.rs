//! The page of flash that holds what `motesql provision` has set.
//!
//! Each change takes the next record, and the last whole one counts. The page is never erased, so no
//! power cut can leave a mote without its key. `docs/nrf52840.md` has the layout.

use motesql_runtime::serial::{Provision, Refusal, Settings};
use motesql_runtime::{BLOCK_WORDS, ERASED, NodeId};

use crate::Pages;

const RECORD_WORDS: usize = 8;

/// A record's last word, which is written last. Its lowest byte is the version of the layout.
const MARK: u32 = 0x5e77_1001;

/// The flash, and the page of it.
pub struct SettingsPage<'a, P>(pub &'a mut P, pub u8);

impl<P: Pages> SettingsPage<'_, P> {
    pub fn latest(&mut self) -> Option<Provision> {
        Self::starts().rev().find_map(|start| decode(self.record(start)))
    }

    /// Stores `provision`. It passes over a record that does not read back as it was written.
    pub fn append(&mut self, provision: &Provision) -> Result<(), Refusal> {
        let used = Self::starts().rev().find(|&start| self.record(start) != [ERASED; RECORD_WORDS]);
        for start in Self::starts().filter(|&start| Some(start) > used) {
            let mut words = (start..).zip(encode(provision));
            if words.all(|(index, word)| self.0.store_checked(self.1, index, word)) {
                return Ok(());
            }
        }
        Err(Refusal::Full)
    }

    fn starts() -> impl DoubleEndedIterator<Item = usize> {
        (0..BLOCK_WORDS).step_by(RECORD_WORDS)
    }

    fn record(&mut self, start: usize) -> [u32; RECORD_WORDS] {
        core::array::from_fn(|index| self.0.load(self.1, start + index))
    }
}

fn encode(Provision { settings, key }: &Provision) -> [u32; RECORD_WORDS] {
    let [low, high] = settings.revision.to_le_bytes();
    let radio =
        u32::from_le_bytes([low, high, settings.channel, settings.power_dbm.cast_unsigned()]);
    let secret = u128::from_le_bytes(key.unwrap_or_default());
    let [a, b, c, d] = [0, 32, 64, 96].map(|shift| (secret >> shift) as u32);
    [settings.id.0, radio, key.is_some().into(), a, b, c, d, MARK]
}

fn decode([id, radio, has_key, key @ .., mark]: [u32; RECORD_WORDS]) -> Option<Provision> {
    let [low, high, channel, power] = radio.to_le_bytes();
    let revision = u16::from_le_bytes([low, high]);
    (mark == MARK).then(|| Provision {
        settings: Settings { revision, id: NodeId(id), channel, power_dbm: power.cast_signed() },
        key: (has_key != 0).then(|| core::array::from_fn(|at| key[at / 4].to_le_bytes()[at % 4])),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pages::mock::Flash;

    fn provision(revision: u16) -> Provision {
        let settings = Settings { revision, id: NodeId(7), channel: 15, power_dbm: -4 };
        Provision {
            settings,
            key: (revision % 2 == 1).then(|| core::array::from_fn(|at| at as u8)),
        }
    }

    #[test]
    fn a_page_takes_128_changes_in_the_documented_layout_and_keeps_the_last() {
        let mut flash = Flash::blank();
        let mut page = SettingsPage(&mut flash, 0);
        assert_eq!(page.latest(), None);
        for revision in 1..=128 {
            page.append(&provision(revision)).unwrap();
            assert_eq!(page.latest(), Some(provision(revision)));
        }
        assert_eq!(page.append(&provision(129)), Err(Refusal::Full));
        assert_eq!(page.latest(), Some(provision(128)));
        let key = [0x0302_0100, 0x0706_0504, 0x0b0a_0908, 0x0f0e_0d0c];
        assert_eq!(page.0.words[0][..8], [7, 0xfc0f_0001, 1, key[0], key[1], key[2], key[3], MARK]);
    }

    #[test]
    fn a_power_cut_leaves_the_old_settings_and_a_stuck_word_only_costs_a_record() {
        for words in 0..RECORD_WORDS {
            let mut flash = Flash::blank();
            let mut page = SettingsPage(&mut flash, 0);
            page.append(&provision(1)).unwrap();
            page.0.steps_left = words;
            assert!(page.append(&provision(2)).is_err() && page.latest() == Some(provision(1)));
            page.0.steps_left = usize::MAX;
            page.0.stuck.push((0, 2 * RECORD_WORDS + words));
            assert!(page.append(&provision(2)).is_ok() && page.latest() == Some(provision(2)));
        }
    }
}
