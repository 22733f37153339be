//! Other people's devices in the whole stack, and a first file for them.

use crate::trial::{ROOM, Trial, amble, run_among, scenario, text};

#[test]
fn each_lidar_takes_the_chair_round_a_post_stops_it_when_it_fails_and_comes_back() {
    let lidars = [
        ("driver = 'rplidar'", "silence"),
        ("driver = 'rplidar', express = true", "garble"),
        ("driver = 'rplidar'", "freeze"),
        ("driver = 'lms2xx'", "freeze"),
    ];
    for (keys, fault) in lidars {
        let chair = format!(
            "lidars = {{ front = {{ {keys}, mount = [0.56, 0, 0] }}, rear.enabled = false }}\nlimits.max_reverse_speed = 0\n\
             safety.auto_resume = true\nmission = [{{ goto = [8, 1] }}]\n\
             [[faults]]\nrobot = 'chair'\ntarget = 'lidars.front'\nkind = '{fault}'\nat = 4\nuntil = 7"
        );
        let trial = Trial::of(&scenario(
            &format!("{ROOM}\nposts = [[4, 0.4, 0.3], [2, -2, 0.2], [7, 3, 0.2]]"),
            &chair,
        ));
        trial.assert_arrived(8.0, 1.0);
        assert!(
            trial.at(3.9).v > 0.5 && trial.at(6.0).is_still() && trial.events_of("lidars.front")[0].0 > 4.0,
            "{keys}: {:#}",
            trial.summary
        );
    }
}

#[test]
fn init_writes_a_file_that_passes_check_for_each_preset_and_overwrites_nothing() {
    for preset in ["wheelchair", "rover", "jackal"] {
        let (_, folder) = run_among(&[], &["init", preset]);
        let checked = amble(folder.path()).args(["check", "robot.toml"]).output().unwrap();
        assert!(checked.status.success(), "{}", text(&checked.stderr));
    }
    let (output, folder) = run_among(&[("robot.toml", "mine")], &["init", "rover"]);
    assert_eq!(
        (output.status.code(), std::fs::read_to_string(folder.path().join("robot.toml")).unwrap()),
        (Some(2), "mine".into())
    );
}
