//! A mote's row: the attributes that its programs read.

use heapless::Vec;

use crate::limits::SENSORS_PER_QUERY;
use crate::{
    Accumulator, Action, Attribute, Buffer, Diagnostics, EpochRun, Extra, LINK_VERSION, Moment,
    Name, NodeId, Place, Plan, Program, SensorId, Sensors, Storage,
};

impl Attribute {
    /// The name of a sensor that the node itself answers, with the latest wire format that it speaks.
    /// Firmware of version 1 lacks it, and so reads NULL.
    #[doc(hidden)]
    pub const WIRE_VERSION: &str = "motesql_wire_version";

    /// The attribute's value at one mote, unless it is an accumulator or a field.
    pub fn value(
        self,
        mote: NodeId,
        place: Option<Place>,
        moment: Moment,
        sensors: &mut impl Sensors,
    ) -> Option<i64> {
        let small = match self {
            Self::Sensor(sensor) if sensor.name == const { Name::of(Self::WIRE_VERSION) } => {
                LINK_VERSION.into()
            }
            Self::Sensor(sensor) => return sensors.read(sensor.name, moment)?.at(sensor.decimals),
            Self::NodeId => mote.0,
            Self::Depth => place?.ring.0.into(),
            Self::Parent => place?.parent?.0,
            Self::Degree => place?.crowd.into(),
            Self::Epoch => moment.epoch.0,
            Self::Firings(event) => sensors.firings(event),
            Self::Accumulator(_) | Self::Field(_) => return None,
        };
        Some(small.into())
    }
}

/// The attributes that come from the node, and not from its board.
#[derive(Clone, Copy)]
pub struct NodeAttributes {
    pub id: NodeId,
    pub place: Place,
    pub diagnostics: Diagnostics,
}

/// One epoch's row. A sensor is read when a program first needs it, and then no more.
pub struct Row<'a, B> {
    node: &'a NodeAttributes,
    moment: Moment,
    board: &'a mut B,
    retained: &'a mut [u32],
    /// Where in flash the row lies and how many fields it has, if it is a buffer's.
    stored: Option<(usize, u8)>,
    readings: Vec<(SensorId, Option<i64>), SENSORS_PER_QUERY>,
}

impl<'a, B: Sensors + Storage> Row<'a, B> {
    pub fn new(
        node: &'a NodeAttributes,
        moment: Moment,
        board: &'a mut B,
        retained: &'a mut [u32],
    ) -> Self {
        Self { node, moment, board, retained, stored: None, readings: Vec::new() }
    }

    pub fn load(&mut self, attribute: Attribute) -> Option<i64> {
        let sensor = match attribute {
            Attribute::Accumulator(word) => return Accumulator::value(self.retained, word.into()),
            Attribute::Field(field) => {
                let (index, _) = self.stored.filter(|&(_, fields)| field <= fields)?;
                // The one after the last tells that there is a row at all.
                return if self.stored == Some((index, field)) {
                    Some(1)
                } else {
                    Buffer::load(index, field, self.board)
                };
            }
            Attribute::Sensor(sensor) => match self.node.diagnostics.read(sensor.name) {
                Some(value) => return value,
                None => Some(sensor),
            },
            _ => None,
        };
        if let Some(&(_, reading)) = self.readings.iter().find(|(known, _)| Some(*known) == sensor)
        {
            return reading;
        }
        let value = attribute.value(self.node.id, Some(self.node.place), self.moment, self.board);
        if let Some(sensor) = sensor {
            self.readings.push((sensor, value)).ok()?;
        }
        value
    }

    /// Brings the retained state up to this epoch.
    pub fn update_retained(&mut self, plan: &Plan<'_>) {
        let mut word = 0;
        for extra in plan.extras.iter() {
            match &extra {
                Extra::Accumulator(accumulator) => {
                    let input = self.run(&accumulator.input);
                    accumulator.update(&mut self.retained[word..], self.moment.epoch, input);
                }
                Extra::Read(buffer) => self.fetch(buffer, word),
                Extra::Seek(buffer, runs) => {
                    let wanted = EpochRun::nth_epoch(runs.iter(), self.moment.epoch.0);
                    let index = wanted.and_then(|epoch| buffer.seek(epoch.0.into(), self.board));
                    self.stored = index.map(|index| (index, buffer.fields));
                }
                _ => {}
            }
            word += extra.words();
        }
    }

    /// Logs a row that has passed the filter, and gives the action that it calls for.
    pub fn apply_side_effects(&mut self, plan: &Plan<'_>) -> Option<Action> {
        let mut action = None;
        for extra in plan.extras.iter() {
            match extra {
                Extra::Action(name, argument) => {
                    let argument = self.run(&argument).and_then(|value| value.try_into().ok());
                    action = argument.map(|argument| Action { name, argument });
                }
                Extra::Write(buffer, fields) => {
                    let Some(index) = buffer.append(self.board) else { continue };
                    for (field, program) in (0..buffer.fields).zip(fields.iter()) {
                        let value = self.run(&program);
                        Buffer::store(index, field, value, self.board);
                    }
                }
                _ => {}
            }
        }
        action
    }

    fn run(&mut self, program: &Program<'_>) -> Option<i64> {
        program.run(&mut |attribute| self.load(attribute))
    }

    /// The retained `word` is one more than the row of epoch 0, so that later rows do not move it.
    fn fetch(&mut self, buffer: &Buffer, word: usize) {
        if self.retained[word] == 0 {
            let oldest = buffer.count(self.board).saturating_sub(buffer.size.into());
            self.retained[word] = (oldest as u32).wrapping_add(1);
        }
        let row = self.retained[word].wrapping_sub(1).wrapping_add(self.moment.epoch.0);
        self.stored = buffer.find(row as usize, self.board).map(|index| (index, buffer.fields));
    }
}
