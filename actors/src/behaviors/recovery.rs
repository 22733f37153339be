//! How long a mission bears with a way that is closed, and what it says meanwhile.

use amble_nav::costmap::dynamic_obstacle::ObstacleClass;
use amble_nav::planning::{Barrier, NoRoute, Plan, PlanFailure, Recovery, Wait};
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use super::progress::Progress;
use super::{BehaviorContext, BehaviorError};
use crate::msgs::WaitNotice;

/// What it says to someone who is in its way.
const REQUEST_TO_PASS: &str = "Excuse me, may I pass?";
/// It first asks after waiting for this long.
const ASK_AFTER: Seconds = Seconds(3.0);
/// It asks no more often than this.
const ASK_EVERY: Seconds = Seconds(30.0);
/// A blocker has been got past once the route is this much shorter than it has ever been, m.
const GOT_PAST: f64 = 2.0;
/// A fence's point on the planner's map is within this of its zone's edge, m.
const FENCE_TOLERANCE: f64 = 0.15;

/// Times the waits and the failed plans of one task.
#[derive(Default, Deserialize, Serialize)]
pub struct RecoveryTimer {
    /// The last plan's failure, and for how long plans have failed.
    failure: Option<(PlanFailure, Seconds)>,
    /// The last plan's wait, and when that began.
    wait: Option<(Wait, Timestamp)>,
    /// All the waiting since the route was `shortest`, so that a way which opens for moments does not start it afresh.
    waited: Seconds,
    shortest: Option<f64>,
    asked_at: Option<Timestamp>,
}

impl RecoveryTimer {
    pub fn add_plan(&mut self, plan: Result<Plan, PlanFailure>, now: Timestamp) {
        let (lasted, since) =
            (self.failure.map_or(Seconds::ZERO, |it| it.1), self.wait.map_or(now, |it| it.1));
        self.failure = plan.as_ref().err().map(|failure| (*failure, lasted));
        self.wait = plan.as_ref().ok().and_then(|plan| plan.wait).map(|wait| (wait, since));
        if let Ok(Plan { length, .. }) = plan
            && self.shortest.is_none_or(|shortest| length < shortest - GOT_PAST)
        {
            (self.shortest, self.waited) = (Some(length), Seconds::ZERO);
        }
    }

    /// How the task stands, unless the robot is driving to its goal.
    pub fn check(&mut self, cx: &mut BehaviorContext<'_>) -> Result<Option<Progress>, BehaviorError> {
        let timeouts = cx.site.timeouts;
        if let Some((PlanFailure { why, barrier }, lasted)) = &mut self.failure {
            *lasted += cx.elapsed;
            // The planner's map keeps the fence of a deleted zone until the next scan.
            if let Barrier::Zone(edge) = *barrier
                && let Some(zone) = cx.site.zones.keep_out_with_edge_at(edge, FENCE_TOLERANCE)
            {
                return Err(BehaviorError::BarredByZone(zone.into()));
            }
            return match (*why, *barrier) {
                (NoRoute::TooFar | NoRoute::GoalOffTheTerrain, _) | (_, Barrier::Map) => Err((*why).into()),
                (NoRoute::GoalBlocked, _) if *lasted <= timeouts.no_progress => {
                    Ok(Some(Progress::GoalOccupied))
                }
                _ if *lasted > timeouts.no_route => Err((*why).into()),
                _ => Ok(Some(Progress::Driving)),
            };
        }
        let Some((wait, since)) = self.wait else { return Ok(None) };
        self.waited += cx.elapsed;
        if self.waited > timeouts.blocked_route {
            return Err(BehaviorError::Blocked(wait.blocker, timeouts.blocked_route));
        }
        cx.outbox.wait =
            Some(WaitNotice { wait, since, until: cx.now + (timeouts.blocked_route - self.waited) });
        if wait.recovery == Recovery::Looking {
            return Ok(None);
        }
        if (wait.blocker.class, wait.recovery) == (ObstacleClass::Person, Recovery::StandingBack)
            && cx.now > self.asked_at.map_or(since + ASK_AFTER, |at| at + ASK_EVERY)
        {
            (self.asked_at, cx.outbox.say) = (Some(cx.now), Some(REQUEST_TO_PASS));
        }
        Ok(Some(if wait.is_on_the_goal { Progress::GoalOccupied } else { Progress::Driving }))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use amble_nav::geometry::{Pose, Vec2};
    use amble_nav::maps::zones::{KeepOutZone, ZoneArea, Zones};

    use super::*;
    use crate::behaviors::{MissionSite, Outbox, TaskReports, Timeouts};
    use crate::config::CheckedRobot;
    use crate::settings::SettingsLayer;

    /// What a mission makes of a first plan that is barred by a fence at `edge`, with one zone east of x = 7.
    fn barred_at(edge: Vec2) -> Result<Option<Progress>, BehaviorError> {
        let file = SettingsLayer::parse("extends = 'wheelchair'", "test").unwrap();
        let area = ZoneArea::polygon(&[[7.0, 0.0], [9.0, 0.0], [9.0, 2.0], [7.0, 2.0]]);
        let keep_out = vec![KeepOutZone { name: "stairs".into(), is_geofence: false, area }];
        let site = MissionSite {
            vehicle: CheckedRobot::load(file, &[]).unwrap().vehicle,
            places: Arc::default(),
            zones: Arc::new(Zones { keep_out, ..Zones::default() }),
            datum: None,
            timeouts: Timeouts { no_route: Seconds(5.0), ..Timeouts::default() },
        };
        let mut timer = RecoveryTimer::default();
        timer.add_plan(
            Err(PlanFailure { why: NoRoute::WalledOff, barrier: Barrier::Zone(edge) }),
            Timestamp::ZERO,
        );
        timer.check(&mut BehaviorContext {
            pose: Pose::default(),
            now: Timestamp::ZERO,
            elapsed: Seconds(0.1),
            site: &site,
            reports: TaskReports::default(),
            outbox: &mut Outbox::default(),
        })
    }

    #[test]
    fn the_fence_of_a_deleted_zone_fails_no_goal_and_is_laid_on_no_other_zone() {
        assert!(matches!(barred_at(Vec2::new(2.0, 1.0)), Ok(Some(Progress::Driving))));
        assert!(matches!(barred_at(Vec2::new(7.0, 1.0)), Err(BehaviorError::BarredByZone(_))));
    }
}
