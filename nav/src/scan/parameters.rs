//! The parameters of scan conditioning.

use crate::time::Seconds;

pub(super) struct ScanParameters {
    /// A scan in which fewer than this share of the beams say anything comes from a covered or broken lidar.
    pub min_usable_share: f64,
    /// No lidar takes longer than this over one turn.
    pub max_duration: Seconds,
    /// How range noise is measured and averaged out.
    pub noise: NoiseParameters,
    /// Which returns lie on one surface.
    pub surface: SurfaceParameters,
    /// Which returns are from the robot's own body, and when a lidar is covered.
    pub body: SelfFilterParameters,
    /// Which hits are on one thing.
    pub clustering: ClusteringParameters,
    /// When a lone return is believed.
    pub persistence: PersistenceParameters,
    /// How the floor is told from a wall.
    pub ground: GroundFilterParameters,
}

pub(super) struct NoiseParameters {
    /// A scan with too few returns to measure its noise is taken to have this, m.
    pub default_sigma: f64,
    /// The measured noise is never taken for less than this, m.
    pub min_sigma: f64,
    /// The measured noise is never taken for more than this, m.
    pub max_sigma: f64,
    /// Noise is measured from at least this many second differences.
    pub min_samples: usize,
    /// Ranges are averaged until their noise is down to this, m.
    pub target_sigma: f64,
    /// Ranges are averaged over no more than this to either side, m.
    pub max_smoothing_distance: f64,
}

pub(super) struct SurfaceParameters {
    /// Two ranges on one surface differ by up to this many sigmas.
    pub range_sigmas: f64,
    /// Two ranges on one surface also differ by up to this many times the distance across the beams. Steeper surfaces
    /// must be straight.
    pub max_slope: f64,
    /// A range on a straight surface is within this many sigmas of what its neighbours imply.
    pub line_sigmas: f64,
    /// A range on a straight surface may be further off by this share of itself.
    pub line_tolerance_by_range: f64,
    /// A surface may miss this many beams in a row.
    pub max_dropouts: usize,
    /// A surface may miss any number of beams that span less than this width, m.
    pub max_dropout_width: f64,
    /// A gap with no echo that is narrower than this may be a dark surface, m.
    pub max_dark_gap: f64,
    /// A dark surface is sure only once this many echoes in a row lie in a line.
    pub min_dark_echoes: usize,
    /// A dark surface is sure only with this many gaps among those echoes.
    pub min_dark_gaps: usize,
    /// Echoes from further apart than this do not merge, m. It is about the length of a lidar's pulse.
    pub mixed_pixel_depth: f64,
}

pub(super) struct SelfFilterParameters {
    /// Returns this far inside the outline are the robot or its rider. Anything else crosses the outline first, m.
    pub depth: f64,
    /// The body's own edge scatters returns up to this far outside the outline, and lone ones at any range, m.
    pub veiling_distance: f64,
    /// Scattered returns are within this many beams of one that surely met the body.
    pub veiling_beams: usize,
    /// A beam that ends this deep inside the outline has surely met the body, m.
    pub certain_depth: f64,
    /// A beam that is out of the body within this much more than the shortest way is meant to see the world, m.
    pub outward_margin: f64,
    /// When beams that are meant to see the world are stopped short over a wider angle than this, the lidar is covered,
    /// rad.
    pub max_strut_angle: f64,
}

pub(super) struct ClusteringParameters {
    /// Hits that are closer together than this are on one thing, m.
    pub distance: f64,
    /// Hits on one thing may be further apart by this many times the spacing of the beams there.
    pub distance_by_spacing: f64,
    /// A beam that ends this much nearer than its neighbour may hide part of what that one met, m.
    pub occlusion_depth: f64,
}

pub(super) struct PersistenceParameters {
    /// A thing that is this wide must stop the robot on the first scan that shows it, m.
    pub min_pole_width: f64,
    /// A far pole falls between the beams of some scans, so a lone return is remembered for this long.
    pub lifetime: Seconds,
    /// Two returns are from one place if their ranges are within this many sigmas of noise.
    pub range_sigmas: f64,
    /// Across the beam, two returns from one place are within this more than the spacing of the beams, m.
    pub lateral_tolerance: f64,
}

pub(super) struct GroundFilterParameters {
    /// A beam may have met the floor once it has come down by this share of the lidar's height. The tilt is known late.
    pub descent_share: f64,
    /// The tilt is known late, so every tilt within this time counts.
    pub tilt_window: Seconds,
    /// The tilt of an IMU that is mounted askew is learnt over about this much driving, m.
    pub levelling_distance: f64,
    /// An IMU is taken to be mounted askew by no more than this, rad.
    pub max_mounting_tilt: f64,
    /// A thing that is narrower than this and stands in front of its neighbours is not the floor, m.
    pub min_width: f64,
    /// A ramp may rise into the beam at this share of the distance that its slope implies, since neither is exact.
    pub ramp_distance_share: f64,
    /// A return must be this far inside a ramp's zone, so that the walls along it stay, m.
    pub ramp_inset: f64,
    /// A beam that meets a ramp clears this much further, since the ramp may have been mapped as a wall before, m.
    pub ramp_clearing_distance: f64,
}

pub(super) const SCAN: ScanParameters = ScanParameters {
    min_usable_share: 0.05,
    max_duration: Seconds(2.0),
    noise: NoiseParameters {
        default_sigma: 0.01,
        min_sigma: 0.006,
        max_sigma: 0.05,
        min_samples: 20,
        target_sigma: 0.005,
        max_smoothing_distance: 0.05,
    },
    surface: SurfaceParameters {
        range_sigmas: 5.0,
        max_slope: 1.5,
        line_sigmas: 3.0,
        line_tolerance_by_range: 0.005,
        max_dropouts: 2,
        max_dropout_width: 0.1,
        max_dark_gap: 0.5,
        min_dark_echoes: 7,
        min_dark_gaps: 3,
        mixed_pixel_depth: 1.8,
    },
    body: SelfFilterParameters {
        depth: 0.015,
        veiling_distance: 0.15,
        veiling_beams: 3,
        certain_depth: 0.03,
        outward_margin: 0.1,
        max_strut_angle: 0.35,
    },
    clustering: ClusteringParameters { distance: 0.06, distance_by_spacing: 1.6, occlusion_depth: 0.03 },
    persistence: PersistenceParameters {
        min_pole_width: 0.02,
        lifetime: Seconds(0.35),
        range_sigmas: 5.0,
        lateral_tolerance: 0.015,
    },
    ground: GroundFilterParameters {
        descent_share: 0.6,
        tilt_window: Seconds(0.35),
        levelling_distance: 20.0,
        max_mounting_tilt: 0.06,
        min_width: 0.55,
        ramp_distance_share: 0.8,
        ramp_inset: 0.04,
        ramp_clearing_distance: 0.3,
    },
};
