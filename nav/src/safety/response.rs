//! How the wheels really answer their commands, measured while the robot drives.
//!
//! A bank of models, each a dead time and a first-order lag, is run on the commands, and scored against the measured
//! speeds (Magill 1965, multiple-model estimation). The models that fit nearly as well as the best bound the latency.
//! Braking is measured from the length of each hard stop. Nothing here allocates after the start.

use std::collections::VecDeque;

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use super::parameters::COLLISION_MONITOR;
use crate::geometry::Twist;
use crate::kinematics::limits::Vehicle;
use crate::time::{Seconds, Timestamp};

/// How many dead times and how many lags are tried.
const DELAYS: usize = 21;
const LAGS: usize = 17;
/// A model is plausible if its error is within this of the best one's, m2/s, and this share more.
const PLAUSIBLE: f64 = 4.0 * COLLISION_MONITOR.response.speed_noise;
/// Enough commands for the longest dead time at any rate of the guard's.
const COMMANDS_KEPT: usize = 1024;

/// What the stopping distances rest on: for each, the worse of what was measured and what was declared.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct WheelResponse {
    /// The dead time and the lag together.
    pub latency: Seconds,
    /// The deceleration of a hard stop, m/s2.
    pub braking: f64,
    /// The wheels' speed for each m/s that they are told. It is at least 1.
    pub gain: f64,
}

/// The measured values that are clearly worse than the declared ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct ResponseShortfall {
    /// The measured latency.
    pub latency: Option<Seconds>,
    /// The measured braking, m/s2.
    pub braking: Option<f64>,
}

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
struct LagModel {
    /// The left and the right wheel's.
    speeds: [f64; 2],
    /// The integrals of its speeds squared, and of its speeds times the measured ones.
    own_power: f64,
    cross_power: f64,
}

/// How well one model explains the measured speeds, at its best gain.
#[derive(Clone, Copy)]
struct ModelFit {
    dead_time: Seconds,
    latency: Seconds,
    gain: f64,
    error: f64,
}

/// A hard stop that is under way.
#[derive(Clone, Copy, Deserialize, Serialize)]
struct BrakingMeasurement {
    /// The faster wheel's speed when it began, and how far that wheel has rolled since.
    speed: f64,
    rolled: f64,
}

/// Measures the wheels' [`WheelResponse`].
pub struct ResponseEstimator {
    track: f64,
    declared: WheelResponse,
    response: WheelResponse,
    shortfall: ResponseShortfall,
    /// The latency that is in use before the declared one is allowed for. It starts at the worst of the models'.
    latency: Seconds,
    /// The best model's dead time. In a hard stop the brakes set the pace, and not the lag.
    dead_time: Seconds,
    commands: VecDeque<(Timestamp, [f64; 2])>,
    driven_at: Timestamp,
    reading: (Timestamp, [f64; 2]),
    models: Box<[[LagModel; LAGS]; DELAYS]>,
    measured_power: f64,
    hard_stop: Option<BrakingMeasurement>,
}

fn faster_of([left, right]: [f64; 2]) -> f64 {
    left.abs().max(right.abs())
}

impl ResponseEstimator {
    /// An estimator that assumes slow wheels until the first half second of driving has shown otherwise.
    pub fn new(vehicle: &Vehicle) -> Self {
        let declared = WheelResponse { latency: vehicle.latency, braking: vehicle.braking, gain: 1.0 };
        let latency = COLLISION_MONITOR.response.delay_step * (DELAYS - 1) as f64
            + COLLISION_MONITOR.response.lag_step * (LAGS - 1) as f64;
        Self {
            track: vehicle.track,
            declared,
            response: WheelResponse { latency: latency.max(declared.latency), ..declared },
            shortfall: ResponseShortfall::default(),
            latency,
            dead_time: Seconds::ZERO,
            commands: VecDeque::with_capacity(COMMANDS_KEPT),
            driven_at: Timestamp::LONG_AGO,
            reading: (Timestamp::ZERO, [0.0; 2]),
            models: Box::new([[LagModel::default(); LAGS]; DELAYS]),
            measured_power: 0.0,
            hard_stop: None,
        }
    }

    /// What to keep distances by.
    pub fn response(&self) -> WheelResponse {
        self.response
    }

    /// What the robot's file should be corrected to.
    pub fn shortfall(&self) -> ResponseShortfall {
        self.shortfall
    }

    /// Notes a command that went to the wheels. `is_hard_stop` says that it is zero without a ramp.
    pub fn add_command(&mut self, at: Timestamp, twist: Twist, is_hard_stop: bool) {
        let (wheels, before) = (twist.wheels(self.track), self.command_at(at));
        if twist != Twist::ZERO {
            (self.driven_at, self.hard_stop) = (at, None);
        } else if is_hard_stop && before != [0.0; 2] {
            self.hard_stop = Some(BrakingMeasurement {
                speed: faster_of(self.reading.1).max(faster_of(before)),
                rolled: 0.0,
            });
            self.driven_at = Timestamp::LONG_AGO;
        }
        if self.commands.len() == COMMANDS_KEPT {
            self.commands.pop_front();
        }
        self.commands.push_back((at, wheels));
    }

    /// Takes the wheels' measured twist.
    pub fn add_reading(&mut self, at: Timestamp, twist: Twist) {
        let speeds = twist.wheels(self.track);
        let (before, speeds_before) = std::mem::replace(&mut self.reading, (at, speeds));
        let elapsed = at - before;
        if elapsed > COLLISION_MONITOR.response.max_reading_gap {
            (self.hard_stop, self.driven_at) = (None, Timestamp::LONG_AGO);
        } else if let Some(stop) = &mut self.hard_stop {
            stop.rolled += faster_of(speeds).midpoint(faster_of(speeds_before)) * elapsed.as_secs();
        }
        if let Some(stop) = self.hard_stop.take_if(|_| twist.is_at_rest()) {
            self.measure_braking(stop);
        }
        if at < self.driven_at + COLLISION_MONITOR.response.watch_time && elapsed > Seconds::ZERO {
            self.score(at, elapsed, speeds);
            self.measure_latency();
        } else if self.models[DELAYS - 1][LAGS - 1].speeds != speeds {
            self.models.iter_mut().flatten().for_each(|model| model.speeds = speeds);
        }
    }

    fn command_at(&self, time: Timestamp) -> [f64; 2] {
        let given = self.commands.partition_point(|(at, _)| *at <= time);
        given.checked_sub(1).map_or([0.0; 2], |last| self.commands[last].1)
    }

    fn score(&mut self, at: Timestamp, elapsed: Seconds, measured: [f64; 2]) {
        let (kept, dot) =
            ((-elapsed / COLLISION_MONITOR.response.averaging_time).exp(), |a: [f64; 2], b: [f64; 2]| {
                (a[0] * b[0] + a[1] * b[1]) * elapsed.as_secs()
            });
        let shares: [f64; LAGS] = std::array::from_fn(|lag| {
            1.0 - (-elapsed / (COLLISION_MONITOR.response.lag_step * lag as f64)).exp()
        });
        for delay in 0..DELAYS {
            let heard =
                self.command_at(at - elapsed / 2.0 - COLLISION_MONITOR.response.delay_step * delay as f64);
            for (model, share) in self.models[delay].iter_mut().zip(shares) {
                model.speeds =
                    [0, 1].map(|side| model.speeds[side] + (heard[side] - model.speeds[side]) * share);
                model.own_power = kept * model.own_power + dot(model.speeds, model.speeds);
                model.cross_power = kept * model.cross_power + dot(model.speeds, measured);
            }
        }
        self.measured_power = kept * self.measured_power + dot(measured, measured);
    }

    fn fits(&self) -> impl Iterator<Item = ModelFit> + '_ {
        let prior =
            COLLISION_MONITOR.response.speed_noise / COLLISION_MONITOR.response.initial_gain_sigma.powi(2);
        self.models.as_flattened().iter().enumerate().map(move |(index, model)| {
            let (dead_time, lag) = (
                COLLISION_MONITOR.response.delay_step * (index / LAGS) as f64,
                COLLISION_MONITOR.response.lag_step * (index % LAGS) as f64,
            );
            let gain = (model.cross_power + prior) / (model.own_power + prior);
            let error = self.measured_power + prior - gain * (model.cross_power + prior);
            ModelFit { dead_time, latency: dead_time + lag, gain, error }
        })
    }

    fn measure_latency(&mut self) {
        let best = self.fits().min_by(|a, b| a.error.total_cmp(&b.error));
        let Some(best) = best.filter(|best| {
            best.error <= COLLISION_MONITOR.response.max_unexplained_share * self.measured_power
        }) else {
            return;
        };
        let plausible = self.fits().filter(|it| {
            it.error
                <= best.error
                    + PLAUSIBLE
                    + COLLISION_MONITOR.response.plausible_error_share * best.error.abs()
        });
        let (lowest, highest) = plausible.fold((best.latency, best.latency), |(low, high), it| {
            (low.min(it.latency), high.max(it.latency))
        });
        // Steady driving rules nothing out, so the latency moves only as far as the evidence pushes it.
        (self.latency, self.dead_time) = (self.latency.clamp(lowest, highest), best.dead_time);
        (self.response.latency, self.response.gain) =
            (self.latency.max(self.declared.latency), best.gain.max(1.0));
        let reported = self.shortfall.latency.unwrap_or(self.declared.latency);
        if lowest > reported + COLLISION_MONITOR.response.latency_tolerance + Seconds(1e-9)
            && highest - lowest <= COLLISION_MONITOR.response.latency_tolerance + Seconds(1e-9)
        {
            self.shortfall.latency = Some(highest);
        }
    }

    fn measure_braking(&mut self, BrakingMeasurement { speed, rolled }: BrakingMeasurement) {
        let (WheelResponse { latency, braking, .. }, squared) = (self.response, speed * speed / 2.0);
        let measured = squared / (rolled - speed * self.dead_time.as_secs());
        if speed > COLLISION_MONITOR.response.min_stop_speed
            && rolled
                > (1.0 + COLLISION_MONITOR.response.min_overrun_share)
                    * (speed * latency.as_secs() + squared / braking)
            && measured > COLLISION_MONITOR.response.min_braking_share * self.declared.braking
        {
            (self.response.braking, self.shortfall.braking) = (measured, Some(measured));
        }
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.response);
        state.include(&mut self.shortfall);
        state.include(&mut self.latency);
        state.include(&mut self.dead_time);
        state.include(&mut self.commands);
        state.include(&mut self.driven_at);
        state.include(&mut self.reading);
        state.include(&mut self.models);
        state.include(&mut self.measured_power);
        state.include(&mut self.hard_stop);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::kinematics::limits::VelocityRamp;
    use crate::testing::chair;

    const DT: f64 = 0.002;

    /// A chair whose wheels are integrated finely, and are commanded and read 50 times a second.
    struct Bench {
        estimator: ResponseEstimator,
        in_flight: VecDeque<f64>,
        lag: f64,
        most_accel: f64,
        ramp: VelocityRamp,
        speed: f64,
        ticks: u32,
        random: ChaCha8Rng,
    }

    impl Bench {
        fn new(delay: f64, lag: f64, most_accel: f64) -> Self {
            let (estimator, in_flight) =
                (ResponseEstimator::new(&chair()), vec![0.0; (delay / DT) as usize].into());
            let random = ChaCha8Rng::seed_from_u64(1);
            Self {
                estimator,
                in_flight,
                lag,
                most_accel,
                ramp: VelocityRamp::default(),
                speed: 0.0,
                ticks: 0,
                random,
            }
        }

        /// Makes for a speed, or stops hard.
        fn drive(&mut self, target: Option<f64>, seconds: f64) -> WheelResponse {
            for _ in 0..(seconds / DT) as u32 {
                self.ticks += 1;
                let at = f64::from(self.ticks) * DT;
                if self.ticks.is_multiple_of(10) {
                    let noise = self.speed * self.random.random_range(-0.02..0.02);
                    self.estimator.add_reading(Timestamp(at), Twist::new(self.speed + noise, 0.0));
                    let ramped =
                        |speed| self.ramp.towards(Twist::new(speed, 0.0), &chair(), Seconds(10.0 * DT));
                    self.ramp = target.map(ramped).unwrap_or_default();
                    self.estimator.add_command(Timestamp(at), self.ramp.twist, target.is_none());
                }
                self.in_flight.push_back(self.ramp.twist.speed);
                let accel = (self.in_flight.pop_front().unwrap() - self.speed) / self.lag;
                self.speed += accel.clamp(-self.most_accel, self.most_accel) * DT;
            }
            self.estimator.response()
        }
    }

    #[test]
    fn the_latency_is_never_underrated_and_is_known_after_one_start_however_long_the_cruise() {
        for (delay, lag) in [(0.05, 0.1), (0.15, 0.3), (0.3, 0.02), (0.02, 0.5), (0.11, 0.13)] {
            let (mut bench, truth) = (Bench::new(delay, lag, 1.7), delay + lag);
            assert!(
                (0..30).all(|_| bench.drive(Some(1.2), 0.1).latency > Seconds(truth - 0.026)),
                "{delay} + {lag}"
            );
            assert!(
                (bench.drive(Some(1.2), 200.0).latency - Seconds(truth)).abs() < Seconds(0.04),
                "{delay} + {lag}"
            );
            let reported = bench.estimator.shortfall().latency;
            assert!(
                reported.map_or(truth < 0.2, |it| truth > 0.2 && (it - Seconds(truth)).abs() < Seconds(0.06)),
                "{reported:?}"
            );
        }
    }

    #[test]
    fn wheels_that_become_slower_or_quicker_are_followed() {
        let mut bench = Bench::new(0.05, 0.1, 1.7);
        for lag in [0.1, 0.4, 0.1] {
            bench.lag = lag;
            (0..30).for_each(|turn| _ = bench.drive(Some(f64::from(turn % 2)), 3.0));
            assert!(
                (bench.estimator.response().latency - Seconds(0.05) - Seconds(lag)).abs() < Seconds(0.06),
                "{lag}"
            );
        }
    }

    #[test]
    fn weak_brakes_are_measured_from_one_hard_stop_and_good_ones_are_left_as_declared() {
        for (truth, expected) in [(1.7, 1.5..1.501), (1.0, 0.9..1.1)] {
            let mut bench = Bench::new(0.05, 0.1, truth);
            bench.drive(Some(1.2), 4.0);
            assert!(expected.contains(&bench.drive(None, 4.0).braking), "{:?}", bench.estimator.response());
        }
    }
}
