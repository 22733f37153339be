//! The parameters of SLAM.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(super) struct SlamParameters {
    /// How sweeps are matched and added to submaps.
    pub local: LocalSlamParameters,
    /// How local SLAM recovers when odometry has slipped.
    pub slip: SlipRecoveryParameters,
    /// How odometry is kept to along a direction that the scan hardly fixes.
    pub degeneracy: DegeneracyParameters,
    /// How the pose graph is built, optimised and pruned.
    pub graph: PoseGraphParameters,
    /// How loops are closed near to where the graph expects the robot.
    pub closure: LoopClosureParameters,
    /// How loops are searched for far from where the graph expects the robot.
    pub search: LoopSearchParameters,
    /// How a robot notices that it has been carried off.
    pub kidnapping: KidnappingParameters,
    /// How keyframes are drawn as an occupancy grid.
    pub mapping: OccupancyMappingParameters,
    /// How a recording's own faults are measured.
    pub calibration: ScanCalibrationParameters,
}

pub(super) struct LocalSlamParameters {
    /// A lidar's sweep is added to the submaps once the robot has moved or turned this much since its last.
    pub insertion_spacing: PoseTolerance,
    /// A keyframe is made once the robot has moved or turned this much since the last.
    pub keyframe_spacing: PoseTolerance,
    /// This many of each lidar's first sweeps are all added, to average out their noise.
    pub initial_sweeps: usize,
    /// While the robot stands, the landmarks are checked for being static this often.
    pub review_interval: Seconds,
    /// A new submap is begun after this many insertions.
    pub sweeps_per_submap: usize,
    /// Odometry's error after a metre has these sigmas. They grow with the root of the distance.
    pub drift: PoseTolerance,
    /// Odometry's sigma for one sweep is at least this many times what matching has lately had to correct.
    pub correction_factor: f64,
    /// A running mean takes this share of each new value.
    pub smoothing: f64,
}

pub(super) struct SlipRecoveryParameters {
    /// When the agreement falls below this share of the usual, odometry may have slipped, and other starts are tried.
    pub suspect_share: f64,
    /// A match from another start needs this agreement. In a crowd little agrees, and legs fit where other legs have
    /// been.
    pub min_agreement: f64,
    /// The other starts are turned by up to this many steps either way.
    pub turn_steps: i32,
    /// The other starts are this angle apart, rad.
    pub turn_step: f64,
    /// Other starts are also tried this far ahead and back, m.
    pub linear_step: f64,
    /// A start that odometry does not vouch for has these sigmas.
    pub unguided_sigmas: PoseTolerance,
    /// What a suspect match may have got wrong has these sigmas.
    pub slip_sigmas: PoseTolerance,
    /// Another start must agree better by this. A lidar that dips and sees the floor would otherwise drag the pose with
    /// it.
    pub margin: f64,
    /// A match must be better by this more for each metre that it is from any motion that was expected, 1/m.
    pub margin_by_distance: f64,
    /// A match must be better by this more for each radian that it is from any motion that was expected, 1/rad.
    pub margin_by_angle: f64,
}

pub(super) struct DegeneracyParameters {
    /// A direction that this many static features face is fixed by the scan, whatever odometry says. One thing that
    /// could be a vehicle counts for fewer.
    pub min_support: f64,
    /// Good odometry's position errs by up to this share of the distance.
    pub position_error_by_distance: f64,
    /// Good odometry's position errs by up to this for each radian turned, m/rad.
    pub position_error_by_turn: f64,
    /// Good odometry's heading errs by up to this for each metre driven, rad/m.
    pub heading_error_by_distance: f64,
    /// Good odometry's heading errs by up to this share of the turn.
    pub heading_error_by_turn: f64,
    /// The corrections of good odometry are no larger than the noise of a match, which is about this, m and rad.
    pub match_noise: [f64; 2],
    /// Poor odometry may err by this many times its usual error.
    pub error_factor: f64,
    /// The running mean of the corrections takes this share of each new one.
    pub smoothing: f64,
}

pub(super) struct PoseGraphParameters {
    /// A step is never taken to be surer than these sigmas.
    pub min_step_sigmas: PoseTolerance,
    /// The way to a keyframe has these sigmas when some were missed, or when a saved pose graph is taken up again.
    pub gap_sigmas: PoseTolerance,
    /// A new link that is out by more than this hastens the next optimisation.
    pub optimisation_threshold: PoseTolerance,
    /// The graph is optimised once it has this many new links.
    pub max_pending_links: usize,
    /// Optimising stops when a step gains less than this share of the cost.
    pub tolerance: f64,
    /// A node is retired if this many earlier ones are at the same place.
    pub redundant_nodes: usize,
    /// Two nodes that are within this of each other are at the same place.
    pub same_place: PoseTolerance,
    /// A closure that is out by more than this many sigmas counts for ever less.
    pub robust_sigmas: f64,
    /// Levenberg-Marquardt starts with this damping.
    pub initial_damping: f64,
    /// Levenberg-Marquardt gives up beyond this damping.
    pub max_damping: f64,
}

pub(super) struct LoopClosureParameters {
    /// This many of the newest nodes are held together by local SLAM, and are no loop.
    pub recent_nodes: usize,
    /// A node is matched to earlier visits that came this near, m.
    pub max_distance: f64,
    /// A visit is this many nodes either side of its nearest.
    pub visit_nodes: usize,
    /// A node is matched to no more than this many earlier visits.
    pub max_visits: usize,
    /// With more doubt than this sigma, the nearest surface may be the wrong one, m.
    pub max_prior_sigma: f64,
    /// A match is never taken to be surer than these sigmas.
    pub min_sigmas: PoseTolerance,
    /// A close match needs this agreement.
    pub min_agreement: f64,
}

pub(super) struct LoopSearchParameters {
    /// Earlier visits are searched if they came within this of the region where the robot may be, m.
    pub max_distance: f64,
    /// What this many of the newest nodes saw is searched for together.
    pub nodes: usize,
    /// The grid that is searched has cells of this side, m.
    pub resolution: f64,
    /// A search reaches this far beyond three sigmas, in case odometry was worse than it claimed.
    pub margin: PoseTolerance,
    /// A search reaches no further than this, m.
    pub max_radius: f64,
    /// A candidate needs this score.
    pub min_score: f64,
    /// Another place with this share of the best score makes a candidate ambiguous.
    pub ambiguity_share: f64,
    /// A candidate must fix the position to this sigma in every direction, m.
    pub max_sigma: f64,
    /// A search is made once in this many keyframes.
    pub interval: u64,
    /// Two candidates confirm each other if they put the robot within this of each other.
    pub confirmation_tolerance: PoseTolerance,
    /// A candidate waits to be confirmed for this many keyframes.
    pub confirmation_keyframes: usize,
    /// A pair of closures may add no more than this to the graph's cost, in squared sigmas.
    pub max_chi_squared: f64,
}

pub(super) struct KidnappingParameters {
    /// With fewer static features than this, a lidar has no opinion.
    pub min_features: usize,
    /// A feature is seen again if its beam ends within this of it, m.
    pub match_distance: f64,
    /// A sweep contradicts the pose if it sees through this share of the features that it could check.
    pub max_seen_through_share: f64,
    /// A sweep also contradicts the pose if it sees less than this share of all the features again.
    pub min_seen_again_share: f64,
    /// A sweep with this share of the last one's static features replaces it at once.
    pub replacement_share: f64,
    /// A sweep with fewer static features replaces the last only after this long.
    pub replacement_delay: Seconds,
    /// The robot is lost once every lidar has contradicted the pose for this long.
    pub lost_timeout: Seconds,
}

pub(super) struct OccupancyMappingParameters {
    /// A cell is occupied unless it has been crossed this many times as often as it has been hit.
    pub crossings_per_hit: u32,
    /// A map that would have more cells than this is drawn with larger ones.
    pub max_cells: f64,
}

pub(super) struct ScanCalibrationParameters {
    /// The range offset is tried in steps of this, m.
    pub offset_step: f64,
    /// The spread of the beams is tried in steps of this share.
    pub spread_step: f64,
    /// Up to this many steps are taken in one direction.
    pub max_steps: usize,
    /// The lags that are tried are up to this many steps either way.
    pub lag_steps: i32,
    /// The lags that are tried are this far apart.
    pub lag_step: Seconds,
    /// A correction that is judged by the mean agreement must raise it by this much.
    pub min_agreement_gain: f64,
    /// A correction that is judged by the disagreement with odometry must cut it to this share.
    pub max_disagreement_share: f64,
}

pub(super) const SLAM: SlamParameters = SlamParameters {
    local: LocalSlamParameters {
        insertion_spacing: PoseTolerance { distance: 0.15, angle: 0.1 },
        keyframe_spacing: PoseTolerance { distance: 0.4, angle: 0.4 },
        initial_sweeps: 3,
        review_interval: Seconds(0.25),
        sweeps_per_submap: 150,
        drift: PoseTolerance { distance: 0.07, angle: 0.05 },
        correction_factor: 1.5,
        smoothing: 0.05,
    },
    slip: SlipRecoveryParameters {
        suspect_share: 0.75,
        min_agreement: 0.5,
        turn_steps: 5,
        turn_step: 0.1,
        linear_step: 0.25,
        unguided_sigmas: PoseTolerance { distance: 0.1, angle: 0.1 },
        slip_sigmas: PoseTolerance { distance: 0.1, angle: 0.02 },
        margin: 0.08,
        margin_by_distance: 1.0,
        margin_by_angle: 0.15,
    },
    degeneracy: DegeneracyParameters {
        min_support: 12.0,
        position_error_by_distance: 0.025,
        position_error_by_turn: 0.03,
        heading_error_by_distance: 0.05,
        heading_error_by_turn: 0.1,
        match_noise: [0.003, 0.001],
        error_factor: 3.0,
        smoothing: 0.02,
    },
    graph: PoseGraphParameters {
        min_step_sigmas: PoseTolerance { distance: 0.01, angle: 0.003 },
        gap_sigmas: PoseTolerance { distance: 0.1, angle: 0.03 },
        optimisation_threshold: PoseTolerance { distance: 0.05, angle: 0.015 },
        max_pending_links: 40,
        tolerance: 1e-3,
        redundant_nodes: 6,
        same_place: PoseTolerance { distance: 0.6, angle: 0.6 },
        robust_sigmas: 3.0,
        initial_damping: 1e-5,
        max_damping: 1e6,
    },
    closure: LoopClosureParameters {
        recent_nodes: 30,
        max_distance: 2.5,
        visit_nodes: 14,
        max_visits: 2,
        max_prior_sigma: 0.25,
        min_sigmas: PoseTolerance { distance: 0.01, angle: 0.003 },
        min_agreement: 0.45,
    },
    search: LoopSearchParameters {
        max_distance: 4.0,
        nodes: 12,
        resolution: 0.1,
        margin: PoseTolerance { distance: 1.5, angle: 0.3 },
        max_radius: 25.0,
        min_score: 0.55,
        ambiguity_share: 0.93,
        max_sigma: 0.04,
        interval: 5,
        confirmation_tolerance: PoseTolerance { distance: 0.3, angle: 0.05 },
        confirmation_keyframes: 25,
        max_chi_squared: 40.0,
    },
    kidnapping: KidnappingParameters {
        min_features: 30,
        match_distance: 0.15,
        max_seen_through_share: 0.35,
        min_seen_again_share: 0.1,
        replacement_share: 0.8,
        replacement_delay: Seconds(0.35),
        lost_timeout: Seconds(0.6),
    },
    mapping: OccupancyMappingParameters { crossings_per_hit: 2, max_cells: 6e7 },
    calibration: ScanCalibrationParameters {
        offset_step: 0.03,
        spread_step: 0.002,
        max_steps: 3,
        lag_steps: 50,
        lag_step: Seconds(0.01),
        min_agreement_gain: 0.003,
        max_disagreement_share: 0.8,
    },
};
