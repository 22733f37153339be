//! A board that runs ros_arduino_bridge. It is deaf at first, as after the reset that opening its port causes.

use amble_drivers::Axle;
use amble_nav::time::{Seconds, Timestamp};

use super::Emulator;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const DEAF_FOR: Seconds = Seconds(2.0);
const LOOP: Seconds = Seconds(0.033);
const LONGEST_REQUEST: usize = 40;

pub struct ArduinoEmulator {
    axle: Axle,
    auto_stop: Seconds,
    request: Vec<u8>,
    stops_at: Option<Timestamp>,
}

impl ArduinoEmulator {
    pub fn new(axle: Axle, auto_stop: Seconds) -> Self {
        Self { axle, auto_stop, request: Vec::new(), stops_at: None }
    }

    fn answer(&mut self, request: &str, chassis: &mut Chassis) -> String {
        let mut words = request.split(' ');
        let letter = words.next();
        let arguments =
            [(); 2].map(|()| f64::from(words.next().and_then(|word| word.parse::<i16>().ok()).unwrap_or(0)));
        match letter {
            Some("b") => return "57600".into(),
            Some("e") => {
                return self
                    .axle
                    .counts(chassis.travel)
                    .map(|count| (count.floor() as i32).to_string())
                    .join(" ");
            }
            Some("m") => chassis.command(self.axle.metres(arguments.map(|counts| counts / LOOP.as_secs()))),
            Some("o") => chassis.push_stick(arguments.map(|output| output / 255.0)),
            _ => return "Invalid Command".into(),
        }
        self.stops_at = Some(chassis.state.at + self.auto_stop);
        "OK".into()
    }
}

impl Emulator for ArduinoEmulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        for &byte in if chassis.state.at < Timestamp::ZERO + DEAF_FOR { &[] } else { bytes } {
            if byte == b'\r' {
                let request = std::mem::take(&mut self.request);
                out.push((self.answer(&String::from_utf8_lossy(&request), chassis) + "\r\n").into_bytes());
            } else if self.request.len() < LONGEST_REQUEST {
                self.request.push(byte);
            }
        }
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, _: &mut Vec<Vec<u8>>) {
        if self.stops_at.take_if(|stops_at| chassis.state.at >= *stops_at).is_some() {
            chassis.command([0.0; 2]);
        }
    }
}
