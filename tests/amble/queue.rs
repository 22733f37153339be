//! The queue and the journal: their order in simulated time, and their files and routes on a running robot.

use std::path::Path;

use serde_json::{Value, json};

use crate::running::{Process, Running, emulate};
use crate::trial::{ROOM, Trial, amble, order, scenario, text};

const JSON: &str = "Host: localhost\r\nContent-Type: application/json";

fn queued(at: f64, x: f64, y: f64, priority: i32) -> String {
    order("goto", at, &format!("to = [{x}, {y}]\nqueue = true\npriority = {priority}"))
}

fn devices(folder: &Path, chair: &str) -> Process {
    std::fs::write(
        folder.join("s.toml"),
        scenario(&format!("{ROOM}\nposts = [[2, 2.5, 0.3], [-1, -2, 0.2]]"), chair),
    )
    .expect("room");
    emulate(folder, "s.toml")
}

fn run(folder: &Path) -> Running {
    Running::start(amble(folder).args(["run", "chair.toml"]), |child| Some(Box::new(child.stderr.take()?)))
}

fn start(folder: &Path) -> Running {
    let robot = run(folder);
    robot.wait_for(|status| status["state"] != "starting");
    robot
}

fn ask(robot: &Running, words: &[&str]) -> Value {
    let output = robot.ctl(&[words, &["--json"]].concat());
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", text(&output.stderr)))
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().into_iter().flatten().map(|row| row[key].clone()).collect()
}

#[test]
fn queued_rides_go_by_priority_and_then_in_order_and_displace_no_ride() {
    let orders = [
        queued(1.0, 3.0, 0.0, 0),
        queued(2.0, 6.0, 0.0, 0),
        queued(2.1, 8.0, 2.0, 0),
        queued(2.2, 4.0, 2.0, 5),
    ];
    let trial = Trial::of(&scenario(ROOM, &orders.concat()));
    trial.assert_arrived(8.0, 2.0);
    let ends = trial.mission_said("is done");
    let visits = ends.iter().zip([(3.0, 0.0), (4.0, 2.0), (6.0, 0.0), (8.0, 2.0)]);
    assert_eq!(visits.filter(|(t, (x, y))| trial.at(**t).distance_to(*x, *y) < 0.1).count(), 4);
}

#[test]
fn whatever_interrupts_a_ride_holds_the_queue_until_it_is_continued() {
    let interruptions = [
        order("cancel", 3.0, ""),
        order("estop", 3.0, "") + &order("resume", 4.0, ""),
        order("stick", 3.0, "to = [0.3, 0]\nuntil = 4"),
        order("goto", 3.0, "to = [4, 0]"),
    ];
    for interruption in interruptions {
        let orders =
            [queued(1.0, 9.0, 0.0, 0), queued(2.0, 6.0, 2.0, 0), interruption, order("continue", 25.0, "")];
        let trial = Trial::of(&scenario(ROOM, &orders.concat()));
        assert!(trial.stood(12.0, 25.0), "{orders:?}");
        trial.assert_arrived(6.0, 2.0);
    }
}

#[test]
fn a_failure_holds_the_queue_only_of_a_robot_that_carries_a_rider() {
    let orders = [queued(0.1, 3.0, 4.0, 0), queued(0.1, 3.0, 0.0, 0), order("continue", 20.0, "")].concat();
    for carries_rider in [true, false] {
        let trial = Trial::of(&scenario(
            ROOM,
            &format!("knows_world = true\nbody.carries_rider = {carries_rider}{orders}"),
        ));
        assert_eq!(
            (trial.mission_said("mission 1 failed").len(), trial.stood(0.0, 20.0)),
            (1, carries_rider)
        );
        trial.assert_arrived(3.0, 0.0);
    }
}

#[test]
fn killed_on_a_ride_it_comes_back_with_its_queue_and_stands_until_told() {
    let folder = tempfile::tempdir().unwrap();
    let _devices = devices(folder.path(), "places.ward = [1, 0]");
    let robot = start(folder.path());
    let ride = r#"{"mission": [{"confirm": "Seated?"}, {"confirm": "Belted?"}], "requested_by": "=1+1"}"#;
    assert!(robot.post("missions", JSON, ride).contains(" 201 "));
    robot.wait_for(|status| status["mission"]["question"] == "Seated?");
    assert!(text(&robot.ctl(&["confirm", "Belt on?"]).stderr).contains("the question is now \"Seated?\""));
    assert!(robot.ctl(&["pause"]).status.success() && !robot.ctl(&["confirm"]).status.success());
    assert!(robot.ctl(&["continue"]).status.success() && robot.ctl(&["confirm"]).status.success());
    robot.wait_for(|status| status["mission"]["step"] == 2);
    assert!(robot.ctl(&["pause"]).status.success());
    for words in [&["2", "0"][..], &["ward", "--by", "Ward 3, \"east\""], &["3", "0"]] {
        assert!(robot.ctl(&[&["goto", "--queue"], words].concat()).status.success());
    }
    assert_eq!(column(&ask(&robot, &["queue", "priority", "2", "-1"])["missions"], "id"), json!([3, 4, 2]));
    assert_eq!(column(&ask(&robot, &["queue", "remove", "4"])["missions"], "id"), json!([3, 2]));
    robot.wait_for(|_| folder.path().join("chair.map.yaml").exists());
    drop(robot);

    let robot = start(folder.path());
    let status = robot.wait_for(|status| status["state"] == "ready");
    assert_eq!(
        json!([status["mission"]["paused"], status["mission"]["step"], status["queued"]]),
        json!([true, 2, 2])
    );
    assert!(
        status["arbiter"]["owner"].is_null() && status["reason"].as_str().unwrap().contains("ctl continue")
    );
    assert!(robot.ctl(&["continue"]).status.success());
    robot.wait_for(|status| status["mission"]["question"] == "Belted?");
    assert!(robot.ctl(&["confirm"]).status.success());
    robot.wait_for(|status| status["mission"]["id"] == 2 && status["mission"]["state"] == "done");

    let journal = ask(&robot, &["journal"]);
    assert_eq!(column(&journal, "id"), json!([4, 1, 3, 2]));
    assert_eq!(column(&journal, "outcome"), json!(["cancelled", "done", "done", "done"]));
    assert!(
        journal[1]["waits"]["paused"].as_f64() > Some(0.0)
            && journal[1]["waits"]["confirmation"].as_f64() > Some(0.0)
    );
    let table = robot.ctl(&["journal", "--csv"]).stdout;
    let rows: Vec<_> = csv::Reader::from_reader(&table[..]).into_records().map(Result::unwrap).collect();
    assert_eq!([&rows[1][1], &rows[2][1], &rows[2][3]], ["'=1+1", "Ward 3, \"east\"", "ward"]);
    assert_eq!([&rows[3][1], &rows[3][2], &rows[3][3]], ["'127.0.0.1", "ward", "(2.0, 0.0)"]);
}

#[test]
fn a_queue_and_a_journal_of_version_1_open_and_a_mission_that_no_longer_fits_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let _devices = devices(folder.path(), "mission = [{ wait = 100 }]");
    let mut robot = start(folder.path());
    robot.wait_for(|_| robot.ctl(&["save-map"]).status.success());
    robot.terminate();
    std::fs::write(folder.path().join("chair.queue.json"), include_str!("../samples/chair.queue.json"))
        .unwrap();
    let torn = include_str!("../samples/chair.journal.jsonl").to_owned() + r#"{"version":1,"id":"#;
    std::fs::write(folder.path().join("chair.journal.jsonl"), torn).unwrap();
    for _ in 0..2 {
        let mut robot = start(folder.path());
        robot.wait_for(|status| status["mission"]["id"] == 7 && status["mission"]["paused"] == true);
        let (queue, journal) = (ask(&robot, &["queue"]), ask(&robot, &["journal"]));
        assert_eq!(json!([column(&queue["missions"], "id"), queue["interrupted"]["id"]]), json!([[8], 6]));
        assert_eq!(column(&journal, "outcome"), json!(["cancelled", "refused"]));
        assert!(journal[1]["reason"].as_str().unwrap().contains("no place called \"x-ray\""));
        assert_eq!(robot.terminate(), Some(0));
    }
}

#[test]
fn with_no_saved_map_a_ride_does_not_come_back_to_go_to_the_wrong_place() {
    let folder = tempfile::tempdir().unwrap();
    let _devices = devices(folder.path(), "");
    let robot = start(folder.path());
    assert!(robot.ctl(&["goto", "9", "0"]).status.success());
    robot.wait_for(|_| folder.path().join("chair.queue.json").exists());
    drop(robot);
    let robot = start(folder.path());
    let entry = &ask(&robot, &["journal"])[0];
    assert!(entry["outcome"] == "refused" && entry["reason"].as_str().unwrap().contains("no saved map"));
    assert!(robot.status()["mission"].is_null() && !robot.ctl(&["continue"]).status.success());
}

#[test]
fn cut_off_on_a_ride_it_does_not_take_a_place_that_looks_like_its_start_for_that() {
    let folder = tempfile::tempdir().unwrap();
    let room = "walls = [[-6, -3, 6, -3], [6, -3, 6, 3], [6, 3, -6, 3], [-6, 3, -6, -3]]";
    let put_down_at = |pose: &str| {
        let chair = format!("start = {pose}\npose.start = [-3, 1, 0]");
        std::fs::write(folder.path().join("s.toml"), scenario(room, &chair)).unwrap();
        emulate(folder.path(), "s.toml")
    };
    let (devices, mut robot) = (put_down_at("[-3, 1, 0]"), start(folder.path()));
    robot.wait_for(|_| robot.ctl(&["save-map"]).status.success());
    assert!(robot.ctl(&["goto", "-1", "-1", "-1.3", "--wait"]).status.success());
    assert!(robot.post("missions", JSON, r#"{"mission": [{"wait": 500}]}"#).contains(" 201 "));
    robot.terminate();
    drop(devices);

    let _devices = put_down_at("[3, -1, 3.14]");
    let robot = run(folder.path());
    let events = || robot.request("GET", "/api/v1/events", JSON, "");
    let status =
        robot.wait_for(|status| status["state"] == "ready" || events().contains("several places fit"));
    assert!(status["pose"].is_null(), "{}", status["pose"]);
}

#[test]
fn a_retry_displaces_no_ride_keeps_who_asked_and_lapses_once_another_is_done() {
    let robot = Running::demo();
    let post = |route: &str, body: &str| robot.post(route, JSON, body);
    let (ride, other) = (
        r#"{"mission": [{"wait": 500}], "requested_by": "ward"}"#,
        r#"{"mission": [{"confirm": "Ready?"}]}"#,
    );
    for (route, body) in [("missions", ride), ("cancel", ""), ("retry", ""), ("cancel", ""), ("queue", other)]
    {
        assert!(post(route, body).starts_with("HTTP/1.1 20"), "{route}");
    }
    assert_eq!(column(&ask(&robot, &["journal"]), "requested_by"), json!(["ward", "ward"]));
    assert!(post("retry", "").contains("is under way"));
    robot.wait_for(|status| status["mission"]["question"] == "Ready?");
    assert!(post("confirm", "").contains(" 200 "));
    robot.wait_for(|status| status["mission"]["state"] == "done");
    assert!(post("retry", "").contains("no interrupted mission"));
}

#[test]
fn a_damaged_queue_is_set_aside_and_a_disk_that_refuses_stops_no_ride() {
    let folder = tempfile::tempdir().unwrap();
    let _devices = devices(folder.path(), "");
    std::fs::write(folder.path().join("chair.queue.json"), "{\"version\": 1, \"wai").unwrap();
    std::fs::create_dir(folder.path().join("chair.journal.jsonl")).unwrap();
    let robot = start(folder.path());
    assert!(folder.path().join("chair.queue.unread.json").exists());
    assert!(robot.request("GET", "/api/v1/events", JSON, "").contains("holds no queue"));
    assert!(robot.ctl(&["goto", "0.5", "0", "--queue", "--wait"]).status.success());
    robot.wait_for(|status| status["warnings"].to_string().contains("cannot write"));
}

#[test]
fn orders_that_make_no_sense_are_refused_with_the_reason() {
    let robot = Running::demo();
    let refusals = [
        ("pause", "", " 409 ", "no mission is under way"),
        ("continue", "", " 409 ", "no mission is under way"),
        ("confirm", "", " 409 ", "no mission is waiting"),
        ("retry", "", " 409 ", "no interrupted mission"),
        ("queue", r#"{"mission": []}"#, " 400 ", "at least one step"),
        ("queue", r#"{"mission": [{"wait": 1}], "priority": 1.5}"#, " 400 ", "whole number"),
        ("queue", r#"{"mission": [{"wait": 1}], "requested_by": "a\nb"}"#, " 400 ", "printable"),
        ("missions", r#"{"mission": [{"wait": 1}], "priority": 1}"#, " 400 ", "/api/v1/queue"),
    ];
    for (route, body, code, why) in refusals {
        let response = robot.post(route, JSON, body);
        assert!(response.contains(code) && response.contains(why), "{route}: {response}");
    }
    let removal = robot.ctl(&["queue", "remove", "9"]);
    assert!(removal.status.code() == Some(1) && text(&removal.stderr).contains("not in the queue"));
}
