//! Among people: Park's scenes, company, and the ride styles.

use std::fmt::Write;

use crate::trial::{Trial, scenario};

/// Rows of a people file: each person's times and places.
pub fn recorded(world: &str, walks: &[&[[f64; 3]]], chair: &str) -> Trial {
    let mut people = String::from("t,id,x,y\n");
    for (id, walk) in walks.iter().enumerate() {
        walk.iter().for_each(|[t, x, y]| writeln!(people, "{t},{id},{x},{y}").expect("a string"));
    }
    Trial::with(&scenario(&format!("{world}\npeople = 'people.csv'"), chair), &[("people.csv", &people)], &[])
}

pub fn corridor(width: f64) -> String {
    let y = width / 2.0;
    format!("walls = [[-2, {y}, 22, {y}], [-2, -{y}, 22, -{y}], [-2, -{y}, -2, {y}], [22, -{y}, 22, {y}]]")
}

#[test]
fn it_trails_a_slow_walker_where_there_is_no_room_and_overtakes_where_there_is() {
    let (walker, chair) = ([[0.0, 2.5, 0.0], [45.0, 20.5, 0.0]], "mission = [{ goto = [12, 0] }]");
    let narrow = recorded(&corridor(1.5), &[&walker], chair);
    narrow.assert_arrived(12.0, 0.0);
    let gaps: Vec<f64> = (8..24).map(f64::from).map(|t| 2.5 + 0.4 * t - narrow.at(t).x).collect();
    assert!(gaps.iter().all(|gap| (0.9..3.5).contains(gap)), "{gaps:.1?}");
    let wide = recorded(&corridor(5.0), &[&walker], chair);
    wide.assert_arrived(12.0, 0.0);
    assert!(wide.at(12.0).x > 2.5 + 0.4 * 12.0 + 2.0);
}

#[test]
fn it_waits_at_a_narrow_gap_for_someone_who_is_coming_through() {
    let world = "walls = [[5, 0.5, 5, 5], [5, -0.5, 5, -5], [-2, 5, 12, 5], [-2, -5, 12, -5], [-2, -5, -2, 5], [12, -5, 12, 5]]";
    let walker = [[0.0, 7.0, 0.0], [3.5, 5.0, 0.0], [9.0, 5.0, 0.0], [11.0, 4.3, 0.7], [16.0, 3.0, 4.0]];
    let trial = recorded(world, &[&walker], "mission = [{ goto = [9, 0] }]");
    trial.assert_arrived(9.0, 0.0);
    assert!(
        (6..=11).all(|t| (1.5..4.0).contains(&trial.at(t.into()).x)) && trial.events_of("guard").len() == 1,
        "{:?}",
        [6, 8, 11].map(|t| trial.at(t.into()))
    );
}

#[test]
fn it_steps_out_of_the_way_of_someone_who_walks_into_it() {
    let trial =
        recorded(&corridor(6.0), &[&[[0.0, 14.0, 0.0], [11.0, -1.4, 0.0]]], "mission = [{ goto = [16, 0] }]");
    trial.assert_arrived(16.0, 0.0);
    assert!(trial.robot()["clearance"].as_f64().unwrap() > 0.15 && trial.events_of("guard").len() == 1);
}

#[test]
fn it_pulls_up_between_two_files_of_walkers_instead_of_circling_its_goal() {
    let walk = |number: u32| {
        let (t, x) = (2.0 * f64::from(number), if number.is_multiple_of(2) { 7.0 } else { 9.0 });
        [[t, x, -7.0], [t + 12.0, x, 7.0]]
    };
    let walks: Vec<_> = (0..22).map(walk).collect();
    let walks: Vec<_> = walks.iter().map(|it| it.as_slice()).collect();
    let trial = recorded(&corridor(16.0), &walks, "mission = [{ goto = [8, 0] }]");
    trial.assert_arrived(8.0, 0.0);
    assert!(trial.robot()["time"].as_f64().unwrap() < 30.0, "{:#}", trial.summary);
}

const HALL: &str = "walls = [[0, 0, 14, 0], [14, 0, 14, 10], [14, 10, 0, 10], [0, 10, 0, 0]]\nposts = [[5, 5, 0.3], [9, 6, 0.3]]\n\
                    walkers = [{ route = [[1, 9], [13, 1]], speed = 1.2 }, { route = [[13, 9], [3, 1]], speed = 0.9 }, \
                    { route = [[7, 1], [7, 9]], speed = 0.6 }, { route = [[12, 5], [3, 7], [6, 2]], speed = 1.1 }]";

#[test]
fn it_loops_three_goals_for_seven_minutes_among_walkers_who_touch_neither_it_nor_its_pose() {
    let lap =
        "{ goto = [12, 3], within = 0.3 }, { goto = [8, 8], within = 0.3 }, { goto = [2, 3], within = 0.3 },";
    let chair = format!("start = [2, 3, 0]\nmission = [{}]", lap.repeat(30));
    let trial = Trial::with(&scenario(HALL, &chair), &[], &["--set", "time_limit=420"]);
    assert_eq!(
        (&trial.robot()["outcome"], &trial.robot()["contacts"]),
        (&"timeout".into(), &0.into()),
        "{:#}",
        trial.robot()
    );
    assert!(trial.events_of("mission").len() > 24 && trial.robot()["pose_error"].as_f64().unwrap() < 0.1);
}

#[test]
fn the_styles_differ_in_speed() {
    let world = "walls = [[-1, -1, 9, -1], [9, -1, 9, 9], [7, 9, 7, 1], [7, 1, -1, 1]]\nposts = [[4, 0.7, 0.2], [8.8, 4, 0.2], [4, -0.8, 0.2], [7.2, 4, 0.2]]";
    let [calm, normal, brisk] = ["calm", "normal", "brisk"].map(|style| {
        let trial = Trial::of(&scenario(
            world,
            &format!("guidance.style = '{style}'\nmission = [{{ goto = [8, 8] }}]"),
        ));
        trial.assert_arrived(8.0, 8.0);
        trial.robot()["time"].as_f64().unwrap()
    });
    assert!(calm > 1.2 * normal && normal > 1.04 * brisk, "{calm} {normal} {brisk}");
}

#[test]
fn it_follows_someone_round_a_corner_and_through_a_door_and_says_when_they_are_gone() {
    let world = "walls = [[-2, -1.2, 7.2, -1.2], [7.2, -1.2, 7.2, 12], [4.8, 12, 4.8, 1.2], [4.8, 1.2, -2, 1.2], \
                 [4.8, 5, 5.4, 5], [6.6, 5, 7.2, 5], [4.8, 12, 7.2, 12], [-2, -1.2, -2, 1.2]]";
    let walker = [[0.0, 2.0, 0.0], [1.0, 2.0, 0.0], [7.0, 6.0, 0.0], [22.0, 6.0, 10.0], [28.0, 6.0, 10.0]];
    let trial = recorded(world, &[&walker], "mission = [{ pace = [2, 0] }]");
    assert!(
        (trial.at(27.0).distance_to(6.0, 10.0) - 1.5).abs() < 0.35 && trial.robot()["contacts"] == 0,
        "{:?}",
        trial.at(27.0)
    );
    assert!(trial.robot()["reason"].as_str().unwrap().ends_with("it has lost sight of the person"));
    assert!((28.0..32.0).contains(&trial.robot()["time"].as_f64().unwrap()) && trial.last().is_still());

    let alone = Trial::of(&scenario(world, "mission = [{ follow = [2, 0] }]"));
    assert!(
        alone.robot()["reason"].as_str().unwrap().contains("nobody is within")
            && alone.rows.iter().all(|row| row.is_still())
    );
}

#[test]
fn it_keeps_its_place_beside_someone_who_walks_a_bend() {
    // They turn left round (12, 4), so the place at their left is on a circle of 2.5 m.
    let turned = |t: f64| 0.2 * (t - 15.0).max(0.0);
    let round = |t: f64, radius: f64| {
        [t, 0.8 * t.min(15.0) + radius * turned(t).sin(), 4.0 - radius * turned(t).cos()]
    };
    let walker: Vec<_> = (0..150).map(|step| round(0.2 * f64::from(step), 4.0)).collect();
    let chair =
        "start = [-2, 1, 0]\nmission = [{ pace = [0, 0], side = 'left', distance = 1.5, seconds = 28 }]";
    let room = "walls = [[-5, -4, 20, -4], [20, -4, 20, 12], [20, 12, -5, 12], [-5, 12, -5, -4]]";
    let trial = recorded(room, &[&walker], chair);
    let away = |[t, x, y]: [f64; 3]| trial.at(t).distance_to(x, y);
    let misses: Vec<f64> = (21..27).map(|t| away(round(t.into(), 2.5))).collect();
    assert!(misses.iter().all(|miss| *miss < 0.5), "{misses:.2?}");
}

#[test]
fn ragged_walls_are_not_taken_for_walkers_even_without_a_gyro() {
    let corner = |side: i32, i: i32| {
        [
            -2.0 + 0.15 * f64::from(i),
            f64::from(side) * (0.75 + 0.0325 * f64::from((i * i * 7 + side * i) % 5)),
        ]
    };
    let walls: Vec<_> = [-1, 1]
        .into_iter()
        .flat_map(|side| (0..119).map(move |i| [corner(side, i), corner(side, i + 1)].concat()))
        .collect();
    let trial = Trial::of(&scenario(
        &format!("walls = {walls:?}"),
        "imu.enabled = false\nmission = [{ goto = [14, 0] }]",
    ));
    trial.assert_arrived(14.0, 0.0);
    assert!(
        trial.robot()["time"].as_f64() < Some(20.0) && trial.rows.iter().all(|row| row.v > -0.01),
        "{}",
        trial.robot()
    );
}
