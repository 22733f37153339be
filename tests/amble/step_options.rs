//! A step's `speed` and `on_failure`, and `repeat`.

use crate::trial::{ROOM, Trial, scenario};

/// The first step's goal is in a wall of the known map.
fn with_a_failing_step(options: &str) -> Trial {
    let mission = format!("mission = [{{ goto = [3, 4], {options} }}, {{ goto = [2, 0] }}]");
    Trial::of(&scenario(ROOM, &format!("knows_world = true\n{mission}")))
}

#[test]
fn every_controller_keeps_to_a_steps_speed_and_the_next_step_is_free_of_it() {
    let controllers = "mpepc nmpc backstepping phase-space second-order pose-following arc-mpc passivity";
    for controller in controllers.split(' ') {
        let mission = "mission = [{ goto = [4, 1, 0], speed = 0.3 }, { goto = [9, 1] }]";
        let world = format!("{ROOM}\nposts = [[2, 0.5, 0.2]]");
        let trial = Trial::of(&scenario(&world, &format!("guidance.controller = '{controller}'\n{mission}")));
        trial.assert_arrived(9.0, 1.0);
        let second_step = trial.mission_said("step 2")[0];
        let fastest = |is_first| {
            trial
                .rows
                .iter()
                .filter(|row| (row.t < second_step) == is_first)
                .map(|row| row.v.abs())
                .fold(0.0, f64::max)
        };
        let (first, second) = (fastest(true), fastest(false));
        assert!((0.2..0.32).contains(&first) && second > 0.5, "{controller}: {first}, {second}");
    }
}

#[test]
fn a_step_that_fails_is_skipped_and_the_outcome_says_so() {
    let trial = with_a_failing_step("on_failure = 'skip'");
    trial.assert_arrived(2.0, 0.0);
    assert_eq!(trial.mission_said("is done, but step 1 was skipped").len(), 1);
}

#[test]
fn a_step_is_tried_again_after_a_stand_and_then_fails_the_mission() {
    let trial = with_a_failing_step("on_failure = 'retry', retries = 2");
    let tries = trial.mission_said("will be tried again");
    assert!(tries.len() == 2 && tries[1] - tries[0] > 5.0, "{tries:?}");
    assert!(trial.status == Some(1) && trial.mission_said("failed at step 1").len() == 1);
}

#[test]
fn between_two_tries_the_status_says_why_it_stands() {
    let mission = "knows_world = true\nmission = [{ goto = [3, 4], on_failure = 'retry' }]";
    let trial = Trial::of(&format!("time_limit = 3\n{}", scenario(ROOM, mission)));
    assert!(trial.robot()["reason"].as_str().unwrap().starts_with("step 1 will be tried again"));
}

#[test]
fn a_retry_arrives_once_the_way_has_cleared() {
    let sitter = "t,id,x,y\n0,1,3,0\n14,1,3,0\n18,1,3,3\n";
    let chair = "route.max_wait = 6\nmission = [{ goto = [3, 0], on_failure = 'retry' }]";
    let trial =
        Trial::with(&scenario(&format!("{ROOM}\npeople = 'p.csv'"), chair), &[("p.csv", sitter)], &[]);
    assert!(!trial.mission_said("will be tried again").is_empty(), "{:#}", trial.summary);
    trial.assert_arrived(3.0, 0.0);
}

#[test]
fn a_repeat_drives_the_round_so_many_more_times() {
    let mission =
        "mission = [{ goto = [1, 0] }, { goto = [4, 0] }, { goto = [1, 0] }, { repeat = 2, from_step = 2 }]";
    let trial = Trial::of(&scenario(ROOM, mission));
    trial.assert_arrived(1.0, 0.0);
    assert_eq!(trial.rows.windows(2).filter(|rows| rows[0].x < 3.0 && rows[1].x >= 3.0).count(), 3);
}
