//! A synopsis in words.

use motesql_runtime::baseline::Routing;

use crate::QueryPlan;
use crate::layout::Column;
use crate::synopses::{Purpose, Requirement, SynopsisChoice};

impl QueryPlan {
    pub(super) fn describe(&self, choice: &SynopsisChoice, page: usize) -> String {
        let requirement = if let Requirement::FirstPhase(of) = &choice.requirement {
            of
        } else {
            &choice.requirement
        };
        let page = page % (self.layout.pages.len() / self.layout.copies);
        let uses = |(_, column): &(&String, &Column)| {
            column.page == page && column.formula.requirements().contains(&requirement)
        };
        let users: Vec<_> = self
            .query
            .labels
            .iter()
            .map(|(label, _)| label)
            .zip(&self.layout.columns)
            .filter(uses)
            .collect();
        let total = match requirement {
            Requirement::Count(_) => "count",
            Requirement::SmallCount(_) => "count of NULLs",
            Requirement::Distinct(_) => "count of values",
            _ if users.iter().any(|(_, column)| column.formula.subtracts(requirement)) => {
                "sum of negatives"
            }
            _ => "sum",
        };
        if matches!(requirement, Requirement::AnyNonNull(_)) {
            return "1 bit: whether any mote has a row".into();
        }
        let own_names: Option<Vec<_>> =
            users.iter().map(|(_, column)| column.formula.name_of(requirement)).collect();
        let what = match own_names.as_deref() {
            _ if self.inputs.config.method.routing == Routing::List => "a value in each row".into(),
            Some(&[name, ..]) => name.into(),
            _ => choice.model().describe(Purpose { requirement, total }, self.motes),
        };
        let mut names: Vec<&str> = users.iter().map(|(name, _)| name.as_str()).collect();
        if requirement.is_presence() {
            names.push("the motes in the answer");
        }
        format!(
            "{:.1} bytes: {what}, for {}",
            f64::from(choice.model().usual_bits()) / 8.0,
            names.join(" and ")
        )
    }
}
