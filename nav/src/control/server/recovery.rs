//! Noticing that the controller is stuck, and manoeuvring out.

use std::sync::Arc;

use super::parameters::CONTROLLER_SERVER;
use super::{ControlMode, ControllerServer};
use crate::control::hybrid_a_star::{HybridAStar, SearchProgress};
use crate::control::tracking::{FollowOptions, FollowStatus};
use crate::control::{ControlState, ControllerInput};
use crate::geometry::{Pose, Twist};
use crate::kinematics::trajectory::PathPosition;
use crate::perception::moving_objects::MovingObject;
use crate::perception::people::Person;
use crate::time::Timestamp;

impl ControllerServer {
    /// The request of a manoeuvre, or `None` if the controller is to steer.
    pub(super) fn manoeuvre(&mut self, input: &ControllerInput<'_>) -> Option<Twist> {
        // Waiting for someone to pass is not being stuck.
        let is_passing = |it: &Person| {
            it.moved_at > it.at - CONTROLLER_SERVER.recovery.waiting_time
                && (it.position - input.state.pose.position).norm()
                    < CONTROLLER_SERVER.recovery.waiting_distance
        };
        let is_near = |it: &MovingObject| {
            it.distance_to(input.state.pose.position) < CONTROLLER_SERVER.recovery.waiting_distance
        };
        let is_waiting = input.state.people.iter().any(is_passing) || input.state.movers.iter().any(is_near);
        if is_waiting && !self.is_manoeuvring() {
            (self.mode, self.headway) = (ControlMode::Controller, None);
        }
        let (stuck, standing) = (self.is_stuck(&input.state), self.is_standing());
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
                        slows_near_things: false,
                    };
                    self.follower.begin(Arc::new(path), PathPosition::default(), manner);
                    (self.mode, self.headway) = (ControlMode::Manoeuvring, None);
                }
            },
            ControlMode::Manoeuvring => match self.follower.follow(&input.state) {
                // The guard may refuse what the search allowed.
                FollowStatus::On(twist) if !(stuck && standing && !self.last_request.is_at_rest()) => {
                    return Some(twist);
                }
                _ => self.reset(None),
            },
        }
        Some(Twist::ZERO)
    }

    fn is_stuck(&mut self, now: &ControlState<'_>) -> bool {
        let is_near = |(_, pose): &(Timestamp, Pose)| {
            let moved = pose.between(now.pose);
            now.ramp.twist.speed.abs()
                < CONTROLLER_SERVER.recovery.min_progress.distance
                    / CONTROLLER_SERVER.recovery.progress_timeout.as_secs()
                && moved.position.norm()
                    < CONTROLLER_SERVER.recovery.min_progress.distance.min(self.vehicle.top_speed / 2.0)
                && moved.heading.abs()
                    < CONTROLLER_SERVER.recovery.min_progress.angle.min(self.vehicle.max_turn_rate / 2.0)
        };
        let (since, _) = *self.headway.insert(self.headway.filter(is_near).unwrap_or((now.at, now.pose)));
        now.at - since > CONTROLLER_SERVER.recovery.progress_timeout
    }
}
