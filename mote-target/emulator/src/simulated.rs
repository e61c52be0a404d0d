//! Running in the simulator's time, with the simulator on the standard streams.

use std::cell::RefCell;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::cpu::Cpu;
use crate::image::Image;
use crate::messages::{self, FromChip, Quantity, ToChip};
use crate::peripherals::Host;

struct Simulator {
    input: io::StdinLock<'static>,
    output: BufWriter<std::fs::File>,
}

impl Simulator {
    fn next(&mut self) -> io::Result<ToChip> {
        self.output.flush()?;
        messages::read(&mut self.input)
    }
}

impl Host for Simulator {
    fn tell(&mut self, message: FromChip) -> Result<()> {
        Ok(messages::write(&message, &mut self.output)?)
    }

    fn sense(&mut self, quantity: Quantity) -> Result<Option<f64>> {
        self.tell(FromChip::Sense(quantity))?;
        match self.next()? {
            ToChip::Value(value) => Ok(value),
            other => bail!("the simulator sent {other:?} in place of a value"),
        }
    }
}

/// Serves the simulator until it hangs up.
pub fn run(image: &Path) -> Result<()> {
    // The standard library's own handle would write once for each line.
    let output = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
    let simulator = RefCell::new(Simulator {
        input: io::stdin().lock(),
        output: BufWriter::new(output.into()),
    });
    match converse(image, &simulator) {
        Ok(()) => Ok(()),
        Err(failure) => {
            let simulator = &mut *simulator.borrow_mut();
            simulator.tell(FromChip::Failure(format!("{failure:#}")))?;
            Ok(simulator.output.flush()?)
        }
    }
}

fn converse(image: &Path, simulator: &RefCell<Simulator>) -> Result<()> {
    let image = Image::read(image)?;
    ensure!(image.notice.is_some(), "its symbols have been stripped, or it is of an older release");
    let mut cpu = Cpu::new(&image, simulator)?;
    loop {
        let message = simulator.borrow_mut().next();
        match message {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(()),
            Ok(ToChip::PowerOn(now, fittings)) => cpu.power_on(now, fittings)?,
            Ok(ToChip::Turn { now, drift_ppm, signals, input }) => {
                let pause = cpu.take_turn(now, drift_ppm, signals, input)?;
                simulator.borrow_mut().tell(FromChip::Pause(pause))?;
            }
            other => bail!("the simulator sent {other:?} out of turn"),
        }
    }
}
