//! The guard's judgement: which command may go to the wheels, given scan points and odometry.
//!
//! A command is passed only if the robot could still stop from it, gently or at once, without touching anything.
//! Otherwise the robot slows gently, along a path that was found clear one step before. Only a surprise can then
//! leave neither stop clear, and that drops the command to zero with no ramp.
//! A doubtful point, such as a lone return that may be dust, slows the robot gently but never stops it at once.
//! Nothing here allocates once the first scans have been seen.

mod coverage;
mod parameters;
mod response;
mod swept;

use crate::geometry::{Twist, Vec2};
use crate::kinematics::limits::{Vehicle, VelocityRamp};
use crate::time::Seconds;
use amble_checkpoint::Checkpoint;
pub use coverage::{LidarCoverage, leads_into_a_blind_sector};
use parameters::COLLISION_MONITOR;
pub use response::{ResponseEstimator, ResponseShortfall, WheelResponse};
use serde::{Deserialize, Serialize};
use swept::SweptPath;

/// More points than the lidars and the zones of any usual robot give.
const USUAL_POINTS: usize = 8192;

/// How the present command came about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub enum CollisionVerdict {
    /// It follows the request.
    #[default]
    Clear,
    /// The request leads too close to something, so the robot is slowing gently, or is held still.
    Yielding,
    /// Something was inside the hard stopping distance. The command is zero until the robot stands.
    ProtectiveStop,
}

/// Shapes requests into commands that are comfortable and can always be stopped from.
pub struct CollisionMonitor {
    vehicle: Vehicle,
    /// The wheels' speed for each m/s that they are told.
    gain: f64,
    margin: f64,
    ramp: VelocityRamp,
    verdict: CollisionVerdict,
    /// The curvature that the last gentle stop which was found clear keeps to, 1/m. Zero straightens out.
    stop_curvature: f64,
    /// Obstacles in the robot's frame, and how many of the first of them are certain.
    points: Vec<Vec2>,
    certain: usize,
    measured: Twist,
    /// How long the robot would carry on before a stop ordered at the next step took hold.
    reaction: Seconds,
    path: SweptPath,
}

impl CollisionMonitor {
    /// A collision monitor at rest, which keeps `margin` between the body and any obstacle.
    pub fn new(vehicle: Vehicle, margin: f64) -> Self {
        let ((ramp, verdict, measured, path), points) =
            (Default::default(), Vec::with_capacity(USUAL_POINTS));
        Self {
            reaction: vehicle.latency,
            vehicle,
            gain: 1.0,
            margin,
            ramp,
            verdict,
            stop_curvature: 0.0,
            points,
            certain: 0,
            measured,
            path,
        }
    }

    /// The command for the wheels.
    pub fn ramp(&self) -> VelocityRamp {
        self.ramp
    }

    /// How it came about.
    pub fn verdict(&self) -> CollisionVerdict {
        self.verdict
    }

    /// The vehicle, with the latency and the braking that are in use.
    pub fn vehicle(&self) -> &Vehicle {
        &self.vehicle
    }

    /// Keeps its distances by `response` from now on.
    pub fn set_response(&mut self, WheelResponse { latency, braking, gain }: WheelResponse) {
        (self.vehicle.latency, self.vehicle.braking, self.gain) = (latency, braking, gain);
    }

    /// Drops the command to zero at once, for a reason of the caller's.
    pub fn halt(&mut self) {
        (self.ramp, self.verdict) = (VelocityRamp::default(), CollisionVerdict::Clear);
    }

    /// Takes in the `certain` and the `doubtful` obstacles, in the robot's frame, and its measured twist, and stops at once if it must.
    /// `delay` runs from the instant of that frame to the next call.
    pub fn update_obstacles(
        &mut self,
        certain: impl Iterator<Item = Vec2>,
        doubtful: impl Iterator<Item = Vec2>,
        measured: Twist,
        delay: Seconds,
    ) {
        self.points.clear();
        self.points.extend(certain);
        self.certain = self.points.len();
        self.points.extend(doubtful);
        (self.measured, self.reaction) = (measured, self.vehicle.latency + delay);
        if self.verdict == CollisionVerdict::ProtectiveStop && measured.is_at_rest() {
            self.verdict = CollisionVerdict::Clear;
        }
        let (ramp, margin) = (self.ramp, self.margin - COLLISION_MONITOR.stopping_leeway);
        if ramp == VelocityRamp::default() || self.can_stop_hard(ramp.twist, self.certain, margin) {
            return;
        }
        // A hard stop keeps to its curve, and so can lead into what a gentle one that straightens out would miss.
        let hard_travel = self.path.travel();
        let (mut curvatures, margin) = (
            [self.stop_curvature, 0.0].into_iter(),
            margin + swerve_allowance(ramp) * COLLISION_MONITOR.swerve_stopping_share,
        );
        if let Some(curvature) = curvatures.find(|&it| self.can_stop_gently(ramp, it, self.certain, margin)) {
            self.stop_curvature = curvature;
        } else if self.path.travel() > hard_travel + COLLISION_MONITOR.least_saving {
            (self.ramp, self.verdict) = (VelocityRamp::default(), CollisionVerdict::ProtectiveStop);
        }
    }

    /// Moves the command on by `seconds`: towards `request` if that is safe, or else towards a standstill.
    pub fn advance(&mut self, request: Twist, seconds: Seconds) {
        if self.verdict == CollisionVerdict::ProtectiveStop {
            return;
        }
        let (request, margin) = (self.vehicle.limit(request), self.margin + COLLISION_MONITOR.slowing_leeway);
        let next = self.ramp.towards(request, &self.vehicle, seconds);
        let stop_curvature = if request == Twist::ZERO {
            None
        } else if self.can_stop_hard(next.twist, self.points.len(), margin) {
            let margin = margin + swerve_allowance(next);
            // Straightening out would swing a long nose into the outside of a tight turn.
            let on_its_curve = (next.twist.speed.abs() > COLLISION_MONITOR.min_curve_speed)
                .then(|| next.twist.turn_rate / next.twist.speed);
            [Some(0.0), on_its_curve]
                .into_iter()
                .flatten()
                .find(|&it| self.can_stop_gently(next, it, self.points.len(), margin))
        } else {
            None
        };
        if let Some(curvature) = stop_curvature {
            (self.ramp, self.verdict, self.stop_curvature) = (next, CollisionVerdict::Clear, curvature);
        } else {
            self.ramp = slowed(self.ramp, self.stop_curvature, &self.vehicle, seconds);
            self.verdict =
                if request == Twist::ZERO { CollisionVerdict::Clear } else { CollisionVerdict::Yielding };
        }
    }

    /// Moves the command on by `seconds` towards a standstill, for a robot that nobody steers any more.
    pub fn brake(&mut self, seconds: Seconds) {
        let usual = self.vehicle.linear;
        self.vehicle.linear.jerk *= COLLISION_MONITOR.unsteered_jerk_factor;
        self.advance(Twist::ZERO, seconds);
        self.vehicle.linear = usual;
    }

    /// Only the first `count` points are looked at.
    fn can_stop_hard(&mut self, command: Twist, count: usize, margin: f64) -> bool {
        let command = command.scaled(self.gain);
        // A drive may brake each wheel as hard as it can, which tightens a turn, or both in proportion.
        [true, false].into_iter().all(|in_proportion| {
            let Vehicle { track, braking, .. } = self.vehicle;
            let mut wheels = command.wheels(track);
            let faster = wheels[0].abs().max(wheels[1].abs());
            let decelerations =
                wheels.map(|speed| if in_proportion { braking * speed.abs() / faster } else { braking });
            self.path.trace(
                &self.vehicle,
                [self.measured, command],
                self.reaction,
                Seconds(faster / braking),
                |dt| {
                    for (speed, deceleration) in wheels.iter_mut().zip(decelerations) {
                        *speed = (speed.abs() - deceleration * dt.as_secs()).max(0.0).copysign(*speed);
                    }
                    Twist::of_wheels(wheels, track)
                },
            );
            self.path.is_clear(&self.vehicle.footprint, &self.points[..count], margin)
        })
    }

    fn can_stop_gently(&mut self, mut ramp: VelocityRamp, curvature: f64, count: usize, margin: f64) -> bool {
        let Vehicle { linear, angular, .. } = self.vehicle;
        let lasts = (ramp.twist.speed.abs() / linear.accel + 3.0 * linear.accel / linear.jerk)
            .max(ramp.twist.turn_rate.abs() / angular.accel + 3.0 * angular.accel / angular.jerk);
        self.path.trace(
            &self.vehicle,
            [self.measured, ramp.twist.scaled(self.gain)],
            self.reaction,
            Seconds(lasts),
            |dt| {
                ramp = slowed(ramp, curvature, &self.vehicle, dt);
                ramp.twist.scaled(self.gain)
            },
        );
        self.path.is_clear(&self.vehicle.footprint, &self.points[..count], margin)
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.vehicle.latency);
        state.include(&mut self.vehicle.braking);
        state.include(&mut self.gain);
        state.include(&mut self.ramp);
        state.include(&mut self.verdict);
        state.include(&mut self.stop_curvature);
        state.include(&mut self.measured);
        state.include(&mut self.reaction);
    }
}

/// How far to one side of its predicted path a gentle stop from `ramp` may end, m.
fn swerve_allowance(ramp: VelocityRamp) -> f64 {
    let lateral_accel = (ramp.twist.speed * ramp.twist.turn_rate).abs();
    (COLLISION_MONITOR.swerve_allowance * lateral_accel).min(COLLISION_MONITOR.max_swerve_allowance)
}

/// One step of a gentle stop that keeps to `curvature`.
fn slowed(ramp: VelocityRamp, curvature: f64, vehicle: &Vehicle, seconds: Seconds) -> VelocityRamp {
    let turn_rate = if ramp.twist.speed.abs() > COLLISION_MONITOR.min_curve_speed {
        curvature * ramp.twist.speed
    } else {
        0.0
    };
    ramp.towards(vehicle.limit(Twist::new(0.0, turn_rate)), vehicle, seconds)
}

#[cfg(test)]
mod tests;
