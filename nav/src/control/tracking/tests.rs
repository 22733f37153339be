use std::f64::consts::{FRAC_PI_2, PI};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::geometry::{Twist, Vec2};
use crate::testing::chair;

const QUILLENS_NMPC: NmpcTuning = NmpcTuning { state_weight: 5.0, input_weight: 0.5, most_iterations: 1000 };
const PERKOS_PHASE_SPACE: PhaseSpace = PhaseSpace { speed_gain: 0.1, heading_gain: 1.0, slope: 1.0 };
const QUILLENS_BACKSTEPPING: Backstepping = Backstepping {
    position_gain: 2.0,
    heading_gain: 5.0,
    speed_gain: 5.0,
    disturbance_gain: 10.0,
    singular_speed: 0.01,
};

/// A steady line or circle from `start`.
fn steady(start: Pose, twist: Twist, time: f64) -> TrajectoryPoint {
    let (turn, radius) = (twist.turn_rate * time, twist.speed / twist.turn_rate);
    let local = match twist.turn_rate {
        0.0 => Pose::new(twist.speed * time, 0.0, 0.0),
        _ => Pose::new(radius * turn.sin(), radius * (1.0 - turn.cos()), turn),
    };
    let curvature = twist.turn_rate / twist.speed;
    TrajectoryPoint {
        pose: start.compose(local),
        twist,
        accel: Twist::ZERO,
        curvature,
        reverse: twist.speed < 0.0,
    }
}

/// Runs an ideal unicycle from rest, and returns its pose relative to the reference at each step.
fn errors(
    law: &mut dyn TrajectoryTracker,
    mut pose: Pose,
    start: Pose,
    twist: Twist,
    dt: f64,
    seconds: f64,
) -> Vec<Pose> {
    let mut speed = 0.0;
    let step = |tick: usize| {
        let at = tick as f64 * dt;
        let effort = law.track(TrackingState { at: Timestamp(at), pose, speed, overspeed: 0.0 }, &|ahead| {
            steady(start, twist, at + ahead.as_secs())
        });
        assert!(!effort.fallback);
        speed = effort.speed + effort.accel * dt;
        pose = pose.advanced(Twist::new(effort.speed.midpoint(speed), effort.turn_rate), Seconds(dt));
        steady(start, twist, at + dt).pose.between(pose)
    };
    (0..(seconds / dt) as usize).map(step).collect()
}

#[test]
fn every_law_converges_from_rest_at_every_heading_forwards_and_backwards() {
    for (eighth, speed) in (0..8).flat_map(|eighth| [(eighth, 0.6), (eighth, -0.3)]) {
        let laws: [Box<dyn TrajectoryTracker>; 4] = [
            Box::new(Nmpc::new(chair(), QUILLENS_NMPC)),
            Box::new(Backstepping { disturbance_gain: 0.3, ..QUILLENS_BACKSTEPPING }),
            Box::new(PhaseSpace { speed_gain: 1.0, ..PERKOS_PHASE_SPACE }),
            Box::new(SecondOrder { speed_gain: 1.0, offset_gain: 4.0, heading_gain: 3.5 }),
        ];
        for (number, mut law) in laws.into_iter().enumerate() {
            let start = Pose::new(3.0, -2.0, f64::from(eighth) * PI / 4.0);
            let off_the_path = start.compose(Pose::new(0.1, -0.3, 0.4));
            let last = *errors(law.as_mut(), off_the_path, start, Twist::new(speed, 0.2), 0.05, 30.0)
                .last()
                .unwrap();
            assert!(
                last.position.norm() < 0.005 && last.heading.abs() < 0.01,
                "law {number} at {speed}: {last:?}"
            );
        }
    }
}

#[test]
fn nmpc_never_plans_beyond_a_limit_and_often_plans_right_up_to_one() {
    let (mut random, mut law, mut touched) =
        (ChaCha8Rng::seed_from_u64(4), Nmpc::new(chair(), QUILLENS_NMPC), [0; 4]);
    for case in 0..2000 {
        let pose = Pose::new(
            random.random_range(-4.0..4.0),
            random.random_range(-4.0..4.0),
            random.random_range(-PI..PI),
        );
        let (mut speed, twist) = (
            random.random_range(-0.4..1.2),
            Twist::new(random.random_range(-1.0..2.0), random.random_range(-1.2..1.2)),
        );
        let robot = TrackingState { at: Timestamp(f64::from(case) * 9.0), pose, speed, overspeed: 0.0 };
        assert!(
            !law.track(robot, &|ahead| steady(Pose::default(), twist, ahead.as_secs())).fallback,
            "case {case}"
        );
        for &[turn_rate, accel] in law.plan() {
            speed += accel * 0.1;
            for (count, excess) in
                touched.iter_mut().zip([turn_rate.abs() - 0.8, accel.abs() - 1.0, speed - 1.2, -0.4 - speed])
            {
                assert!(excess < 1e-9, "case {case}");
                *count += usize::from(excess > -1e-3);
            }
        }
    }
    assert!(touched.iter().all(|count| *count > 1000), "{touched:?}");
}

#[test]
fn when_a_solve_fails_nmpc_says_so_and_brakes_along_its_last_plan() {
    let (twist, mut law) = (Twist::new(1.0, 0.5), Nmpc::new(chair(), QUILLENS_NMPC));
    let robot = TrackingState { speed: 1.0, ..TrackingState::default() };
    assert!(!law.track(robot, &|ahead| steady(Pose::default(), twist, ahead.as_secs())).fallback);
    for (at, speed) in [(0.1, 1.0), (0.5, 0.6), (1.1, 0.0)] {
        let effort = law.track(TrackingState { at: Timestamp(at), speed, ..robot }, &|ahead| {
            steady(Pose::new(f64::NAN, 0.0, 0.0), twist, ahead.as_secs())
        });
        assert!(
            effort.fallback && effort.speed == 0.0 && (effort.turn_rate - 0.5 * speed).abs() < 0.01,
            "{effort:?}"
        );
    }
    assert!(
        !law.track(TrackingState { at: Timestamp(2.0), ..robot }, &|ahead| steady(
            Pose::default(),
            twist,
            ahead.as_secs()
        ))
        .fallback
    );

    let mut hurried = Nmpc::new(chair(), NmpcTuning { most_iterations: 1, ..QUILLENS_NMPC });
    assert!(hurried.track(robot, &|ahead| steady(Pose::new(3.0, 3.0, 0.0), twist, ahead.as_secs())).fallback);
}

/// Quillen's section 6.4.2: the plant of (6.28) with alpha 5, a drag of 2 m/s2, and the thesis's gains.
#[test]
fn backstepping_stays_bounded_under_the_published_drag() {
    let worst_error = |mut law: Backstepping| {
        let (mut pose, mut speed, mut worst) = (Pose::default(), 0.0, 0.0_f64);
        for at in (0..60_000).map(|tick| f64::from(tick) * 1e-3) {
            let reference =
                |ahead: Seconds| steady(Pose::default(), Twist::new(0.5, 0.1), at + ahead.as_secs());
            let effort =
                law.track(TrackingState { at: Timestamp(at), pose, speed, overspeed: 0.0 }, &reference);
            speed += (5.0 * (effort.speed + effort.accel / 5.0 - speed) - 2.0) * 1e-3;
            pose = pose.advanced(Twist::new(speed, effort.turn_rate), Seconds(1e-3));
            worst = worst.max((pose.position - reference(Seconds::ZERO).pose.position).norm());
        }
        worst
    };
    // In the steady state the error is the drag over lambda_x (lambda_v + alpha kappa_v).
    assert!((worst_error(QUILLENS_BACKSTEPPING) - 2.0 / (2.0 * 55.0)).abs() < 0.003);
    assert!(
        (worst_error(Backstepping { disturbance_gain: 0.0, ..QUILLENS_BACKSTEPPING }) - 2.0 / (2.0 * 5.0))
            .abs()
            < 0.01
    );
}

/// The positions at 20 Hz of a robot that starts `offset` to the left of a line, turned by `heading`, with Perko's gains.
fn approach(offset: f64, heading: f64, speed: f64) -> Vec<Vec2> {
    let start = Pose::new(0.0, offset, heading);
    let relative = errors(
        &mut { PERKOS_PHASE_SPACE },
        start,
        Pose::default(),
        Twist::new(speed, 0.0),
        0.05,
        12.0 / speed,
    );
    let along = |(tick, error): (usize, &Pose)| error.position + Vec2::x() * speed * 0.05 * (tick + 1) as f64;
    relative.iter().enumerate().map(along).collect()
}

fn grid() -> impl Iterator<Item = (f64, f64)> {
    (-8..=8).flat_map(|offset| {
        (-6..=6).map(move |heading| (f64::from(offset) / 4.0, f64::from(heading) * FRAC_PI_2 / 6.0))
    })
}

/// Perko's section 8.2.1: how far along the path it takes to settle within a door's 5 cm.
#[test]
fn the_door_test_converges_from_everywhere_symmetrically_and_sooner_when_facing_the_path() {
    let settled_by = |offset, heading| {
        approach(offset, heading, 0.25)
            .iter()
            .rfind(|point| point.y.abs() > 0.05)
            .map_or(0.0, |point| point.x)
    };
    for (offset, heading) in grid() {
        let distance = settled_by(offset, heading);
        assert!(
            distance < 4.0 && (distance - settled_by(-offset, -heading)).abs() < 1e-6,
            "{offset} {heading}"
        );
        assert!(offset * heading >= 0.0 || distance <= settled_by(offset, -heading), "{offset} {heading}");
    }
    // The thesis's example needs 0.31 m, at a speed and a tolerance that it does not give.
    assert!((0.15..0.6).contains(&settled_by(0.25, -PI / 4.0)), "{}", settled_by(0.25, -PI / 4.0));
}

/// Perko's section 8.2.2: whether it crosses the path by over 4 cm, as it would into a wall.
#[test]
fn the_tangent_test_overshoots_only_when_heading_steeply_for_a_path_that_is_near() {
    let overshoots = |offset: f64, heading| {
        approach(offset, heading, 0.5).iter().any(|point| point.y * offset.signum() < -0.04)
    };
    for (offset, heading) in grid().filter(|(offset, _)| *offset != 0.0) {
        assert_eq!(overshoots(offset, heading), overshoots(-offset, -heading));
        assert!(
            !overshoots(offset, heading) || offset * heading < 0.0 || offset.abs() >= 0.75,
            "{offset} {heading}"
        );
    }
    assert!(overshoots(1.0, -FRAC_PI_2), "the thesis's example");
    assert!(overshoots(0.25, -FRAC_PI_2) && !overshoots(0.25, 0.0));
}

/// Perko's section 5.2.1: the reason for phase-space steering.
#[test]
fn far_from_the_path_second_order_steering_circles_where_phase_space_converges() {
    let mut second_order = SecondOrder { speed_gain: 0.0, offset_gain: 4.0, heading_gain: 3.5 };
    let run = |law: &mut dyn TrajectoryTracker| {
        errors(law, Pose::new(0.0, 6.0, 0.0), Pose::default(), Twist::new(0.5, 0.0), 0.01, 40.0)
    };
    let (circling, converging) = (run(&mut second_order), run(&mut { PERKOS_PHASE_SPACE }));
    assert!(circling.windows(2).filter(|pair| pair[1].heading - pair[0].heading > PI).count() > 10);
    assert!(
        converging.iter().all(|error| error.heading.abs() <= FRAC_PI_2)
            && converging[3999].position.y.abs() < 0.01
    );
}
