//! The parameters of scan matching.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(crate) struct ScanMatchingParameters {
    /// How a sweep is reduced to surfaces and posts.
    pub features: FeatureParameters,
    /// Point-to-line ICP.
    pub icp: IcpParameters,
    /// How features are gathered into a submap's landmarks.
    pub submap: SubmapMatchingParameters,
    /// What a keyframe keeps of a sweep.
    pub keyframe: KeyframeParameters,
    /// How a fixed map is held and matched.
    pub field: LikelihoodFieldParameters,
    /// How a scan's fit to a map is judged. Contradiction is the share of the beams meant for a wall that pass through
    /// it, and support is the share of all beams that end on a wall.
    pub fit: ScanFitParameters,
    /// The search of a whole map by branch and bound.
    pub search: BranchAndBoundParameters,
}

pub(crate) struct FeatureParameters {
    /// Hits within this distance of each other make one feature, m.
    pub patch_size: f64,
    /// Patches are on one surface if all are this close to a line, m.
    pub flatness: f64,
    /// A patch's normal comes from the first of these windows that is flat: so many patches before it, and after it.
    pub normal_windows: [(usize, usize); 4],
    /// Neighbouring patches further apart than this are not taken for one surface, m.
    pub max_gap: f64,
    /// A step in range of more than this is the edge of a thing, m.
    pub edge_step: f64,
    /// The visible side of a thing up to this wide stays put well enough to serve as a point, m.
    pub max_post_width: f64,
    /// Hits beyond this range are too sparse to match, m.
    pub max_range: f64,
}

pub(crate) struct IcpParameters {
    /// One sigma of a surface's error is this, m.
    pub surface_sigma: f64,
    /// One sigma of a post's error is this, m.
    pub post_sigma: f64,
    /// Residuals count for less once they pass this many sigmas (Cauchy's weight), so that people do not drag the pose.
    pub robust_sigmas: f64,
    /// A feature this near to its counterpart half agrees with it, m.
    pub agreement_distance: f64,
    /// Neighbouring features share their errors, so that it takes this many to count as one measurement.
    pub correlated_features: f64,
    /// A normal is known only to about this sine. Along a corridor that error alone would seem to fix the position.
    pub normal_error: f64,
    /// A match needs at least this many pairs of features.
    pub min_pairs: usize,
    /// With a smaller share of static pairs than this, as when all in view is new, every pair votes.
    pub min_static_share: f64,
    /// Features further apart than this are on different things, m.
    pub object_gap: f64,
    /// One thing that could be a bed or a vehicle gives the support of at most this many features.
    pub max_object_support: f64,
    /// A thing that is longer than this is no bed or vehicle, m.
    pub max_vehicle_length: f64,
    /// The features are paired afresh up to this many times.
    pub max_rounds: usize,
    /// This many Gauss-Newton steps are taken with each pairing.
    pub steps_per_round: usize,
    /// A round that moves the pose less than this leaves the pairs as they were.
    pub convergence_tolerance: PoseTolerance,
    /// Where several starts are tried, each is tried with up to this many features.
    pub features_per_start: usize,
}

pub(crate) struct SubmapMatchingParameters {
    /// A feature's match is no further from it than this, m.
    pub max_match_distance: f64,
    /// The cosine between two normals of one surface is above this.
    pub min_normal_cosine: f64,
    /// A post that has been seen fewer times than this in one place may be a walking leg.
    pub min_post_sightings: f64,
    /// A landmark is static if it is still in its first place after this long.
    pub static_after: Seconds,
    /// A static landmark may seem to have moved by this, m.
    pub static_tolerance: f64,
    /// A static landmark may also seem to have moved by this share of the way that the robot has driven meanwhile.
    pub static_tolerance_by_distance: f64,
}

pub(crate) struct KeyframeParameters {
    /// Beams' ends that are closer together than this add nothing to a map, m.
    pub end_spacing: f64,
    /// A beam that met nothing may have met something black, so it clears only this far, m.
    pub miss_clearing_range: f64,
}

pub(crate) struct LikelihoodFieldParameters {
    /// A finer map is held in cells of this side, m.
    pub min_resolution: f64,
    /// A map of more cells than this is held coarser.
    pub max_cells: f64,
    /// A hit within this distance of a wall is on it, m.
    pub wall_tolerance: f64,
    /// The distance within which a hit is on a wall grows by this share of its range.
    pub wall_tolerance_by_range: f64,
    /// A feature's match is no further from it than this, m.
    pub max_match_distance: f64,
    /// A surface has this much room in front of it, and a post has twice as much all round, m.
    pub min_free_space: f64,
}

pub(crate) struct ScanFitParameters {
    /// With fewer beams than this that meet a wall or should have, there is nothing to go by.
    pub min_beams: f64,
    /// Contradiction below this is slight.
    pub slight_contradiction: f64,
    /// A fit with slight contradiction is convincing with more support than this.
    pub convincing_support: f64,
    /// Beams pass through where furniture stood when the map was made, so this much contradiction is let pass if the
    /// support is ample.
    pub tolerable_contradiction: f64,
    /// Support above this is ample.
    pub ample_support: f64,
    /// A fit with more contradiction than this counts against the pose.
    pub max_contradiction: f64,
    /// A fit counts against the pose if so many beams are cut short that less than this share end as the map says.
    pub min_expected_share: f64,
}

pub(crate) struct BranchAndBoundParameters {
    /// The smallest square that is searched has this side, m.
    pub resolution: f64,
    /// The search has this many levels, each with squares twice as wide as the last's.
    pub levels: usize,
    /// One sigma of a point's distance from its wall is this, m.
    pub point_sigma: f64,
    /// A point scores 1 on a wall, 0 on open floor, and this where the map knows nothing.
    pub unknown_score: f64,
    /// Only points within this range are used, m.
    pub max_range: f64,
    /// At most one point is used in each square of this side, m.
    pub point_spacing: f64,
    /// No more than this many points are used.
    pub max_points: usize,
    /// With fewer points than this, nothing is searched for.
    pub min_points: usize,
    /// Candidates that are closer together than this are one candidate.
    pub duplicate_tolerance: PoseTolerance,
}

pub(crate) const SCAN_MATCHING: ScanMatchingParameters = ScanMatchingParameters {
    features: FeatureParameters {
        patch_size: 0.1,
        flatness: 0.03,
        normal_windows: [(2, 2), (1, 1), (0, 2), (2, 0)],
        max_gap: 1.0,
        edge_step: 0.3,
        max_post_width: 0.2,
        max_range: 30.0,
    },
    icp: IcpParameters {
        surface_sigma: 0.02,
        post_sigma: 0.04,
        robust_sigmas: 1.5,
        agreement_distance: 0.06,
        correlated_features: 6.0,
        normal_error: 0.2,
        min_pairs: 5,
        min_static_share: 0.4,
        object_gap: 0.35,
        max_object_support: 8.0,
        max_vehicle_length: 3.0,
        max_rounds: 8,
        steps_per_round: 3,
        convergence_tolerance: PoseTolerance { distance: 0.01, angle: 0.002 },
        features_per_start: 50,
    },
    submap: SubmapMatchingParameters {
        max_match_distance: 0.2,
        min_normal_cosine: 0.8,
        min_post_sightings: 3.0,
        static_after: Seconds(0.45),
        static_tolerance: 0.03,
        static_tolerance_by_distance: 0.06,
    },
    keyframe: KeyframeParameters { end_spacing: 0.035, miss_clearing_range: 3.0 },
    field: LikelihoodFieldParameters {
        min_resolution: 0.05,
        max_cells: 16e6,
        wall_tolerance: 0.15,
        wall_tolerance_by_range: 0.015,
        max_match_distance: 0.25,
        min_free_space: 0.1,
    },
    fit: ScanFitParameters {
        min_beams: 12.0,
        slight_contradiction: 0.08,
        convincing_support: 0.45,
        tolerable_contradiction: 0.25,
        ample_support: 0.6,
        max_contradiction: 0.35,
        min_expected_share: 0.1,
    },
    search: BranchAndBoundParameters {
        resolution: 0.1,
        levels: 6,
        point_sigma: 0.15,
        unknown_score: 0.35,
        max_range: 12.0,
        point_spacing: 0.25,
        max_points: 200,
        min_points: 12,
        duplicate_tolerance: PoseTolerance { distance: 0.7, angle: 0.25 },
    },
};
