//! From a user's description of a simulation to its world.

use std::collections::BTreeSet;
use std::path::PathBuf;

use motesql_runtime::{Micros, NodeId};

use crate::input::{MeasuredLink, Positions, read_links, read_positions, read_readings};
use crate::world::{Links, MAX_MOTES, Source, Trace, Weather};
use crate::{Emulation, Fault, Hardware, Loss, Mac, SimError, Topology, WallTime, World};

/// The deployment to run when nothing describes another.
const BUILT_IN: (Topology, Loss) = (Topology::Grid(8, 8), Loss::Uniform(0.1));

/// Where the motes are.
#[derive(Clone, Debug)]
pub enum Layout {
    /// Placed by a rule.
    Generated(Topology),
    /// As a file of positions has them.
    File(PathBuf),
}

/// All that defines a simulation. The default is the built-in deployment.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// Where the motes are.
    pub layout: Option<Layout>,
    /// A file of measured links, in place of links by distance.
    pub links: Option<PathBuf>,
    /// How far a radio reaches.
    pub range: Option<f64>,
    /// How receptions fail, on top of any measured loss.
    pub loss: Option<Loss>,
    /// The chance that a mote other than the root is silent for an epoch.
    pub node_loss: f64,
    /// How motes share the air.
    pub mac: Mac,
    /// Their radio.
    pub hardware: Hardware,
    /// Each clock runs fast or slow by up to this many parts per million, of at most 900.
    pub drift_ppm: f64,
    /// With this, a mote other than the root dies when it has drawn so many joules.
    pub battery_joules: Option<f64>,
    /// Motes to run as firmware.
    pub emulation: Option<Emulation>,
    /// Files of readings, in place of made-up ones.
    pub readings: Vec<PathBuf>,
    /// The time in the readings at which each query begins.
    pub start: Option<WallTime>,
    /// How long a reading lasts.
    pub stale: Option<Micros>,
    /// The mote that the station is attached to.
    pub root: Option<NodeId>,
    /// What happens to motes along the way.
    pub faults: Vec<Fault>,
    /// A file to record every frame in.
    pub capture: Option<PathBuf>,
    /// The source of all randomness.
    pub seed: u64,
}

impl Scenario {
    /// Reads the files and lays out the world. What the user should know of it goes to `notes`.
    pub(crate) fn world(&self, notes: &mut Vec<String>) -> Result<World, SimError> {
        if self.layout.is_none() && self.links.is_none() && self.readings.is_empty() {
            let (topology, loss) = BUILT_IN;
            let layout = Some(Layout::Generated(topology));
            return Self { layout, loss: self.loss.or(Some(loss)), ..self.clone() }.world(notes);
        }
        let positions = match &self.layout {
            Some(Layout::Generated(topology)) => Some(topology.place(self.seed)),
            Some(Layout::File(path)) => Some(read_positions(path)?),
            None => None,
        };
        let measured = self.links.as_ref().map(|path| read_links(path, notes)).transpose()?;
        let readings = read_readings(&self.readings, notes)?;

        let ids: BTreeSet<NodeId> = match (&positions, &measured) {
            (Some(positions), _) => positions.ids.iter().copied().collect(),
            (None, Some(measured)) => {
                measured.iter().flat_map(|link| [link.from, link.to]).collect()
            }
            (None, None) => readings.rows.iter().map(|&(id, _)| id).collect(),
        };
        let ids = Vec::from_iter(ids);
        if ids.len() > MAX_MOTES {
            return Err(SimError::Scenario(format!(
                "there are {} motes, and the limit is {MAX_MOTES}",
                ids.len()
            )));
        }
        let links = self.links(&ids, positions.as_ref(), measured.as_deref(), notes)?;
        let root = self.root(&ids, positions.as_ref(), &links)?;
        if let cut_off @ 1.. = links.cut_off_from(root) {
            let hint =
                if measured.is_none() { "; --range sets how far a radio reaches" } else { "" };
            notes.push(format!(
                "{cut_off} of the {} motes cannot reach the root, or be reached from it{hint}",
                ids.len()
            ));
        }
        let source = if self.readings.is_empty() {
            Source::Weather(Weather::new(self.seed))
        } else {
            Source::Trace(Trace::new(readings, &ids, self.start, self.stale, notes)?)
        };
        Ok(World { ids, root, positions, links, source })
    }

    /// The faults, if `world` has their motes.
    pub fn faults_in(&self, world: &World) -> Result<Vec<Fault>, SimError> {
        self.faults.iter().try_for_each(|fault| check_motes("--event", &fault.motes, world))?;
        Ok(self.faults.clone())
    }

    /// The emulation, if `world` has its motes.
    pub fn emulation_in(&self, world: &World) -> Result<Option<Emulation>, SimError> {
        self.emulation.iter().try_for_each(|some| check_motes("--emulated", &some.motes, world))?;
        Ok(self.emulation.clone())
    }

    fn links(
        &self,
        ids: &[NodeId],
        positions: Option<&Positions>,
        measured: Option<&[MeasuredLink]>,
        notes: &mut Vec<String>,
    ) -> Result<Links, SimError> {
        let loss = self.loss.unwrap_or(Loss::Uniform(0.0));
        match (measured, positions, loss) {
            (None, Some(positions), _) => Links::by_distance(&positions.points(), self.range, loss),
            (Some(measured), _, Loss::Uniform(loss)) if self.range.is_none() => {
                let ends = measured.iter().flat_map(|link| [link.from, link.to]);
                let strangers: BTreeSet<_> = ends.filter(|id| ids.binary_search(id).is_err()).collect();
                if let Some(first) = strangers.first() {
                    notes.push(format!("mote {first} has links but no position, and is left out ({} in all)", strangers.len()));
                }
                Links::measured(ids, measured, loss)
            }
            // With nothing to say where they are, the motes are all in one room.
            (None, None, Loss::Uniform(_)) if self.range.is_none() => Links::by_distance(&vec![[0.0; 2]; ids.len()], None, loss),
            _ => Err(SimError::Scenario(
                "--range and --loss mica go by distance: they need --topology or --positions, and no --links".into(),
            )),
        }
    }

    fn root(
        &self,
        ids: &[NodeId],
        positions: Option<&Positions>,
        links: &Links,
    ) -> Result<usize, SimError> {
        if let Some(root) = self.root {
            return ids
                .binary_search(&root)
                .map_err(|_| SimError::Scenario(format!("--root: there is no mote {root}")));
        }
        let points = positions.map_or_else(|| vec![[0.0; 2]; ids.len()], Positions::points);
        let middle = |axis: usize| {
            let along = || points.iter().map(move |point| point[axis]);
            along().fold(f64::MAX, f64::min).midpoint(along().fold(f64::MIN, f64::max))
        };
        let [x, y] = match self.layout {
            Some(Layout::Generated(topology)) => topology.root_site(),
            _ => None,
        }
        .unwrap_or_else(|| [middle(0), middle(1)]);
        // A measured deployment can have motes that only ever listened.
        let can_be_root = |&mote: &usize| self.links.is_none() || !links.from(mote).is_empty();
        let distance = |&mote: &usize| (points[mote][0] - x).hypot(points[mote][1] - y);
        Ok((0..ids.len())
            .filter(can_be_root)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0))
    }
}

fn check_motes(option: &str, motes: &[NodeId], world: &World) -> Result<(), SimError> {
    match motes.iter().find(|&&id| world.index_of(id).is_none()) {
        Some(id) => Err(SimError::Scenario(format!("{option}: there is no mote {id}"))),
        None => Ok(()),
    }
}
