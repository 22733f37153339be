//! Places and zones that are added while a robot runs.

use crate::running::{Running, emulate};
use crate::trial::{ROOM, amble, scenario, text};

const JSON: &str = "Host: localhost\r\nContent-Type: application/json";

#[test]
fn marks_of_version_1_count_new_ones_count_at_once_and_the_run_still_replays() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("rig.toml"), scenario(ROOM, "places.door = [1, 0]")).unwrap();
    std::fs::write(folder.path().join("chair.marks.json"), include_str!("../samples/chair.marks.json"))
        .unwrap();
    let _devices = emulate(folder.path(), "rig.toml");
    let mut robot = Running::start(amble(folder.path()).args(["run", "chair.toml"]), |child| {
        Some(Box::new(child.stderr.take()?))
    });
    robot.wait_for(|status| status["state"] == "ready");
    let fenced =
        |words: &[&str]| text(&robot.ctl(&[&["goto", "--wait"], words].concat()).stdout).contains("keep-out");
    assert!(fenced(&["7.8", "1.3"]));

    let zone =
        r#"{"name": "wet", "zone": {"kind": "keep-out", "polygon": [[2, 0], [4, 0], [4, 2], [2, 2]]}}"#;
    assert!(robot.post("zones", JSON, zone).contains(" 200 ") && fenced(&["kitchen"]));
    assert!(folder.path().join("chair.map.yaml").exists(), "a zone means nothing without its map");
    let refusals = [
        ("places", r#"{"name": "door", "place": [0, 0]}"#, " 409 "),
        ("places", r#"{"name": " ", "place": [0, 0]}"#, " 400 "),
        ("places", r#"{"name": "far", "place": [1e300, 0]}"#, " 400 "),
        (
            "zones",
            r#"{"name": "vast", "zone": {"kind": "keep-out", "polygon": [[9, 0], [5000, 0], [9, 9]]}}"#,
            " 400 ",
        ),
        ("zones", r#"{"name": "file", "zone": {"kind": "keep-out", "mask": "chair.map.yaml"}}"#, " 400 "),
    ];
    refusals
        .into_iter()
        .for_each(|(route, body, code)| assert!(robot.post(route, JSON, body).contains(code), "{body}"));
    assert!(robot.request("DELETE", "/api/v1/zones", JSON, r#"{"name": "wet"}"#).contains(" 200 "));
    let trip = robot.ctl(&["goto", "kitchen", "--wait"]);
    assert!(trip.status.success(), "{}", text(&trip.stdout));
    assert_eq!(robot.terminate(), Some(0));

    let run =
        std::fs::read_dir(folder.path().join("chair.recordings")).unwrap().next().unwrap().unwrap().path();
    let replayed = amble(folder.path()).arg("replay").arg(run).output().unwrap();
    assert!(replayed.status.success(), "{}", text(&replayed.stdout));
}

#[test]
fn a_robot_whose_zones_are_damaged_or_of_a_later_version_does_not_start() {
    for marks in ["{\"version\": 1, \"pla", "{\"version\": 2, \"places\": {}, \"zones\": {}}"] {
        let (output, _) =
            crate::trial::run_among(&[("chair.marks.json", marks)], &["demo", "--set", "storage=."]);
        assert!(output.status.code() == Some(2) && text(&output.stderr).contains("chair.marks.json"));
    }
}
