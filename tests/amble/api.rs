//! `amble ctl` and the HTTP API, against the demo on real threads.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::trial::{amble, text};

/// A robot in a process of its own, which ends with the test.
pub struct Running {
    child: Child,
    address: String,
}

impl Running {
    /// Starts the command on a free port, and reads its address from the stream that `announces` picks.
    pub fn start(command: &mut Command, announces: fn(&mut Child) -> Option<Box<dyn Read + Send>>) -> Self {
        // A stall of the test machine is a real fault to the robot, and must not need a resume.
        command.args(["--set", "api.listen=127.0.0.1:0", "--set", "safety.auto_resume=true"]);
        let mut child =
            command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().expect("the binary runs");
        let mut lines = BufReader::new(announces(&mut child).expect("a pipe")).lines().map_while(Result::ok);
        let address =
            lines.find_map(|line| Some(line.split_once("http://")?.1.split(' ').next()?.to_owned()));
        std::thread::spawn(move || lines.count());
        Self { child, address: address.expect("it prints its address") }
    }

    fn demo() -> Self {
        let mut command = amble(&std::env::temp_dir());
        Self::start(command.args(["demo", "--stay", "--set", "mission=[]"]), |child| {
            Some(Box::new(child.stdout.take()?))
        })
    }

    pub fn ctl(&self, arguments: &[&str]) -> Output {
        amble(&std::env::temp_dir())
            .args(["ctl", "--to", &self.address])
            .args(arguments)
            .output()
            .expect("the binary runs")
    }

    pub fn status(&self) -> Value {
        serde_json::from_slice(&self.ctl(&["status", "--json"]).stdout).expect("JSON")
    }

    /// Waits for a status that must come. The limit only turns a hang into a failure.
    #[track_caller]
    pub fn wait_for(&self, wanted: impl Fn(&Value) -> bool) -> Value {
        let began = Instant::now();
        loop {
            let status = self.status();
            if wanted(&status) {
                return status;
            }
            assert!(began.elapsed() < Duration::from_secs(90), "{status:#}");
            std::thread::sleep(Duration::from_millis(30));
        }
    }

    pub fn terminate(&mut self) -> Option<i32> {
        kill_process(Pid::from_child(&self.child), Signal::TERM).expect("our own child");
        self.child.wait().expect("it ends").code()
    }

    /// The status line and body that a raw request gets.
    fn post(&self, route: &str, headers: &str, body: &str) -> String {
        let mut stream = TcpStream::connect(&self.address).expect("it listens");
        let head = format!(
            "POST /api/v1/{route} HTTP/1.1\r\nConnection: close\r\nContent-Length: {}\r\n",
            body.len()
        );
        // A refusal may close the connection before a large body has been sent.
        let _ = stream.write_all(format!("{head}{headers}\r\n\r\n{body}").as_bytes());
        let mut response = Vec::new();
        let _ = stream.read_to_end(&mut response);
        text(&response)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn an_emergency_stop_cancels_latches_and_is_released_by_resume() {
    let robot = Running::demo();
    assert!(robot.ctl(&["goto", "1.3", "7"]).status.success());
    robot.wait_for(|status| status["speed"].as_f64() > Some(0.3));
    assert!(robot.ctl(&["estop"]).status.success());
    let stopped =
        robot.wait_for(|status| status["speed"] == 0.0 && status["mission"]["state"] == "cancelled");
    assert_eq!(stopped["state"], "stopped");

    let refused = robot.ctl(&["goto", "1.3", "7"]);
    assert!(refused.status.code() == Some(1) && text(&refused.stderr).contains("amble ctl resume"));
    assert!(robot.ctl(&["resume"]).status.success());
    assert_eq!(robot.wait_for(|status| status["state"] == "ready")["speed"], 0.0);

    assert!(robot.ctl(&["goto", "1.3", "4", "1.57", "--wait"]).status.success());
    assert!((robot.status()["pose"][1].as_f64().unwrap() - 4.0).abs() < 0.1);
}

/// Field report 29: a bad goal is refused, and the old one stays.
#[test]
fn bad_orders_and_foreign_callers_are_refused_and_leave_the_mission_alone() {
    let robot = Running::demo();
    let (json, wait) =
        ("Host: localhost\r\nContent-Type: application/json", r#"{"mission": [{"wait": 1000}]}"#);
    assert!(robot.post("missions", json, wait).starts_with("HTTP/1.1 201"));

    for goal in [
        &["nan", "0"][..],
        &["0", "inf"],
        &["1e300", "0"],
        &["1", "1", "--within", "-1"],
        &["1", "1", "--within", "0"],
    ] {
        assert_eq!(robot.ctl(&[&["goto"], goal].concat()).status.code(), Some(2), "{goal:?}");
    }
    let oversized = format!("{wait}{}", " ".repeat(1 << 20));
    let refusals = [
        ("missions", json, r#"{"mission": [{"goto": [1, null]}]}"#, "400"),
        ("missions", json, r#"{"mission": [{"gotto": [1, 2]}]}"#, "400"),
        ("missions", json, r#"{"mission": []}"#, "400"),
        ("missions", json, "[", "400"),
        ("missions", json, &oversized, "413"),
        ("missions", "Host: localhost\r\nContent-Type: text/plain", wait, "415"),
        ("cancel", "Host: rebound.example", "", "403"),
        ("cancel", "Host: localhost\r\nOrigin: http://elsewhere.example", "", "403"),
    ];
    for (route, headers, body, code) in refusals {
        let response = robot.post(route, headers, body);
        assert!(
            response.starts_with(&format!("HTTP/1.1 {code}")) && response.contains("\"error\""),
            "{response}"
        );
    }
    let mission = &robot.status()["mission"];
    assert_eq!((&mission["id"], &mission["state"]), (&1.into(), &"running".into()));
    assert!(robot.ctl(&["cancel"]).status.success());
    assert_eq!(robot.status()["mission"]["state"], "cancelled");
}
