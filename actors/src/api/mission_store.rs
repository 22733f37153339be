//! The files in which the queue and the journal outlast a restart.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use amble_formats::atomic::{self, WriteError};
use amble_formats::text;
use amble_nav::time::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::mission_record::{MissionRecord, MissionSource};
use super::missions::CONTINUE;
use super::queue::QueueHold;
use super::{Event, JournalEntry, MissionState, RobotHandle, Waits};
use crate::config::Step;
use crate::marks::MarkError;
use crate::mission_cursor::MissionCursor;
use crate::settings::SettingsLayer;

const VERSION: u32 = 1;
const LIMIT_IN_MIB: u64 = 16;
/// Only this much of the journal's end is read.
const JOURNAL_TAIL_BYTES: u64 = 2 << 20;
const FRAME_LOST: &str = "its positions meant something only before the restart, since the robot has no saved map \
                          and no `pose.datum`; send it again";

/// Where a robot keeps its missions.
pub struct MissionFiles {
    /// The mission that is under way, the queue and the interrupted mission. It is there only while any of them is.
    pub queue: PathBuf,
    /// A line of JSON for each mission that has ended.
    pub journal: PathBuf,
}

impl MissionFiles {
    /// True if the last run ended with a mission under way.
    pub fn hold_an_unfinished_mission(&self) -> bool {
        StoredQueue::read(&self.queue).is_ok_and(|stored| stored.under_way.is_some())
    }
}

/// It has a lock of its own, since writing is slow.
pub(super) struct MissionStore {
    files: MissionFiles,
    saved_revision: u64,
    saved_entries: usize,
    /// True once a paused or a queued mission has been saved, until the map that it lies on has been too.
    needs_a_map: bool,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct StoredQueue {
    version: u32,
    under_way: Option<StoredMission>,
    interrupted: Option<StoredMission>,
    waiting: Vec<StoredMission>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct StoredMission {
    id: u64,
    /// As in a request. They are checked again as they are read, since the robot file may have changed.
    steps: Value,
    step: usize,
    repeats: BTreeMap<usize, u32>,
    step_start: Option<[f64; 3]>,
    paused: bool,
    priority: i32,
    requested_by: String,
    requested_at: String,
    started_at: Option<String>,
    from: Option<String>,
    waits: Waits,
}

#[derive(Deserialize, Serialize)]
struct StoredEntry {
    version: u32,
    #[serde(flatten)]
    entry: JournalEntry,
}

impl From<MissionRecord> for StoredMission {
    fn from(record: MissionRecord) -> Self {
        let MissionCursor { step, repeats, start } = record.cursor;
        Self {
            id: record.status.id,
            steps: json!(&*record.steps),
            step,
            repeats,
            step_start: start.map(Into::into),
            paused: record.status.paused,
            priority: record.priority,
            requested_by: record.requested_by,
            requested_at: record.requested_at,
            started_at: record.started_at,
            from: record.from,
            waits: record.timer.waits,
        }
    }
}

impl StoredQueue {
    /// Fails with what is wrong with the file.
    fn read(path: &Path) -> Result<Self, String> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let text = text::read(path, LIMIT_IN_MIB).map_err(|error| error.to_string())?;
        let stored: Self = serde_json::from_str(&text).map_err(|error| error.to_string())?;
        let missions = || stored.under_way.iter().chain(&stored.interrupted).chain(&stored.waiting);
        let has_its_step = |it: &StoredMission| it.steps.get(it.step).is_some() && it.id <= u32::MAX.into();
        if stored.version != VERSION {
            Err(format!("it is of version {}", stored.version))
        } else if !missions().all(has_its_step) {
            Err("a mission's `id` or `step` is out of range".into())
        } else {
            Ok(stored)
        }
    }

    fn write(&self, path: &Path) -> Result<(), WriteError> {
        if self.under_way.is_some() || self.interrupted.is_some() || !self.waiting.is_empty() {
            return atomic::write(path, format!("{}\n", json!(self)).as_bytes());
        }
        match fs::remove_file(path) {
            Err(source) if path.exists() => Err(WriteError { path: path.into(), source }),
            _ => Ok(()),
        }
    }
}

/// The entries at the end of the file. A line that a power cut has torn is passed over.
fn read_journal(path: &Path) -> io::Result<Vec<JournalEntry>> {
    let (mut file, mut tail) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(JOURNAL_TAIL_BYTES)))?;
    file.take(JOURNAL_TAIL_BYTES).read_to_end(&mut tail)?;
    let lines =
        tail.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice::<StoredEntry>(line).ok());
    Ok(lines.filter(|line| line.version == VERSION).map(|line| line.entry).collect())
}

fn append_to_journal(path: &Path, entries: Vec<JournalEntry>) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let (mut file, mut last) = (File::options().create(true).read(true).append(true).open(path)?, [b'\n']);
    file.read_at(&mut last, file.metadata()?.len().saturating_sub(1))?;
    let mut text = String::from(if last == [b'\n'] { "" } else { "\n" });
    text.extend(
        entries.into_iter().map(|entry| format!("{}\n", json!(StoredEntry { version: VERSION, entry }))),
    );
    file.write_all(text.as_bytes())?;
    file.sync_data()
}

impl RobotHandle {
    /// Brings back what the last run left, paused. Returns true if a person had paused it or had queued more.
    pub(super) fn restore_missions(&self, files: MissionFiles) -> bool {
        let entries = read_journal(&files.journal).unwrap_or_default();
        let stored = StoredQueue::read(&files.queue).unwrap_or_else(|why| {
            let aside = files.queue.with_extension("unread.json");
            let fate = match fs::rename(&files.queue, &aside) {
                Ok(()) => format!("it is now {}", aside.display()),
                Err(error) => format!("it cannot be moved aside: {error}"),
            };
            let path = files.queue.display();
            self.warn(format!(
                "{path} holds no queue of version {VERSION}: {why}; {fate}; send its missions again"
            ));
            StoredQueue::default()
        });
        let store =
            MissionStore { files, saved_revision: 0, saved_entries: entries.len(), needs_a_map: false };
        self.lock().store = Some(Arc::new(Mutex::new(store)));
        entries.into_iter().for_each(|entry| self.lock().missions.journal.add(entry));

        let awaits_a_person =
            stored.under_way.as_ref().is_some_and(|it| it.paused) || !stored.waiting.is_empty();
        let last_id = stored.under_way.iter().chain(&stored.waiting).map(|it| it.id).max();
        // The interrupted mission has had its entry in the journal.
        let interrupted =
            stored.interrupted.map(|it| self.restored(it)).filter(|it| !it.status.state.has_ended());
        let under_way = stored.under_way.and_then(|it| self.unless_refused(self.restored(it)));
        let waiting: Vec<_> =
            stored.waiting.into_iter().filter_map(|it| self.unless_refused(self.restored(it))).collect();
        let inner = &mut *self.lock();
        (inner.missions.last_id, inner.missions.interrupted) = (last_id.unwrap_or(0), interrupted);
        waiting.into_iter().for_each(|record| inner.missions.queue.insert(record.into()));
        inner.missions.queue.hold(QueueHold::Restart);
        if let Some(mut record) = under_way {
            record.status.paused = true;
            let news =
                format!("mission {} has come back paused after the restart; {CONTINUE}", record.status.id);
            inner.reported.push(Event::warning(Timestamp::ZERO, "mission", news));
            inner.send_mission(record);
        }
        awaits_a_person
    }

    /// It is marked as refused if this robot can no longer carry it out.
    fn restored(&self, stored: StoredMission) -> MissionRecord {
        let layer = SettingsLayer::from_json(json!({ "mission": stored.steps }), "the stored queue");
        let (steps, mistake) = match layer.map_err(Into::into).and_then(|layer| self.check(layer)) {
            Ok(steps) if self.has_a_lasting_frame() || !steps.iter().any(Step::uses_the_map_frame) => {
                (steps, None)
            }
            Ok(steps) => (steps, Some(FRAME_LOST.to_owned())),
            Err(error) => (Vec::new(), Some(error.to_string())),
        };
        let mut record = MissionRecord {
            cursor: MissionCursor {
                step: stored.step,
                repeats: stored.repeats,
                start: stored.step_start.map(Into::into),
            },
            priority: stored.priority,
            requested_at: stored.requested_at,
            started_at: stored.started_at,
            from: stored.from,
            ..MissionRecord::new(steps.into(), &stored.requested_by, MissionSource::Kept)
        };
        (record.status.id, record.timer.waits) = (stored.id, stored.waits);
        if mistake.is_some() {
            (record.status.state, record.status.reason) = (MissionState::Refused, mistake);
        }
        record
    }

    /// A refused mission gets a warning, and an entry in the journal.
    fn unless_refused(&self, record: MissionRecord) -> Option<MissionRecord> {
        if record.status.state != MissionState::Refused {
            return Some(record);
        }
        self.warn(record.status.to_string());
        let missions = &mut self.lock().missions;
        missions.journal.add(record.journal_entry(None));
        missions.revision += 1;
        None
    }

    fn warn(&self, message: String) {
        let now = self.lock().ports.latest_pose.state.unwrap_or_default().at;
        self.report(Event::warning(now, "mission", message));
    }

    /// Writes what has changed, and returns once that would survive a power cut. A failure is among the status's warnings
    /// until a later call succeeds: a full disk must not keep the robot from giving rides.
    pub fn save_missions(&self) {
        let Some(store) = self.lock().store.clone() else { return };
        let mut store = store.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = store.save(self);
        self.lock().store_trouble =
            outcome.err().map(|error| format!("mission {error}; a restart would lose the queue"));
        if store.needs_a_map {
            let saved = self.save_first_map();
            store.needs_a_map = matches!(saved, Err(MarkError::NoMap));
            if let Err(MarkError::Write(error)) = saved {
                self.warn(format!("{error}; with no saved map, a restart would lose the queue"));
            }
        }
    }
}

impl MissionStore {
    fn save(&mut self, robot: &RobotHandle) -> Result<(), WriteError> {
        let inner = robot.lock();
        let missions = &inner.missions;
        if missions.revision == self.saved_revision {
            return Ok(());
        }
        let (revision, entries) = (missions.revision, missions.journal.after(self.saved_entries));
        // The robot file's own mission starts afresh, unless a person has paused it.
        let under_way =
            missions.under_way().filter(|it| it.source != MissionSource::RobotFile || it.status.paused);
        let (under_way, interrupted) = (under_way.cloned(), missions.interrupted.clone());
        let waiting: Vec<_> = missions.queue.waiting().iter().map(|it| it.record.clone()).collect();
        let added = missions.journal.added();
        drop(inner);
        self.needs_a_map |= !waiting.is_empty() || under_way.as_ref().is_some_and(|it| it.status.paused);

        // The journal goes first, so that a mission is in one file or the other whenever the power is cut.
        let mut appended = Ok(());
        if !entries.is_empty() {
            let path = &self.files.journal;
            appended =
                append_to_journal(path, entries).map_err(|source| WriteError { path: path.clone(), source });
            self.saved_entries = if appended.is_ok() { added } else { self.saved_entries };
        }
        let queue = StoredQueue {
            version: VERSION,
            under_way: under_way.map(Into::into),
            interrupted: interrupted.map(Into::into),
            waiting: waiting.into_iter().map(Into::into).collect(),
        };
        queue.write(&self.files.queue).and(appended).map(|()| self.saved_revision = revision)
    }
}
