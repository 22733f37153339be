//! What the handle does with the map and the pose on it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

use amble_formats::atomic::{WriteError, written_at};
use amble_formats::{pose_graph, ros_map};
use amble_nav::geometry::Pose;
use amble_nav::localization::slam::{MAP_RESOLUTION, PoseGraph};

use super::RobotHandle;
use crate::config::{PoseSource, RobotFile};
use crate::marks::MarkError;

/// Why the map was not saved, or the pose not taken.
#[derive(Debug, thiserror::Error)]
pub enum MappingError {
    /// Its pose has another source.
    #[error("this robot is not mapping; that needs `pose.source = \"slam\"`")]
    NotMapping,
    /// It has not begun.
    #[error("it has mapped nothing yet; see what it waits for with `amble ctl status`")]
    NothingYet,
    /// A simulated robot has no storage.
    #[error("it has nowhere to save to; name a YAML file in `pose.map`")]
    NoPlace,
    /// Someone else has written the file.
    #[error("{} has been replaced, and is left as it is; restart to use it, or `save-map` to overwrite it", .0.display())]
    Replaced(PathBuf),
    /// The disk refused.
    #[error(transparent)]
    Write(#[from] WriteError),
    /// There is no map on which a hint could be checked.
    #[error(
        "the pose can be set only with `pose.source = \"map\"`, or while it looks for itself on a saved map"
    )]
    NotLooking,
}

/// The pose graph on disk. It has a lock of its own, since writing is slow.
pub(super) struct SavedPoseGraph {
    at: Option<SystemTime>,
    pose_graph: Weak<PoseGraph>,
}

impl SavedPoseGraph {
    pub(super) fn at_start(file: &RobotFile) -> Self {
        Self {
            at: file.pose.map.as_deref().and_then(|map| written_at(&pose_graph::path_beside(map))),
            pose_graph: Weak::new(),
        }
    }

    fn write(&mut self, path: &Path, pose_graph: &Arc<PoseGraph>) -> Result<(), WriteError> {
        pose_graph::write(path, pose_graph)
            .map(|()| *self = Self { at: written_at(path), pose_graph: Arc::downgrade(pose_graph) })
    }
}

impl RobotHandle {
    /// Brings the saved pose graph up to date, if this run loaded it or saved it, and nobody has replaced it since.
    pub fn update_saved_pose_graph(&self) -> Result<(), MappingError> {
        let (file, pose_graph, saved) = self.mapping();
        let mut saved = saved.lock().unwrap_or_else(PoisonError::into_inner);
        let path = file.pose.map.as_deref().map(pose_graph::path_beside).filter(|path| path.exists());
        let is_new =
            |pose_graph: &Arc<PoseGraph>| !Weak::ptr_eq(&Arc::downgrade(pose_graph), &saved.pose_graph);
        match path.zip(pose_graph.filter(is_new)) {
            Some((path, _)) if written_at(&path) != saved.at => Err(MappingError::Replaced(path)),
            Some((path, pose_graph)) => Ok(saved.write(&path, &pose_graph)?),
            None => Ok(()),
        }
    }

    fn mapping(&self) -> (Arc<RobotFile>, Option<Arc<PoseGraph>>, Arc<Mutex<SavedPoseGraph>>) {
        let inner = self.lock();
        (inner.file.clone(), inner.pose_graph.clone(), inner.saved.clone())
    }

    /// True if a position means the same after a restart.
    pub(super) fn has_a_lasting_frame(&self) -> bool {
        let (file, _, saved) = self.mapping();
        match file.pose.source {
            PoseSource::Map => true,
            PoseSource::Slam => saved.lock().unwrap_or_else(PoisonError::into_inner).at.is_some(),
            PoseSource::Gps => file.pose.origin().is_some(),
            PoseSource::Odometry => false,
        }
    }

    /// Where the robot is, unless it is lost.
    pub fn sure_pose(&self) -> Option<Pose> {
        let latest_pose = &self.lock().ports.latest_pose;
        latest_pose
            .pose()
            .filter(|_| latest_pose.map_to_odom.is_some_and(|map_to_odom| map_to_odom.is_localized))
    }

    /// Saves the map and its pose graph as `pose.map`, which it returns. It may take seconds.
    pub fn save_map(&self) -> Result<PathBuf, MappingError> {
        let (file, pose_graph, saved) = self.mapping();
        let mut saved = saved.lock().unwrap_or_else(PoisonError::into_inner);
        if file.pose.source != PoseSource::Slam {
            return Err(MappingError::NotMapping);
        }
        let path = file.pose.map.clone().ok_or(MappingError::NoPlace)?;
        let pose_graph = pose_graph.ok_or(MappingError::NothingYet)?;
        // The pose graph comes first, since a map without one is taken for someone else's.
        saved.write(&pose_graph::path_beside(&path), &pose_graph)?;
        ros_map::write(&path, &pose_graph.draw(MAP_RESOLUTION))?;
        Ok(std::path::absolute(&path).unwrap_or(path))
    }

    /// Saves the map if it is mapping and has saved none, since without one a place would mean nothing after a restart.
    pub(super) fn save_first_map(&self) -> Result<(), MarkError> {
        if self.lock().file.pose.map.as_ref().is_none_or(|map| map.exists()) {
            return Ok(());
        }
        match self.save_map() {
            Err(MappingError::Write(error)) => Err(error.into()),
            Err(MappingError::NothingYet) => Err(MarkError::NoMap),
            _ => Ok(()),
        }
    }

    /// Tells the robot about where it is. It believes that only if its scans bear it out.
    pub fn suggest_pose(&self, pose: Pose) -> Result<(), MappingError> {
        let inner = &mut *self.lock();
        let is_lost =
            inner.ports.latest_pose.map_to_odom.is_some_and(|map_to_odom| !map_to_odom.is_localized);
        if !(inner.file.pose.source == PoseSource::Map || inner.file.pose.matches_scans() && is_lost) {
            return Err(MappingError::NotLooking);
        }
        inner.gateway.send(&inner.ports.hints, pose);
        Ok(())
    }
}
