//! Who can hear whom, and how well.

use std::cmp::Reverse;
use std::collections::HashMap;

use motesql_input::MeasuredLink;
use motesql_runtime::{Micros, Rssi};

use super::loss::DISTANCE_SLACK;
use super::signal::{REFERENCE_BYTES, WEAKEST_SIGNAL};
use super::{Dbm, Loss};
use crate::SimError;

/// Each link takes 12 bytes.
const MAX_LINKS: usize = 50_000_000;

/// A measured link that never delivers is dropped if it is this many dB below the weakest that does.
const NEGLIGIBLE_DB: f64 = 10.0;

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub to: u32,
    /// A frame is lost if a uniform `u32` falls below this.
    pub loss: u32,
    /// The strength at the receiver, or 0 if the links have none.
    pub milliwatts: f32,
}

impl Link {
    /// Whether the link delivers anything. One that changes over time can be down for a while.
    pub fn is_up(&self) -> bool {
        self.loss < u32::MAX
    }

    /// What the receiver measures of a frame, if the link has a strength.
    pub fn rssi(&self) -> Option<Rssi> {
        (self.milliwatts > 0.0).then(|| Rssi((10.0 * libm::log10f(self.milliwatts)).round() as i8))
    }

    /// The loss of a frame of so many `bytes` on the air, if bit errors are what causes it.
    pub fn loss_of_frame(&self, bytes: usize) -> u32 {
        match self.loss {
            0 | u32::MAX => self.loss,
            _ => loss_of(libm::pow(delivery_of(self.loss), bytes as f64 / REFERENCE_BYTES as f64)),
        }
    }
}

/// A new loss and strength for the link at `index`.
struct Change {
    at: Micros,
    index: u32,
    loss: u32,
    milliwatts: f32,
}

/// The links that leave each mote.
pub(crate) struct Links {
    /// In order of sender.
    all: Vec<Link>,
    /// Where each mote's links begin, and then where the last mote's end.
    starts: Vec<u32>,
    /// With those that deliver nothing, which take as long to find.
    offered: usize,
    /// By sender, if links are measured: those still to come, the next one last.
    changes: Vec<Vec<Change>>,
    /// Whether the links have strengths.
    pub has_strengths: bool,
    /// Whether their losses are from bit errors, and so depend on a frame's length.
    pub has_bit_errors: bool,
}

impl Links {
    /// Links between motes within `range`. Sorting them into cells of that size keeps the time in
    /// proportion to the links.
    pub fn by_distance(
        points: &[[f64; 2]],
        range: Option<f64>,
        loss: Loss,
        seed: u64,
    ) -> Result<Self, SimError> {
        let reach = loss.reach(range) + DISTANCE_SLACK;
        let cell_of = |point: [f64; 2]| point.map(|coordinate| (coordinate / reach).floor() as i64);
        let mut cells: HashMap<_, Vec<usize>> = HashMap::new();
        for (mote, &point) in points.iter().enumerate() {
            cells.entry(cell_of(point)).or_default().push(mote);
        }
        let is_path = matches!(loss, Loss::Path(_));
        let mut links = Self { has_strengths: is_path, has_bit_errors: is_path, ..Self::new() };
        for (from, &[x, y]) in points.iter().enumerate() {
            let [column, row] = cell_of([x, y]);
            let around = (0..9)
                .map(|step| [column.wrapping_add(step % 3 - 1), row.wrapping_add(step / 3 - 1)]);
            for &to in around.filter_map(|cell| cells.get(&cell)).flatten() {
                let distance = (points[to][0] - x).hypot(points[to][1] - y);
                match loss {
                    _ if distance > reach => {}
                    Loss::Path(path) => {
                        let strength = path.strength(from, to, distance, seed);
                        let (delivery, milliwatts) = if strength >= WEAKEST_SIGNAL {
                            (strength.delivery(), strength.milliwatts())
                        } else {
                            (0.0, 0.0)
                        };
                        links.add(from, to, delivery, milliwatts)?;
                    }
                    Loss::Uniform(_) | Loss::Mica => {
                        links.add(from, to, loss.delivery_at(distance), 0.0)?
                    }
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
                if Self::by_distance(points, Some(range), Loss::Uniform(0.0), 0)?
                    .cut_off_from(&[0])
                    .is_empty()
                {
                    return Ok(range);
                }
            }
            decade *= 10.0;
        }
    }

    /// The `measured` links among so many `motes`, each losing a further share `loss` of its frames.
    pub fn measured(motes: usize, measured: &[MeasuredLink], loss: f64) -> Self {
        let mut sorted = measured.to_vec();
        // The order of a file's rows must not change a run.
        sorted.sort_by_key(|state| (state.from, state.to, state.since));
        let delivery = |state: &MeasuredLink| state.delivery * (1.0 - loss);
        let milliwatts = |state: &MeasuredLink| state.dbm.map_or(0.0, |dbm| Dbm(dbm).milliwatts());
        let delivering = sorted.iter().filter(|state| state.delivery > 0.0);
        let weakest = delivering.filter_map(|state| state.dbm).fold(f64::INFINITY, f64::min);
        let matters = |state: &MeasuredLink| {
            delivery(state) > 0.0 || state.dbm.is_some_and(|dbm| dbm > weakest - NEGLIGIBLE_DB)
        };
        let mut links = Self { has_strengths: weakest.is_finite(), ..Self::new() };
        links.changes.resize_with(motes, Vec::new);
        for history in sorted.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to)) {
            let (first, index) = (&history[0], links.all.len() as u32);
            if first.from == first.to || !history.iter().any(matters) {
                continue;
            }
            let (past, coming) =
                history.split_at(history.partition_point(|state| state.since <= Micros::ZERO));
            let strength = milliwatts(past.last().unwrap_or(first));
            links.push(first.from, first.to, past.last().map_or(0.0, delivery), strength);
            links.changes[first.from].extend(coming.iter().rev().map(|state| Change {
                at: state.since,
                index,
                loss: loss_of(delivery(state)),
                milliwatts: milliwatts(state) as f32,
            }));
        }
        links.changes.iter_mut().for_each(|own| own.sort_by_key(|change| Reverse(change.at)));
        links.among(motes)
    }

    /// Makes the changes to the links of `sender` that are due by `now`. Call it as a frame begins,
    /// so that none changes its strength in the air.
    #[inline]
    pub fn advance(&mut self, sender: usize, now: Micros) {
        let Some(changes) = self.changes.get_mut(sender) else { return };
        while let Some(Change { index, loss, milliwatts, .. }) =
            changes.pop_if(|change| change.at <= now)
        {
            let link = &mut self.all[index as usize];
            (link.loss, link.milliwatts) = (loss, milliwatts);
        }
    }

    pub fn from(&self, sender: usize) -> &[Link] {
        &self.all[self.starts[sender] as usize..self.starts[sender + 1] as usize]
    }

    /// The motes with no path from any of the `roots`, or none to any.
    pub fn cut_off_from(&self, roots: &[usize]) -> Vec<usize> {
        let up = |mote| self.from(mote).iter().filter(|link| link.is_up());
        let mut senders = vec![Vec::new(); self.motes()];
        for from in 0..self.motes() {
            up(from).for_each(|link| senders[link.to as usize].push(from as u32));
        }
        let outward = self.reach(roots, |mote| up(mote).map(|link| link.to));
        let inward = self.reach(roots, |mote| senders[mote].iter().copied());
        (0..self.motes()).filter(|&mote| !(outward[mote] && inward[mote])).collect()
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
        Self {
            all: Vec::new(),
            starts: Vec::new(),
            offered: 0,
            changes: Vec::new(),
            has_strengths: false,
            has_bit_errors: false,
        }
    }

    fn motes(&self) -> usize {
        self.starts.len() - 1
    }

    /// Adds a link by distance, if it carries anything.
    fn add(
        &mut self,
        from: usize,
        to: usize,
        delivery: f64,
        milliwatts: f64,
    ) -> Result<(), SimError> {
        self.offered += 1;
        if self.offered > MAX_LINKS {
            return Err(SimError::Scenario(format!(
                "the network has more than the limit of {MAX_LINKS} links"
            )));
        }
        if from != to && (delivery > 0.0 || milliwatts > 0.0) {
            self.push(from, to, delivery, milliwatts);
        }
        Ok(())
    }

    /// Links must come in order of sender.
    fn push(&mut self, from: usize, to: usize, delivery: f64, milliwatts: f64) {
        self.starts.resize(from + 1, self.all.len() as u32);
        self.all.push(Link {
            to: to as u32,
            loss: loss_of(delivery),
            milliwatts: milliwatts as f32,
        });
    }

    /// Ends the adding.
    fn among(mut self, motes: usize) -> Self {
        self.starts.resize(motes + 1, self.all.len() as u32);
        self
    }
}

/// The share of frames that arrive over a link with this [`loss`](Link::loss).
pub(crate) fn delivery_of(loss: u32) -> f64 {
    1.0 - f64::from(loss) / 2f64.powi(32)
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
        let links = Links::by_distance(&points, None, Loss::Mica, 0).unwrap();
        let per_mille =
            |link: &Link| (f64::from(link.loss) / 2f64.powi(32) * 1000.0).round() as u32;
        let mut found: Vec<_> =
            links.from(0).iter().map(|link| (link.to, per_mille(link))).collect();
        found.sort_unstable();
        assert_eq!(found, [(1, 50), (2, 50), (3, 240), (4, 570), (5, 983)]);
    }
}
