//! Accumulators: the values that a mote keeps from epoch to epoch, for windows, moving averages and
//! events.

use serde::{Deserialize, Serialize};

use crate::{Epoch, Program};

/// A value that is folded over the latest epochs. Those are cut into *panes*, each of which keeps
/// one number, so a long window that slides far takes little memory.
///
/// The state is the value, the number of the latest pane, and the panes in a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Accumulator<'a> {
    /// How values combine. NULL is skipped.
    pub fold: Fold,
    /// The panes that are kept.
    pub panes: u8,
    /// The epochs in a pane; 0 for one pane that never ends.
    pub stride: u32,
    /// Each epoch's value. It can load this accumulator and later ones as they were an epoch ago.
    #[serde(borrow)]
    pub input: Program<'a>,
}

/// How a [`Accumulator`]'s values combine. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fold {
    /// The latest.
    Latest,
    /// The greatest.
    Max,
    /// The sum.
    Sum,
    /// The mean of the panes' sums.
    Mean,
    /// By how much those rise from pane to pane, on the line of least squares.
    Slope,
}

const LATEST_PANE: usize = 2;
const FIRST_PANE: usize = 3;

impl Accumulator<'_> {
    /// The length of the state.
    pub fn words(&self) -> usize {
        FIRST_PANE + 2 * usize::from(self.panes)
    }

    /// The value of the accumulator whose state begins at `word` of `notes`.
    pub fn value(notes: &[u32], word: usize) -> Option<i64> {
        let &[low, high, ..] = notes.get(word..)? else { return None };
        // All zeros stand for NULL, in place of the least integer.
        let code = i64::from(high) << 32 | i64::from(low);
        (code != 0).then_some(code ^ i64::MIN)
    }

    /// Takes the `input` of `epoch`.
    pub fn update(&self, state: &mut [u32], epoch: Epoch, input: Option<i64>) {
        let (panes, pane) = (u32::from(self.panes), epoch.0.checked_div(self.stride).unwrap_or(0));
        let word_of = |back: u32| FIRST_PANE + 2 * ((pane % panes + panes - back) % panes) as usize;
        for back in 0..panes.min(pane.wrapping_sub(state[LATEST_PANE])) {
            set(state, word_of(back), None);
        }
        state[LATEST_PANE] = pane;
        set(state, word_of(0), self.combine(Self::value(state, word_of(0)), input));

        // Times are counted back from the latest pane, and are small.
        let (mut result, mut moment) = (None, Some(0_i64));
        let (mut count, mut times, mut squares) = (0_u32, 0, 0);
        for back in (0..panes).rev() {
            let Some(value) = Self::value(state, word_of(back)) else { continue };
            result = self.combine(result, Some(value));
            moment = moment.and_then(|sum| value.checked_mul(back.into())?.checked_add(sum));
            (count, times, squares) = (count + 1, times + back, squares + back * back);
        }
        let result = result.and_then(|sum| match self.fold {
            Fold::Mean => sum.checked_div(count.into()),
            Fold::Slope => {
                let rise = sum
                    .checked_mul(times.into())?
                    .checked_sub(moment?.checked_mul(count.into())?)?;
                rise.checked_div((count * squares - times * times).into())
            }
            Fold::Latest | Fold::Max | Fold::Sum => Some(sum),
        });
        set(state, 0, result);
    }

    /// A sum that overflows sticks at an end of the integers, which no synopsis covers.
    fn combine(&self, earlier: Option<i64>, later: Option<i64>) -> Option<i64> {
        let (Some(earlier), Some(later)) = (earlier, later) else { return later.or(earlier) };
        Some(match self.fold {
            Fold::Latest => later,
            Fold::Max => earlier.max(later),
            Fold::Sum | Fold::Mean | Fold::Slope => earlier.saturating_add(later).max(-i64::MAX),
        })
    }
}

fn set(state: &mut [u32], word: usize, value: Option<i64>) {
    let code = value.map_or(0, |value| value ^ i64::MIN);
    (state[word], state[word + 1]) = (code as u32, (code >> 32) as u32);
}
