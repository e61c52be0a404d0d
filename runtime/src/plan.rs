//! What the station asks of every mote: when to sample, what to compute, and how to send it.

use core::ops::Range;

use motesql_synopsis::{AnySynopsis, BitReader, BitWriter, Reading, SplitMix, Synopsis};
use serde::{Deserialize, Serialize};

use crate::groups::WORDS_BEFORE_FIRST;
use crate::limits::{MIN_FRAME_BYTES, PAGES, STATE_WORDS, page_words};
use crate::{
    Epoch, Extra, Groups, IdMap, Load, NodeId, Packed, Program, REPORT_HEADER_BYTES, Schedule,
    WireError, reader,
};

/// A compiled query. Its state on a mote is the states of all its parts, one after another, and
/// then its notes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan<'a> {
    /// When to sample and send.
    pub schedule: Schedule,
    /// The longest frame to send.
    pub frame_bytes: u8,
    /// What the salt of each synopsis and epoch derives from.
    pub seed: u32,
    /// What stands for each mote in the synopses.
    #[serde(borrow)]
    pub id_map: IdMap<'a>,
    /// The WHERE clause.
    #[serde(borrow)]
    pub filter: Program<'a>,
    /// Whatever else it asks for.
    #[serde(borrow)]
    pub extras: Packed<'a, Extra<'a>>,
    /// The frames to send in each epoch.
    #[serde(borrow)]
    pub pages: Packed<'a, Page<'a>>,
}

/// The synopses that share a frame. A page is fused and read without any other.
pub type Page<'a> = Packed<'a, Part<'a>>;

/// One synopsis, and what goes into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part<'a> {
    /// The kind and size of the synopsis.
    pub synopsis: AnySynopsis,
    /// A mote's value. NULL adds nothing.
    #[serde(borrow)]
    pub input: Program<'a>,
}

/// What became of a mote's row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It is in the synopses.
    Passed,
    /// The WHERE clause left it out of all but the roll call.
    Filtered,
    /// It passed, but its id or a value lies outside what the plan has room for.
    OutOfRange,
}

impl<'a> Plan<'a> {
    /// Reads a plan, and checks that a mote can run it within its frames and its memory.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, WireError> {
        reader::read(bytes).ok().filter(Self::is_sound).ok_or(WireError::Malformed)
    }

    /// The check of [`decode`](Self::decode), for a mote, where a plan is dear to move.
    pub(crate) fn is_sound(&self) -> bool {
        let payload_bits = 8 * usize::from(self.frame_bytes).saturating_sub(REPORT_HEADER_BYTES);
        let (mut pages, mut bits) = (0, 0);
        let part_is_sound = |part: &Part| part.synopsis.is_valid() && part.input.is_sound();
        let page_is_sound = |page: &Page| {
            page.all(part_is_sound) && page.max_bits() <= payload_bits && {
                (pages, bits) = (pages + 1, bits + page.max_bits());
                page.words() <= page_words(self.frame_bytes)
            }
        };
        self.schedule.is_valid()
            && self.frame_bytes >= MIN_FRAME_BYTES
            && self.filter.is_sound()
            && self.extras.all(Extra::is_sound)
            && self.pages.all(page_is_sound)
            && (1..=PAGES).contains(&pages)
            && self
                .groups()
                .is_none_or(|groups| pages == 2 && bits + groups.overhead_bits() <= payload_bits)
            && self.words() + self.note_words() <= STATE_WORDS
    }

    /// How the synopses are kept by key, if they are.
    pub fn groups(&self) -> Option<Groups<'a>> {
        let mut found = None;
        self.each_extra(&mut |extra| {
            if let Extra::Groups(groups) = extra {
                found = Some(*groups);
            }
        });
        found
    }

    /// The length of the synopses' state.
    pub fn words(&self) -> usize {
        let (mut earlier, mut last) = (0, 0);
        self.pages.for_each(|page| (earlier, last) = (earlier + last, page.words()));
        earlier + self.groups().map_or(last, |groups| groups.words(last))
    }

    /// The length of the notes.
    pub fn note_words(&self) -> usize {
        let mut words = 0;
        self.each_extra(&mut |extra| words += extra.words());
        words
    }

    /// Not generic, so that firmware has one copy of it.
    pub(crate) fn each_extra(&self, visit: &mut dyn FnMut(&Extra<'a>)) {
        self.extras.for_each(visit);
    }

    /// Makes `state` the synopses of one mote's readings, which it gets through `load`.
    // Its temporaries are then not on the stack while a mote works out its notes and actions.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn generate(
        &self,
        state: &mut [u32],
        mote: NodeId,
        epoch: Epoch,
        load: &mut Load<'_>,
    ) -> Verdict {
        state.fill(0);
        let (passes, groups) = (self.filter.holds(load), self.groups());
        let (mote, mut salts) = (self.id_map.number_of(mote), Self::salts(self.seed, epoch));
        let (mut rest, mut pages) = (&mut *state, 0);
        let fits = self.pages.all(|page| {
            pages += 1;
            if let Some(groups) = groups.filter(|_| pages == 2) {
                if !passes {
                    return true;
                }
                let key = groups.key.run(load).and_then(|key| u32::try_from(key).ok());
                let Some(key) = key.filter(|&key| key <= groups.last_key) else { return false };
                if let Some([count, first]) = rest.split_off_mut(..WORDS_BEFORE_FIRST) {
                    (*count, *first) = (1, key);
                }
            }
            page.all(|part @ Part { synopsis, .. }| {
                let is_asked = passes || matches!(synopsis, AnySynopsis::PresenceSample(_));
                let salt = salts.next().filter(|_| is_asked);
                let reading = salt.and_then(|salt| part.reading(mote, salt, load));
                let (Some(reading), Some(own)) = (reading, rest.split_off_mut(..synopsis.words()))
                else {
                    return true;
                };
                synopsis.generate(own, reading);
                synopsis.covers(reading)
            })
        });
        if !fits {
            // Counted in one synopsis and not in another, the mote would skew a mean.
            state.fill(0);
        }
        match (passes, fits) {
            (false, _) => Verdict::Filtered,
            (true, true) => Verdict::Passed,
            (true, false) => Verdict::OutOfRange,
        }
    }

    /// The salts of the parts in `epoch`, in order.
    pub fn salts(seed: u32, epoch: Epoch) -> impl Iterator<Item = u64> {
        let mut salts = SplitMix::new(seed.into(), epoch.0.into());
        core::iter::repeat_with(move || salts.draw())
    }
}

impl Part<'_> {
    /// What `mote` adds to the synopsis, if anything.
    #[inline(always)]
    pub(crate) fn reading(&self, mote: NodeId, salt: u64, load: &mut Load<'_>) -> Option<Reading> {
        let mut key = mote.0.into();
        let value = self.input.run_keyed(&mut key, load)?;
        Some(Reading { mote: key as u32, value, salt: salt ^ (key as u64) >> 32 })
    }
}

impl<'a> Page<'a> {
    /// Each part, with its place in the page's state.
    pub fn parts(&self) -> impl Iterator<Item = (Part<'a>, Range<usize>)> + use<'a> {
        self.iter().scan(0, |end, part| {
            let start = *end;
            *end += part.synopsis.words();
            Some((part, start..*end))
        })
    }

    /// The length of the page's state.
    pub fn words(&self) -> usize {
        let mut end = 0;
        self.each(|_, words| end = words.end);
        end
    }

    /// The most bits that the page takes in a report.
    pub fn max_bits(&self) -> usize {
        let mut bits = 0;
        self.each(|synopsis, _| bits += synopsis.max_bits() as usize);
        bits
    }

    /// Writes a report's payload, and gives its length.
    pub fn write(&self, state: &[u32], out: &mut [u8]) -> usize {
        let mut writer = BitWriter::new(out);
        self.encode(state, &mut writer);
        writer.byte_len()
    }

    pub(crate) fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        self.each(|synopsis, words| synopsis.encode(&state[words], out));
    }

    /// Reads a report's payload into `state`. With `ours`, the result is the fusion of the two,
    /// for one pass over the parts where reading and then fusing take two.
    pub fn read(
        &self,
        payload: &[u8],
        state: &mut [u32],
        ours: Option<&[u32]>,
    ) -> Result<(), WireError> {
        let mut reader = BitReader::new(payload);
        self.decode(&mut reader, state, ours)?;
        Ok(reader.finish()?)
    }

    pub(crate) fn decode(
        &self,
        input: &mut BitReader<'_>,
        state: &mut [u32],
        ours: Option<&[u32]>,
    ) -> Result<(), WireError> {
        state.fill(0);
        self.try_each(&mut |synopsis, words| {
            let part = &mut state[words.clone()];
            synopsis.decode(input, part)?;
            if let Some(ours) = ours {
                synopsis.fuse(part, &ours[words]);
            }
            Ok(())
        })
    }

    /// Makes `state` the page of its own readings and those of `other`.
    pub fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.each(|synopsis, words| synopsis.fuse(&mut state[words.clone()], &other[words]));
    }

    /// For a page that is known to be sound.
    fn each(&self, mut visit: impl FnMut(&AnySynopsis, Range<usize>)) {
        let _sound = self.try_each(&mut |synopsis, words| {
            visit(synopsis, words);
            Ok(())
        });
    }

    /// Not generic, so that firmware has one copy of it.
    fn try_each(&self, visit: &mut Visitor<'_>) -> Result<(), WireError> {
        let mut end = 0;
        self.visit(|part| {
            let start = end;
            end += part.synopsis.words();
            visit(&part.synopsis, start..end)
        })
    }
}

/// Takes a synopsis, and its place in its page's state.
type Visitor<'a> = dyn FnMut(&AnySynopsis, Range<usize>) -> Result<(), WireError> + 'a;
