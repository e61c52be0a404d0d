//! The Cortex-M4: its time, its sleep and its interrupts. Unicorn has none of the three.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Error, Result, anyhow, bail};
use unicorn_engine::unicorn_const::{Arch, Mode, Permission, uc_error};
use unicorn_engine::{RegisterARM as Register, Unicorn};

use crate::chip::Chip;
use crate::cycles::{BRANCH_CYCLES, Block, EXCEPTION_CYCLES};
use crate::image::Image;
use crate::messages::{Fittings, FromChip, Input, Pause, Signal, Time};
use crate::peripherals::{FLASH_BYTES, Host, Memory, RAM};

const CYCLES_PER_MICRO: i64 = 64;

/// What a peripheral adds to a load or a store, since its bus runs at a quarter of the core's speed.
const BUS_CYCLES: i64 = 4;

/// The addresses of registers: FICR and UICR, the peripherals, the ports, and the core's own.
const REGISTERS: [(u32, usize); 4] =
    [(0x1000_0000, 0x2000), (0x4000_0000, 0x8_0000), (0x5000_0000, 0x1000), (0xe000_e000, 0x1000)];

/// A handler returns to this address, where the chip has nothing.
const HANDLER_EXIT: u32 = 0x1fff_0000;

/// What the core saves on the stack for a handler.
const SAVED: [Register; 8] = {
    use Register::*;
    [R0, R1, R2, R3, R12, LR, PC, XPSR_NZCVQG]
};

const FIRST_INTERRUPT_VECTOR: usize = 16;

/// What RAM holds at power-on. The stack has been wherever it no longer does.
const PAINT: u8 = 0xa5;

type Engine<'a> = Unicorn<'a, ()>;

pub struct Cpu<'a> {
    engine: Engine<'a>,
    image: &'a Image,
    shared: Rc<RefCell<Shared<'a>>>,
    /// The lowest address that the stack is known to have reached.
    stack_bottom: u32,
}

/// What Unicorn's hooks work on.
struct Shared<'a> {
    chip: Chip<'a>,
    state: State,
    /// The time in cycles. It can be a few instructions past the end of the turn.
    cycles: i64,
    turn_end: Time,
    next_address: u32,
    /// The blocks that have run, by half their address.
    blocks: Vec<Block>,
    last_block: Block,
    /// The event register, which ends the next WFE at once.
    has_event: bool,
    is_stopping: bool,
    failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Running,
    Sleeping,
    Hung,
}

impl Memory for Engine<'_> {
    fn load(&self, address: u32, bytes: &mut [u8]) -> Result<()> {
        self.mem_read(address.into(), bytes).map_err(engine_error)
    }

    fn store(&mut self, address: u32, bytes: &[u8]) -> Result<()> {
        self.mem_write(address.into(), bytes).map_err(engine_error)
    }
}

impl<'a> Cpu<'a> {
    pub fn new(image: &'a Image, host: &'a RefCell<dyn Host>) -> Result<Self> {
        let shared = Rc::new(RefCell::new(Shared {
            chip: Chip::new(image.program.len(), host),
            state: State::Hung,
            cycles: 0,
            turn_end: 0,
            next_address: 0,
            blocks: vec![Block::default(); image.program.len() / 2],
            last_block: Block::default(),
            has_event: false,
            is_stopping: false,
            failure: None,
        }));
        let engine = Self::engine(image, &shared).map_err(engine_error)?;
        Ok(Self { engine, image, shared, stack_bottom: RAM.end })
    }

    fn engine(image: &'a Image, shared: &Rc<RefCell<Shared<'a>>>) -> Result<Engine<'a>, uc_error> {
        let mut engine = Unicorn::new(Arch::ARM, Mode::THUMB | Mode::MCLASS)?;
        let (program, code) = (&image.program, Permission::READ | Permission::EXEC);
        engine.mem_map(0, program.len(), code)?;
        engine.mem_write(0, program)?;
        engine.mem_map(HANDLER_EXIT.into(), 0x1000, code)?;
        engine.mem_map(RAM.start.into(), RAM.len(), Permission::READ | Permission::WRITE)?;
        let storage = (program.len() as u32, FLASH_BYTES - program.len());
        for (start, len) in REGISTERS.into_iter().chain([storage]) {
            let (reader, writer) = (Rc::clone(shared), Rc::clone(shared));
            let read = move |engine: &mut Engine<'_>, offset, size| {
                reader.borrow_mut().access(engine, start + offset as u32, size, None).into()
            };
            let write = move |engine: &mut Engine<'_>, offset, size, value| {
                writer.borrow_mut().access(engine, start + offset as u32, size, Some(value as u32));
            };
            engine.mmio_map(start.into(), len, Some(read), Some(write))?;
        }
        let shared = Rc::clone(shared);
        engine.add_block_hook(move |engine, address, bytes| {
            shared.borrow_mut().enter_block(engine, image, address as u32, bytes);
        })?;
        Ok(engine)
    }

    pub fn power_on(&mut self, now: Time, fittings: Fittings) -> Result<()> {
        self.engine.store(RAM.start, &vec![PAINT; RAM.len()])?;
        let mut shared = self.shared.borrow_mut();
        shared.chip.power_on(now, fittings);
        shared.cycles = now * CYCLES_PER_MICRO;
        drop(shared);
        self.restart()
    }

    /// Runs until `now`, and then takes the rest.
    pub fn take_turn(
        &mut self,
        now: Time,
        drift_ppm: f64,
        signals: Vec<Signal>,
        input: Option<Input>,
    ) -> Result<Pause> {
        self.run_until(now)?;
        let shared = &mut *self.shared.borrow_mut();
        if matches!(input, Some(Input::Hang)) {
            shared.state = State::Hung;
        }
        shared.chip.take(drift_ppm, signals, input, &mut self.engine)?;
        let is_running = shared.state == State::Running
            || shared.state == State::Sleeping && shared.chip.interrupt().is_some();
        if !is_running {
            self.stack_bottom = stack_bottom(&self.engine, self.stack_bottom)?;
        }
        Ok(Pause {
            static_bytes: self.image.variables_end - RAM.start,
            stack_bytes: self.image.vector(0).saturating_sub(self.stack_bottom),
            ..shared.chip.pause(is_running)
        })
    }

    fn run_until(&mut self, end: Time) -> Result<()> {
        self.shared.borrow_mut().turn_end = end;
        loop {
            let mut shared = self.shared.borrow_mut();
            shared.catch_up(&mut self.engine)?;
            if let Some(reset) = shared.chip.due_reset() {
                shared.chip.reset(reset);
                drop(shared);
                self.restart()?;
            } else if shared.cycles >= end * CYCLES_PER_MICRO {
                return Ok(());
            } else if shared.can_run(&self.engine) {
                shared.take_interrupt(&mut self.engine, self.image)?;
                drop(shared);
                self.execute()?;
            } else {
                shared.chip.is_core_awake = shared.state == State::Hung || shared.chip.is_stalled();
                let next = shared.chip.due().map_or(end, |due| due.min(end));
                shared.cycles = shared.cycles.max(next * CYCLES_PER_MICRO);
            }
        }
    }

    fn restart(&mut self) -> Result<()> {
        set(&mut self.engine, Register::SP, self.image.vector(0))?;
        set(&mut self.engine, Register::PRIMASK, 0)?;
        let mut shared = self.shared.borrow_mut();
        (shared.state, shared.next_address) = (State::Running, self.image.vector(1) & !1);
        Ok(())
    }

    /// Runs instructions until a hook stops them, or the core sleeps.
    fn execute(&mut self) -> Result<()> {
        let start = {
            let mut shared = self.shared.borrow_mut();
            (shared.state, shared.is_stopping) = (State::Running, false);
            shared.chip.is_core_awake = true;
            shared.next_address
        };
        let outcome = self.engine.emu_start((start | 1).into(), u64::from(u32::MAX), 0, 0);
        let shared = &mut *self.shared.borrow_mut();
        let place = shared.next_address;
        if let Some(failure) = shared.failure.take() {
            bail!("{failure:#}, in the instructions before {place:#x}");
        }
        match outcome {
            _ if shared.is_stopping && place == HANDLER_EXIT => {
                shared.leave_handler(&mut self.engine)
            }
            _ if shared.is_stopping => Ok(()),
            // Unicorn takes WFE for an invalid instruction.
            Err(uc_error::INSN_INVALID) if shared.last_block.ends_in_wfe => {
                if !std::mem::take(&mut shared.has_event) {
                    shared.state = State::Sleeping;
                }
                Ok(())
            }
            other => bail!("the core faulted with {other:?} in the instructions before {place:#x}"),
        }
    }
}

impl Shared<'_> {
    /// Counts a block that is about to run, or else stops before it.
    fn enter_block(&mut self, engine: &mut Engine<'_>, image: &Image, address: u32, bytes: u32) {
        let is_after_branch = std::mem::replace(&mut self.next_address, address) != address;
        self.cycles += i64::from(BRANCH_CYCLES * u32::from(is_after_branch));
        // Elsewhere the core may be in an IT block, whose state Unicorn would not give back.
        if address == HANDLER_EXIT || is_after_branch && self.must_stop(engine) {
            self.is_stopping = true;
            let _always_ok = engine.emu_stop();
            return;
        }
        let start = address as usize;
        let block = &mut self.blocks[start / 2];
        if block.bytes != bytes {
            *block = Block::of(&image.program[start..][..bytes as usize]);
        }
        self.cycles += i64::from(block.cycles);
        self.has_event |= block.sends_event;
        (self.last_block, self.next_address) = (*block, address + bytes);
        if image.notice == Some(address) {
            self.failure = self.failure.take().or(self.pass_notice(engine).err());
        }
    }

    fn must_stop(&mut self, engine: &mut Engine<'_>) -> bool {
        if self.chip.due().is_some_and(|due| due * CYCLES_PER_MICRO <= self.cycles) {
            self.failure = self.failure.take().or(self.catch_up(engine).err());
        }
        self.cycles >= self.turn_end * CYCLES_PER_MICRO
            || self.failure.is_some()
            || self.chip.is_stalled()
            || self.chip.due_reset().is_some()
            || self.is_interrupted(engine)
    }

    fn is_interrupted(&self, engine: &Engine<'_>) -> bool {
        self.chip.interrupt().is_some() && engine.reg_read(Register::PRIMASK) == Ok(0)
    }

    fn can_run(&self, engine: &Engine<'_>) -> bool {
        let is_woken = self.state == State::Sleeping && self.is_interrupted(engine);
        (self.state == State::Running || is_woken) && !self.chip.is_stalled()
    }

    /// Brings the peripherals up to the core's time, but never past the end of the turn.
    fn catch_up(&mut self, engine: &mut Engine<'_>) -> Result<()> {
        self.chip.advance_to(self.cycles.div_euclid(CYCLES_PER_MICRO).min(self.turn_end), engine)
    }

    /// Reads a register, or writes a `value` to it.
    fn access(&mut self, engine: &mut Engine<'_>, at: u32, size: usize, value: Option<u32>) -> u32 {
        self.cycles += BUS_CYCLES;
        let outcome =
            self.catch_up(engine).and_then(|()| self.chip.access(at, size, value, engine));
        outcome.unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            0
        })
    }

    fn pass_notice(&mut self, engine: &Engine<'_>) -> Result<()> {
        let mut notice = vec![0; get(engine, Register::R1)?.min(u8::MAX.into()) as usize];
        engine.load(get(engine, Register::R0)?, &mut notice)?;
        self.chip.host.borrow_mut().tell(FromChip::Notice(notice))
    }

    fn take_interrupt(&mut self, engine: &mut Engine<'_>, image: &Image) -> Result<()> {
        let Some(number) = self.chip.interrupt().filter(|_| self.is_interrupted(engine)) else {
            return Ok(());
        };
        // The stack pointer is saved too, since the handler's is aligned.
        let old_top = get(engine, Register::SP)?;
        let mut frame = Vec::new();
        for register in SAVED {
            let is_pc = register == Register::PC;
            let word = if is_pc { self.next_address } else { get(engine, register)? };
            frame.extend(word.to_le_bytes());
        }
        frame.extend(old_top.to_le_bytes());
        let top = (old_top - frame.len() as u32) & !7;
        engine.store(top, &frame)?;
        set(engine, Register::SP, top)?;
        set(engine, Register::LR, HANDLER_EXIT | 1)?;
        self.next_address = image.vector(FIRST_INTERRUPT_VECTOR + number as usize) & !1;
        self.cycles += i64::from(EXCEPTION_CYCLES);
        self.chip.enter_handler(number);
        Ok(())
    }

    fn leave_handler(&mut self, engine: &mut Engine<'_>) -> Result<()> {
        let mut frame = [0; 4 * (SAVED.len() + 1)];
        engine.load(get(engine, Register::SP)?, &mut frame)?;
        for (register, &word) in SAVED.into_iter().chain([Register::SP]).zip(frame.as_chunks().0) {
            match register {
                Register::PC => self.next_address = u32::from_le_bytes(word),
                _ => set(engine, register, u32::from_le_bytes(word))?,
            }
        }
        self.cycles += i64::from(EXCEPTION_CYCLES);
        self.has_event = true;
        self.chip.leave_handler();
        Ok(())
    }
}

/// Follows the stack down from `known`, for as long as it finds the paint gone.
fn stack_bottom(engine: &Engine<'_>, mut known: u32) -> Result<u32> {
    // No function leaves so much of its frame untouched.
    let mut below = [0; 2048];
    while known - RAM.start >= below.len() as u32 {
        let start = known - below.len() as u32;
        engine.load(start, &mut below)?;
        if below == [PAINT; 2048] {
            break;
        }
        known = start + below.iter().take_while(|&&byte| byte == PAINT).count() as u32;
    }
    Ok(known)
}

fn get(engine: &Engine<'_>, register: Register) -> Result<u32> {
    engine.reg_read(register).map(|value| value as u32).map_err(engine_error)
}

fn set(engine: &mut Engine<'_>, register: Register, value: u32) -> Result<()> {
    engine.reg_write(register, value.into()).map_err(engine_error)
}

fn engine_error(error: uc_error) -> Error {
    anyhow!("Unicorn failed with {error:?}")
}
