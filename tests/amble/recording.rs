//! Recordings, and their replay.

use std::path::Path;

use crate::running::{Running, emulate};
use crate::trial::{ROOM, amble, demo, order, run_among, scenario, text};

/// The exit status, the count of commands that were the same, and all that was printed.
fn replay(folder: &Path, arguments: &[&str]) -> (Option<i32>, u64, String) {
    let output = amble(folder).arg("replay").args(arguments).output().expect("it runs");
    let printed = text(&output.stdout) + &text(&output.stderr);
    (
        output.status.code(),
        printed.split(' ').next().and_then(|count| count.parse().ok()).unwrap_or(0),
        printed,
    )
}

#[test]
fn a_simulated_run_replays_bit_for_bit_shows_where_a_setting_matters_and_gives_a_map() {
    let fault = "[[faults]]\nrobot = 'chair'\nkind = 'panic'\ntarget = 'pose'\nat = 4";
    let file = scenario(
        ROOM,
        &format!("mission = [{{ wait = 2 }}, {{ goto = [6, 1] }}]\nsafety.auto_resume = true\n{fault}"),
    );
    let (_, folder) = run_among(&[("s.toml", &file)], &["sim", "s.toml", "--out", "."]);
    let (status, all, printed) = replay(folder.path(), &["run.mcap"]);
    assert!(status == Some(0) && all > 500, "{printed}");
    let (status, same, printed) = replay(folder.path(), &["run.mcap", "--set", "comfort.jerk=1"]);
    assert!(
        status == Some(1) && (100..130).contains(&same) && printed.contains("differs is at 2."),
        "{printed}"
    );
    let (status, _, printed) = replay(folder.path(), &["run.mcap", "--set", "imu.enabled=false"]);
    assert!(status == Some(2) && printed.contains("must not add or remove"), "{printed}");
    assert_eq!(replay(folder.path(), &["s.toml"]).0, Some(2));

    let mapped = amble(folder.path()).args(["map", "run.mcap", "--out", "map"]).output().unwrap();
    let poses = std::fs::read_to_string(folder.path().join("map/poses.csv"))
        .unwrap_or_else(|_| panic!("{}", text(&mapped.stderr)));
    let last: Vec<f64> = poses.lines().last().unwrap().split(',').map(|it| it.parse().unwrap()).collect();
    assert!((last[1] - 6.0).hypot(last[2] - 1.0) < 0.1, "{last:?}");
}

#[test]
fn each_rover_of_a_fleet_replays_with_what_its_radio_heard() {
    let rover = |name: &str, y: f64| {
        format!(
            "[[robots]]\nname = '{name}'\nextends = 'rover'\nfleet.enabled = true\nstart = [0, {y}, 0]\nmission = [{{ goto = [5, {}] }}]\n",
            -y
        )
    };
    let file = format!("time_limit = 5\n{}{}", rover("a", 1.5), rover("b-2", -1.5));
    let (_, folder) = run_among(&[("s.toml", &file)], &["sim", "s.toml", "--out", "."]);
    assert!(replay(folder.path(), &["run.mcap"]).2.contains("choose among a, b_2"));
    for name in ["a", "b-2"] {
        let (status, same, printed) = replay(folder.path(), &["run.mcap", "--robot", name]);
        assert!(status == Some(0) && same > 240, "{printed}");
    }
}

#[test]
fn a_run_on_real_threads_replays_bit_for_bit_through_a_panic_and_a_hang_though_its_writer_was_killed() {
    let folder = tempfile::tempdir().unwrap();
    let fault = |kind: &str, actor: &str, at: f64| {
        format!("[[faults]]\nrobot = 'chair'\nkind = '{kind}'\ntarget = '{actor}'\nat = {at}\n")
    };
    let faults = fault("panic", "guard", 1.5) + &fault("stall", "tracker", 2.0) + "until = 2.7";
    std::fs::write(folder.path().join("s.toml"), scenario(ROOM, &faults)).unwrap();
    let _devices = emulate(folder.path(), "s.toml");
    let robot = Running::start(amble(folder.path()).args(["run", "chair.toml"]), |child| {
        Some(Box::new(child.stderr.take()?))
    });
    robot.ctl(&["goto", "9", "1"]);
    let status = robot.wait_for(|status| status["pose"][0].as_f64() > Some(2.5));
    drop(robot);

    let guard = status["actors"].as_array().unwrap().iter().find(|it| it["name"] == "guard").unwrap();
    assert_eq!(guard["failures"], 1);
    let (status, same, printed) = replay(folder.path(), &["chair.recordings/run-00001"]);
    assert!(status == Some(0) && same > 150, "{printed}");
    let incidents =
        std::fs::read_to_string(folder.path().join("chair.recordings/run-00001/run_0.txt")).unwrap();
    assert!(
        incidents.contains("guard: failed: panicked") && incidents.contains("tracker: is not returning"),
        "{incidents}"
    );
}

#[test]
fn every_kind_of_state_comes_back_from_a_checkpoint() {
    let chair = |keys: &str| scenario(&format!("{ROOM}\nposts = [[3, 0.2, 0.3]]"), keys);
    let going = |keys: &str| chair(&format!("mission = [{{ goto = [7, 1, 2] }}]\n{keys}"));
    let carried = "[[faults]]\nrobot = 'chair'\nkind = 'teleport'\nat = 3.5\nto = [7, -2, 2]";
    let mut files = vec![
        going(&format!("safety.auto_resume = true\n{carried}")),
        going(&format!("knows_world = true\npose.source = 'map'\nsafety.auto_resume = true\n{carried}")),
        going("route.planner = 'd-star'\nguidance.controller = 'pose-following'\npose.source = 'odometry'"),
        going("route.planner = 'rrt-star'\nguidance.controller = 'phase-space'"),
        going("lidars.down = { mount = [0.5, 0, 0], height = 0.8, pitch = 0.6 }"),
        chair("mission = [{ wait = 2.5 }, { path = [{ line = 1 }, { arc = -1, radius = 2 }] }]"),
        chair("rider.towards = [[7, 1]]"),
        chair(
            &[
                "mission = [{ confirm = 'Seated?' }, { goto = [7, 1], speed = 0.5 }]".into(),
                order("confirm", 2.5, ""),
                order("goto", 3.0, "to = [0, 0]\nqueue = true"),
                order("pause", 5.5, ""),
                order("continue", 6.5, ""),
            ]
            .concat(),
        ),
    ];
    files.extend(["office", "field", "forage", "sluggish", "off-road"].map(|name| demo(name).into()));
    for file in files {
        let flags =
            ["sim", "s.toml", "--out=.", "--set=record.checkpoint_interval=2", "--set=record.enabled=true"];
        let (_, folder) = run_among(&[("s.toml", &file)], &[&flags[..], &["--set=time_limit=9"]].concat());
        let summary = std::fs::read_to_string(folder.path().join("summary.json")).unwrap();
        let robots = &serde_json::from_str::<serde_json::Value>(&summary).unwrap()["robots"];
        let robot = robots.get(1).map(|it| format!("--robot={}", it["name"].as_str().unwrap()));
        for from in ["--from=3", "--from=5", "--from=7"] {
            let arguments: Vec<&str> = ["run.mcap", from].into_iter().chain(robot.as_deref()).collect();
            let (status, same, printed) = replay(folder.path(), &arguments);
            assert!(status == Some(0) && same > 50 && printed.contains("checkpoint"), "{file}\n{printed}");
        }
    }
}

#[test]
fn a_setting_counts_from_a_checkpoint_too() {
    let file = scenario(ROOM, "mission = [{ goto = [9, 1] }]\nrecord.checkpoint_interval = 3");
    let (_, folder) = run_among(&[("s.toml", &file)], &["sim", "s.toml", "--out", "."]);
    let (status, _, printed) = replay(folder.path(), &["run.mcap", "--from=4", "--set=limits.max_speed=0.5"]);
    assert!(status == Some(1) && printed.contains("differs is at 3."), "{printed}");
}

#[test]
fn on_real_threads_each_kept_part_replays_though_the_first_have_been_pruned() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.toml"), scenario(ROOM, "safety.auto_resume = true")).unwrap();
    let _devices = emulate(folder.path(), "s.toml");
    let flags = ["run", "chair.toml", "--set=record.budget=2", "--set=record.checkpoint_interval=2"];
    let robot =
        Running::start(amble(folder.path()).args(flags), |child| Some(Box::new(child.stderr.take()?)));
    let run = folder.path().join("chair.recordings/run-00001");
    let part = |number: u32| run.join(format!("run_{number}.mcap"));
    robot.ctl(&["goto", "9", "1"]);
    robot.wait_for(|_| (5..50).any(|it| part(it).exists()) && !part(0).exists());
    drop(robot);

    // The last may have been cut off within its checkpoint.
    let mut kept: Vec<_> = (0..50).map(part).filter(|it| it.exists()).collect();
    std::fs::remove_file(kept.pop().unwrap()).unwrap();
    let same_in = |path: &Path| {
        let (status, same, printed) = replay(folder.path(), &[path.to_str().unwrap()]);
        assert!(status == Some(0) && same > 20 && printed.contains("from the checkpoint"), "{printed}");
    };
    kept.iter().for_each(|path| same_in(path));
    same_in(&run);
}

/// The robots in them are given no task, so that no change of a controller can change their commands.
#[test]
fn a_recording_of_each_version_still_opens_whole() {
    for sample in ["tests/samples/recording-1.mcap", "tests/samples/recording-2.mcap"] {
        let (status, same, printed) = replay(Path::new(env!("CARGO_MANIFEST_DIR")), &[sample]);
        assert!(status == Some(0) && same >= 50, "{sample}: {printed}");
    }
}
