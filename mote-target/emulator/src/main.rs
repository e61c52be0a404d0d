//! An emulator of Nordic's nRF52840 DK, which runs the image that is flashed to one.
//!
//! Unicorn runs the instructions. The peripherals follow Nordic's register descriptions, and are
//! strict: a register that they lack, or a task in the wrong state, ends the run with the cause.
//! `docs/nrf52840.md` says what they leave out.

mod chip;
mod cpu;
mod cycles;
mod image;
#[path = "../../../runtime/sim/src/mote/chip/messages.rs"]
mod messages;
mod peripherals;
mod simulated;
mod standalone;

use std::path::Path;
use std::process::ExitCode;

use crate::image::Image;

const USAGE: &str = "usage: nrf52840-emulator IMAGE --listen ADDRESS

Runs one mote in real time, without neighbours, with its serial port at that TCP address.
`motesql --emulate` starts it without --listen.";

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let outcome = match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [image] if !image.starts_with('-') => simulated::run(Path::new(image)),
        [image, "--listen", address] => {
            Image::read(Path::new(image)).and_then(|image| standalone::run(&image, address))
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
