//! Running the binary, and reading what it leaves.

use std::path::Path;
use std::process::{Command, Output};
use std::sync::RwLock;

use amble_nav::geometry::Vec2;
use amble_sim::scenario::DEMOS;
use serde::Deserialize;
use serde_json::Value;

pub const ROOM: &str = "walls = [[-3, -4, 11, -4], [11, -4, 11, 4], [11, 4, -3, 4], [-3, 4, -3, -4]]";

/// The outside data, for the tests that are ignored without it.
pub const SHARED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data");

/// Simulations share the cores. A fleet in real time takes them all, since starved devices are real faults to it.
pub static CORES: RwLock<()> = RwLock::new(());

pub fn amble(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_amble"));
    command.current_dir(folder).env_clear();
    command
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The text of a built-in demo.
pub fn demo(name: &str) -> &'static str {
    DEMOS.iter().find(|demo| demo.0 == name).expect("a demo's name").1
}

/// A scenario of one wheelchair at the origin, with these keys for the world and for the chair.
pub fn scenario(world: &str, chair: &str) -> String {
    format!("[world]\n{world}\n[[robots]]\nname = 'chair'\nextends = 'wheelchair'\n{chair}\n")
}

/// One of a scenario's `[[orders]]` for the chair, with any other keys.
pub fn order(kind: &str, at: f64, keys: &str) -> String {
    format!("\n[[orders]]\nrobot = 'chair'\nat = {at}\nkind = '{kind}'\n{keys}\n")
}

/// Writes the files into a new folder, and runs the binary there.
pub fn run_among(files: &[(&str, &str)], arguments: &[&str]) -> (Output, tempfile::TempDir) {
    let (folder, _share) = (tempfile::tempdir().expect("a temporary folder"), CORES.read());
    files
        .iter()
        .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).expect("a writable folder"));
    (amble(folder.path()).args(arguments).output().expect("the binary runs"), folder)
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Row {
    pub t: f64,
    pub x: f64,
    pub y: f64,
    pub theta: f64,
    pub v: f64,
    pub omega: f64,
    pub est_x: f64,
    pub est_y: f64,
}

impl Row {
    pub fn distance_to(&self, x: f64, y: f64) -> f64 {
        (self.x - x).hypot(self.y - y)
    }

    pub fn place(&self) -> Vec2 {
        Vec2::new(self.x, self.y)
    }

    pub fn is_still(&self) -> bool {
        self.v == 0.0 && self.omega == 0.0
    }
}

/// One finished `amble sim`.
pub struct Trial {
    pub status: Option<i32>,
    pub trace: String,
    pub rows: Vec<Row>,
    pub summary: Value,
}

impl Trial {
    pub fn of(scenario: &str) -> Self {
        Self::with(scenario, &[], &[])
    }

    pub fn with(scenario: &str, files: &[(&str, &str)], flags: &[&str]) -> Self {
        let arguments = [&["sim", "scenario.toml", "--out", "out"], flags].concat();
        let (output, folder) = run_among(&[files, &[("scenario.toml", scenario)]].concat(), &arguments);
        let read = |name: &str| {
            std::fs::read_to_string(folder.path().join("out").join(name))
                .unwrap_or_else(|_| panic!("{}", text(&output.stderr)))
        };
        let trace = read("trace.csv");
        let rows = csv::Reader::from_reader(trace.as_bytes())
            .deserialize()
            .collect::<Result<_, _>>()
            .expect("numbers");
        let summary = serde_json::from_str(&read("summary.json")).expect("JSON");
        Self { status: output.status.code(), trace, rows, summary }
    }

    pub fn last(&self) -> Row {
        self.rows[self.rows.len() - 1]
    }

    pub fn at(&self, time: f64) -> Row {
        self.rows[self.rows.partition_point(|row| row.t < time - 1e-6)]
    }

    pub fn robot(&self) -> &Value {
        &self.summary["robots"][0]
    }

    /// The worst `lean`, `sideslip` or `load_transfer`.
    pub fn strain(&self, kind: &str) -> f64 {
        self.robot()["strain"][kind].as_f64().expect("a vehicle that can lean or slide")
    }

    /// The sum of `rate` over each metre driven.
    pub fn along_the_way(&self, rate: impl Fn(Vec2) -> f64) -> f64 {
        self.rows
            .windows(2)
            .map(|pair| rate(pair[0].place()) * (pair[1].place() - pair[0].place()).norm())
            .sum()
    }

    /// The hardest that it slowed over a fifth of a second, from `from` on, m/s2.
    pub fn hardest_braking(&self, from: f64) -> f64 {
        let windows = self.rows.windows(11).filter(|rows| rows[0].t >= from);
        windows
            .map(|rows| (rows[0].v.abs() - rows[10].v.abs()) / (rows[10].t - rows[0].t))
            .fold(0.0, f64::max)
    }

    /// The time and message of each event from `source`.
    pub fn events_of(&self, source: &str) -> Vec<(f64, &str)> {
        let events =
            self.summary["events"].as_array().into_iter().flatten().filter(|event| event["source"] == source);
        events.filter_map(|event| Some((event["t"].as_f64()?, event["message"].as_str()?))).collect()
    }

    /// When the mission said these words, each time that it did.
    pub fn mission_said(&self, words: &str) -> Vec<f64> {
        self.events_of("mission")
            .into_iter()
            .filter(|(_, message)| message.contains(words))
            .map(|(t, _)| t)
            .collect()
    }

    /// True if it did not move between these times.
    pub fn stood(&self, from: f64, until: f64) -> bool {
        self.last().t >= until
            && self.rows.iter().filter(|row| (from..until).contains(&row.t)).all(Row::is_still)
    }

    #[track_caller]
    pub fn assert_arrived(&self, x: f64, y: f64) {
        assert_eq!(self.status, Some(0), "{:#}", self.summary);
        assert!(self.last().distance_to(x, y) < 0.1 && self.last().is_still(), "{:?}", self.last());
    }
}
