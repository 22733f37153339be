//! Running a recording's actors again, and comparing their commands with the recorded ones.

mod drive_log;
mod session;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use amble_formats::laser_log::LogError;
use amble_formats::recording::read_own;
use amble_nav::geometry::Twist;
use amble_nav::time::Timestamp;
pub use drive_log::read_drive;
use session::ReplaySession;

use crate::config::CheckedRobot;
use crate::recording::ros_name;
use crate::recording::tape::{self, CheckpointHeader, TapeItem};
use crate::settings::{Override, SettingsError, SettingsLayer};

/// Why a recording cannot be replayed at all.
#[derive(Debug, thiserror::Error)]
pub enum ReplayError {
    /// It cannot be read.
    #[error(transparent)]
    Log(#[from] LogError),
    /// Its robot, as changed, makes no sense.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// Its own robot file has keys that this program lacks.
    #[error("{0}\nif the run had registered parts, use the program that recorded it")]
    OtherParts(Box<SettingsError>),
    /// It is some other bag, or none of that robot.
    #[error("it holds no run of amble's{}", if .0.is_empty() { String::new() } else { format!(" by that name; choose among {} with --robot", .0) })]
    NoRun(String),
    /// It has neither its first part nor a checkpoint.
    #[error(
        "it has no checkpoint, so the run is needed from its start; give the run's folder, in which `run_0.mcap` must still be"
    )]
    NoStart,
    /// It is of a later format.
    #[error("its format is version {0}, and this amble reads up to version {version}; upgrade amble", version = tape::VERSION)]
    Newer(u8),
    /// An override adds or removes an actor.
    #[error("a replay has only the recorded devices and actors, so --set must not add or remove one")]
    OtherActors,
}

/// The first command that came out otherwise.
#[derive(Clone, Copy, Debug)]
pub struct CommandDifference {
    /// When.
    pub at: Timestamp,
    /// What the guard said.
    pub recorded: Twist,
    /// What it says now.
    pub replayed: Twist,
}

/// How a replay ended.
#[derive(Clone, Debug)]
pub enum ReplayEnding {
    /// With the recording, or with the last part before one that has been removed.
    Whole,
    /// At a command that differs.
    Differs(CommandDifference),
    /// Where something had not been recorded.
    Gap(String),
}

/// The replay of a stretch of the run from which nothing is missing.
#[derive(Clone, Debug)]
pub struct ReplayedStretch {
    /// The time of the checkpoint at which it began, unless that was the start of the run.
    pub checkpoint_at: Option<Timestamp>,
    /// The commands that were the same, bit for bit.
    pub commands: u64,
    /// The time of the last of them.
    pub until: Timestamp,
    /// Why it went no further.
    pub ending: ReplayEnding,
}

/// What a replay came to.
#[derive(Clone, Debug)]
pub struct ReplayResult {
    /// The release of amble that made the recording.
    pub release: String,
    /// At least one, in order.
    pub stretches: Vec<ReplayedStretch>,
    /// What is amiss with the files.
    pub warnings: Vec<String>,
}

/// Passes on each message of one robot's tape, or `None` for one that is damaged. Returns what is amiss with the files.
fn read_tape(
    path: &Path,
    robot: Option<&str>,
    mut take: impl FnMut(Option<Vec<TapeItem>>) -> Result<(), ReplayError>,
) -> Result<Vec<String>, ReplayError> {
    let wanted = format!("/{}{}", robot.map(|name| ros_name(name) + "/").unwrap_or_default(), tape::TOPIC);
    let (mut taken, mut others) = (None, BTreeSet::new());
    let warnings = read_own(path, |topic, bytes| {
        if topic != wanted {
            others.insert(prefix_of(topic));
        } else if !matches!(taken, Some(Err(_))) {
            taken = Some(match tape::decode(bytes) {
                Err(Some(version)) => Err(ReplayError::Newer(version)),
                items => take(items.ok()),
            });
        }
    })?;
    taken
        .ok_or_else(|| ReplayError::NoRun(others.into_iter().collect::<Vec<_>>().join(", ")))?
        .map(|()| warnings)
}

/// The robot of a recording's opening.
fn recorded_robot(text: &str, overrides: &[Override]) -> Result<CheckedRobot, ReplayError> {
    let layer = SettingsLayer::parse(text, "the recording").map_err(SettingsError::from)?;
    let layer =
        layer.checked(CheckedRobot::schema()).map_err(|error| ReplayError::OtherParts(error.into()))?;
    Ok(CheckedRobot::assemble(layer, overrides, CheckedRobot::schema())?)
}

/// Each robot whose start is in the recording, by the name that its topics begin with.
pub fn recorded_robots(path: &Path) -> Result<BTreeMap<String, CheckedRobot>, ReplayError> {
    let (mut seen, mut openings) = (BTreeSet::new(), Vec::new());
    read_own(path, |topic, bytes| {
        if seen.insert(topic.to_owned())
            && let Some(TapeItem::Opening(opening)) =
                tape::decode(bytes).ok().and_then(|items| items.into_iter().next())
        {
            openings.push((prefix_of(topic), opening.robot));
        }
    })?;
    openings.into_iter().map(|(prefix, text)| Ok((prefix, recorded_robot(&text, &[])?))).collect()
}

fn prefix_of(topic: &str) -> String {
    topic.trim_end_matches(tape::TOPIC).trim_matches('/').to_owned()
}

/// The checkpoint that a message of the tape begins, if it does.
fn checkpoint_in(items: &[TapeItem]) -> Option<CheckpointHeader> {
    items.iter().find_map(|item| if let TapeItem::Checkpoint(header) = item { Some(*header) } else { None })
}

/// The time of the last checkpoint that is no later than `wanted`, or zero if there is none.
fn last_checkpoint_by(path: &Path, robot: Option<&str>, wanted: Timestamp) -> Result<Timestamp, ReplayError> {
    let mut last = Timestamp::ZERO;
    read_tape(path, robot, |items| {
        let at = items.and_then(|items| checkpoint_in(&items)).map(|it| it.at);
        last = at.filter(|at| *at <= wanted).unwrap_or(last);
        Ok(())
    })?;
    Ok(last)
}

/// Replays the run in the file or folder at `path`, from as late as still takes in the time `from`. `robot` chooses among
/// several. After anything that is missing, it goes on from the next checkpoint.
pub fn replay(
    path: &Path,
    robot: Option<&str>,
    from: Option<Timestamp>,
    overrides: &[Override],
) -> Result<ReplayResult, ReplayError> {
    let first = from.map_or(Ok(Timestamp::ZERO), |from| last_checkpoint_by(path, robot, from))?;
    let (mut release, mut stretches, mut session) = (String::new(), Vec::new(), None::<ReplaySession>);
    let warnings = read_tape(path, robot, |items| {
        let Some(items) = items else {
            session.iter_mut().for_each(|it| it.end_at_gap("the recording is damaged"));
            return Ok(());
        };
        if let Some(TapeItem::Opening(header)) = items.first() {
            let checkpoint = checkpoint_in(&items);
            let goes_on = |it: &ReplaySession| {
                it.reaches(checkpoint) || matches!(it.ending(), ReplayEnding::Differs(_))
            };
            if checkpoint.map_or(Timestamp::ZERO, |it| it.at) >= first
                && !session.as_ref().is_some_and(goes_on)
            {
                stretches.extend(session.take().map(ReplaySession::finish));
                session = Some(ReplaySession::open(header.clone(), checkpoint, overrides)?);
                release.clone_from(&header.release);
            }
        }
        if let Some(session) = &mut session {
            session.play(items);
        }
        Ok(())
    })?;
    stretches.push(session.ok_or(ReplayError::NoStart)?.finish());
    Ok(ReplayResult { release, stretches, warnings })
}
