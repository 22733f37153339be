//! Replaying one unbroken stretch of a recording, from the start of its run or from a checkpoint.

use std::collections::VecDeque;
use std::sync::Arc;

use amble_nav::geometry::Twist;
use amble_nav::time::Timestamp;
use amble_runtime::Origin;

use super::{CommandDifference, ReplayEnding, ReplayError, ReplayedStretch, recorded_robot};
use crate::clock::timestamp;
use crate::config::ActorRole;
use crate::graph::{ReplayGraph, wire_for_replay};
use crate::msgs::{LidarScan, MarksUpdate, WheelCommand};
use crate::recording::tape::{CheckpointHeader, RecordedInput, TapeHeader, TapeItem, TopicMessage};
use crate::settings::{Override, SettingsError};
use crate::site::files::SiteFiles;
use crate::site::maps::SiteMaps;

pub struct ReplaySession {
    graph: ReplayGraph,
    site_files: Arc<SiteFiles>,
    top_speed: f64,
    /// The guard's commands that have yet to be compared, each with its time.
    recorded: VecDeque<(Timestamp, Twist)>,
    next_batch: u64,
    stretch: ReplayedStretch,
}

impl ReplaySession {
    pub fn open(
        TapeHeader { robot, site_files, id, .. }: TapeHeader,
        checkpoint: Option<CheckpointHeader>,
        overrides: &[Override],
    ) -> Result<Self, ReplayError> {
        let (recorded, robot) = (recorded_robot(&robot, &[])?, recorded_robot(&robot, overrides)?);
        if !recorded.file.roles().eq(robot.file.roles())
            || recorded.file.pose.source != robot.file.pose.source
        {
            return Err(ReplayError::OtherActors);
        }
        let known = SiteMaps::of(site_files.clone(), &robot).map_err(SettingsError::from)?;
        let mut graph = wire_for_replay(&robot, known, id);
        checkpoint.into_iter().for_each(|it| graph.replay.begin_at_checkpoint(it.number));
        let checkpoint_at = checkpoint.map(|it| it.at);
        Ok(Self {
            graph,
            site_files,
            top_speed: robot.vehicle.top_speed,
            recorded: VecDeque::new(),
            next_batch: checkpoint.map_or(0, |it| it.next_batch),
            stretch: ReplayedStretch {
                checkpoint_at,
                commands: 0,
                until: checkpoint_at.unwrap_or_default(),
                ending: ReplayEnding::Whole,
            },
        })
    }

    pub fn ending(&self) -> &ReplayEnding {
        &self.stretch.ending
    }

    /// True if it can go straight on through this checkpoint.
    pub fn reaches(&self, checkpoint: Option<CheckpointHeader>) -> bool {
        matches!(self.stretch.ending, ReplayEnding::Whole)
            && self.graph.replay.awaited_actor().is_none()
            && checkpoint.is_some_and(|it| it.next_batch == self.next_batch)
    }

    pub fn finish(mut self) -> ReplayedStretch {
        if let Some(actor) = self.graph.replay.awaited_actor() {
            self.end_at_gap(format!("its checkpoint ends before it has the state of `{actor}`"));
        }
        self.stretch
    }

    /// Ends it, unless it has ended.
    pub fn end_at_gap(&mut self, why: impl ToString) {
        if matches!(self.stretch.ending, ReplayEnding::Whole) {
            self.stretch.ending = ReplayEnding::Gap(why.to_string());
        }
    }

    /// Takes the items of one message, and compares the commands that they allow.
    pub fn play(&mut self, items: impl IntoIterator<Item = TapeItem>) {
        for item in items {
            if !matches!(self.stretch.ending, ReplayEnding::Whole) {
                return;
            }
            self.take(item).unwrap_or_else(|why| self.end_at_gap(why));
        }
        self.catch_up();
    }

    /// Fails with why the replay can go no further.
    fn take(&mut self, item: TapeItem) -> Result<(), String> {
        let replay = &mut self.graph.replay;
        match item {
            TapeItem::Batch(number) if number == self.next_batch => self.next_batch += 1,
            TapeItem::Batch(_) => return Err("a part of the recording is missing".into()),
            TapeItem::Layout(layout) => replay.recorded_with(&layout),
            TapeItem::Entry(entry) => replay.note(entry).map_err(|error| error.to_string())?,
            TapeItem::CheckpointPiece(piece) => replay.restore(piece).map_err(|error| {
                format!("{error}; only the program that recorded a checkpoint is sure to read it, with the same methods chosen")
            })?,
            TapeItem::Command(at, twist) => self.recorded.push_back((at, twist)),
            TapeItem::Opening(_) | TapeItem::Checkpoint(_) | TapeItem::Push(..) => {}
            TapeItem::Message(message) => {
                let TopicMessage { topic, version, .. } = &message;
                let known = self.graph.recorded.iter().find(|it| it.is_named(topic, *version));
                if known.is_none_or(|it| it.feed(replay, &message).is_err()) {
                    return Err(format!("it holds version {version} of the topic `{topic}`, which this program cannot read"));
                }
            }
            TapeItem::Stimulus(origin, stimulus) => self.feed(origin, stimulus),
        }
        Ok(())
    }

    fn feed(&mut self, origin: Origin, stimulus: RecordedInput) {
        let (replay, topics) = (&mut self.graph.replay, self.graph.topics);
        match stimulus {
            RecordedInput::Scan(lidar, scan) => {
                replay.feed(topics.scans, origin, LidarScan::conditioned(lidar, scan))
            }
            RecordedInput::Wheels(it) => replay.feed(topics.wheels, origin, it),
            RecordedInput::Imu(it) => replay.feed(topics.imu, origin, it),
            RecordedInput::Gps(it) => replay.feed(topics.gps, origin, it),
            RecordedInput::Button(it) => replay.feed(topics.button, origin, it),
            RecordedInput::OwnStick(it) => replay.feed(topics.own_stick, origin, it),
            RecordedInput::RemoteStick(it) => replay.feed(topics.remote_stick, origin, it),
            RecordedInput::Style(it) => replay.feed(topics.styles, origin, it),
            RecordedInput::Hint(it) => replay.feed(topics.pose_hints, origin, it),
            RecordedInput::Signal(it) => replay.feed(topics.signals, origin, it),
            RecordedInput::Reception(it) => replay.feed(topics.receptions, origin, it),
            RecordedInput::Health(it) => replay.feed(topics.health, origin, it),
            RecordedInput::Incident => {
                self.catch_up();
                self.end_at_gap("its release did not record the actors' health");
            }
            RecordedInput::Marks(text) => {
                if let Ok(marks) = toml::from_str(&text) {
                    replay.feed(
                        topics.marks_updates,
                        origin,
                        MarksUpdate::of(marks, &self.site_files, self.top_speed),
                    );
                }
            }
            RecordedInput::Order(it) => replay.feed(topics.orders, origin, it),
        }
    }

    fn catch_up(&mut self) {
        let Self { graph: ReplayGraph { replay, watcher, commands, .. }, recorded, stretch, .. } = self;
        if let Some(restored_at) = replay.restored_at(&ActorRole::Guard.to_string()) {
            recorded.retain(|(at, _)| *at > timestamp(restored_at));
        }
        while matches!(stretch.ending, ReplayEnding::Whole) {
            let Some(&(at, twist)) = recorded.front() else { return };
            let Some(WheelCommand { at: replayed_at, ramp, .. }) = watcher.recv(commands) else {
                match replay.step() {
                    Ok(true) => continue,
                    Ok(false) => return,
                    Err(error) => return stretch.ending = ReplayEnding::Gap(error.to_string()),
                }
            };
            let bits =
                |at: Timestamp, twist: Twist| [at.as_secs(), twist.speed, twist.turn_rate].map(f64::to_bits);
            if bits(at, twist) == bits(replayed_at, ramp.twist) {
                (stretch.commands, stretch.until) = (stretch.commands + 1, at);
                recorded.pop_front();
            } else {
                let difference =
                    CommandDifference { at: at.min(replayed_at), recorded: twist, replayed: ramp.twist };
                stretch.ending = ReplayEnding::Differs(difference);
            }
        }
    }
}
