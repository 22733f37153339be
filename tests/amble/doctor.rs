//! `amble doctor` on emulated devices and on pseudo-terminals.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use crate::running::{emulate, pseudo_terminal};
use crate::trial::{ROOM, amble, run_among, scenario, text};

/// What it found of `subject`, and its fix.
fn doctor(folder: &Path, arguments: &[&str]) -> impl Fn(&str) -> (String, Value) + use<> {
    let output = amble(folder).args(["doctor", "--json"]).args(arguments).output().expect("the binary runs");
    let findings: Vec<Value> = serde_json::from_slice(&output.stdout).expect("JSON");
    move |subject| {
        let finding = findings
            .iter()
            .find(|it| it["subject"].as_str().is_some_and(|it| it.ends_with(subject)))
            .expect(subject);
        (finding["found"].to_string(), finding["fix"].clone())
    }
}

#[test]
fn it_tries_the_files_devices_names_the_strangers_and_moves_no_wheel() {
    let folder = tempfile::tempdir().unwrap();
    let others = "[[robots]]\nname = 'b'\nextends = 'rover'\nstart = [3, 0, 0]\nimu.driver = 'gx2'\ndrive.driver = 'roboclaw'";
    std::fs::write(folder.path().join("rig.toml"), scenario(ROOM, others)).unwrap();
    let mut devices = emulate(folder.path(), "rig.toml");
    let strangers = ["b.lidars.top", "b.gps", "b.imu", "b.drive"].map(|port| ["--port", port]);
    let found = doctor(
        folder.path(),
        &[&["chair.toml", "--probe", "--set", "lidars.rear.port=gone"], strangers.as_flattened()].concat(),
    );
    assert!(
        found("drive").0.contains("answers as `whill`")
            && found("lidars.front").0.contains("readings a second")
    );
    assert!(
        found("lidars.rear").1.as_str().unwrap().contains("plugged in") && found("timer").0.contains("p99")
    );
    for (port, driver) in
        [("b.lidars.top", "ld06"), ("b.gps", "gps"), ("b.imu", "gx2"), ("b.drive", "roboclaw")]
    {
        assert!(found(port).0.contains(driver), "{:?}", found(port));
    }
    devices.terminate();
    let trace = std::fs::read_to_string(folder.path().join("trace.csv")).unwrap();
    assert!(
        trace.lines().skip(1).all(|row| row.split(',').skip(5).take(2).all(|speed| speed.parse() == Ok(0.0)))
    );
}

#[test]
fn it_writes_nothing_to_a_port_that_no_file_names() {
    let (mut device, port) = pseudo_terminal();
    let _far_end = File::open(&port).unwrap();
    assert!(doctor(&std::env::temp_dir(), &["--port", &port])(&port).0.contains("--probe"));
    rustix::io::ioctl_fionbio(&device, true).unwrap();
    assert!(device.read(&mut [0]).is_err());
}

#[test]
fn bench_drives_the_robot_and_names_an_actor_that_cannot_keep_its_deadline() {
    let robot = "extends = 'wheelchair'\ndrive.port = 'no such port'\nactors.guidance.deadline = 0.0001\nguidance.mpepc.rollouts = 2000";
    let (output, _) = run_among(&[("robot.toml", robot)], &["bench", "robot.toml", "--seconds", "2"]);
    let said = text(&output.stdout);
    let verdict = said.lines().last().unwrap_or_default();
    assert!(
        output.status.code() == Some(1) && verdict.contains("does not fit") && verdict.contains("`guidance`"),
        "{said}{}",
        text(&output.stderr)
    );
}
