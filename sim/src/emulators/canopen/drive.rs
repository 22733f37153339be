//! One CiA 402 drive. Like a real one, it has no time-out and does nothing about a lost host until it is told to.

use std::collections::BTreeMap;

use amble_drivers::transport::slcan::CanFrame;
use amble_nav::time::{Seconds, Timestamp};

type DictionaryEntry = (u16, u8);

const CONTROL: DictionaryEntry = (0x6040, 0);
const MODE: DictionaryEntry = (0x6060, 0);
const TARGET: DictionaryEntry = (0x60FF, 0);
const NO_SUCH_OBJECT: u32 = 0x0602_0000;
const BAD_VALUE: u32 = 0x0609_0030;
const NO_RTR: u32 = 1 << 30;
const OFF: u32 = 1 << 31;
const PROFILE_VELOCITY: u32 = 3;
const HALT: u32 = 1 << 8;
const PRE_OPERATIONAL: u8 = 0x7F;
const OPERATIONAL: u8 = 5;

/// The states of CiA 402, as their status words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    Disabled = 0x40,
    Ready = 0x21,
    SwitchedOn = 0x23,
    Enabled = 0x27,
    QuickStop = 0x07,
    Fault = 0x08,
}

/// How a drive departs from the best that the profile allows. Real ones have been reported with each of these.
#[derive(Clone, Debug, Default)]
pub struct Quirks {
    /// Indices that it does not have.
    pub missing: Vec<u16>,
    /// What it does about a lost host until it is told otherwise, as object 6007.
    pub reaction: u32,
    pub starts_halted: bool,
    /// How long it takes to show a new mode.
    pub mode_delay: Seconds,
    pub drops_first_request: bool,
    /// It refuses a transmit PDO whose no-RTR bit is not this.
    pub no_rtr_bit: Option<bool>,
    pub enables_only_when_operational: bool,
}

pub struct Cia402Emulator {
    pub id: u8,
    pub quirks: Quirks,
    pub power: Power,
    /// What it has been told. An object that is not here reads as zero.
    objects: BTreeMap<DictionaryEntry, u32>,
    network_state: u8,
    mode_set_at: Timestamp,
    deaf_once: bool,
    /// When it last heard from its host, once it has.
    fed_at: Option<Timestamp>,
    beat_at: Timestamp,
    toggle: u8,
    /// In its own units.
    pub velocity: i32,
    pub position: i32,
}

impl Cia402Emulator {
    /// A drive that has just been powered.
    pub fn new(id: u8, quirks: Quirks) -> Self {
        let control = if quirks.starts_halted { HALT } else { 0 };
        let objects = [
            ((0x1000, 0), 0x0002_0192),
            ((0x6502, 0), 0x65),
            ((0x6007, 0), quirks.reaction),
            (CONTROL, control),
        ]
        .into();
        Self {
            id,
            deaf_once: quirks.drops_first_request,
            quirks,
            power: Power::Disabled,
            objects,
            network_state: PRE_OPERATIONAL,
            mode_set_at: Timestamp::ZERO,
            fed_at: None,
            beat_at: Timestamp::ZERO,
            toggle: 0,
            velocity: 0,
            position: 0,
        }
    }

    /// The velocity that the motor is making for.
    pub fn target(&self) -> i32 {
        let runs = self.power == Power::Enabled
            && self.get(MODE) == PROFILE_VELOCITY
            && self.get(CONTROL) & HALT == 0;
        if runs { self.get(TARGET) as i32 } else { 0 }
    }

    pub fn frame(&self, base: u16, data: &[u8]) -> CanFrame {
        CanFrame::new(base + u16::from(self.id), data)
    }

    pub fn emergency(&self, code: u16) -> CanFrame {
        self.frame(0x080, &(u64::from(code) | 1 << 16).to_le_bytes())
    }

    pub fn hear(&mut self, frame: &CanFrame, now: Timestamp, out: &mut Vec<CanFrame>) {
        let own = |base: u16| frame.id == base + u16::from(self.id);
        match *frame.data() {
            [command, node] if frame.id == 0 && (node == 0 || node == self.id) => self.manage(command, out),
            [_] if frame.remote && own(0x700) => {
                out.push(self.frame(0x700, &[self.network_state | self.toggle]));
                self.toggle ^= 0x80;
                self.fed_at = if self.get((0x100C, 0)) > 0 { Some(now) } else { self.fed_at };
            }
            [_] if u32::from(frame.id) == 0x700 + (self.get((0x1016, 1)) >> 16) => self.fed_at = Some(now),
            [code, low, high, sub_index, a, b, c, d] if own(0x600) => {
                if std::mem::take(&mut self.deaf_once) {
                    return;
                }
                let (code, value) = self.serve(
                    code,
                    (u16::from_le_bytes([low, high]), sub_index),
                    u32::from_le_bytes([a, b, c, d]),
                    now,
                );
                out.push(
                    self.frame(0x580, [[code, low, high, sub_index], value.to_le_bytes()].as_flattened()),
                );
            }
            _ if self.network_state != OPERATIONAL => {}
            [] if frame.id == 0x080 => {
                out.extend([0x1800, 0x1801].into_iter().filter_map(|pdo| self.report(pdo, now)))
            }
            _ if u32::from(frame.id) == self.get((0x1400, 1)) => {
                let mut bytes = frame.data().iter().copied();
                for (object, size) in self.mapping(0x1600) {
                    let value = bytes
                        .by_ref()
                        .take(size)
                        .enumerate()
                        .map(|(place, byte)| u32::from(byte) << (8 * place))
                        .sum();
                    self.set(object, value, now);
                }
            }
            _ => {}
        }
    }

    pub fn advance(&mut self, now: Timestamp, out: &mut Vec<CanFrame>) {
        let period = f64::from(self.get((0x1017, 0))) / 1e3;
        if period > 0.0 && now >= self.beat_at + Seconds(period) {
            self.beat_at = now;
            out.push(self.frame(0x700, &[self.network_state]));
        }
        let time_out = f64::from(
            (self.get((0x1016, 1)) & 0xFFFF).max(self.get((0x100C, 0)).saturating_mul(self.get((0x100D, 0)))),
        ) / 1e3;
        if self.fed_at.take_if(|fed_at| time_out > 0.0 && now > *fed_at + Seconds(time_out)).is_some() {
            out.push(self.emergency(0x8130));
            self.power = match (self.get((0x6007, 0)), self.power) {
                (1, _) => Power::Fault,
                (2, _) => Power::Disabled,
                (3, Power::Enabled) => Power::QuickStop,
                (_, unchanged) => unchanged,
            };
        }
        if self.power == Power::QuickStop && self.velocity == 0 {
            self.power = Power::Disabled;
        }
    }

    fn manage(&mut self, command: u8, out: &mut Vec<CanFrame>) {
        match command {
            0x01 => self.network_state = OPERATIONAL,
            0x80 => self.network_state = PRE_OPERATIONAL,
            0x81 | 0x82 => {
                self.objects.retain(|(index, _), _| !(0x1001..0x2000).contains(index));
                (self.network_state, self.fed_at) = (PRE_OPERATIONAL, None);
                out.extend([self.frame(0x700, &[0]), self.emergency(0x81B0)]);
            }
            _ => {}
        }
    }

    fn serve(&mut self, code: u8, object: DictionaryEntry, value: u32, now: Timestamp) -> (u8, u32) {
        match code {
            _ if self.quirks.missing.contains(&object.0) => (0x80, NO_SUCH_OBJECT),
            0x40 => (0x43, self.read(object, now)),
            _ if matches!(object, (0x1800 | 0x1801, 1))
                && self.quirks.no_rtr_bit == Some(value & NO_RTR == 0) =>
            {
                (0x80, BAD_VALUE)
            }
            _ if object == CONTROL
                && self.quirks.enables_only_when_operational
                && self.network_state != OPERATIONAL =>
            {
                (0x60, 0)
            }
            _ => {
                self.set(object, value & u32::MAX >> (8 * (code >> 2 & 3)), now);
                (0x60, 0)
            }
        }
    }

    pub fn get(&self, object: DictionaryEntry) -> u32 {
        self.objects.get(&object).copied().unwrap_or(0)
    }

    fn read(&self, object: DictionaryEntry, now: Timestamp) -> u32 {
        match object.0 {
            0x6041 => self.power as u32 | 0x0210,
            0x6061 if now < self.mode_set_at + self.quirks.mode_delay => 0xFF,
            0x6061 => self.get(MODE),
            0x6064 => self.position as u32,
            0x606C => self.velocity as u32,
            _ => self.get(object),
        }
    }

    fn set(&mut self, object: DictionaryEntry, value: u32, now: Timestamp) {
        if object == MODE && self.get(CONTROL) & HALT != 0 {
            return;
        }
        let before = self.objects.insert(object, value).unwrap_or(0);
        self.mode_set_at = if object == MODE && value != before { now } else { self.mode_set_at };
        if object == CONTROL {
            self.power = match (self.power, value & 0x0F) {
                (Power::Fault, _) if value & !before & 0x80 != 0 => Power::Disabled,
                (Power::Fault, _) => Power::Fault,
                (_, bits) if bits & 0x02 == 0 => Power::Disabled,
                (Power::Enabled | Power::QuickStop, bits) if bits & 0x04 == 0 => Power::QuickStop,
                (_, bits) if bits & 0x04 == 0 => Power::Disabled,
                (Power::QuickStop, _) => Power::QuickStop,
                (_, 0x06 | 0x0E) => Power::Ready,
                (Power::Disabled, _) => Power::Disabled,
                (_, 0x07) => Power::SwitchedOn,
                _ => Power::Enabled,
            };
        }
    }

    /// Each mapped object, with its size in bytes.
    fn mapping(&self, index: u16) -> Vec<(DictionaryEntry, usize)> {
        let entries = (1..=self.get((index, 0)).min(8) as u8).map(|slot| self.get((index, slot)));
        entries
            .map(|entry| (((entry >> 16) as u16, (entry >> 8) as u8), (entry as usize / 8 % 32).min(4)))
            .collect()
    }

    fn report(&self, pdo: u16, now: Timestamp) -> Option<CanFrame> {
        let id =
            Some(self.get((pdo, 1))).filter(|&id| id != 0 && id & OFF == 0 && self.get((pdo, 2)) == 1)?;
        let bytes = self
            .mapping(pdo + 0x200)
            .into_iter()
            .flat_map(|(object, size)| self.read(object, now).to_le_bytes().into_iter().take(size));
        Some(CanFrame::new(id as u16, &bytes.collect::<Vec<_>>()))
    }
}
