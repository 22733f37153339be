//! Where a sweep found nothing, and where the last few did.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use pulp::Scalar;
use serde::{Deserialize, Serialize};

use super::parameters::OBSTACLE_LAYER;
use crate::geometry::{Pose, Transform, Vec2};
use crate::scan::DeskewedScan;
use crate::simd::Lanes;
use crate::time::Timestamp;

/// How far a sweep saw in each direction from the lidar.
#[derive(Deserialize, Serialize)]
pub struct FreeSpace {
    pub origin: Vec2,
    sector: f64,
    /// How far beyond a point the beams must pass at no range, m.
    margin: f64,
    /// The nearest beam's end in each sector, or infinity where no beam said anything.
    depths: Vec<f32>,
}

impl FreeSpace {
    pub fn new(sweep: &DeskewedScan, to_map: &Transform) -> Self {
        let sectors = (TAU / sweep.resolution).round().clamp(8.0, 4096.0);
        let depths = vec![f32::INFINITY; sectors as usize];
        let mut view = Self {
            origin: to_map.to_parent(sweep.origin),
            sector: TAU / sectors,
            margin: OBSTACLE_LAYER.clearing.margin.max(2.0 * sweep.noise),
            depths,
        };
        for beam in &sweep.beams {
            let offset = to_map.to_parent(beam.end) - view.origin;
            let sector = view.sector_of(offset);
            view.depths[sector] = view.depths[sector].min(offset.norm() as f32);
        }
        view
    }

    fn sector_of(&self, offset: Vec2) -> usize {
        // Each scan asks this of every mapped point in range, and the exact bearing takes several times as long.
        let [x, y] = [offset.x, offset.y].map(|it| Lanes::splat(Scalar, it as f32));
        (((f64::from(y.atan2(x).each()[0]) + PI) / self.sector) as usize).min(self.depths.len() - 1)
    }

    /// How far beyond `point` the beam towards it ended, negative if it fell short. It is infinite with no such beam.
    pub fn overshoot(&self, point: Vec2) -> f64 {
        f64::from(self.depths[self.sector_of(point - self.origin)]) - (point - self.origin).norm()
    }

    pub fn sees_through(&self, point: Vec2) -> bool {
        let offset = point - self.origin;
        let range = offset.norm();
        if range > OBSTACLE_LAYER.max_range {
            return false;
        }
        let beyond = (range + self.margin + OBSTACLE_LAYER.clearing.margin_by_range * range) as f32;
        let (sectors, middle) = (self.depths.len(), self.sector_of(offset));
        if self.depths[middle] <= beyond {
            return false;
        }
        let reach =
            ((OBSTACLE_LAYER.resolution / 4.0 / (range * self.sector)).ceil() as usize).clamp(2, sectors / 4);
        [1, sectors - 1].into_iter().all(|step| {
            let side = (1..=reach).map(|away| self.depths[(middle + away * step) % sectors]);
            let nearest = side.fold(f32::INFINITY, f32::min);
            nearest.is_finite() && nearest > beyond
        })
    }
}

/// What one lidar saw a moment ago.
#[derive(Deserialize, Serialize)]
struct PastFreeSpace {
    lidar: usize,
    at: Timestamp,
    view: FreeSpace,
    /// The present odometry frame, in the one that the view is in.
    drift: Pose,
}

/// The free space of the last second or so, in the odometry frame. What is now in it has moved there.
#[derive(Default, Deserialize, Serialize)]
pub struct RecentFreeSpace(VecDeque<PastFreeSpace>);

impl RecentFreeSpace {
    pub fn add(&mut self, lidar: usize, at: Timestamp, view: FreeSpace) {
        self.0.retain(|it| it.at > at - OBSTACLE_LAYER.clearing.view_lifetime);
        if self.0.iter().all(|it| it.lidar != lidar || it.at < at - OBSTACLE_LAYER.clearing.min_view_interval)
        {
            self.0.push_back(PastFreeSpace { lidar, at, view, drift: Pose::default() });
        }
    }

    /// Takes the new odometry frame's pose in the last one.
    pub fn allow_for_drift(&mut self, drift: Pose) {
        self.0.iter_mut().for_each(|it| it.drift = it.drift.compose(drift));
    }

    /// True if two of the views saw through `point`.
    pub fn was_empty(&self, point: Vec2) -> bool {
        self.0.iter().filter(|it| it.view.sees_through(it.drift.frame().to_parent(point))).nth(1).is_some()
    }
}
