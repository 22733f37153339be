//! Gathering with the fleet.

use amble_nav::geometry::Vec2;
use amble_nav::geometry::goal::Goal;
use amble_runtime::Checkpoint;

use super::progress::ProgressChecker;
use super::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus};
use crate::msgs::TaskKind;

/// If something stands on the place to forage at, the route ends up to this far from it, m.
const FORAGING_WITHIN: f64 = 1.5;

pub struct Gather {
    task: TaskKind,
    progress: ProgressChecker,
}

impl Gather {
    /// Gathers by being drawn straight to `place`.
    pub fn aggregate(place: Vec2) -> Self {
        Self { task: TaskKind::Aggregate(place), progress: ProgressChecker::default() }
    }

    /// Gathers at `place` by the route of least effort.
    pub fn forage(place: Vec2) -> Self {
        Self {
            task: TaskKind::Forage(Goal::stop_at(place, None, FORAGING_WITHIN)),
            progress: ProgressChecker::default(),
        }
    }
}

impl Behavior for Gather {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        self.progress = ProgressChecker::begin(self.task.clone(), cx);
        Ok(())
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        Ok(self.progress.check(cx)?.status())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.progress);
    }
}
