//! The one judge of progress towards a goal or along a path. Its clocks stand still while the mission is held.

use amble_nav::geometry::goal::Goal;
use amble_nav::geometry::{Pose, PoseTolerance};
use amble_nav::kinematics::trajectory::PathPosition;
use amble_nav::planning::NoRoute;
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use super::recovery::RecoveryTimer;
use super::{BehaviorContext, BehaviorError, BehaviorStatus};
use crate::msgs::{TaskFeedback, TaskKind};

/// A robot that stays this near one spot is getting nowhere. Turning counts only on a path.
const LEAST_PROGRESS: PoseTolerance = PoseTolerance { distance: 0.4, angle: 1.0 };
/// A report of an arrival, a blocked path or a queue stands for this long.
const REPORT_LIFE: Seconds = Seconds(0.5);
/// The pose that bears out an arrival was measured no longer than this before it was first reported.
const POSE_AGE: Seconds = Seconds(0.05);
/// A route to a free goal ends within this many cells of it.
const ROUTE_END_CELLS: f64 = 3.0;
/// Only this share of the time in a queue counts as getting nowhere.
const QUEUEING_SHARE: f64 = 0.1;

/// How long a mission puts up with each kind of delay.
#[derive(Clone, Copy, Default)]
pub struct Timeouts {
    pub no_route: Seconds,
    pub blocked_route: Seconds,
    pub no_progress: Seconds,
    pub blocked_path: Seconds,
}

/// How a task stands, unless it has failed.
pub enum Progress {
    Driving,
    Arrived,
    /// Something stands on the goal, which may be someone who will leave.
    GoalOccupied,
    /// The path has only now become blocked.
    PathBlocked,
    /// The path has stayed blocked, and could be rejoined here.
    DetourTo(PathPosition),
}

impl Progress {
    pub fn status(&self) -> BehaviorStatus {
        if matches!(self, Self::Arrived) { BehaviorStatus::Done } else { BehaviorStatus::Running }
    }
}

/// A run of reports of arrival.
#[derive(Clone, Copy, Deserialize, Serialize)]
struct Arrival {
    first_at: Timestamp,
    last_at: Timestamp,
}

#[derive(Default, Deserialize, Serialize)]
pub struct ProgressChecker {
    is_on_a_path: bool,
    awaits_a_route: bool,
    goal: Option<Goal>,
    /// True if the last route ends beside the goal, because the body does not fit there.
    is_goal_blocked: bool,
    recovery: RecoveryTimer,
    spot: Pose,
    on_the_spot: Seconds,
    /// Where to rejoin, and how long ago that was reported.
    blocked: Option<(PathPosition, Seconds)>,
    waited: Option<Seconds>,
    queueing_for: Seconds,
    arrival: Option<Arrival>,
}

impl ProgressChecker {
    /// Sets a task, and begins to judge it.
    pub fn begin(task: TaskKind, cx: &mut BehaviorContext<'_>) -> Self {
        let checker = Self {
            is_on_a_path: matches!(task, TaskKind::Along(_)),
            awaits_a_route: matches!(task, TaskKind::To(_)),
            goal: if let TaskKind::To(goal) = task { Some(goal) } else { None },
            spot: cx.pose,
            ..Self::default()
        };
        cx.set_task(task);
        checker
    }

    pub fn check(&mut self, cx: &mut BehaviorContext<'_>) -> Result<Progress, BehaviorError> {
        let (now, elapsed, timeouts) = (cx.now, cx.elapsed, cx.site.timeouts);
        self.arrival.take_if(|arrival| now > arrival.last_at + REPORT_LIFE);
        match cx.reports.feedback {
            Some(TaskFeedback::Arrived) => {
                let first_at = self.arrival.map_or(now, |arrival| arrival.first_at);
                self.arrival = Some(Arrival { first_at, last_at: now });
                if self.goal.is_some_and(|it| it.passing_speed.is_some())
                    || cx.reports.trusted_at.is_some_and(|at| at > first_at - POSE_AGE)
                {
                    return Ok(Progress::Arrived);
                }
            }
            Some(TaskFeedback::Blocked(rejoin)) => self.blocked = Some((rejoin, Seconds::ZERO)),
            Some(TaskFeedback::Queueing) => self.queueing_for = REPORT_LIFE,
            Some(TaskFeedback::Alone(_)) | None => {}
        }
        if let Some(route) = cx.reports.route.take() {
            self.awaits_a_route = false;
            let route_to_it = route.plan.as_ref().ok().and_then(|plan| plan.course.route()).zip(self.goal);
            self.is_goal_blocked = route_to_it.is_some_and(|(route, goal)| {
                let miss = |pose: Pose| (goal.position - pose.position).norm();
                miss(cx.pose) < goal.within + cx.site.vehicle.footprint.radius()
                    && route
                        .route_from(cx.pose.position)
                        .last()
                        .is_some_and(|end| miss(end) > ROUTE_END_CELLS * route.grid().window.cell)
            });
            self.recovery.add_plan(route.plan, now);
        }
        if let Some(progress) = self.recovery.check(cx)? {
            if cx.outbox.wait.is_some() {
                self.on_the_spot = Seconds::ZERO;
            }
            return Ok(progress);
        }
        let moved = self.spot.between(cx.pose);
        if moved.position.norm() > LEAST_PROGRESS.distance
            || self.is_on_a_path && moved.heading.abs() > LEAST_PROGRESS.angle
        {
            (self.spot, self.on_the_spot, self.waited) = (cx.pose, Seconds::ZERO, None);
        }
        if let Some((rejoin, age)) = self.blocked.as_mut().filter(|(_, age)| *age < REPORT_LIFE) {
            *age += elapsed;
            return Ok(
                match self.waited.replace(self.waited.map_or(Seconds::ZERO, |waited| waited + elapsed)) {
                    None => Progress::PathBlocked,
                    Some(waited) if waited > timeouts.blocked_path => Progress::DetourTo(*rejoin),
                    Some(_) => Progress::Driving,
                },
            );
        }
        self.queueing_for -= elapsed;
        self.on_the_spot += elapsed * if self.queueing_for > Seconds::ZERO { QUEUEING_SHARE } else { 1.0 };
        match timeouts.no_progress {
            seconds if self.on_the_spot <= seconds => Ok(Progress::Driving),
            seconds if self.arrival.is_some() => Err(BehaviorError::ArrivalUnconfirmed(seconds)),
            seconds if self.awaits_a_route => Err(BehaviorError::PlannerSilent(seconds)),
            _ if self.is_goal_blocked => Err(NoRoute::GoalBlocked.into()),
            seconds => Err(BehaviorError::Stuck(seconds)),
        }
    }
}
