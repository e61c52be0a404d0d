//! Whose row a row is: a mote's, a group's or the whole network's. An alert keeps a state for each.

use motesql_runtime::{Attribute, NodeId, Op};
use serde::{Deserialize, Serialize};

use super::projector::Group;
use crate::expr::{Scalar, Type};
use crate::logical::{Input, OutputExpr, QueryKind, is_mote};
use crate::{Decimal, EpochTime, GroupKey, QueryPlan, ResultRow};

/// A mote or a group. The default is the whole network.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subject {
    /// The mote's name or id, or the group's values; `None` for the whole network.
    pub name: Option<String>,
    key: GroupKey,
}

/// What an epoch has told of a subject that was heard.
#[derive(Clone, Debug)]
pub struct Observation {
    /// Whose row it is.
    pub subject: Subject,
    /// Whether that has passed the query's conditions; `None` if they are NULL.
    pub passes: Option<bool>,
    /// The row.
    pub row: ResultRow,
}

impl QueryPlan {
    /// The subjects that should have rows, as far as they are known before any is heard.
    pub fn listed_subjects(&self) -> Vec<Subject> {
        let query = &self.query;
        let key_of = |id: i64| match query.kind {
            QueryKind::Selection => Some(vec![Some(id)]),
            _ => query.keys.iter().map(|key| self.constant_of_mote(key, id)).collect(),
        };
        let keys = self.listed.iter().filter_map(|id| key_of(id.0.into()));
        keys.map(|key| self.subject(key)).collect()
    }

    /// The row of a subject that was not heard. It is NULL but for what tells whose row it is, and when.
    pub fn row_of_unheard(&self, subject: &Subject, time: &EpochTime) -> ResultRow {
        let query = &self.query;
        // A subject that an earlier station stored may be that of another query, or table of motes.
        let is_ours = subject.name.is_some() && *subject == self.subject(subject.key.clone());
        let keys = match (query.kind, &subject.key[..]) {
            (QueryKind::Selection, &[Some(id)]) if is_ours => {
                query.keys.iter().map(|key| self.constant_of_mote(key, id).flatten()).collect()
            }
            (QueryKind::Groups, key) if is_ours && key.len() == query.keys.len() => key.to_vec(),
            _ => vec![None; query.keys.len()],
        };
        let group = Group { key: subject.key.clone(), keys, aggregates: Vec::new() };
        ResultRow::without_answers(query, time, &group)
    }

    /// The mote of the row with `key`, if each row is one mote's.
    pub fn mote_of(&self, key: &GroupKey) -> Option<NodeId> {
        let id = key.first().filter(|_| self.has_row_for_each_mote())?;
        Some(NodeId((*id)?.try_into().ok()?))
    }

    /// Whether `column` holds numbers that one mote has sensed, or that follow from such.
    pub fn is_reading(&self, column: usize) -> bool {
        let (query, projection) = (&self.query, &self.query.projection);
        let is_sensed = |value: &Scalar| self.constant_of_mote(value, 0).is_none();
        let varies = match &projection.columns[column] {
            OutputExpr::Key(index) => is_sensed(&query.keys[*index]),
            OutputExpr::Constant(_) | OutputExpr::OfEpoch(_) => false,
            OutputExpr::Aggregate(index) => is_sensed(&query.aggregates[*index].value),
            _ => true,
        };
        let is_number = projection.kinds[column].is_some_and(|kind| kind != Type::Text);
        let is_of_motes = self.has_row_for_each_mote() && query.alert.is_none();
        is_of_motes && varies && is_number && !query.shows_motes(column)
    }

    /// The column of a selection from the sensors that is just the sensor with `name`.
    pub fn column_of_sensor(&self, name: &str) -> Option<usize> {
        let is_named = |input: &&Input| input.sensor.as_ref().is_some_and(|(own, _)| own == name);
        self.column_of_attribute(self.query.inputs.iter().find(is_named)?.attribute)
    }

    /// Likewise, the column that is just `attribute`.
    pub fn column_of_attribute(&self, attribute: Attribute) -> Option<usize> {
        let (query, load) = (&self.query, [Op::Load(attribute)]);
        query.projection.columns.iter().position(
            |column| matches!(column, OutputExpr::Key(index) if query.keys[*index].ops == load),
        )
    }

    fn has_row_for_each_mote(&self) -> bool {
        let is_by_mote =
            matches!(&self.query.keys[..], [key] if key.ops == [Op::Load(Attribute::NodeId)]);
        self.query.kind == QueryKind::Selection || is_by_mote
    }

    pub(super) fn subject(&self, key: GroupKey) -> Subject {
        let mote = |id: i64| self.mote_names.shown(id as u32);
        // No two groups may have one name.
        let distinct = |text: &str| {
            let is_plain =
                !text.contains('"') && text != "NULL" && (key.len() == 1 || !text.contains(','));
            if is_plain { text.into() } else { format!("\"{}\"", text.replace('"', "\"\"")) }
        };
        let shown = |(value, of): (&Option<i64>, &Scalar)| match *value {
            None => "NULL".into(),
            Some(id) if is_mote(of) => distinct(&mote(id)),
            Some(code) if of.kind == Type::Text => {
                distinct(self.query.dictionary.text(code).unwrap_or_default())
            }
            Some(units) => Decimal::new(units, of.domain.decimals).tidied().to_string(),
        };
        let name = match (self.query.kind, &key[..]) {
            (_, []) => None,
            (QueryKind::Selection, &[Some(id)]) => Some(mote(id)),
            _ => Some(Vec::from_iter(key.iter().zip(&self.query.keys).map(shown)).join(", ")),
        };
        Subject { name, key }
    }

    /// What `value` is for the mote `id`, if that takes no reading.
    fn constant_of_mote(&self, value: &Scalar, id: i64) -> Option<Option<i64>> {
        if self.query.is_of_table(value) {
            return Some(self.query.value_in_table(value, Some(id as u32)));
        }
        let is_of_id = value.attributes().all(|attribute| attribute == Attribute::NodeId);
        is_of_id.then(|| value.evaluate(&mut |_| Some(id)))
    }
}
