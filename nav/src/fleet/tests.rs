use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::costmap::obstacle_layer::PatchScheduler;
use crate::geometry::{Shape, Twist, wrap};
use crate::kinematics::limits::VelocityRamp;
use crate::safety::CollisionMonitor;
use crate::scan::{Beam, DeskewedScan};
use crate::testing::{chair, map_of, rover, walls};

fn neighbour(position: Vec2) -> Neighbour {
    let intent = Intent { role: SwarmRole::Active, wish: Vec2::zeros(), rank: 0, hops: None };
    Neighbour { id: 1, position, velocity: Vec2::zeros(), radius: 0.3, age: Seconds::ZERO, intent }
}

fn sweep_of(shapes: &[Shape], at: f64) -> DeskewedScan {
    let beam = |number| {
        let along = direction(f64::from(number) * 0.014 - 3.1);
        let range = shapes.iter().filter_map(|shape| shape.hit(Vec2::zeros(), along)).reduce(f64::min);
        Beam { end: along * range.unwrap_or(12.0), hit: range.is_some(), ..Beam::default() }
    };
    DeskewedScan {
        at: Timestamp(at),
        resolution: 0.014,
        beams: (0..448).map(beam).collect(),
        ..DeskewedScan::default()
    }
}

#[test]
fn at_the_published_scale_a_lone_pair_settles_three_and_a_half_metres_apart() {
    let mut published = Potentials::with_spacing((10.0 * (1.0_f64 / 0.3).ln()).sqrt());
    let mut apart = Vec2::new(9.0, 0.0);
    for _ in 0..2000 {
        let other = [neighbour(apart)];
        apart -= (published.cohesion(&OdometrySample::default(), &other)
            + published.separation(&OdometrySample::default(), &other))
            * 0.05;
    }
    assert!((apart.x - 3.48).abs() < 0.01, "{}", apart.x);
}

#[test]
fn a_seeded_crowd_that_makes_for_one_point_on_old_news_never_overlaps() {
    let (vehicle, map) = (chair(), ObstacleLayer::default());
    let radius = vehicle.footprint.radius();
    for seed in 0..4 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let place = |number: u32| {
            Pose::new(
                f64::from(number % 4) * 2.5,
                f64::from(number / 4) * 2.5,
                random.random_range(-3.0..3.0),
            )
        };
        let mut history =
            vec![(0..16).map(place).map(|pose| (pose, VelocityRamp::default())).collect::<Vec<_>>()];
        for step in 0..250_usize {
            let (now, then) = (&history[step], &history[step.saturating_sub(3)]);
            let advance = |(own, &(pose, ramp)): (usize, &(Pose, VelocityRamp))| {
                let heard = |(_, (pose, ramp)): (usize, &(Pose, VelocityRamp))| {
                    let velocity = direction(pose.heading) * ramp.twist.speed;
                    Neighbour {
                        velocity,
                        radius,
                        age: Seconds(0.3),
                        ..neighbour(pose.position + velocity * 0.3)
                    }
                };
                let mut others: Vec<_> =
                    then.iter().enumerate().filter(|(other, _)| *other != own).map(heard).collect();
                others.sort_by_key(|it| ((it.position - pose.position).norm() * 1e3) as u32);
                let scene = SwarmInput {
                    own: OdometrySample { at: Timestamp::ZERO, pose, twist: ramp.twist },
                    neighbours: &others,
                    map: &map,
                    route: None,
                };
                let wish = (Vec2::repeat(4.0) - pose.position).normalize() * vehicle.top_speed;
                let lead = Avoidance::new(vehicle.clone(), 1.5).steer(wish, false, false, &scene);
                let request = vehicle.limit(Twist::new(lead.speed, 2.0 * wrap(lead.heading - pose.heading)));
                let ramp = ramp.towards(request, &vehicle, Seconds(0.1));
                (pose.advanced(ramp.twist, Seconds(0.1)), ramp)
            };
            let next: Vec<_> = now.iter().enumerate().map(advance).collect();
            for (number, (pose, _)) in next.iter().enumerate() {
                assert!(
                    next[..number]
                        .iter()
                        .all(|(other, _)| (other.position - pose.position).norm() > 2.0 * radius),
                    "seed {seed}"
                );
            }
            history.push(next);
        }
        let spread = |step: usize| {
            history[step].iter().map(|(pose, _)| (pose.position - Vec2::repeat(4.0)).norm()).sum::<f64>()
        };
        assert!(spread(250) < 0.85 * spread(0), "seed {seed} never closed in");
    }
}

type Member = (SwarmCoordinator, Pose, VelocityRamp);

fn news_of(rovers: &[Member]) -> Vec<Neighbour> {
    let news = |((swarm, pose, ramp), id): (&Member, u64)| {
        let velocity = direction(pose.heading) * ramp.twist.speed;
        Neighbour { id, velocity, age: Seconds(0.15), intent: swarm.intent(), ..neighbour(pose.position) }
    };
    rovers.iter().zip(0..).map(news).collect()
}

/// Moves a fleet on open ground on by 0.1 s. Each hears those within `listening area`, and is advised by its number.
fn step(
    rovers: &mut [Member],
    at: f64,
    listening_area: f64,
    advise: impl Fn(&mut SwarmCoordinator, &SwarmInput<'_>, u64) -> SwarmAdvice,
) {
    let (vehicle, map, all) = (rover(), ObstacleLayer::default(), news_of(rovers));
    for ((swarm, pose, ramp), id) in rovers.iter_mut().zip(0..) {
        let away = |it: &Neighbour| (it.position - pose.position).norm();
        let mut others: Vec<_> =
            all.iter().filter(|it| it.id != id && away(it) < listening_area).copied().collect();
        others.sort_by(|a, b| away(a).total_cmp(&away(b)));
        let own = OdometrySample { at: Timestamp(at), pose: *pose, twist: ramp.twist };
        let request =
            match advise(swarm, &SwarmInput { own, neighbours: &others, map: &map, route: None }, id) {
                SwarmAdvice::Follow(lead) => Twist::new(lead.speed, 2.0 * wrap(lead.heading - pose.heading)),
                SwarmAdvice::Free | SwarmAdvice::Settled => Twist::ZERO,
            };
        *ramp = ramp.towards(vehicle.limit(request), &vehicle, Seconds(0.1));
        *pose = pose.advanced(ramp.twist, Seconds(0.1));
    }
}

/// Where a square of rovers comes to rest, relative to a place that is well off to one side of them.
fn gathered(side: u32, seed: u64) -> Vec<Vec2> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let start = |number: u32| {
        let [x, y] =
            [number / side, number % side].map(|it| 2.0 * f64::from(it) + random.random_range(-0.4..0.4));
        let mut swarm =
            SwarmCoordinator::new(rover(), 1.0, number.into(), Box::new(Potentials::with_spacing(1.0)));
        swarm.aim_for(SwarmGoal::Aggregate(Vec2::zeros()));
        (swarm, Pose::new(-20.0 - x, y - 15.0, random.random_range(-3.0..3.0)), VelocityRamp::default())
    };
    let mut rovers: Vec<_> = (0..side * side).map(start).collect();
    for at in (0..1500).map(|step| f64::from(step) / 10.0) {
        let all = news_of(&rovers);
        if all.iter().all(|it| it.is_fixed() && it.velocity == Vec2::zeros()) {
            return all.iter().map(|it| it.position).collect();
        }
        step(&mut rovers, at, 5.0, |swarm, scene, _| swarm.advise(scene));
    }
    panic!("seed {seed} never settled");
}

#[test]
fn forty_rovers_that_cross_a_circle_go_round_its_middle_and_do_not_pack_there() {
    let seconds_to_cross = |bears_right: bool| {
        let goal = |id: u64| direction(id as f64 * std::f64::consts::TAU / 40.0) * 12.0;
        let start = |id| {
            (
                SwarmCoordinator::new(rover(), 1.0, id, Box::new(Potentials::with_spacing(1.0))),
                Pose::at(-goal(id), 0.0),
                VelocityRamp::default(),
            )
        };
        let mut rovers: Vec<_> = (0..40).map(start).collect();
        (0..1200).map(|step| f64::from(step) / 10.0).find(|at| {
            step(&mut rovers, *at, 10.0, |swarm, scene, id| {
                let left = goal(id) - scene.own.pose.position;
                let to_go = if bears_right { left.norm() } else { 0.0 };
                swarm.intent.wish =
                    roundabout::bear_right(left.normalize(), to_go, scene) * left.norm().min(1.0);
                SwarmAdvice::Follow(swarm.avoidance.steer(swarm.intent.wish, false, false, scene))
            });
            news_of(&rovers).iter().all(|it| (it.position - goal(it.id)).norm() < 0.5)
        })
    };
    let (round, through) = (seconds_to_cross(true).unwrap(), seconds_to_cross(false).unwrap_or(120.0));
    // Alone, a rover would take 24 s.
    assert!(round < 48.0 && round < 0.85 * through, "{round} s, against {through}");
}

#[test]
fn a_hundred_rovers_that_come_from_one_side_gather_all_round_the_place() {
    for seed in 0..4 {
        let places = gathered(10, seed);
        let (middle, outermost) =
            (places.iter().sum::<Vec2>() / 100.0, places.iter().map(Vec2::norm).fold(0.0, f64::max));
        // A perfect lattice would reach 5.3 m, and a half disc of it 7.4 m with its middle at 3.2 m.
        assert!(middle.norm() < 2.7 && outermost < 9.0, "seed {seed}: {middle:?} and {outermost}");
    }
}

#[test]
fn a_rover_with_a_corner_inside_the_guards_margin_gets_clear_of_the_wall() {
    let (vehicle, wall) = (rover(), walls(&[[-9.0, 0.0, 9.0, 0.0]]));
    let (map, points) = (map_of(&wall), wall[0].outline(0.005).collect::<Vec<_>>());
    // The tail is nearest when it faces away from the wall, and otherwise the nose.
    for heading in [-0.5_f64, -0.3, -0.15, 0.15, 0.3, 0.5] {
        let corner = 0.225 * heading.sin().abs() + 0.2 * heading.cos();
        let mut pose = Pose::new(0.0, corner + 0.012, heading);
        let (mut avoidance, mut guard) =
            (Avoidance::new(vehicle.clone(), 1.0), CollisionMonitor::new(vehicle.clone(), 0.015));
        for at in (0..600).map(|step| f64::from(step) * 0.02) {
            let own = OdometrySample { at: Timestamp(at), pose, twist: guard.ramp().twist };
            let scene = SwarmInput { own, neighbours: &[], map: &map, route: None };
            let (lead, frame) = (avoidance.steer(direction(0.3), false, false, &scene), pose.frame());
            guard.update_obstacles(
                points.iter().map(|it| frame.to_local(*it)),
                std::iter::empty(),
                own.twist,
                Seconds(0.02),
            );
            guard.advance(Twist::new(lead.speed, 2.0 * wrap(lead.heading - pose.heading)), Seconds(0.02));
            pose = pose.advanced(guard.ramp().twist, Seconds(0.02));
        }
        assert!(pose.position.x > 2.0, "from {heading} it only got to {pose:?}");
    }
}

#[test]
fn of_a_post_and_a_passing_rover_only_the_rover_is_a_mover_and_only_the_post_is_told() {
    let (post, rover) = (Vec2::new(2.0, -2.0), |at: f64| Vec2::new(-2.0 + 0.8 * at, 2.0));
    let (mut sighted, mut map, mut teller) =
        (UnheardRovers::new(0.3), ObstacleLayer::default(), PatchScheduler::default());
    map.mark(Vec2::new(20.0, 0.0));
    for at in (0..=40).map(|step| f64::from(step) / 10.0) {
        let sweep = sweep_of(&[Shape::Disc(post, 0.25), Shape::Disc(rover(at), 0.22)], at);
        sighted.observe(&sweep, Pose::default());
        map.observe(&sweep, Pose::default(), |_, _| crate::costmap::obstacle_layer::HitContext::Unknown);
    }
    let movers: Vec<_> = sighted.movers(Timestamp(4.0)).collect();
    assert!(
        movers.len() == 1
            && (movers[0].position - rover(4.0)).norm() < 0.1
            && (movers[0].velocity.x - 0.8).abs() < 0.15
    );

    let told: Vec<Vec2> =
        (0..8).filter_map(|_| teller.next(&map)).flat_map(|it| it.points().collect::<Vec<_>>()).collect();
    assert!(told.len() > 4 && told.iter().all(|point| ((point - post).norm() - 0.25).abs() < 0.08));
}

#[test]
fn a_rover_that_stops_and_is_hidden_for_a_moment_is_still_a_mover() {
    let mut sighted = UnheardRovers::new(0.3);
    for at in (0..=35).map(|step| f64::from(step) / 10.0) {
        let rover = Shape::Disc(Vec2::new(-1.6 + 0.8 * at.min(2.0), 2.0), 0.22);
        let screen = Shape::Segment(Vec2::new(-1.0, 1.0), Vec2::new(1.0, 1.0));
        let is_hidden = (2.3..3.0).contains(&at);
        sighted.observe(&sweep_of(&[if is_hidden { screen } else { rover }], at), Pose::default());
    }
    assert_eq!((sighted.movers(Timestamp(3.5)).count(), sighted.movers(Timestamp(8.0)).count()), (1, 0));
}
