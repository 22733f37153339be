//! The SICK LMS200 and LMS291. Nothing is saved in the scanner.

pub mod telegram;

use std::f64::consts::TAU;

use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};

use crate::transport::SerialSettings;
use crate::{Framer, Outgoing, Protocol, ProtocolError, Received};

/// The rates that are fast enough. The second needs RS-422.
pub const BAUDS: [u32; 2] = [38_400, 500_000];
/// It is at 9600 after a reset, and otherwise wherever the last program left it.
const PROBED: [u32; 4] = [9600, 38_400, 500_000, 19_200];
/// Time for a reply behind a whole scan at the slowest rate.
const REPLY_TIME: Seconds = Seconds(1.1);
/// Time for a change of mode.
const MODE_CHANGE_TIME: Seconds = Seconds(3.0);
/// The status bits of a dirty window and of implausible values.
const UNRELIABLE: u8 = 0xC0;
const MIRROR_RATE: f64 = 75.0;
/// The highest values of each mode are codes. The lowest of them says that nothing is in range.
const CODES: u16 = 9;

/// The steps of starting it, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LmsStage {
    /// At the wanted rate, and then at each of [`PROBED`].
    Stop(usize),
    AskForRate,
    TakeRate,
    Variant,
    Status,
    Stream,
}

/// The driver.
#[derive(Debug)]
pub struct Lms2xx {
    baud: u32,
    framer: Framer,
    sent: LmsStage,
    was_accepted: bool,
    /// What is sent at this time, unless a reply comes first.
    next: (LmsStage, Timestamp),
    /// The bits of a range, and the angle between two, which a scan does not carry.
    layout: Option<(u32, f64)>,
    last_scan: Vec<u8>,
}

impl Lms2xx {
    /// A driver that moves the scanner to `baud`.
    pub fn new(baud: u32) -> Self {
        let (sent, framer) = (LmsStage::Stop(0), Framer::default());
        Self {
            baud,
            framer,
            sent,
            was_accepted: false,
            next: (sent, Timestamp::ZERO),
            layout: None,
            last_scan: Vec::new(),
        }
    }

    fn take(&mut self, payload: &[u8], at: Timestamp, now: Timestamp) -> Option<Received<Scan>> {
        let next = match (self.sent, payload) {
            // It has been accepted at this rate, and the change of mode may take a while.
            (LmsStage::Stop(_), [])
                if self.next.1 > now && !std::mem::replace(&mut self.was_accepted, true) =>
            {
                self.next.1 = now + MODE_CHANGE_TIME;
                return None;
            }
            (LmsStage::Stop(0), [0xA0, ..]) => LmsStage::Variant,
            (LmsStage::Stop(_), [0xA0, ..]) => LmsStage::AskForRate,
            (LmsStage::AskForRate, [0xA0, 0, ..]) => LmsStage::TakeRate,
            (LmsStage::Variant, [0xBB, ..]) => LmsStage::Status,
            (LmsStage::Status, [0xB1, ..]) if payload.len() > 122 => {
                let bits = [13, 13, 13, 14, 14, 15, 15].get(usize::from(payload[102]));
                let step = (f64::from(u16::from_le_bytes([payload[109], payload[110]])) / 100.0).to_radians();
                self.layout = bits.map(|bits| (*bits, step));
                LmsStage::Stream
            }
            (LmsStage::Stream, [0xB0, .., status]) => {
                self.next.1 = now + MODE_CHANGE_TIME;
                return Some(match self.scan(payload, at) {
                    _ if status & 7 >= 3 || status & UNRELIABLE != 0 => {
                        Received::Error(ProtocolError::ErrorCode(*status))
                    }
                    // Real ranges are too noisy ever to repeat, but open ground has none.
                    Some(scan)
                        if scan.ranges.iter().any(|it| it.is_finite())
                            && std::mem::replace(&mut self.last_scan, payload.into()) == payload =>
                    {
                        Received::Error(ProtocolError::Frozen)
                    }
                    Some(scan) => Received::of_scan(scan),
                    None => Received::Error(ProtocolError::Garbled),
                });
            }
            _ => return None,
        };
        self.next = (next, now);
        None
    }

    fn scan(&self, payload: &[u8], began_to_arrive: Timestamp) -> Option<Scan> {
        let (bits, step) = self.layout?;
        let ((unit, values), first_code) = (telegram::values(payload, bits)?, (1 << bits) - CODES);
        let range = |value: u16| match value.cmp(&first_code) {
            std::cmp::Ordering::Less => (f64::from(value) * unit) as f32,
            std::cmp::Ordering::Equal => f32::INFINITY,
            std::cmp::Ordering::Greater => f32::NAN,
        };
        let ranges: Vec<f32> = values.map(range).collect();
        Some(Scan {
            at: began_to_arrive - Seconds(MIRROR_RATE.recip()),
            beam_interval: Seconds(step / TAU / MIRROR_RATE),
            first_angle: -step * (ranges.len() as f64 - 1.0) / 2.0,
            angle_step: step,
            min_range: 0.02,
            max_range: f64::from(first_code) * unit,
            ranges,
        })
    }
}

impl Protocol for Lms2xx {
    type Reading = Scan;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self::new(self.baud);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Scan>)) {
        let mut framer = std::mem::take(&mut self.framer);
        framer.feed(bytes, now, telegram::judge, |frame| match frame {
            Some((frame, at)) => {
                self.take(telegram::payload(frame), at, now).into_iter().for_each(&mut *heard)
            }
            None => heard(Received::Error(ProtocolError::Garbled)),
        });
        self.framer = framer;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now < self.next.1 {
            return None;
        }
        let (is_fast, again) = (self.baud == BAUDS[1], (LmsStage::Stop(0), MODE_CHANGE_TIME));
        let (payload, (next, after)): (&[u8], _) = match self.next.0 {
            LmsStage::Stop(tried) => {
                self.framer.clear();
                out.baud = Some(tried.checked_sub(1).map_or(self.baud, |index| PROBED[index]));
                (&[0x20, 0x25], (LmsStage::Stop((tried + 1) % (PROBED.len() + 1)), REPLY_TIME))
            }
            LmsStage::AskForRate => (&[0x20, if is_fast { 0x48 } else { 0x40 }], again),
            LmsStage::TakeRate => {
                out.baud = Some(self.baud);
                (&[], (LmsStage::Variant, Seconds(0.25)))
            }
            // Half degrees would leave RS-232 five scans a second. An S14 refuses this, and keeps its own.
            LmsStage::Variant => {
                (&[0x3B, 180, 0, if is_fast { 50 } else { 100 }, 0], (LmsStage::Status, REPLY_TIME))
            }
            LmsStage::Status => (&[0x31], again),
            LmsStage::Stream => (&[0x20, 0x24], again),
        };
        if !payload.is_empty() {
            out.bytes.extend(telegram::to_scanner(payload));
        }
        self.was_accepted = false;
        (self.sent, self.next) = (self.next.0, (next, now + after));
        None
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        vec![telegram::to_scanner(&[0x20, 0x25])]
    }
}
