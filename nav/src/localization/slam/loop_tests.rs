//! Both halves together, and the locator, on long drives.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::geometry::{Pose, Shape, Twist, Vec2, bearing, direction, wrap};
use crate::localization::mcl::{LocalizationStatus, MapLocalizer};
use crate::localization::scan_matching::LikelihoodField;
use crate::scan::DeskewedScan;
use crate::testing::{Lidar, room, standing_sweep, walls};
use crate::time::{Seconds, Timestamp};

/// A robot with noisy ranges and odometry that is `bias` out, as a share of distance and in rad a metre.
struct Drive {
    truth: Pose,
    odometry: Pose,
    bias: (f64, f64),
    random: ChaCha8Rng,
    local: LocalSlam,
    global: GlobalSlam,
    loops: usize,
}

impl Drive {
    fn new(bias: (f64, f64)) -> Self {
        let (truth, odometry, global, loops) = Default::default();
        Self {
            truth,
            odometry,
            bias,
            random: ChaCha8Rng::seed_from_u64(1),
            local: LocalSlam::new(truth, odometry, 1),
            global,
            loops,
        }
    }

    /// One tenth of a second towards `place`. False once it is there.
    fn towards(&mut self, place: [f64; 2], world: &[Shape]) -> bool {
        let lidar = Lidar { beams: 240, angle_step: std::f64::consts::TAU / 240.0, ..Lidar::default() };
        let near = world.iter().filter(|shape| shape.distance(self.truth.position) < Lidar::RANGE);
        let mut scan = lidar.scan(&near.copied().collect::<Vec<_>>(), 0.0, |_| self.truth);
        scan.ranges.iter_mut().for_each(|range| *range += self.random.random_range(-0.017..0.017));
        let (mut sweep, frame): (DeskewedScan, _) =
            (standing_sweep(&scan, &lidar.mount), self.odometry.frame());
        sweep.beams.iter_mut().for_each(|beam| beam.end = frame.to_parent(beam.end));
        (sweep.robot, sweep.origin) = (self.odometry, self.odometry.position);
        if let Some(step) = self.local.add(0, &sweep) {
            self.loops += usize::from(self.global.add(step).closed_a_loop);
        }
        let way = Vec2::from(place) - self.truth.position;
        if way.norm() < 0.15 {
            return false;
        }
        let off = wrap(bearing(way) - self.truth.heading);
        let twist = Twist::new(if off.abs() < 0.2 { 1.0 } else { 0.0 }, (3.0 * off).clamp(-0.8, 0.8));
        let believed =
            Twist::new(twist.speed * (1.0 + self.bias.0), twist.turn_rate + self.bias.1 * twist.speed);
        (self.truth, self.odometry) =
            (self.truth.advanced(twist, Seconds(0.1)), self.odometry.advanced(believed, Seconds(0.1)));
        true
    }

    fn through(&mut self, places: &[[f64; 2]], world: &[Shape]) {
        places.iter().for_each(|place| while self.towards(*place, world) {});
    }

    fn error(&self) -> f64 {
        self.truth.between(self.global.local_frame().compose(self.local.pose())).position.norm()
    }
}

/// Cupboards at uneven spacings, either side of the line from `from` to `to`.
fn furniture(from: [f64; 2], to: [f64; 2], aside: f64, seed: u64) -> Vec<Shape> {
    let (from, way, mut random) =
        (Vec2::from(from), Vec2::from(to) - Vec2::from(from), ChaCha8Rng::seed_from_u64(seed));
    let (frame, mut along, mut shapes) = (Pose::at(from, bearing(way)).frame(), 2.0, Vec::new());
    while along < way.norm() - 3.0 {
        let (side, width) = (if random.random() { aside } else { -aside }, random.random_range(0.4..1.2));
        let corners =
            [[along, side], [along, side * 0.7], [along + width, side * 0.7], [along + width, side]];
        shapes.extend(room(&corners.map(|corner| frame.to_parent(corner.into()).into())));
        along += random.random_range(1.5..4.0);
    }
    shapes
}

#[test]
fn a_loop_through_an_open_field_is_closed_though_odometry_is_metres_out() {
    let mut world = walls(&[[-6.0, -2.0, 14.0, -2.0], [-6.0, 2.0, 14.0, 2.0]]);
    world.extend(furniture([-6.0, 0.0], [14.0, 0.0], 2.0, 1));
    let mut drive = Drive::new((0.02, 0.002));
    drive.through(&[[30.0, 0.0], [30.0, 20.0], [-20.0, 20.0], [-20.0, 0.0], [-17.0, 0.0]], &world);
    assert!(drive.error() > 2.0, "{}", drive.error());
    // It steers by the truth, as a person with the stick would.
    drive.through(&[[10.0, 0.0]], &world);
    assert!(drive.loops > 0 && drive.error() < 0.05, "{} after {} loops", drive.error(), drive.loops);
}

#[test]
fn a_room_that_is_the_twin_of_another_is_not_taken_for_it() {
    let mut twin = walls(&[[-3.0, -2.0, 9.0, -2.0], [-3.0, 2.0, 9.0, 2.0]]);
    twin.extend(furniture([-3.0, 0.0], [9.0, 0.0], 2.0, 2));
    let world = [0.0, 4.2].map(|y| twin.iter().map(move |it| it.mapped(|point| point + Vec2::new(0.0, y))));
    let mut world: Vec<Shape> = world.into_iter().flatten().collect();
    world.extend(room(&[[-7.0, -4.0], [13.0, -4.0], [13.0, 10.0], [-7.0, 10.0]]));
    let mut drive = Drive::new((0.01, 0.002));
    drive.through(&[[11.0, 0.0], [11.0, 8.0], [-5.0, 8.0], [-5.0, 4.2], [11.0, 4.2]], &world);
    assert!(drive.error() < 0.1, "{}", drive.error());
}

#[test]
fn along_a_bare_corridor_it_is_no_worse_than_odometry_and_its_uncertainty_grows() {
    let (world, mut drive) =
        (walls(&[[-20.0, -1.0, 80.0, -1.0], [-20.0, 1.0, 80.0, 1.0]]), Drive::new((0.01, 0.0)));
    drive.through(&[[15.0, 0.0]], &world);
    let early = drive.global.uncertainty();
    drive.through(&[[60.0, 0.0]], &world);
    let of_odometry = drive.truth.between(drive.odometry).position.norm();
    assert!(drive.error() < of_odometry + 0.02, "{} against {of_odometry}", drive.error());
    assert!(drive.global.uncertainty() > (1.8 * early).max(drive.error() / 2.0));
}

/// `SHUTTLE_HOURS=8` runs it for a whole working day.
#[test]
fn shuttling_among_walkers_keeps_the_graph_and_the_error_level() {
    let hours = std::env::var("SHUTTLE_HOURS").map_or(0.0, |hours| hours.parse().unwrap());
    let route = [[0.0, 0.0], [50.0, 0.0], [50.0, 30.0], [100.0, 30.0]];
    let mut fixed = room(&[
        [-2.0, -1.5],
        [51.5, -1.5],
        [51.5, 28.5],
        [102.0, 28.5],
        [102.0, 31.5],
        [48.5, 31.5],
        [48.5, 1.5],
        [-2.0, 1.5],
    ]);
    fixed.extend(route.windows(2).zip(0..).flat_map(|(leg, seed)| furniture(leg[0], leg[1], 1.5, seed)));
    let points: Vec<Vec2> = fixed.iter().flat_map(|shape| shape.outline(0.025)).collect();
    let mut localizer = MapLocalizer::new(Arc::new(LikelihoodField::among(&points)), vec![Pose::default()]);

    let (mut drive, mut at, mut laps) = (Drive::new((0.01, 0.005)), 0.0, Vec::new());
    while laps.len() < 5 || at < hours * 3600.0 {
        let mut worst = [0.0_f64; 2];
        for place in [1, 2, 3, 2, 1, 0].map(|index| route[index]) {
            loop {
                let walker =
                    |number: u8| drive.truth.position + direction(f64::from(number) * 2.0 + at / 2.0) * 0.9;
                let legs = (0..3).flat_map(|number| {
                    [0.0, 0.2].map(|apart| Shape::Disc(walker(number).add_scalar(apart), 0.06))
                });
                let (truth, world) = (drive.truth, fixed.iter().copied().chain(legs).collect::<Vec<_>>());
                let goes_on = drive.towards(place, &world);
                at += 0.1;
                localizer.update(Timestamp(at), drive.local.pose(), drive.local.view());
                assert_eq!(localizer.standing(), LocalizationStatus::Sure);
                let frames = [drive.global.local_frame(), localizer.local_frame().unwrap().0];
                worst = [0, 1].map(|it| {
                    worst[it].max(truth.between(frames[it].compose(drive.local.pose())).position.norm())
                });
                if !goes_on {
                    break;
                }
            }
        }
        let nodes = &drive.global.pose_graph().nodes;
        laps.push((nodes.len(), nodes.iter().map(|node| node.links.len()).sum::<usize>(), worst));
        println!("{:.2} h: nodes, links and errors {:.3?}", at / 3600.0, laps[laps.len() - 1]);
    }
    let (settled, last) = (laps[laps.len() * 3 / 5], laps[laps.len() - 1]);
    assert!(last.0 < settled.0 * 11 / 10 && last.1 < 8 * last.0);
    assert!(laps.iter().all(|(.., [slam, map])| *slam < laps[0].2[0] + 0.2 && *map < 0.15));
}
