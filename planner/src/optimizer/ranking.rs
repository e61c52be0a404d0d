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
        let layout = &usual.layout;
        let (mut ranked, mut others) = (Vec::new(), Vec::new());
        match rows.map(|rows| (self.judge_rows(&rows, layout), rows)) {
            Some((Ok(merit), rows)) => ranked.push(Candidate::new(rows, merit, "")),
            Some((Err(fault), rows)) => others.push(self.verdict(&rows, fault)),
            None => others.push(super::NO_ROOM_FOR_ROWS.into()),
        }
        ranked.extend(self.most_copies(&usual).map(|copies| Candidate {
            id_map: usual.id_map.clone(),
            ..Candidate::new(copies, "it is the finest estimate that costs little", "an estimate")
        }));
        let (merit, fault) = match (layout.holds_all(), self.is_exact(layout)) {
            (false, _) => ("nothing larger has room", "a mote might not hold every group"),
            (_, true) => ("it is exact", "it tells no more"),
            _ => ("nothing finer is affordable", "the roughest estimate"),
        };
        ranked.push(Candidate { merit: merit.into(), fault: fault.into(), ..usual });
        (ranked, others)
    }

    /// Why `rows` are better than the `usual` synopses, or else why they are not.
    fn judge_rows(&self, rows: &Layout, usual: &Layout) -> Result<&'static str, &'static str> {
        if !usual.holds_all() {
            return Ok("it is exact, and holds every group");
        }
        let (motes, is_exact, least) =
            (self.catalog.motes, self.is_exact(usual), self.duty_cycle(usual));
        let tells_as_much = is_exact
            && (usual.frames() == 1 || usual.grouped.is_some())
            && (usual.names_motes(motes) || !rows.names_motes(motes));
        let affordable = AFFORDABLE_DUTY_CYCLE.max(AFFORDABLE_PRICE * least);
        let is_affordable = self.duty_cycle(rows) <= if tells_as_much { least } else { affordable };
        // Where the synopses take too many frames as well, rows lose nothing by that.
        let is_carried =
            self.can_carry(rows) || !self.can_carry(usual) && rows.frames() <= usual.frames();
        match (is_affordable && is_carried, is_exact) {
            (true, true) if tells_as_much => Ok("it is exact in the least radio time"),
            (true, true) => Ok("it is exact, and names the motes in it"),
            (true, false) => Ok("it is exact, and costs the battery little"),
            (false, true) => Err("dearer, and no more exact"),
            _ if !is_affordable => Err("too dear; ERROR WITHIN 0% chooses it"),
            _ => Err("a round would be too slow or lose motes; ERROR WITHIN 0% chooses it"),
        }
    }

    /// As many copies of the `usual` synopses as are affordable, if any make an answer finer.
    fn most_copies(&self, usual: &Candidate) -> Option<Layout> {
        let Candidate { layout, id_map, .. } = usual;
        let gains = |index: usize| {
            self.query.aggregates[index].properties().gains_by_copies
                && !layout.is_exact(index, self.catalog.motes)
        };
        if layout.grouped.is_some()
            || self.config.has_poor_links
            || !(0..layout.columns.len()).any(gains)
        {
            return None;
        }
        // Every mote pays for these, and not only the busiest.
        let affordable =
            (AFFORDABLE_DUTY_CYCLE / 2.0).max(AFFORDABLE_PRICE * self.duty_cycle(layout));
        (2..=MOST_COPIES)
            .rev()
            .filter_map(|copies| layout.repeated(copies, self.spare_context(layout)))
            .filter(|finer| self.plan_bytes(&self.query, finer, id_map) <= self.spare_plan_bytes())
            .find(|finer| self.duty_cycle(finer) <= affordable && self.can_carry(finer))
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
