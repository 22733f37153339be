//! Getting out of a spot where a controller is stuck: askew in a door, or hard by a wall.
//!
//! The route knows only the body's width, and a controller looks only a few seconds ahead. This is a hybrid A* search
//! (Dolgov et al. 2010) over short arcs, both gears and spins, with the true footprint. It is run a little at each
//! step, while the robot stands.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::PI;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::ControllerInput;
use super::rotate_to_route::{ROTATE_TO_ROUTE, has_room_abreast};
use super::tracking::PathFollower;
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, PoseTolerance, bearing, wrap};
use crate::kinematics::trajectory::{Path, Segment};

/// Where there is room to turn, a metre backwards costs more than even a greedy search gains by it.
const NEEDLESS_REVERSING_COST: f64 = HYBRID_A_STAR.heuristic_weight + 1.0;

/// The tuning of the search for a manoeuvre.
struct HybridAStarParameters {
    /// Each move drives this far, or spins through this angle.
    step: PoseTolerance,
    /// The moves have these curvatures, 1/m. The gentlest is for easing away from a wall, which swings the tail towards
    /// it.
    curvatures: [f64; 7],
    /// A car's moves have these shares of its tightest curvature, which leaves it some for corrections.
    steering_shares: [f64; 7],
    /// Near obstacles, poses within a bin of this size count as one.
    fine_bin: PoseTolerance,
    /// In the clear, poses within a bin of this size count as one.
    coarse_bin: PoseTolerance,
    /// A pose with this much clearance is in the clear, m.
    ample_clearance: f64,
    /// A manoeuvre keeps this much more from obstacles than a path must, to allow for the tracking error, m.
    extra_margin: f64,
    /// A clearance is uncertain by this much, m.
    clearance_noise: f64,
    /// A body that is this far inside a path's margin is inside the guard's too, m.
    wedged_depth: f64,
    /// A manoeuvre ends in the clear and this much nearer the goal, m.
    min_progress: f64,
    /// A manoeuvre that comes within this cost to go runs on to the goal itself, m.
    goal_range: f64,
    /// Short of the goal, a manoeuvre ends within this angle of the route, or where it can turn, rad.
    heading_tolerance: f64,
    /// A metre backwards costs this where there is no room to turn, m.
    reversing_cost: f64,
    /// A radian of turning on the spot costs this, m.
    spin_cost: f64,
    /// A change of gear costs this, m.
    gear_change_cost: f64,
    /// A change of curvature costs this, m.
    steering_cost: f64,
    /// A metre with no clearance costs this much more, m.
    proximity_cost: f64,
    /// The cost to go counts for this many times the cost so far, which finds a fair way much sooner.
    heuristic_weight: f64,
    /// This many poses are expanded in one step of the controller.
    expansions_per_step: usize,
    /// The search gives up after this many expansions.
    max_expansions: usize,
}

const HYBRID_A_STAR: HybridAStarParameters = HybridAStarParameters {
    step: PoseTolerance { distance: 0.12, angle: 0.09 },
    curvatures: [0.0, 0.1, -0.1, 0.4, -0.4, 1.3, -1.3],
    steering_shares: [0.0, 0.15, -0.15, 0.45, -0.45, 0.8, -0.8],
    fine_bin: PoseTolerance { distance: 0.035, angle: 0.035 },
    coarse_bin: PoseTolerance { distance: 0.1, angle: 0.085 },
    ample_clearance: 0.12,
    extra_margin: 0.006,
    clearance_noise: 0.004,
    wedged_depth: 0.004,
    min_progress: 2.0,
    goal_range: 1.5,
    heading_tolerance: 0.8,
    reversing_cost: 1.3,
    spin_cost: 0.5,
    gear_change_cost: 0.5,
    steering_cost: 0.03,
    proximity_cost: 25.0,
    heuristic_weight: 2.0,
    expansions_per_step: 800,
    max_expansions: 60_000,
};

#[derive(Deserialize, Serialize)]
struct SearchNode {
    pose: Pose,
    cost: f64,
    clearance: f64,
    /// The node that it was reached from, and how.
    from: Option<(usize, Segment)>,
}

/// How a search stands.
pub enum SearchProgress {
    Nothing,
    NothingYet,
    Way(Path),
}

/// A search in progress, in the map frame.
#[derive(Deserialize, Serialize)]
pub struct HybridAStar {
    nodes: Vec<SearchNode>,
    /// The priority's bits, and the node. Positive floats order as their bits do.
    open: BinaryHeap<Reverse<(u64, usize)>>,
    closed: FxHashSet<(bool, [i64; 3])>,
    moves: Vec<Segment>,
    margin: f64,
    reversing_cost: f64,
    /// The cost to go at which it may end short of the goal.
    good_enough: f64,
}

impl HybridAStar {
    pub fn new(follower: &PathFollower, input: &ControllerInput<'_>) -> Self {
        let pose = input.state.pose_in_map();
        let clearance = follower.clearance(pose, HYBRID_A_STAR.ample_clearance, &input.state);
        let gears =
            [1.0, -1.0].into_iter().filter(|gear| *gear > 0.0 || follower.vehicle.reverse_speed > 0.0);
        let tightest = follower.vehicle.dynamics.most_curvature();
        let curvatures = tightest
            .map_or(HYBRID_A_STAR.curvatures, |most| HYBRID_A_STAR.steering_shares.map(|share| share * most));
        let spins = [HYBRID_A_STAR.step.angle, -HYBRID_A_STAR.step.angle]
            .map(Segment::Spin)
            .into_iter()
            .filter(|_| tightest.is_none());
        let drives = gears.flat_map(|gear| {
            curvatures.map(|bend| {
                if bend == 0.0 {
                    Segment::Line(gear * HYBRID_A_STAR.step.distance)
                } else {
                    Segment::Arc(bend * HYBRID_A_STAR.step.distance, gear / bend.abs())
                }
            })
        });
        let can_turn = tightest.is_none()
            && !input.route.is_reversed
            && has_room_abreast(&input.state, &follower.vehicle.footprint);
        Self {
            reversing_cost: if can_turn { NEEDLESS_REVERSING_COST } else { HYBRID_A_STAR.reversing_cost },
            nodes: vec![SearchNode { pose, cost: 0.0, clearance, from: None }],
            open: BinaryHeap::from([Reverse((0, 0))]),
            closed: FxHashSet::default(),
            moves: drives.chain(spins).collect(),
            margin: follower.margin + HYBRID_A_STAR.extra_margin,
            good_enough: input.route.at(pose.position).map_or(0.0, |cost| cost - HYBRID_A_STAR.min_progress),
        }
    }

    /// Searches on for a bounded while.
    pub fn advance(&mut self, follower: &PathFollower, input: &ControllerInput<'_>) -> SearchProgress {
        let goal = input.goal.seen_from(input.state.odometry_in_map.inverse());
        let clearance_at = |pose| follower.clearance(pose, HYBRID_A_STAR.ample_clearance, &input.state);
        let can_turn_at = |pose: Pose| {
            let room = input.state.obstacles.distance_to(input.state.odometry_in_map.between(pose).position);
            follower.vehicle.can_spin()
                && room > follower.vehicle.footprint.radius() + ROTATE_TO_ROUTE.clearance
        };
        let enough_for_now = self.closed.len() + HYBRID_A_STAR.expansions_per_step;
        while self.closed.len() < enough_for_now {
            let Some(Reverse((_, index))) =
                self.open.pop().filter(|_| self.closed.len() < HYBRID_A_STAR.max_expansions)
            else {
                return SearchProgress::Nothing;
            };
            let SearchNode { pose, cost, clearance, from } = self.nodes[index];
            if !self.closed.insert(bin(pose, clearance)) {
                continue;
            }
            let to_go = input.route.at(pose.position).unwrap_or(f64::INFINITY);
            let facing_on = || {
                input.route.heading_at(pose.position).is_some_and(|heading| {
                    wrap(heading - pose.heading).abs() < HYBRID_A_STAR.heading_tolerance
                })
            };
            if clearance >= HYBRID_A_STAR.ample_clearance
                && (HYBRID_A_STAR.goal_range..self.good_enough).contains(&to_go)
                && (facing_on() || can_turn_at(pose))
            {
                return SearchProgress::Way(self.path_to(index, &[]));
            }
            if !follower.vehicle.can_spin() {
                if (goal.position - pose.position).norm() < goal.within / 2.0 {
                    return SearchProgress::Way(self.path_to(index, &[]));
                }
            } else if let Some(shot) =
                self.shot(pose, &goal, follower.vehicle.reverse_speed > 0.0, &clearance_at)
            {
                return SearchProgress::Way(self.path_to(index, &shot));
            }
            for &segment in &self.moves {
                let next = pose.compose(segment.pose_at(1.0));
                // Inside the margin it may only get no closer. Inside the guard's, which is strict, it must draw away.
                let is_wedged = clearance < follower.margin - HYBRID_A_STAR.wedged_depth;
                let slack =
                    if is_wedged { -HYBRID_A_STAR.clearance_noise } else { HYBRID_A_STAR.clearance_noise };
                let least = self.margin.min(clearance.max(self.nodes[0].clearance) - slack);
                let clearance = clearance_at(next);
                let fits = clearance >= least && !self.closed.contains(&bin(next, clearance));
                let Some(to_go) = input.route.at(next.position).filter(|_| fits) else { continue };
                let cost =
                    cost + cost_of(segment, from.map(|(_, last)| last), clearance, self.reversing_cost);
                self.open.push(Reverse((
                    (cost + HYBRID_A_STAR.heuristic_weight * to_go).to_bits(),
                    self.nodes.len(),
                )));
                self.nodes.push(SearchNode { pose: next, cost, clearance, from: Some((index, segment)) });
            }
        }
        SearchProgress::NothingYet
    }

    /// A spin, a line and a spin that end exactly at the goal, if it is near and they are clear.
    fn shot(
        &self,
        pose: Pose,
        goal: &Goal,
        may_reverse: bool,
        clearance_at: &dyn Fn(Pose) -> f64,
    ) -> Option<[Segment; 3]> {
        let offset = pose.frame().to_local(goal.position);
        let gear = if offset.x < 0.0 && may_reverse { -1.0 } else { 1.0 };
        let (turn, distance) = (bearing(offset * gear), offset.norm());
        if distance > HYBRID_A_STAR.goal_range || turn.abs() > PI / 4.0 {
            return None;
        }
        let last_turn = goal.heading.map_or(0.0, |heading| wrap(heading - pose.heading - turn));
        let shot = [Segment::Spin(turn), Segment::Line(gear * distance), Segment::Spin(last_turn)];
        // From the far end, which is the likeliest to be blocked.
        let starts = [pose, pose.compose(shot[0].pose_at(1.0)), Pose::at(goal.position, pose.heading + turn)];
        let clear = (0..3).rev().all(|part| {
            let steps = ([turn.abs(), distance, last_turn.abs()][part] / 0.05).ceil().max(1.0);
            (1..=steps as usize).rev().all(|step| {
                clearance_at(starts[part].compose(shot[part].pose_at(step as f64 / steps))) >= self.margin
            })
        });
        clear.then_some(shot)
    }

    fn path_to(&self, index: usize, ending: &[Segment]) -> Path {
        let back = std::iter::successors(self.nodes[index].from, |(parent, _)| self.nodes[*parent].from);
        let mut segments: Vec<Segment> = back.map(|(_, segment)| segment).collect();
        segments.reverse();
        segments.extend(ending);
        segments.dedup_by(|next, last| match (*next, last) {
            (Segment::Spin(more), Segment::Spin(angle)) => {
                *angle += more;
                true
            }
            _ => false,
        });
        Path::of_segments(self.nodes[0].pose, &segments)
    }
}

fn bin(pose: Pose, clearance: f64) -> (bool, [i64; 3]) {
    let PoseTolerance { distance: side, angle } = if clearance < HYBRID_A_STAR.ample_clearance {
        HYBRID_A_STAR.fine_bin
    } else {
        HYBRID_A_STAR.coarse_bin
    };
    (
        clearance < HYBRID_A_STAR.ample_clearance,
        [pose.position.x / side, pose.position.y / side, pose.heading / angle].map(|bin| bin.round() as i64),
    )
}

fn cost_of(segment: Segment, last: Option<Segment>, clearance: f64, reversing_cost: f64) -> f64 {
    let effort = match segment.reverse() {
        None => HYBRID_A_STAR.spin_cost * HYBRID_A_STAR.step.angle,
        Some(reverse) => HYBRID_A_STAR.step.distance * if reverse { reversing_cost } else { 1.0 },
    };
    let change = match last {
        Some(last) if last.reverse() != segment.reverse() => HYBRID_A_STAR.gear_change_cost,
        Some(last) if last != segment => HYBRID_A_STAR.steering_cost,
        _ => 0.0,
    };
    change
        + effort
            * (1.0
                + HYBRID_A_STAR.proximity_cost
                    * (1.0 - clearance / HYBRID_A_STAR.ample_clearance).max(0.0).powi(2))
}
