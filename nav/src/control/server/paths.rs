//! Keeping to an exact path, and finding where a detour could rejoin it.

use super::parameters::CONTROLLER_SERVER;
use super::{ControlOutput, ControllerServer};
use crate::control::tracking::FollowStatus;
use crate::control::{ControlState, LocalObstacles};
use crate::geometry::Twist;
use crate::kinematics::trajectory::PathPosition;
use crate::time::Timestamp;

impl ControllerServer {
    /// Steers along the path that it has taken up.
    pub fn follow(&mut self, at: Timestamp, scene: LocalObstacles<'_>) -> ControlOutput {
        let now = self.control_state(at, scene);
        let following = self.follower.follow(&now);
        self.last_request = if let FollowStatus::On(twist) = following { twist } else { Twist::ZERO };
        match following {
            FollowStatus::Finished if self.is_standing() && self.is_settled => ControlOutput::Arrived,
            FollowStatus::Blocked(place) | FollowStatus::Astray(place) => {
                ControlOutput::Blocked(self.rejoin_after(place, &now))
            }
            _ => ControlOutput::Drive(self.last_request),
        }
    }

    fn rejoin_after(&self, place: PathPosition, now: &ControlState<'_>) -> PathPosition {
        let (path, mut last_cramped) = (&self.follower.path, 0.0);
        let room_to_turn = self.vehicle.footprint.radius() - self.vehicle.footprint.half_width();
        let clear_beyond = |&(place, driven): &(PathPosition, f64)| {
            if path
                .pose_at(place)
                .is_some_and(|pose| self.follower.clearance(pose, room_to_turn, now) < room_to_turn)
            {
                last_cramped = driven;
            }
            driven - last_cramped >= CONTROLLER_SERVER.rejoin_distance
        };
        path.walk(place, 0.1).find(clear_beyond).map_or(path.end(), |(place, _)| place)
    }
}
