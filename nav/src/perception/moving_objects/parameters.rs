//! The parameters of the tracker of moving objects.

use std::ops::Range;

use crate::time::Seconds;

pub(super) struct ObjectTrackerParameters {
    /// Which clusters could be moving objects, and which track each belongs to.
    pub detection: DetectionParameters,
    /// How an object's outline is held, and given to others.
    pub outline: OutlineParameters,
    /// How an object's velocity is measured and filtered.
    pub filter: VelocityFilterParameters,
    /// When an object moves, has stopped, and is forgotten.
    pub motion: MotionParameters,
}

pub(super) struct DetectionParameters {
    /// Things beyond this range matter to no plan, m.
    pub max_range: f64,
    /// A thing that is longer than this is a wall, m.
    pub max_length: f64,
    /// A thing that is narrower than a pair of legs is an object too, if it is flat and at least this wide, m.
    pub min_face_width: f64,
    /// A face is flat if its hits are within this of a line, m.
    pub flatness: f64,
    /// A cluster belongs to a track if it comes this near to where the track's outline should be, m.
    pub gate: f64,
    /// A side that is seen at a flat angle breaks into clusters of no more beams than this. A leg beside it has more.
    pub max_fragment_beams: usize,
}

pub(super) struct OutlineParameters {
    /// This much may lie unseen behind the end of a moving object, since a bed is shorter, m.
    pub hidden_length: f64,
    /// The discs that stand for an outline are this far apart, m.
    pub disc_spacing: f64,
    /// The discs reach this far out of the outline, m.
    pub disc_margin: f64,
    /// The points of an outline are at least this far apart, m.
    pub point_spacing: f64,
    /// The beam that shows an edge is within this many beams of it, since a mixed pixel may have been dropped between.
    pub max_edge_beams: f64,
    /// A second side is at an angle with more than this sine to the first.
    pub min_corner_sine: f64,
    /// A second side has at least this many points.
    pub min_corner_points: usize,
}

pub(super) struct VelocityFilterParameters {
    /// A point is matched to one within this distance, m.
    pub max_match_distance: f64,
    /// One sigma of a matched point's error is this, m. Neighbours share their errors, so it is more than a lidar's
    /// noise.
    pub point_sigma: f64,
    /// One sigma of where an outline ends is this, besides the spacing of the beams, m.
    pub end_sigma: f64,
    /// Velocity is measured between two outlines of one lidar that are this far apart in time.
    pub baseline: Range<Seconds>,
    /// A velocity wanders with this spectral density, m2/s3.
    pub process_noise: f64,
    /// One sigma of a new track's velocity is this, m/s.
    pub initial_velocity_sigma: f64,
    /// No object is taken to be faster than this, m/s.
    pub max_speed: f64,
    /// A velocity that nothing bears out dies away over about this long.
    pub decay_time: Seconds,
    /// An object's mean velocity is that over about this long.
    pub averaging_time: Seconds,
}

pub(super) struct MotionParameters {
    /// An object moves only once it has gone this far, m.
    pub min_distance: f64,
    /// An object moves only once this many sweeps have shown that it has not always been there.
    pub min_detections: u8,
    /// A sweep shows motion if this share of the outline is in space that was free, or has left space that now is.
    pub min_changed_share: f64,
    /// What an object left on the map before it was known to move is wiped for up to this far behind it, m.
    pub max_trail_length: f64,
    /// An object that is slower than this stands, m/s.
    pub standing_speed: f64,
    /// An object has stopped once it has stood for this long.
    pub stop_timeout: Seconds,
    /// A track of which nothing wide has been seen is kept for these times if it may be nothing, and if it moves.
    pub max_unseen_times: [Seconds; 2],
}

pub(super) const OBJECT_TRACKER: ObjectTrackerParameters = ObjectTrackerParameters {
    detection: DetectionParameters {
        max_range: 12.0,
        max_length: 3.5,
        min_face_width: 0.45,
        flatness: 0.03,
        gate: 0.25,
        max_fragment_beams: 2,
    },
    outline: OutlineParameters {
        hidden_length: 2.4,
        disc_spacing: 0.3,
        disc_margin: 0.02,
        point_spacing: 0.07,
        max_edge_beams: 2.5,
        min_corner_sine: 0.7,
        min_corner_points: 3,
    },
    filter: VelocityFilterParameters {
        max_match_distance: 0.3,
        point_sigma: 0.03,
        end_sigma: 0.03,
        baseline: Seconds(0.08)..Seconds(0.6),
        process_noise: 0.3,
        initial_velocity_sigma: 1.0,
        max_speed: 3.0,
        decay_time: Seconds(1.5),
        averaging_time: Seconds(1.5),
    },
    motion: MotionParameters {
        min_distance: 0.15,
        min_detections: 3,
        min_changed_share: 0.3,
        max_trail_length: 0.8,
        standing_speed: 0.12,
        stop_timeout: Seconds(1.0),
        max_unseen_times: [Seconds(0.25), Seconds(1.0)],
    },
};
