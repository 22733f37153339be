//! The `mission` actor: runs a mission's steps as behaviours, one at a time.
//!
//! A paused mission is kept here, and withdrawn from the arbiter. So it has no grant, and no stick can cancel it.

mod execution;

use std::sync::Arc;

use amble_nav::geometry::Pose;
use amble_nav::planning::Wait;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};
use execution::MissionExecution;

use crate::arbiter::Owner;
use crate::behaviors::{BehaviorContext, BehaviorStatus, MissionSite, Outbox, TaskReports};
use crate::clock::timestamp;
use crate::config::StickOverride;
use crate::msgs::{
    CancelledBy, GuardState, MarksUpdate, MissionOrder, MissionProgress, MissionSignal, MissionStart,
    MissionUpdate, Route, Stamped, Task, TaskId, TaskReport, WaitNotice,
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
    stick_override: StickOverride,
    outbox: Outbox,
    guard: GuardState,
    running: Option<MissionExecution>,
    /// The wait and the question that it last told of.
    told_wait: Option<WaitNotice>,
    told_question: Option<String>,
    /// What the arbiter was last told is running.
    announced: Option<u64>,
    had_the_robot: bool,
    stepped_at: Timestamp,
}

impl MissionActor {
    pub fn new(ports: MissionPorts, site: MissionSite, stick_override: StickOverride) -> Self {
        Self {
            ports,
            site,
            stick_override,
            outbox: Outbox::default(),
            guard: GuardState::at_start(false),
            announced: None,
            running: None,
            told_wait: None,
            told_question: None,
            had_the_robot: false,
            stepped_at: Timestamp::ZERO,
        }
    }

    fn tell(&self, id: u64, progress: MissionProgress, cx: &mut Context<'_>) {
        let at = timestamp(cx.now());
        cx.send(&self.ports.news, MissionUpdate { at, id, progress });
    }

    fn end(&mut self, how: MissionProgress, cx: &mut Context<'_>) {
        let Some(running) = self.running.take() else { return };
        let is_cancelled = matches!(how, MissionProgress::Cancelled(_));
        (self.outbox.question, self.told_question, self.told_wait) = (None, None, None);
        cx.send(&self.ports.tasks, None);
        self.tell(running.order.id, how, cx);
        if is_cancelled {
            running.cancel();
        }
    }

    fn start(&mut self, order: MissionStart, cx: &mut Context<'_>) {
        let id = order.id;
        if order.steps.is_empty() {
            self.end(MissionProgress::Cancelled("on request".into()), cx);
            self.tell(id, MissionProgress::Done, cx);
        } else if self.guard.arbiter.latches().emergency {
            self.tell(id, MissionProgress::Refused, cx);
        } else {
            self.end(MissionProgress::Cancelled(format!("mission {id} took its place")), cx);
            self.tell(id, MissionProgress::Step(order.cursor.clone()), cx);
            self.running = Some(MissionExecution::new(order));
        }
    }

    fn obey(&mut self, order: MissionOrder, cx: &mut Context<'_>) {
        let (number, signal) = match order {
            MissionOrder::Start(order) => return self.start(order, cx),
            MissionOrder::Signal(number, signal) => (number, signal),
        };
        match signal {
            MissionSignal::Pause => self.set_paused(true, cx),
            // The arbiter would take the mission back at once.
            MissionSignal::Continue if self.guard.arbiter.is_a_stick_pushed() => {}
            MissionSignal::Continue => self.set_paused(false, cx),
            MissionSignal::Confirm => {
                self.outbox.question = None;
                self.tell_of_the_question(cx);
            }
        }
        self.tell(number, MissionProgress::Obeyed, cx);
    }

    fn set_paused(&mut self, is_paused: bool, cx: &mut Context<'_>) {
        let Some(running) = self.running.as_mut().filter(|it| it.order.is_paused != is_paused) else {
            return;
        };
        let id = running.order.id;
        running.order.is_paused = is_paused;
        self.tell(id, MissionProgress::Paused(is_paused), cx);
        // At once, so that a mission which is continued in the same step is announced anew.
        if is_paused {
            self.announce(cx);
        }
    }

    fn is_paused(&self) -> bool {
        self.running.as_ref().is_some_and(|running| running.order.is_paused)
    }

    /// Tells the arbiter which mission wants the robot, if that has changed.
    fn announce(&mut self, cx: &mut Context<'_>) {
        let running = self.running.as_ref().filter(|it| !it.order.is_paused).map(|it| it.order.id);
        if std::mem::replace(&mut self.announced, running) != running {
            cx.send(&self.ports.running, running);
        }
    }

    fn hear_guard(&mut self, guard: GuardState, cx: &mut Context<'_>) {
        self.guard = guard;
        // The arbiter does not know of a paused mission, which an emergency stop ends like any other.
        let stopped_while_paused = self.is_paused() && guard.arbiter.latches().emergency;
        let cancelled_by = guard.cancelled_by.filter(|_| self.announced == Some(guard.mission));
        let why = match (cancelled_by, self.stick_override) {
            _ if stopped_while_paused => "by the emergency stop",
            (Some(CancelledBy::EmergencyStop), _) => "by the emergency stop",
            (Some(CancelledBy::Stick), StickOverride::Cancel) => "by the rider's stick",
            (Some(CancelledBy::Stick), StickOverride::Pause) => return self.set_paused(true, cx),
            (None, _) => return,
        };
        self.end(MissionProgress::Cancelled(why.into()), cx);
    }

    fn tell_of_the_question(&mut self, cx: &mut Context<'_>) {
        if let Some(running) = self.running.as_ref().filter(|_| self.told_question != self.outbox.question) {
            self.told_question.clone_from(&self.outbox.question);
            self.tell(running.order.id, MissionProgress::Asking(self.told_question.clone()), cx);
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
        let Some(running) = self.running.as_mut().filter(|it| !it.order.is_paused) else { return };
        let (id, now) = (running.order.id, timestamp(cx.now()));
        let mut view =
            BehaviorContext { pose, now, elapsed, site: &self.site, reports, outbox: &mut self.outbox };
        let status = running.advance(self.had_the_robot, &mut view);
        let (news, wait) = (std::mem::take(&mut running.news), self.outbox.wait.take());
        if self.had_the_robot && status.is_ok() && !is_much_the_same(self.told_wait, wait) {
            self.told_wait = wait;
            self.tell(id, MissionProgress::Waiting(wait), cx);
        }
        if let Some(words) = self.outbox.say.take() {
            self.tell(id, MissionProgress::Say(words), cx);
        }
        for note in std::mem::take(&mut self.outbox.notes) {
            self.tell(id, MissionProgress::Note(note), cx);
        }
        news.into_iter().for_each(|progress| self.tell(id, progress, cx));
        self.tell_of_the_question(cx);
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
            self.hear_guard(guard, cx);
        }
        orders.into_iter().for_each(|order| self.obey(order, cx));

        let (now, has_the_robot) =
            (timestamp(cx.now()), self.guard.arbiter.owner() == Some(Owner::Mission) && !self.is_paused());
        let elapsed = if has_the_robot { now - self.stepped_at } else { Seconds::ZERO };
        self.stepped_at = now;
        self.ports.latest_pose.update(cx);
        if std::mem::replace(&mut self.had_the_robot, has_the_robot) && !has_the_robot {
            self.running.iter_mut().for_each(MissionExecution::pause);
        }
        let (reports, map_to_odom) = (self.reports(has_the_robot, cx), self.ports.latest_pose.map_to_odom);
        self.site.datum = map_to_odom.and_then(|it| it.datum);
        if let Some(pose) =
            self.ports.latest_pose.pose().filter(|_| map_to_odom.is_some_and(|it| it.is_localized))
        {
            self.advance(pose, elapsed, reports, cx);
        }
        // Only at the end of a step, so that a mission which takes another's place keeps its grant.
        self.announce(cx);
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.ports.latest_pose.checkpoint(state);
        self.site.checkpoint(state);
        state.include(&mut self.outbox.tasks_set);
        state.include(&mut self.outbox.question);
        state.include(&mut self.outbox.speed_limit);
        state.include(&mut self.told_wait);
        state.include(&mut self.told_question);
        state.include(&mut self.guard);
        state.include(&mut self.announced);
        state.include(&mut self.had_the_robot);
        state.include(&mut self.stepped_at);
        if let Some(running) = state.include_presence(&mut self.running, || Some(MissionExecution::default()))
        {
            running.checkpoint(&self.site, state);
        }
    }
}
