//! An RPLIDAR's bytes as replies and samples. A stream's header says how all that follows it is to be read.

use std::cell::Cell;

use amble_nav::time::Timestamp;

use crate::{FrameMatch, Framer};

const HEADER: usize = 7;
const LONGEST_REPLY: usize = 64;
const STANDARD: u8 = 0x81;
const EXPRESS: u8 = 0x82;
const DENSE: u8 = 0x85;
const CAPSULE_LENGTH: usize = 84;

/// One range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RangeSample {
    /// Degrees clockwise from the lidar's front.
    pub angle: f64,
    /// Zero for no echo.
    pub millimetres: f64,
    /// When it arrived.
    pub at: Timestamp,
}

/// What some bytes said.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RplidarMessage<'a> {
    /// A reply's type and contents.
    Reply(u8, &'a [u8]),
    /// A stream of this type begins, and whether it can be read.
    Stream(u8, bool),
    /// The next sample of that stream.
    Sample(RangeSample),
    /// Something was lost.
    Damage,
}

/// Reads one lidar.
#[derive(Debug, Default)]
pub struct RplidarReader {
    framer: Framer,
    stream: Option<u8>,
    /// A capsule's angles are known only once the next has come.
    held: Option<([u8; CAPSULE_LENGTH], Timestamp)>,
}

fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn judge(bytes: &[u8], stream: Option<u8>) -> FrameMatch {
    let of_length =
        |length: usize| if bytes.len() < length { FrameMatch::Incomplete } else { FrameMatch::Frame(length) };
    match (stream, bytes) {
        // A scan that is started again may be of another type.
        (_, [0xA5, 0x5A, 5 | 84, 0, 0, 0x40, STANDARD | EXPRESS | DENSE, ..]) => FrameMatch::Frame(HEADER),
        (Some(STANDARD), [0xA5, 0x5A, ..]) if bytes.len() < HEADER => FrameMatch::Incomplete,
        (Some(STANDARD), [flags, ..]) if !matches!(flags & 3, 1 | 2) => FrameMatch::Invalid,
        (Some(STANDARD), [_, check, ..]) if check & 1 == 0 => FrameMatch::Invalid,
        (Some(STANDARD), _) => of_length(5),
        (Some(_), [0xA0..=0xAF]) | (None, [0xA5]) => FrameMatch::Incomplete,
        (Some(_), [low @ 0xA0..=0xAF, high @ 0x50..=0x5F, rest @ ..]) => match rest.get(..CAPSULE_LENGTH - 2)
        {
            Some(rest) if rest.iter().fold(0, |sum, byte| sum ^ byte) != low & 15 | high << 4 => {
                FrameMatch::Invalid
            }
            _ => of_length(CAPSULE_LENGTH),
        },
        (None, [0xA5, 0x5A, _, _, 0, 0x40, ..]) => of_length(HEADER),
        (None, &[0xA5, 0x5A, size, 0, 0, 0, ..]) if usize::from(size) <= LONGEST_REPLY => {
            of_length(HEADER + usize::from(size))
        }
        (None, [0xA5, 0x5A, ..]) if bytes.len() < 6 => FrameMatch::Incomplete,
        _ => FrameMatch::Invalid,
    }
}

/// The samples of a capsule, given the start of the next.
fn unpack(kind: u8, capsule: &[u8], at: Timestamp, next: &[u8], out: &mut dyn FnMut(RplidarMessage<'_>)) {
    let [start, end] = [capsule, next].map(|bytes| f64::from(word(bytes, 2) & 0x7FFF) / 64.0);
    let count = if kind == DENSE { 40 } else { 32 };
    for index in 0..count {
        let (millimetres, correction) = if kind == DENSE {
            (word(capsule, 4 + 2 * index), 0)
        } else {
            let (group, second) = (4 + 5 * (index / 2), index % 2);
            let packed = word(capsule, group + 2 * second);
            // The manual calls the correction signed, but the vendor's own code and real lidars do not.
            (packed >> 2, (packed & 3) << 4 | u16::from(capsule[group + 4] >> (4 * second) & 15))
        };
        let angle = start + (end - start).rem_euclid(360.0) * index as f64 / count as f64
            - f64::from(correction) / 8.0;
        out(RplidarMessage::Sample(RangeSample {
            angle: angle.rem_euclid(360.0),
            millimetres: millimetres.into(),
            at,
        }));
    }
}

impl RplidarReader {
    /// Takes bytes that arrived at `now`, cut anywhere.
    pub fn feed(&mut self, bytes: &[u8], now: Timestamp, out: &mut dyn FnMut(RplidarMessage<'_>)) {
        let (stream, held) = (Cell::from_mut(&mut self.stream), &mut self.held);
        self.framer.feed(
            bytes,
            now,
            |bytes| judge(bytes, stream.get()),
            |frame| match (frame, stream.get()) {
                (None, _) => {
                    *held = None;
                    out(RplidarMessage::Damage);
                }
                (Some((frame, _)), None) if frame[5] == 0 => {
                    out(RplidarMessage::Reply(frame[6], &frame[HEADER..]))
                }
                (Some((frame, _)), None) | (Some((frame @ [_, _, _, _, _, _, _], _)), _) => {
                    *held = None;
                    stream.set([STANDARD, EXPRESS, DENSE].into_iter().find(|kind| *kind == frame[6]));
                    out(RplidarMessage::Stream(frame[6], stream.get().is_some()));
                }
                (Some((frame, at)), Some(STANDARD)) => {
                    let (angle, millimetres) =
                        (f64::from(word(frame, 1) >> 1) / 64.0, f64::from(word(frame, 3)) / 4.0);
                    out(RplidarMessage::Sample(RangeSample { angle, millimetres, at }));
                }
                (Some((frame, at)), Some(kind)) => {
                    let has_restarted = word(frame, 2) >> 15 == 1;
                    let last = std::mem::replace(held, frame.first_chunk().map(|capsule| (*capsule, at)));
                    last.into_iter()
                        .filter(|_| !has_restarted)
                        .for_each(|(last, at)| unpack(kind, &last, at, frame, out));
                }
            },
        );
    }
}
