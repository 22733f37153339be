//! Driving a path stroke by stroke with any tracking controller, and stopping short of whatever lies on it.

use std::sync::Arc;

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use super::parameters::TRACKING;
use super::{TrackingState, TrajectoryTracker};
use crate::control::{ControlState, CourseSetpoint, smooth_law};
use crate::geometry::{Pose, Twist, wrap};
use crate::kinematics::limits::{AccelLimits, Vehicle};
use crate::kinematics::trajectory::{
    Curve, CurveSection, Path, PathPosition, PathSection, SpeedProfile, TrajectoryPoint,
};
use crate::maps::distance_field::FootprintSamples;
use crate::perception::people;
use crate::time::{Seconds, Timestamp};

/// A lead is made into a trajectory of so many steps.
const LEAD_STEPS: usize = 21;

/// How a path is going.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FollowStatus {
    /// Under way, with this request.
    On(Twist),
    /// Standing short of an obstacle, which lies at this place.
    Blocked(PathPosition),
    /// Too far off the path, near this place.
    Astray(PathPosition),
    /// At the end.
    Finished,
}

/// How a path is to be driven.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct FollowOptions {
    pub speed: f64,
    pub final_speed: f64,
    /// How far short of an obstacle to stand, m.
    pub standoff: f64,
    pub slows_near_things: bool,
}

#[derive(Deserialize, Serialize)]
struct TimedStroke {
    profile: SpeedProfile,
    began: Timestamp,
    ends_at: f64,
}

/// A tracking controller, and its progress along one path in the map frame.
pub struct PathFollower {
    controller: Box<dyn TrajectoryTracker>,
    pub(crate) vehicle: Vehicle,
    probes: FootprintSamples,
    /// The gap that a path must keep from obstacles.
    pub(crate) margin: f64,
    pub(crate) path: Arc<Path>,
    manner: FollowOptions,
    pub(crate) place: PathPosition,
    timetable: Option<TimedStroke>,
    pub(crate) fallback: bool,
}

impl PathFollower {
    /// A follower with no path yet, for a vehicle whose guard keeps `margin` from obstacles.
    pub fn new(controller: Box<dyn TrajectoryTracker>, vehicle: Vehicle, margin: f64) -> Self {
        Self {
            controller,
            probes: FootprintSamples::new(&vehicle.footprint),
            vehicle,
            margin: margin + TRACKING.follower.extra_margin,
            path: Arc::default(),
            manner: FollowOptions { speed: 0.0, final_speed: 0.0, standoff: 0.0, slows_near_things: false },
            place: PathPosition::default(),
            timetable: None,
            fallback: false,
        }
    }

    pub(crate) fn begin(&mut self, path: Arc<Path>, place: PathPosition, manner: FollowOptions) {
        (self.path, self.place, self.manner, self.timetable) = (path, place, manner, None);
    }

    /// The gap between the body at `pose`, in the map frame, and the nearest obstacle, up to about `enough`.
    pub(crate) fn clearance(&self, pose: Pose, enough: f64, now: &ControlState<'_>) -> f64 {
        let (frame, body) = (now.odometry_in_map.between(pose).frame(), &self.vehicle.footprint);
        let walkers = now.people.iter().filter(|person| person.walks);
        let gaps = walkers.map(|person| body.distance(frame.to_local(person.position)) - people::RADIUS);
        gaps.fold(now.obstacles.clearance(&self.probes, &frame, enough), f64::min)
    }

    /// The first place within `distance` at which the body would come too close to something.
    pub(crate) fn obstruction(&self, distance: f64, now: &ControlState<'_>) -> Option<PathPosition> {
        // A robot that is already too close may move, if it gets no closer.
        let least = self
            .margin
            .min(self.clearance(now.pose_in_map(), self.margin, now) - TRACKING.follower.extra_margin);
        let mut ahead = self
            .path
            .walk(self.place, TRACKING.follower.check_spacing)
            .take_while(|(_, driven)| *driven <= distance);
        let too_close = |place: &PathPosition| {
            self.path.pose_at(*place).is_some_and(|pose| self.clearance(pose, least, now) < least)
        };
        ahead.find(|(place, _)| too_close(place)).map(|(place, _)| place)
    }

    pub(crate) fn follow(&mut self, now: &ControlState<'_>) -> FollowStatus {
        let path = self.path.clone();
        self.fallback = false;
        while let Some(stroke) = path.0.get(self.place.stroke) {
            let stopping = self.manner.speed.powi(2) / self.vehicle.linear.accel;
            let obstruction = self.obstruction(stopping + self.manner.standoff + 0.5, now);
            let following = match stroke {
                PathSection::Drive(curve) => self.drive(curve, obstruction, now),
                PathSection::Spin(from, angle) => self.spin(*from, *angle, obstruction, now),
            };
            if following != FollowStatus::Finished {
                return following;
            }
            (self.place, self.timetable) = (PathPosition { stroke: self.place.stroke + 1, along: 0.0 }, None);
        }
        FollowStatus::Finished
    }

    /// Tracks the trajectory that eases from the robot's present motion onto `wanted`.
    pub(crate) fn hold(&mut self, wanted: CourseSetpoint, now: &ControlState<'_>) -> Twist {
        let (vehicle, pose, step) = (&self.vehicle, now.pose_in_map(), TRACKING.follower.lead_step);
        let mut next = (pose, now.ramp.twist.speed);
        let references: [TrajectoryPoint; LEAD_STEPS] = std::array::from_fn(|_| {
            let (pose, speed) = next;
            let turn_rate = smooth_law::closing_speed_at(
                wrap(wanted.heading - pose.heading),
                vehicle.angular.accel,
                TRACKING.follower.spin_closing_rate,
            );
            let accel = ((wanted.speed - speed) * TRACKING.follower.spin_closing_rate)
                .clamp(-vehicle.linear.accel, vehicle.linear.accel);
            let twist = vehicle.limit(Twist::new(speed, turn_rate));
            next = (pose.advanced(twist, step), speed + accel * step.as_secs());
            TrajectoryPoint {
                pose,
                twist,
                accel: Twist::new(accel, 0.0),
                curvature: 0.0,
                reverse: wanted.speed < 0.0,
            }
        });
        let robot = TrackingState { at: now.at, pose, speed: now.ramp.twist.speed, overspeed: now.overspeed };
        let effort = self
            .controller
            .track(robot, &|ahead| references[((ahead / step).round() as usize).min(LEAD_STEPS - 1)]);
        self.fallback = effort.fallback;
        let speed = (effort.speed + lead(effort.accel, vehicle.linear))
            .clamp(wanted.speed.min(0.0), wanted.speed.max(0.0));
        let twist = Twist::new(speed, effort.turn_rate);
        if twist.is_at_rest() && wanted.speed == 0.0 { Twist::ZERO } else { twist }
    }

    fn spin(
        &mut self,
        from: Pose,
        angle: f64,
        obstruction: Option<PathPosition>,
        now: &ControlState<'_>,
    ) -> FollowStatus {
        let expected = from.heading + self.place.along * angle.signum();
        self.place.along += wrap(now.pose_in_map().heading - expected) * angle.signum();
        let left = (angle.abs() - self.place.along) * angle.signum();
        match obstruction.filter(|place| place.stroke == self.place.stroke) {
            Some(place) => stand_then(FollowStatus::Blocked(place), now),
            None if left.abs() < TRACKING.follower.end_tolerance.angle => {
                stand_then(FollowStatus::Finished, now)
            }
            None => {
                let turn_rate = smooth_law::closing_speed_at(
                    left,
                    0.6 * self.vehicle.angular.accel,
                    TRACKING.follower.spin_closing_rate,
                );
                FollowStatus::On(self.vehicle.limit(Twist::new(0.0, turn_rate)))
            }
        }
    }

    fn drive(
        &mut self,
        curve: &Curve,
        obstruction: Option<PathPosition>,
        now: &ControlState<'_>,
    ) -> FollowStatus {
        let (pose, gear) = (now.pose_in_map(), if curve.is_reverse() { -1.0 } else { 1.0 });
        let along = curve.abreast_of(pose.position, self.place.along);
        self.place.along = along;
        if (curve.pose_at(along).position - pose.position).norm() > TRACKING.follower.max_cross_track_error {
            return stand_then(FollowStatus::Astray(self.place), now);
        }
        let obstruction = obstruction.filter(|place| place.stroke == self.place.stroke);
        let stop_at = obstruction.map_or(curve.length(), |place| place.along - self.manner.standoff);
        if let Some(place) = obstruction.filter(|_| stop_at - along < TRACKING.follower.max_along_track_error)
        {
            self.timetable = None;
            return stand_then(FollowStatus::Blocked(place), now);
        }
        let is_last = self.place.stroke + 1 == self.path.0.len() && obstruction.is_none();
        let final_speed = if is_last { self.manner.final_speed } else { 0.0 };

        let holds = |timetable: &TimedStroke| {
            let reaches = timetable.ends_at < stop_at
                && timetable.ends_at - along > TRACKING.follower.profile_length / 3.0;
            let on_time = (timetable.profile.at((now.at - timetable.began).as_secs())[0] - along).abs()
                < TRACKING.follower.max_along_track_error;
            on_time
                && (reaches || (timetable.ends_at - stop_at).abs() < 2.0 * TRACKING.follower.check_spacing)
        };
        let timetable = self.timetable.take().filter(holds);
        let timetable = timetable.unwrap_or_else(|| self.time(curve, stop_at, final_speed, now));
        let TimedStroke { profile, began, .. } = self.timetable.insert(timetable);
        if now.at - *began > Seconds(profile.duration()) {
            let left = stop_at - along;
            return match left < TRACKING.follower.end_tolerance.distance {
                true if final_speed > 0.0 => FollowStatus::Finished,
                true => stand_then(FollowStatus::Finished, now),
                false => FollowStatus::On(Twist::new(
                    gear * smooth_law::closing_speed(left, self.vehicle.linear.accel),
                    0.0,
                )),
            };
        }
        let reference = |ahead: Seconds| curve.reference(profile.at((now.at - *began + ahead).as_secs()));
        let robot = TrackingState { at: now.at, pose, speed: now.ramp.twist.speed, overspeed: now.overspeed };
        let effort = self.controller.track(robot, &reference);
        self.fallback = effort.fallback;
        let turn_accel =
            if effort.fallback { 0.0 } else { reference(TRACKING.follower.request_delay).accel.turn_rate };
        FollowStatus::On(Twist::new(
            effort.speed + lead(effort.accel, self.vehicle.linear),
            effort.turn_rate + lead(turn_accel, self.vehicle.angular),
        ))
    }

    fn time(&self, curve: &Curve, stop_at: f64, final_speed: f64, now: &ControlState<'_>) -> TimedStroke {
        let (along, speed) =
            (self.place.along, now.ramp.twist.speed * if curve.is_reverse() { -1.0 } else { 1.0 });
        let ends_at = stop_at.min(along + TRACKING.follower.profile_length);
        let stretch = CurveSection { ends: [along, ends_at], speeds: [speed.max(0.0), final_speed] };
        let limit = |along: f64| match self.manner.slows_near_things {
            // A crawl at a scrape, and no limit from 0.4 m.
            true => {
                self.manner.speed
                    * (0.2 + 2.0 * self.clearance(curve.pose_at(along), 0.4, now)).clamp(0.2, 1.0)
            }
            false => self.manner.speed,
        };
        TimedStroke {
            profile: SpeedProfile::new(curve, stretch, &self.vehicle, limit),
            began: now.at,
            ends_at,
        }
    }

    /// Includes what changes as it runs.
    pub(crate) fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.controller.checkpoint(state);
        state.include_shared(&mut self.path);
        state.include(&mut self.manner);
        state.include(&mut self.place);
        state.include(&mut self.timetable);
        state.include(&mut self.fallback);
    }
}

fn stand_then(then: FollowStatus, now: &ControlState<'_>) -> FollowStatus {
    if now.ramp.twist.is_at_rest() { then } else { FollowStatus::On(Twist::ZERO) }
}

/// How far a request must run ahead of the command for the guard's ramp to change at `rate`.
fn lead(rate: f64, limits: AccelLimits) -> f64 {
    let rate = rate.clamp(-limits.accel, limits.accel);
    rate * (TRACKING.follower.request_delay.as_secs() + rate.abs() / (2.0 * limits.jerk))
}
