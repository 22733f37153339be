use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::geometry::goal::Goal;
use crate::geometry::{Twist, direction};
use crate::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use crate::planning::{PlannerKind, PlannerServer};
use crate::scan::{ConditionedScan, Scan};
use crate::testing::{Lidar, chair, distance_to, room, walls};
use crate::time::Timestamp;

fn block(middle: Vec2, [length, width]: [f64; 2]) -> Vec<Shape> {
    room(
        &[[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
            .map(|[x, y]| [middle.x + x * length / 2.0, middle.y + y * width / 2.0]),
    )
}

fn hall() -> Vec<Shape> {
    block(Vec2::zeros(), [14.0, 10.0])
}

/// A robot that drives straight along x, and sees `world` at each time. `spoil` may change each scan.
struct Drive {
    model: WorldModel,
    speed: f64,
    ticks: u32,
    random: ChaCha8Rng,
}

impl Drive {
    fn at(speed: f64) -> Self {
        Self { model: WorldModel::default(), speed, ticks: 0, random: ChaCha8Rng::seed_from_u64(1) }
    }

    fn go(
        &mut self,
        seconds: f64,
        world: impl Fn(f64) -> Vec<Shape>,
        spoil: impl Fn(&mut Scan, Vec2, &mut ChaCha8Rng),
    ) {
        let pose_at = |time: f64| Pose::new(self.speed * time, 0.0, 0.0);
        for _ in 0..(seconds * 10.0) as u32 {
            let (at, mut track, mut sweep) =
                (f64::from(self.ticks) / 10.0, OdometryBuffer::default(), DeskewedScan::default());
            self.ticks += 1;
            track.push(OdometrySample {
                at: Timestamp(at),
                pose: pose_at(at),
                twist: Twist::new(self.speed, 0.0),
            });
            let mut scan = Lidar::default().scan(&world(at), at, pose_at);
            spoil(&mut scan, pose_at(at).position, &mut self.random);
            scan.ranges
                .iter_mut()
                .for_each(|range| *range += 0.01 * self.random.sample::<f32, _>(StandardNormal));
            ConditionedScan::of(scan).deskew(&Lidar::default().mount, &chair().footprint, &track, &mut sweep);
            self.model.observe(Observation::of(&sweep));
        }
    }

    fn mapped(&self) -> Vec<Vec2> {
        self.model.map_for_routes().points_around(Vec2::repeat(-20.0), Vec2::repeat(20.0)).collect()
    }
}

#[test]
fn a_bed_has_its_velocity_whichever_way_it_goes_and_leaves_no_trail() {
    for (start, velocity) in [
        ([2.5, 0.0], [0.5, 0.0]),
        ([5.5, 1.5], [-1.0, 0.0]),
        ([0.0, 3.0], [0.8, 0.0]),
        ([3.0, -3.0], [0.0, 0.7]),
    ] {
        let (start, velocity, mut drive) = (Vec2::from(start), Vec2::from(velocity), Drive::at(0.0));
        drive.go(3.0, |at| [hall(), block(start + velocity * at, [2.1, 0.95])].concat(), |_, _, _| ());
        let movers: Vec<MovingObject> = drive.model.movers().collect();
        assert!(
            movers.len() == 1 && (movers[0].velocity - velocity).norm() < 0.15,
            "{velocity:?}: {movers:?}"
        );
        let trail: Vec<Vec2> =
            drive.mapped().into_iter().filter(|point| distance_to(&hall(), *point) > 0.1).collect();
        assert!(trail.is_empty(), "{velocity:?}: {trail:.2?}");
        assert_eq!(drive.model.people().count(), 0);
    }
}

#[test]
fn furniture_that_is_driven_past_is_neither_a_mover_nor_glass_and_a_bed_that_stops_is_mapped() {
    let posts = (0..6).map(|it| Shape::Disc(Vec2::new(f64::from(it), -1.2), 0.05));
    let fixed = [hall(), block(Vec2::new(3.0, 1.5), [1.4, 0.7]), posts.collect()].concat();
    let mut drive = Drive::at(1.0);
    for _ in 0..50 {
        drive.go(0.1, |_| fixed.clone(), |_, _, _| ());
        assert_eq!((drive.model.movers().count(), drive.model.glass.panes(&drive.model.map).count()), (0, 0));
    }
    let mut drive = Drive::at(0.0);
    drive.go(
        6.0,
        |at| [hall(), block(Vec2::new(2.5 + 0.6 * at.min(3.0), 0.0), [2.1, 0.95])].concat(),
        |_, _, _| (),
    );
    assert!(
        drive.model.movers().count() == 0
            && drive.mapped().iter().any(|it| (it - Vec2::new(3.25, 0.0)).norm() < 0.1)
    );
}

#[test]
fn glass_is_remembered_from_its_glints_and_an_opening_in_it_is_not() {
    // The pane runs along y = 1.2 as far as x = 3.
    let glint = |scan: &mut Scan, lidar: Vec2, _: &mut ChaCha8Rng| {
        for beam in 535..=545 {
            let range = 1.2 / direction(scan.angle_of(beam)).y;
            if lidar.x + range * direction(scan.angle_of(beam)).x < 3.0 {
                scan.ranges[beam] = range as f32;
            }
        }
    };
    let mut drive = Drive::at(0.8);
    drive.go(7.0, |_| hall(), glint);
    let is_barred = |x: f64| drive.mapped().iter().any(|point| (point - Vec2::new(x, 1.2)).norm() < 0.08);
    assert!((0..=28).all(|tenth| is_barred(f64::from(tenth) / 10.0)));
    assert!((34..60).all(|tenth| !is_barred(f64::from(tenth) / 10.0)));
}

#[test]
fn a_walker_who_keeps_pace_for_a_moment_is_not_taken_for_glass() {
    let world = |at: f64| {
        let place = Vec2::new(0.8 * at, 2.5 + 0.7 * ((at - 2.8).abs() - 0.3).max(0.0));
        [hall(), [-0.12, 0.12].map(|side| Shape::Disc(place + Vec2::x() * side, 0.06)).to_vec()].concat()
    };
    let mut drive = Drive::at(0.8);
    drive.go(5.0, world, |_, _, _| ());
    assert_eq!(drive.model.glass.panes(&drive.model.map).count(), 0);
    assert!(drive.model.people().any(|it| it.first_seen_at < Timestamp(1.0)));
}

#[test]
fn a_dark_sofa_has_no_holes_and_is_nobody() {
    let sofa = walls(&[[3.0, -1.0, 3.0, 1.0]]);
    let dark = |scan: &mut Scan, _: Vec2, random: &mut ChaCha8Rng| {
        scan.ranges[320..400]
            .iter_mut()
            .filter(|range| **range < 3.3 && !random.random_bool(0.3))
            .for_each(|it| *it = f32::INFINITY);
    };
    let mut drive = Drive::at(0.0);
    drive.go(1.5, |_| [hall(), sofa.clone()].concat(), dark);
    for _ in 0..40 {
        drive.go(0.1, |_| [hall(), sofa.clone()].concat(), dark);
        let mapped = drive.mapped();
        assert!(sofa[0].outline(0.05).all(|place| mapped.iter().any(|point| (point - place).norm() < 0.1)));
        assert_eq!(drive.model.people().count() + drive.model.movers().count(), 0);
    }
}

#[test]
fn someone_who_stands_is_a_whole_body_wide_to_guidance() {
    let legs = [Shape::Disc(Vec2::new(2.0, 0.1), 0.06), Shape::Disc(Vec2::new(2.0, -0.1), 0.06)];
    let mut drive = Drive::at(0.0);
    drive.go(4.0, |_| [&hall()[..], &legs].concat(), |_, _, _| ());
    let field = drive.model.local_field(4.0, &drive.model.remembered_obstacles(&chair().footprint, 4.0));
    assert!((field.distance_to(Vec2::new(1.0, 0.0)) - (1.0 - people::RADIUS)).abs() < 0.06);
}

#[test]
fn a_way_that_was_seen_to_be_barred_long_ago_is_worth_a_look_and_one_that_is_barred_now_is_not() {
    let corridor = |barred_at: f64| {
        [block(Vec2::new(2.0, 0.0), [12.0, 1.6]), walls(&[[barred_at, -0.8, barred_at, 0.8]])].concat()
    };
    let has_a_route = |drive: &Drive| {
        let (mut planner, goal) =
            (PlannerServer::new(PlannerKind::Wavefront, chair().footprint, 0.1), Vec2::new(6.0, 0.0));
        planner.plan(&drive.model.map_for_routes(), Pose::default(), &Goal::stop_at(goal, None, 0.05)).is_ok()
    };
    let mut drive = Drive::at(0.0);
    drive.go(30.0, |_| corridor(3.0), |_, _, _| ());
    assert!(!has_a_route(&drive));
    drive.go(25.0, |_| corridor(3.0), |scan, _, _| scan.ranges[300..420].fill(f32::NAN));
    assert!(has_a_route(&drive));
}
