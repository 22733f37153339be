//! Not freezing in a crowd (Trautman and Krause, 2010). Where every way on passes close to someone, waiting always
//! looks cheapest. So the longer the robot gets nowhere, the less it minds that others may brush against it. The same
//! goes near a goal, where there is little route left to weigh against them, and it would circle a busy place. What
//! it would cost to drive into someone before it could brake stays the same.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parameters::MPEPC;
use crate::control::ControlState;
use crate::planning::CostToGo;
use crate::time::Timestamp;

/// The `[guidance.mpepc.caution]` table. Shares are of the usual cost of being near people.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct CautionTuning {
    /// Below this share of its top speed along the route, averaged over 10 s, it grows less wary of people.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub full_above_speed: f64,
    /// Within this distance of a goal, it grows less wary of people, m.
    #[schemars(range(min = 0.1, max = 20.0))]
    pub full_beyond_distance: f64,
    /// The share of its wariness that it keeps at a goal. At 1 it may circle a busy place.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub at_goal: f64,
    /// The share of its wariness that it always keeps. At 1 it never grows less wary, and may freeze in a crowd.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub least: f64,
}

impl Default for CautionTuning {
    fn default() -> Self {
        Self { full_above_speed: 0.65, full_beyond_distance: 5.0, at_goal: 0.2, least: 0.07 }
    }
}

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct CautionSchedule {
    /// The recent speed along the route as a share of the top speed, and when that was.
    headway: Option<(f64, Timestamp)>,
}

impl CautionSchedule {
    /// Takes in the present motion. Returns the share of its usual wariness of people that the robot keeps.
    pub fn update(
        &mut self,
        now: &ControlState<'_>,
        route: &CostToGo,
        top_speed: f64,
        tuning: CautionTuning,
    ) -> f64 {
        let in_map = now.odometry_in_map.compose(now.pose);
        let along = route.way_on(in_map.position).map_or(1.0, |way_on| (in_map.heading - way_on).cos());
        let present = now.ramp.twist.speed * along / top_speed;
        let (before, at) = self.headway.unwrap_or((1.0, now.at));
        let headway = present + (before - present) * ((at - now.at) / MPEPC.headway_time_constant).exp();
        self.headway = Some((headway, now.at));
        let farness = route
            .at(in_map.position)
            .map_or(1.0, |to_go| (to_go / tuning.full_beyond_distance).clamp(tuning.at_goal, 1.0));
        ((headway / tuning.full_above_speed).clamp(0.0, 1.0).powi(2) * farness).max(tuning.least)
    }
}
