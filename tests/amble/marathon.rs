//! `amble marathon`.

use std::time::Duration;

use serde_json::Value;

use crate::running::Process;
use crate::trial::{amble, run_among, text};

fn json(path: std::path::PathBuf) -> Value {
    serde_json::from_slice(&std::fs::read(path).expect("a file")).expect("JSON")
}

#[test]
fn a_day_that_goes_wrong_is_counted_and_its_scenario_repeats_it() {
    // With a margin of half a metre no door can be passed.
    let robot =
        "extends = 'wheelchair'\nsafety.margin = 0.5\nguidance.progress_timeout = 10\nroute.max_wait = 10";
    let (output, folder) =
        run_among(&[("robot.toml", robot)], &["marathon", "robot.toml", "--km", "0.01", "--out", "out"]);
    assert_eq!(output.status.code(), Some(1), "{}", text(&output.stderr));
    let out = folder.path().join("out");
    let summary = json(out.join("summary.json"));
    assert!(summary["days"] == 1 && summary["arrived"].as_u64() < summary["trips"].as_u64(), "{summary:#}");
    let day = out.join(summary["failures"][0]["days"][0]["folder"].as_str().unwrap());
    assert!(day.join("report.html").exists() && out.read_dir().unwrap().count() == 2);
    let driven = json(day.join("summary.json"))["robots"][0]["distance"].as_f64().unwrap();
    assert!((summary["km"].as_f64().unwrap() - driven / 1e3).abs() < 1e-9);

    amble(&day).args(["sim", "scenario.toml", "--out", "again"]).output().unwrap();
    assert!(
        std::fs::read(day.join("trace.csv")).unwrap() == std::fs::read(day.join("again/trace.csv")).unwrap()
    );
}

#[test]
fn a_map_with_no_room_and_a_car_are_refused_with_the_reason() {
    let image = format!("P2 20 20 255 {}", "254 ".repeat(400));
    let map = "image: map.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    for (preset, reason) in [("wheelchair", "no trip of 10 m or more"), ("car", "can turn on the spot")] {
        let robot = format!("extends = '{preset}'");
        let files = [("robot.toml", robot.as_str()), ("map.yaml", map), ("map.pgm", &image)];
        let (output, _) = run_among(&files, &["marathon", "robot.toml", "--map", "map.yaml", "--out", "out"]);
        assert!(
            output.status.code() == Some(2) && text(&output.stderr).contains(reason),
            "{}",
            text(&output.stderr)
        );
    }
}

#[test]
fn a_signal_ends_it_with_a_summary_and_that_of_another_seed_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    std::fs::create_dir(&out).unwrap();
    std::fs::write(folder.path().join("robot.toml"), "extends = 'wheelchair'").unwrap();
    std::fs::write(out.join("summary.json"), r#"{ "seed": 7, "trips": 12 }"#).unwrap();
    let mut marathon = Process(
        amble(folder.path()).args(["marathon", "robot.toml", "--km", "99", "--out", "out"]).spawn().unwrap(),
    );
    let running =
        || out.read_dir().unwrap().flatten().any(|it| it.file_name().to_string_lossy().starts_with('.'));
    while !running() {
        assert!(marathon.0.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(20));
    }
    assert_eq!(marathon.terminate(), Some(1));
    assert!(!running() && json(out.join("summary.json"))["interrupted"] == true);
    assert_eq!(json(out.join("summary-seed-7.json"))["trips"], 12);
}
