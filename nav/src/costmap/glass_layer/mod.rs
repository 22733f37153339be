//! Remembering panes of glass, which a lidar sees only as a glint where its beam meets them square on.
//!
//! As in Foster, Sun, Park and Kuipers (2013), "VisAGGE: visible angle grid for glass environments", only a beam from
//! the angle at which a pane was seen can clear it. A pane is also presumed to go on as far as the next solid thing,
//! since the part of it beside the robot's other corner is never seen.

mod glint;
mod parameters;

use std::collections::BTreeMap;

use glint::{Glint, GlintCandidates};
use parameters::GLASS_LAYER;
use serde::{Deserialize, Serialize};

use crate::costmap::obstacle_layer::{FreeSpace, ObstacleLayer};
use crate::geometry::{Pose, Shape, Transform, Vec2, left_of};
use crate::scan::DeskewedScan;

/// One pane, in the map frame.
pub struct PaneExtents {
    pub seen: Shape,
    pub presumed: [Shape; 2],
}

#[derive(Clone, Deserialize, Serialize)]
struct Pane {
    /// Its x axis runs along the pane.
    line: Transform,
    glints: f64,
    /// Along that axis: the part that has been seen, and the part that has not been found to be open.
    seen: [f64; 2],
    possible: [f64; 2],
    /// How many sweeps in a row of each lidar have seen through it.
    misses: BTreeMap<usize, u8>,
}

impl Pane {
    fn at(centre: Vec2, normal: Vec2) -> Self {
        let line = Transform { origin: centre, ahead: left_of(normal) };
        Self {
            line,
            glints: 0.0,
            seen: [0.0; 2],
            possible: [f64::NEG_INFINITY, f64::INFINITY],
            misses: BTreeMap::new(),
        }
    }

    /// True if a glint there would be on this pane, within `reach` of what has been seen of it.
    fn has(&self, centre: Vec2, normal: Vec2, reach: f64) -> bool {
        let local = self.line.to_local(centre);
        self.line.ahead.dot(&normal).abs() < GLASS_LAYER.pane.max_normal_sine
            && local.y.abs()
                < GLASS_LAYER.pane.plane_tolerance
                    + GLASS_LAYER.pane.plane_tolerance_by_distance * local.x.abs()
            && (self.seen[0] - reach..self.seen[1] + reach).contains(&local.x)
            && (self.possible[0] - GLASS_LAYER.pane.adjoining_distance
                ..self.possible[1] + GLASS_LAYER.pane.adjoining_distance)
                .contains(&local.x)
    }

    fn add(&mut self, centre: Vec2, normal: Vec2, half_width: f64) {
        self.glints = (self.glints + 1.0).min(GLASS_LAYER.pane.averaged_glints);
        let (local, along, share) = (self.line.to_local(centre), left_of(normal), self.glints.recip());
        let ahead = self.line.ahead.lerp(&(along * along.dot(&self.line.ahead).signum()), share).normalize();
        self.line = Transform { origin: self.line.origin.lerp(&centre, share), ahead };
        let seen = [self.seen[0].min(local.x - half_width), self.seen[1].max(local.x + half_width)];
        let possible = [self.possible[0].min(seen[0]), self.possible[1].max(seen[1])];
        [self.seen, self.possible] = [seen, possible].map(|ends| ends.map(|end| end - share * local.x));
    }

    /// What is left of it to either side of an opening at `place`.
    fn split_at(self, place: f64) -> impl Iterator<Item = Self> {
        let (before, after) =
            (place - GLASS_LAYER.pane.opening_half_width, place + GLASS_LAYER.pane.opening_half_width);
        let part = |seen: [f64; 2], possible: [f64; 2]| Self {
            seen,
            possible,
            misses: BTreeMap::new(),
            ..self.clone()
        };
        let parts = if place > self.seen[1] {
            vec![part(self.seen, [self.possible[0], before.max(self.seen[1])])]
        } else if place < self.seen[0] {
            vec![part(self.seen, [after.min(self.seen[0]), self.possible[1]])]
        } else {
            vec![
                part([self.seen[0], before], [self.possible[0], before]),
                part([after, self.seen[1]], [after, self.possible[1]]),
            ]
        };
        parts.into_iter().filter(|part| part.seen[0] < part.seen[1])
    }

    fn extents(&self, map: &ObstacleLayer) -> PaneExtents {
        let point = |along: f64| self.line.to_parent(Vec2::x() * along);
        let presumed = [(0, -1.0), (1, 1.0)].map(|(end, way)| {
            let (from, most) = (
                self.seen[end],
                (self.possible[end] - self.seen[end]).abs().min(GLASS_LAYER.pane.max_extension),
            );
            let mut lengths = (0..=(most / GLASS_LAYER.pane.extension_step) as u32)
                .map(|step| f64::from(step) * GLASS_LAYER.pane.extension_step);
            let length = lengths.find(|length| map.explains(point(from + way * length))).unwrap_or(most);
            Shape::Segment(point(from), point(from + way * length))
        });
        PaneExtents { seen: Shape::Segment(point(self.seen[0]), point(self.seen[1])), presumed }
    }
}

/// All the glass that a robot has found.
#[derive(Default, Deserialize, Serialize)]
pub struct GlassLayer {
    panes: Vec<Pane>,
    candidates: GlintCandidates,
}

impl GlassLayer {
    /// Each pane. The `map` says where the frames and walls are at which they end.
    pub fn panes<'a>(&'a self, map: &'a ObstacleLayer) -> impl Iterator<Item = PaneExtents> + 'a {
        self.panes.iter().map(|pane| pane.extents(map))
    }

    /// Takes the glints out of a sweep, and out of the `map` once they are known for what they are. `odometry` is
    /// the pose in the map of the frame that the sweep and its `view` are in. `is_a_walker` takes a point of that frame.
    pub fn observe(
        &mut self,
        lidar: usize,
        sweep: &mut DeskewedScan,
        view: &FreeSpace,
        odometry: Pose,
        map: &mut ObstacleLayer,
        is_a_walker: impl Fn(Vec2) -> bool,
    ) {
        let to_map = odometry.frame();
        let placed = |glint: &Glint| (to_map.to_parent(glint.centre), to_map.rotate(glint.normal));
        for glint in glint::find(sweep) {
            let (centre, normal) = placed(&glint);
            let pane_within =
                |panes: &[Pane], reach: f64| panes.iter().position(|it| it.has(centre, normal, reach));
            let mut index = pane_within(&self.panes, GLASS_LAYER.pane.adjoining_distance);
            if index.is_none()
                && let Some(first) = self.candidates.follow(lidar, sweep, &glint, &is_a_walker)
            {
                let (start, start_normal) = placed(&first);
                let found = *index.insert(
                    pane_within(
                        &self.panes,
                        2.0 * GLASS_LAYER.pane.adjoining_distance + (centre - start).norm(),
                    )
                    .unwrap_or(self.panes.len()),
                );
                if found == self.panes.len() {
                    self.panes.push(Pane::at(start, start_normal));
                }
                self.panes[found].add(start, start_normal, first.half_width);
                let trail = Shape::Segment(start, centre).outline(GLASS_LAYER.pane.extension_step);
                trail.for_each(|point| {
                    map.forget_sighted(
                        point,
                        first.half_width.max(glint.half_width) + GLASS_LAYER.pane.extension_step,
                    )
                });
            }
            if let Some(index) = index {
                self.panes[index].add(centre, normal, glint.half_width);
                sweep.beams[glint.beams].iter_mut().for_each(|beam| beam.hit = false);
            }
        }
        self.find_openings(lidar, to_map.to_parent(sweep.origin), |point| {
            view.sees_through(to_map.to_local(point))
        });
    }

    fn find_openings(&mut self, lidar: usize, origin: Vec2, sees_through: impl Fn(Vec2) -> bool) {
        for mut pane in std::mem::take(&mut self.panes) {
            let foot = pane.line.to_local(origin);
            let [low, high] = [
                pane.possible[0].max(pane.seen[0] - GLASS_LAYER.pane.max_extension),
                pane.possible[1].min(pane.seen[1] + GLASS_LAYER.pane.max_extension),
            ];
            let is_open = GLASS_LAYER.pane.clearing_range.contains(&foot.y.abs())
                && (low..high).contains(&foot.x)
                && sees_through(pane.line.to_parent(Vec2::x() * foot.x));
            let misses = pane.misses.entry(lidar).or_default();
            *misses = if is_open { *misses + 1 } else { 0 };
            if *misses < GLASS_LAYER.pane.clearing_misses {
                self.panes.push(pane);
            } else {
                self.panes.extend(pane.split_at(foot.x));
            }
        }
    }
}
