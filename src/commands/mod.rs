//! The subcommands, one file each.

mod check;
mod ctl;
mod decode;
mod demo;
mod emulate;
mod fleet;
mod run;
mod sim;

use std::io::Write;
use std::process::ExitCode;

use amble_actors::settings::{Override, Schema};
use clap::{Args, Subcommand};

use crate::error::Error;

#[derive(Subcommand)]
pub enum Command {
    /// Run a built-in scenario in real time, on the same threads as a real robot.
    Demo(demo::Demo),
    /// Drive real devices.
    Run(run::Run),
    /// Run scenarios in simulated time, as fast as the processor allows.
    Sim(sim::Sim),
    /// Put a scenario's devices on pseudo-terminals or a CAN interface, for `amble run` to drive.
    Emulate(emulate::Emulate),
    /// Check a robot file, a scenario, a mission or a ROS map, and say what it means.
    Check(check::Check),
    /// Give orders to a running robot, or ask how it is.
    Ctl(ctl::Ctl),
    /// List a fleet's rovers, send them a mission or stop them all, and make their keys.
    Fleet(fleet::Fleet),
    /// Print a capture of a device's bytes as JSON lines.
    Decode(decode::Decode),
}

impl Command {
    pub fn run(self) -> Result<ExitCode, Error> {
        match self {
            Self::Demo(demo) => demo.run(),
            Self::Run(run) => run.run(),
            Self::Sim(sim) => sim.run(),
            Self::Emulate(emulate) => emulate.run(),
            Self::Decode(decode) => decode.run(),
            Self::Check(check) => check.run(),
            Self::Ctl(ctl) => ctl.run(),
            Self::Fleet(fleet) => fleet.run(),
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
