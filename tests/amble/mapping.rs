//! Driving on a map, being lost on it, and coming back to it.

use std::fmt::Write;

use crate::running::{Running, emulate};
use crate::trial::{Trial, amble, run_among, scenario, text};

/// No two places in it look alike.
const HALL: &str = "walls = [[-2, -3, 14, -3], [14, -3, 14, 4], [14, 4, 6, 4], [6, 4, 6, 2.5], [6, 2.5, -2, 2.5], \
                    [-2, 2.5, -2, -3]]\nposts = [[3, -2, 0.3], [11, 2.5, 0.2], [9, -2.2, 0.4]]";
const ON_THE_MAP: &str =
    "knows_world = true\npose.source = 'map'\nsafety.auto_resume = true\nmission = [{ goto = [12, 0] }]";

#[test]
fn carried_off_it_says_that_it_is_lost_stops_finds_itself_and_arrives() {
    let fault = "[[faults]]\nrobot = 'chair'\nkind = 'teleport'\nat = 3\nto = [7.5, 1, 2]";
    let trial = Trial::of(&scenario(HALL, &format!("{ON_THE_MAP}\n{fault}")));
    let (at, message) = trial.events_of("pose")[0];
    assert!((3.0..4.0).contains(&at) && message.contains("is lost"), "{:#}", trial.summary);
    assert!(
        trial.at(3.0).v > 0.8
            && trial.rows.iter().any(|row| (3.0..5.0).contains(&row.t) && row.v.abs() < 0.3)
    );
    trial.assert_arrived(12.0, 0.0);
}

#[test]
fn a_crowd_that_hides_two_fifths_of_the_beams_is_not_being_lost() {
    // Two rows of people, hip to hip, come in and walk beside it. The posts stand where they do not go.
    let mut people = String::from("t,id,x,y\n");
    for (id, (ahead, side)) in
        (0..40).map(|id| (id, (f64::from(id / 2) * 0.13 - 1.2, [1.1, -1.1][id as usize % 2])))
    {
        (0..=12).for_each(|t| {
            writeln!(people, "{t},{id},{},{side}", ahead + (f64::from(t) - 1.2).max(0.0) * 0.5).unwrap()
        });
    }
    let chair = format!("{ON_THE_MAP}\nlimits.max_speed = 0.5");
    let trial = Trial::with(
        &scenario(&format!("{HALL}\npeople = 'people.csv'"), &chair),
        &[("people.csv", &people)],
        &[],
    );
    assert_eq!(trial.events_of("pose"), []);
    assert!(trial.rows.iter().all(|row| row.distance_to(row.est_x, row.est_y) < 0.1));
    trial.assert_arrived(12.0, 0.0);
}

#[test]
fn told_a_wrong_start_it_finds_the_right_one_before_it_moves() {
    let trial =
        Trial::of(&scenario(HALL, &format!("{ON_THE_MAP}\nstart = [8, 2, 1]\npose.start = [0, 0, 0]")));
    assert!(trial.rows.iter().all(|row| row.is_still() || row.distance_to(row.est_x, row.est_y) < 0.1));
    trial.assert_arrived(12.0, 0.0);
}

#[test]
fn in_a_room_that_looks_the_same_both_ways_it_stays_put_and_says_why() {
    let chair = format!("{ON_THE_MAP}\nstart = [1, 1, 1]\npose.start = [40, 0, 0]");
    let trial = Trial::with(&scenario(crate::trial::ROOM, &chair), &[], &["--set", "time_limit=8"]);
    assert!(trial.rows.iter().all(|row| row.is_still()));
    assert!(trial.events_of("pose")[0].1.starts_with("several places fit"), "{:#}", trial.summary);
}

#[test]
fn a_foreign_map_with_a_turned_origin_is_honoured_and_its_doubtful_grey_draws_a_warning() {
    let shade = |column: i32, row: i32| match (column, row) {
        (0 | 159, _) | (_, 0 | 99) | (100.., ..30) | (40..50, 80..) => "0 ",
        (1, 1) => "205 ",
        _ => "254 ",
    };
    let image: String = (0..100).flat_map(|row| (0..160).map(move |column| shade(column, row))).collect();
    let keys = "image: floor.pgm\nresolution: 0.05\norigin: [-21.2, -14.9, 1.56]\noccupied_thresh: 0.65\nfree_thresh: 0.25";
    let files = [("floor.yaml", keys), ("floor.pgm", &format!("P2 160 100 255\n{image}"))];
    let chair = "start = [-23.5, -13.5, 1]\npose = { source = 'map', map = 'floor.yaml', start = [0, 0, 0] }\n\
                 mission = [{ goto = [-22.8, -8.3] }]";
    Trial::with(&scenario("map = 'floor.yaml'", chair), &files, &[]).assert_arrived(-22.8, -8.3);
    assert!(text(&run_among(&files, &["check", "floor.yaml"]).0.stderr).contains("0.196 keeps it unknown"));
    let mapper = ("chair.toml", "extends = 'wheelchair'\npose.map = 'floor.yaml'");
    let refusal = text(&run_among(&[files[0], files[1], mapper], &["check", "chair.toml"]).0.stderr);
    assert!(refusal.contains("only from a map that amble saved"), "{refusal}");
}

#[test]
fn a_log_with_no_odometry_is_mapped_and_scored_and_a_robot_goes_on_from_its_survey() {
    // A drive of 2 m along x, in the room from (-2, -1.5) to (4, 2) less a corner.
    let range = |x: f64, degrees: i32| {
        let (sin, cos) = (f64::from(degrees) - 90.0).to_radians().sin_cos();
        let plain = ((4.0 - x) / cos).min(if sin > 0.0 { 2.0 / sin } else { 1.5 / sin.abs() });
        if sin > 0.0 { plain.min(((3.0 - x) / cos).max(1.0 / sin)) } else { plain }
    };
    let line = |step: i32| {
        let ranges: String =
            (0..180).map(|beam| format!("{:.3} ", range(f64::from(step) * 0.05, beam))).collect();
        format!("FLASER 181 {ranges}80 0 0 0 0 0 0 {} host 0\n", 100 + step)
    };
    let files = [("log", (0..=40).map(line).collect::<String>()), ("truth", "100 140 2 0 0 0 0 0".into())];
    let (output, folder) = run_among(
        &files.each_ref().map(|(name, text)| (*name, text.as_str())),
        &["map", "log", "--out", "out", "--relations", "truth"],
    );
    assert!(
        text(&output.stdout).contains("error on 1 relations: 0.00"),
        "{}{}",
        text(&output.stdout),
        text(&output.stderr)
    );
    assert_eq!(std::fs::read_to_string(folder.path().join("out/poses.csv")).unwrap().lines().count(), 42);

    let world = "walls = [[-2, -1.5, 4, -1.5], [4, -1.5, 4, 1], [4, 1, 3, 1], [3, 1, 3, 2], [3, 2, -2, 2]]";
    let chair = "start = [1.5, 0.3, 0.4]\npose = { map = 'out/map.yaml', start = [1.2, 0, 0.2] }\nmission = [{ goto = [-4, 0] }]";
    std::fs::write(folder.path().join("again.toml"), scenario(world, chair)).unwrap();
    assert!(amble(folder.path()).args(["sim", "again.toml", "--out", "run"]).status().unwrap().success());
    let trace = std::fs::read_to_string(folder.path().join("run/trace.csv")).unwrap();
    let end: Vec<f64> = trace.lines().last().unwrap().split(',').filter_map(|it| it.parse().ok()).collect();
    assert!((end[1] + 4.0).hypot(end[2]) < 0.15, "{end:?}");
}

#[test]
fn after_save_map_a_restarted_robot_comes_back_where_it_was_and_goes_on_mapping() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("hall.toml"), scenario(HALL, "")).unwrap();
    let _devices = emulate(folder.path(), "hall.toml");
    let start = || {
        let mut command = amble(folder.path());
        let robot =
            Running::start(command.args(["run", "chair.toml"]), |child| Some(Box::new(child.stderr.take()?)));
        let x = robot.wait_for(|status| status["state"] == "ready")["pose"][0].as_f64().unwrap();
        (robot, x)
    };
    let size = |name: &str| folder.path().join(name).metadata().unwrap().len();

    let (mut robot, _) = start();
    assert_eq!(robot.ctl(&["set-pose", "0", "0", "0"]).status.code(), Some(1));
    assert!(text(&robot.ctl(&["save-map"]).stdout).trim_end().ends_with("/chair.map.yaml"));
    assert!(robot.ctl(&["goto", "1.5", "0", "--within", "0.1", "--wait"]).status.success());
    assert_eq!(robot.terminate(), Some(0));
    let before = size("chair.map.survey");

    let (mut robot, x) = start();
    assert!((x - 1.5).abs() < 0.15, "{x}");
    assert!(robot.ctl(&["goto", "2.8", "0", "--within", "0.3", "--wait"]).status.success());
    assert!(robot.terminate() == Some(0) && size("chair.map.survey") > before);
}

#[test]
fn a_start_that_is_out_along_the_walls_is_corrected_though_they_still_fit() {
    let room = "walls = [[-6, -3, 6, -3], [6, -3, 6, 3], [6, 3, -6, 3], [-6, 3, -6, -3]]";
    let chair = "knows_world = true\npose.source = 'map'\nstart = [0.9, 0, 0]\npose.start = [0, 0, 0]";
    let trial = Trial::of(&scenario(room, &format!("{chair}\nmission = [{{ wait = 1 }}]")));
    assert!(trial.robot()["pose_error"].as_f64().unwrap() < 0.05, "{:#}", trial.robot());
}
