//! Who can hear whom, and how well.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::str::FromStr;

use motesql_input::MeasuredLink;
use motesql_runtime::Micros;

use crate::SimError;

/// Each link takes 8 bytes.
const MAX_LINKS: usize = 50_000_000;

/// The loss within 1, 2, … 6 feet of a Mica mote, from section 6.1 of Nath et al.
const MICA_LOSS: [f64; 6] = [0.05, 0.24, 0.4, 0.57, 0.92, 0.983];

/// Reaches the 8 neighbours on a grid.
const DEFAULT_RANGE: f64 = 1.5;

/// Keeps a mote that is exactly at the range within it, despite rounding.
const DISTANCE_SLACK: f64 = 1e-9;

/// How receptions fail, written as a probability or as `mica`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// Each with this probability.
    Uniform(f64),
    /// By distance, as between Mica motes.
    Mica,
}

impl FromStr for Loss {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(chance) if (0.0..=1.0).contains(&chance) => Ok(Self::Uniform(chance)),
            _ if text.eq_ignore_ascii_case("mica") => Ok(Self::Mica),
            _ => Err("expected a probability from 0 to 1, or mica".into()),
        }
    }
}

impl Loss {
    fn default_range(self) -> f64 {
        match self {
            Self::Uniform(_) => DEFAULT_RANGE,
            Self::Mica => MICA_LOSS.len() as f64,
        }
    }

    /// The share of frames that arrive over `distance`, if that is within range.
    pub fn delivery_at(self, distance: f64) -> f64 {
        1.0 - match self {
            Self::Uniform(chance) => chance,
            Self::Mica => {
                MICA_LOSS.get((distance - DISTANCE_SLACK) as usize).copied().unwrap_or(1.0)
            }
        }
    }
}

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub to: u32,
    /// A frame is lost if a uniform `u32` falls below this.
    pub loss: u32,
}

impl Link {
    /// Whether the link delivers anything. One that changes over time can be down for a while.
    pub fn is_up(&self) -> bool {
        self.loss < u32::MAX
    }
}

/// A new loss for the link at `index`.
struct Change {
    at: Micros,
    index: u32,
    loss: u32,
}

/// The links that leave each mote.
pub(crate) struct Links {
    /// In order of sender.
    all: Vec<Link>,
    /// Where each mote's links begin, and then where the last mote's end.
    starts: Vec<u32>,
    /// With those that deliver nothing, which take as long to find.
    offered: usize,
    /// Those still to come, the next one last.
    changes: Vec<Change>,
}

impl Links {
    /// Links between motes within `range`. Sorting them into cells of that size keeps the time in
    /// proportion to the links.
    pub fn by_distance(
        points: &[[f64; 2]],
        range: Option<f64>,
        loss: Loss,
    ) -> Result<Self, SimError> {
        let reach = range.unwrap_or(loss.default_range()) + DISTANCE_SLACK;
        let cell_of = |point: [f64; 2]| point.map(|coordinate| (coordinate / reach).floor() as i64);
        let mut cells: HashMap<_, Vec<usize>> = HashMap::new();
        for (mote, &point) in points.iter().enumerate() {
            cells.entry(cell_of(point)).or_default().push(mote);
        }
        let mut links = Self::new();
        for (from, &[x, y]) in points.iter().enumerate() {
            let [column, row] = cell_of([x, y]);
            let around = (0..9)
                .map(|step| [column.wrapping_add(step % 3 - 1), row.wrapping_add(step / 3 - 1)]);
            for &to in around.filter_map(|cell| cells.get(&cell)).flatten() {
                let distance = (points[to][0] - x).hypot(points[to][1] - y);
                if distance <= reach {
                    links.add(from, to, loss.delivery_at(distance))?;
                }
            }
        }
        Ok(links.among(points.len()))
    }

    /// The shortest round range at which the motes at `points` are all joined.
    pub fn joining_range(points: &[[f64; 2]]) -> Result<f64, SimError> {
        let mut decade = 1.0;
        loop {
            for range in [1.0, 1.5, 2.0, 3.0, 5.0, 7.0].map(|step| step * decade) {
                if Self::by_distance(points, Some(range), Loss::Uniform(0.0))?.cut_off_from(&[0])
                    == 0
                {
                    return Ok(range);
                }
            }
            decade *= 10.0;
        }
    }

    /// The `measured` links among so many `motes`, each losing a further share `loss` of its frames.
    pub fn measured(motes: usize, measured: &[MeasuredLink], loss: f64) -> Result<Self, SimError> {
        let state =
            |link: &MeasuredLink| ((link.from, link.to), link.since, link.delivery * (1.0 - loss));
        let mut sorted: Vec<_> = measured.iter().map(state).collect();
        // The order of a file's rows must not change a run.
        sorted.sort_by_key(|&(ends, since, _)| (ends, since));
        let mut links = Self::new();
        for history in sorted.chunk_by(|a, b| a.0 == b.0) {
            let ((from, to), index) = (history[0].0, links.all.len());
            links.add(from, to, history.iter().map(|state| state.2).fold(0.0, f64::max))?;
            let Some(link) = links.all.get_mut(index) else { continue };
            let (past, coming) =
                history.split_at(history.partition_point(|state| state.1 <= Micros::ZERO));
            link.loss = loss_of(past.last().map_or(0.0, |state| state.2));
            links.changes.extend(coming.iter().rev().map(|&(_, at, delivery)| Change {
                at,
                index: index as u32,
                loss: loss_of(delivery),
            }));
        }
        links.changes.sort_by_key(|change| Reverse(change.at));
        Ok(links.among(motes))
    }

    /// Makes the changes that are due by `now`.
    #[inline]
    pub fn advance(&mut self, now: Micros) {
        while let Some(change) = self.changes.pop_if(|change| change.at <= now) {
            self.all[change.index as usize].loss = change.loss;
        }
    }

    pub fn from(&self, sender: usize) -> &[Link] {
        &self.all[self.starts[sender] as usize..self.starts[sender + 1] as usize]
    }

    /// The number of motes with no path from any of the `roots`, or none to any.
    pub fn cut_off_from(&self, roots: &[usize]) -> usize {
        let up = |mote| self.from(mote).iter().filter(|link| link.is_up());
        let mut senders = vec![Vec::new(); self.motes()];
        for from in 0..self.motes() {
            up(from).for_each(|link| senders[link.to as usize].push(from as u32));
        }
        let outward = self.reach(roots, |mote| up(mote).map(|link| link.to));
        let inward = self.reach(roots, |mote| senders[mote].iter().copied());
        outward.iter().zip(inward).filter(|&(&outward, inward)| !(outward && inward)).count()
    }

    fn reach<I: Iterator<Item = u32>>(
        &self,
        starts: &[usize],
        neighbours: impl Fn(usize) -> I,
    ) -> Vec<bool> {
        let (mut reached, mut open) = (vec![false; self.motes()], starts.to_vec());
        starts.iter().for_each(|&start| reached[start] = true);
        while let Some(mote) = open.pop() {
            let is_new = |&next: &usize| !std::mem::replace(&mut reached[next], true);
            open.extend(neighbours(mote).map(|next| next as usize).filter(is_new));
        }
        reached
    }

    fn new() -> Self {
        Self { all: Vec::new(), starts: Vec::new(), offered: 0, changes: Vec::new() }
    }

    fn motes(&self) -> usize {
        self.starts.len() - 1
    }

    /// Links must be added in order of sender.
    fn add(&mut self, from: usize, to: usize, delivery: f64) -> Result<(), SimError> {
        self.offered += 1;
        if self.offered > MAX_LINKS {
            return Err(SimError::Scenario(format!(
                "the network has more than the limit of {MAX_LINKS} links"
            )));
        }
        if from != to && delivery > 0.0 {
            self.starts.resize(from + 1, self.all.len() as u32);
            self.all.push(Link { to: to as u32, loss: loss_of(delivery) });
        }
        Ok(())
    }

    /// Ends the adding.
    fn among(mut self, motes: usize) -> Self {
        self.starts.resize(motes + 1, self.all.len() as u32);
        self
    }
}

fn loss_of(delivery: f64) -> u32 {
    ((1.0 - delivery) * 2f64.powi(32)) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mica_links_weaken_by_the_foot_and_end_at_six() {
        let points: Vec<_> = [0.0, 0.5, 1.0, 1.5, -3.5, 6.0, 6.1].map(|x| [x, -2.0]).into();
        let links = Links::by_distance(&points, None, Loss::Mica).unwrap();
        let per_mille =
            |link: &Link| (f64::from(link.loss) / 2f64.powi(32) * 1000.0).round() as u32;
        let mut found: Vec<_> =
            links.from(0).iter().map(|link| (link.to, per_mille(link))).collect();
        found.sort_unstable();
        assert_eq!(found, [(1, 50), (2, 50), (3, 240), (4, 570), (5, 983)]);
    }
}
