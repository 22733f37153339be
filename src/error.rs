//! Why a command could not do its job, and the exit status that says so.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amble_actors::settings::{InvalidSetting, SettingsError};
use amble_formats::ros_map::MapError;
use amble_runtime::StartError;

/// It ran, but the mission failed or something was hit.
pub const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Registration(#[from] amble_actors::config::RegistrationError),
    #[error(transparent)]
    Map(#[from] MapError),
    #[error(transparent)]
    Elevation(#[from] amble_formats::elevation::ElevationError),
    #[error(transparent)]
    MovingAi(#[from] amble_formats::moving_ai::MovingAiError),
    #[error(transparent)]
    Log(#[from] amble_formats::laser_log::LogError),
    #[error(transparent)]
    Relations(#[from] amble_formats::relations::RelationsError),
    #[error(transparent)]
    Save(#[from] amble_formats::atomic::WriteError),
    #[error(transparent)]
    Start(#[from] StartError),
    #[error(transparent)]
    Emulation(#[from] amble_sim::EmulationError),
    #[error(transparent)]
    NoTrips(#[from] amble_sim::marathon::NoTrips),
    #[error("the simulation of day {0} panicked, as shown above; the same robot file and seed repeat it")]
    DayPanicked(u64),
    #[error(transparent)]
    Fleet(#[from] crate::fleet::FleetError),
    #[error(transparent)]
    Marks(#[from] amble_actors::MarkError),
    #[error(transparent)]
    Secret(#[from] crate::secrets::SecretError),
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot use {}: {source}", path.display())]
    Recording { path: PathBuf, source: amble_actors::replay::ReplayError },
    #[error("{0}")]
    Usage(String),
    #[error("cannot write {}: {source}{}", path.display(), advice_on_writing(source))]
    Write { path: PathBuf, source: io::Error },
    #[error(
        "cannot listen on {address}: {source}; stop whatever is using it, or choose another `api.listen`"
    )]
    Listen { address: String, source: io::Error },
    #[error(
        "no robot answers at {address}: {source}; start one with `amble run`, or name its address with --to"
    )]
    NoAnswer { address: String, source: Box<ureq::Error> },
    #[error("{0}")]
    Refused(String),
    #[error("the robot has been stopped, because {0}")]
    ActorFailed(String),
    #[error("the operating system refused a thread or a signal handler: {0}")]
    System(io::Error),
}

fn advice_on_writing(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::AlreadyExists | io::ErrorKind::NotADirectory => {
            "; a file is in the way, so choose another path"
        }
        _ => "",
    }
}

impl From<InvalidSetting> for Error {
    fn from(mistake: InvalidSetting) -> Self {
        Self::Settings(mistake.into())
    }
}

impl Error {
    /// For `map_err`.
    pub fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self + use<> {
        let path = path.to_owned();
        move |source| Self::Write { path, source }
    }

    pub fn report(&self) -> ExitCode {
        for line in self.to_string().lines() {
            let _ = writeln!(io::stderr(), "error: {line}");
        }
        match self {
            Self::NoAnswer { .. }
            | Self::Refused(_)
            | Self::ActorFailed(_)
            | Self::DayPanicked(_)
            | Self::System(_) => FAILED.into(),
            _ => BAD_INPUT.into(),
        }
    }
}
