//! Keeping a running robot's pose and pose graph on disk, so that it comes back where it was.
//!
//! Nothing is kept until there is a map to come back on. The ROS map is written only on request, since people edit it.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use amble_actors::api::{MappingError, MissionFiles, RobotHandle};
use amble_actors::config::{CheckedRobot, PoseSource, RobotFile};
use amble_actors::{Marks, SiteFiles, SiteMaps};
use amble_formats::{last_pose, pose_graph};
use amble_nav::geometry::{Pose, PoseTolerance};

use crate::error::Error;
use crate::worker::PeriodicWorker;

const POLL: Duration = Duration::from_millis(200);
/// While it moves, the pose graph is written this seldom, to spare a memory card.
const SURVEY_EVERY: Duration = Duration::from_secs(60);
/// While it moves, the pose is written after this much motion. A staler one could fit elsewhere along the same walls.
const POSE_SPACING: PoseTolerance = PoseTolerance { distance: 0.4, angle: 0.3 };
/// A pose within this of the noted one is not noted.
const SAME_POSE: PoseTolerance = PoseTolerance { distance: 0.03, angle: 0.03 };

pub fn stored(file: &RobotFile, extension: &str) -> PathBuf {
    let name = file.stem();
    file.storage.as_deref().unwrap_or(Path::new("")).join(format!("{name}.{extension}"))
}

pub fn mission_files(file: &RobotFile) -> MissionFiles {
    MissionFiles { queue: stored(file, "queue.json"), journal: stored(file, "journal.jsonl") }
}

/// Settles where the robot of the file at `path` keeps things, and reads what is there.
pub fn recall(robot: &mut CheckedRobot, path: &Path) -> Result<SiteMaps, Error> {
    let file = &mut robot.file;
    let of_the_service = std::env::var_os("STATE_DIRECTORY").map(PathBuf::from);
    file.storage.get_or_insert_with(|| of_the_service.unwrap_or_else(|| path.with_file_name("")));
    let own_map = stored(file, "map.yaml");
    if file.pose.source == PoseSource::Slam || file.pose.source == PoseSource::Map && own_map.exists() {
        file.pose.map.get_or_insert(own_map);
    }
    let (mut site_files, note) =
        (SiteFiles::read(robot, Default::default())?, stored(&robot.file, "pose.json"));
    if let Some(map) = robot.file.pose.map.as_ref().filter(|_| note.exists()) {
        let read = last_pose::read(&note, map);
        site_files.last_pose =
            read.inspect_err(|error| tracing::warn!("{error}; starting without it")).ok().flatten();
    }
    // A robot that was cut off on a ride is not back at its start, though a place that looks alike may be there.
    if site_files.last_pose.is_some() && mission_files(&robot.file).hold_an_unfinished_mission() {
        robot.file.pose.start = site_files.last_pose.map(Into::into);
    }
    let (mut known, marks_file) =
        (SiteMaps::of(site_files.into(), robot)?, stored(&robot.file, "marks.json"));
    (known.marks, known.marks_file) = (Marks::read(&marks_file)?, Some(marks_file));
    Ok(known)
}

struct SaveState {
    remote: RobotHandle,
    map: PathBuf,
    note: PathBuf,
    maps: bool,
    pose: Option<Pose>,
    surveyed_at: Instant,
}

/// Starts the thread that does the writing. `None` for a robot that finds itself on no map.
pub fn start(file: &RobotFile, remote: RobotHandle) -> Result<Option<PeriodicWorker>, Error> {
    let Some(map) = file.pose.map.clone().filter(|_| file.pose.matches_scans()) else { return Ok(None) };
    let (note, maps, now) = (stored(file, "pose.json"), file.pose.source == PoseSource::Slam, Instant::now());
    let mut kept = SaveState { remote, map, note, maps, pose: None, surveyed_at: now };
    let mut has_failed = false;
    let keep = move |is_last| {
        if let Some(error) = kept.write(is_last).err().filter(|_| !has_failed) {
            tracing::warn!("{error}; the robot may not come back where it was");
            has_failed = true;
        }
    };
    PeriodicWorker::start("keeper", POLL, keep).map(Some).map_err(Error::System)
}

impl SaveState {
    fn write(&mut self, is_last: bool) -> Result<(), MappingError> {
        let mut outcome = Ok(());
        if is_last || self.surveyed_at.elapsed() > SURVEY_EVERY {
            (outcome, self.surveyed_at) = (self.remote.update_saved_pose_graph(), Instant::now());
        }
        let has_a_map = !self.maps || pose_graph::path_beside(&self.map).exists();
        let spacing = if is_last || self.remote.is_at_rest() { SAME_POSE } else { POSE_SPACING };
        let has_moved = |pose: &Pose| self.pose.is_none_or(|noted| !noted.between(*pose).is_within(spacing));
        if let Some(pose) = self.remote.sure_pose().filter(|pose| has_a_map && has_moved(pose)) {
            last_pose::write(&self.note, &self.map, pose)?;
            self.pose = Some(pose);
        }
        outcome
    }
}
