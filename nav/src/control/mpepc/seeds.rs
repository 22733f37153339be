//! Policies that are worth trying whatever chance brings up.

use std::f64::consts::PI;

use super::parameters::MPEPC;
use super::policy::Policy;
use super::rollout_context::{Objective, RolloutContext};
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Vec2, wrap};
use crate::planning::{CostToGo, Door};

pub fn seeds(context: &RolloutContext<'_>) -> Vec<Policy> {
    let (pose, vehicle) = (context.now.pose, &context.model.vehicle);
    let mut seeds = match context.aim {
        Objective::Route(route, goal) => along_route(context, route, goal),
        Objective::Places(places, heading) => through_places(context, places, heading),
    };
    if vehicle.reverse_speed > 0.0 {
        seeds.push(Policy::Pursue {
            target: pose.compose(Pose::new(-1.5, 0.0, 0.0)),
            speed: -vehicle.reverse_speed,
        });
    }
    seeds
}

/// Policies that follow the route, turn towards it, back along it, or line up for its narrowest door or its goal.
fn along_route(context: &RolloutContext<'_>, route: &CostToGo, goal: Option<Goal>) -> Vec<Policy> {
    let (pose, odometry_in_map, vehicle) =
        (context.now.pose, context.now.odometry_in_map, &context.model.vehicle);
    let poses_to = |share: f64| {
        (share * vehicle.top_speed * context.model.tuning.horizon.as_secs() / route.spacing()) as usize
    };
    let ahead = route
        .route_from(odometry_in_map.compose(pose).position)
        .take(poses_to(MPEPC.search.route_seeds[0].0) + 1);
    let ahead: Vec<Pose> = ahead.map(|on_route| odometry_in_map.between(on_route)).collect();
    let (Some(first), Some(last)) = (ahead.first(), ahead.last()) else { return Vec::new() };
    let at = |share: f64| *ahead.get(poses_to(share)).unwrap_or(last);
    let pursue = |target: Pose, share: f64| Policy::Pursue { target, speed: share * vehicle.top_speed };

    let mut seeds = MPEPC.search.route_seeds.map(|(share, speed)| pursue(at(share), speed)).to_vec();
    let turn = wrap(first.heading - pose.heading);
    // The long way round may be the only one with room.
    let turns = [turn, turn / 3.0, -turn.signum() * 3.0];
    seeds.extend(turns.map(|turn| Policy::Spin { heading: pose.heading + turn }));
    if vehicle.reverse_speed > 0.0 {
        let target = Pose::at(at(0.3).position, at(0.3).heading + PI);
        seeds.push(Policy::Pursue { target, speed: -vehicle.reverse_speed });
    }
    let doors = ahead.iter().filter_map(|pose| Door::at(*pose, context.now.obstacles, &vehicle.footprint));
    let door = doors.min_by(|a, b| a.width.total_cmp(&b.width)).map(|door| door.middle);
    let berth = goal
        .and_then(|goal| Some(Pose::at(goal.position, goal.heading?)))
        .filter(|it| (it.position - last.position).norm() < 1.0);
    let targets = door
        .into_iter()
        .chain(berth)
        .flat_map(|door| MPEPC.search.door_offsets.map(|it| door.compose(Pose::new(it, 0.0, 0.0))));
    seeds
        .extend(targets.flat_map(|target| MPEPC.search.door_speed_shares.map(|speed| pursue(target, speed))));
    seeds
}

fn through_places(context: &RolloutContext<'_>, places: &[Vec2], heading: f64) -> Vec<Policy> {
    let (pose, model) = (context.now.pose, context.model);
    let pursue = |step: usize| {
        let speed = (places[step] - pose.position).norm() / ((step + 1) as f64 * model.step.as_secs());
        let target = Pose::at(places[step], heading);
        [1.0, 1.2, 2.0]
            .map(|factor| Policy::Pursue { target, speed: (speed * factor).min(model.vehicle.top_speed) })
    };
    let steps = [2, 3, 4].map(|quarters| places.len() * quarters / 4 - 1);
    steps.into_iter().flat_map(pursue).chain([Policy::Spin { heading }]).collect()
}
