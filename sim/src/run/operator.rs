//! Gives one robot a scenario's orders, each at its time.

use std::error::Error;

use amble_actors::api::{Event, RobotHandle};
use amble_actors::config::{Spot, Step, Target};
use amble_nav::control::Stick;
use amble_nav::geometry::Pose;
use amble_nav::time::{Seconds, Timestamp};

use crate::scenario::{OrderKind, ScenarioOrder};

/// A stick that is held is sent this often.
const STICK_EVERY: Seconds = Seconds(0.1);
const REQUESTED_BY: &str = "the scenario";

/// The orders that are still to come. A stick's time moves on for as long as it is held.
pub struct Operator(Vec<ScenarioOrder>);

impl Operator {
    pub fn new(orders: &[ScenarioOrder], robot: &str) -> Self {
        Self(orders.iter().filter(|order| order.robot == robot).cloned().collect())
    }

    pub fn has_finished(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives the orders that are due, and returns an event for any that could not be given.
    pub fn act(&mut self, now: Timestamp, remote: &RobotHandle) -> Vec<Event> {
        let due = self.0.iter_mut().filter(|order| order.at <= now.as_secs());
        let refusals = due.filter_map(|order| give(order, now, remote).err());
        let events = refusals
            .map(|why| Event::warning(now, "simulator", format!("an order was refused: {why}")))
            .collect();
        self.0.retain(|order| order.at > now.as_secs());
        events
    }
}

fn give(order: &mut ScenarioOrder, now: Timestamp, remote: &RobotHandle) -> Result<(), Box<dyn Error>> {
    let goto = |to: &[f64]| vec![Step { goto: Some(Target::Spot(Spot(to.to_vec()))), ..Step::default() }];
    match (order.kind, &order.to[..]) {
        (OrderKind::Goto, to) if order.queue => _ = remote.enqueue(goto(to), order.priority, REQUESTED_BY)?,
        (OrderKind::Goto, to) => _ = remote.start(goto(to), REQUESTED_BY),
        (OrderKind::Cancel, _) => _ = remote.cancel(),
        (OrderKind::Pause, _) => _ = remote.pause()?,
        (OrderKind::Continue, _) => _ = remote.continue_mission()?,
        (OrderKind::Confirm, _) => _ = remote.confirm(None)?,
        (OrderKind::Retry, _) => _ = remote.retry()?,
        (OrderKind::Estop, _) => _ = remote.emergency_stop(),
        (OrderKind::Resume, _) => _ = remote.resume(),
        (OrderKind::SetPose, &[x, y, theta]) => remote.suggest_pose(Pose::new(x, y, theta))?,
        (OrderKind::Stick, &[ahead, left]) if now < order.end() => {
            remote.move_stick(Stick { ahead, left });
            order.at = (now + STICK_EVERY).min(order.end()).as_secs();
        }
        (OrderKind::Stick, _) => remote.move_stick(Stick::default()),
        (OrderKind::SetPose, _) => {}
    }
    Ok(())
}
