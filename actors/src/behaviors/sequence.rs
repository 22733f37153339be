//! One behaviour after another.

use std::collections::VecDeque;

use amble_runtime::Checkpoint;

use super::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus};

/// Runs behaviours in turn, and fails with the first that fails.
#[derive(Default)]
#[must_use]
pub struct Sequence(VecDeque<Box<dyn Behavior>>);

impl Sequence {
    /// Adds a behaviour at the end.
    pub fn then(mut self, behavior: impl Behavior + 'static) -> Self {
        self.0.push_back(Box::new(behavior));
        self
    }
}

impl Behavior for Sequence {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        self.0.front_mut().map_or(Ok(()), |first| first.start(cx))
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        if self.0.front_mut().map(|present| present.tick(cx)).transpose()? == Some(BehaviorStatus::Done) {
            self.0.pop_front();
            self.start(cx)?;
        }
        Ok(if self.0.is_empty() { BehaviorStatus::Done } else { BehaviorStatus::Running })
    }

    fn pause(&mut self) {
        self.0.front_mut().into_iter().for_each(|present| present.pause());
    }

    fn cancel(&mut self) {
        self.0.front_mut().into_iter().for_each(|present| present.cancel());
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        let mut left = self.0.len();
        state.include(&mut left);
        self.0.drain(..self.0.len().saturating_sub(left));
        self.0.front_mut().into_iter().for_each(|present| present.checkpoint(state));
    }
}
