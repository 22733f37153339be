//! The text protocol of ros_arduino_bridge: one letter, its arguments and a carriage return, answered by a line.
//!
//! Nothing in it is checked or numbered. So answers are told by their shape and not by their order, and counts are
//! believed only after an `OK`, which shows that commands are getting through too.

use std::io::Write;

use amble_nav::geometry::Twist;
use amble_nav::time::{Seconds, Timestamp};

use crate::drive::by_stick::JoystickDriver;
use crate::drive::encoders::EncoderIntegrator;
use crate::transport::SerialSettings;
use crate::{Axle, FrameMatch, Framer, Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels};

/// The firmware's loop. Speeds are whole counts in one of these.
const LOOP: Seconds = Seconds(0.033);
/// The fullest output of the command `o`.
const FULL_OUTPUT: f64 = 255.0;
const LONGEST_LINE: usize = 40;
const PROBE_EVERY: Seconds = Seconds(0.25);
/// With no good counts for this long, the board may have restarted.
const ANSWER_TIMEOUT: Seconds = Seconds(0.3);

/// One line of the board's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ArduinoReply {
    Accepted,
    Refused,
    Number(i32),
    Counts([i32; 2]),
}

impl ArduinoReply {
    /// A damaged line is taken whole, since its tail alone could pass for counts.
    pub fn judge(bytes: &[u8]) -> FrameMatch {
        match bytes {
            [.., b'\n'] => FrameMatch::Frame(bytes.len()),
            _ if bytes.len() < LONGEST_LINE => FrameMatch::Incomplete,
            _ => FrameMatch::Invalid,
        }
    }

    pub fn decode(line: &[u8]) -> Option<Self> {
        let text = str::from_utf8(line).ok()?.strip_suffix("\r\n")?;
        Some(match (text, text.split_once(' ')) {
            ("OK", _) => Self::Accepted,
            ("Invalid Command", _) => Self::Refused,
            (_, Some((left, right))) => Self::Counts([left.parse().ok()?, right.parse().ok()?]),
            (_, None) => Self::Number(text.parse().ok()?),
        })
    }
}

/// The driver.
#[derive(Debug)]
pub struct Arduino {
    baud: u32,
    tally: EncoderIntegrator,
    framer: Framer,
    /// While the board answers: when it last did.
    answered_at: Option<Timestamp>,
    probe_at: Timestamp,
    accepted: bool,
    /// A command's letter and arguments.
    unsent: Option<(char, [f64; 2])>,
    /// What rounding has left over, to be made up by the next speeds.
    remainders: [f64; 2],
}

impl Arduino {
    /// A driver for a board that is built for `baud`.
    pub fn new(axle: Axle, baud: u32) -> Self {
        let (framer, answered_at, probe_at, accepted, unsent, remainders) = Default::default();
        Self {
            baud,
            tally: EncoderIntegrator::new(axle),
            framer,
            answered_at,
            probe_at,
            accepted,
            unsent,
            remainders,
        }
    }

    fn take(&mut self, answer: Option<ArduinoReply>, at: Timestamp) -> Option<Received<WheelReading>> {
        match (answer, self.answered_at) {
            (Some(ArduinoReply::Number(1200..)), None) => {
                self.tally.rebase();
                self.answered_at = Some(at);
            }
            (Some(ArduinoReply::Number(_)), _) | (Some(_), None) => {}
            (Some(ArduinoReply::Accepted), _) => self.accepted = true,
            (Some(ArduinoReply::Counts(counts)), _) if std::mem::take(&mut self.accepted) => {
                let reading = self.tally.read(counts.map(f64::from), None, at);
                self.answered_at = reading.map(|_| at).or(self.answered_at);
                return Some(Received::unless_garbled(reading));
            }
            (Some(ArduinoReply::Refused), _) => {
                return Some(Received::Error(ProtocolError::Refuses(
                    "does not know a command; check its firmware",
                )));
            }
            _ => return Some(Received::Error(ProtocolError::Garbled)),
        }
        None
    }
}

impl Protocol for Arduino {
    type Reading = WheelReading;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self { tally: self.tally, ..Self::new(self.tally.axle, self.baud) };
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        let mut framer = std::mem::take(&mut self.framer);
        framer.feed(bytes, now, ArduinoReply::judge, |line| {
            self.take(line.and_then(|(line, _)| ArduinoReply::decode(line)), now)
                .into_iter()
                .for_each(&mut *heard);
        });
        self.framer = framer;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        self.answered_at.take_if(|answered_at| now > *answered_at + ANSWER_TIMEOUT);
        match (self.answered_at, self.unsent.take()) {
            (Some(_), Some((letter, [first, second]))) => {
                let _ = write!(out.bytes, "{letter} {} {}\re\r", first as i16, second as i16);
            }
            // Opening the port resets most boards, which are then deaf for a while. One that has only gone dumb must stop.
            (None, _) if now >= self.probe_at => {
                self.probe_at = now + PROBE_EVERY;
                out.bytes.extend(b"\rm 0 0\rb\r");
            }
            _ => {}
        }
        None
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        vec![b"\rm 0 0\r".to_vec()]
    }
}

impl Wheels for Arduino {
    fn command(&mut self, twist: Twist) {
        let rates = self.tally.axle.counts_a_second(twist.finite_or_zero());
        let wanted = [0, 1].map(|side| {
            if rates[side] == 0.0 { 0.0 } else { rates[side] * LOOP.as_secs() + self.remainders[side] }
        });
        self.remainders = wanted.map(|counts| counts - counts.round());
        self.unsent = Some(('m', wanted.map(f64::round)));
    }
}

/// The two outputs of `o` stand for the stick's axes. Unlike a plain pin, they are cut when commands stop.
impl JoystickDriver for Arduino {
    fn push(&mut self, stick: [f64; 2]) {
        self.unsent = Some(('o', stick.map(|share| (share * FULL_OUTPUT).round())));
    }
}
