//! Which edges the body can drive, and what they cost beyond their distance.

use super::SteeringFunction;
use super::parameters::RRT_STAR;
use crate::geometry::Pose;
use crate::maps::distance_field::FootprintSamples;
use crate::planning::SearchGrid;

pub struct EdgeChecker<'a> {
    pub ground: &'a SearchGrid,
    pub link: SteeringFunction,
    probes: FootprintSamples,
    /// Where the robot is, and its gap there. From too close to something it may leave, if it gets no closer.
    start: (Pose, f64),
}

impl<'a> EdgeChecker<'a> {
    pub fn new(ground: &'a SearchGrid, link: SteeringFunction, robot: Pose) -> Self {
        let probes = FootprintSamples::new(&ground.body);
        let start = (robot, ground.field.clearance(&probes, &robot.frame(), RRT_STAR.edges.margin));
        Self { ground, link, probes, start }
    }

    pub fn step(&self) -> f64 {
        self.ground.costs.window.cell.min(RRT_STAR.edges.max_check_spacing)
    }

    /// What a metre costs at `pose`, unless the body does not fit there.
    #[inline]
    pub fn rate_at(&self, pose: Pose) -> Option<f64> {
        let SearchGrid { costs, field, body, .. } = self.ground;
        let rate = costs
            .window
            .index_of(pose.position)
            .map(|index| f64::from(costs[index]))
            .filter(|it| it.is_finite())?;
        let fits = || {
            let is_leaving = (pose.position - self.start.0.position).norm() < body.radius();
            let least = if is_leaving {
                RRT_STAR.edges.margin.min(self.start.1 - RRT_STAR.edges.margin)
            } else {
                RRT_STAR.edges.margin
            };
            field.clearance(&self.probes, &pose.frame(), least) >= least
        };
        (field.distance_to(pose.position) > body.radius() + RRT_STAR.edges.margin + costs.window.cell
            || fits())
        .then_some(rate)
    }

    /// The edge's distance with the tolls of the ground beneath it, if it is clear and that is under `most`.
    /// A long curve can be far longer than its distance says, and then pays for its true length.
    pub fn cost(&self, from: Pose, to: Pose, most: f64) -> Option<f64> {
        let [least, turning] = Some(self.link.parts_of_the_distance(from, to))
            .filter(|[least, turning]| least + turning < most)?;
        let (mut last, mut length, mut tolls) = (from.position, 0.0, 0.0);
        self.link.trace(from, to, self.step()).try_fold(0.0, |_, pose| {
            let stride = (pose.position - std::mem::replace(&mut last, pose.position)).norm();
            length += stride;
            tolls += (self.rate_at(pose)? - 1.0) * stride;
            Some(least.max(length) + turning + tolls).filter(|cost| *cost < most)
        })
    }
}
