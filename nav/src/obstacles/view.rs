//! Where a sweep found nothing.

use std::f64::consts::{PI, TAU};

use super::{CELL, SIGHT};
use crate::geometry::{Frame, Vec2, bearing};
use crate::scan::Sweep;

/// How far beyond a point the beams must pass, m.
const SEE_THROUGH: f64 = 0.025;
/// That grows by this share of its range.
const SEE_THROUGH_BY_RANGE: f64 = 0.015;

/// How far a sweep saw in each direction from the lidar.
pub struct View {
    pub origin: Vec2,
    sector: f64,
    /// The nearest beam's end in each sector, or infinity where no beam said anything.
    depths: Vec<f32>,
}

impl View {
    pub fn new(sweep: &Sweep, to_map: &Frame) -> Self {
        let sectors = (TAU / sweep.resolution).round().clamp(8.0, 4096.0);
        let depths = vec![f32::INFINITY; sectors as usize];
        let mut view = Self { origin: to_map.to_parent(sweep.origin), sector: TAU / sectors, depths };
        for beam in &sweep.beams {
            let offset = to_map.to_parent(beam.end) - view.origin;
            let sector = view.sector_of(offset);
            view.depths[sector] = view.depths[sector].min(offset.norm() as f32);
        }
        view
    }

    fn sector_of(&self, offset: Vec2) -> usize {
        (((bearing(offset) + PI) / self.sector) as usize).min(self.depths.len() - 1)
    }

    pub fn sees_through(&self, point: Vec2) -> bool {
        let offset = point - self.origin;
        let range = offset.norm();
        if range > SIGHT {
            return false;
        }
        let beyond = (range + SEE_THROUGH + SEE_THROUGH_BY_RANGE * range) as f32;
        let (sectors, middle) = (self.depths.len(), self.sector_of(offset));
        if self.depths[middle] <= beyond {
            return false;
        }
        let reach = ((CELL / 4.0 / (range * self.sector)).ceil() as usize).clamp(2, sectors / 4);
        [1, sectors - 1].into_iter().all(|step| {
            let side = (1..=reach).map(|away| self.depths[(middle + away * step) % sectors]);
            let nearest = side.fold(f32::INFINITY, f32::min);
            nearest.is_finite() && nearest > beyond
        })
    }
}
