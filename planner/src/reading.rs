//! From the root's reports to a row.

use std::ops::Range;

use motesql_runtime::baseline::{Pieces, Routing, Rows};
use motesql_runtime::{Epoch, Page, Part};
use motesql_synopsis::AnySynopsis;

use crate::answer::{Evidence, Finding};
use crate::{Answer, Inbox, QueryPlan};

impl QueryPlan {
    /// Room for the root's reports of `epoch`.
    pub fn inbox(&self, epoch: Epoch) -> Inbox {
        let pieces = self.demand.settings.method.is_baseline().then(Pieces::default);
        Inbox { epoch, pages: vec![None; self.pages.len()], pieces }
    }

    /// One epoch's row. A column whose page is missing or malformed is NULL.
    pub fn answers(&self, inbox: &Inbox) -> Vec<Option<Answer>> {
        let pages: Vec<_> = (0..self.pages.len()).map(|page| self.evidence(page, inbox)).collect();
        self.layout
            .columns
            .iter()
            .map(|column| pages[column.page].as_ref()?.answer(column))
            .collect()
    }

    pub(crate) fn evidence(&self, number: usize, inbox: &Inbox) -> Option<Evidence<'_>> {
        let (page, payload) = (Page::new(&self.pages[number]), inbox.pages.get(number)?.as_ref()?);
        let findings = if self.demand.settings.method.routing == Routing::List {
            listed_values(page, payload)?.into_iter().map(Finding::Values).collect()
        } else {
            let state = read(page, payload)?;
            page.parts().map(|(_, words)| Finding::State(state[words].to_vec())).collect::<Vec<_>>()
        };
        let parts = self.layout.pages[number].iter().zip(findings).collect();
        Some(Evidence { parts, population: self.motes.count, epoch: inbox.epoch })
    }
}

fn read(page: Page<'_>, payload: &[u8]) -> Option<Vec<u32>> {
    let mut state = vec![0; page.words()];
    page.read(payload, &mut state, None).ok().map(|()| state)
}

/// The values of each part in a list's rows, each of which is one mote's `page`.
fn listed_values(page: Page<'_>, payload: &[u8]) -> Option<Vec<Vec<i64>>> {
    let mut rows = Rows::new(page.max_bits().div_ceil(8));
    rows.read(payload).ok()?;
    let states: Vec<_> = rows.iter().map(|(_, row)| read(page, row)).collect::<Option<_>>()?;
    let column = |(part, words): (Part, Range<usize>)| {
        let AnySynopsis::Extreme(field) = part.synopsis else { return None };
        Some(states.iter().filter_map(|state| field.value(&state[words.clone()])).collect())
    };
    page.parts().map(column).collect()
}
