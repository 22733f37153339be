//! Carrying out one mission's steps in turn, and each step's policy for its failure.

use amble_nav::geometry::Pose;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::Checkpoint;

use crate::behaviors::{
    Behavior, BehaviorContext, BehaviorError, BehaviorStatus, MissionSite, Outbox, TaskReports, behavior_of,
};
use crate::config::{FailurePolicy, Step};
use crate::msgs::{MissionProgress, MissionStart};

/// The robot stands for this long before it tries a step again.
const RETRY_DELAY: Seconds = Seconds(5.0);
const DEFAULT_RETRIES: u32 = 3;

#[derive(Default)]
pub struct MissionExecution {
    /// Its cursor moves on with the mission.
    pub order: MissionStart,
    /// The behaviour of the present step, once that has begun, and the site that it was built for.
    behavior: Option<Box<dyn Behavior>>,
    built_for: Option<MissionSite>,
    /// How often the present step has been tried again.
    retries: u32,
    retry_in: Seconds,
    /// What has happened since this was last emptied.
    pub news: Vec<MissionProgress>,
}

impl MissionExecution {
    pub fn new(order: MissionStart) -> Self {
        Self { order, ..Self::default() }
    }

    /// Ticks the present step if the mission `has_the_robot`, and starts the next once it is done.
    pub fn advance(
        &mut self,
        has_the_robot: bool,
        cx: &mut BehaviorContext<'_>,
    ) -> Result<BehaviorStatus, BehaviorError> {
        self.run_step(has_the_robot, cx).or_else(|error| self.recover(error, cx))
    }

    fn run_step(
        &mut self,
        has_the_robot: bool,
        cx: &mut BehaviorContext<'_>,
    ) -> Result<BehaviorStatus, BehaviorError> {
        if let Some(behavior) = &mut self.behavior {
            if !has_the_robot || behavior.tick(cx)? == BehaviorStatus::Running {
                return Ok(BehaviorStatus::Running);
            }
            self.leave_step();
        }
        self.retry_in -= cx.elapsed;
        if self.retry_in > Seconds::ZERO {
            return Ok(BehaviorStatus::Running);
        }
        let Some(step) = self.order.steps.get(self.order.cursor.step) else {
            return Ok(BehaviorStatus::Done);
        };
        let start = *self.order.cursor.start.get_or_insert(cx.pose);
        self.news.push(MissionProgress::Step(self.order.cursor.clone()));
        self.built_for = Some(cx.site.clone());
        (cx.outbox.question, cx.outbox.speed_limit) = (None, step.speed);
        // The last step's task must not go on under a behaviour that sets none.
        let tasks_before = cx.outbox.tasks_set;
        self.behavior.insert(behavior_of(step, start, cx.site)?).start(cx)?;
        if cx.outbox.tasks_set == tasks_before {
            cx.stand();
        }
        Ok(BehaviorStatus::Running)
    }

    fn leave_step(&mut self) {
        self.order.cursor.advance(&self.order.steps);
        (self.behavior, self.retries) = (None, 0);
    }

    /// Does as the failed step's `on_failure` says.
    fn recover(
        &mut self,
        error: BehaviorError,
        cx: &mut BehaviorContext<'_>,
    ) -> Result<BehaviorStatus, BehaviorError> {
        let Some(step) = self.order.steps.get(self.order.cursor.step) else { return Err(error) };
        match step.on_failure {
            Some(FailurePolicy::Skip) => {
                self.news.push(MissionProgress::Skipped(self.order.cursor.step, error.to_string()));
                self.leave_step();
            }
            Some(FailurePolicy::Retry) if self.retries < step.retries.unwrap_or(DEFAULT_RETRIES) => {
                self.news.push(MissionProgress::Retrying(error.to_string()));
                (self.behavior, self.retries, self.retry_in) = (None, self.retries + 1, RETRY_DELAY);
            }
            _ => return Err(error),
        }
        (cx.outbox.question, cx.outbox.wait) = (None, None);
        cx.stand();
        Ok(BehaviorStatus::Running)
    }

    pub fn pause(&mut self) {
        self.behavior.iter_mut().for_each(|behavior| behavior.pause());
    }

    pub fn cancel(mut self) {
        self.behavior.iter_mut().for_each(|behavior| behavior.cancel());
    }

    pub fn checkpoint(&mut self, site: &MissionSite, state: &mut Checkpoint) {
        state.include_cloned(&mut self.order);
        state.include(&mut self.retries);
        state.include(&mut self.retry_in);
        let Some(site) = state.include_presence(&mut self.built_for, || Some(site.clone())) else { return };
        site.checkpoint(state);
        let build =
            || started_again(self.order.steps.get(self.order.cursor.step)?, self.order.cursor.start?, site);
        if let Some(behavior) = state.include_presence(&mut self.behavior, build) {
            behavior.checkpoint(state);
        }
    }
}

/// The behaviour of `step` as it was just after its start. What it asked for then is not asked for again.
fn started_again(step: &Step, pose: Pose, site: &MissionSite) -> Option<Box<dyn Behavior>> {
    let (mut behavior, reports) = (behavior_of(step, pose, site).ok()?, TaskReports::default());
    let outbox = &mut Outbox::default();
    behavior
        .start(&mut BehaviorContext {
            pose,
            now: Timestamp::ZERO,
            elapsed: Seconds::ZERO,
            site,
            reports,
            outbox,
        })
        .ok()?;
    Some(behavior)
}
