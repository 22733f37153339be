//! The `mission` actor: runs a mission's steps as behaviours, one at a time.

use std::sync::Arc;

use amble_nav::geometry::Pose;
use amble_nav::planning::Wait;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};

use crate::arbiter::Owner;
use crate::behaviors::{
    Behavior, BehaviorContext, BehaviorError, BehaviorStatus, MissionSite, Outbox, TaskReports, behavior_of,
};
use crate::clock::timestamp;
use crate::config::Step;
use crate::msgs::{
    CancelledBy, GuardState, MarksUpdate, MissionOrder, MissionProgress, MissionUpdate, Route, Stamped, Task,
    TaskId, TaskReport, WaitNotice,
};
use crate::nodes::latest_pose::LatestPose;

/// A wait is told again when its blocker has moved this far, m, or its end by this long.
const NEWSWORTHY_DISTANCE: f64 = 0.5;
const NEWSWORTHY_DELAY: Seconds = Seconds(1.0);

pub struct MissionPorts {
    pub orders: Input<MissionOrder>,
    pub guard: Input<Stamped<GuardState>>,
    pub routes: Input<Route>,
    pub outcomes: Input<TaskReport>,
    pub latest_pose: LatestPose,
    pub marks_updates: Input<MarksUpdate>,
    pub tasks: Output<Option<Task>>,
    pub news: Output<MissionUpdate>,
    /// The number of the mission that is running, for the arbiter.
    pub running: Output<Option<u64>>,
}

#[derive(Default)]
struct RunningMission {
    order: MissionOrder,
    steps_begun: usize,
    /// The behaviour of the last step that was begun, and the pose and the site that it was built for.
    behavior: Option<Box<dyn Behavior>>,
    built_for: Option<(Pose, MissionSite)>,
    /// The wait that it last told of.
    told: Option<WaitNotice>,
}

impl RunningMission {
    /// Ticks the present step if the mission `has_the_robot`, and starts the next once it is done.
    fn advance(
        &mut self,
        has_the_robot: bool,
        cx: &mut BehaviorContext<'_>,
    ) -> Result<BehaviorStatus, BehaviorError> {
        if let Some(behavior) = &mut self.behavior
            && (!has_the_robot || behavior.tick(cx)? == BehaviorStatus::Running)
        {
            return Ok(BehaviorStatus::Running);
        }
        let Some(step) = self.order.steps.get(self.steps_begun) else { return Ok(BehaviorStatus::Done) };
        self.steps_begun += 1;
        self.built_for = Some((cx.pose, cx.site.clone()));
        // The last step's task must not go on under a behaviour that sets none.
        let tasks_before = cx.outbox.tasks_set;
        self.behavior.insert(behavior_of(step, cx.pose, cx.site)?).start(cx)?;
        if cx.outbox.tasks_set == tasks_before {
            cx.stand();
        }
        Ok(BehaviorStatus::Running)
    }

    fn checkpoint(&mut self, site: &MissionSite, state: &mut Checkpoint) {
        state.include_cloned(&mut self.order);
        state.include(&mut self.steps_begun);
        state.include(&mut self.told);
        let built_for = state.include_presence(&mut self.built_for, || Some((Pose::default(), site.clone())));
        let Some((pose, site)) = built_for else { return };
        state.include(pose);
        site.checkpoint(state);
        let build = || started_again(self.order.steps.get(self.steps_begun.checked_sub(1)?)?, *pose, site);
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

fn is_much_the_same(told: Option<WaitNotice>, now: Option<WaitNotice>) -> bool {
    let Some((told, now)) = told.zip(now) else { return told.is_none() && now.is_none() };
    let (was, is) = (told.wait.blocker, now.wait.blocker);
    Wait { blocker: is, ..told.wait } == now.wait
        && was.class == is.class
        && (was.position - is.position).norm() < NEWSWORTHY_DISTANCE
        && (told.until - now.until).abs() < NEWSWORTHY_DELAY
}

pub struct MissionActor {
    ports: MissionPorts,
    site: MissionSite,
    outbox: Outbox,
    guard: GuardState,
    running: Option<RunningMission>,
    /// What the arbiter was last told is running.
    announced: Option<u64>,
    had_the_robot: bool,
    stepped_at: Timestamp,
}

impl MissionActor {
    pub fn new(ports: MissionPorts, site: MissionSite) -> Self {
        Self {
            ports,
            site,
            outbox: Outbox::default(),
            guard: GuardState::at_start(false),
            announced: None,
            running: None,
            had_the_robot: false,
            stepped_at: Timestamp::ZERO,
        }
    }

    fn tell(&self, id: u64, progress: MissionProgress, cx: &mut Context<'_>) {
        let at = timestamp(cx.now());
        cx.send(&self.ports.news, MissionUpdate { at, id, progress });
    }

    fn end(&mut self, how: MissionProgress, cx: &mut Context<'_>) {
        if let Some(RunningMission { order: MissionOrder { id, .. }, behavior, .. }) = self.running.take() {
            let cancelled = behavior.filter(|_| matches!(how, MissionProgress::Cancelled(_)));
            cx.send(&self.ports.tasks, None);
            self.tell(id, how, cx);
            cancelled.into_iter().for_each(|mut behavior| behavior.cancel());
        }
    }

    fn obey(&mut self, MissionOrder { id, steps }: MissionOrder, cx: &mut Context<'_>) {
        if steps.is_empty() {
            self.end(MissionProgress::Cancelled("on request".into()), cx);
            self.tell(id, MissionProgress::Done, cx);
        } else if self.guard.arbiter.latches().emergency {
            self.tell(
                id,
                MissionProgress::Refused(
                    "the emergency stop is on; release it with `amble ctl resume`".into(),
                ),
                cx,
            );
        } else {
            self.end(MissionProgress::Cancelled(format!("mission {id} took its place")), cx);
            self.running =
                Some(RunningMission { order: MissionOrder { id, steps }, ..RunningMission::default() });
            self.tell(id, MissionProgress::Step(0), cx);
        }
    }

    /// What has come about the present task. A route waits in its channel while the mission is held.
    fn reports(&self, has_the_robot: bool, cx: &mut Context<'_>) -> TaskReports {
        let task = TaskId(self.outbox.tasks_set);
        let feedback =
            std::iter::from_fn(|| cx.recv(&self.ports.outcomes)).filter(|it| it.task == task).last();
        let route =
            has_the_robot.then(|| cx.recv(&self.ports.routes)).flatten().filter(|route| route.task == task);
        let trusted =
            self.ports.latest_pose.map_to_odom.filter(|it| !it.contradicted && it.odometry_error.is_none());
        TaskReports { route, feedback: feedback.map(|it| it.feedback), trusted_at: trusted.map(|it| it.at) }
    }

    fn advance(&mut self, pose: Pose, elapsed: Seconds, reports: TaskReports, cx: &mut Context<'_>) {
        let Some(running) = &mut self.running else { return };
        let (id, begun_before, now) = (running.order.id, running.steps_begun, timestamp(cx.now()));
        let mut view =
            BehaviorContext { pose, now, elapsed, site: &self.site, reports, outbox: &mut self.outbox };
        let status = running.advance(self.had_the_robot, &mut view);
        let has_begun_another = begun_before > 0 && running.steps_begun > begun_before;
        let wait = self.outbox.wait.take();
        let has_changed = self.had_the_robot && status.is_ok() && !is_much_the_same(running.told, wait);
        if has_changed {
            running.told = wait;
            self.tell(id, MissionProgress::Waiting(wait), cx);
        }
        if let Some(words) = self.outbox.say.take() {
            self.tell(id, MissionProgress::Say(words), cx);
        }
        for note in std::mem::take(&mut self.outbox.notes) {
            self.tell(id, MissionProgress::Note(note), cx);
        }
        if has_begun_another {
            self.tell(id, MissionProgress::Step(begun_before), cx);
        }
        match (status, self.outbox.task.take()) {
            (Ok(BehaviorStatus::Running), Some(task)) => cx.send(&self.ports.tasks, Some(task)),
            (Ok(BehaviorStatus::Running), None) => {}
            (Ok(BehaviorStatus::Done), _) => self.end(MissionProgress::Done, cx),
            (Err(error), _) => self.end(MissionProgress::Failed(error.to_string()), cx),
        }
    }
}

impl Actor for MissionActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        // Orders are read first and obeyed last, so that each meets the guard's state as its sender saw it.
        let orders: Vec<MissionOrder> = std::iter::from_fn(|| cx.recv(&self.ports.orders)).collect();
        if let Some(MarksUpdate { marks, zones }) = cx.recv(&self.ports.marks_updates) {
            (self.site.places, self.site.zones) = (Arc::new(marks.places.clone()), zones);
        }
        if let Some(Stamped { value: guard, .. }) = cx.recv(&self.ports.guard) {
            if let Some(by) = guard.cancelled_by.filter(|_| self.announced == Some(guard.mission)) {
                let why =
                    if by == CancelledBy::Stick { "by the rider's stick" } else { "by the emergency stop" };
                self.end(MissionProgress::Cancelled(why.into()), cx);
            }
            self.guard = guard;
        }
        orders.into_iter().for_each(|order| self.obey(order, cx));

        let (now, has_the_robot) = (timestamp(cx.now()), self.guard.arbiter.owner() == Some(Owner::Mission));
        let elapsed = if has_the_robot { now - self.stepped_at } else { Seconds::ZERO };
        self.stepped_at = now;
        self.ports.latest_pose.update(cx);
        if std::mem::replace(&mut self.had_the_robot, has_the_robot) && !has_the_robot {
            self.running.iter_mut().flat_map(|it| &mut it.behavior).for_each(|behavior| behavior.pause());
        }
        let (reports, map_to_odom) = (self.reports(has_the_robot, cx), self.ports.latest_pose.map_to_odom);
        self.site.datum = map_to_odom.and_then(|it| it.datum);
        if let Some(pose) =
            self.ports.latest_pose.pose().filter(|_| map_to_odom.is_some_and(|it| it.is_localized))
        {
            self.advance(pose, elapsed, reports, cx);
        }
        // Only once in a step, so that a mission which takes another's place keeps its grant.
        let running = self.running.as_ref().map(|running| running.order.id);
        if std::mem::replace(&mut self.announced, running) != running {
            cx.send(&self.ports.running, running);
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.ports.latest_pose.checkpoint(state);
        self.site.checkpoint(state);
        state.include(&mut self.outbox.tasks_set);
        state.include(&mut self.guard);
        state.include(&mut self.announced);
        state.include(&mut self.had_the_robot);
        state.include(&mut self.stepped_at);
        if let Some(running) = state.include_presence(&mut self.running, || Some(RunningMission::default())) {
            running.checkpoint(&self.site, state);
        }
    }
}
