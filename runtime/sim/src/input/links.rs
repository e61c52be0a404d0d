//! Files of measured links: `src,dst,pdr`, or the same without a header as the Intel lab has it.

use std::collections::HashMap;
use std::path::Path;

use motesql_runtime::{Micros, NodeId};

use super::table::{Table, is_gap};
use crate::SimError;

const SENDER: &[&str] = &["src", "source", "sender", "from"];
const RECEIVER: &[&str] = &["dst", "destination", "receiver", "to"];
const DELIVERY: &[&str] = &["pdr", "prr", "probability"];

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MeasuredLink {
    pub from: NodeId,
    pub to: NodeId,
    /// The share of frames that arrive.
    pub delivery: f64,
    /// From when that holds, in the simulation's time.
    pub since: Micros,
}

pub(crate) fn read_links(
    path: &Path,
    notes: &mut Vec<String>,
) -> Result<Vec<MeasuredLink>, SimError> {
    const WHAT: &str = "a delivery ratio from 0 to 1";
    let table = Table::open(path)?;
    let (mut links, mut seen, mut first_gap, mut gaps) = (Vec::new(), HashMap::new(), None, 0);
    table.for_each_triple([SENDER, RECEIVER, DELIVERY], |row, [from, to, cell]| {
        let (from, to) = (row.mote(from)?, row.mote(to)?);
        if is_gap(cell) {
            first_gap
                .get_or_insert_with(|| row.error("a link without a delivery ratio is left out"));
            gaps += 1;
            return Ok(());
        }
        let delivery = row.number(cell, WHAT)?.to_f64();
        if !(0.0..=1.0).contains(&delivery) {
            return Err(row.bad_cell(cell, WHAT));
        }
        match seen.insert((from, to), delivery) {
            None => links.push(MeasuredLink { from, to, delivery, since: Micros::ZERO }),
            Some(earlier) if earlier == delivery => {}
            Some(earlier) => {
                return Err(row.error(format!(
                    "the link from {from} to {to} was already given as {earlier}"
                )));
            }
        }
        Ok(())
    })?;
    if links.is_empty() {
        return Err(table.error(0, "there are no links with a delivery ratio".into()));
    }
    notes.extend(first_gap.map(|first| format!("{first} ({gaps} in all)")));
    Ok(links)
}
