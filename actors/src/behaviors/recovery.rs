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
            return match (*why, *barrier) {
                (_, Barrier::Zone(edge)) => Err(match cx.site.zones.nearest_keep_out(edge) {
                    Some(zone) => BehaviorError::BarredByZone(zone.into()),
                    None => (*why).into(),
                }),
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
