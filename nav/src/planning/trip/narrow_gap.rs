//! Not entering a gap that someone is coming through the other way, since one of the two would have to back out.

use super::parameters::TRIP;
use crate::costmap::dynamic_obstacle::{DynamicObstacle, ObstacleClass, RADIUS};
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::{Footprint, Pose, Vec2, bearing};

/// Whoever will be in the next gap before the robot, placed in its mouth. `route` has a place each `spacing`.
pub fn coming_through_a_gap(
    route: &[Vec2],
    spacing: f64,
    map: &ObstacleLayer,
    body: &Footprint,
) -> Option<DynamicObstacle> {
    let poses: Vec<Pose> = route.windows(3).map(|it| Pose::at(it[0], bearing(it[2] - it[0]))).collect();
    let oncoming = map.dynamic_obstacles.iter().filter_map(|it| Some((meeting(&poses, it, body)?, it)));
    let (theirs, person) = oncoming.min_by_key(|(index, _)| *index)?;
    let is_narrow = |pose: &Pose| is_too_narrow_for_two(*pose, map, body);
    let mouth = poses[..=theirs].iter().position(is_narrow)?;
    let length = poses[mouth..theirs].iter().take_while(|it| is_narrow(it)).count();
    let [to_the_mouth, to_the_far_end] = [mouth, theirs - mouth - length].map(|it| it as f64 * spacing);
    ((body.radius()..TRIP.blockage.giving_way_range).contains(&to_the_mouth) && to_the_far_end < to_the_mouth)
        .then_some(DynamicObstacle { centre: poses[mouth].position, ..*person })
}

/// Which of `poses` a person is at, if they walk the other way.
fn meeting(poses: &[Pose], person: &DynamicObstacle, body: &Footprint) -> Option<usize> {
    let distance = |pose: &Pose| (pose.position - person.centre).norm();
    let (index, pose) = poses.iter().enumerate().min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)))?;
    (person.class == ObstacleClass::Person
        && !person.stands
        && distance(pose) < body.half_width() + RADIUS
        && person.velocity.dot(&pose.frame().ahead) < -TRIP.blockage.receding_speed)
        .then_some(index)
}

fn is_too_narrow_for_two(pose: Pose, map: &ObstacleLayer, body: &Footprint) -> bool {
    let (frame, needed) = (pose.frame(), 2.0 * body.half_width() + TRIP.blockage.passing_width);
    let points = map.points_around(pose.position.add_scalar(-needed), pose.position.add_scalar(needed));
    let abreast = points.map(|point| frame.to_local(point)).filter(|point| point.x.abs() < RADIUS);
    let [left, right] = abreast.fold([needed; 2], |[left, right], point| match point.y > 0.0 {
        true => [left.min(point.y), right],
        false => [left, right.min(-point.y)],
    });
    left + right < needed
}
