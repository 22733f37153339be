//! Keeping the other rovers out of the map, and out of what is taken for a stranger.

use std::sync::Arc;

use amble_nav::fleet::Neighbour;
use amble_nav::scan::DeskewedScan;
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use crate::msgs::LocalizedScan;

/// A hit this far outside a rover's disc is still the rover, m.
const BLUR: f64 = 0.06;
/// The allowance round a rover's disc grows by this for each m/s of its speed.
const BLUR_BY_SPEED: Seconds = Seconds(0.15);

/// The rovers that are not to be taken for fixed obstacles.
#[derive(Clone, Deserialize, Serialize)]
pub struct OtherRovers {
    pub at: Timestamp,
    pub rovers: Arc<[Neighbour]>,
    /// Anything further away may be a rover that is not heard, m.
    pub listening_area: f64,
    /// True while the swarm steers, so that no law needs to know what lies far ahead.
    pub leading: bool,
}

impl OtherRovers {
    /// The sweep, with no hit on any of them.
    pub fn hide_in(&self, localized_scan: &LocalizedScan) -> DeskewedScan {
        let (mut sweep, frame) =
            (DeskewedScan::clone(&localized_scan.sweep), localized_scan.odometry_in_map.frame());
        let disc = |rover: &Neighbour| {
            let centre = frame.to_local(rover.position + rover.velocity * (sweep.at - self.at).as_secs());
            (
                centre,
                (rover.radius
                    + BLUR
                    + BLUR_BY_SPEED.as_secs() * rover.velocity.norm()
                    + rover.position_uncertainty(1.0))
                .powi(2),
            )
        };
        let (discs, origin): (Vec<_>, _) = (self.rovers.iter().map(disc).collect(), sweep.origin);
        // Beams side by side mostly hit the same rover.
        let mut last = 0;
        for beam in sweep.beams.iter_mut().filter(|beam| beam.hit && !discs.is_empty()) {
            let covers = |&number: &usize| (beam.end - discs[number].0).norm_squared() < discs[number].1;
            let rover = [last].into_iter().chain(0..discs.len()).find(covers);
            last = rover.unwrap_or(last);
            beam.hit = rover.is_none() && (beam.end - origin).norm() < self.listening_area;
        }
        sweep
    }
}
