//! The parameters of path following, which every tracking controller shares.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(super) struct TrackingParameters {
    /// How a path is driven.
    pub follower: PathFollowerParameters,
    /// How a planner's route is made into a path.
    pub route: RouteFollowerParameters,
}

pub(super) struct PathFollowerParameters {
    /// The path is checked for obstacles at this spacing, m or rad.
    pub check_spacing: f64,
    /// A path must keep this much more from obstacles than the guard does, m.
    pub extra_margin: f64,
    /// A long stroke is timed this far ahead at a time, m.
    pub profile_length: f64,
    /// Further than this from its timetable, as after the guard has held it, the robot gets a new one, m.
    pub max_along_track_error: f64,
    /// A robot that is further than this from the path is no longer on it, m.
    pub max_cross_track_error: f64,
    /// A stroke is finished this close to its end.
    pub end_tolerance: PoseTolerance,
    /// The last of a spin dies away at this rate, 1/s.
    pub spin_closing_rate: f64,
    /// A request takes this long to become a command: half a step of guidance, and one of the guard.
    pub request_delay: Seconds,
    /// A course that is to be held is made into a trajectory with steps of this length.
    pub lead_step: Seconds,
}

pub(super) struct RouteFollowerParameters {
    /// The path's poses are this far apart, m.
    pub spacing: f64,
    /// Only so much of a long route is made into a path at a time, m.
    pub max_length: f64,
    /// A path is kept while each metre of it gains this much on the latest route.
    pub min_progress_ratio: f64,
    /// A path's gain on the latest route is judged over this distance, m.
    pub progress_distance: f64,
    /// A path is not made again sooner than this.
    pub min_replanning_interval: Seconds,
    /// A route that keeps within this many cells of the straight line is the straight line.
    pub straight_tolerance: f64,
    /// In motion, the robot steers onto a route that is off by up to this, and else stops to turn, rad.
    pub max_join_angle: f64,
    /// A waypoint that is to be passed more slowly than this share of the top speed is driven to a stop.
    pub min_passing_speed_share: f64,
    /// The robot stands this far short of an obstacle on the path, m.
    pub standoff: f64,
}

pub(super) const TRACKING: TrackingParameters = TrackingParameters {
    follower: PathFollowerParameters {
        check_spacing: 0.05,
        extra_margin: 0.01,
        profile_length: 30.0,
        max_along_track_error: 0.15,
        max_cross_track_error: 0.6,
        end_tolerance: PoseTolerance { distance: 0.01, angle: 0.015 },
        spin_closing_rate: 4.0,
        request_delay: Seconds(0.045),
        lead_step: Seconds(0.1),
    },
    route: RouteFollowerParameters {
        spacing: 0.025,
        max_length: 60.0,
        min_progress_ratio: 0.8,
        progress_distance: 3.0,
        min_replanning_interval: Seconds(0.4),
        straight_tolerance: 1.5,
        max_join_angle: 0.9,
        min_passing_speed_share: 0.25,
        standoff: 0.05,
    },
};
