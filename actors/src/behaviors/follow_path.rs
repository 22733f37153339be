//! Keeping to an exact path, with a detour round whatever stays on it.

use amble_nav::control::ExactPath;
use amble_nav::geometry::PoseTolerance;
use amble_nav::geometry::goal::Goal;
use amble_nav::planning::NoRoute;
use amble_runtime::Checkpoint;

use super::progress::{Progress, ProgressChecker};
use super::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus};
use crate::msgs::TaskKind;

/// A robot that is further than this from the start of a path drives there first.
const ON_THE_PATH: PoseTolerance = PoseTolerance { distance: 0.25, angle: 0.4 };
/// How closely a path is joined, m.
const JOINING_TOLERANCE: f64 = 0.06;
/// When the place at which to join a path is blocked, one this much further on is tried, m.
const JOIN_FURTHER_BY: f64 = 1.0;

pub struct FollowPath {
    /// Its `from` is where the path is next taken up.
    path: ExactPath,
    is_joining: bool,
    progress: ProgressChecker,
}

impl FollowPath {
    pub fn new(path: ExactPath) -> Self {
        Self { path, is_joining: false, progress: ProgressChecker::default() }
    }

    fn join(&mut self, cx: &mut BehaviorContext<'_>) {
        let start = self.path.path.pose_at(self.path.from);
        let goal = start.map(|pose| Goal::stop_at(pose.position, Some(pose.heading), JOINING_TOLERANCE));
        (self.is_joining, self.progress) =
            (true, ProgressChecker::begin(goal.map_or(TaskKind::Stand, TaskKind::To), cx));
    }

    fn follow(&mut self, cx: &mut BehaviorContext<'_>) {
        (self.is_joining, self.progress) =
            (false, ProgressChecker::begin(TaskKind::Along(self.path.clone()), cx));
    }
}

impl Behavior for FollowPath {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        match self.path.path.pose_at(self.path.from) {
            Some(start) if start.between(cx.pose).is_within(ON_THE_PATH) => self.follow(cx),
            _ => self.join(cx),
        }
        Ok(())
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        let ExactPath { path, from, .. } = &mut self.path;
        let progress = match self.progress.check(cx) {
            // The path may be joined further on.
            Err(BehaviorError::NoRoute(NoRoute::GoalBlocked)) if *from != path.end() => {
                Progress::GoalOccupied
            }
            progress => progress?,
        };
        match (progress, self.is_joining) {
            (Progress::Arrived, false) => return Ok(BehaviorStatus::Done),
            (Progress::Arrived, true) => {
                cx.note("on the path");
                self.follow(cx);
            }
            (Progress::PathBlocked, _) => cx.note("the path is blocked; waiting for it to clear"),
            (Progress::DetourTo(rejoin), false) => {
                *from = rejoin;
                cx.note("taking a detour");
                self.join(cx);
            }
            (Progress::GoalOccupied, true) if *from != path.end() => {
                let further = path.walk(*from, 0.1).find(|(_, driven)| *driven >= JOIN_FURTHER_BY);
                *from = further.map_or(path.end(), |(place, _)| place);
                self.join(cx);
            }
            _ => {}
        }
        Ok(BehaviorStatus::Running)
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.path.from);
        state.include(&mut self.is_joining);
        state.include(&mut self.progress);
    }
}
