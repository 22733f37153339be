use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::geometry::{Shape, Twist};
use crate::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use crate::maps::zones::Zones;
use crate::testing::{Lidar, chair, distance_to, l_shaped_room, standing_sweep, walls};

#[test]
fn malformed_and_blind_scans_are_refused() {
    let good = Lidar::default().scan(&l_shaped_room(), 0.0, |_| Pose::default());
    let fault = |change: &dyn Fn(&mut Scan)| {
        let mut scan = good.clone();
        change(&mut scan);
        scan.check().err()
    };
    assert_eq!(fault(&|_| ()), None);
    assert_eq!(fault(&|scan| scan.ranges.fill(f32::INFINITY)), None);
    assert_eq!(fault(&|scan| scan.ranges.fill(0.0)), Some(ScanFault::Blind));
    assert_eq!(fault(&|scan| scan.ranges.clear()), Some(ScanFault::NoBeams));
    assert_eq!(fault(&|scan| scan.angle_step = 0.0), Some(ScanFault::BadAngles));
    assert_eq!(fault(&|scan| scan.first_angle = f64::NAN), Some(ScanFault::BadAngles));
    assert_eq!(fault(&|scan| scan.max_range = 0.0), Some(ScanFault::BadRangeLimits));
    assert_eq!(fault(&|scan| scan.max_range = -1.0), Some(ScanFault::BadRangeLimits));
    assert_eq!(fault(&|scan| scan.beam_interval = Seconds(-1e-4)), Some(ScanFault::BadTiming));
}

#[test]
fn a_coat_over_the_lidar_is_told_from_a_strut_and_from_the_body() {
    let mount = LidarMount { pose: Pose::new(0.5, 0.0, 0.0), upside_down: false };
    let covered = |degrees: std::ops::Range<usize>, range: f32| {
        let mut scan = Lidar { mount, ..Lidar::default() }.scan(&l_shaped_room(), 0.0, |_| Pose::default());
        scan.ranges[2 * degrees.start..2 * degrees.end].fill(range);
        standing_sweep(&scan, &mount).covered
    };
    // Straight ahead is at 180.
    assert!(covered(160..200, 0.03) && covered(160..200, f32::NEG_INFINITY));
    assert!(!covered(175..185, 0.03) && !covered(0..90, 0.03) && !covered(160..200, f32::NAN));
}

#[test]
fn a_scan_taken_while_turning_lands_on_the_walls() {
    let (room, lidar, twist) = (l_shaped_room(), Lidar::default(), Twist::new(1.0, 0.8));
    let pose_at = |time: f64| Pose::default().advanced(twist, Seconds(time));
    let (mut moving, mut sweep) = (OdometryBuffer::default(), DeskewedScan::default());
    (0..=5)
        .map(|i| f64::from(i) * 0.02)
        .for_each(|at| moving.push(OdometrySample { at: Timestamp(at), pose: pose_at(at), twist }));
    let scan = lidar.scan(&room, 0.0, pose_at);
    let mut worst = |track: &OdometryBuffer| {
        ConditionedScan::of(scan.clone()).deskew(&lidar.mount, &chair().footprint, track, &mut sweep);
        sweep.hits().map(|hit| distance_to(&room, hit)).fold(0.0, f64::max)
    };
    assert!(worst(&moving) < 0.02);
    assert!(worst(&OdometryBuffer::default()) > 0.08, "the motion is too slight to test anything");
}

fn noisy(mut scan: Scan, sigma: f64, random: &mut ChaCha8Rng) -> Scan {
    scan.ranges
        .iter_mut()
        .for_each(|range| *range += (sigma * random.sample::<f64, _>(StandardNormal)) as f32);
    scan
}

fn scan_of(world: &[Shape]) -> Scan {
    Lidar::default().scan(world, 0.0, |_| Pose::default())
}

#[test]
fn the_noise_that_is_measured_is_the_noise_that_was_added() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for sigma in [0.01, 0.02, 0.04] {
        let measured = ConditionedScan::of(noisy(scan_of(&l_shaped_room()), sigma, &mut random)).noise;
        assert!((measured / sigma - 1.0).abs() < 0.2, "{measured} for {sigma}");
    }
}

#[test]
fn mixed_pixels_at_a_door_leave_the_doorway_open() {
    let world = walls(&[[2.0, -3.0, 2.0, -0.4], [2.0, 0.4, 2.0, 3.0], [3.2, -3.0, 3.2, 3.0]]);
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..200 {
        let mut scan = scan_of(&world);
        let through: Vec<usize> = (320..400).filter(|&beam| scan.ranges[beam] > 3.0).collect();
        for beam in [through[0], through[through.len() - 1]] {
            scan.ranges[beam] = random.random_range(2.2..3.1);
        }
        let sweep = standing_sweep(&noisy(scan, 0.01, &mut random), &LidarMount::default());
        assert!(sweep.beams.iter().filter(|beam| beam.hit).all(|beam| distance_to(&world, beam.end) < 0.1));
    }
}

#[test]
fn a_wall_that_is_seen_at_a_flat_angle_keeps_its_returns() {
    let scan = noisy(scan_of(&walls(&[[1.0, 0.6, 9.0, 0.6]])), 0.01, &mut ChaCha8Rng::seed_from_u64(3));
    let echoes = scan.ranges.iter().filter(|range| range.is_finite()).count();
    assert_eq!(standing_sweep(&scan, &LidarMount::default()).hits().count(), echoes);
}

#[test]
fn a_pole_of_two_centimetres_is_solid_at_once_nearby_and_on_its_second_scan_further_off() {
    let sweeps_until_solid = |world: &[Shape]| {
        let mut filter = PersistenceFilter::default();
        (1..5).find(|&number| {
            let scan = Lidar::default().scan(world, f64::from(number) * 0.1, |_| Pose::default());
            let mut sweep = standing_sweep(&scan, &LidarMount::default());
            filter.confirm(&mut sweep);
            sweep.hits().count() > 0
        })
    };
    for step in 0..50 {
        let pole = direction(f64::from(step) * 0.0007) * (0.6 + 0.01 * f64::from(step));
        assert_eq!(sweeps_until_solid(&[Shape::Disc(pole, 0.01)]), Some(1));
    }
    assert_eq!(sweeps_until_solid(&[Shape::Disc(Vec2::new(2.0, 0.0), 0.01)]), Some(2));
}

#[test]
fn dust_in_every_scan_is_hardly_ever_solid() {
    let (room, mut random, mut filter) =
        (l_shaped_room(), ChaCha8Rng::seed_from_u64(4), PersistenceFilter::default());
    let mut believed = 0;
    for number in 0..1000 {
        let mut scan = Lidar::default().scan(&room, f64::from(number) * 0.1, |_| Pose::default());
        scan.ranges[random.random_range(0..720)] = random.random_range(0.7..1.1);
        let mut sweep = standing_sweep(&noisy(scan, 0.01, &mut random), &LidarMount::default());
        filter.confirm(&mut sweep);
        believed += sweep.hits().filter(|hit| distance_to(&room, *hit) > 0.09).count();
    }
    assert!(believed < 15, "{believed}");
}

#[test]
fn a_leaning_robot_drops_the_floor_and_keeps_legs_and_the_walls_uphill() {
    // The lidar is 0.25 m up and looks down at 1:12, so it meets the floor 3 m ahead.
    let mut world = walls(&[[3.0, -2.0, 3.0, 2.0], [-4.0, -2.0, -4.0, 2.0]]);
    world.push(Shape::Disc(Vec2::new(2.5, 0.5), 0.06));
    let (mut sweep, mut filter) =
        (standing_sweep(&scan_of(&world), &LidarMount::default()), GroundFilter::default());
    filter.add_tilt(Timestamp::ZERO, Vec2::zeros());
    filter.add_tilt(Timestamp(1.0), Vec2::new(-1.0 / 12.0, 0.0));
    filter.apply(&mut sweep, 0.25, &Zones::default(), Some);
    let hits_on = |shape: Shape| sweep.hits().filter(|hit| shape.distance(*hit) < 0.02).count();
    assert!(hits_on(world[0]) == 0 && hits_on(world[1]) > 100 && hits_on(world[2]) >= 4);
}
