//! From a user's description of a simulation to its world.

use std::collections::BTreeSet;
use std::path::PathBuf;

use motesql_input::{
    Deployment, LinkFiles, MeasuredLink, MoteFiles, PositionFiles, Positions, ReadContext,
    ReadOptions, ReadingFiles, Trace, WallTime,
};
use motesql_query::{MoteTable, listed};
use motesql_runtime::{Key, Micros, NodeId};

use crate::world::{Link, Links, Source, SyntheticSensors};
use crate::{Emulation, Fault, Hardware, Loss, Mac, SimError, Topology, World};

/// The deployment to run when nothing describes another.
const BUILT_IN: (Topology, Loss) = (Topology::Grid(8, 8), Loss::Uniform(0.1));

/// Where the motes are.
#[derive(Clone, Debug)]
pub enum Placement {
    /// Placed by a rule.
    Generated(Topology),
    /// As a file of positions has them.
    File(PathBuf),
}

/// All that defines a simulation. The default is the built-in deployment.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// Where the motes are.
    pub placement: Option<Placement>,
    /// The file of the table `motes`. It also lists or places them, if nothing else does.
    pub motes: Option<PathBuf>,
    /// A file of measured links, in place of links by distance.
    pub links: Option<PathBuf>,
    /// How far a radio reaches.
    pub range: Option<f64>,
    /// How receptions fail, on top of any measured loss.
    pub loss: Option<Loss>,
    /// The mean length of a link's spells of loss. Without it, each frame is lost independently.
    pub burst: Option<Micros>,
    /// The chance that a mote other than a root is silent for an epoch.
    pub node_loss: f64,
    /// How motes share the air.
    pub mac: Mac,
    /// Their board.
    pub hardware: Hardware,
    /// Each clock runs fast or slow by up to this many parts per million, of at most 500.
    pub drift_ppm: f64,
    /// Each clock's rate also wanders by up to this many over a day, of at most 400.
    pub drift_swing_ppm: f64,
    /// With this, a mote other than a root dies when it has drawn so many joules.
    pub battery_joules: Option<f64>,
    /// Firmware for motes to run.
    pub firmware: Option<PathBuf>,
    /// The motes that run it, by name or id; all of them if there are none.
    pub emulated: Vec<String>,
    /// Files of readings, in place of made-up ones.
    pub readings: Vec<PathBuf>,
    /// How to read all those files.
    pub reading: ReadOptions,
    /// The time in the readings at which each query begins, and in the links the simulation.
    pub start: Option<WallTime>,
    /// How long a reading lasts.
    pub stale: Option<Micros>,
    /// The motes that the station is attached to, by name or id; a central one if there are none.
    pub roots: Vec<String>,
    /// What happens to motes along the way.
    pub faults: Vec<Fault<String>>,
    /// A file to record every frame in.
    pub capture: Option<PathBuf>,
    /// The key that every mote has.
    pub key: Option<Key>,
    /// The source of all randomness.
    pub seed: u64,
}

impl Scenario {
    /// Reads the files and lays out the world. What the user should know of it goes to `notes`.
    pub(crate) fn world(&self, notes: &mut Vec<String>) -> Result<World, SimError> {
        if self.placement.is_none()
            && self.links.is_none()
            && self.readings.is_empty()
            && self.motes.is_none()
        {
            let (topology, loss) = BUILT_IN;
            let placement = Some(Placement::Generated(topology));
            return Self { placement, loss: self.loss.or(Some(loss)), ..self.clone() }.world(notes);
        }
        ReadContext::with(&self.reading, notes, |reader| self.lay_out(reader))
    }

    /// The faults, if `world` has their motes.
    pub(crate) fn faults_in(&self, world: &World) -> Result<Vec<Fault>, SimError> {
        let resolved = |&Fault { epoch, action, ref motes }: &Fault<String>| {
            Ok(Fault { epoch, action, motes: ids_of("--event", motes, world)? })
        };
        self.faults.iter().map(resolved).collect()
    }

    /// The emulation, if `world` has its motes.
    pub(crate) fn emulation_in(&self, world: &World) -> Result<Option<Emulation>, SimError> {
        let motes = ids_of("--emulated", &self.emulated, world)?;
        Ok(self.firmware.clone().map(|firmware| Emulation { firmware, motes }))
    }

    fn lay_out(&self, reader: &mut ReadContext<'_>) -> Result<World, SimError> {
        let described =
            self.motes.as_ref().map(|path| MoteFiles::read(path, reader)).transpose()?;
        let mut table = MoteTable::default();
        let (placed, positions) = match &self.placement {
            Some(Placement::Generated(topology)) => Some(topology.place(self.seed)),
            Some(Placement::File(path)) => {
                let (deployment, positions, others) = PositionFiles::read(path, reader)?;
                table = others;
                Some((deployment, positions))
            }
            None => {
                described.as_ref().filter(|_| self.links.is_none()).and_then(MoteFiles::placement)
            }
        }
        .unzip();
        let measured = self.links.as_ref().map(|path| LinkFiles::read(path, reader)).transpose()?;
        let readings = ReadingFiles::read(&self.readings, reader)?;
        let mut deployment = placed.unwrap_or_else(|| match (&measured, &described) {
            (Some(links), _) => links.motes_seen.deploy(),
            (_, Some(motes)) if self.readings.is_empty() => motes.motes_seen.deploy(),
            _ => readings.motes_seen.deploy(),
        });
        deployment.respell(&readings.motes_seen);
        if let Some(motes) = &described {
            table = motes.settle(&mut deployment, reader)?.joined(table);
        }

        let span = measured.as_ref().and_then(LinkFiles::span);
        let trace = match self.readings[..] {
            [] => None,
            _ => {
                let readings = readings.settle(&deployment, reader)?;
                let start = self.start.filter(|_| span.is_none() || readings.has_times());
                Some(Trace::new(readings, start, self.stale, reader)?)
            }
        };
        let start = self.start_of_links(span, trace.as_ref())?;
        let measured = measured.map(|links| links.among(&deployment, start, reader)).transpose()?;
        let count = deployment.ids.len();
        let links = self.links(count, positions.as_ref(), measured.as_deref(), reader)?;
        let roots = match self.roots[..] {
            [] => vec![self.central_mote(count, positions.as_ref(), &links)],
            _ => self.roots_in(&deployment)?,
        };
        let cut_off = links.cut_off_from(&roots);
        if !cut_off.is_empty() {
            let (root, it) = if roots.len() > 1 { ("a root", "one") } else { ("the root", "it") };
            let names = listed("mote", cut_off.iter().map(|&mote| deployment.shown(mote)));
            let (some, cause) = (cut_off.len(), self.what_limits_reach(positions.as_ref()));
            reader.note(format!(
                "{some} of the {count} motes cannot reach {root}, or be reached from {it}: {names}{cause}"
            ));
        }
        let source = trace
            .map_or_else(|| Source::Synthetic(SyntheticSensors::new(self.seed)), Source::Trace);
        let Deployment { ids, names } = deployment;
        Ok(World { ids, names, table, roots, positions, links, source })
    }

    /// The end of the note on motes that are out of reach.
    fn what_limits_reach(&self, positions: Option<&Positions>) -> &'static str {
        let longest_link = self.loss.and_then(Loss::longest_link);
        let is_by_model =
            longest_link.is_some_and(|longest| self.range.is_none_or(|range| range >= longest));
        match self.loss {
            _ if self.links.is_some() => "",
            Some(Loss::Mica) if is_by_model => {
                "; --loss mica ends at distance 6, whatever --range says"
            }
            Some(Loss::Path(_)) if is_by_model => "; their signals are too weak at this --tx-power",
            Some(Loss::Path(_)) => "; --range and --tx-power set how far a radio reaches",
            _ if positions.is_some_and(Positions::is_geographic) => {
                "; --range sets how far a radio reaches, in metres"
            }
            _ => "; --range sets how far a radio reaches",
        }
    }

    /// Where to begin in links whose times `span` that much. Readings of another time have no say.
    fn start_of_links(
        &self,
        span: Option<[WallTime; 2]>,
        trace: Option<&Trace>,
    ) -> Result<Option<WallTime>, SimError> {
        let is_within = |time: &WallTime| {
            span.is_some_and(|[first, last]| {
                (first.since_1970..=last.since_1970).contains(&time.since_1970)
            })
        };
        match (trace.and_then(Trace::start), self.start, span) {
            (Some(of_readings), ..) => Ok(Some(of_readings).filter(is_within)),
            (None, start, _) if start.is_none_or(|start| is_within(&start)) => Ok(start),
            (.., Some([first, last])) => Err(SimError::Scenario(format!(
                "--start is outside the times of the links, {first} to {last}"
            ))),
            _ => {
                Err(SimError::Scenario("--start needs readings or links with a time column".into()))
            }
        }
    }

    fn links(
        &self,
        motes: usize,
        positions: Option<&Positions>,
        measured: Option<&[MeasuredLink]>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Links, SimError> {
        let loss = self.loss.unwrap_or(Loss::Uniform(0.0));
        match (measured, positions, loss) {
            // The usual range suits a grid, and no two weather stations are that close.
            (None, Some(positions), Loss::Uniform(_)) if self.range.is_none() && positions.is_geographic() => {
                let range = Links::joining_range(&positions.points())?;
                reader.note(format!("radios are taken to reach {range} m, which joins all motes; --range sets another"));
                Links::by_distance(&positions.points(), Some(range), loss, self.seed)
            }
            (None, Some(positions), _) => Links::by_distance(&positions.points(), self.range, loss, self.seed),
            (Some(measured), _, Loss::Uniform(loss)) if self.range.is_none() => Ok(Links::measured(motes, measured, loss)),
            // With nothing to say where they are, the motes are all in one room.
            (None, None, Loss::Uniform(_)) if self.range.is_none() => Links::by_distance(&vec![[0.0; 2]; motes], None, loss, self.seed),
            _ => Err(SimError::Scenario(
                "--range, --loss path and --loss mica go by distance: they need --topology or --positions, and no --links".into(),
            )),
        }
    }

    fn roots_in(&self, deployment: &Deployment) -> Result<Vec<usize>, SimError> {
        // A name can have a comma of its own.
        let names = self.roots.iter().flat_map(|text| match deployment.index_of(text) {
            Some(_) => vec![text.as_str()],
            None => text.split(',').map(str::trim).collect(),
        });
        let find = |name| {
            let cause = || format!("--root: {}", deployment.names.no_such(name));
            deployment.index_of(name).ok_or_else(|| SimError::Scenario(cause()))
        };
        Ok(Vec::from_iter(names.map(find).collect::<Result<BTreeSet<_>, _>>()?))
    }

    fn central_mote(&self, motes: usize, positions: Option<&Positions>, links: &Links) -> usize {
        let points = positions.map_or_else(|| vec![[0.0; 2]; motes], Positions::points);
        let middle = |axis: usize| {
            let along = || points.iter().map(move |point| point[axis]);
            along().fold(f64::MAX, f64::min).midpoint(along().fold(f64::MIN, f64::max))
        };
        let [x, y] = match self.placement {
            Some(Placement::Generated(topology)) => topology.root_site(),
            _ => None,
        }
        .unwrap_or_else(|| [middle(0), middle(1)]);
        // A measured deployment can have motes that only ever listened.
        let can_be_root =
            |&mote: &usize| self.links.is_none() || links.from(mote).iter().any(Link::is_up);
        let distance = |&mote: &usize| (points[mote][0] - x).hypot(points[mote][1] - y);
        (0..motes)
            .filter(can_be_root)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0)
    }
}

fn ids_of(option: &str, motes: &[String], world: &World) -> Result<Vec<NodeId>, SimError> {
    let ids: Result<_, _> = motes.iter().map(|name| world.mote_named(name)).collect();
    ids.map_err(|cause| SimError::Scenario(format!("{option}: {cause}")))
}
