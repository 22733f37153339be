//! The behaviours that last for a time: waiting, flocking, and keeping someone company.

use std::time::Duration;

use amble_nav::time::Seconds;
use amble_runtime::Checkpoint;

use super::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus};
use crate::msgs::{TaskFeedback, TaskKind};

/// Keeps up one task for a time.
pub struct Timed {
    pub task: TaskKind,
    /// The time that is left, which may be infinite.
    pub left: Seconds,
}

impl Behavior for Timed {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        cx.set_task(self.task.clone());
        Ok(())
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        if let Some(TaskFeedback::Alone(why)) = cx.reports.feedback {
            return Err(BehaviorError::CompanionLost(why));
        }
        self.left -= cx.elapsed;
        Ok(if self.left > Seconds::ZERO { BehaviorStatus::Running } else { BehaviorStatus::Done })
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.left);
    }
}

/// Stands still.
pub struct Wait(Timed);

impl Wait {
    /// Waits for `duration`, not counting any time for which the mission is held.
    pub fn new(duration: Duration) -> Self {
        Self(Timed { task: TaskKind::Stand, left: Seconds(duration.as_secs_f64()) })
    }
}

impl Behavior for Wait {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        self.0.start(cx)
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        self.0.tick(cx)
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.0.checkpoint(state);
    }
}
