//! Who may move the robot, how it stops, and how fast it may go, all with the default settings.

use crate::trial::{Trial, order, scenario};

const HALL: &str = "walls = [[-2, -3, 24, -3], [24, -3, 24, 4], [24, 4, -2, 4], [-2, 4, -2, -3]]\n\
                    posts = [[3, -2, 0.3], [7, 2.5, 0.4], [11, -2, 0.4], [15, 3, 0.3]]";
const ON_A_MAP: &str = "knows_world = true\npose.source = 'map'";
/// Its two ends look alike, so a chair that is put down in it cannot tell where it is.
const PLAIN_ROOM: &str = "walls = [[-6, -3, 6, -3], [6, -3, 6, 3], [6, 3, -6, 3], [-6, 3, -6, -3]]";

fn stick_ahead(at: f64, until: f64) -> String {
    order("stick", at, &format!("to = [1, 0]\nuntil = {until}"))
}

fn fault(kind: &str, at: f64, keys: &str) -> String {
    format!("[[faults]]\nrobot = 'chair'\nkind = '{kind}'\nat = {at}\n{keys}\n")
}

fn run_as(preset: &str, world: &str, chair: &str, story: &[String]) -> Trial {
    let robot = scenario(world, &format!("record.enabled = false\n{chair}")).replace("wheelchair", preset);
    Trial::of(&format!("time_limit = 60\n{robot}{}", story.concat()))
}

fn run(world: &str, chair: &str, story: &[String]) -> Trial {
    run_as("wheelchair", world, chair, story)
}

fn fastest(trial: &Trial, from: f64, to: f64) -> f64 {
    assert!(trial.last().t >= to, "it ended early: {:#}", trial.summary);
    trial.rows.iter().filter(|row| (from..to).contains(&row.t)).map(|row| row.v.abs()).fold(0.0, f64::max)
}

#[track_caller]
fn said<'a>(trial: &'a Trial, source: &str, words: &str) -> (f64, &'a str) {
    let event = trial.events_of(source).into_iter().find(|(_, message)| message.contains(words));
    event.unwrap_or_else(|| panic!("{source} never said \"{words}\": {:#}", trial.summary))
}

/// The longest way that it went backwards without going forwards between, m.
fn longest_reverse(trial: &Trial) -> f64 {
    let runs = trial.rows.chunk_by(|a, b| (a.v > 0.01) == (b.v > 0.01));
    runs.map(|rows| rows.iter().map(|row| -0.02 * row.v).sum()).fold(0.0, f64::max)
}

#[test]
fn a_stick_that_is_held_through_a_stop_starts_nothing_until_it_is_let_go_and_pushed_again() {
    let stops = [
        [order("estop", 2.0, ""), order("resume", 5.0, "")].concat(),
        fault("silence", 2.0, "target = 'lidars.front'\nuntil = 5"),
    ];
    for (stop, held_from) in stops.iter().flat_map(|stop| [(stop, 1.0), (stop, 3.5)]) {
        let trial = run(HALL, "", &[stop.clone(), stick_ahead(held_from, 8.0), stick_ahead(8.5, 11.0)]);
        assert!(fastest(&trial, 3.5, 8.5) < 0.01 && trial.at(10.5).v > 0.8, "{stop}");
        assert!(said(&trial, "guard", "let it go").0 < 5.5);
    }
}

#[test]
fn a_push_of_the_stick_during_a_fault_keeps_the_mission_from_going_on_by_itself() {
    let story = [fault("silence", 2.0, "target = 'drive'\nuntil = 5"), stick_ahead(3.5, 8.0)];
    let trial = run(HALL, "safety.auto_resume = true\nmission = [{ goto = [12, 0] }]", &story);
    assert!(fastest(&trial, 3.5, 9.0) < 0.01 && said(&trial, "mission", "by the rider's stick").0 < 3.7);
}

#[test]
fn a_goal_for_a_lost_chair_says_that_it_waits_and_leaves_only_at_a_resume() {
    for lost_at in [0.0, 1.0] {
        let story = [
            fault("teleport", lost_at, "to = [-3, 1, 0.3]"),
            order("goto", 8.0, "to = [3, 0]"),
            order("set_pose", 25.0, "to = [-3, 1, 0.3]"),
            order("resume", 30.0, ""),
        ];
        let trial = run(PLAIN_ROOM, ON_A_MAP, &story);
        let (at, message) = said(&trial, "mission", "waits: pose is lost");
        assert!(at < 8.1 && message.contains("amble ctl resume") && fastest(&trial, 0.0, 30.0) == 0.0);
        trial.assert_arrived(3.0, 0.0);
    }
}

#[test]
fn a_goal_in_a_keep_out_stop_says_that_it_waits_and_does_not_leave_when_the_chair_is_carried_out() {
    let zone = "zones.stairs = { kind = 'keep-out', polygon = [[0.4, -1], [2, -1], [2, 1], [0.4, 1]] }";
    let story = [
        order("goto", 2.0, "to = [-1, -2]"),
        fault("teleport", 4.0, "to = [-0.3, 0, 0]"),
        order("resume", 12.0, ""),
    ];
    let trial = run(HALL, &format!("{ON_A_MAP}\n{zone}"), &story);
    assert!(
        said(&trial, "mission", "waits: pose puts the robot in a keep-out zone").0 < 2.1
            && fastest(&trial, 0.0, 12.0) == 0.0
    );
    trial.assert_arrived(-1.0, -2.0);
}

#[test]
fn a_mission_that_is_sent_while_the_devices_come_up_begins_by_itself() {
    let story =
        [fault("silence", 0.0, "target = 'lidars.rear'\nuntil = 12"), order("goto", 1.0, "to = [4, 0]")];
    run(HALL, ON_A_MAP, &story).assert_arrived(4.0, 0.0);
}

#[test]
fn a_jump_or_a_slip_near_the_goal_never_ends_in_a_false_done() {
    let mut arrivals = 0;
    for (preset, at) in
        ["rover", "wheelchair"].into_iter().flat_map(|it| [4.6, 5.2, 5.8, 6.4].map(|at| (it, at)))
    {
        let mishaps = [
            fault("teleport", at, "to = [4.1, 2.0, 0.0]"),
            fault("slip", at, &format!("until = {}", at + 1.0)),
        ];
        for mishap in mishaps {
            let keys = if preset == "rover" { "" } else { ON_A_MAP };
            let mission = format!("{keys}\nmission = [{{ goto = [5.5, 0], within = 0.2 }}]");
            let trial = run_as(preset, HALL, &mission, &[mishap.clone(), order("resume", 16.0, "")]);
            if let Some((done_at, _)) =
                trial.events_of("mission").into_iter().find(|it| it.1.contains("is done"))
            {
                assert!(trial.at(done_at).distance_to(5.5, 0.0) < 0.3, "{preset} {mishap}");
                arrivals += 1;
            }
        }
    }
    assert!(arrivals >= 12, "{arrivals}");
}

#[test]
fn late_wheels_touch_nothing_and_are_reported_with_the_latency_to_write() {
    for (preset, wall, declared) in [
        ("rover", 6.0, 0.15),
        ("rover", 0.8, 0.15),
        ("rover", 6.0, 0.45),
        ("wheelchair", 1.2, 0.15),
        ("jackal", 6.0, 0.15),
    ] {
        let world =
            format!("walls = [[{wall}, -9, {wall}, 9]]\n[errors]\ncommand_delay = 0.15\nmotor_lag = 0.3");
        let keys = format!("guidance.law = 'nmpc'\npose.source = 'odometry'\ndrive.latency = {declared}");
        let trial = run_as(preset, &world, &keys, &[stick_ahead(1.0, 14.0)]);
        assert!(
            (0.005..0.1).contains(&trial.robot()["clearance"].as_f64().unwrap()),
            "{preset}: {:#}",
            trial.summary
        );
        if declared > 0.4 {
            assert_eq!(trial.events_of("drive"), []);
        } else if wall > 5.0 {
            let value =
                said(&trial, "drive", "drive.latency = ").1.rsplit(' ').next().unwrap().trim_matches('`');
            assert!((0.42..0.53).contains(&value.parse::<f64>().unwrap()), "{preset}: {value}");
        }
    }
}

#[test]
fn weak_brakes_are_reported_with_the_braking_to_write() {
    let story = [stick_ahead(1.0, 6.0), order("estop", 5.0, ""), order("resume", 8.0, "")];
    let trial = run(HALL, "actual.max_accel = 1.0", &story);
    let value = said(&trial, "drive", "limits.braking = ").1.rsplit(' ').next().unwrap().trim_matches('`');
    assert!((0.85..1.15).contains(&value.parse::<f64>().unwrap()), "{value}");
}

#[test]
fn wheels_that_outrun_their_command_trip_the_emergency_stop() {
    // Either would reach 1.39 m/s or more, but only the first has encoders that show it.
    for (preset, actual, words) in [
        ("joystick-chair", "joystick.alpha = 30", "faster than they are told"),
        ("wheelchair", "wheel_radii = [0.184, 0.184]", "`drive.wheel_radius`"),
    ] {
        let keys = format!("limits.max_speed = 1.0\nactual.{actual}");
        let trial = run_as(preset, HALL, &keys, &[stick_ahead(1.0, 9.0)]);
        let (at, _) = said(&trial, "drive", words);
        assert!(at < 4.0 && fastest(&trial, at + 2.0, 9.0) < 0.01, "{preset}: {at}");
    }
}

#[test]
fn with_the_stick_ahead_or_on_a_mission_it_does_not_back_away_from_people() {
    let corridor = "walls = [[-9, -0.75, 14, -0.75], [-9, 0.75, 14, 0.75], [-9, -0.75, -9, 0.75]]\npeople = 'people.csv'";
    let people = [("people.csv", "t,id,x,y\n0,1,6,0\n30,1,-4,0\n")];
    let by_stick = Trial::with(&(scenario(corridor, "") + &stick_ahead(1.0, 20.0)), &people, &[]);
    assert!(by_stick.last().x > 1.0 && longest_reverse(&by_stick) == 0.0);
    let on_a_mission = Trial::with(
        &scenario(corridor, "mission = [{ goto = [12, 0] }]"),
        &people,
        &["--set", "time_limit=20"],
    );
    assert!(longest_reverse(&on_a_mission) < 0.6, "{}", longest_reverse(&on_a_mission));
}

#[test]
fn on_a_mission_it_backs_out_of_a_dead_end_and_no_further() {
    let alcove = "walls = [[-9, -3, -2, -3], [-2, -3, -2, -0.5], [-2, -0.5, 1, -0.5], [1, -0.5, 1, 0.5], [1, 0.5, -2, 0.5], \
                  [-2, 0.5, -2, 3], [-2, 3, -9, 3], [-9, 3, -9, -3]]";
    for (start, most) in [(0.0, 3.3), (-5.5, 0.01)] {
        let trial = run(alcove, &format!("start = [{start}, 0, 0]\nmission = [{{ goto = [-7.5, 0] }}]"), &[]);
        trial.assert_arrived(-7.5, 0.0);
        assert!(longest_reverse(&trial) < most, "{}", longest_reverse(&trial));
    }
}

#[test]
fn it_drives_on_while_an_actor_that_it_can_do_without_hangs() {
    for (target, until) in [("route", 4.9), ("mapper", 15.0), ("route", 16.0), ("imu", 15.0)] {
        let stall = fault("stall", 4.0, &format!("target = '{target}'\nuntil = {until}"));
        let trial = run(HALL, "mission = [{ goto = [9, 0] }, { goto = [20, 0] }]", &[stall]);
        assert!(trial.at(6.0).v > 1.0 && said(&trial, target, "is running again").0 >= until);
        trial.assert_arrived(20.0, 0.0);
    }
    let trial = run(HALL, "mission = [{ goto = [9, 0] }]", &[fault("stall", 0.0, "target = 'route'")]);
    assert!(trial.robot()["reason"].as_str().unwrap().contains("`route` actor has planned nothing"));
}

#[test]
fn a_dip_of_a_reading_is_no_stop_and_each_fault_brakes_in_proportion() {
    let cruise = |mishap: String| {
        let robot = scenario(HALL, "record.enabled = false\nmission = [{ goto = [20, 0] }]");
        Trial::of(&format!("time_limit = 9\n{robot}{mishap}"))
    };
    for (kind, until) in [("flat_battery", 4.12), ("flat_battery", 5.5), ("tilt", 4.3)] {
        assert!(
            cruise(fault(kind, 4.0, &format!("until = {until}"))).rows[200..].iter().all(|row| row.v > 1.0)
        );
    }
    let stall = |target: &str| fault("stall", 4.0, &format!("target = '{target}'"));
    let controlled = ["pose", "tracker", "guidance", "mission"]
        .map(stall)
        .into_iter()
        .chain(["flat_battery", "tilt"].map(|it| fault(it, 4.0, "")));
    let hard = ["lidars.rear", "odometry", "guard", "drive"].map(stall);
    for (mishap, braking) in controlled.map(|it| (it, 0.8..1.05)).chain(hard.map(|it| (it, 1.6..1.8))) {
        let trial = cruise(mishap.clone());
        assert!(braking.contains(&trial.hardest_braking(4.0)) && trial.last().is_still(), "{mishap}");
    }
}

#[test]
fn it_crawls_towards_a_sector_without_readings_and_not_away_from_it() {
    // The front lidar faces 45 degrees to the left.
    let dirty = |sector: &str| {
        run(HALL, &format!("lidars.front.simulated.dirt = {sector}"), &[stick_ahead(1.0, 6.0)])
    };
    let ahead = dirty("[-1.1, -0.5]");
    assert!(
        (0.2..0.26).contains(&fastest(&ahead, 0.0, 6.0))
            && said(&ahead, "guard", "no lidar readings").0 < 1.5
    );
    assert!(fastest(&dirty("[1.2, 1.8]"), 0.0, 6.0) > 1.0);
}

#[test]
fn a_lost_chair_crawls_under_the_stick_and_keeps_to_its_zones_by_dead_reckoning() {
    let zone = "zones.stairs = { kind = 'keep-out', polygon = [[2, -3], [3, -3], [3, 3], [2, 3]] }";
    let story = [fault("teleport", 1.0, "to = [-3, 1, 0]"), stick_ahead(5.0, 18.0)];
    let trial = run(PLAIN_ROOM, &format!("{ON_A_MAP}\n{zone}"), &story);
    assert!((0.2..0.26).contains(&fastest(&trial, 0.0, 18.0)) && said(&trial, "pose", "only crawls").0 < 5.1);
    assert!((1.2..1.46).contains(&(trial.last().x + 3.0)), "{:?}", trial.last());
}

#[test]
fn no_mission_drives_off_under_a_stick_that_was_held_back_through_a_stop() {
    let story = [
        order("estop", 1.0, ""),
        order("stick", 2.0, "to = [-1, 0]\nuntil = 9"),
        order("resume", 3.0, ""),
        order("goto", 4.0, "to = [6, 0]"),
        order("goto", 12.0, "to = [4, 0]"),
    ];
    let trial = run(HALL, "", &story);
    assert!(fastest(&trial, 0.0, 12.0) == 0.0 && said(&trial, "mission", "by the rider's stick").0 < 4.2);
    trial.assert_arrived(4.0, 0.0);
}

#[test]
fn from_the_side_of_a_wide_corridor_it_turns_round_and_does_not_reverse_along_it() {
    let corridor = "walls = [[-14, -1, 6, -1], [-14, 1, 6, 1], [-14, -1, -14, 1], [6, -1, 6, 1]]";
    for aside in [0.3, 0.5, -0.58] {
        let trial =
            run(corridor, &format!("start = [0, {aside}, 0]\nmission = [{{ goto = [-11, 0] }}]"), &[]);
        trial.assert_arrived(-11.0, 0.0);
        assert!(longest_reverse(&trial) < 3.0, "{aside}: {}", longest_reverse(&trial));
    }
}

#[test]
fn the_stick_creeps_forwards_out_of_a_keep_out_zone() {
    for edge in [-0.1, 0.0, 0.3, 0.9] {
        let polygon = format!("[[-1.5, -2], [{edge}, -2], [{edge}, 2], [-1.5, 2]]");
        let chair = format!("{ON_A_MAP}\nzones.stairs = {{ kind = 'keep-out', polygon = {polygon} }}");
        let trial = run(HALL, &chair, &[stick_ahead(2.0, 14.0)]);
        assert!(edge > 0.5 || trial.last().x > edge + 1.0, "{edge}: {}", trial.last().x);
    }
}

#[test]
fn with_the_stick_held_at_a_wall_it_pulls_up_there() {
    for heading in [0.0, 0.15, -0.3] {
        let trial = run(PLAIN_ROOM, &format!("start = [0, 0, {heading}]"), &[stick_ahead(1.0, 25.0)]);
        assert!(trial.last().x > 4.5 && fastest(&trial, 20.0, 25.0) < 0.05, "{heading}: {}", trial.last().x);
    }
}

#[test]
fn carried_to_a_room_that_it_has_not_mapped_it_stays_lost() {
    let rooms = "walls = [[-6, -3, 6, -3], [6, -3, 6, 3], [6, 3, -6, 3], [-6, 3, -6, -3], \
                 [10, -2, 17, -2], [17, -2, 17, 2.5], [17, 2.5, 10, 2.5], [10, 2.5, 10, -2]]";
    for place in ["[13, 0, 0]", "[14, 1, 2]", "[12, -0.5, 0.6]", "[15, 0.4, -1.3]"] {
        let story = [fault("teleport", 3.0, &format!("to = {place}")), order("resume", 10.0, "")];
        let trial = run(rooms, "start = [-4, 0, 0]\nmission = [{ goto = [0, 0] }]", &story);
        assert!(said(&trial, "pose", "is lost").0 < 4.5 && trial.robot()["outcome"] != "done", "{place}");
    }
}

#[test]
fn a_frozen_drive_has_not_recovered_because_the_chair_has_stopped() {
    let story = [
        fault("jam", 1.4, "until = 2.4"),
        fault("freeze", 1.5, "target = 'drive'\nuntil = 6"),
        order("resume", 9.0, ""),
    ];
    let trial = run(HALL, "mission = [{ goto = [4, 0] }]", &story);
    assert!(said(&trial, "guard", "has recovered").0 > 6.0);
    trial.assert_arrived(4.0, 0.0);
}
