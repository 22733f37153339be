//! The `[zones.NAME]` tables.

use std::path::PathBuf;

use amble_nav::maps::occupancy::OccupancyGrid;
use amble_nav::maps::zones::{KeepOutZone, SpeedLimit, ZoneArea, Zones};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// No limit is lower, or the robot could never leave, m/s.
const CRAWL: f64 = 0.05;

/// A `[zones.NAME]` table. It has a `polygon` or a `mask`.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Zone {
    /// `keep-out` is a wall that no lidar need see. `keep-in` is a geofence, and all outside it is kept out of.
    /// `slow` limits the speed. `ramp` is floor that rises or falls by up to 1:8, which a lidar must not take for a wall
    /// or a step.
    pub kind: ZoneKind,
    /// Its corners `[x, y]` in order, on the map, m.
    #[schemars(length(min = 3, max = 1000))]
    pub polygon: Option<Vec<[f64; 2]>>,
    /// The YAML file of a Nav2 filter mask. Its occupied cells are kept out of, or its cells above zero are slow.
    #[schemars(extend("format" = "path"))]
    pub mask: Option<PathBuf>,
    /// The top speed in a `slow` zone, m/s. Left out, a mask's cell takes its value in percent off `limits.max_speed`.
    #[schemars(range(min = 0.05, max = 5.0))]
    pub speed: Option<f64>,
}

/// What a zone does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ZoneKind {
    /// No part of the body may enter.
    KeepOut,
    /// No part of the body may leave.
    KeepIn,
    /// A limit on speed.
    Slow,
    /// The floor slopes.
    Ramp,
}

impl Zone {
    pub(crate) fn mistake(&self) -> Option<&'static str> {
        let edges = |corners: &'_ Vec<[f64; 2]>| {
            corners.iter().copied().zip(corners.iter().copied().cycle().skip(1)).collect::<Vec<_>>()
        };
        let has_no_area =
            |corners| edges(corners).iter().map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs() < 1e-4;
        let rules = [
            (self.kind != ZoneKind::Ramp || self.polygon.is_some(), "a `ramp` zone needs a `polygon`"),
            (self.polygon.is_some() != self.mask.is_some(), "a zone needs either a `polygon` or a `mask`"),
            (
                !self.polygon.as_ref().is_some_and(has_no_area),
                "its `polygon` has no area; list the corners in order round it",
            ),
            (self.kind != ZoneKind::KeepIn || self.mask.is_none(), "a `keep-in` zone needs a `polygon`"),
            (self.kind == ZoneKind::Slow || self.speed.is_none(), "`speed` belongs to a `slow` zone"),
            (
                self.kind != ZoneKind::Slow || self.speed.is_some() || self.mask.is_some(),
                "a `slow` polygon needs a `speed`",
            ),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map(|(_, problem)| problem)
    }

    /// Adds this zone, which has no mistake, to those of a robot with this top speed. A `mask` comes with its values.
    pub(crate) fn add_to(
        &self,
        name: &str,
        zones: &mut Zones,
        mask: Option<&(OccupancyGrid, Vec<u8>)>,
        top_speed: f64,
    ) {
        let polygon = || ZoneArea::polygon(self.polygon.as_deref().unwrap_or_default());
        let keep_out =
            |area| KeepOutZone { name: name.into(), is_geofence: self.kind == ZoneKind::KeepIn, area };
        match (self.kind, mask) {
            (ZoneKind::KeepIn, _) => zones.keep_out.push(keep_out(polygon().outside())),
            (ZoneKind::Ramp, _) => zones.ramps.push(polygon()),
            (ZoneKind::KeepOut, None) => zones.keep_out.push(keep_out(polygon())),
            (ZoneKind::KeepOut, Some((mask, _))) => zones.keep_out.push(keep_out(ZoneArea::occupied(mask))),
            (ZoneKind::Slow, None) => {
                zones.slow.push(SpeedLimit::Within(polygon(), self.speed.unwrap_or(top_speed)))
            }
            (ZoneKind::Slow, Some((mask, values))) => {
                let speed = |value: u8| match value {
                    1..=100 => {
                        self.speed.unwrap_or(top_speed * (1.0 - f64::from(value) / 100.0)).max(CRAWL) as f32
                    }
                    _ => f32::INFINITY,
                };
                zones
                    .slow
                    .push(SpeedLimit::ByCell(mask.clone(), values.iter().copied().map(speed).collect()));
            }
        }
    }
}
