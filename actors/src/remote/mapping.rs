//! What the remote does with the map and the pose on it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use amble_formats::atomic::WriteError;
use amble_formats::{ros_map, survey};
use amble_nav::geometry::Pose;
use amble_nav::slam::{MAP_RESOLUTION, Survey};

use super::Remote;
use crate::robot_file::PoseSource;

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
    /// The disk refused.
    #[error(transparent)]
    Write(#[from] WriteError),
    /// There is no map on which a hint could be checked.
    #[error(
        "the pose can be set only with `pose.source = \"map\"`, or while it looks for itself on a saved map"
    )]
    NotLooking,
}

impl Remote {
    /// The survey, once this run has added to it.
    pub fn survey(&self) -> Option<Arc<Survey>> {
        self.lock().survey.clone()
    }

    /// Where the robot is, unless it is lost.
    pub fn sure_pose(&self) -> Option<Pose> {
        let whereabouts = &self.lock().ports.whereabouts;
        whereabouts.pose().filter(|_| whereabouts.fix.is_some_and(|fix| fix.sure))
    }

    /// Saves the map and its survey as `pose.map`, which it returns. It may take seconds.
    pub fn save_map(&self) -> Result<PathBuf, MappingError> {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let (_turn, file) = (ONE_AT_A_TIME.lock(), self.lock().file.clone());
        if file.pose.source != PoseSource::Slam {
            return Err(MappingError::NotMapping);
        }
        let path = file.pose.map.clone().ok_or(MappingError::NoPlace)?;
        let survey = self.survey().ok_or(MappingError::NothingYet)?;
        // The survey comes first, since a map without one is taken for someone else's.
        survey::write(&survey::path_beside(&path), &survey)?;
        ros_map::write(&path, &survey.draw(MAP_RESOLUTION))?;
        Ok(std::path::absolute(&path).unwrap_or(path))
    }

    /// Tells the robot about where it is. It believes that only if its scans bear it out.
    pub fn suggest_pose(&self, pose: Pose) -> Result<(), MappingError> {
        let inner = &mut *self.lock();
        let is_lost = inner.ports.whereabouts.fix.is_some_and(|fix| !fix.sure);
        if !(inner.file.pose.source == PoseSource::Map || inner.file.pose.matches_scans() && is_lost) {
            return Err(MappingError::NotLooking);
        }
        inner.gateway.send(&inner.ports.hints, pose);
        Ok(())
    }
}
