//! The error that a layout leaves in each aggregate, before any reading is known.

use super::{Column, Layout};
use crate::aggregates::{ExpectedError, PageErrors};
use crate::catalog::Motes;

impl Layout {
    /// Whether the answers for the aggregate at `index` are always exact.
    pub fn is_exact(&self, index: usize, motes: Motes) -> bool {
        let Some(column) = self.columns.get(index) else { return true };
        let errors = self.errors(column, motes);
        let is_met_exactly = |requirement| errors.choice(requirement).model().is_exact(motes);
        column.aggregate.is_sample()
            || column.formula.can_be_exact()
                && column.formula.requirements().into_iter().all(is_met_exactly)
    }

    /// A measure of that aggregate's error, to compare layouts by. For a count it is its RMS share.
    pub fn roughness(&self, index: usize, motes: Motes) -> f64 {
        let Some(column) = self.columns.get(index) else { return 0.0 };
        let errors = self.errors(column, motes);
        column.formula.requirements().into_iter().map(|one| errors.of(one)).fold(0.0, f64::max)
    }

    /// The error to expect of an aggregate that is not exact.
    pub fn expected_error(&self, index: usize, motes: Motes) -> ExpectedError {
        let column = &self.columns[index];
        column.formula.expected_error(&self.errors(column, motes))
    }

    fn errors<'a>(&'a self, column: &'a Column, motes: Motes) -> PageErrors<'a> {
        PageErrors {
            page: &self.pages[column.page],
            aggregate: &column.aggregate,
            motes,
            copies: self.copies,
        }
    }
}
