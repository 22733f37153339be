use super::*;
use crate::geometry::{direction, left_of};
use crate::scan::LidarMount;
use crate::testing::{Lidar, chair, room, standing_sweep, walls};
use crate::time::Timestamp;

fn legs_of(place: Vec2, velocity: Vec2, at: f64) -> [Shape; 2] {
    let ahead = velocity.try_normalize(1e-6).unwrap_or(Vec2::x());
    let offset = left_of(ahead) * 0.1 + velocity * 0.15 * (6.0 * at).sin();
    [offset, -offset].map(|offset| Shape::Disc(place + offset, 0.06))
}

/// Watches walkers, each a start and a velocity, from the origin. Returns who is known each 0.1 s, and the map.
fn watch(
    things: &[Shape],
    walkers: &[([f64; 2], [f64; 2])],
    seconds: u32,
) -> (Vec<Vec<Person>>, ObstacleLayer) {
    let (mut model, lidar) = (WorldModel::default(), Lidar::default());
    let known = (0..seconds * 10).map(|tick| {
        let (at, mut world) =
            (f64::from(tick) / 10.0, room(&[[-6.0, -6.0], [6.0, -6.0], [6.0, 6.0], [-6.0, 6.0]]));
        world.extend(things);
        world.extend(
            walkers
                .iter()
                .flat_map(|&(from, way)| legs_of(Vec2::from(from) + Vec2::from(way) * at, way.into(), at)),
        );
        let sweep = standing_sweep(&lidar.scan(&world, at, |_| Pose::default()), &lidar.mount);
        model.observe(Observation::of(&sweep));
        model.people().collect()
    });
    (known.collect(), model.map)
}

fn id_at(people: &[Person], place: [f64; 2]) -> u64 {
    people
        .iter()
        .find(|person| (person.position - Vec2::from(place)).norm() < 0.25)
        .expect("someone there")
        .id
}

#[test]
fn two_who_cross_keep_their_identities_and_leave_nothing_on_the_map() {
    let (known, map) = watch(&[], &[([3.0, -3.0], [0.0, 1.2]), ([3.6, 3.0], [0.0, -1.2])], 5);
    let (early, late) = (&known[6], &known[45]);
    assert_eq!(
        [id_at(early, [3.0, -2.28]), id_at(early, [3.6, 2.28])],
        [id_at(late, [3.0, 2.4]), id_at(late, [3.6, -2.4])]
    );
    assert!(late.len() == 2 && late.iter().all(|person| (person.velocity.y.abs() - 1.2).abs() < 0.2));
    assert!(map.points_around(Vec2::repeat(-6.0), Vec2::repeat(6.0)).all(|point| point.amax() > 5.9));
}

#[test]
fn someone_who_passes_behind_a_pillar_is_the_same_person() {
    let (known, _) = watch(&[Shape::Disc(Vec2::new(2.0, 0.0), 0.35)], &[([4.0, -2.5], [0.0, 1.0])], 5);
    assert!(known[28][0].at - known[28][0].seen_at > Seconds(0.6));
    assert_eq!(id_at(&known[10], [4.0, -1.5]), id_at(&known[45], [4.0, 2.0]));
}

#[test]
fn someone_who_stands_is_found_by_their_shape_and_furniture_is_not() {
    let chair_legs =
        [[0.0, 2.0], [0.4, 2.0], [0.0, 2.4], [0.4, 2.4]].map(|leg| Shape::Disc(leg.into(), 0.015));
    let things = [&chair_legs[..], &[Shape::Disc(Vec2::new(-2.0, 1.0), 0.07)]].concat();
    let (known, _) = watch(&things, &[([2.5, -0.5], [0.0, 0.0])], 6);
    assert!(
        known[10..].iter().all(|people| people.len() == 1 && id_at(people, [2.5, -0.5]) == known[10][0].id)
    );
}

#[test]
fn four_who_stand_and_talk_are_four_people() {
    let places = [[2.0, -0.45], [2.0, 0.45], [2.8, -1.0], [2.8, 0.1]];
    let (known, _) = watch(&[], &places.map(|place| (place, [0.0, 0.0])), 3);
    let last = known.last().expect("some sweeps");
    assert_eq!(last.len(), 4);
    assert!(places.map(|place| id_at(last, place)).iter().all(|id| known[10].iter().any(|it| it.id == *id)));
}

/// How far before `place`, along the x axis, a body is kept after a robot has looked from each of `poses` for a second.
fn room_given(things: &[Shape], place: Vec2, poses: &[Pose]) -> f64 {
    let (mut model, lidar) = (WorldModel::default(), Lidar::default());
    for (tick, pose) in poses.iter().flat_map(|pose| [*pose; 10]).enumerate() {
        let (at, mut world) =
            (tick as f64 / 10.0, room(&[[-6.0, -6.0], [6.0, -6.0], [6.0, 6.0], [-6.0, 6.0]]));
        world.extend(things);
        let mount = LidarMount { pose, upside_down: false };
        model.observe(Observation::of(&standing_sweep(
            &Lidar { mount, ..lidar }.scan(&world, at, |_| Pose::default()),
            &mount,
        )));
    }
    model
        .remembered_obstacles(&chair().footprint, 5.0)
        .iter()
        .map(|point| place.x - point.x)
        .fold(0.0, f64::max)
}

#[test]
fn someone_who_stands_side_on_is_a_whole_body_wide_though_one_leg_hides_the_other() {
    let legs = [2.4, 2.6].map(|x| Shape::Disc(Vec2::new(x, 0.0), 0.06));
    assert!(room_given(&legs, Vec2::new(2.5, 0.0), &[Pose::default()]) >= people::RADIUS);
}

#[test]
fn a_post_is_given_a_bodys_room_only_until_it_has_been_seen_from_another_side() {
    let (place, aside) = (Vec2::new(2.4, 0.0), Pose::new(1.0, 1.0, 0.0));
    let room_after = |poses: &[Pose]| room_given(&[Shape::Disc(place, 0.06)], place, poses);
    assert!(room_after(&[Pose::default()]) > 0.2 && room_after(&[Pose::default(), aside]) == 0.0);
}

#[test]
fn the_end_of_a_wall_is_no_leg() {
    let wall = room(&[[2.4, -0.06], [5.9, -0.06], [5.9, 0.06], [2.4, 0.06]]);
    assert_eq!(room_given(&wall, Vec2::new(2.4, 0.0), &[Pose::new(1.5, 2.0, 0.0), Pose::default()]), 0.0);
}

#[test]
fn someone_who_stands_is_found_again_after_being_hidden() {
    let (mut model, lidar) = (WorldModel::default(), Lidar::default());
    for tick in 0..60 {
        let mut world = room(&[[-6.0, -6.0], [6.0, -6.0], [6.0, 6.0], [-6.0, 6.0]]);
        world.extend(legs_of(Vec2::new(3.0, 0.0), Vec2::zeros(), 0.0));
        world.extend(walls(&[[1.5, -2.0, 1.5, 2.0]]).into_iter().filter(|_| (30..45).contains(&tick)));
        let scan = lidar.scan(&world, f64::from(tick) / 10.0, |_| Pose::default());
        model.observe(Observation::of(&standing_sweep(&scan, &lidar.mount)));
    }
    id_at(&model.people().collect::<Vec<_>>(), [3.0, 0.0]);
}

#[test]
fn two_posts_among_many_are_nobody() {
    let posts = [[2.0, -0.1], [2.0, 0.1], [2.1, 0.8], [2.2, -0.8], [2.8, 0.5], [2.9, -0.5]];
    let (known, _) = watch(&posts.map(|post| Shape::Disc(post.into(), 0.06)), &[], 3);
    assert!(known.iter().all(Vec::is_empty));
}

#[test]
fn legs_among_many_get_a_bodys_room_where_the_map_has_open_floor() {
    let (walls, lidar) = (room(&[[-6.0, -6.0], [6.0, -6.0], [6.0, 6.0], [-6.0, 6.0]]), Lidar::default());
    let legs = [[2.0, -0.1], [2.0, 0.1], [2.1, 0.8], [2.2, -0.8], [2.8, 0.5], [2.9, -0.5]];
    let mapped: Vec<Vec2> = walls.iter().flat_map(|wall| wall.outline(0.03)).collect();
    let mut model =
        WorldModel::new(ObstacleLayer::default(), Some(Arc::new(LikelihoodField::among(&mapped))));
    let world = [walls, legs.map(|leg| Shape::Disc(leg.into(), 0.06)).into()].concat();
    for tick in 0..10 {
        let scan = lidar.scan(&world, f64::from(tick) / 10.0, |_| Pose::default());
        model.observe(Observation::of(&standing_sweep(&scan, &lidar.mount)));
    }
    let bodies = model.remembered_obstacles(&chair().footprint, 5.0);
    assert!(bodies.iter().any(|point| point.x < 2.0 - 0.8 * people::RADIUS));
}

#[test]
fn a_prediction_bends_along_a_wall_at_its_own_speed() {
    let points = walls(&[[-1.0, 1.0, 7.0, 1.0]]).into_iter().flat_map(|wall| wall.outline(0.02));
    let field = DistanceField::new(GridWindow::covering(Vec2::repeat(-7.0), Vec2::repeat(7.0), 0.05), points);
    let person = Person { velocity: direction(0.5), walks: true, ..Person::default() };
    let path: Vec<Vec2> = person.path(Timestamp::ZERO, Seconds(0.2), &field).take(25).collect();
    assert!(path.iter().all(|place| place.y < 0.8) && path[24].x > 4.5, "{path:.2?}");
}
