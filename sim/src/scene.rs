//! Everything that one robot can see or bump into.

use amble_nav::geometry::{Shape, Twist, Vec2};
use amble_nav::time::{Seconds, Timestamp};

use crate::vehicles::chassis::Chassis;
use crate::world::bodies::BodyIndex;
use crate::world::crowd::{Crowd, Walker};
use crate::world::{World, least_gap};

pub struct RobotScene<'a> {
    pub world: &'a World,
    pub crowd: &'a Crowd,
    pub robots: &'a BodyIndex,
    /// Which of the robots is looking.
    pub own: usize,
}

/// The kinds of thing that can be hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HitKind {
    Fixed,
    Person,
    Robot,
    Mover,
}

impl RobotScene<'_> {
    /// The legs that a lidar at `origin` could see at `time`.
    pub fn legs(&self, time: Timestamp, origin: Vec2, range: f64) -> Vec<Shape> {
        self.crowd.at(time).flat_map(Walker::legs).filter(|leg| leg.distance(origin) < range).collect()
    }

    /// How far a beam goes among the fixed things, the other robots, the movers and the `legs`, up to `limit`.
    pub fn range(&self, legs: &[Shape], origin: Vec2, along: Vec2, limit: f64) -> f64 {
        let range = self.robots.range(self.own, origin, along, self.world.range(origin, along, limit));
        legs.iter().filter_map(|shape| shape.hit(origin, along)).fold(range, f64::min)
    }

    /// How fast the robot's own motion is closing its gap to the nearest person, m/s.
    pub fn speed_towards_people(&self, time: Timestamp, twist: Twist) -> f64 {
        let ((body, pose), step) = (self.robots.outline(self.own), Seconds(0.01));
        let gap = |pose| least_gap(body, pose, self.crowd.at(time).map(Walker::body));
        (gap(pose) - gap(pose.advanced(twist, step))) / step.as_secs()
    }

    /// True if the robot touches someone who is standing still.
    pub fn touches_a_bystander(&self, time: Timestamp) -> bool {
        let (body, pose) = self.robots.outline(self.own);
        let bystanders = self.crowd.at(time).filter(|it| it.is_still());
        least_gap(body, pose, bystanders.map(Walker::body)) <= 0.0
    }

    /// The gap between the robot and the nearest thing of each kind.
    pub fn gaps(&self, time: Timestamp, chassis: &Chassis) -> [(HitKind, f64); 4] {
        let ((body, pose), relief) = (self.robots.outline(self.own), &self.world.relief);
        let fixed = match relief.has_a_step_under(body, pose, chassis.step) {
            true => 0.0,
            false => {
                self.world.clearance(body, pose).min(least_gap(body, pose, relief.edges(chassis.height)))
            }
        };
        [
            (HitKind::Fixed, fixed),
            (HitKind::Person, least_gap(body, pose, self.crowd.at(time).map(Walker::body))),
            (HitKind::Robot, self.robots.gap_to_a_robot(body, pose, Some(self.own))),
            (HitKind::Mover, self.robots.gap_to_a_mover(self.own)),
        ]
    }
}
