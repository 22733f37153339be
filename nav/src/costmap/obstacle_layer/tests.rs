use std::f64::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::geometry::Shape;
use crate::scan::{LidarMount, Scan};
use crate::testing::{Lidar, distance_to, l_shaped_room, standing_sweep};

fn points(map: &ObstacleLayer) -> Vec<Vec2> {
    map.points_around(Vec2::repeat(-50.0), Vec2::repeat(50.0)).collect()
}

fn observe(
    map: &mut ObstacleLayer,
    lidar: &Lidar,
    world: &[Shape],
    scans: usize,
    mut spoil: impl FnMut(&mut Scan),
) {
    for _ in 0..scans {
        let mut scan = lidar.scan(world, 0.0, |_| Pose::default());
        spoil(&mut scan);
        assert_eq!(scan.check(), Ok(()));
        map.observe(&standing_sweep(&scan, &lidar.mount), Pose::default(), |_, _| HitContext::Unknown);
    }
}

fn map_of_the_room(lidars: &[Lidar]) -> ObstacleLayer {
    let mut map = ObstacleLayer::default();
    lidars.iter().for_each(|lidar| observe(&mut map, lidar, &l_shaped_room(), 2, |_| ()));
    map
}

/// Every point of either map is within a cell's diagonal of one of the other's, and of a true wall.
fn assert_same(a: &ObstacleLayer, b: &ObstacleLayer) {
    let (a, b) = (points(a), points(b));
    assert!(a.len() > 200);
    for (ours, theirs) in [(&a, &b), (&b, &a)] {
        for point in ours {
            assert!(
                distance_to(&l_shaped_room(), *point) < OBSTACLE_LAYER.resolution,
                "{point:?} is on no wall"
            );
            assert!(
                theirs.iter().any(|other| (other - point).norm() < OBSTACLE_LAYER.resolution * 2f64.sqrt()),
                "{point:?} has no twin"
            );
        }
    }
}

#[test]
fn someone_who_has_left_is_gone_within_a_second_though_the_beams_meet_nothing() {
    let (mut map, lidar) = (ObstacleLayer::default(), Lidar::default());
    observe(&mut map, &lidar, &[Shape::Disc(Vec2::new(2.0, 0.0), 0.25)], 30, |_| ());
    assert!(points(&map).len() > 5);
    observe(&mut map, &lidar, &[], 10, |scan| {
        assert!(scan.ranges.iter().all(|range| *range == f32::INFINITY))
    });
    assert_eq!(points(&map).len(), 0);
}

#[test]
fn what_is_hidden_is_remembered() {
    let mut map = map_of_the_room(&[Lidar::default()]);
    let before = points(&map);
    observe(
        &mut map,
        &Lidar::default(),
        &[l_shaped_room(), vec![Shape::Disc(Vec2::x(), 0.3)]].concat(),
        20,
        |_| (),
    );
    let after = points(&map);
    assert!(before.iter().all(|old| after.iter().any(|new| (new - old).norm() < OBSTACLE_LAYER.resolution)));
}

#[test]
fn beams_with_no_return_neither_add_obstacles_nor_erase_walls() {
    let (lidar, mut random) = (Lidar::default(), ChaCha8Rng::seed_from_u64(13));
    let clean = map_of_the_room(&[lidar]);
    let mut map = clean.clone();
    for no_return in [0.0, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, Lidar::RANGE as f32] {
        observe(&mut map, &lidar, &l_shaped_room(), 20, |scan| {
            scan.ranges.iter_mut().filter(|_| random.random_bool(0.2)).for_each(|range| *range = no_return);
        });
        assert_same(&clean, &map);
    }
}

#[test]
fn any_beam_count_and_angle_convention_gives_the_same_map() {
    let lidar = |first_angle, beams, steps: usize| Lidar {
        first_angle,
        beams,
        angle_step: TAU / steps as f64,
        ..Lidar::default()
    };
    let usual = map_of_the_room(&[lidar(-PI, 720, 720)]);
    assert_same(&usual, &map_of_the_room(&[lidar(-PI, 721, 720)]));
    assert_same(&usual, &map_of_the_room(&[lidar(0.0, 720, 720)]));
    assert_same(
        &usual,
        &map_of_the_room(&(448..=455).map(|beams| lidar(0.0, beams, beams)).collect::<Vec<_>>()),
    );
}

/// The scans are rearranged by hand, so that a wrong sign in `LidarMount` cannot cancel itself.
#[test]
fn a_rear_facing_upside_down_or_clockwise_lidar_gives_the_same_map() {
    let facing = |heading| LidarMount { pose: Pose::new(-0.23, -0.013, heading), upside_down: false };
    let forwards = map_of_the_room(&[Lidar { mount: facing(0.0), ..Lidar::default() }]);
    let upright = Lidar { mount: facing(3.115), beams: 721, ..Lidar::default() };
    assert_same(&forwards, &map_of_the_room(&[upright]));

    let mut scan = upright.scan(&l_shaped_room(), 0.0, |_| Pose::default());
    scan.ranges.reverse();
    let clockwise = Scan { first_angle: PI, angle_step: -scan.angle_step, ..scan.clone() };
    for (scan, upside_down) in [(scan, true), (clockwise, false)] {
        let mut map = ObstacleLayer::default();
        map.observe(
            &standing_sweep(&scan, &LidarMount { upside_down, ..upright.mount }),
            Pose::default(),
            |_, _| HitContext::Unknown,
        );
        assert_same(&forwards, &map);
    }
}

#[test]
fn a_fence_that_is_removed_leaves_the_wall_that_it_was_drawn_along() {
    let (mut map, wall) = (ObstacleLayer::default(), Vec2::new(1.02, 0.02));
    map.redraw([wall].into_iter());
    [wall, Vec2::new(2.02, 0.02)].into_iter().for_each(|point| map.fence(point));
    map.remove_fences();
    assert_eq!(map.points_around(Vec2::zeros(), Vec2::new(3.0, 1.0)).count(), 1);
    assert!(map.points_around(Vec2::zeros(), Vec2::new(3.0, 1.0)).all(|point| (point - wall).norm() < 0.01));
}
