//! Doors, corridors and zones, and a rider's own stick.

use crate::trial::{ROOM, Row, Trial, scenario};

/// A room that is cut in two at x = 3 by a wall with a door.
fn door(width: f64) -> String {
    let side = |y: f64, end: f64| {
        format!("[2.94, {y}, 2.94, {end}], [3.06, {y}, 3.06, {end}], [2.94, {y}, 3.06, {y}]")
    };
    format!("{}, {}, {}]", &ROOM[..ROOM.len() - 1], side(width / 2.0, 4.0), side(-width / 2.0, -4.0))
}

fn reason(trial: &Trial) -> &str {
    trial.robot()["reason"].as_str().unwrap_or_default()
}

#[test]
fn a_narrow_door_is_taken_square_on_or_from_aside_and_one_that_is_too_narrow_is_refused() {
    for start in ["[0, 0, 0]", "[0.5, -2.5, 0.785]"] {
        let trial =
            Trial::of(&scenario(&door(0.85), &format!("start = {start}\nmission = [{{ goto = [6, 0] }}]")));
        trial.assert_arrived(6.0, 0.0);
        assert!(trial.rows.iter().all(|row| row.v >= 0.0));
    }
    let refused = Trial::of(&scenario(&door(0.6), "mission = [{ goto = [6, 0] }]"));
    assert!(
        reason(&refused).ends_with("no way to the goal that is wide enough")
            && refused.robot()["contacts"] == 0
    );
}

#[test]
fn with_its_goal_behind_it_in_a_corridor_it_turns_or_reverses_or_says_that_it_cannot() {
    let trial = |y: f64, reverse: f64| {
        let world = format!(
            "walls = [[-6, {y}, 2, {y}], [2, {y}, 2, -{y}], [2, -{y}, -6, -{y}], [-6, -{y}, -6, {y}]]"
        );
        Trial::of(&scenario(
            &world,
            &format!("limits.max_reverse_speed = {reverse}\nmission = [{{ goto = [-4, 0] }}]"),
        ))
    };
    trial(0.8, 0.0).assert_arrived(-4.0, 0.0);
    trial(0.5, 0.4).assert_arrived(-4.0, 0.0);
    let stuck = trial(0.5, 0.0);
    assert!(
        reason(&stuck).contains("no room to turn") && stuck.robot()["contacts"] == 0,
        "{}",
        reason(&stuck)
    );
}

#[test]
fn parked_three_centimetres_from_a_wall_it_leaves() {
    Trial::of(&scenario(ROOM, "start = [0, -3.63, 0]\nmission = [{ goto = [6, 0] }]"))
        .assert_arrived(6.0, 0.0);
}

#[test]
fn it_picks_one_side_of_a_pillar_that_is_dead_ahead() {
    for seed in ["1", "2", "3"] {
        let world = format!("{ROOM}\nposts = [[5, 0, 0.25]]");
        let trial = Trial::with(&scenario(&world, "mission = [{ goto = [10, 0] }]"), &[], &["--seed", seed]);
        trial.assert_arrived(10.0, 0.0);
        let sides: Vec<bool> = trial
            .rows
            .iter()
            .filter(|row| row.x < 5.0 && row.y.abs() > 0.03)
            .map(|row| row.y > 0.0)
            .collect();
        assert!(sides.windows(2).filter(|pair| pair[0] != pair[1]).count() <= 1);
    }
}

/// The door is another robot, which drives across it.
#[test]
fn when_the_only_door_shuts_it_stops_and_reports_within_ten_seconds() {
    let world = "walls = [[-2, -2, 2, -2], [2, -2, 2, -0.5], [2, 0.5, 2, 2], [2, 2, -2, 2], [-2, 2, -2, -2]]";
    let shutter = "[[robots]]\nname = 'door'\nextends = 'wheelchair'\nstart = [2.55, -1.2, 1.5708]\nmission = [{ path = [{ line = 1.2 }] }]";
    let chair = "start = [-1, 0, 3]\nroute.max_wait = 5\nmission = [{ goto = [6, 0] }]";
    let trial = Trial::of(&(scenario(world, chair) + shutter));
    let [ended, shut] = [0, 1].map(|robot| trial.summary["robots"][robot]["time"].as_f64().unwrap());
    // What was seen to move there is waited for, and anything else is taken for a wall.
    let names_it = ["no way", "something at (2."].iter().any(|it| reason(&trial).contains(it));
    assert!(names_it && ended < shut + 10.0, "{:#}", trial.summary);
    assert_eq!(trial.robot()["contacts"], 0);
}

const STAIRS: &str = "zones.stairs = { kind = 'keep-out', polygon = [[3, -1], [5, -1], [5, 1.5], [3, 1.5]] }";

/// How far the chair's front or back is beyond x = 3.
fn depth(row: &Row) -> f64 {
    row.x + 0.55 * row.theta.cos().abs() + 0.34 * row.theta.sin().abs() - 3.0
}

#[test]
fn a_keep_out_zone_is_gone_round_and_is_a_wall_to_the_stick_under_any_law() {
    let trial = Trial::of(&scenario(
        ROOM,
        &format!("{STAIRS}\nmission = [{{ goto = [8, 0] }}, {{ goto = [4, 0] }}]"),
    ));
    assert!(reason(&trial).ends_with("step 2 of 2: the goal is in the keep-out zone `stairs`"));
    assert!(trial.rows.iter().all(|row| !(2.7..5.3).contains(&row.x) || !(-1.33..1.83).contains(&row.y)));
    // This law gives the stick no help, so only the guard stands in the way.
    let rider = "guidance.law = 'nmpc'\nrider = { towards = [[9, 0]], until = 10, push = 1, aim_error = 0, tremor = 0 }";
    let trial = Trial::of(&scenario(ROOM, &format!("{STAIRS}\n{rider}")));
    assert!((-0.15..0.0).contains(&depth(&trial.last())), "{:?}", trial.last());
}

#[test]
fn found_inside_a_keep_out_zone_it_stops_and_says_so_and_the_stick_can_only_back_it_out() {
    let inside = |more: &str| {
        Trial::with(
            &scenario(ROOM, &format!("{STAIRS}\nstart = [2.65, 0, 0]\n{more}")),
            &[],
            &["--set", "time_limit=8"],
        )
    };
    let held = inside("mission = [{ goto = [0, 0] }]");
    assert!(reason(&held).contains("keep-out zone") && held.rows.iter().all(|row| row.is_still()));
    assert!(inside("rider.towards = [[9, 0]]").rows.iter().all(|row| depth(row) < 0.21));
    assert!(
        depth(&inside("rider = { towards = [[-9, 0]], until = 5, aim_error = 0, tremor = 0 }").last()) < 0.0
    );
}

#[test]
fn slow_zones_and_masks_are_kept_to_from_their_first_centimetre() {
    let mask = |image: &str, more: &str| format!("image: {image}\nresolution: 2\norigin: [0, -4, 0]\n{more}");
    let files = [
        ("speed.yaml", mask("speed.pgm", "mode: scale\noccupied_thresh: 1.0\nfree_thresh: 0.0")),
        ("speed.pgm", format!("P2 4 4 255 {}", "255 255 255 64 ".repeat(4))),
        ("keep.yaml", mask("keep.pgm", "occupied_thresh: 0.65\nfree_thresh: 0.196")),
        ("keep.pgm", "P2 3 3 255 254 254 0 254 254 0 254 254 254".into()),
    ];
    let zones = "zones.a = { kind = 'slow', polygon = [[2, -4], [3, -4], [3, 4], [2, 4]], speed = 0.5 }\n\
                 zones.b = { kind = 'slow', mask = 'speed.yaml' }\nzones.c = { kind = 'keep-out', mask = 'keep.yaml' }";
    let chair = format!("{zones}\nstart = [-2, 0, 0]\nmission = [{{ goto = [10, 0] }}]");
    let trial = Trial::with(
        &scenario(ROOM, &chair),
        &files.each_ref().map(|(name, text)| (*name, text.as_str())),
        &[],
    );
    trial.assert_arrived(10.0, 0.0);
    let within = |xs: std::ops::Range<f64>| trial.rows.iter().filter(move |row| xs.contains(&row.x));
    let fastest = |xs| within(xs).map(|row| row.v).fold(0.0, f64::max);
    let speeds = [fastest(-2.0..2.0), fastest(2.0..3.0), fastest(6.0..7.95)];
    assert!(
        speeds[0] > 0.9 && (0.45..0.52).contains(&speeds[1]) && (0.27..0.32).contains(&speeds[2]),
        "{speeds:?}"
    );
    assert!(within(4.0..6.0).all(|row| row.y.abs() > 2.33));
}

#[test]
fn a_noisy_badly_aimed_stick_takes_the_chair_through_a_door_fifty_times_in_fifty() {
    for seed in 1..=50 {
        let start =
            format!("start = [0, {}, {}]", f64::from(seed % 7 - 3) * 0.25, f64::from(seed % 5 - 2) * 0.15);
        let text = scenario(&door(0.813), &format!("{start}\nrider.towards = [[3, 0], [5.2, 0]]"));
        let trial = Trial::with(
            &text,
            &[],
            &["--seed", &seed.to_string(), "--set", "time_limit=30", "--set", "linger=0"],
        );
        assert!(trial.status == Some(0) && trial.last().x > 4.0, "seed {seed}: {:?}", trial.last());
    }
}

#[test]
fn the_stick_takes_over_from_a_mission_and_when_it_falls_silent_the_chair_stops() {
    let chair = "mission = [{ goto = [10, 0] }]\nrider = { towards = [[7, 3]], at = 2, until = 5 }";
    let trial = Trial::with(&scenario(ROOM, chair), &[], &["--set", "linger=4"]);
    let (at, message) = *trial.events_of("mission").last().unwrap();
    assert!((2.0..2.3).contains(&at) && message.ends_with("by the rider's stick"), "{message}");
    assert!(
        trial.at(5.0).y > 0.3
            && trial.at(5.0).v > 0.5
            && trial.rows.iter().all(|row| row.t < 7.8 || row.is_still())
    );
}
