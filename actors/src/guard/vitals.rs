//! The state of the vehicle itself: its wheels, its battery, its tilt and its stop button.

use amble_nav::geometry::Twist;

use crate::messages::Culprit;
use crate::robot_file::Safety;

/// Wheels have stalled if they do under this share of a command...
const STALLED_SHARE: f64 = 0.2;
/// ...that is over this, m/s...
const LEAST_COMMAND: f64 = 0.08;
/// ...for this long, s.
const STALLED_FOR: f64 = 1.5;
/// A tilt must last this long, s.
const TILTED_FOR: f64 = 0.3;
/// It is over at this share of the limit.
const LEVEL_AGAIN: f64 = 0.8;
/// A battery's reading dips under load, so it must recover by this many percent.
const RECHARGED: u8 = 5;
/// The stop button is pressed once its circuit has been open for this long, s.
const PRESSED_AFTER: f64 = 0.12;
/// Its port has this long to open at the start, s.
const BUTTON_START: f64 = 2.0;

#[derive(Default)]
pub struct Vitals {
    turning_at: f64,
    level_at: f64,
    is_tilted: bool,
    is_flat: bool,
    button_closed_at: Option<f64>,
    /// It was pressed and released while the guard was away.
    missed_a_press: bool,
}

impl Vitals {
    pub fn hear_battery(&mut self, percent: u8, safety: &Safety) {
        self.is_flat = percent < safety.min_battery + if self.is_flat { RECHARGED } else { 0 };
    }

    pub fn hear_tilt(&mut self, at: f64, tilt: f64, safety: &Safety) {
        if tilt < safety.max_tilt * if self.is_tilted { LEVEL_AGAIN } else { 1.0 } {
            self.level_at = at;
        }
        self.is_tilted = at > self.level_at + TILTED_FOR;
    }

    pub fn hear_button(&mut self, closed_at: f64) {
        self.missed_a_press |= self.is_open_at(closed_at);
        self.button_closed_at = Some(closed_at);
    }

    fn is_open_at(&self, time: f64) -> bool {
        time > self.button_closed_at.unwrap_or(BUTTON_START) + PRESSED_AFTER
    }

    pub fn has_heard_the_button(&self) -> bool {
        self.button_closed_at.is_some()
    }

    /// True if the button is pressed, or has been since the last call.
    pub fn take_press(&mut self, now: f64) -> bool {
        std::mem::take(&mut self.missed_a_press) || self.is_open_at(now)
    }

    /// True if the wheels have not been following their command.
    pub fn has_stalled(&mut self, now: f64, commanded: Twist, measured: Twist, track: f64) -> bool {
        let lags = |(wanted, got): (f64, f64)| wanted.abs() > LEAST_COMMAND && got / wanted < STALLED_SHARE;
        if !commanded.wheels(track).into_iter().zip(measured.wheels(track)).any(lags) {
            self.turning_at = now;
        }
        now > self.turning_at + STALLED_FOR
    }

    /// What ends a mission's driving, though a rider may still creep to somewhere better.
    pub fn complaint(&self) -> Option<Culprit> {
        self.is_tilted.then_some(Culprit::Tilt).or(self.is_flat.then_some(Culprit::Battery))
    }
}
