//! Whether the true footprint can get through the narrow parts of a route, which was planned for a disc.
//!
//! The body may slide and turn as it likes here. So a passage that this refuses is one that no driving would get
//! through, such as a tight corner for a long chair.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use rustc_hash::FxHashSet;

use super::CostToGo;
use super::parameters::PLANNING;
use crate::geometry::grid::Grid;
use crate::geometry::{Footprint, Pose, Vec2};
use crate::maps::distance_field::{DistanceField, FootprintSamples};
use crate::slicing::WorkBudget;

/// The furthest place that the body can reach on the route from `robot`, unless it can reach the end.
pub async fn dead_end(
    route: &CostToGo,
    field: &DistanceField,
    body: &Footprint,
    robot: Vec2,
    budget: &mut WorkBudget,
) -> Option<Vec2> {
    if !body.is_long() {
        return None;
    }
    let (probes, is_narrow) =
        (FootprintSamples::new(body), |pose: &Pose| field.distance_to(pose.position) < body.radius());
    let poses: Vec<Pose> = route.route_from(robot).collect();
    let passages = poses.chunk_by(|a, b| is_narrow(a) == is_narrow(b)).filter(|poses| is_narrow(&poses[0]));
    let ends: Vec<[Vec2; 2]> =
        passages.map(|poses| [poses[0].position, poses[poses.len() - 1].position]).collect();
    for [entrance, exit] in ends {
        if let Some(place) = explore(route, field, &probes, entrance, exit, budget).await {
            return Some(place);
        }
    }
    None
}

/// Blocks the cells across the route, just beyond its dead end at `place`.
pub fn shut(costs: &mut Grid<f32>, route: &CostToGo, place: Vec2, radius: f64) {
    let (window, reached) = (costs.window, route.at(place).unwrap_or_default());
    let beyond = reached - 14.0 * window.cell..reached - 3.0 * window.cell;
    for index in window.cells_in(place.add_scalar(-radius), place.add_scalar(radius)) {
        if beyond.contains(&route.grid()[index].into()) {
            costs[index] = f32::INFINITY;
        }
    }
}

async fn explore(
    route: &CostToGo,
    field: &DistanceField,
    body: &FootprintSamples,
    entrance: Vec2,
    exit: Vec2,
    budget: &mut WorkBudget,
) -> Option<Vec2> {
    let (highest, through) = (
        route.at(entrance)? + PLANNING.footprint_check.slack,
        route.at(exit)? + PLANNING.footprint_check.slack,
    );
    let place =
        |[x, y, _]: [i32; 3]| entrance + Vec2::new(x.into(), y.into()) * PLANNING.footprint_check.spacing;
    let (mut tried, mut open, mut furthest) = (FxHashSet::default(), BinaryHeap::new(), None::<(f64, Vec2)>);
    let mut next: Vec<[i32; 3]> =
        (0..PLANNING.footprint_check.headings).map(|heading| [0, 0, heading]).collect();
    loop {
        budget.spend(30 * next.len()).await;
        for state in next.drain(..).filter(|state| tried.insert(*state)) {
            let pose = Pose::at(
                place(state),
                TAU * f64::from(state[2]) / f64::from(PLANNING.footprint_check.headings),
            );
            let to_go = route.at(pose.position).filter(|to_go| *to_go < highest);
            let to_go = to_go.filter(|_| {
                field.clearance(body, &pose.frame(), 0.0) > -PLANNING.footprint_check.allowed_overlap
            });
            // The bits of positive numbers sort as the numbers do.
            open.extend(to_go.map(|to_go| Reverse((to_go.to_bits(), state))));
        }
        let Some(Reverse((bits, state @ [x, y, heading]))) = open.pop() else {
            return furthest.map(|it| it.1);
        };
        let to_go = f64::from_bits(bits);
        if to_go < through || tried.len() > PLANNING.footprint_check.max_poses {
            return None;
        }
        furthest = furthest.filter(|(least, _)| *least <= to_go).or(Some((to_go, place(state))));
        next.extend([[x + 1, y], [x - 1, y], [x, y + 1], [x, y - 1]].map(|[x, y]| [x, y, heading]));
        next.extend(
            [1, PLANNING.footprint_check.headings - 1]
                .map(|turn| [x, y, (heading + turn) % PLANNING.footprint_check.headings]),
        );
    }
}
