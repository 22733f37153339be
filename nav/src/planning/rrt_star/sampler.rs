//! Where a tree's samples fall.

use std::f64::consts::PI;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::SteeringFunction;
use super::growth::Tree;
use super::growth::TreeSample;
use super::parameters::RRT_STAR;
use crate::geometry::grid::GridWindow;
use crate::geometry::{Pose, Vec2, bearing};
use crate::planning::{Door, SearchGrid};

pub struct TreeSampler {
    window: GridWindow,
    /// Those that the robot can get to.
    cells: Vec<u32>,
    doors: Vec<Pose>,
    lane: f64,
    ends: [Vec2; 2],
    link: SteeringFunction,
}

impl TreeSampler {
    /// For a route between `ends`, over the cells that are `reached`.
    pub fn new(ground: &SearchGrid, reached: &[bool], link: SteeringFunction, ends: [Vec2; 2]) -> Self {
        let (SearchGrid { field, body, .. }, window) = (ground, ground.costs.window);
        let cells: Vec<u32> =
            (0..).zip(reached).filter(|(_, reached)| **reached).map(|(index, _)| index).collect();
        let cramped = cells.iter().map(|index| *index as usize).filter(|index| ground.costs[*index] > 2.0);
        let doors = cramped.filter_map(|index| Door::at(Pose::at(window.centre(index), 1.0), field, body));
        Self {
            window,
            doors: doors.map(|door| door.middle).collect(),
            cells,
            lane: 2.0 * body.radius(),
            ends,
            link,
        }
    }

    /// The area in which samples fall, m2.
    pub fn area(&self) -> f64 {
        self.cells.len() as f64 * self.window.cell.powi(2)
    }

    /// Offers the tree one sample.
    pub fn feed(&self, tree: &mut Tree<'_>, random: &mut ChaCha8Rng) {
        let (kind, best) = (random.random::<f64>(), tree.cost());
        if kind < RRT_STAR.sampling.path_bias && best.is_some() {
            tree.insert(self.beside(&tree.route(), random), &[]);
        } else if let Some(door) =
            self.doors.choose(random).filter(|_| kind > 1.0 - RRT_STAR.sampling.door_bias)
        {
            let turn = if random.random() { PI } else { 0.0 };
            let pose = door.compose(Pose::new(random.random_range(-self.lane..self.lane), 0.0, turn));
            if tree.insert(pose.into(), &[]).is_none() {
                tree.extend_towards(pose);
            }
        } else if let Some(place) = self.anywhere(best.unwrap_or(f64::INFINITY), random) {
            tree.extend_towards(Pose::at(place, random.random_range(-PI..PI)));
        }
    }

    fn beside(&self, route: &[Pose], random: &mut ChaCha8Rng) -> TreeSample {
        let edge = random.random_range(1..route.len());
        let (from, to) = (route[edge - 1], route[edge]);
        let mut pose = from.towards(to, random.random());
        if random.random() {
            pose.heading = bearing(to.position - from.position);
        }
        let scale = 0.05_f64.powf(random.random());
        let [x, y, turn] = [
            RRT_STAR.sampling.path_scatter.distance,
            RRT_STAR.sampling.path_scatter.distance,
            RRT_STAR.sampling.path_scatter.angle,
        ]
        .map(|most| scale * random.random_range(-most..most));
        let pose = pose.compose(Pose::new(x, y, turn));
        TreeSample {
            position: pose.position,
            heading: (self.link == SteeringFunction::Effort || random.random()).then_some(pose.heading),
        }
    }

    fn anywhere(&self, to_beat: f64, random: &mut ChaCha8Rng) -> Option<Vec2> {
        let mut draws = (0..RRT_STAR.sampling.max_draws).filter_map(|_| {
            let centre = self.window.centre(*self.cells.choose(random)? as usize);
            Some(centre + Vec2::from_fn(|_, _| random.random_range(-0.5..0.5)) * self.window.cell)
        });
        draws.find(|place| self.ends.iter().map(|end| (end - place).norm()).sum::<f64>() < to_beat)
    }
}
