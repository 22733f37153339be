//! Following one leg, and deciding when it has ended or must be given up. Its clocks stand still while the guard
//! holds the robot.

use amble_nav::geometry::{Extent, Pose};
use amble_nav::route::NoRoute;
use amble_nav::trajectory::Place;

use super::legs::Leg;
use crate::messages::{Outcome, Route, TaskId};

/// A robot that stays this near one spot is getting nowhere. Turning counts only on a path.
const HEADWAY: Extent = Extent { distance: 0.4, angle: 1.0 };
/// A report of a blocked path or a queue stands for this long, s.
const BLOCKED_FOR: f64 = 0.5;
/// Only this share of the time in a queue counts as getting nowhere.
const QUEUEING_SHARE: f64 = 0.1;

/// How long to put up with having no route, with getting nowhere, and with a blocked path, s.
#[derive(Clone, Copy)]
pub struct Patience {
    pub route: f64,
    pub headway: f64,
    pub path: f64,
}

pub enum Verdict {
    GoOn,
    Done,
    /// The path has only now become blocked.
    Wait,
    Detour(Place),
    /// The place at which to join the path has turned out to be blocked too.
    JoinFurtherOn,
    GiveUp(String),
}

pub struct Watch {
    pub task: TaskId,
    pub leg: Leg,
    no_route: Option<(NoRoute, f64)>,
    spot: Pose,
    on_the_spot: f64,
    /// Where to rejoin, and how long ago that was reported.
    blocked: Option<(Place, f64)>,
    waited: Option<f64>,
    queueing_for: f64,
}

impl Watch {
    pub fn new(task: TaskId, leg: Leg, here: Pose) -> Self {
        Self {
            task,
            leg,
            no_route: None,
            spot: here,
            on_the_spot: 0.0,
            blocked: None,
            waited: None,
            queueing_for: 0.0,
        }
    }

    /// Takes in the last `elapsed` seconds, with any route and outcome of its task.
    pub fn update(
        &mut self,
        here: Pose,
        elapsed: f64,
        route: Option<Route>,
        outcome: Option<Outcome>,
        patience: Patience,
    ) -> Verdict {
        if let Some(Outcome::Alone(absence)) = outcome {
            return Verdict::GiveUp(absence.to_string());
        }
        if let Leg::Wait(left) | Leg::Flock(left) | Leg::Accompany(_, left) = &mut self.leg {
            *left -= elapsed;
            return if *left > 0.0 { Verdict::GoOn } else { Verdict::Done };
        }
        match outcome {
            Some(Outcome::Arrived) => return Verdict::Done,
            Some(Outcome::Blocked(rejoin)) => self.blocked = Some((rejoin, 0.0)),
            Some(Outcome::Queueing) => self.queueing_for = BLOCKED_FOR,
            Some(Outcome::Alone(_) | Outcome::TakenOver) | None => {}
        }
        if let Some(route) = route {
            self.no_route = route.way.err().map(|why| (why, self.no_route.map_or(0.0, |(_, lasted)| lasted)));
        }
        if let Some((why, lasted)) = &mut self.no_route {
            *lasted += elapsed;
            return match why {
                NoRoute::GoalBlocked if matches!(&self.leg, Leg::Join(path) if path.from != path.path.end()) => {
                    Verdict::JoinFurtherOn
                }
                // Someone may be standing there.
                NoRoute::GoalBlocked if *lasted <= patience.headway => Verdict::GoOn,
                _ if *lasted > patience.route
                    || matches!(why, NoRoute::TooFar | NoRoute::GoalOffTheTerrain) =>
                {
                    Verdict::GiveUp(why.to_string())
                }
                _ => Verdict::GoOn,
            };
        }
        let moved = self.spot.to(here);
        if moved.position.norm() > HEADWAY.distance
            || matches!(self.leg, Leg::Follow(_)) && moved.heading.abs() > HEADWAY.angle
        {
            (self.spot, self.on_the_spot, self.waited) = (here, 0.0, None);
        }
        if let Some((rejoin, age)) = self.blocked.as_mut().filter(|(_, age)| *age < BLOCKED_FOR) {
            *age += elapsed;
            return match self.waited.replace(self.waited.map_or(0.0, |waited| waited + elapsed)) {
                None => Verdict::Wait,
                Some(waited) if waited > patience.path => Verdict::Detour(*rejoin),
                Some(_) => Verdict::GoOn,
            };
        }
        self.queueing_for -= elapsed;
        self.on_the_spot += elapsed * if self.queueing_for > 0.0 { QUEUEING_SHARE } else { 1.0 };
        if self.on_the_spot > patience.headway {
            return Verdict::GiveUp(format!(
                "stuck for {} s, with no room to turn and no way on that the body fits",
                patience.headway
            ));
        }
        Verdict::GoOn
    }
}
