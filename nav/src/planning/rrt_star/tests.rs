use std::f64::consts::FRAC_PI_2;

use super::*;
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::grid::GridWindow;
use crate::geometry::{PoseTolerance, Shape, Twist, bearing, wrap};
use crate::planning::{PlannerKind, PlannerServer};
use crate::slicing::at_once;
use crate::testing::{chair, map_of, room, walls};
use crate::time::{Seconds, Timestamp};

const LINKS: [SteeringFunction; 3] =
    [SteeringFunction::Smooth, SteeringFunction::Gradient, SteeringFunction::Effort];

/// 14 by 8 m, as in Park's figure 4.6.
fn office() -> Vec<Shape> {
    let partitions = walls(&[[3.0, 8.0, 3.0, 3.0], [7.0, 0.0, 7.0, 5.0], [10.0, 8.0, 10.0, 4.0]]);
    [room(&[[0.0, 0.0], [14.0, 0.0], [14.0, 8.0], [0.0, 8.0]]), partitions].concat()
}

fn across_the_office() -> (Pose, Goal) {
    (Pose::new(1.0, 6.5, 0.0), Goal::stop_at(Vec2::new(12.5, 1.5), Some(-FRAC_PI_2), 0.05))
}

#[test]
fn each_closed_form_is_the_curve_that_its_vector_field_gives() {
    let (from, to) = (Pose::new(0.0, 0.0, 0.0), Pose::new(2.0, 1.7, -0.9));
    for link in [SteeringFunction::Smooth, SteeringFunction::Gradient] {
        let field = |r: f64, phi: f64| {
            if link == SteeringFunction::Smooth { -1.2 * phi } else { -1.44 * phi / (r * r) }.atan()
        };
        let (mut pose, mut integrated) = (from, Vec::new());
        for _ in 0..4000 {
            let offset = to.position - pose.position;
            pose.heading = bearing(offset) + field(offset.norm(), wrap(to.heading - bearing(offset)));
            pose = pose.advanced(Twist::new(1.0, 0.0), Seconds(0.001));
            integrated.push(pose);
        }
        // Close to the target the gradient field is too stiff to integrate so simply.
        for traced in link.trace(from, to, 0.1).filter(|it| (it.position - to.position).norm() > 0.2) {
            assert!(
                integrated
                    .iter()
                    .any(|it| it.between(traced).is_within(PoseTolerance { distance: 0.015, angle: 0.03 })),
                "{link:?} {traced:?}"
            );
        }
    }
}

#[test]
fn the_route_ends_exactly_at_the_goal_pose_and_touches_nothing() {
    let ((robot, goal), world, body) = (across_the_office(), office(), chair().footprint);
    for link in LINKS {
        let route = PlannerServer::new(PlannerKind::RrtStar(link, 1500), body.clone(), 0.1)
            .plan(&map_of(&world), robot, &goal)
            .unwrap();
        assert_eq!(route.planned().last(), Some(&Pose::at(goal.position, -FRAC_PI_2)));
        for pair in route.planned().windows(2) {
            let (step, frame) = (pair[0].between(pair[1]), pair[1].frame());
            assert!(step.position.norm() < 0.2, "{link:?} {step:?}");
            let outline = world.iter().flat_map(|wall| wall.outline(0.05));
            assert!(outline.into_iter().all(|point| body.distance(frame.to_local(point)) > 0.0), "{link:?}");
        }
    }
}

#[test]
fn more_samples_give_a_cheaper_route() {
    let ((robot, goal), body) = (across_the_office(), chair().footprint);
    let window = GridWindow::covering(Vec2::repeat(-1.0), Vec2::new(15.0, 9.0), 0.1);
    let ground = at_once(SearchGrid::of(
        &map_of(&office()),
        crate::planning::stale_obstacles::PlanningHistory::beginning(Timestamp::ZERO).usual_doubt(),
        window,
        &body,
        crate::planning::KeepSide::Right,
        robot.position,
        &mut WorkBudget::default(),
    ));
    let (reached, end) = (
        at_once(ground.flood(Vec::from_iter(window.index_of(robot.position)), &mut WorkBudget::default())),
        TreeSample { position: goal.position, heading: goal.heading },
    );
    for link in LINKS {
        let ways = EdgeChecker::new(&ground, link, robot);
        let mean_cost = |samples: usize| {
            let cost = |seed| {
                let mut planner =
                    RrtStar { random: ChaCha8Rng::seed_from_u64(seed), ..RrtStar::new(link, samples) };
                at_once(planner.grow(&ways, &reached, robot, end, &mut WorkBudget::default())).cost().unwrap()
            };
            (0..4).map(cost).sum::<f64>() / 4.0
        };
        let costs = [1, 1000, 4000].map(mean_cost);
        println!("{link:?}: {costs:.2?}");
        assert!(costs[0] > costs[1] && costs[1] > costs[2]);
    }
}

#[test]
fn from_beside_the_route_the_cost_to_go_leads_to_the_goal() {
    let (robot, goal) = across_the_office();
    for link in LINKS {
        let route = PlannerServer::new(PlannerKind::RrtStar(link, 1500), chair().footprint, 0.1)
            .plan(&map_of(&office()), robot, &goal)
            .unwrap();
        for (pose, aside) in route.planned().iter().step_by(10).flat_map(|pose| [(pose, -0.3), (pose, 0.3)]) {
            let start = pose.frame().to_parent(Vec2::new(0.0, aside));
            let end = route.route_from(start).last().unwrap();
            assert!((end.position - goal.position).norm() < 0.4, "{link:?}: from {start} to {end:?}");
        }
    }
}

#[test]
fn it_finds_a_real_door_and_says_when_there_is_none() {
    for link in LINKS {
        let through = |width: f64| {
            let outer = room(&[[-4.0, -3.0], [4.0, -3.0], [4.0, 3.0], [-4.0, 3.0]]);
            let map = map_of(
                &[outer, walls(&[[0.0, -3.0, 0.0, -width / 2.0], [0.0, width / 2.0, 0.0, 3.0]])].concat(),
            );
            let mut planner = PlannerServer::new(PlannerKind::RrtStar(link, 500), chair().footprint, 0.1);
            planner
                .plan(&map, Pose::new(-2.5, 1.5, 2.0), &Goal::stop_at(Vec2::new(2.5, 1.5), None, 0.05))
                .err()
        };
        assert_eq!((through(0.813), through(0.55)), (None, Some(NoRoute::WalledOff)), "{link:?}");
    }
}

#[test]
fn a_goal_far_across_open_ground_is_made_for() {
    let mut planner =
        PlannerServer::new(PlannerKind::RrtStar(SteeringFunction::Smooth, 200), chair().footprint, 0.1);
    let route = planner.plan(
        &ObstacleLayer::default(),
        Pose::default(),
        &Goal::stop_at(Vec2::new(900.0, 0.0), None, 0.05),
    );
    assert!((route.unwrap().at(Vec2::zeros()).unwrap() - 900.0).abs() < 1.0);
}

#[test]
fn a_far_goal_that_faces_aside_is_not_come_at_by_one_wide_sweep() {
    let mut planner =
        PlannerServer::new(PlannerKind::RrtStar(SteeringFunction::Smooth, 2000), chair().footprint, 0.1);
    let route = planner
        .plan(
            &ObstacleLayer::default(),
            Pose::new(0.0, 0.0, -1.0),
            &Goal::stop_at(Vec2::new(12.0, 0.0), Some(1.4), 0.05),
        )
        .unwrap();
    assert!(route.planned().iter().all(|pose| pose.position.y.abs() < 2.2));
}
