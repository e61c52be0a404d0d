//! The query by which a station asks the motes for rows that they have logged under BACKFILL.

use motesql_query::{Diagnostic, parse_select};
use motesql_runtime::{Attribute, EpochRun, NodeId, Op};

use super::Optimizer;
use crate::expr::Scalar;
use crate::results::{Groups, Projector};
use crate::{Catalog, Domain, EpochTime, PlannerConfig, QueryPlan, ResultRow, Value};

/// What a mote has said of one epoch in its log.
pub enum Recovered {
    /// It has no row of that epoch.
    Absent,
    /// Its row fails WHERE.
    Filtered,
    /// Its row, as the query would have given it.
    Row(ResultRow),
}

impl QueryPlan {
    /// The rows that each mote keeps for it, if it has BACKFILL.
    pub fn backfill_size(&self) -> Option<u32> {
        let (log, _) = self.query.effects.write.as_ref().filter(|_| self.query.is_backfilled)?;
        Some(log.size.into())
    }

    /// A plan whose epochs bring the logged attributes of each epoch of `runs` in turn.
    pub fn recovery(
        &self,
        runs: &[EpochRun],
        catalog: &Catalog,
        config: PlannerConfig,
    ) -> Result<Self, Diagnostic> {
        let (log, fields) = self.query.effects.write.as_ref().expect("it has BACKFILL");
        // They travel in their units. The field after the last is 1 where there is a row.
        let domains = fields.iter().map(|field| field.domain).chain([Domain::integers(1, 1)]);
        let named = domains.enumerate().map(|(index, domain)| {
            (format!("field_{index}"), Domain { decimals: 0, nullable: true, ..domain })
        });
        let named = Vec::from_iter(named);
        let columns = Vec::from_iter(named[1..].iter().map(|(name, _)| name.as_str())).join(", ");
        let epochs: u32 = runs.iter().map(|run| u32::from(run.count)).sum();
        let text = format!("SELECT {columns} FOR {epochs}");
        let (select, view) = (parse_select(&text)?, catalog.with_fields(named.into_iter()));
        let mut optimizer = Optimizer::new(&select, &text, &view, config)?;
        optimizer.query.effects.seek = Some((*log, runs.into()));
        optimizer.finish()
    }

    /// What a `row` of a [`recovery`](Self::recovery) says of its mote in the epoch of `time`.
    pub fn recovered(&self, row: ResultRow, time: &EpochTime) -> Option<(NodeId, Recovered)> {
        let (id, (_, fields)) = ((*row.key.first()?)?, self.query.effects.write.as_ref()?);
        let units = |value: Option<Value>| match value? {
            Value::Number(number) => i64::try_from(number.units).ok(),
            _ => None,
        };
        let mut logged = Vec::from_iter(row.values().into_iter().map(units));
        if logged.pop()?.is_none() {
            return Some((NodeId(id as u32), Recovered::Absent));
        }
        let mut load = |attribute| match attribute {
            Attribute::NodeId => Some(id),
            Attribute::Epoch => Some(time.epoch.0.into()),
            _ => logged[fields[1..].iter().position(|field| field.ops == [Op::Load(attribute)])?],
        };
        let mut motes = [(id, |value: &Scalar| value.evaluate(&mut load))];
        let groups = Groups::of_motes(&self.query, time, &mut motes, &|_, _| None);
        let row = Projector::default().rows(&self.query, time, Some(&groups)).pop();
        Some((NodeId(id as u32), row.map_or(Recovered::Filtered, |(row, _)| Recovered::Row(row))))
    }
}
