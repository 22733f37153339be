//! Local controllers, which turn a route or a path into the twist to ask for now.

mod approach;
mod arc_mpc;
mod companion;
mod hybrid_a_star;
mod mpepc;
mod passivity;
mod pose_following;
mod prediction;
mod rotate_to_route;
mod separation;
mod server;
pub(crate) mod smooth_law;
mod teleop;
pub mod tracking;

pub use arc_mpc::{ArcMpc, ArcMpcTuning};
pub use companion::{AccompanyRequest, CompanionLost, CompanionSide, CompanionTrack};
pub use mpepc::{CautionTuning, Mpepc, MpepcTuning, RideStyle, RolloutBench};
pub use passivity::{Passivity, PassivityTuning};
pub use pose_following::{PoseFollowing, PoseFollowingTuning};
pub use server::{ControlOutput, ControllerServer, ExactPath, passing_speed};
pub use teleop::Stick;

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Twist, Vec2};
use crate::kinematics::limits::VelocityRamp;
use crate::kinematics::odometry_buffer::OdometrySample;
use crate::maps::distance_field::DistanceField;
use crate::perception::moving_objects::MovingObject;
use crate::perception::people::Person;
use crate::planning::CostToGo;
use crate::time::Timestamp;

/// A course to hold until the next is given.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct CourseSetpoint {
    /// The way to face, in the map frame.
    pub heading: f64,
    /// The speed, negative in reverse. It is also the most that is safe.
    pub speed: f64,
}

/// What is round the robot, in the odometry frame.
#[derive(Clone, Copy)]
pub struct LocalObstacles<'a> {
    /// What stays put, and where each mover now is.
    pub obstacles: &'a DistanceField,
    /// Who is near.
    pub people: &'a [Person],
    /// The large things that move.
    pub movers: &'a [MovingObject],
}

/// The robot and what is round it, in the odometry frame, which never jumps.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ControlState<'a> {
    /// The present time.
    pub at: Timestamp,
    /// Where the robot will be when it has carried out the commands already given.
    pub pose: Pose,
    /// The command from which the next one is ramped.
    #[doc(hidden)]
    pub ramp: VelocityRamp,
    /// Where it was last found to be, and how it was moving.
    pub measured: OdometrySample,
    /// How much faster the wheels are going than they were told to, m/s.
    #[doc(hidden)]
    pub overspeed: f64,
    /// What is in the way and stays put.
    pub obstacles: &'a DistanceField,
    /// Who is near.
    pub people: &'a [Person],
    /// The large things that move.
    pub movers: &'a [MovingObject],
    /// The odometry frame's pose in the map frame.
    pub odometry_in_map: Pose,
}

impl ControlState<'_> {
    /// [`Self::pose`] in the map frame.
    pub(crate) fn pose_in_map(&self) -> Pose {
        self.odometry_in_map.compose(self.pose)
    }
}

/// What a controller decides on.
#[non_exhaustive]
pub struct ControllerInput<'a> {
    /// The robot and what is round it.
    pub state: ControlState<'a>,
    /// Where to go, in the odometry frame.
    pub goal: Goal,
    /// The way there, in the map frame.
    #[doc(hidden)]
    pub route: &'a CostToGo,
}

impl ControllerInput<'_> {
    /// The next `length` metres of the route, as poses about a cell apart in the odometry frame. It ends within a cell
    /// or two of the goal.
    pub fn route_ahead(&self, length: f64) -> Vec<Pose> {
        self.route_from(self.state.pose.position, length)
    }

    /// Up to `length` of the route from `start`, both in the odometry frame.
    fn route_from(&self, start: Vec2, length: f64) -> Vec<Pose> {
        let frame = self.state.odometry_in_map;
        let poses = self.route.route_from(frame.frame().to_parent(start));
        poses.take((length / self.route.spacing()) as usize + 1).map(|pose| frame.between(pose)).collect()
    }

    /// True if the goal is within `distance`, and the route to it is much the straight line.
    fn is_near_the_goal(&self, distance: f64) -> bool {
        let (here, cell) = (self.state.pose.position, self.route.spacing());
        let straight = (self.goal.position - here).norm();
        straight < distance
            && self.route_from(here, 3.0 * distance).len() as f64 * cell < 1.2 * straight + 2.0 * cell
    }
}

/// A local controller, which turns a route into the twist to ask for now.
///
/// The guard shapes that twist to the limits, and stops short of obstacles whatever it is. For a run to replay, a
/// controller must read no clock and seed its own random numbers.
pub trait Controller: Send {
    /// The twist to ask for until the next call. In the end it is exactly zero, at a goal that is a stop.
    fn steer(&mut self, input: &ControllerInput<'_>) -> Twist;

    /// The twist that keeps someone company, if it is a controller that can.
    #[doc(hidden)]
    fn accompany(&mut self, _now: &ControlState<'_>, _companion: &CompanionTrack) -> Option<Twist> {
        None
    }

    /// The twist that takes the robot where a rider points, if it is a controller that can help with that.
    #[doc(hidden)]
    fn assist(&mut self, _now: &ControlState<'_>, _stick: Stick) -> Option<Twist> {
        None
    }

    /// Some of the motions that it has weighed since the last call, the chosen one first, for drawing.
    fn take_rollouts(&mut self) -> Vec<Vec<Vec2>> {
        Vec::new()
    }

    /// Changes how it rides, if it has styles.
    #[doc(hidden)]
    fn set_style(&mut self, _style: RideStyle) {}

    /// Plans for no more than this speed on the way to goals, m/s. Its twists are held to that in any case.
    fn set_speed_limit(&mut self, _speed_limit: Option<f64>) {}

    /// Forgets what it had planned, because the goal has changed.
    fn reset(&mut self);

    /// True if it is a feedback controller, which is cheap and does better for being called twice as often.
    fn wants_double_rate(&self) -> bool {
        false
    }

    /// True if it could not work out its last twist, and is braking instead.
    fn is_falling_back(&self) -> bool {
        false
    }

    /// Includes all that changes as it runs, so that a replay can begin at a checkpoint.
    fn checkpoint(&mut self, _state: &mut Checkpoint) {}
}
