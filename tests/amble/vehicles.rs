//! The vehicles that are not plain wheels, and ground that is not flat.

use crate::trial::{Trial, demo, run_among, text};

fn refusal(robot: &str) -> String {
    let (output, _) = run_among(&[("robot.toml", robot)], &["check", "robot.toml"]);
    assert_eq!(output.status.code(), Some(2));
    text(&output.stderr)
}

/// A plane that rises by `slope` to the north.
fn hillside(slope: f64) -> String {
    let rows = (0..30).rev().map(|row| format!("{} ", slope * f64::from(row)).repeat(40) + "\n");
    format!("ncols 40\nnrows 30\ncellsize 1\n{}", rows.collect::<String>())
}

#[test]
fn a_law_that_cannot_drive_the_vehicle_is_refused_with_those_that_can() {
    for (preset, able) in [
        ("sluggish", "\"arc-mpc\" or \"passivity\""),
        ("balancer", "\"arc-mpc\""),
        ("off-road", "\"passivity\""),
    ] {
        let said = refusal(&format!("extends = '{preset}'\nguidance.law = 'mpepc'"));
        assert!(said.contains("robot.toml:2") && said.contains(&format!("choose {able}")), "{said}");
    }
    assert!(refusal("extends = 'balancer'\ndrive.latency = 0.15").contains("`drive.latency` of 0.6"));
    assert!(refusal("extends = 'car'\nmission = [{ goto = [3, 0, 1] }]").contains("cannot turn on the spot"));
    assert!(
        refusal("extends = 'balancer'\nlimits = { braking = 1.5, max_accel = 2 }").contains("brakes at 0.71")
    );
}

#[test]
fn a_car_turns_round_for_a_goal_behind_it_and_never_more_tightly_than_it_steers() {
    let yard = "world.walls = [[-14, -2.5, 5, -2.5], [5, -2.5, 5, 2.5], [5, 2.5, -14, 2.5]]";
    let trial = Trial::of(&format!("{yard}\n[[robots]]\nextends = 'car'\nmission = [{{ goto = [-10, 0] }}]"));
    assert!(trial.status == Some(0) && trial.last().distance_to(-10.0, 0.0) < 0.35, "{:#}", trial.summary);
    assert!(trial.rows.iter().all(|row| row.omega.abs() <= 0.72 * row.v.abs() + 0.01));
}

#[test]
fn a_balancer_whose_lidar_dies_at_speed_stops_without_falling() {
    let fault = "\n[[faults]]\nrobot = 'balancer'\ntarget = 'lidars.top'\nkind = 'silence'\nat = 4.0";
    let trial = Trial::with(&(demo("balancer").to_owned() + fault), &[], &["--set", "time_limit=10"]);
    assert!(trial.at(4.0).v > 0.9 && trial.at(7.0).v.abs() < 0.02 && trial.last().is_still());
    assert!(trial.strain("lean") < 0.35 && trial.robot()["contacts"] == 0);
}

#[test]
fn hills_that_are_seen_only_nearby_are_gone_round_and_the_run_replays() {
    let (output, folder) =
        run_among(&[("hills.toml", demo("off-road"))], &["sim", "hills.toml", "--out", "out"]);
    assert!(output.status.success(), "{}", text(&output.stdout));
    let replay = crate::trial::amble(folder.path()).args(["replay", "out/run.mcap"]).output().unwrap();
    assert!(replay.status.success(), "{}", text(&replay.stdout));
    let summary: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("out/summary.json")).unwrap()).unwrap();
    assert!(summary["robots"][0]["strain"]["lean"].as_f64().unwrap() < 0.2);
}

#[test]
fn tighter_limits_on_sideslip_and_rollover_are_kept_by_turning_more_slowly() {
    let robot = "[[robots]]\nextends = 'off-road'\nterrain.max_slope = 0.02\nmission = [{ goto = [3, 6] }]\n";
    let free = Trial::of(&format!("{robot}vehicle.suspension.centre_height = 0.8"));
    for (kind, key, most) in
        [("sideslip", "car.max_sideslip", 0.008), ("load_transfer", "suspension.max_load_transfer", 0.1)]
    {
        let held =
            Trial::of(&format!("{robot}vehicle.suspension.centre_height = 0.8\nvehicle.{key} = {most}"));
        // The true vehicle is heavier and softer than the law believes.
        assert!(
            held.status == Some(0) && held.strain(kind) < 1.3 * most && free.strain(kind) > 1.6 * most,
            "{} {}",
            held.robot(),
            free.robot()
        );
    }
}

#[test]
fn a_tall_vehicle_is_refused_steep_ground_and_falls_over_on_ground_that_it_was_not_told_of() {
    let tall = "extends = 'off-road'\nvehicle.suspension.centre_height = 0.7\n";
    assert!(refusal(tall).contains("`terrain.max_slope` of at most 0.2"));
    let robot = "terrain.max_slope = 0.2\nstart = [5, 5, 1.2]\nmission = [{ goto = [30, 16] }]";
    let scenario = format!("time_limit = 15\nworld.terrain.file = 'side.asc'\n[[robots]]\n{tall}{robot}");
    let blind = Trial::with(&scenario, &[("side.asc", &hillside(0.55))], &[]);
    assert!(
        blind.status == Some(1) && blind.events_of("simulator").iter().any(|it| it.1 == "fell over"),
        "{:#}",
        blind.summary
    );
}

#[test]
fn neither_a_stick_nor_a_path_takes_it_over_a_known_cliff() {
    let cliff =
        format!("ncols 40\nnrows 30\ncellsize 1\n{}", ("5 ".repeat(20) + &"0 ".repeat(20) + "\n").repeat(30));
    for (robot, nose) in [
        ("extends = 'off-road'\nrider = { towards = [[30, 15]], until = 12 }", 1.25),
        ("extends = 'rover'\nmission = [{ path = [{ line = 9 }] }]", 0.225),
    ] {
        let scenario = format!(
            "time_limit = 12\nworld.terrain.file = 'cliff.asc'\n[[robots]]\n{robot}\nknows_world = true\nstart = [13, 15, 0]"
        );
        let trial = Trial::with(&scenario, &[("cliff.asc", &cliff)], &[]);
        assert!(
            trial.last().x > 15.0 && trial.rows.iter().all(|row| row.x + nose * row.theta.cos() < 19.5),
            "{:?}",
            trial.last()
        );
    }
}

#[test]
fn on_ground_that_is_already_too_steep_it_creeps_and_still_stops_short_of_a_drop() {
    let row: String =
        (0..40).map(|cell| format!("{} ", if cell < 20 { 0.05 * f64::from(cell) } else { 0.0 })).collect();
    let ramp = format!("ncols 40\nnrows 30\ncellsize 0.2\n{}", (row + "\n").repeat(30));
    let robot = "extends = 'wheelchair'\nknows_world = true\nsafety.max_tilt = 1\nstart = [2, 3, 0]\nrider = { towards = [[7, 3]], until = 14 }";
    let trial = Trial::with(
        &format!("time_limit = 14\nworld.terrain.file = 'ramp.asc'\n[[robots]]\n{robot}"),
        &[("ramp.asc", &ramp)],
        &[],
    );
    assert!(
        trial.last().x > 2.3 && trial.rows.iter().all(|row| row.v < 0.22 && row.x + 0.55 < 3.9),
        "{:?}",
        trial.last()
    );
}
