//! The `mission` actor: turns a mission's steps into one task at a time, and decides when to give up.

use std::collections::VecDeque;

use amble_nav::geometry::Vec2;
use amble_nav::guidance::{Goal, passing_speed};
use amble_nav::motion::Vehicle;
use amble_nav::route::NoRoute;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::messages::{Course, GuardState, Hold, MissionNews, Order, Progress, Route, Task, TaskId};
use crate::robot_file::Step;
use crate::whereabouts::Whereabouts;

/// A robot that stays within this distance of one spot is getting nowhere, m.
const HEADWAY: f64 = 0.4;

pub struct MissionPorts {
    pub orders: Input<Order>,
    pub guard: Input<(f64, GuardState)>,
    pub routes: Input<Route>,
    pub arrivals: Input<TaskId>,
    pub whereabouts: Whereabouts,
    pub tasks: Output<Option<Task>>,
    pub news: Output<MissionNews>,
}

/// How long to put up with having no route, and with getting nowhere, s.
#[derive(Clone, Copy)]
pub struct Patience {
    pub route: f64,
    pub headway: f64,
}

/// A part of a step that ends by itself.
#[derive(Clone, Copy)]
enum Leg {
    Reach(Goal),
    /// Passed on the way to this next place.
    Pass(Goal, Vec2),
    Wait(f64),
}

struct Running {
    id: u64,
    /// With the index of the step that each belongs to.
    legs: VecDeque<(usize, Leg)>,
    step: Option<usize>,
    doing: Option<Doing>,
}

/// The present leg. Its clocks stand still while the guard holds the robot.
enum Doing {
    Waiting { left: f64 },
    Driving { task: TaskId, no_route: Option<(NoRoute, f64)>, spot: Vec2, on_the_spot: f64 },
}

pub struct Mission {
    ports: MissionPorts,
    vehicle: Vehicle,
    patience: Patience,
    guard: GuardState,
    running: Option<Running>,
    tasks_set: u64,
    stepped_at: f64,
}

impl Mission {
    pub fn new(ports: MissionPorts, vehicle: Vehicle, patience: Patience) -> Self {
        Self {
            ports,
            vehicle,
            patience,
            guard: GuardState::AT_START,
            running: None,
            tasks_set: 0,
            stepped_at: 0.0,
        }
    }

    fn tell(&self, id: u64, progress: Progress, cx: &mut Context<'_>) {
        let at = cx.now().as_secs();
        cx.send(&self.ports.news, MissionNews { at, id, progress });
    }

    fn end(&mut self, how: Progress, cx: &mut Context<'_>) {
        if let Some(running) = self.running.take() {
            cx.send(&self.ports.tasks, None);
            self.tell(running.id, how, cx);
        }
    }

    fn obey(&mut self, Order { id, steps }: Order, cx: &mut Context<'_>) {
        if steps.is_empty() {
            self.end(Progress::Cancelled("on request".into()), cx);
            self.tell(id, Progress::Done, cx);
        } else if self.guard.hold == Some(Hold::Emergency) {
            self.tell(
                id,
                Progress::Refused("the emergency stop is on; release it with `amble ctl resume`".into()),
                cx,
            );
        } else {
            self.end(Progress::Cancelled(format!("mission {id} took its place")), cx);
            let legs = steps
                .iter()
                .enumerate()
                .flat_map(|(index, step)| legs_of(step).into_iter().map(move |leg| (index, leg)));
            self.running = Some(Running { id, legs: legs.collect(), step: Some(0), doing: None });
            self.tell(id, Progress::Step(0), cx);
        }
    }

    /// Follows the present leg over the last `elapsed` seconds. Returns why the mission must fail, if it must.
    fn watch(&mut self, here: Vec2, elapsed: f64, cx: &mut Context<'_>) -> Option<String> {
        let route = cx.recv(&self.ports.routes);
        let arrival = std::iter::from_fn(|| cx.recv(&self.ports.arrivals)).last();
        let doing = &mut self.running.as_mut()?.doing;
        match doing.as_mut()? {
            Doing::Waiting { left } if *left > elapsed => *left -= elapsed,
            Doing::Waiting { .. } => *doing = None,
            Doing::Driving { task, .. } if arrival == Some(*task) => *doing = None,
            Doing::Driving { task, no_route, spot, on_the_spot } => {
                if let Some(route) = route.filter(|route| route.task == *task) {
                    *no_route = route.way.err().map(|why| (why, no_route.map_or(0.0, |(_, lasted)| lasted)));
                }
                if let Some((why, lasted)) = no_route {
                    *lasted += elapsed;
                    return (*lasted > self.patience.route || *why == NoRoute::TooFar)
                        .then(|| why.to_string());
                }
                (*spot, *on_the_spot) = if (here - *spot).norm() > HEADWAY {
                    (here, 0.0)
                } else {
                    (*spot, *on_the_spot + elapsed)
                };
                let problem =
                    || format!("stuck for {} s: there is no room to move on", self.patience.headway);
                return (*on_the_spot > self.patience.headway).then(problem);
            }
        }
        None
    }

    fn begin_next_leg(&mut self, here: Vec2, cx: &mut Context<'_>) {
        let Some(running) = self.running.as_mut().filter(|running| running.doing.is_none()) else { return };
        let Some((step, leg)) = running.legs.pop_front() else { return self.end(Progress::Done, cx) };
        self.tasks_set += 1;
        let id = TaskId(self.tasks_set);
        let driving = Doing::Driving { task: id, no_route: None, spot: here, on_the_spot: 0.0 };
        let (doing, course) = match leg {
            Leg::Wait(left) => (Doing::Waiting { left }, Course::Stand),
            Leg::Reach(goal) => (driving, Course::To(goal)),
            Leg::Pass(goal, next) => {
                let passing_speed = Some(passing_speed(here, goal.position, next, &self.vehicle));
                (driving, Course::To(Goal { passing_speed, ..goal }))
            }
        };
        running.doing = Some(doing);
        cx.send(&self.ports.tasks, Some(Task { id, course }));
        if running.step.replace(step) != Some(step) {
            let id = running.id;
            self.tell(id, Progress::Step(step), cx);
        }
    }
}

impl Actor for Mission {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        // Orders are read first and obeyed last, so that each meets the guard's state as its sender saw it.
        let orders: Vec<Order> = std::iter::from_fn(|| cx.recv(&self.ports.orders)).collect();
        if let Some((_, guard)) = cx.recv(&self.ports.guard) {
            if guard.emergencies != self.guard.emergencies {
                self.end(Progress::Cancelled("by the emergency stop".into()), cx);
            }
            self.guard = guard;
        }
        orders.into_iter().for_each(|order| self.obey(order, cx));

        let now = cx.now().as_secs();
        let elapsed = if self.guard.hold.is_some() { 0.0 } else { now - self.stepped_at };
        self.stepped_at = now;
        self.ports.whereabouts.update(cx);
        if let Some(pose) = self.ports.whereabouts.pose() {
            if let Some(problem) = self.watch(pose.position, elapsed, cx) {
                self.end(Progress::Failed(problem), cx);
            }
            self.begin_next_leg(pose.position, cx);
        }
        Ok(())
    }
}

fn legs_of(step: &Step) -> Vec<Leg> {
    let (stopping, passing) = step.within.map_or(Step::WITHIN, |within| (within, within));
    match (step.goto.as_deref(), step.waypoints.as_deref(), step.wait) {
        (Some([x, y, heading @ ..]), ..) => {
            vec![Leg::Reach(Goal::stop_at(Vec2::new(*x, *y), heading.first().copied(), stopping))]
        }
        (_, Some(places @ [.., last]), _) => {
            let pass =
                |pair: &[[f64; 2]]| Leg::Pass(Goal::stop_at(pair[0].into(), None, passing), pair[1].into());
            places
                .windows(2)
                .map(pass)
                .chain([Leg::Reach(Goal::stop_at((*last).into(), None, stopping))])
                .collect()
        }
        (.., seconds) => seconds.map(Leg::Wait).into_iter().collect(),
    }
}
