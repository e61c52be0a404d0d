//! Choosing between synopses and every mote's row, for a query without ERROR WITHIN.

use super::{Candidate, Optimizer};
use crate::layout::Layout;
use crate::logical::QueryKind;

/// Rows take all their frames only near the root, so they may take this many times those of groups.
const FRAMES_FOR_EXACT_GROUPS: usize = 2;

/// An exact answer is worth a duty cycle of this much on the busiest mote, which two AA cells sustain
/// for over three years.
const AFFORDABLE_DUTY_CYCLE: f64 = 0.012;

/// Any better answer is worth this many times the radio time of the cheapest synopses.
const AFFORDABLE_PRICE: f64 = 2.0;

/// These halve the error. To halve it again would take twelve more.
const MOST_COPIES: usize = 4;

/// At least one layout that would do, the best first; and the verdicts on some that would not.
pub(super) type Ranking = (Vec<Candidate>, Vec<String>);

impl Optimizer<'_> {
    /// Under `reliable`, a further frame costs little beside the listening. The best answer wins whose
    /// price the busiest mote can pay.
    pub(super) fn rank_by_radio_time(&self, usual: Candidate, rows: Option<Layout>) -> Ranking {
        let (layout, motes) = (&usual.layout, self.catalog.motes);
        let least = self.duty_cycle(layout);
        let affordable = AFFORDABLE_DUTY_CYCLE.max(AFFORDABLE_PRICE * least);
        let is_exact = self.is_exact(layout) && layout.holds_all();
        let (mut ranked, mut others) = (Vec::new(), Vec::new());
        match rows {
            Some(rows) => {
                let tells_as_much = is_exact
                    && (layout.frames() == 1 || layout.grouped.is_some())
                    && (layout.names_motes(motes) || !rows.names_motes(motes));
                let (worth, merit) = match (layout.holds_all(), tells_as_much, is_exact) {
                    (false, ..) => (f64::INFINITY, "it is exact, and holds every group"),
                    (_, true, _) => (least, "it is exact in the least radio time"),
                    (_, _, true) => (affordable, "it is exact, and names the motes in it"),
                    _ => (affordable, "it is exact, and costs the battery little"),
                };
                // Where the synopses are too many as well, rows lose nothing by that.
                let is_carried = self.can_carry(&rows)
                    || !layout.holds_all()
                    || !self.can_carry(layout) && rows.frames() <= layout.frames();
                let fault = match (self.duty_cycle(&rows) <= worth, is_carried, is_exact) {
                    (true, true, _) => None,
                    (_, _, true) => Some("dearer, and no more exact"),
                    (false, ..) => Some("too dear; ERROR WITHIN 0% chooses it"),
                    _ => {
                        Some("a round would be too slow or lose motes; ERROR WITHIN 0% chooses it")
                    }
                };
                match fault {
                    Some(fault) => others.push(self.verdict(&rows, fault)),
                    None => ranked.push(Candidate::new(rows, merit, "")),
                }
            }
            None => others.push(super::NO_ROOM_FOR_ROWS.into()),
        }
        let gains = |index: usize| {
            self.query.aggregates[index].properties().gains_by_copies
                && !layout.is_exact(index, motes)
        };
        let gains = layout.grouped.is_none() && (0..layout.columns.len()).any(gains);
        // Every mote pays for these, and not only the busiest.
        let for_copies = (AFFORDABLE_DUTY_CYCLE / 2.0).max(AFFORDABLE_PRICE * least);
        let copies = (2..=MOST_COPIES).rev().filter(|_| gains);
        let copies = copies.filter(|_| !self.config.has_poor_links);
        let finer = copies
            .filter_map(|copies| layout.repeated(copies, self.spare_context(layout)))
            .filter(|finer| {
                self.plan_bytes(&self.query, finer, &usual.id_map) <= self.spare_plan_bytes()
            })
            .find(|finer| self.duty_cycle(finer) <= for_copies && self.can_carry(finer));
        ranked.extend(finer.map(|layout| Candidate {
            id_map: usual.id_map.clone(),
            ..Candidate::new(layout, "it is the finest estimate that costs little", "an estimate")
        }));
        let (merit, fault) = match (layout.holds_all(), is_exact) {
            (false, _) => ("nothing larger has room", "a mote might not hold every group"),
            (_, true) => ("it is exact", "it tells no more"),
            _ => ("nothing finer is affordable", "the roughest estimate"),
        };
        ranked.push(Candidate { merit: merit.into(), fault: fault.into(), ..usual });
        (ranked, others)
    }

    /// Under `broadcast`, every frame lengthens every slot. Rows win where they are exact for little more, or alone hold all groups.
    pub(super) fn rank_by_frames(&self, mut usual: Candidate, rows: Layout) -> Ranking {
        let is_grouped = self.query.kind == QueryKind::Groups;
        let affordable =
            usual.layout.frames() * if is_grouped { FRAMES_FOR_EXACT_GROUPS } else { 1 };
        let is_exact = self.is_exact(&usual.layout);
        let (rows_win, merit, fault) = if !usual.layout.holds_all() {
            (true, "it is exact, and holds every group", "a mote might not hold every group")
        } else if is_exact && (!is_grouped || usual.layout.bytes() <= rows.bytes()) {
            (false, "it is exact", "no more exact")
        } else if is_exact {
            (true, "it is exact in the fewest bytes", "more bytes, and no more exact")
        } else if rows.frames() <= affordable {
            (true, "it is exact for as little as an estimate", "an estimate, for about as much")
        } else {
            (false, "it takes the fewest frames", "more frames; ERROR WITHIN 0% chooses it")
        };
        (usual.merit, usual.fault) = (merit.into(), fault.into());
        let rows = Candidate::new(rows, merit, fault);
        match (rows_win, is_grouped) {
            (true, _) => (
                vec![rows, Candidate { merit: "the better layout has no room".into(), ..usual }],
                Vec::new(),
            ),
            (false, true) => (
                vec![usual, Candidate { merit: "the cheaper layout has no room".into(), ..rows }],
                Vec::new(),
            ),
            (false, false) => (vec![usual], vec![self.verdict(&rows.layout, fault)]),
        }
    }

    fn is_exact(&self, layout: &Layout) -> bool {
        (0..self.query.aggregates.len()).all(|index| layout.is_exact(index, self.catalog.motes))
    }
}
