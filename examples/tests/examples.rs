//! Each example in the simulator, its replay, and its part's table.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

const SENSOR: &str = env!("CARGO_BIN_EXE_own_sensor");
const CONTROLLER: &str = env!("CARGO_BIN_EXE_own_controller");
const SWARM_LAW: &str = env!("CARGO_BIN_EXE_own_swarm_law");
const STEP: &str = env!("CARGO_BIN_EXE_own_step");
const PLANNER: &str = env!("CARGO_BIN_EXE_own_planner");
const DRIVERS: &str = env!("CARGO_BIN_EXE_own_drivers");

fn run(program: &str, folder: &Path, arguments: &[&str]) -> Output {
    Command::new(program).current_dir(folder).env_clear().args(arguments).output().unwrap()
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[output.stdout.as_slice(), &output.stderr].concat()).into_owned()
}

fn scenario_of(program: &str) -> String {
    let name = Path::new(program).file_name().unwrap().to_str().unwrap();
    std::fs::read_to_string(format!("{}/scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn folder_with(file: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file.toml"), file).unwrap();
    folder
}

struct Simulated {
    folder: TempDir,
    summary: Value,
    /// Each row's robot, x, y and speed.
    rows: Vec<(String, f64, f64, f64)>,
}

impl Simulated {
    /// Runs the program's scenario with `more` after it, and replays the first robot.
    fn of(program: &str, more: &str) -> Self {
        let folder = folder_with(&(scenario_of(program) + more));
        let output = run(
            program,
            folder.path(),
            &["sim", "file.toml", "--out", "out", "--set=record.checkpoint_interval=4"],
        );
        let read = |name| {
            std::fs::read_to_string(folder.path().join("out").join(name))
                .unwrap_or_else(|_| panic!("{}", text(&output)))
        };
        let (summary, trace): (Value, _) =
            (serde_json::from_str(&read("summary.json")).unwrap(), read("trace.csv"));
        let mut lines = trace.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let head = lines.next().unwrap();
        let [robot, x, y, v] =
            ["robot", "x", "y", "v"].map(|name| head.iter().position(|it| *it == name).unwrap());
        let number = |cell: &str| cell.parse().unwrap();
        let rows =
            lines.map(|row| (row[robot].into(), number(row[x]), number(row[y]), number(row[v]))).collect();
        let this = Self { folder, summary, rows };
        assert!(!this.summary.to_string().contains("touched"), "{:#}", this.summary);
        let late = format!("--from={}", 0.7 * this.summary["duration"].as_f64().unwrap());
        for (flags, words) in [(vec![], "bit, up to"), (vec![late.as_str()], "from the checkpoint")] {
            let replayed = this.replay(program, &flags);
            let said = text(&replayed);
            assert!(replayed.status.success() && said.contains(words) && !said.starts_with("0 "), "{said}");
        }
        this
    }

    fn replay(&self, program: &str, more: &[&str]) -> Output {
        let first = &self.rows[0].0;
        let robot = if self.rows[1].0 == *first { vec![] } else { vec!["--robot", first] };
        run(program, self.folder.path(), &[&["replay", "out/run.mcap"], robot.as_slice(), more].concat())
    }

    #[track_caller]
    fn assert_said(&self, words: &str) {
        assert!(self.summary.to_string().contains(words), "{:#}", self.summary);
    }

    fn nearest_to(&self, x: f64, y: f64) -> f64 {
        self.rows.iter().map(|row| (row.1 - x).hypot(row.2 - y)).fold(f64::INFINITY, f64::min)
    }

    #[track_caller]
    fn assert_arrived(&self, x: f64, y: f64) {
        self.assert_said("\"outcome\":\"done\"");
        let last = self.rows.last().unwrap();
        assert!((last.1 - x).hypot(last.2 - y) < 0.12, "{last:?}");
    }
}

#[test]
fn the_bumper_stops_the_chair_and_says_why() {
    let run = Simulated::of(SENSOR, "");
    run.assert_said("has felt something with the bumper");
    assert!((6.5..7.1).contains(&run.rows.last().unwrap().1), "{:?}", run.rows.last());
}

#[test]
fn a_silent_bumper_and_a_hung_actor_are_named_stops() {
    for (fault, words) in
        [("silence'\ntarget = 'bumper", "bumper has"), ("stall'\ntarget = 'bumper_stop", "is not running")]
    {
        let run = Simulated::of(
            SENSOR,
            &format!("[[faults]]\nrobot = 'chair'\nat = 2\nuntil = 9\nkind = '{fault}'"),
        );
        run.assert_said(words);
        assert!(run.rows.iter().all(|row| row.1 < 3.5) && run.rows.iter().any(|row| row.3 > 0.5));
    }
}

#[test]
fn pure_pursuit_arrives_at_its_own_speed() {
    let run = Simulated::of(CONTROLLER, "");
    run.assert_arrived(6.0, 0.0);
    assert!((0.45..0.55).contains(&run.rows.iter().map(|row| row.3).fold(0.0, f64::max)));
    let otherwise = run.replay(CONTROLLER, &["--set", "guidance.pure_pursuit.speed=0.4"]);
    assert!(text(&otherwise).contains("the first that differs"), "{}", text(&otherwise));
}

#[test]
fn the_boids_draw_together_only_by_their_cohesion() {
    let together = Simulated::of(SWARM_LAW, "");
    let [ash, birch, cedar] = &together.rows[together.rows.len() - 3..] else { unreachable!() };
    assert!([ash, birch].iter().all(|it| (it.1 - cedar.1).hypot(it.2 - cedar.2) < 2.0) && cedar.2 < 4.0);
    // These keys are the last robot's, which then stays where it started.
    let aloof = Simulated::of(SWARM_LAW, "fleet.boids = { cohesion = 0, alignment = 0 }");
    assert!(aloof.rows.last().unwrap().2 > 4.8, "{:?}", aloof.rows.last());
}

#[test]
fn the_patrol_visits_its_places_and_the_mission_goes_on() {
    let run = Simulated::of(STEP, "");
    run.assert_said("has patrolled 2 of 2 laps");
    assert!(run.nearest_to(3.0, 0.0) < 0.2 && run.nearest_to(3.0, 2.5) < 0.2);
    run.assert_arrived(0.0, 0.0);
}

#[test]
fn the_chair_takes_the_planners_corner_and_not_the_diagonal() {
    let run = Simulated::of(PLANNER, "");
    run.assert_arrived(5.0, 3.0);
    assert!(run.nearest_to(2.5, 1.5) > 0.6, "{}", run.nearest_to(2.5, 1.5));
}

#[test]
fn a_cart_drives_through_its_own_drivers() {
    Simulated::of(DRIVERS, "").assert_arrived(6.0, 0.0);
}

#[test]
fn a_parts_table_gets_the_checks_of_any_other() {
    let mistakes = [
        (SENSOR, "bumper.reach = 9", "file.toml:2: `bumper.reach`: expected a number from 0.1 to 3, not 9"),
        (SENSOR, "bumper.raech = 1", "the nearest known key is `bumper.reach`"),
        (
            SENSOR,
            "[bumper_stop]",
            "`bumper_stop`: it subscribes to `bumper/contact`, which nothing publishes",
        ),
        (
            SENSOR,
            "bumper = {}\nactors.bumper.priority = 85",
            "`guard` must have a higher priority than `bumper`",
        ),
        (CONTROLLER, "guidance.controller = 'pursuit'", "\"passivity\", \"pure-pursuit\""),
        (
            STEP,
            "mission = [{ patrol = { laps = 0 } }]",
            "`mission[0].patrol.laps`: expected a whole number from 1",
        ),
        (STEP, "mission = [{ patrol = {}, wait = 1 }]", "`confirm`, `repeat` and `patrol`"),
        (DRIVERS, "lidars.front.driver = 'text'", "\"lms2xx\", \"text-lidar\""),
    ];
    for (program, line, words) in mistakes {
        let folder = folder_with(&format!("extends = 'wheelchair'\n{line}"));
        let output = run(program, folder.path(), &["check", "file.toml"]);
        assert!(output.status.code() == Some(2) && text(&output).contains(words), "{}", text(&output));
    }
}

#[test]
fn the_graph_shows_the_parts_and_their_topics() {
    let folder = folder_with("extends = 'wheelchair'\n[bumper]\n[bumper_stop]");
    let graph = text(&run(SENSOR, folder.path(), &["graph", "file.toml"]));
    assert!(graph.contains("bumper/contact  (bool, version 1)\n    bumper -> bumper_stop"), "{graph}");
    assert!(graph.contains("bumper_stop -> guard"), "{graph}");
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The limit only turns a hang into a failure.
fn wait_until<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(it) = found() {
            return it;
        }
        assert!(began.elapsed() < Duration::from_secs(90));
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[test]
fn on_the_real_threads_an_actor_that_panics_is_restarted_and_still_stops_the_chair() {
    let scenario = scenario_of(SENSOR).replace("mission = [{ goto = [7.2, 0] }]", "start = [6.2, 0, 0]");
    let folder = folder_with(&scenario);
    let spawn = |arguments: &[&str]| {
        let mut command = Command::new(SENSOR);
        command
            .current_dir(folder.path())
            .env_clear()
            .args(arguments)
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        Process(command.spawn().unwrap())
    };
    let _devices = spawn(&["emulate", "file.toml", "--out", "rig"]);
    wait_until(|| folder.path().join("rig/chair.toml").exists().then_some(()));
    let mut robot = spawn(&[
        "run",
        "rig/chair.toml",
        "--set=api.listen=127.0.0.1:0",
        "--set=injection.enabled=true",
        "--set=injection.faults=[{ target = 'bumper_stop', kind = 'panic', at = 1, until = 1.05 }]",
    ]);
    let mut log = BufReader::new(robot.0.stderr.take().unwrap()).lines().map_while(Result::ok);
    let address = log.find_map(|line| Some(line.split_once("://")?.1.split(' ').next()?.to_owned())).unwrap();
    log.find(|line| line.contains("bumper_stop") && line.contains("panicked")).unwrap();
    std::thread::spawn(move || log.count());

    let ctl =
        |arguments: &[&str]| run(SENSOR, folder.path(), &[&["ctl", "--to", &address], arguments].concat());
    let status = wait_until(|| {
        let status: Value = serde_json::from_slice(&ctl(&["status", "--json"]).stdout).ok()?;
        if status["reason"].as_str().is_some_and(|reason| reason.contains("with the bumper")) {
            return Some(status);
        }
        // A loaded computer may stop it for reasons of its own on the way.
        if status["state"] != "driving" && status["arbiter"]["state"] != "emergency" {
            ctl(&["goto", "7.2", "0"]);
        }
        None
    });
    let threads = std::fs::read_dir(format!("/proc/{}/task", robot.0.id())).unwrap().flatten();
    let names: String =
        threads.filter_map(|it| std::fs::read_to_string(it.path().join("comm")).ok()).collect();
    assert!(
        names.contains("bumper_stop\n") && status["actors"].to_string().contains("\"bumper_stop\""),
        "{names}"
    );
}
