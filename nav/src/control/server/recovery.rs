//! Noticing that the controller is stuck, and manoeuvring out.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::parameters::CONTROLLER_SERVER;
use super::{ControlMode, ControllerServer};
use crate::control::hybrid_a_star::{HybridAStar, SearchProgress};
use crate::control::separation::speed_among_walkers;
use crate::control::tracking::{FollowOptions, FollowStatus};
use crate::control::{ControlState, ControllerInput};
use crate::geometry::{Pose, Twist, Vec2, direction};
use crate::kinematics::trajectory::PathPosition;
use crate::perception::moving_objects::MovingObject;
use crate::perception::people::Person;
use crate::time::Timestamp;

/// When and where the controller last brought the robot nearer its goal.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(super) struct RouteProgress {
    at: Timestamp,
    place: Vec2,
    to_go: f64,
}

impl ControllerServer {
    /// The request of a manoeuvre, or `None` if the controller is to steer.
    pub(super) fn manoeuvre(&mut self, input: &ControllerInput<'_>) -> Option<Twist> {
        if is_waiting_for_traffic(input) && !self.is_manoeuvring() {
            (self.mode, self.headway, self.route_progress) = (ControlMode::Controller, None, None);
        }
        let (stuck, standing) =
            (self.is_stuck(&input.state) | self.goes_in_circles(input), self.is_standing());
        match &mut self.mode {
            ControlMode::Accompanying(_) => return None,
            ControlMode::Controller | ControlMode::Path if !stuck || self.controller.is_falling_back() => {
                return None;
            }
            ControlMode::Controller | ControlMode::Path if standing => {
                self.mode = ControlMode::Searching(Box::new(HybridAStar::new(&self.follower, input)))
            }
            ControlMode::Controller | ControlMode::Path => {}
            ControlMode::Searching(search) => match search.advance(&self.follower, input) {
                SearchProgress::NothingYet => {}
                SearchProgress::Nothing => self.reset(None),
                SearchProgress::Way(path) => {
                    let manner = FollowOptions {
                        speed: CONTROLLER_SERVER.recovery.speed,
                        final_speed: 0.0,
                        standoff: 0.0,
                        slows_near_things: true,
                    };
                    self.follower.begin(Arc::new(path), PathPosition::default(), manner);
                    (self.mode, self.headway) = (ControlMode::Manoeuvring, None);
                }
            },
            ControlMode::Manoeuvring => match self.follower.follow(&input.state) {
                // The guard may refuse what the search allowed.
                FollowStatus::On(twist) if !(stuck && standing && !self.last_request.is_at_rest()) => {
                    let body = &self.vehicle.footprint;
                    return Some(twist.capped(speed_among_walkers(&input.state, body), body.radius()));
                }
                _ => self.reset(None),
            },
        }
        Some(Twist::ZERO)
    }

    /// True if the controller has long driven about and come no nearer its goal, as in a limit cycle before a door.
    fn goes_in_circles(&mut self, ControllerInput { state: now, route, .. }: &ControllerInput<'_>) -> bool {
        let tuning = &CONTROLLER_SERVER.recovery;
        let to_go = route.at(now.pose_in_map().position).filter(|_| !self.is_manoeuvring());
        // On ground that is not mapped, the cost to go may rise as fast as the robot drives.
        let is_no_nearer = |to_go: f64, last: &RouteProgress| {
            to_go > last.to_go - tuning.min_route_progress
                && (now.pose.position - last.place).norm() < tuning.circling_range
        };
        self.route_progress = to_go.map(|to_go| {
            let last = self.route_progress.filter(|it| is_no_nearer(to_go, it));
            last.unwrap_or(RouteProgress { at: now.at, place: now.pose.position, to_go })
        });
        self.route_progress.is_some_and(|it| now.at - it.at > tuning.route_progress_timeout)
    }

    fn is_stuck(&mut self, now: &ControlState<'_>) -> bool {
        let top_speed = self.speed_limit.unwrap_or(self.vehicle.top_speed);
        let is_near = |(_, pose): &(Timestamp, Pose)| {
            let moved = pose.between(now.pose);
            now.ramp.twist.speed.abs()
                < CONTROLLER_SERVER.recovery.min_progress.distance
                    / CONTROLLER_SERVER.recovery.progress_timeout.as_secs()
                && moved.position.norm()
                    < CONTROLLER_SERVER.recovery.min_progress.distance.min(top_speed / 2.0)
                && moved.heading.abs()
                    < CONTROLLER_SERVER.recovery.min_progress.angle.min(self.vehicle.max_turn_rate / 2.0)
        };
        let (since, _) = *self.headway.insert(self.headway.filter(is_near).unwrap_or((now.at, now.pose)));
        now.at - since > CONTROLLER_SERVER.recovery.progress_timeout
    }
}

/// True if someone or something that moves is near, and may be all that holds the robot up. One who follows it does not.
fn is_waiting_for_traffic(ControllerInput { state: now, route, .. }: &ControllerInput<'_>) -> bool {
    let (tuning, frame, in_map) = (&CONTROLLER_SERVER.recovery, now.pose.frame(), now.pose_in_map());
    let way_on = direction(route.way_on(in_map.position).map_or(0.0, |it| it - in_map.heading));
    let is_passing = |it: &Person| {
        let place = frame.to_local(it.position);
        let is_behind = place.x < 0.0 && place.dot(&way_on) < 0.0;
        it.moved_at > it.at - tuning.waiting_time && place.norm() < tuning.waiting_distance && !is_behind
    };
    let is_near = |it: &MovingObject| it.distance_to(now.pose.position) < tuning.waiting_distance;
    now.people.iter().any(is_passing) || now.movers.iter().any(is_near)
}
