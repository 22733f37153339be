//! The parameters of localization on a fixed map.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(super) struct MclParameters {
    /// How a known pose is followed.
    pub tracking: TrackingParameters,
    /// The recent views on which a pose is judged.
    pub history: ScanHistoryParameters,
    /// How a lost robot is found, anywhere on the map.
    pub relocalization: RelocalizationParameters,
    /// The particle filter.
    pub particles: ParticleFilterParameters,
}

pub(super) struct TrackingParameters {
    /// A pose that someone vouches for is sought within this of where they say.
    pub hint_tolerance: PoseTolerance,
    /// A pose near a hint that is borne out replaces it if it leads by this in `ScanFit::log_likelihood`.
    pub hint_override_margin: f64,
    /// A pose that has just been found has these sigmas.
    pub initial_sigmas: PoseTolerance,
    /// Local SLAM's error after a metre has these sigmas.
    pub drift: PoseTolerance,
    /// When the particles' mean is further off than this, it is tried in place of the last pose.
    pub max_divergence: PoseTolerance,
    /// The particles' mean replaces the last pose if it agrees with the map better by this share.
    pub override_margin: f64,
    /// The particles' mean must agree better by this if it is beyond the last pose's uncertainty.
    pub distant_override_margin: f64,
    /// With less agreement than this, the few matches may all be false, and local SLAM carries on alone.
    pub min_agreement: f64,
    /// The robot is lost once the fit has been contradictory for this long.
    pub lost_timeout: Seconds,
}

pub(super) struct ScanHistoryParameters {
    /// The history takes a new view once the robot has moved or turned this much.
    pub spacing: PoseTolerance,
    /// The history holds up to this many views.
    pub max_views: usize,
    /// A fit is judged on about this many beams of each view, for up to four views.
    pub beams: usize,
}

pub(super) struct RelocalizationParameters {
    /// A place whose score is below this is no candidate.
    pub min_score: f64,
    /// A place with this share of the best score is a candidate too.
    pub candidate_score_share: f64,
    /// No more than this many candidates are weighed.
    pub max_candidates: usize,
    /// The best candidate never needs to beat the others by more than this in `ScanFit::log_likelihood`.
    pub max_required_lead: f64,
    /// A candidate that explains nearly every beam needs only this lead.
    pub min_required_lead: f64,
    /// The lead that a candidate needs grows by this many times what it leaves unexplained.
    pub lead_by_unexplained: f64,
    /// Offices look alike, so a candidate must rest on this length of wall, m.
    pub min_wall_length: f64,
    /// On a small map, a candidate may instead rest on this share of all its walls.
    pub min_wall_share: f64,
    /// To see whether it could slide, a candidate is moved by this in every direction, m.
    pub slide_distance: f64,
    /// A candidate that is moved aside must lose this much of its length of matched wall, m.
    pub min_slide_loss: f64,
}

pub(super) struct ParticleFilterParameters {
    /// The filter is updated once the robot has moved or turned this much.
    pub update_spacing: PoseTolerance,
    /// The filter has this many particles.
    pub count: usize,
    /// Up to this many hits of a scan are weighed.
    pub max_hits: usize,
    /// One sigma of a hit's distance from its wall is this, m.
    pub hit_sigma: f64,
    /// A hit that is on no wall, such as one on a person, has this likelihood.
    pub random_hit_likelihood: f64,
    /// Hits are not independent: all of them together count as this many.
    pub independent_hits: f64,
    /// The motion's error after a metre has these sigmas.
    pub drift: PoseTolerance,
}

pub(super) const MCL: MclParameters = MclParameters {
    tracking: TrackingParameters {
        hint_tolerance: PoseTolerance { distance: 0.75, angle: 0.5 },
        hint_override_margin: 0.1,
        initial_sigmas: PoseTolerance { distance: 0.1, angle: 0.03 },
        drift: PoseTolerance { distance: 0.07, angle: 0.02 },
        max_divergence: PoseTolerance { distance: 0.15, angle: 0.05 },
        override_margin: 0.03,
        distant_override_margin: 0.4,
        min_agreement: 0.2,
        lost_timeout: Seconds(0.6),
    },
    history: ScanHistoryParameters {
        spacing: PoseTolerance { distance: 0.6, angle: 0.6 },
        max_views: 14,
        beams: 400,
    },
    relocalization: RelocalizationParameters {
        min_score: 0.45,
        candidate_score_share: 0.8,
        max_candidates: 12,
        max_required_lead: 0.2,
        min_required_lead: 0.05,
        lead_by_unexplained: 4.0,
        min_wall_length: 20.0,
        min_wall_share: 0.25,
        slide_distance: 0.35,
        min_slide_loss: 2.0,
    },
    particles: ParticleFilterParameters {
        update_spacing: PoseTolerance { distance: 0.15, angle: 0.15 },
        count: 240,
        max_hits: 60,
        hit_sigma: 0.12,
        random_hit_likelihood: 0.15,
        independent_hits: 10.0,
        drift: PoseTolerance { distance: 0.08, angle: 0.04 },
    },
};
