//! Waiting for a person's word.

use super::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus};

/// Asks a question, and stands until someone confirms.
pub struct Confirm {
    question: String,
}

impl Confirm {
    /// The question is shown in the status and said aloud by the console.
    pub fn new(question: impl Into<String>) -> Self {
        Self { question: question.into() }
    }
}

impl Behavior for Confirm {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        cx.stand();
        cx.ask(&self.question);
        Ok(())
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        Ok(if cx.awaits_confirmation() { BehaviorStatus::Running } else { BehaviorStatus::Done })
    }
}
