//! A busy corridor in which to time rollouts, and to hold the batched ones to the plain ones.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::batch::RolloutBatch;
use super::parameters::MPEPC;
use super::policy::Policy;
use super::rollout_context::{Objective, RolloutContext, RolloutModel};
use super::{MpepcTuning, RideStyle, cost};
use crate::control::ControlState;
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::goal::Goal;
use crate::geometry::grid::GridWindow;
use crate::geometry::{Pose, Shape, Twist, Vec2};
use crate::kinematics::limits::{Vehicle, VelocityRamp};
use crate::maps::distance_field::DistanceField;
use crate::perception::people::Person;
use crate::planning::{CostToGo, PlannerKind, PlannerServer};
use crate::time::{Seconds, Timestamp};

const GOAL: Vec2 = Vec2::new(9.0, 0.3);

/// A robot that drives along a corridor 3 m wide, among ten people who are all close enough to count at each step.
pub struct RolloutBench {
    model: RolloutModel,
    field: DistanceField,
    route: CostToGo,
    people: Vec<Person>,
    policies: Vec<Policy>,
}

impl RolloutBench {
    /// With this many `policies`, which each last all 25 steps unless `any` will do.
    pub fn new(vehicle: Vehicle, policies: usize, any: bool) -> Option<Self> {
        let walls = [1.5, -1.5].map(|y| Shape::Segment(Vec2::new(-8.0, y), Vec2::new(12.0, y)));
        let shapes = walls.into_iter().chain([Shape::Disc(Vec2::new(3.0, 1.0), 0.2)]);
        let (points, mut map): (Vec<Vec2>, _) =
            (shapes.flat_map(|it| it.outline(0.02)).collect(), ObstacleLayer::default());
        points.iter().for_each(|point| map.mark(*point));
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut person = || {
            let mut scattered = |reach: f64| Vec2::from_fn(|_, _| random.random_range(-reach..reach));
            Person {
                position: scattered(1.0),
                velocity: scattered(0.7),
                sigmas: [0.05, 0.2],
                walks: true,
                ..Person::default()
            }
        };
        let mut bench = Self {
            field: DistanceField::new(
                GridWindow::covering(Vec2::repeat(-5.5), Vec2::repeat(5.5), 0.05),
                points,
            ),
            route: PlannerServer::new(PlannerKind::Wavefront, vehicle.footprint.clone(), 0.1)
                .plan(&map, Pose::default(), &Goal::stop_at(GOAL, None, 0.1))
                .ok()?,
            model: RolloutModel::new(
                vehicle,
                0.015,
                MpepcTuning {
                    caution: Default::default(),
                    horizon: Seconds(5.0),
                    rollouts: policies,
                    speed_cost: 0.2,
                    chair: None,
                    carries_rider: true,
                },
                RideStyle::Normal,
            ),
            people: (0..10).map(|_| person()).collect(),
            policies: Vec::new(),
        };
        let context = bench.context(None);
        let lasts = |policy: &Policy| {
            let mut rollout = super::rollout::Rollout::new(&context);
            (0..bench.model.steps).for_each(|_| {
                rollout.step(policy.twist(rollout.pose, &bench.model.vehicle), bench.model.step, None)
            });
            any || rollout.survival > MPEPC.rollout.min_survival
        };
        let drawn = std::iter::repeat_with(|| {
            Policy::random(context.now.pose, 6.0, &bench.model.vehicle, &mut random)
        });
        bench.policies = [Policy::Stop, Policy::Spin { heading: 2.0 }]
            .into_iter()
            .chain(drawn)
            .filter(lasts)
            .take(policies)
            .collect();
        Some(bench)
    }

    fn context<'a>(&'a self, aim: Option<Objective<'a>>) -> RolloutContext<'a> {
        let now = ControlState {
            at: Timestamp::ZERO,
            pose: Pose::new(0.0, 0.0, 0.1),
            ramp: VelocityRamp { twist: Twist::new(0.6, 0.1), accel: Twist::new(0.2, 0.0) },
            measured: Default::default(),
            overspeed: 0.0,
            obstacles: &self.field,
            people: &self.people,
            movers: &[],
            odometry_in_map: Pose::new(0.1, -0.1, 0.02),
        };
        RolloutContext::new(
            &self.model,
            now,
            aim.unwrap_or(Objective::Route(&self.route, Some(Goal::stop_at(GOAL, Some(0.5), 0.1)))),
        )
    }

    /// The mean number of people in a step.
    pub fn people(&self) -> f64 {
        self.context(None).crowds.iter().map(|it| it.people.len()).sum::<usize>() as f64
            / self.model.steps as f64
    }

    /// Each policy's cost, many at a time.
    pub fn batched(&self) -> Vec<f64> {
        RolloutBatch::new(&self.context(None)).map(|batch| batch.costs(&self.policies)).unwrap_or_default()
    }

    /// Each policy's cost, worked out one at a time.
    pub fn plain(&self) -> Vec<f64> {
        let context = self.context(None);
        self.policies.iter().filter_map(|policy| cost::cost(&context, *policy)).collect()
    }
}

#[cfg(test)]
mod tests {
    use pulp::Arch;

    use super::*;
    use crate::geometry::Footprint;
    use crate::testing::chair;

    #[test]
    fn batches_agree_with_the_plain_costs_and_bit_for_bit_at_every_width() {
        let notched =
            Footprint::new(&[[0.6, 0.3], [-0.4, 0.35], [-0.2, 0.0], [-0.4, -0.35], [0.6, -0.3], [0.7, 0.0]]);
        let places: Vec<Vec2> = (1..=25).map(|step| Vec2::new(f64::from(step) * 0.15, -0.5)).collect();
        for vehicle in [chair(), Vehicle { footprint: notched.unwrap(), ..chair() }] {
            let bench = RolloutBench::new(vehicle, 1001, true).unwrap();
            for (aim, is_confined) in
                [(None, false), (None, true), (Some(Objective::Places(&places, 0.2)), false)]
            {
                let mut context = bench.context(aim);
                for person in context.crowds.iter_mut().flat_map(|it| &mut it.people).filter(|_| is_confined)
                {
                    (person.contact_share, person.separation_cost) = (0.05, 100.0 * person.weight);
                }
                let (batch, mut widths) = (RolloutBatch::new(&context).unwrap(), vec![Arch::Scalar]);
                #[cfg(target_arch = "x86_64")]
                widths.extend(pulp::x86::V3::try_new().map(Arch::V3));
                let costs = batch.costs(&bench.policies);
                assert!(widths.into_iter().all(|arch| batch.costs_on(arch, &bench.policies) == costs));
                // A rollout that just grazes a limit may fall on either side of it.
                let plain = bench.policies.iter().map(|policy| cost::cost(&context, *policy).unwrap());
                let off = plain
                    .zip(&costs)
                    .filter(|(plain, cost)| (plain - *cost).abs() > 0.01 + 1e-3 * plain.abs())
                    .count();
                assert!(costs.len() == 1001 && off <= 10, "{off} differ");
            }
        }
    }
}
