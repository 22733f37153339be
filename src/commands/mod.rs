//! The subcommands, one file each.

mod bench;
mod calibrate;
mod check;
pub mod cli;
mod ctl;
mod decode;
mod demo;
mod doctor;
mod emulate;
#[cfg(feature = "zenoh")]
mod fleet;
mod graph;
mod help;
mod init;
mod map;
mod marathon;
mod plan;
mod replay;
mod report;
mod run;
mod sim;

use std::io::Write;
use std::process::ExitCode;

use amble_actors::settings::{Override, Schema};
use clap::{Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};
use tracing::Level;

use crate::error::Error;

#[derive(Subcommand)]
pub enum Command {
    /// Run a built-in scenario in real time, on the same threads as a real robot.
    Demo(demo::DemoArgs),
    /// Write a short robot file to start from.
    Init(init::InitArgs),
    /// Find the ports and what answers on each, and check that this computer can keep time. It moves no wheel.
    Doctor(doctor::DoctorArgs),
    /// Time this computer, and say whether a robot file fits on it. It opens no port.
    Bench(bench::BenchArgs),
    /// Fit the wheels, the mounts, the gyro and the delay to a recording, and print the lines to paste.
    Calibrate(calibrate::CalibrateArgs),
    /// Drive real devices.
    Run(run::RunArgs),
    /// Run scenarios in simulated time, as fast as the processor allows.
    Sim(sim::SimArgs),
    /// Drive a robot through many seeded, ordinary days in simulated time, and save each one that goes wrong.
    Marathon(marathon::MarathonArgs),
    /// Put a scenario's devices on pseudo-terminals or a CAN interface, for `amble run` to drive.
    Emulate(emulate::EmulateArgs),
    /// Check a robot file, a scenario, a mission or a ROS map, and say what it means.
    Check(check::CheckArgs),
    /// Print a robot's topics, with who publishes and who subscribes to each.
    Graph(graph::GraphArgs),
    /// Give orders to a running robot, or ask how it is.
    Ctl(ctl::CtlArgs),
    /// List a fleet's rovers, send them a mission or stop them all, and make their keys.
    #[cfg(feature = "zenoh")]
    Fleet(fleet::FleetArgs),
    /// Make a map from a CARMEN log or a ROS bag.
    Map(map::MapArgs),
    /// Run one planner on a map or an elevation grid, print its route and draw it.
    Plan(plan::PlanArgs),
    /// Run the actors again on a recording, and report the first command that differs.
    Replay(replay::ReplayArgs),
    /// Write a page that plays a recording back, with its speeds, clearance, timing and events.
    Report(report::ReportArgs),
    /// Print a capture of a device's bytes as JSON lines.
    Decode(decode::DecodeArgs),
    /// Print the script that completes these commands in a shell.
    Completions(help::CompletionsArgs),
    /// Write a manual page for each command.
    Manual(help::ManualArgs),
}

impl Command {
    pub fn run(self) -> Result<ExitCode, Error> {
        match self {
            Self::Demo(demo) => demo.run(),
            Self::Init(init) => init.run(),
            Self::Doctor(doctor) => doctor.run(),
            Self::Bench(bench) => bench.run(),
            Self::Calibrate(calibrate) => calibrate.run(),
            Self::Run(run) => run.run(),
            Self::Sim(sim) => sim.run(),
            Self::Marathon(marathon) => marathon.run(),
            Self::Emulate(emulate) => emulate.run(),
            Self::Decode(decode) => decode.run(),
            Self::Replay(replay) => replay.run(),
            Self::Report(report) => report.run(),
            Self::Map(map) => map.run(),
            Self::Plan(plan) => plan.run(),
            Self::Check(check) => check.run(),
            Self::Graph(graph) => graph.run(),
            Self::Ctl(ctl) => ctl.run(),
            #[cfg(feature = "zenoh")]
            Self::Fleet(fleet) => fleet.run(),
            Self::Completions(completions) => Ok(completions.run()),
            Self::Manual(manual) => manual.run(),
        }
    }
}

#[derive(Args)]
struct SetFlags {
    /// Override one key, such as limits.max_speed=0.8. May be repeated.
    #[arg(long = "set", value_name = "KEY=VALUE")]
    assignments: Vec<String>,
}

impl SetFlags {
    /// The environment's overrides, and then these.
    fn overrides(&self, schemas: &[&Schema]) -> Result<Vec<Override>, Error> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        Ok(Override::gather(variables, &self.assignments, schemas)?)
    }
}

/// Prints a line of results. A reader that has gone away, as `head` does, is no error.
fn say(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

fn say_json(value: &impl serde::Serialize) {
    say(serde_json::to_string_pretty(value).unwrap_or_else(|error| error.to_string()));
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or("expected a finite number, such as -1.5")
}

/// Shows the progress through `total` things: as a bar on a terminal, and otherwise as a line for each fifth.
/// The function that it returns counts one.
fn progress_bar(total: usize, things: &'static str) -> impl Fn() {
    let style = ProgressStyle::with_template("{wide_bar} {pos} of {len} {msg}, {eta} left");
    let bar =
        if tracing::enabled!(Level::INFO) { ProgressBar::new(total as u64) } else { ProgressBar::hidden() };
    let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())).with_message(things);
    move || {
        bar.inc(1);
        let done = bar.position() as usize;
        if bar.is_hidden() && done * 5 / total.max(1) > (done - 1) * 5 / total.max(1) {
            tracing::info!("{done} of {total} {things}");
        }
    }
}
