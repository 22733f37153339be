//! What every driver of a pair of wheels does with its encoders' counts.

use std::f64::consts::TAU;

use amble_nav::geometry::Twist;
use amble_nav::time::Timestamp;

use crate::WheelReading;

/// A position that is further than this from where the speed leads is damaged, m.
const WIDEST_JUMP: f64 = 0.05;
/// The allowed error of a position grows at this rate between two readings, m/s.
const SPEED_DOUBT: f64 = 1.0;
/// A wheel stands once so many readings in a row have had the same count. A drive's own filtered speed may never
/// quite reach zero.
const STANDING: u8 = 3;
/// A servo that holds its place trembles by up to this, m.
const TREMBLE: f64 = 1e-5;
const COUNTER: f64 = (1_u64 << 32) as f64;

/// Two wheels and their encoders. Pairs are left, then right.
#[derive(Clone, Copy, Debug)]
pub struct Axle {
    /// The radius of either wheel, m.
    pub wheel_radius: f64,
    /// The distance between the wheels, m.
    pub track: f64,
    /// The controller's units of position to a turn of a wheel.
    pub counts_per_turn: f64,
    /// True where a rising count rolls the wheel backwards.
    pub reversed: [bool; 2],
}

impl Axle {
    /// Metres rolled forwards to a turn in the direction of rising counts.
    pub(crate) fn metres_per_turn(&self, side: usize) -> f64 {
        TAU * self.wheel_radius * if self.reversed[side] { -1.0 } else { 1.0 }
    }

    /// The metres that these counts stand for.
    pub fn metres(&self, counts: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|side| counts[side] / self.counts_per_turn * self.metres_per_turn(side))
    }

    /// The counts that these metres stand for.
    pub fn counts(&self, metres: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|side| metres[side] / self.metres_per_turn(side) * self.counts_per_turn)
    }

    pub(crate) fn counts_a_second(&self, twist: Twist) -> [f64; 2] {
        self.counts(twist.wheels(self.track))
    }
}

/// Turns counts, which start anywhere and wrap at 32 bits, into travel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EncoderIntegrator {
    pub axle: Axle,
    counts: Option<[f64; 2]>,
    repeats: [u8; 2],
    /// The last readings, the newest first.
    recent: [WheelReading; 3],
}

impl EncoderIntegrator {
    pub fn new(axle: Axle) -> Self {
        let at_rest = WheelReading { at: Timestamp::ZERO, travel: [0.0; 2], speeds: [0.0; 2], battery: None };
        Self { axle, counts: None, repeats: [0; 2], recent: [at_rest; 3] }
    }

    /// Goes on from wherever the counts next are, since the controller may have restarted them.
    pub fn rebase(&mut self) {
        (self.counts, self.repeats) = (None, [0; 2]);
    }

    pub fn has_counted(&self) -> bool {
        self.counts.is_some()
    }

    /// The reading, unless the counts have leapt, as when a line with no checksum loses a digit. Without `speeds`,
    /// in m/s, they are worked out from the counts.
    pub fn read(
        &mut self,
        counts: [f64; 2],
        speeds: Option<[f64; 2]>,
        at: Timestamp,
    ) -> Option<WheelReading> {
        if self.counts.is_none() {
            self.recent = [WheelReading { at, speeds: [0.0; 2], ..self.recent[0] }; 3];
        }
        let (mut kept, mut repeats, [last, middle, oldest]) =
            (self.counts.unwrap_or(counts), self.repeats, self.recent);
        let gained = [0, 1].map(|side| counts[side] - kept[side]);
        let rolled = self.axle.metres(gained.map(|counts| counts - (counts / COUNTER).round() * COUNTER));
        let (mut reading, elapsed) = (WheelReading { at, ..last }, at - last.at);
        for side in 0..2 {
            let miss = rolled[side] - speeds.unwrap_or(last.speeds)[side] * elapsed.as_secs();
            if !(0.0..=WIDEST_JUMP + SPEED_DOUBT * elapsed.as_secs()).contains(&miss.abs()) {
                return None;
            }
            if rolled[side].abs() > TREMBLE {
                (kept[side], repeats[side]) = (counts[side], 0);
                reading.travel[side] += rolled[side];
            } else {
                repeats[side] = repeats[side].saturating_add(1);
            }
            let worked_out =
                (reading.travel[side] - oldest.travel[side]) / (at - oldest.at).as_secs().max(0.02);
            reading.speeds[side] = if repeats[side] >= STANDING {
                0.0
            } else {
                speeds.map_or(worked_out, |speeds| speeds[side])
            };
        }
        (self.counts, self.repeats, self.recent) = (Some(kept), repeats, [reading, last, middle]);
        Some(reading)
    }
}
