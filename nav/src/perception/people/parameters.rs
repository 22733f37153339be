//! The parameters of the people tracker.

use crate::time::Seconds;

pub(crate) struct PeopleTrackerParameters {
    /// What could be a leg in a sweep.
    pub legs: LegDetectionParameters,
    /// How legs are told from posts and from pieces of larger things.
    pub shape: LegShapeParameters,
    /// Which legs and tracks belong together.
    pub association: AssociationParameters,
    /// The Kalman filter of each track.
    pub filter: KalmanFilterParameters,
    /// The evidence that a track walks, and is no fixed thing.
    pub motion: MotionParameters,
    /// When a track is confirmed and dropped. Its score is the logarithm of the odds that it is a thing and not clutter
    /// (Sittler 1964).
    pub score: TrackScoreParameters,
    /// How the density of false detections is measured.
    pub clutter: ClutterParameters,
    /// How a person's predicted path bends round walls.
    pub prediction: PathPredictionParameters,
}

pub(crate) struct LegDetectionParameters {
    /// People beyond this range matter to no plan, m.
    pub max_range: f64,
    /// One leg is no wider than this, m.
    pub max_width: f64,
    /// Two legs that are seen as one thing are no wider than this, m.
    pub max_pair_width: f64,
    /// A thing that is thinner than this is no leg by its shape, m.
    pub min_width: f64,
    /// A thing that stands free and is thinner than this is not even an ankle, m.
    pub min_ankle_width: f64,
    /// A leg's middle lies this far behind the hits on it, m.
    pub centre_depth: f64,
    /// Two legs that touch have a notch between them at least this deep, m.
    pub min_notch_depth: f64,
    /// A wall's direction at its end is that of this last length of it, m.
    pub wall_end_length: f64,
    /// A piece of a wall may lie this far beyond the wall's end, m.
    pub wall_extension: f64,
    /// A piece of a wall may lie this far off the wall's line, m.
    pub wall_line_tolerance: f64,
    /// A piece of a wall may lie further off the line by this share of its distance from the wall's end.
    pub wall_line_tolerance_by_distance: f64,
}

pub(crate) struct LegShapeParameters {
    /// Legs stand alone if nothing else is within this of their middle, m.
    pub isolation_radius: f64,
    /// Folds of clothing add hits beside those on the legs, up to this many times as many in all.
    pub max_hit_ratio: f64,
    /// Legs are in clutter if this many leg-like things, which are nobody's legs, are near.
    pub clutter_count: usize,
    /// Leg-like things count as clutter within this distance, m.
    pub clutter_radius: f64,
    /// A leg shows that it moves only with nothing else within this, m.
    pub motion_clearance: f64,
    /// A track stands on two legs once it has looked so this many more times than not.
    pub min_votes: i8,
    /// One leg cannot hide another from two directions that are this far apart, rad.
    pub min_view_angle: f64,
    /// A leg that is half hidden shows only within this range, m.
    pub half_hidden_range: f64,
}

pub(crate) struct AssociationParameters {
    /// A leg may be this far from the middle of its person, besides the uncertainty of that, m.
    pub gate: f64,
    /// One person's legs are no further apart than this, m.
    pub max_leg_separation: f64,
    /// Two tracks that are closer than this are one person, m.
    pub merge_distance: f64,
    /// A walker is merged with another track only if their velocities differ by less than this, m/s.
    pub merge_speed: f64,
    /// In claiming a leg, a track counts as this much further off for each second that it has gone unseen, m/s.
    pub unseen_penalty: f64,
    /// In claiming a leg, a track that has not walked counts as this much further off, m.
    pub standing_penalty: f64,
}

pub(crate) struct KalmanFilterParameters {
    /// A walker's velocity wanders with this spectral density, m2/s3.
    pub process_noise: f64,
    /// A person's middle has these sigmas when measured from two legs, from both seen as one, and from one, m.
    pub measurement_sigmas: [f64; 3],
    /// One sigma of a new track's velocity is this, m/s.
    pub initial_velocity_sigma: f64,
    /// Nobody is taken to be faster than this, m/s.
    pub max_speed: f64,
}

pub(crate) struct MotionParameters {
    /// Someone who is slower than this stands, m/s.
    pub standing_speed: f64,
    /// A track walks only once it has gone this far, m.
    pub min_distance: f64,
    /// A track walks only once this many detections have shown that it has not always been there.
    pub min_detections: u8,
    /// A track that has not shown two moving legs must be going this fast to walk, m/s.
    pub min_speed: f64,
    /// A track walks at any speed once this many detections have shown it move, as when someone shuffles.
    pub shuffle_detections: u8,
    /// A shuffle shows only in legs that are this near, m. Further off, dark things flicker in much the same way.
    pub shuffle_range: f64,
    /// What has shown two moving legs this many times is no flicker, however far off or slow it is.
    pub two_leg_detections: u8,
    /// A track that has shown two moving legs is surely not fixed once it has gone this far, m.
    pub two_leg_confirmation_distance: f64,
    /// Any track is surely not fixed once it has gone this far, m.
    pub confirmation_distance: f64,
    /// A track that may yet be fixed, and shows no motion for this long, is fixed and starts afresh.
    pub confirmation_timeout: Seconds,
    /// For each metre further off, a fixed thing may seem to go this much further, m.
    pub distance_jitter: f64,
    /// For each metre further off, a fixed thing may seem to go this much faster, m/s.
    pub speed_jitter: f64,
}

pub(crate) struct TrackScoreParameters {
    /// A track may walk from this score upwards.
    pub confirmation: f64,
    /// The score is capped at this.
    pub max: f64,
    /// A track is dropped below this score.
    pub deletion: f64,
    /// A sweep that finds a track's place empty takes this off its score.
    pub miss_penalty: f64,
    /// Clutter is about this many beams wide.
    pub clutter_beams: f64,
    /// Each beam by which a detection is wider than clutter adds this to the score, and each one narrower takes it off.
    pub per_beam: f64,
    /// A detection's width counts up to this many beams.
    pub max_beams: f64,
    /// A track is kept unseen for these times if it may be nobody, if it walks, and if it is someone who stands.
    pub max_unseen_times: [Seconds; 3],
    /// Someone is remembered for at most this share of the time for which they have been seen.
    pub max_unseen_share: f64,
    /// A track is dropped once this many sweeps have found its place empty.
    pub max_misses: u8,
}

pub(crate) struct ClutterParameters {
    /// The density is taken over this many sweeps.
    pub sweeps: usize,
    /// The density is taken within this distance of a track, m.
    pub radius: f64,
    /// A detection that is no more beams wide than this may be clutter.
    pub max_beams: usize,
    /// The density in one sweep is never taken for less than this, 1/m2.
    pub min_density: f64,
}

pub(crate) struct PathPredictionParameters {
    /// A prediction keeps this far from walls, m.
    pub wall_clearance: f64,
    /// A prediction turns away from a wall up to this fast, rad/s.
    pub max_turn_rate: f64,
}

pub(crate) const PEOPLE_TRACKER: PeopleTrackerParameters = PeopleTrackerParameters {
    legs: LegDetectionParameters {
        max_range: 12.0,
        max_width: 0.24,
        max_pair_width: 0.55,
        min_width: 0.07,
        min_ankle_width: 0.035,
        centre_depth: 0.04,
        min_notch_depth: 0.04,
        wall_end_length: 0.45,
        wall_extension: 1.2,
        wall_line_tolerance: 0.06,
        wall_line_tolerance_by_distance: 0.05,
    },
    shape: LegShapeParameters {
        isolation_radius: 0.33,
        max_hit_ratio: 1.2,
        clutter_count: 3,
        clutter_radius: 1.2,
        motion_clearance: 0.22,
        min_votes: 4,
        min_view_angle: 0.45,
        half_hidden_range: 4.0,
    },
    association: AssociationParameters {
        gate: 0.33,
        max_leg_separation: 0.5,
        merge_distance: 0.24,
        merge_speed: 0.7,
        unseen_penalty: 0.1,
        standing_penalty: 0.15,
    },
    filter: KalmanFilterParameters {
        process_noise: 0.25,
        measurement_sigmas: [0.05, 0.08, 0.16],
        initial_velocity_sigma: 1.1,
        max_speed: 3.0,
    },
    motion: MotionParameters {
        standing_speed: 0.25,
        min_distance: 0.18,
        min_detections: 2,
        min_speed: 0.35,
        shuffle_detections: 4,
        shuffle_range: 3.0,
        two_leg_detections: 2,
        two_leg_confirmation_distance: 0.4,
        confirmation_distance: 1.0,
        confirmation_timeout: Seconds(0.3),
        distance_jitter: 0.15,
        speed_jitter: 0.06,
    },
    score: TrackScoreParameters {
        confirmation: 3.5,
        max: 9.0,
        deletion: -2.0,
        miss_penalty: 1.0,
        clutter_beams: 3.5,
        per_beam: 0.7,
        max_beams: 7.0,
        max_unseen_times: [Seconds(0.35), Seconds(1.5), Seconds(3.0)],
        max_unseen_share: 0.7,
        max_misses: 4,
    },
    clutter: ClutterParameters { sweeps: 12, radius: 1.2, max_beams: 3, min_density: 0.03 },
    prediction: PathPredictionParameters { wall_clearance: 0.35, max_turn_rate: 1.2 },
};
