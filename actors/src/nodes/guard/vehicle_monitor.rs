//! The state of the vehicle itself: its wheels, its battery, its tilt and its stop button.

use amble_nav::geometry::Twist;
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use crate::config::SafetyConfig;
use crate::msgs::StopCause;

/// Wheels have stalled if they do under this share of a command.
const STALLED_SHARE: f64 = 0.2;
/// A slower command than this cannot show a stall, m/s.
const LEAST_COMMAND: f64 = 0.08;
/// A stall must last this long before it stops the robot.
const STALLED_FOR: Seconds = Seconds(1.5);
/// They run away if they are this many times as fast as their recent commands, and this much more, m/s.
const OVERSPEED: f64 = 1.15;
const OVERSPEED_SLACK: f64 = 0.1;
/// An overspeed must last this long before it stops the robot.
const OVERSPEED_FOR: Seconds = Seconds(0.25);
/// A command counts as recent for about this many times the wheels' latency.
const RECENT_LATENCIES: f64 = 3.0;
/// A tilt must last this long, and so must its end.
const TILTED_FOR: Seconds = Seconds(0.5);
/// It is over at this share of the limit.
const LEVEL_AGAIN: f64 = 0.8;
/// A battery's reading dips under load, so it must stay low for this long, and then recover by this many percent.
const FLAT_FOR: Seconds = Seconds(2.0);
const RECHARGED: u8 = 5;
/// The stop button is pressed once its circuit has been open for this long.
const PRESSED_AFTER: Seconds = Seconds(0.12);
/// Its port has this long to open at the start.
const BUTTON_START: Seconds = Seconds(2.0);

/// A flag that changes only once its readings have disagreed with it for a while.
#[derive(Default, Deserialize, Serialize)]
struct Debounced {
    is_on: bool,
    disputed_since: Option<Timestamp>,
    was_borne_out: bool,
}

impl Debounced {
    fn update(&mut self, at: Timestamp, reading: bool, lasting: Seconds) {
        if reading == self.is_on || at >= *self.disputed_since.get_or_insert(at) + lasting {
            *self = Self { is_on: reading, disputed_since: None, was_borne_out: true };
        }
    }

    /// True if every reading so far has been on, but not yet for long enough.
    fn is_undecided(&self) -> bool {
        self.disputed_since.is_some() && !self.was_borne_out
    }
}

#[derive(Default, Deserialize, Serialize)]
pub struct VehicleMonitor {
    turning_at: Timestamp,
    /// The fastest of the recent commands, and when that was reckoned.
    recent_command: (f64, Timestamp),
    overspeed: Debounced,
    tilted: Debounced,
    flat: Debounced,
    button_closed_at: Option<Timestamp>,
    /// It was pressed and released while the guard was away.
    missed_a_press: bool,
}

impl VehicleMonitor {
    pub fn hear_battery(&mut self, at: Timestamp, percent: u8, safety: &SafetyConfig) {
        self.flat.update(
            at,
            percent < safety.min_battery + if self.flat.is_on { RECHARGED } else { 0 },
            FLAT_FOR,
        );
    }

    pub fn hear_tilt(&mut self, at: Timestamp, tilt: f64, safety: &SafetyConfig) {
        self.tilted.update(
            at,
            tilt >= safety.max_tilt * if self.tilted.is_on { LEVEL_AGAIN } else { 1.0 },
            TILTED_FOR,
        );
    }

    pub fn hear_button(&mut self, closed_at: Timestamp) {
        self.missed_a_press |= self.is_open_at(closed_at);
        self.button_closed_at = Some(closed_at);
    }

    fn is_open_at(&self, time: Timestamp) -> bool {
        time > self.button_closed_at.unwrap_or(Timestamp::ZERO + BUTTON_START) + PRESSED_AFTER
    }

    pub fn has_heard_the_button(&self) -> bool {
        self.button_closed_at.is_some()
    }

    /// True if the button is pressed, or has been since the last call.
    pub fn take_press(&mut self, now: Timestamp) -> bool {
        std::mem::take(&mut self.missed_a_press) || self.is_open_at(now)
    }

    /// True if the wheels have not been following their command.
    pub fn has_stalled(&mut self, now: Timestamp, commanded: Twist, measured: Twist, track: f64) -> bool {
        let lags = |(wanted, got): (f64, f64)| wanted.abs() > LEAST_COMMAND && got / wanted < STALLED_SHARE;
        if !commanded.wheels(track).into_iter().zip(measured.wheels(track)).any(lags) {
            self.turning_at = now;
        }
        now > self.turning_at + STALLED_FOR
    }

    /// True if the wheels have been outrunning their command. With none they may be pushed by hand at any speed.
    pub fn has_run_away(
        &mut self,
        now: Timestamp,
        commanded: Twist,
        measured: Twist,
        latency: Seconds,
    ) -> bool {
        let ((recent, at), wanted) = (self.recent_command, commanded.speed.abs());
        let kept = ((at - now) / (latency * RECENT_LATENCIES).max(OVERSPEED_FOR)).exp();
        self.recent_command = (wanted + (recent - wanted).max(0.0) * kept, now);
        let is_over = !commanded.is_at_rest()
            && measured.speed.abs() > OVERSPEED * self.recent_command.0 + OVERSPEED_SLACK;
        self.overspeed.update(now, is_over, if is_over { OVERSPEED_FOR } else { Seconds::ZERO });
        self.overspeed.is_on
    }

    /// What ends a mission's driving, though a rider may still crawl to somewhere better.
    pub fn complaint(&self) -> Option<StopCause> {
        self.tilted.is_on.then_some(StopCause::Tilt).or(self.flat.is_on.then_some(StopCause::Battery))
    }

    /// What has been beyond its limit since the start, but not yet for long enough to be sure.
    pub fn doubt(&self) -> Option<StopCause> {
        self.tilted
            .is_undecided()
            .then_some(StopCause::Tilt)
            .or(self.flat.is_undecided().then_some(StopCause::Battery))
    }
}
