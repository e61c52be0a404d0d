//! The peripherals keep their times, and refuse what the chip does not allow.

use std::cell::RefCell;

use anyhow::Result;

use super::{Host, Memory};
use crate::chip::{Chip, Reset};
use crate::messages::{Fittings, FromChip, Quantity, Time};

struct Nothing;

impl Host for Nothing {
    fn tell(&mut self, _: FromChip) -> Result<()> {
        Ok(())
    }

    fn sense(&mut self, _: Quantity) -> Result<Option<f64>> {
        Ok(None)
    }
}

impl Memory for Nothing {
    fn load(&self, _: u32, bytes: &mut [u8]) -> Result<()> {
        bytes.fill(10);
        Ok(())
    }

    fn store(&mut self, _: u32, _: &[u8]) -> Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Step {
    Write(u32, u32),
    Expect(u32, u32),
    Wait(Time),
    SoftReset,
}
use Step::*;

const CRYSTAL: [Step; 2] = [Write(0x4000_0000, 1), Wait(360)];

/// The radio's format for IEEE 802.15.4, channel 26, fast ramps, and a packet in RAM.
const RADIO: [Step; 8] = [
    Write(0x4000_1510, 15),
    Write(0x4000_1514, 0x0600_0008),
    Write(0x4000_1518, 127),
    Write(0x4000_1534, 0x202),
    Write(0x4000_1538, 0x1_1021),
    Write(0x4000_1508, 80),
    Write(0x4000_1650, 0x201),
    Write(0x4000_1504, 0x2000_0000),
];
const TXEN: Step = Write(0x4000_1000, 1);
const RXEN: Step = Write(0x4000_1004, 1);
const START: Step = Write(0x4000_1008, 1);
const CCASTART: Step = Write(0x4000_102c, 1);
const RADIO_STATE: u32 = 0x4000_1550;

const MAY_WRITE: Step = Write(0x4001_e504, 1);
const WORD: [Step; 2] = [Write(0xf_f000, 0), Wait(41)];

fn run(steps: &[&[Step]]) -> Result<()> {
    let (host, mut now) = (RefCell::new(Nothing), 0);
    let mut chip = Chip::new(4096, &host);
    chip.power_on(now, Fittings::default());
    for step in steps.concat() {
        match step {
            Write(address, value) => drop(chip.access(address, 4, Some(value), &mut Nothing)?),
            Expect(address, value) => {
                assert_eq!(chip.access(address, 4, None, &mut Nothing)?, value, "at {now}");
            }
            Wait(span) => now += span,
            SoftReset => chip.reset(Reset::Soft),
        }
        chip.advance_to(now, &mut Nothing)?;
    }
    Ok(())
}

/// Expects the register at `address` to go from one value to another after exactly so long.
fn changes(address: u32, from: u32, to: u32, after: Time) -> [Step; 4] {
    [Wait(after - 1), Expect(address, from), Wait(1), Expect(address, to)]
}

#[test]
fn the_crystal_a_ramp_a_frame_and_an_erasure_take_their_times() {
    run(&[&CRYSTAL[..1], &changes(0x4000_0100, 0, 1, 360)]).unwrap();
    let (ramp, frame) =
        (changes(RADIO_STATE, 9, 10, 40), changes(RADIO_STATE, 11, 10, 1 + 16 * 32));
    run(&[&CRYSTAL, &RADIO, &[TXEN], &ramp, &[START], &frame]).unwrap();
    let erase = [Write(0x4001_e504, 2), Write(0x4001_e508, 0xf_f000)];
    let (wait, erased) = (changes(0x4001_e400, 0, 1, 85_000), [Expect(0xf_f000, u32::MAX)]);
    run(&[&[MAY_WRITE], &WORD, &[Expect(0xf_f000, 0)], &erase, &wait, &erased]).unwrap();
}

#[test]
fn the_real_time_counter_wraps_after_512_seconds() {
    let start =
        [Write(0x4000_0518, 1), Write(0x4000_0008, 1), Wait(250_000), Write(0x4001_1000, 1)];
    run(&[
        &start,
        &[Wait(511_999_990), Expect(0x4001_1504, 0xff_ffff), Wait(20), Expect(0x4001_1504, 0)],
    ])
    .unwrap();
}

#[test]
fn what_the_chip_does_not_allow_is_a_failure_with_its_cause() {
    let restart = [Write(0x4000_0004, 1), Write(0x4000_0000, 1)];
    let cases: [(&[&[Step]], &str); 13] = [
        (&[&[Write(0x4000_8000, 1)]], "no register at 0x40008000"),
        (
            &[&[Write(0x4000_1544, 150)]],
            "RADIO: the emulator has no such use of the register at 0x544",
        ),
        (&[&RADIO, &[RXEN]], "on without the 32 MHz crystal"),
        (&[&CRYSTAL, &[RXEN]], "MODE is not as IEEE 802.15.4 needs"),
        (&[&CRYSTAL, &RADIO, &[RXEN, START]], "not allowed in the state RxRamp"),
        (&[&CRYSTAL, &RADIO, &[RXEN, Wait(40), START, CCASTART]], "in the state Searching"),
        (&[&CRYSTAL, &RADIO, &[Write(0x4000_1504, 8), TXEN, Wait(40), START, Wait(1)]], "only RAM"),
        (&[&CRYSTAL, &restart], "started before it has stopped"),
        (&[&[Write(0x4001_0000, 1), SoftReset, Write(0x4000_0518, 1)]], "LFCLKSRC changes while"),
        (&[&WORD], "while writing is off"),
        (&[&[MAY_WRITE], &WORD, &WORD, &WORD], "a third time"),
        (&[&[Write(0x4001_e504, 2), Write(0x4001_e508, 0)]], "no free page"),
        (&[&[Write(0x4000_251c, 0x55)]], "TXD is not ready"),
    ];
    for (steps, cause) in cases {
        let failure = format!("{:#}", run(steps).expect_err(cause));
        assert!(failure.contains(cause), "{failure}");
    }
}
