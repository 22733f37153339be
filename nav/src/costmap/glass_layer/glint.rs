//! Telling a glint from a post. Both are a few beams that stand in front of their neighbours. But as the lidar moves, a
//! post keeps its place and its width, and a glint keeps its bearing and its angle.

use serde::{Deserialize, Serialize};

use super::parameters::GLASS_LAYER;
use crate::geometry::{Vec2, bearing, direction, wrap};
use crate::scan::{Cluster, DeskewedScan};
use crate::time::Timestamp;

/// What may be a glint, in the odometry frame.
#[derive(Clone, Deserialize, Serialize)]
pub struct Glint {
    pub beams: std::ops::Range<usize>,
    pub centre: Vec2,
    /// The direction of its middle beam, which is the pane's normal.
    pub normal: Vec2,
    pub half_width: f64,
    range: f64,
    edges: [f64; 2],
}

/// Everything in the sweep that has the shape of a glint.
pub fn find(sweep: &DeskewedScan) -> Vec<Glint> {
    let glint = |Cluster { beams, ends, .. }: Cluster| {
        let (edges, ranges) =
            (ends.map(|end| bearing(end - sweep.origin)), ends.map(|end| sweep.range_of(end)));
        let (span, run) = (wrap(edges[1] - edges[0]), &sweep.beams[beams.clone()]);
        let range = run.iter().map(|beam| sweep.range_of(beam.end)).sum::<f64>() / run.len() as f64;
        let is_behind = |index: usize| {
            sweep
                .beams
                .get(index)
                .is_some_and(|it| sweep.range_of(it.end) > range + GLASS_LAYER.glint.min_depth)
        };
        let is_square_on =
            (ranges[0] - ranges[1]).abs() < GLASS_LAYER.glint.plane_tolerance + 3.0 * sweep.noise;
        let stands_free = is_behind(beams.start.wrapping_sub(1)) && is_behind(beams.end);
        (run.len() >= GLASS_LAYER.glint.min_beams
            && GLASS_LAYER.glint.span.contains(&span.abs())
            && range < GLASS_LAYER.glint.max_range
            && is_square_on
            && stands_free)
            .then(|| {
                let normal = direction(edges[0] + span / 2.0);
                Glint {
                    beams,
                    centre: sweep.origin + normal * range,
                    normal,
                    half_width: range * span.abs() / 2.0,
                    range,
                    edges,
                }
            })
    };
    sweep.clusters().filter_map(glint).collect()
}

#[derive(Deserialize, Serialize)]
struct GlintCandidate {
    lidar: usize,
    first: Glint,
    sweeps: u8,
    /// It is not taken for glass before then.
    earliest: Timestamp,
    seen_at: Timestamp,
}

/// The glint-shaped things that have yet to show what they are.
#[derive(Default, Deserialize, Serialize)]
pub struct GlintCandidates(Vec<GlintCandidate>);

impl GlintCandidates {
    /// Takes one such thing of `sweep`. If it has now shown itself to be a glint, returns it as it was first seen.
    pub fn follow(
        &mut self,
        lidar: usize,
        sweep: &DeskewedScan,
        glint: &Glint,
        is_a_walker: impl Fn(Vec2) -> bool,
    ) -> Option<Glint> {
        self.0.retain(|it| it.seen_at > sweep.at - GLASS_LAYER.glint.max_unseen_time);
        let is_the_same = |GlintCandidate { first, lidar: its_lidar, .. }: &GlintCandidate| {
            let is_steady = |edge: usize| {
                wrap(first.edges[edge] - glint.edges[edge]).abs()
                    < GLASS_LAYER.glint.bearing_tolerance * sweep.resolution
            };
            let off_the_plane = first.normal.dot(&(glint.centre - first.centre)).abs();
            *its_lidar == lidar
                && is_steady(0)
                && is_steady(1)
                && off_the_plane < GLASS_LAYER.glint.plane_tolerance
        };
        let Some(index) = self.0.iter().position(is_the_same) else {
            let earliest = if is_a_walker(glint.centre) {
                sweep.at + GLASS_LAYER.glint.min_time_on_a_walker
            } else {
                sweep.at
            };
            self.0.push(GlintCandidate {
                lidar,
                first: glint.clone(),
                sweeps: 1,
                earliest,
                seen_at: sweep.at,
            });
            return None;
        };
        let it = &mut self.0[index];
        (it.sweeps, it.seen_at) = (it.sweeps.saturating_add(1), sweep.at);
        let slide = it.first.normal.perp(&(glint.centre - it.first.centre)).abs();
        let change_of_width =
            2.0 * (it.first.half_width - it.first.half_width * glint.range / it.first.range).abs();
        let telling = GLASS_LAYER.glint.min_parallax_beams * sweep.resolution * glint.range;
        (it.sweeps >= GLASS_LAYER.glint.min_sweeps
            && sweep.at >= it.earliest
            && (slide > telling.max(GLASS_LAYER.glint.min_slide) || change_of_width > telling))
            .then(|| self.0.swap_remove(index).first)
    }
}
