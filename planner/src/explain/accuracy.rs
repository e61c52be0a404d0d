//! The error to expect of an aggregate, in words.

use motesql_runtime::baseline::Routing;
use motesql_synopsis::Z_95;

use crate::QueryPlan;
use crate::aggregates::ExpectedError;

impl QueryPlan {
    /// The error to expect of the aggregate at `index`.
    pub(super) fn expected_error(&self, index: usize) -> String {
        if self.layout.is_exact(index, self.motes) {
            return match self.inputs.config.method.routing {
                Routing::Tag2 => "none, but a mote can be in a sum by a fraction".into(),
                _ => "none, exact".into(),
            };
        }
        match self.layout.expected_error(index, self.motes) {
            ExpectedError::Stated(text) => text,
            ExpectedError::Share(0.0, _) => "only rounding".into(),
            ExpectedError::Share(error, of) => {
                let percent = 100.0 * error;
                format!("{percent:.1}% of {of} (RMS); 95% within {:.0}%", 100.0 * Z_95 * error)
            }
        }
    }
}
