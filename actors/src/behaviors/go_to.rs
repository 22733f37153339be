//! Driving to a goal, or through a waypoint.

use amble_nav::control::passing_speed;
use amble_nav::geometry::Vec2;
use amble_nav::geometry::goal::Goal;
use amble_nav::kinematics::limits::Vehicle;
use amble_runtime::Checkpoint;
use serde::{Deserialize, Serialize};

use super::progress::ProgressChecker;
use super::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus};
use crate::msgs::TaskKind;

/// Drives to a place in the map frame, by the robot's planner and controller.
#[derive(Deserialize, Serialize)]
#[must_use]
pub struct GoTo {
    position: Vec2,
    heading: Option<f64>,
    within: Option<f64>,
    /// The next place, if this one is only passed.
    on_the_way_to: Option<Vec2>,
    progress: ProgressChecker,
}

impl GoTo {
    /// Stops at `position`, facing `heading` if one is given, rad.
    pub fn stop_at(position: Vec2, heading: Option<f64>) -> Self {
        Self { position, heading, within: None, on_the_way_to: None, progress: ProgressChecker::default() }
    }

    /// Passes `position` at a speed that suits going on to `next`.
    pub fn pass(position: Vec2, next: Vec2) -> Self {
        Self { on_the_way_to: Some(next), ..Self::stop_at(position, None) }
    }

    /// How near is near enough, m. With `None` it is as for a step that gives no `within`.
    pub fn within(self, within: impl Into<Option<f64>>) -> Self {
        Self { within: within.into(), ..self }
    }

    /// The goal, but for the speed at which it is passed.
    pub(super) fn goal(&self, vehicle: &Vehicle) -> Goal {
        // A car cannot turn on the spot to mend a miss.
        let usual = match (self.on_the_way_to, vehicle.can_spin()) {
            (None, true) => 0.05,
            (None, false) | (Some(_), true) => 0.3,
            (Some(_), false) => 1.0,
        };
        Goal::stop_at(self.position, self.heading, self.within.unwrap_or(usual))
    }
}

impl Behavior for GoTo {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        let (goal, vehicle) = (self.goal(&cx.site.vehicle), &cx.site.vehicle);
        let numbers =
            goal.position.sum() + goal.heading.unwrap_or(0.0) + self.on_the_way_to.unwrap_or_default().sum();
        if !(numbers.is_finite() && goal.within > 0.0) {
            return Err(BehaviorError::Other("its goal must be finite, with a tolerance above zero".into()));
        }
        if let Some(zone) = cx.site.zones.nearest_keep_out(goal.position)
            && self.on_the_way_to.is_none()
            && cx.site.zones.depth(goal.position) > goal.within
        {
            return Err(BehaviorError::GoalInZone(zone.into()));
        }
        let passing_speed =
            self.on_the_way_to.map(|next| passing_speed(cx.pose.position, goal.position, next, vehicle));
        self.progress = ProgressChecker::begin(TaskKind::To(Goal { passing_speed, ..goal }), cx);
        Ok(())
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        Ok(self.progress.check(cx)?.status())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(self);
    }
}
