//! Everything that one robot can see or bump into.

use amble_nav::geometry::{Footprint, Pose, Shape, Vec2};

use crate::crowd::{Crowd, Walker};
use crate::world::{World, least_gap};

/// A robot's body where it now stands.
pub struct Outline {
    pub pose: Pose,
    pub body: Footprint,
}

pub struct Scene<'a> {
    pub world: &'a World,
    pub crowd: &'a Crowd,
    pub robots: &'a [Outline],
    /// Which of the robots is looking.
    pub own: usize,
}

/// The kinds of thing that can be hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Thing {
    Fixed,
    Person,
    Robot,
}

impl Scene<'_> {
    fn other_robots(&self, near: Vec2, reach: f64) -> impl Iterator<Item = Shape> + '_ {
        let others = self.robots.iter().enumerate().filter(move |(number, other)| {
            *number != self.own && (other.pose.position - near).norm() < reach + other.body.radius()
        });
        others.flat_map(|(_, Outline { pose, body })| {
            let frame = pose.frame();
            body.edges().map(move |(from, to)| Shape::Segment(frame.to_parent(from), frame.to_parent(to)))
        })
    }

    /// The moving things that a lidar at `origin` could see at `time`.
    pub fn movers(&self, time: f64, origin: Vec2, range: f64) -> Vec<Shape> {
        let legs = self.crowd.at(time).flat_map(Walker::legs).filter(|leg| leg.distance(origin) < range);
        legs.chain(self.other_robots(origin, range)).collect()
    }

    /// How far a beam goes among the fixed things and the `movers`, up to `limit`.
    pub fn range(&self, movers: &[Shape], origin: Vec2, along: Vec2, limit: f64) -> f64 {
        movers
            .iter()
            .filter_map(|shape| shape.hit(origin, along))
            .fold(self.world.range(origin, along, limit), f64::min)
    }

    /// The gap between the robot and the nearest thing of each kind.
    pub fn gaps(&self, time: f64) -> [(Thing, f64); 3] {
        let Outline { pose, body } = &self.robots[self.own];
        [
            (Thing::Fixed, self.world.clearance(body, *pose)),
            (Thing::Person, least_gap(body, *pose, self.crowd.at(time).map(Walker::body))),
            (
                Thing::Robot,
                least_gap(body, *pose, self.other_robots(pose.position, body.radius() + crate::world::ROOMY)),
            ),
        ]
    }
}
