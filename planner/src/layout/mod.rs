//! From a logical plan to a layout: which synopses a mote keeps, how large each is, and in which frame.

mod accuracy;
mod baseline;
mod context;
mod cpu_cost;
mod grouped;
mod id_map;
mod packing;
mod presence;

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::PAGES;
use motesql_synopsis::Synopsis;

pub(crate) use self::baseline::{Baseline, MessageSize};
pub(crate) use self::context::LayoutContext;
pub use self::grouped::WORDS_LEFT_FREE;
pub(crate) use self::grouped::{
    GroupContents, GroupLayout, lay_out_first_rows, lay_out_groups, lay_out_groups_in, lay_out_rows,
};
pub(crate) use self::id_map::OwnedIdMap;
pub(crate) use self::packing::{lay_out, share_out};
pub(crate) use self::presence::Presence;
use crate::aggregates::{Aggregate, AnyFormula};
use crate::catalog::Motes;
use crate::synopses::{Requirement, SynopsisChoice};

/// A query's synopses by frame, and where each column's answer comes from.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub pages: Vec<Vec<SynopsisChoice>>,
    pub columns: Vec<Column>,
    /// Whether an exact count of all rows also tells which motes are heard.
    pub counts_motes: bool,
    /// How many times the pages stand, each time with other salts. Columns name the first.
    pub copies: usize,
    /// What makes the second page that of each group, or of each row block of rows.
    pub grouped: Option<GroupLayout>,
}

/// Where one aggregate's answer comes from.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub aggregate: Aggregate,
    pub formula: AnyFormula,
    pub page: usize,
}

/// Why the synopses do not fit.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Overflow {
    /// One aggregate needs at least this many bits in one frame.
    Frame { column: usize, bits: u32 },
    /// The query needs this many frames.
    Pages(usize),
    /// The query needs more memory than a mote has.
    Memory,
    /// An aggregate's values have too many digits for its synopsis.
    TooWide { column: usize },
    /// A row takes this many bits, and must fit one frame.
    Row { bits: u32 },
    /// The keys of the groups have too many digits together.
    Keys,
    /// The synopsis that was asked for cannot answer an aggregate.
    Unsuited { column: usize },
}

impl Layout {
    pub fn new(pages: Vec<Vec<SynopsisChoice>>, columns: Vec<Column>) -> Self {
        Self { pages, columns, counts_motes: false, copies: 1, grouped: None }
    }

    /// Whether the aggregates with these indices travel in one frame, and so cover the same motes.
    pub fn keeps_together(&self, aggregates: &[usize]) -> bool {
        let page = |&index: &usize| self.columns.get(index).map(|column| column.page);
        aggregates.windows(2).all(|pair| page(&pair[0]) == page(&pair[1]))
    }

    /// Whether a mote has room for all rows or groups that can occur.
    pub fn holds_all(&self) -> bool {
        self.grouped.as_ref().is_none_or(GroupLayout::holds_all)
    }

    /// Whether the station can name the motes that are in the answers.
    pub fn names_motes(&self, motes: Motes) -> bool {
        let names = |choice: &SynopsisChoice| {
            let is_count = self.counts_motes && choice.requirement == Requirement::count_of_rows();
            (is_count || choice.requirement.is_presence()) && choice.model().is_exact(motes)
        };
        match &self.grouped {
            Some(_) if self.row_format().is_some_and(|format| format.names_motes) => true,
            Some(grouped) => grouped.frames == 1 && self.pages[0].iter().any(names),
            None => self.pages.iter().all(|page| page.iter().any(names)),
        }
    }

    /// The same pages so many times, if a mote can hold and send them.
    pub fn repeated(&self, copies: usize, context: LayoutContext) -> Option<Self> {
        let repeated =
            Self { pages: vec![self.pages.clone(); copies].concat(), copies, ..self.clone() };
        (repeated.pages.len() <= PAGES && repeated.words() <= context.words).then_some(repeated)
    }

    /// The words of a mote's state.
    pub fn words(&self) -> usize {
        match &self.grouped {
            Some(grouped) => {
                words(&self.pages[0]) + grouped.groups(&[]).words(words(&self.pages[1]))
            }
            None => self.pages.iter().map(|page| words(page)).sum(),
        }
    }

    /// The most frames that a mote sends in an epoch.
    pub fn frames(&self) -> usize {
        self.grouped.as_ref().map_or(self.pages.len(), |grouped| grouped.frames.into())
    }

    /// The most bytes in them.
    pub fn bytes(&self) -> usize {
        let page_bytes = |page: &Vec<SynopsisChoice>| bits(page).div_ceil(8) as usize;
        let payload = self
            .grouped
            .as_ref()
            .map_or_else(|| self.pages.iter().map(page_bytes).sum(), |grouped| grouped.bytes);
        payload + self.frames() * REPORT_HEADER_BYTES
    }

    /// The number of columns whose synopses lose nothing.
    pub fn exact_columns(&self, motes: Motes) -> usize {
        let is_exact = |column: &&Column| {
            let requirements = column.formula.requirements();
            self.pages[column.page].iter().all(|choice| {
                choice.model().is_exact(motes) || !requirements.contains(&&choice.requirement)
            })
        };
        self.columns.iter().filter(is_exact).count()
    }

    /// The layout's kind and size.
    pub(crate) fn in_words(&self) -> String {
        let kind = match self.grouped.as_ref().map(|grouped| &grouped.contents) {
            _ if self.keeps_first_rows() => "the rows that come first".into(),
            Some(GroupContents::Rows(_)) => "every mote's row".into(),
            Some(GroupContents::Groups(_)) => "synopses for each group".into(),
            None if self.copies > 1 => {
                format!("{} independent copies of the synopses", self.copies)
            }
            None => "synopses".to_owned(),
        };
        let (frames, bytes) = (self.frames(), self.bytes());
        format!(
            "{kind}, in up to {frames} frame{} and {bytes} bytes",
            if frames == 1 { "" } else { "s" }
        )
    }
}

pub(crate) fn words(page: &[SynopsisChoice]) -> usize {
    page.iter().map(|choice| choice.synopsis.words()).sum()
}

pub(crate) fn bits(page: &[SynopsisChoice]) -> u32 {
    page.iter().map(|choice| choice.synopsis.max_bits()).sum()
}
