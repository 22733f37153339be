use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};

use super::*;
use crate::geometry::{Pose, Shape, Twist, Vec2};
use crate::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use crate::scan::{ConditionedScan, DeskewedScan, LidarMount};
use crate::testing::{Lidar, chair, room, walls};
use crate::time::{Seconds, Timestamp};

/// Drives at `twist`, which odometry takes for `believed`. Returns the errors of SLAM and of odometry at the end.
fn errors(
    world: &[Shape],
    lidars: &[Lidar],
    start: Pose,
    twist: Twist,
    believed: Twist,
    seconds: f64,
) -> [Pose; 2] {
    errors_among(|_| world.to_vec(), lidars, start, twist, believed, seconds)
}

/// The errors of SLAM and of odometry after a drive in a world that changes with time.
fn errors_among(
    world: impl Fn(f64) -> Vec<Shape>,
    lidars: &[Lidar],
    start: Pose,
    twist: Twist,
    believed: Twist,
    seconds: f64,
) -> [Pose; 2] {
    let (mut truth, mut odometry) = (OdometryBuffer::default(), OdometryBuffer::default());
    let (mut true_pose, mut odometry_pose, mut correction) = (start, Pose::default(), start);
    let (mut slam, mut sweep, mut random) = (
        LocalSlam::new(start, Pose::default(), lidars.len()),
        DeskewedScan::default(),
        ChaCha8Rng::seed_from_u64(5),
    );
    for tick in 0..(seconds * 50.0) as usize {
        let at = tick as f64 * 0.02;
        // It stands at first, as a robot does, since the first sweep defines the map.
        let (twist, believed) = if at < 0.5 { (Twist::ZERO, Twist::ZERO) } else { (twist, believed) };
        (true_pose, odometry_pose) =
            (true_pose.advanced(twist, Seconds(0.02)), odometry_pose.advanced(believed, Seconds(0.02)));
        truth.push(OdometrySample { at: Timestamp(at), pose: true_pose, twist });
        odometry.push(OdometrySample { at: Timestamp(at), pose: odometry_pose, twist: believed });
        for (number, lidar) in lidars.iter().enumerate().filter(|_| tick % 5 == 4) {
            let mut scan = lidar.scan(&world(at), at - 0.1, |time| truth.pose_at(Timestamp(time)));
            scan.ranges
                .iter_mut()
                .for_each(|range| *range += Normal::new(0.0, 0.01).unwrap().sample(&mut random));
            ConditionedScan::of(scan).deskew(&lidar.mount, &chair().footprint, &odometry, &mut sweep);
            slam.add(number, &sweep);
            correction = slam.odometry_frame();
        }
    }
    [correction, start].map(|frame| true_pose.between(frame.compose(odometry_pose)))
}

fn half_circle_lidar(heading: f64, upside_down: bool) -> Lidar {
    let mount = LidarMount { pose: Pose::new(0.5 * heading.cos(), 0.0, heading), upside_down };
    Lidar { mount, first_angle: -1.5, beams: 344, ..Lidar::default() }
}

#[test]
fn three_laps_on_bad_odometry_end_within_centimetres_with_two_lidars_that_never_overlap() {
    let hall = room(&[[-5.0, -2.0], [6.0, -2.0], [6.0, 4.0], [4.0, 7.5], [-5.0, 7.5]]);
    let lidars = [half_circle_lidar(0.0, false), half_circle_lidar(std::f64::consts::PI, true)];
    let [slam, odometry] =
        errors(&hall, &lidars, Pose::default(), Twist::new(1.0, 0.4), Twist::new(1.02, 0.44), 48.0);
    assert!(odometry.position.norm() > 1.0);
    assert!(slam.position.norm() < 0.03 && slam.heading.abs() < 0.01, "{slam:?}");
}

#[test]
fn in_a_bare_corridor_it_keeps_to_the_middle_and_trusts_odometry_for_the_length() {
    let corridor = walls(&[[-20.0, -1.0, 80.0, -1.0], [-20.0, 1.0, 80.0, 1.0]]);
    let (twist, believed) = (Twist::new(1.0, 0.0), Twist::new(1.01, 0.02));
    let [slam, _] = errors(&corridor, &[Lidar::default()], Pose::default(), twist, believed, 40.0);
    assert!(slam.position.y.abs() < 0.1 && slam.position.x.abs() < 0.6, "{slam:?}");
}

#[test]
fn posts_alone_hold_the_pose() {
    let post =
        |i: i32| Shape::Disc(Vec2::new(f64::from(i / 2) * 1.7 - 3.0, f64::from(i % 2) * 4.0 - 2.0), 0.05);
    let posts: Vec<_> = (0..24).map(post).collect();
    let (twist, believed) = (Twist::new(1.0, 0.0), Twist::new(1.02, 0.03));
    let [slam, odometry] = errors(&posts, &[Lidar::default()], Pose::default(), twist, believed, 12.0);
    assert!(odometry.position.norm() > 1.0 && slam.position.norm() < 0.15, "{slam:?}");
}

#[test]
fn driving_west_across_the_wrap_of_heading_is_like_any_other_way() {
    let hall = room(&[[-12.0, -3.0], [3.0, -3.0], [3.0, 3.0], [-12.0, 3.0]]);
    let (twist, believed) = (Twist::new(1.0, 0.003), Twist::new(1.01, -0.03));
    let [slam, _] = errors(&hall, &[Lidar::default()], Pose::new(0.0, 0.0, 3.13), twist, believed, 9.0);
    assert!(slam.position.norm() < 0.03 && slam.heading.abs() < 0.01, "{slam:?}");
}

#[test]
fn a_trolley_that_is_all_there_is_to_see_along_a_corridor_does_not_drag_the_pose() {
    for (speed, its_speed) in [(0.0, 0.1), (0.0, 0.4), (0.5, 0.5), (1.0, -0.5)] {
        let world = |at: f64| {
            let x = if its_speed > 0.0 { 2.0 } else { 14.0 } + its_speed * (at - 1.0).max(0.0);
            walls(&[[-20.0, -1.2, 80.0, -1.2], [-20.0, 1.2, 80.0, 1.2], [x, -0.95, x, 0.95]])
        };
        let twist = Twist::new(speed, 0.0);
        let [slam, _] = errors_among(world, &[Lidar::default()], Pose::default(), twist, twist, 9.0);
        assert!(slam.position.norm() < 0.05, "{speed} behind {its_speed}: {slam:?}");
    }
}
