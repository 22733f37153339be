//! `amble calibrate` on robots whose true measures the scenario states.

use std::f64::consts::TAU;

use toml::{Table, Value};

use crate::trial::{ROOM, amble, run_among, scenario, text};

const POSTS: &str = "posts = [[4, 3.3, 0.3], [0, -3.3, 0.2], [8, -3.3, 0.2]]";

/// Laps that each end where they began, with curves both ways, stops and a turn on the spot, at changing speeds.
fn laps(count: usize) -> String {
    let lap = |number: usize| {
        let (speed, turn) = ([0.9, 0.4, 0.65][number % 3], [TAU, -TAU][number % 2]);
        format!(
            "{{ path = [{{ line = 3 }}, {{ arc = {turn}, radius = 1.2 }}, {{ line = 2 }}, {{ spin = {} }}, {{ line = 5 }}], \
             from = [0, 0, 0], speed = {speed} }}, {{ goto = [0, 0, 0] }}, ",
            turn / 2.0
        )
    };
    format!("mission = [{{ wait = 3 }}, {}]", (0..count).map(lap).collect::<String>())
}

/// What `amble calibrate` prints of the scenario's run, and its exit status.
fn calibrated(scenario: &str) -> (String, Option<i32>) {
    let (_, folder) = run_among(&[("drive.toml", scenario)], &["sim", "drive.toml", "--out", "."]);
    let output = amble(folder.path()).args(["calibrate", "run.mcap"]).output().expect("the binary runs");
    println!("{}{}", text(&output.stdout), text(&output.stderr));
    (text(&output.stdout), output.status.code())
}

#[track_caller]
fn assert_near(found: &Value, truth: &[f64], within: &[f64]) {
    let found = found.as_array().cloned().unwrap_or(vec![found.clone()]);
    let is_near =
        |index: usize| found[index].as_float().is_some_and(|it| (it - truth[index]).abs() < within[index]);
    assert!((0..truth.len()).all(is_near), "{found:?} is not {truth:?}");
}

#[test]
fn it_recovers_the_radii_the_track_the_mounts_the_bias_and_the_delay() {
    let chair = format!(
        "{}\nimu.gyro_bias = 0.004\ndrive.wheel_radii = [0.132, 0.133]\n[robots.actual]\nwheel_radii = [0.1345, 0.1312]\ntrack = 0.51\n\
         mounts = {{ front = [0.47, 0.31, 0.82], rear = [-0.52, -0.26, -2.33] }}\n\
         [errors]\ngyro_bias = 0\ncommand_delay = 0.08\nmotor_lag = 0.12",
        laps(3)
    );
    let (printed, status) =
        calibrated(&format!("time_limit = 200\n{}", scenario(&format!("{ROOM}\n{POSTS}"), &chair)));
    let lines: Table = printed.parse().unwrap();
    assert_eq!(status, Some(0));
    assert_near(&lines["drive"]["wheel_radii"], &[0.1345, 0.1312], &[0.003 * 0.1312; 2]);
    assert_near(&lines["drive"]["track"], &[0.51], &[0.002]);
    assert_near(&lines["drive"]["latency"], &[0.2], &[0.02]);
    assert_near(&lines["imu"]["gyro_bias"], &[0.0], &[3e-4]);
    let within = [0.007, 0.007, 0.5_f64.to_radians()];
    assert_near(&lines["lidars"]["front"]["mount"], &[0.47, 0.31, 0.82], &within);
    assert_near(&lines["lidars"]["rear"]["mount"], &[-0.52, -0.26, -2.33], &within);
}

#[test]
fn one_straight_is_too_dull_to_tell_a_mount_or_the_track_but_shows_a_tilted_lidar_the_floor() {
    let chair = "lidars.low = { mount = [0.3, 0, 0], height = 1.3, pitch = 0.5 }\nmission = [{ path = [{ line = 5 }] }]";
    let (printed, status) = calibrated(&scenario(ROOM, chair));
    assert!(
        status == Some(1)
            && printed.contains("too dull to tell `mount`")
            && printed.contains("too dull to tell `track`")
    );
    assert_near(&printed.parse::<Table>().unwrap()["lidars"]["low"]["pitch"], &[0.5], &[0.005]);
}

#[test]
fn the_fitted_joystick_model_predicts_another_drive_of_900_seconds() {
    let drive = |seconds: u32, keys: &str| {
        let chair = format!(
            "{}\npose.source = 'odometry'\nguidance.law = 'phase-space'\nactors.route.rate = 0.2\n\
             lidars = {{ front.simulated.beams = 32, rear.simulated.beams = 32 }}\n\
             actual.joystick = {{ c0 = 0.55, c1 = 0.33, c2 = 0.15, alpha = 19, beta = 9, gamma = 5, mu = 0.4 }}\n{keys}",
            laps(30)
        );
        calibrated(&format!(
            "seed = {seconds}\ntime_limit = {seconds}\ntrace_rate = 1\n{}",
            scenario("", &chair).replace("'wheelchair'", "'joystick-chair'")
        ))
        .0
    };
    let error_of_the_file = |printed: &str| -> f64 {
        printed.split("within ").nth(1).and_then(|it| it[..5].parse().ok()).expect("a figure")
    };
    let first = drive(300, "");
    let second =
        drive(901, &format!("[robots.drive.joystick]{}", first.split("[drive.joystick]").nth(1).unwrap()));
    println!("the other drive is predicted within {} m/s RMS", error_of_the_file(&second));
    assert!(
        error_of_the_file(&first) > 0.05
            && error_of_the_file(&second) < 0.05
            && second.contains("over 901 s")
    );
}
