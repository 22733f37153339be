//! Any tracking controller on any planner's route: the route is turned into a smooth path from where the robot is.

use std::sync::Arc;

use amble_checkpoint::Checkpoint;

use super::follower::{FollowOptions, FollowStatus, PathFollower};
use super::parameters::TRACKING;
use crate::control::{Controller, ControllerInput};
use crate::geometry::{Pose, Shape, Twist, Vec2, bearing, wrap};
use crate::kinematics::trajectory::{Curve, Path, PathPosition, PathSection};
use crate::time::{Seconds, Timestamp};

/// The [`Controller`] that a tracking controller amounts to.
pub struct RouteFollower {
    follower: PathFollower,
    /// When the present path was made.
    made_at: Option<Timestamp>,
    speed_limit: Option<f64>,
}

impl RouteFollower {
    /// Follows routes with `follower`.
    pub fn new(follower: PathFollower) -> Self {
        Self { follower, made_at: None, speed_limit: None }
    }

    fn path_still_serves(&self, input: &ControllerInput<'_>) -> bool {
        let PathFollower { path, place, .. } = &self.follower;
        let cost_at = |place: PathPosition| input.route.at(path.pose_at(place)?.position);
        let Some((ahead, driven)) = path
            .walk(*place, 0.25)
            .take_while(|(_, driven)| *driven <= TRACKING.route.progress_distance)
            .last()
        else {
            return false;
        };
        // The route's costs are rough within a cell or two.
        let gains = cost_at(*place)
            .zip(cost_at(ahead))
            .is_some_and(|(here, there)| here - there > TRACKING.route.min_progress_ratio * driven - 0.3);
        let goal = input.state.odometry_in_map.frame().to_parent(input.goal.position);
        let runs_out = driven < TRACKING.route.progress_distance - 0.25
            && path.pose_at(ahead).is_some_and(|end| (end.position - goal).norm() > 1.0);
        gains
            && !runs_out
            && self.follower.obstruction(TRACKING.route.progress_distance, &input.state).is_none()
    }

    /// `None` if the robot must stop before it can set off.
    fn make_path(&self, input: &ControllerInput<'_>) -> Option<Path> {
        let (now, vehicle) = (&input.state, &self.follower.vehicle);
        let (start, goal) = (now.pose_in_map(), input.goal.seen_from(now.odometry_in_map.inverse()));
        let (standing, distance) = (now.ramp.twist.is_at_rest(), (goal.position - start.position).norm());
        let route = input
            .route
            .route_from(start.position)
            .take((TRACKING.route.max_length / input.route.spacing()) as usize);
        let mut line: Vec<Vec2> = route.map(|pose| pose.position).collect();
        let beeline = Shape::Segment(*line.first()?, goal.position);
        if line
            .iter()
            .all(|&point| beeline.distance(point) < TRACKING.route.straight_tolerance * input.route.spacing())
        {
            line.truncate(1);
        }
        // The route may stop short of a goal that the body cannot stand on, or at the edge of what was searched.
        let last = line[line.len() - 1];
        if input.route.at(goal.position).is_some() || (goal.position - last).norm() > goal.within {
            line.push(goal.position);
        }

        let lookahead = 0.25 + 0.5 * vehicle.footprint.radius();
        let (mut strokes, mut pose) = (Vec::new(), start);
        if distance > goal.within || !standing {
            let turn = wrap(
                bearing(Carrot::on(&line).lead(start.position, lookahead) - start.position) - start.heading,
            );
            if standing {
                strokes.push(PathSection::Spin(start, turn));
                pose = Pose::at(start.position, start.heading + turn);
            } else if turn.abs() > TRACKING.route.max_join_angle || distance < lookahead {
                return None;
            }
            if let Some(curve) = pursue(pose, &line, lookahead) {
                pose = curve.pose_at(curve.length());
                strokes.push(PathSection::Drive(curve));
            }
        }
        strokes.extend(goal.heading.map(|_| PathSection::Spin(pose, goal.turn_from(pose))));
        Some(Path(strokes))
    }
}

impl Controller for RouteFollower {
    fn steer(&mut self, input: &ControllerInput<'_>) -> Twist {
        let now = &input.state;
        if self.made_at.is_none_or(|made_at| {
            now.at > made_at + TRACKING.route.min_replanning_interval && !self.path_still_serves(input)
        }) {
            let top_speed = self.follower.vehicle.top_speed.min(self.speed_limit.unwrap_or(f64::INFINITY));
            let final_speed = input
                .goal
                .passing_speed
                .filter(|speed| *speed > TRACKING.route.min_passing_speed_share * top_speed)
                .map_or(0.0, |speed| speed.min(top_speed));
            let path = self.make_path(input);
            self.made_at = path.as_ref().map(|_| now.at);
            let manner = FollowOptions {
                speed: top_speed,
                final_speed,
                standoff: TRACKING.route.standoff,
                slows_near_things: true,
            };
            self.follower.begin(Arc::new(path.unwrap_or_default()), PathPosition::default(), manner);
        }
        match self.follower.follow(now) {
            FollowStatus::On(twist) => twist,
            FollowStatus::Blocked(_) => Twist::ZERO,
            FollowStatus::Astray(_) | FollowStatus::Finished => {
                self.made_at = None;
                Twist::ZERO
            }
        }
    }

    fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.speed_limit = speed_limit;
    }

    fn reset(&mut self) {
        self.made_at = None;
    }

    fn wants_double_rate(&self) -> bool {
        true
    }

    fn is_falling_back(&self) -> bool {
        self.follower.fallback
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.follower.checkpoint(state);
        state.include(&mut self.made_at);
    }
}

/// A point that slides along a line of points, and never back.
struct Carrot<'a> {
    at: Vec2,
    rest: &'a [Vec2],
}

impl<'a> Carrot<'a> {
    fn on(line: &'a [Vec2]) -> Self {
        Self { at: line[0], rest: &line[1..] }
    }

    /// Slides on until it is `distance` from `point`, or at the end.
    fn lead(&mut self, point: Vec2, distance: f64) -> Vec2 {
        while let Some((next, rest)) = self.rest.split_first().filter(|_| (self.at - point).norm() < distance)
        {
            match (next - self.at).norm() {
                near if near <= TRACKING.route.spacing / 2.0 => (self.at, self.rest) = (*next, rest),
                far => self.at += (next - self.at) * (TRACKING.route.spacing / 2.0 / far),
            }
        }
        self.at
    }
}

/// The curve that pure pursuit (Coulter 1992) would drive from `pose` along `line`, which rounds its corners.
fn pursue(mut pose: Pose, line: &[Vec2], lookahead: f64) -> Option<Curve> {
    let (mut carrot, mut poses) = (Carrot::on(line), vec![pose]);
    for _ in 0..(TRACKING.route.max_length / TRACKING.route.spacing) as usize {
        let target = pose.frame().to_local(carrot.lead(pose.position, lookahead));
        if carrot.rest.is_empty() && target.x < TRACKING.route.spacing / 2.0 {
            break;
        }
        // The last few centimetres could only be mended by a swerve.
        let bend = 2.0 * target.y / target.norm_squared().max((lookahead / 2.0).powi(2));
        pose = pose.advanced(
            Twist::new(1.0, if bend.abs() < 1e-6 { 0.0 } else { bend }),
            Seconds(TRACKING.route.spacing),
        );
        poses.push(pose);
    }
    Curve::through(poses, TRACKING.route.spacing, false)
}
