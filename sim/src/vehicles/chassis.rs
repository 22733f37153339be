//! The true vehicle. It is deliberately not the model that the controllers hold: its wheels are not quite their
//! stated size, hear their commands late, follow them with a lag, and each has its own limit.

use std::collections::VecDeque;
use std::sync::Arc;

use amble_actors::config::{JoystickModelConfig, Occluder, RobotFile};
use amble_nav::geometry::{Pose, Twist, Vec2};
use amble_nav::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use amble_nav::kinematics::vehicles::SpeedResponse;
use amble_nav::maps::terrain::Terrain;
use amble_nav::time::{Seconds, Timestamp};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::scenario::{ActualConfig, ErrorsConfig};
use crate::vehicles::plant::{Plant, Strain};

/// Friction stops a wheel that is told to stand once it is this slow, m/s.
const STICTION: f64 = 1e-3;

/// Pairs are left, then right. Speeds and travel are as the wheels' own encoders reckon them.
pub struct Chassis {
    track: f64,
    max_accel: f64,
    errors: ErrorsConfig,
    true_sizes: [f64; 2],
    /// For a chair that takes joystick positions. Its commands are then its motors' inputs, and not speeds.
    motors: Option<Motors>,
    /// For any other kind of vehicle than the usual.
    plant: Option<Plant>,
    terrain: Option<Arc<Terrain>>,
    /// The rise of the ramp that it is on, ahead and to the left.
    pub ramp_slope: Vec2,
    pub height: f64,
    pub step: f64,
    pub occluder: Occluder,
    /// Commands on their way to the motors, with their time of arrival.
    in_flight: VecDeque<(Timestamp, [f64; 2])>,
    wanted: [f64; 2],
    pub speeds: [f64; 2],
    pub travel: [f64; 2],
    pub state: OdometrySample,
    pub history: OdometryBuffer,
    pub vehicle_faults: VehicleFaults,
}

/// Park's motors, but with unequal loads, and with drag that grows with speed.
struct Motors {
    model: JoystickModelConfig,
    /// What each would add to its wheel's speed in a second, but for friction.
    drives: [f64; 2],
}

impl Motors {
    const LOADS: [f64; 2] = [1.04, 0.96];
    /// 1/m.
    const DRAG: f64 = 0.02;

    fn gain_in_speed(&mut self, side: usize, input: f64, speed: f64, dt: f64) -> f64 {
        let (JoystickModelConfig { alpha, beta, gamma, mu, .. }, drive) =
            (self.model, &mut self.drives[side]);
        *drive += (alpha * input - beta * speed - gamma * *drive) * dt;
        let (free, grip) = (speed + *drive * dt, (mu * Self::LOADS[side] + Self::DRAG * speed * speed) * dt);
        (free.abs() - grip).max(0.0).copysign(free) - speed
    }
}

/// What faults are doing to the whole vehicle.
#[derive(Clone, Copy, Default)]
pub struct VehicleFaults {
    pub jammed: bool,
    pub slipping: bool,
    pub tilted: bool,
    pub flat: bool,
    /// How far its devices' clocks have been stepped.
    pub clock_step: Seconds,
}

impl Chassis {
    pub fn new(
        file: &RobotFile,
        actual: &ActualConfig,
        start: Pose,
        errors: ErrorsConfig,
        random: &mut ChaCha8Rng,
    ) -> Self {
        let (state, mut history) =
            (OdometrySample { pose: start, ..OdometrySample::default() }, OdometryBuffer::default());
        history.push(state);
        let sizes = [(); 2].map(|()| 1.0 + errors.wheel_scale * random.random_range(-1.0..=1.0));
        let stated = file.drive.wheel_radii.unwrap_or([file.drive.wheel_radius; 2]);
        let radii = actual.wheel_radii.map(|radii| (radii, [1.0; 2])).unwrap_or((stated, sizes));
        let track = actual.track.unwrap_or(file.drive.track);
        let max_accel = actual.max_accel.unwrap_or(file.limits.max_accel);
        let response = SpeedResponse { lag: Seconds(errors.motor_lag), max_accel, track };
        Self {
            plant: Plant::of(file.vehicle.dynamics(file.drive.wheel_radius), response),
            terrain: None,
            motors: file
                .drive
                .chair()
                .map(|_| Motors { model: actual.joystick.unwrap_or(file.drive.joystick), drives: [0.0; 2] }),
            ramp_slope: Vec2::zeros(),
            height: file.body.height,
            step: file.body.step,
            occluder: Occluder::of(&file.body),
            track,
            max_accel,
            errors,
            true_sizes: [0, 1].map(|side| radii.0[side] / file.drive.wheel_radius * radii.1[side]),
            in_flight: VecDeque::new(),
            wanted: [0.0; 2],
            speeds: [0.0; 2],
            // Real encoders do not start at zero.
            travel: [(); 2].map(|()| random.random_range(-10.0..10.0)),
            state,
            history,
            vehicle_faults: VehicleFaults::default(),
        }
    }

    /// Puts it on this terrain.
    pub fn on(self, terrain: Option<Arc<Terrain>>) -> Self {
        let mut chassis = Self { terrain, ..self };
        let camber = chassis.slope().y;
        chassis.plant.iter_mut().for_each(|plant| plant.settle(camber));
        chassis
    }

    /// The ground's rise ahead and to the left.
    fn slope(&self) -> Vec2 {
        self.ramp_slope
            + self.terrain.as_ref().map_or(Vec2::zeros(), |terrain| terrain.slope_under(self.state.pose))
    }

    pub fn roll_and_pitch(&self) -> [f64; 2] {
        let of_the_ground = [self.slope().y.atan(), -self.slope().x.atan()];
        self.plant.as_ref().map_or(of_the_ground, |plant| plant.roll_and_pitch(of_the_ground))
    }

    pub fn strain(&self) -> Option<Strain> {
        self.plant.as_ref().map(Plant::strain)
    }

    pub fn command(&mut self, speeds: [f64; 2]) {
        self.in_flight.push_back((self.state.at + Seconds(self.errors.command_delay), speeds));
    }

    /// Moves its joystick to `[forwards, left]`, if it is a chair that takes that.
    pub fn push_stick(&mut self, [forwards, left]: [f64; 2]) {
        let Some(Motors { model: JoystickModelConfig { c0, c1, c2, .. }, .. }) = self.motors else { return };
        let turning = left * if forwards == 0.0 { c0 } else { c1 - c1 * c2 * forwards.abs() };
        self.command([forwards - turning, forwards + turning]);
    }

    pub fn advance_to(&mut self, now: Timestamp) {
        let dt = now - self.state.at;
        while let Some(&(_, speeds)) = self.in_flight.front().filter(|(arrives, _)| *arrives < now - dt / 2.0)
        {
            self.wanted = speeds;
            self.in_flight.pop_front();
        }
        let (before, slope, grip) =
            (self.speeds, self.slope(), if self.vehicle_faults.slipping { 0.0 } else { 1.0 });
        let over_the_ground =
            |speeds: [f64; 2], sizes: [f64; 2]| [0, 1].map(|side| speeds[side] * sizes[side]);
        let (pose, twist) = if let Some(plant) = &mut self.plant {
            let command = Twist::of_wheels(over_the_ground(self.wanted, self.true_sizes), self.track);
            let (pose, twist) = plant.advance(
                self.state.pose,
                (!self.vehicle_faults.jammed).then_some(command),
                slope,
                dt.as_secs(),
            );
            self.speeds = over_the_ground(twist.wheels(self.track), self.true_sizes.map(f64::recip));
            if self.vehicle_faults.slipping { (self.state.pose, Twist::ZERO) } else { (pose, twist) }
        } else {
            self.turn_the_wheels(dt.as_secs());
            let twist = Twist::of_wheels(
                over_the_ground(self.speeds, self.true_sizes).map(|it| it * grip),
                self.track,
            );
            let mean = self.state.twist.midpoint(twist);
            (self.state.pose.advanced(Twist { speed: mean.speed / slope.x.hypot(1.0), ..mean }, dt), twist)
        };
        (0..2).for_each(|side| self.travel[side] += before[side].midpoint(self.speeds[side]) * dt.as_secs());
        self.state = OdometrySample { at: now, pose, twist };
        self.history.push(self.state);
    }

    fn turn_the_wheels(&mut self, dt: f64) {
        let (share, most) = (1.0 - (-dt / self.errors.motor_lag).exp(), self.max_accel * dt);
        for side in 0..2 {
            let (wanted, speed) = (self.wanted[side], self.speeds[side]);
            let gain = self
                .motors
                .as_mut()
                .map_or((wanted - speed) * share, |it| it.gain_in_speed(side, wanted, speed, dt));
            let speed = speed + gain.clamp(-most, most);
            let speed = if self.vehicle_faults.jammed || self.wanted[side] == 0.0 && speed.abs() < STICTION {
                0.0
            } else {
                speed
            };

            self.speeds[side] = speed;
        }
    }
}
