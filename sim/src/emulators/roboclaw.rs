//! A RoboClaw in packet serial mode. Its time-out starts off, and any good packet feeds it.

use amble_drivers::{Axle, FrameMatch, Framer};
use amble_nav::time::{Seconds, Timestamp};
use crc::{CRC_16_XMODEM, Crc};

use super::Emulator;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);

pub struct RoboClawEmulator {
    axle: Axle,
    address: u8,
    framer: Framer,
    /// In tenths of a second, or `None` for firmware that does not know the command.
    pub timeout: Option<u8>,
    pub status: u32,
    fed_at: Option<Timestamp>,
}

impl RoboClawEmulator {
    pub fn new(axle: Axle, address: u8) -> Self {
        Self { axle, address, framer: Framer::default(), timeout: Some(0), status: 0, fed_at: None }
    }

    fn answer(&mut self, packet: &[u8], chassis: &mut Chassis) -> Option<Vec<u8>> {
        self.fed_at = Some(chassis.state.at);
        let data: Vec<u8> =
            match packet[1] {
                14 => return self.timeout.as_mut().map(|timeout| *timeout = packet[2]).map(|()| vec![0xFF]),
                37 => {
                    chassis.command(self.axle.metres(
                        [0, 1].map(|motor| i32::from_be_bytes(packet[2..].as_chunks().0[motor]).into()),
                    ));
                    return Some(vec![0xFF]);
                }
                15 => vec![self.timeout?],
                78 => self
                    .axle
                    .counts(chassis.travel)
                    .map(|count| (count.floor() as i64 as u32).to_be_bytes())
                    .concat(),
                _ => self.status.to_be_bytes().into(),
            };
        Some([&data[..], &CRC.checksum(&[packet, &data].concat()).to_be_bytes()].concat())
    }
}

impl Emulator for RoboClawEmulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        let (address, mut framer) = (self.address, std::mem::take(&mut self.framer));
        let checked = |bytes: &[u8], length: usize| match bytes.get(..length) {
            None => FrameMatch::Incomplete,
            Some(packet) if CRC.checksum(packet) == 0 => FrameMatch::Frame(length),
            Some(_) => FrameMatch::Invalid,
        };
        let judge = |bytes: &[u8]| match *bytes {
            [first, ..] if first != address => FrameMatch::Invalid,
            [_] => FrameMatch::Incomplete,
            [_, 15 | 78 | 90, ..] => FrameMatch::Frame(2),
            [_, 14, ..] => checked(bytes, 5),
            [_, 37, ..] => checked(bytes, 12),
            _ => FrameMatch::Invalid,
        };
        framer.feed(bytes, Timestamp::ZERO, judge, |found| {
            out.extend(found.and_then(|(packet, _)| self.answer(packet, chassis)))
        });
        self.framer = framer;
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, _: &mut Vec<Vec<u8>>) {
        let timeout = self
            .timeout
            .filter(|tenths| *tenths > 0)
            .map_or(f64::INFINITY, |tenths| f64::from(tenths) / 10.0);
        if self.fed_at.take_if(|fed_at| chassis.state.at >= *fed_at + Seconds(timeout)).is_some() {
            chassis.command([0.0; 2]);
        }
    }
}
