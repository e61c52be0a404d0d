//! What a server knows of a query once it is planned. A history keeps this as JSON.

use motesql_planner::QueryPlan;
use motesql_query::ast::{ExprKind, Number, Select};
use motesql_station::EpochOffset;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct About {
    /// As it was written.
    pub sql: String,
    pub columns: Vec<Column>,
    /// Its name, if it is an alert.
    pub alert: Option<String>,
    pub epoch_ms: i64,
    /// Those in its past too.
    pub epochs: Option<u32>,
    /// Whether it ends by itself, after so many epochs or with its rows.
    pub has_end: bool,
    pub plan: Vec<PlanLine>,
    pub past: EpochOffset,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Column {
    pub name: String,
    /// Whether it never has an interval.
    pub exact: bool,
    /// Whether it tells the rows of an epoch apart: it is grouped by, or it is the mote.
    pub key: bool,
    /// That of its buckets, if it is a HISTOGRAM.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<f64>,
}

/// One line of a plan, as EXPLAIN prints it.
#[derive(Serialize, Deserialize)]
pub(super) struct PlanLine {
    aspect: String,
    plan: String,
}

impl About {
    pub fn new(
        sql: &str,
        select: &Select,
        plan: &QueryPlan,
        lines: Vec<[String; 2]>,
        past: EpochOffset,
    ) -> Self {
        let column = |(name, exact): (&String, bool)| Column {
            name: name.clone(),
            exact,
            key: is_key(name, select),
            width: bucket_width(name, select),
        };
        Self {
            sql: sql.into(),
            columns: plan.names().iter().zip(plan.exact_columns()).map(column).collect(),
            alert: plan.alert().map(|alert| alert.name.clone()),
            epoch_ms: plan.schedule.period.as_millis(),
            epochs: plan.schedule.epochs.map(|epochs| epochs.saturating_add(past.epochs)),
            has_end: plan.schedule.epochs.is_some() || plan.ends_with_rows,
            plan: PlanLine::all(lines),
            past,
        }
    }

    /// Allows for earlier rows that came by an `old` plan, and may have intervals that later ones lack.
    pub fn after(mut self, old: &Self) -> Self {
        for column in &mut self.columns {
            column.exact &= old.columns.iter().all(|was| was.exact || was.name != column.name);
        }
        self
    }
}

impl PlanLine {
    pub fn all(lines: Vec<[String; 2]>) -> Vec<Self> {
        lines.into_iter().map(|[aspect, plan]| Self { aspect, plan }).collect()
    }
}

fn is_key(name: &str, select: &Select) -> bool {
    let item = select.items.iter().find(|item| item.name == name);
    let expression = item.map_or(name.into(), |item| item.expr.to_string());
    let mut keys = select.groups.iter().map(ToString::to_string).chain(["nodeid".into()]);
    keys.any(|key| key.eq_ignore_ascii_case(name) || key.eq_ignore_ascii_case(&expression))
}

fn bucket_width(name: &str, select: &Select) -> Option<f64> {
    let mut expression = &select.items.iter().find(|item| item.name == name)?.expr;
    if let ExprKind::Filtered(parts) = &expression.value {
        expression = &parts[0];
    }
    let ExprKind::Call(function, arguments) = &expression.value else { return None };
    let ExprKind::Number(Number { units, decimals }) = arguments.last()?.value else { return None };
    let width = units as f64 / 10f64.powi(decimals.into());
    function.value.eq_ignore_ascii_case("HISTOGRAM").then_some(width)
}
