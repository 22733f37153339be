//! A real robot's recording: in parts, within a budget, and whatever the disk does.

use std::io;
use std::path::PathBuf;

use amble_formats::recording::{Disk, Recording, RecordingFolder};
use amble_nav::time::{Seconds, Timestamp};

use super::RecorderTap;
use crate::api::{Event, RobotHandle};

/// What has been written is put on the disk this often.
const FLUSH_EVERY: Seconds = Seconds(0.5);
/// An incident keeps its own part, the one before, and any that begins within this long after it.
const AFTERMATH: Seconds = Seconds(30.0);
/// The pause after the disk has failed, and between two reports of a loss.
const RETRY_AFTER: Seconds = Seconds(10.0);

type Wrapper = Box<dyn FnMut(std::fs::File) -> Box<dyn Disk> + Send>;

/// Records one robot. Call [`Self::poll`] from a thread that may block.
pub struct Recorder {
    tap: RecorderTap,
    remote: RobotHandle,
    recordings: RecordingFolder,
    wrap: Wrapper,
    /// With the time at which it began.
    part: Option<(Recording, Timestamp)>,
    flushed_at: Timestamp,
    failed_at: Option<Timestamp>,
    last_incident: Option<Event>,
    /// The messages that have been reported as lost, and when.
    lost: (u64, Timestamp),
}

impl Recorder {
    /// Records into a new folder under `root`, where all recordings may take `budget` bytes.
    pub fn new(tap: RecorderTap, remote: RobotHandle, root: PathBuf, budget: u64) -> Self {
        let (recordings, wrap) =
            (RecordingFolder::new(root, budget), Box::new(|file| Box::new(file) as Box<dyn Disk>));
        let (part, flushed_at, failed_at, last_incident) = Default::default();
        Self {
            tap,
            remote,
            recordings,
            wrap,
            part,
            flushed_at,
            failed_at,
            last_incident,
            lost: (0, Timestamp::LONG_AGO),
        }
    }

    /// Puts something between it and each file, such as a disk that fails.
    #[must_use]
    pub fn through(self, wrap: impl FnMut(std::fs::File) -> Box<dyn Disk> + Send + 'static) -> Self {
        Self { wrap: Box::new(wrap), ..self }
    }

    /// Writes what has come, and these events.
    pub fn poll(&mut self, events: &[Event]) {
        let now = self.tap.now();
        if let Err(error) = self.write(events) {
            self.part = None;
            if self.failed_at.replace(now).is_none() {
                self.warn(format!(
                    "cannot write: {error}; the robot goes on unrecorded until that is mended"
                ));
            }
        }
        if now > self.lost.1 + RETRY_AFTER {
            let lost = self.remote.lost_to("recorder");
            if lost > self.lost.0 {
                self.warn(format!("has lost {} messages, because the disk is too slow", lost - self.lost.0));
                self.lost = (lost, now);
            }
        }
    }

    /// Ends the last part.
    pub fn finish(self) -> io::Result<()> {
        self.part.map(|(part, _)| part.finish()).transpose().map(drop)
    }

    fn warn(&self, message: String) {
        self.remote.report(Event::warning(self.tap.now(), "recorder", message));
    }

    fn write(&mut self, events: &[Event]) -> io::Result<()> {
        let now = self.tap.now();
        if self.part.is_none() && self.failed_at.is_none_or(|at| now > at + RETRY_AFTER) {
            self.begin_part()?;
        }
        self.tap.drain(self.part.as_mut().map(|(part, _)| part));
        let Some((part, began)) = &mut self.part else { return Ok(()) };
        for event in events {
            self.tap.tell(part, event);
            if event.warning {
                self.recordings.keep(2, &self.last_incident.insert(event.clone()).to_string())?;
            }
        }
        // An incident may be the last thing that happens.
        if now >= self.flushed_at + FLUSH_EVERY || !events.is_empty() {
            self.flushed_at = now;
            let is_full =
                part.flush()? >= self.recordings.part_size() && self.tap.has_outgrown_its_checkpoint();
            if now > *began + RETRY_AFTER && self.failed_at.take().is_some() {
                self.remote.report(Event::note(now, "recorder", "is recording again".into()));
            }
            self.part
                .take_if(|_| is_full || self.tap.is_checkpoint_due())
                .map(|(part, _)| part.finish())
                .transpose()?;
        }
        Ok(())
    }

    fn begin_part(&mut self) -> io::Result<()> {
        let is_the_first = self.recordings.run().is_none();
        let (mut part, now) =
            (Recording::new((self.wrap)(self.recordings.next_part()?), true)?, self.tap.now());
        self.tap.begin_part(&mut part);
        self.part = Some((part, now));
        if let Some(run) = self.recordings.run().filter(|_| is_the_first) {
            self.remote.report(Event::note(now, "recorder", format!("is recording into {}", run.display())));
        }
        let recent = self.last_incident.as_ref().filter(|incident| now < Timestamp(incident.t) + AFTERMATH);
        recent.map_or(Ok(()), |incident| self.recordings.keep(1, &incident.to_string()))
    }
}
