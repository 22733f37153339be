//! What surrounds any controller: allowing for delay, easing in corrections of the pose, and deciding on arrival.

mod parameters;
mod paths;
mod recovery;

use std::sync::Arc;

use amble_checkpoint::Checkpoint;
use parameters::CONTROLLER_SERVER;
use recovery::RouteProgress;
use serde::{Deserialize, Serialize};

use super::hybrid_a_star::HybridAStar;
use super::tracking::{FollowOptions, PathFollower};
use super::{
    AccompanyRequest, CompanionLost, CompanionTrack, ControlState, Controller, ControllerInput,
    CourseSetpoint, LocalObstacles, RideStyle, Stick, smooth_law,
};
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Twist, Vec2};
use crate::kinematics::limits::{Vehicle, VelocityRamp};
use crate::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use crate::kinematics::trajectory::{Path, PathPosition};
use crate::planning::CostToGo;
use crate::time::{Seconds, Timestamp};

/// What the controller server is busy with.
#[derive(Deserialize, Serialize)]
enum ControlMode {
    Controller,
    Searching(Box<HybridAStar>),
    Manoeuvring,
    Path,
    Accompanying(Box<CompanionTrack>),
}

/// A path to be kept to, in the map frame.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ExactPath {
    /// The whole of it.
    pub path: Arc<Path>,
    /// Where on it to begin.
    pub from: PathPosition,
    /// The most speed, m/s.
    pub speed: f64,
}

/// The result of one step of guidance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ControlOutput {
    /// Make for this twist.
    Drive(Twist),
    /// The goal is met: at rest if it is a stop, or else in passing.
    Arrived,
    /// It stands, because its path is blocked or it is too far off it. A detour could rejoin the path here.
    Blocked(PathPosition),
}

/// Runs a controller on the robot as it will be, not as it was last measured.
///
/// The wheels follow the commands after a latency. So the commands of the last latency, added to the measured pose,
/// give the pose from which the next command acts. This is Smith's (1957) predictor.
pub struct ControllerServer {
    controller: Box<dyn Controller>,
    /// For exact paths and manoeuvres.
    follower: PathFollower,
    mode: ControlMode,
    /// When and where the robot last got anywhere.
    headway: Option<(Timestamp, Pose)>,
    route_progress: Option<RouteProgress>,
    vehicle: Vehicle,
    speed_limit: Option<f64>,
    /// The motion of a robot that obeyed each command at once.
    commanded: OdometryBuffer,
    ramp: VelocityRamp,
    last_request: Twist,
    measured: OdometrySample,
    odometry_in_map: Option<Pose>,
    /// False while a correction of the pose is being eased in.
    is_settled: bool,
}

impl ControllerServer {
    /// A controller server that steers to goals by `controller`, and along exact paths with `follower`.
    pub fn new(controller: Box<dyn Controller>, follower: PathFollower) -> Self {
        let vehicle = follower.vehicle.clone();
        let (commanded, ramp, last_request, measured) = Default::default();
        Self {
            controller,
            follower,
            mode: ControlMode::Controller,
            headway: None,
            route_progress: None,
            vehicle,
            speed_limit: None,
            commanded,
            ramp,
            last_request,
            measured,
            odometry_in_map: None,
            is_settled: false,
        }
    }

    /// Notes a command that went to the wheels.
    pub fn add_command(&mut self, at: Timestamp, ramp: VelocityRamp) {
        self.commanded.push(OdometrySample { at, pose: self.commanded.pose_at(at), twist: ramp.twist });
        self.ramp = ramp;
    }

    /// Predicts by this latency from now on.
    pub fn set_latency(&mut self, latency: Seconds) {
        self.vehicle.latency = latency;
    }

    /// Keeps to this speed on the way to goals, with the swarm and in company, m/s. It is not part of a checkpoint.
    pub fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.speed_limit = speed_limit;
        self.controller.set_speed_limit(speed_limit);
    }

    /// Along the same curve, within the speed limit.
    fn limited(&self, twist: Twist) -> Twist {
        self.speed_limit.map_or(twist, |limit| twist.capped(limit, 0.0))
    }

    /// Notes the latest odometry, and where its frame is now thought to lie in the map.
    pub fn add_measurement(&mut self, measured: OdometrySample, odometry_in_map: Pose) {
        let share =
            1.0 - ((self.measured.at - measured.at) / CONTROLLER_SERVER.correction_time_constant).exp();
        // It is the robot's pose that is blended. A frame's origin may be far away, and swings widely.
        let [held, new] = [self.odometry_in_map.unwrap_or(odometry_in_map), odometry_in_map];
        let eased = held.compose(measured.pose).towards(new.compose(measured.pose), share);
        self.is_settled =
            eased.between(new.compose(measured.pose)).is_within(CONTROLLER_SERVER.correction_tolerance);
        (self.odometry_in_map, self.measured) = (Some(eased.compose(measured.pose.inverse())), measured);
    }

    /// Forgets what it had planned, and takes up `path` if there is one.
    pub fn reset(&mut self, path: Option<&ExactPath>) {
        self.controller.reset();
        self.follower.fallback = false;
        self.mode = if path.is_some() { ControlMode::Path } else { ControlMode::Controller };
        self.reset_progress_check();
        if let Some(ExactPath { path, from, speed }) = path {
            let manner = FollowOptions {
                speed: *speed,
                final_speed: 0.0,
                standoff: CONTROLLER_SERVER.standoff,
                slows_near_things: false,
            };
            self.follower.begin(path.clone(), *from, manner);
        }
    }

    /// True if the controller in use does better for being called twice as often.
    pub fn wants_double_rate(&self) -> bool {
        !matches!(self.mode, ControlMode::Controller | ControlMode::Accompanying(_))
            || self.controller.wants_double_rate()
    }

    /// True if the controller in use could not work out its last twist, and is braking instead.
    pub fn is_falling_back(&self) -> bool {
        self.follower.fallback
            || matches!(self.mode, ControlMode::Controller) && self.controller.is_falling_back()
    }

    /// True if the controller was stuck, and a manoeuvre is taking the robot on.
    pub fn is_manoeuvring(&self) -> bool {
        matches!(self.mode, ControlMode::Manoeuvring)
    }

    /// Notes that the robot is not allowed to move, so that its standing still is not laid on the controller.
    pub fn reset_progress_check(&mut self) {
        (self.headway, self.route_progress) = (None, None);
    }

    /// Steers for `goal`, which is in the map frame.
    pub fn steer(
        &mut self,
        at: Timestamp,
        goal: &Goal,
        scene: LocalObstacles<'_>,
        route: &CostToGo,
    ) -> ControlOutput {
        let now = self.control_state(at, scene);
        let goal = goal.seen_from(now.odometry_in_map);
        if goal.is_met_by(now.pose) && (self.is_standing() && self.is_settled || goal.passing_speed.is_some())
        {
            return ControlOutput::Arrived;
        }
        let input = ControllerInput { state: now, goal, route };
        self.last_request = self.manoeuvre(&input).unwrap_or_else(|| self.controller.steer(&input));
        // A registered controller may give anything, and one such twist would spoil every prediction after it.
        self.last_request = self.limited(self.last_request.finite_or_zero());
        ControlOutput::Drive(self.last_request)
    }

    /// Steers for a `place` at which to wait, in the map frame, and stands once it is there.
    pub fn wait_at(
        &mut self,
        at: Timestamp,
        place: &Goal,
        scene: LocalObstacles<'_>,
        route: &CostToGo,
    ) -> Twist {
        match self.steer(at, place, scene, route) {
            ControlOutput::Drive(twist) => twist,
            ControlOutput::Arrived | ControlOutput::Blocked(_) => self.stand(),
        }
    }

    /// Asks for no motion, which is not laid on the controller.
    pub fn stand(&mut self) -> Twist {
        self.reset_progress_check();
        self.last_request = Twist::ZERO;
        self.last_request
    }

    /// Steers for the swarm's `lead`. The controller starts afresh when it next takes over.
    pub fn hold(&mut self, at: Timestamp, lead: CourseSetpoint, scene: LocalObstacles<'_>) -> Twist {
        self.reset(None);
        let twist = self.follower.hold(lead, &self.control_state(at, scene));
        self.last_request = self.limited(twist);
        self.last_request
    }

    /// Keeps someone company. It stands while it looks for them.
    pub fn accompany(
        &mut self,
        at: Timestamp,
        escort: AccompanyRequest,
        scene: LocalObstacles<'_>,
    ) -> Result<Twist, CompanionLost> {
        let now = self.control_state(at, scene);
        let mut companion = match std::mem::replace(&mut self.mode, ControlMode::Controller) {
            ControlMode::Accompanying(companion) => companion,
            _ => Box::new(CompanionTrack::new(escort, self.vehicle.footprint.half_width())),
        };
        let found = companion.update(&now);
        self.last_request = (found == Ok(true))
            .then(|| self.controller.accompany(&now, &companion))
            .flatten()
            .map_or(Twist::ZERO, |twist| self.limited(twist));
        self.mode = ControlMode::Accompanying(companion);
        found.map(|_| self.last_request)
    }

    /// Goes where a rider's stick points, with whatever help the controller can give.
    pub fn assist(&mut self, at: Timestamp, stick: Stick, scene: LocalObstacles<'_>) -> Twist {
        let now = self.control_state(at, scene);
        // A controller finds no way for a body that overlaps something, such as a keep-out zone. The guard still judges.
        let is_clear = self.follower.clearance(now.pose_in_map(), CONTROLLER_SERVER.min_clearance, &now)
            >= CONTROLLER_SERVER.min_clearance;
        let assisted = if is_clear { self.controller.assist(&now, stick) } else { None };
        self.last_request = assisted.unwrap_or_else(|| stick.twist(&self.vehicle));
        self.last_request
    }

    /// As [`Controller::take_rollouts`].
    pub fn take_rollouts(&mut self) -> Vec<Vec<Vec2>> {
        self.controller.take_rollouts()
    }

    /// Changes how the controller rides.
    pub fn set_style(&mut self, style: RideStyle) {
        self.controller.set_style(style);
    }

    fn is_standing(&self) -> bool {
        self.ramp == VelocityRamp::default() && self.measured.twist.is_at_rest()
    }

    fn control_state<'a>(
        &self,
        at: Timestamp,
        LocalObstacles { obstacles, people, movers }: LocalObstacles<'a>,
    ) -> ControlState<'a> {
        let obeyed_at = self.measured.at - self.vehicle.latency;
        let obeyed = self.commanded.pose_at(obeyed_at);
        let obeyed_speed =
            obeyed.between(self.commanded.pose_at(obeyed_at + Seconds(0.02))).position.x / 0.02;
        ControlState {
            at,
            pose: self
                .measured
                .pose
                .compose(obeyed.between(self.commanded.pose_at(at + CONTROLLER_SERVER.planning_delay))),
            ramp: self.ramp.towards(self.last_request, &self.vehicle, CONTROLLER_SERVER.planning_delay),
            measured: self.measured,
            overspeed: self.measured.twist.speed - obeyed_speed,
            obstacles,
            people,
            movers,
            odometry_in_map: self.odometry_in_map.unwrap_or_default(),
        }
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.controller.checkpoint(state);
        self.follower.checkpoint(state);
        state.include(&mut self.mode);
        state.include(&mut self.headway);
        state.include(&mut self.route_progress);
        state.include(&mut self.vehicle.latency);
        state.include(&mut self.commanded);
        state.include(&mut self.ramp);
        state.include(&mut self.last_request);
        state.include(&mut self.measured);
        state.include(&mut self.odometry_in_map);
        state.include(&mut self.is_settled);
    }
}

/// The speed at which to pass `waypoint` on the way `from` one place `to` another: less for a sharper corner, and
/// no more than allows a stop at the next.
pub fn passing_speed(from: Vec2, waypoint: Vec2, to: Vec2, vehicle: &Vehicle) -> f64 {
    let straightness = (waypoint - from).angle(&(to - waypoint)).cos().max(0.0);
    let stoppable = smooth_law::closing_speed((to - waypoint).norm(), vehicle.linear.accel);
    vehicle.top_speed.min(stoppable) * straightness * straightness
}

#[cfg(test)]
mod tests;
