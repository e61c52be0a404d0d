//! Running in real time without neighbours, with the serial port on a TCP socket.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::cpu::Cpu;
use crate::image::Image;
use crate::messages::{Fittings, FromChip, Input, Quantity, Time};
use crate::peripherals::Host;

const FITTINGS: Fittings = Fittings { device_id: 0x5284_0001, has_station: true, has_sht4x: true };

/// The chip runs in steps of at least this, since no other mote waits for it.
const STEP: Duration = Duration::from_millis(1);

enum Arrival {
    Station(TcpStream),
    Bytes(Vec<u8>),
}

/// A room in which nothing changes, and the station that is connected.
struct Room(Option<TcpStream>);

impl Host for Room {
    fn tell(&mut self, message: FromChip) -> Result<()> {
        if let (FromChip::Serial(byte), Some(station)) = (message, &mut self.0) {
            let _may_have_gone = station.write_all(&[byte]);
        }
        Ok(())
    }

    fn sense(&mut self, quantity: Quantity) -> Result<Option<f64>> {
        Ok(match quantity {
            Quantity::Celsius => Some(21.37),
            Quantity::PercentHumidity => Some(45.6),
            Quantity::SupplyVolts => Some(3.0),
            Quantity::InputVolts(_) => None,
        })
    }
}

pub fn run(image: &Image, address: &str) -> Result<()> {
    let listener = TcpListener::bind(address).with_context(|| address.to_owned())?;
    println!("{}", listener.local_addr()?);
    let (sender, arrivals) = channel();
    std::thread::spawn(move || listener.incoming().flatten().for_each(|one| serve(one, &sender)));

    let (room, began) = (RefCell::new(Room(None)), Instant::now());
    let mut cpu = Cpu::new(image, &room)?;
    cpu.power_on(0, FITTINGS)?;
    let mut input = None;
    loop {
        let now = began.elapsed().as_micros() as Time;
        let until = cpu.take_turn(now, 0.0, Vec::new(), input.take())?.until;
        let wait = until.map_or(Duration::MAX, |until| Duration::from_micros(until.abs_diff(now)));
        match arrivals.recv_timeout(wait.max(STEP)) {
            Ok(Arrival::Station(station)) => room.borrow_mut().0 = Some(station),
            Ok(Arrival::Bytes(bytes)) => input = Some(Input::Serial(bytes)),
            Err(_timeout) => {}
        }
    }
}

/// Passes on what one station sends, until it hangs up.
fn serve(mut station: TcpStream, arrivals: &Sender<Arrival>) {
    let Ok(writer) = station.set_nodelay(true).and_then(|()| station.try_clone()) else { return };
    let (mut arrival, mut bytes) = (Arrival::Station(writer), [0; 256]);
    while arrivals.send(arrival).is_ok()
        && let Ok(len @ 1..) = station.read(&mut bytes)
    {
        arrival = Arrival::Bytes(bytes[..len].to_vec());
    }
}
