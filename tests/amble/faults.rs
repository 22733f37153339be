//! Actors that fail, hang or run late, and a vehicle that is in trouble.

use crate::trial::{Trial, scenario};

const HALL: &str = "walls = [[-2, -3, 24, -3], [24, -3, 24, 4], [24, 4, -2, 4], [-2, 4, -2, -3]]\n\
                    posts = [[3, -2, 0.3], [7, 2.5, 0.4], [11, -2, 0.4], [15, 3, 0.3]]";

/// A chair that is cruising when the fault comes, at 4 s.
fn struck(fault: &str, chair: &str) -> Trial {
    let chair = format!("mission = [{{ goto = [12, 0] }}]\nrecord.enabled = false\n{chair}");
    let trial = Trial::of(&format!(
        "time_limit = 30\nlinger = 4\n{}[[faults]]\nrobot = 'chair'\nat = 4\n{fault}",
        scenario(HALL, &chair)
    ));
    assert!(trial.at(3.9).v > 1.0);
    trial
}

fn said(trial: &Trial, source: &str, words: &str) -> Vec<f64> {
    trial
        .events_of(source)
        .into_iter()
        .filter(|(_, message)| message.contains(words))
        .map(|(at, _)| at)
        .collect()
}

fn stands_from(trial: &Trial, from: f64) -> bool {
    trial.last().t > from && trial.rows.iter().filter(|row| row.t > from).all(|row| row.v.abs() < 0.02)
}

#[test]
fn an_actor_that_panics_restarts_with_its_mission_but_drives_on_only_if_the_file_says_so() {
    let fault = "kind = 'panic'\ntarget = 'mission'";
    struck(fault, "safety.auto_resume = true").assert_arrived(12.0, 0.0);
    let waiting = struck(fault, "");
    assert!(stands_from(&waiting, 5.8) && said(&waiting, "mission", "is running again").len() == 1);
    assert!(waiting.robot()["reason"].as_str().unwrap().contains("amble ctl resume"));
}

#[test]
fn failure_that_repeats_backs_off_and_then_latches_even_with_auto_resume() {
    let trial = struck("kind = 'panic'\ntarget = 'tracker'\nuntil = 6", "safety.auto_resume = true");
    let pauses: Vec<f64> =
        said(&trial, "tracker", "panicked").windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(
        pauses.iter().zip([0.1, 0.2, 0.4, 0.8]).all(|(pause, due)| (pause - due).abs() < 0.03)
            && pauses.len() == 4,
        "{pauses:?}"
    );
    assert!(stands_from(&trial, 5.8) && said(&trial, "tracker", "cannot be kept running").len() == 1);
    assert_eq!(trial.robot()["outcome"], "failed");
}

#[test]
fn a_needed_actor_that_hangs_stops_the_wheels_and_after_ten_seconds_ends_the_run() {
    let trial = struck("kind = 'stall'\ntarget = 'tracker'", "safety.auto_resume = true");
    assert!(stands_from(&trial, 6.0) && (14.0..14.1).contains(&trial.robot()["time"].as_f64().unwrap()));
    assert_eq!(trial.robot()["reason"], "tracker has not returned for 10s");
}

#[test]
fn missed_deadlines_first_slow_it_and_then_stop_it() {
    let chair = "mission = [{ goto = [20, 0] }]\nactors.guidance.deadline = 0.001";
    let trial = Trial::of(&format!("time_limit = 12\n{}", scenario(HALL, chair)));
    let [slowed, stopped] = ["has slowed", "has stopped"].map(|words| said(&trial, "guidance", words)[0]);
    assert!(
        (0.4..0.62).contains(&trial.at(stopped - 0.1).v)
            && slowed + 3.0 < stopped
            && stands_from(&trial, stopped + 1.2)
    );
}

#[test]
fn a_jam_a_slip_and_the_stop_button_each_latch_and_are_named() {
    let faults = [
        ("kind = 'jam'", "drive", "will not turn", 1.7),
        ("kind = 'slip'", "drive", "without moving", 2.5),
        ("kind = 'silence'\ntarget = 'stop_button'", "stop_button", "so the robot has stopped", 0.15),
    ];
    for (fault, source, words, within) in faults {
        let trial =
            struck(&format!("{fault}\nuntil = 7"), "safety.auto_resume = true\nstop_button.enabled = true");
        assert!(matches!(said(&trial, source, words)[..], [at] if at < 4.0 + within), "{:#}", trial.summary);
        assert!(stands_from(&trial, 7.2) && trial.robot()["outcome"] == "failed", "{fault}");
    }
}

#[test]
fn a_tilt_and_a_flat_battery_stop_a_mission_and_leave_the_rider_a_crawl() {
    for (kind, source, words, debounce) in
        [("tilt", "imu", "max_tilt", 0.5), ("flat_battery", "drive", "min_battery", 2.0)]
    {
        let trial = struck(&format!("kind = '{kind}'"), "safety.auto_resume = true");
        assert!(
            matches!(said(&trial, source, words)[..], [at] if at < 4.2 + debounce)
                && stands_from(&trial, 6.0 + debounce),
            "{:#}",
            trial.summary
        );
        let rider = scenario(HALL, "rider = { towards = [[20, 0]], until = 8, push = 1 }");
        let trial = Trial::of(&format!("{rider}[[faults]]\nrobot = 'chair'\nat = 2\nkind = '{kind}'"));
        assert!((0.2..0.31).contains(&trial.at(7.0).v), "{:?}", trial.at(7.0));
    }
}

#[test]
fn a_geofence_is_a_wall_from_inside() {
    let yard = "zones.yard = { kind = 'keep-in', polygon = [[-1, -1.5], [4, -1.5], [4, 2], [-1, 2]] }";
    let rider = "guidance.law = 'nmpc'\nrider = { towards = [[9, 0]], until = 8, push = 1, aim_error = 0, tremor = 0 }";
    assert!((3.3..3.45).contains(&Trial::of(&scenario(HALL, &format!("{yard}\n{rider}"))).last().x));
    let trial =
        Trial::of(&scenario(HALL, &format!("{yard}\nmission = [{{ goto = [2, 1] }}, {{ goto = [6, 0] }}]")));
    assert!(
        trial.robot()["reason"]
            .as_str()
            .unwrap()
            .ends_with("step 2 of 2: the goal is outside the geofence `yard`")
    );
}

/// It is tried with each of the devices that have a clock.
#[test]
fn a_step_of_the_clocks_changes_neither_the_speed_nor_the_pose() {
    for (preset, by) in
        ["wheelchair", "rover"].into_iter().flat_map(|preset| [(preset, 1.9e8), (preset, -10.0)])
    {
        let robot =
            scenario(HALL, "mission = [{ goto = [16, 0], within = 0.5 }]").replace("wheelchair", preset);
        let trial = Trial::of(&format!(
            "time_limit = 9\n{robot}[[faults]]\nrobot = 'chair'\nat = 5\nkind = 'clock_step'\nby = {by}"
        ));
        let speed = trial.at(4.9).v;
        for pair in trial.rows[240..].windows(2) {
            let jump = (pair[1].est_x - pair[0].est_x).hypot(pair[1].est_y - pair[0].est_y);
            assert!(
                speed > 0.5 && pair[1].v > 0.8 * speed && jump < 0.15,
                "{preset} by {by}: {pair:?} {:#}",
                trial.summary
            );
        }
    }
}

#[test]
fn carried_off_in_a_plain_hall_it_finds_itself_where_it_stands() {
    let chair = "knows_world = true\npose.source = 'map'\nsafety.auto_resume = true";
    let trial = struck("kind = 'teleport'\nto = [9, 0.5, 2]", chair);
    assert!(said(&trial, "pose", "is lost")[0] < 6.0);
    trial.assert_arrived(12.0, 0.0);
}

#[test]
fn a_press_of_the_button_latches_though_it_came_at_the_start_or_while_the_guard_hung() {
    let chair = "safety.auto_resume = true\nstop_button.enabled = true";
    let press = "[[faults]]\nrobot = 'chair'\nkind = 'silence'\ntarget = 'stop_button'";
    let hung =
        struck(&format!("kind = 'stall'\ntarget = 'guard'\nuntil = 6\n{press}\nat = 4.3\nuntil = 5"), chair);
    assert!(stands_from(&hung, 5.2) && hung.robot()["outcome"] == "failed");
    let robot = scenario(HALL, &format!("{chair}\nmission = [{{ goto = [12, 0] }}]"));
    assert!(stands_from(&Trial::of(&format!("linger = 5\n{robot}{press}\nat = 0\nuntil = 4")), 0.0));
}

#[test]
fn a_hang_of_the_guard_is_a_named_stop_however_short_and_is_not_taken_for_jammed_wheels() {
    struck("kind = 'stall'\ntarget = 'guard'\nuntil = 7", "safety.auto_resume = true")
        .assert_arrived(12.0, 0.0);
    let trial = struck("kind = 'stall'\ntarget = 'guard'\nuntil = 4.2", "");
    assert!(stands_from(&trial, 5.2) && said(&trial, "guard", "so the robot has stopped").len() == 1);
}
