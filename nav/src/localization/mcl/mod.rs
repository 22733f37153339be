//! Localization on a fixed map, which knows when it is lost.
//!
//! Local SLAM supplies the motion, and a [`MapLocalizer`] says where its frame lies on the map. While it is found,
//! particles follow the robot and scan matching refines their answer. While it is lost it asks for searches of the
//! whole map, which are slow, and so are left to its caller.

mod particle_filter;

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use amble_checkpoint::Checkpoint;
use particle_filter::ParticleFilter;
use serde::{Deserialize, Serialize};

use crate::geometry::covariance::PoseWithCovariance;
use crate::geometry::{Pose, PoseTolerance, Vec2, direction};
use crate::localization::scan_matching::{
    BranchAndBound, Feature, Keyframe, LikelihoodField, MatchCandidate, ScanFit, ScorePyramid, SearchWindow,
    align, length_of,
};

/// A pose that someone vouches for is sought within this of where they say.
const HINT_REACH: PoseTolerance = PoseTolerance { distance: 0.75, angle: 0.5 };
/// The sigmas of a pose that has just been found.
const JUST_FOUND: PoseTolerance = PoseTolerance { distance: 0.1, angle: 0.03 };
/// One sigma of local SLAM's error after a metre.
const DRIFT: PoseTolerance = PoseTolerance { distance: 0.07, angle: 0.02 };
/// The particles and the scan history take a new view after these.
const PARTICLE_SPACING: PoseTolerance = PoseTolerance { distance: 0.15, angle: 0.15 };
const TRAIL_SPACING: PoseTolerance = PoseTolerance { distance: 0.6, angle: 0.6 };
const TRAIL: usize = 14;
/// When the particles' mean is further off than this, it is tried in place of the last pose.
const PARTED: PoseTolerance = PoseTolerance { distance: 0.15, angle: 0.05 };
/// It wins if it agrees better by this.
const OVERRULING: f64 = 0.03;
/// The particles' mean must agree better by this if it is beyond the last pose's uncertainty.
const OVERRULING_FROM_AFAR: f64 = 0.4;
/// With less agreement than this, the few matches may all be false, and local SLAM carries on alone.
const LEAST_AGREEMENT: f64 = 0.2;
/// It is lost once the fit has been contradictory for this long, s.
const LOST_AFTER: f64 = 0.6;
/// A place whose score is below this is no candidate.
const LEAST_SCORE: f64 = 0.45;
/// A place with this share of the best score is a candidate too.
const RIVAL: f64 = 0.8;
const MOST_FINDS: usize = 12;
/// The best candidate must beat every other by this much in [`ScanFit::log_likelihood`].
const LEAD: f64 = 0.2;
/// A candidate that explains nearly every beam needs only this lead.
const CLEAN_LEAD: f64 = 0.05;
/// The lead that a candidate needs grows by this many times what it leaves unexplained.
const LEAD_BY_DOUBT: f64 = 4.0;
/// Offices look alike, so a candidate must rest on this length of wall, m.
const EVIDENCE: f64 = 20.0;
/// On a small map, a candidate may instead rest on this share of all its walls.
const EVIDENCE_SHARE: f64 = 0.25;
/// A candidate is moved by this in every direction, m.
const NUDGE: f64 = 0.35;
/// A candidate that is moved aside must lose this much of its length of matched wall, m.
const PINNED: f64 = 2.0;
/// The beams that a fit is judged on.
const JUDGED: usize = 400;

/// How sure a [`MapLocalizer`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum LocalizationStatus {
    /// The scans fit the map.
    Sure,
    /// They have just ceased to.
    Wavering,
    /// It has no pose.
    Lost,
}

/// What the robot has seen of late, and where it was in the local frame each time, the newest last.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct ScanHistory(VecDeque<(Pose, Arc<Keyframe>)>);

/// A search of the map for a [`ScanHistory`].
#[derive(Deserialize, Serialize)]
pub struct GlobalLocalization {
    trail: ScanHistory,
    search: BranchAndBound,
}

/// What an [`GlobalLocalization`] came to.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum GlobalLocalizationResult {
    /// One place fits. This is the local frame in the map.
    Found(Pose),
    /// Several do.
    Ambiguous,
    /// One does, but so might a room that is not on the map.
    TooLittleSeen,
    /// None does.
    Nowhere,
}

impl ScanHistory {
    fn here(&self) -> Pose {
        self.0.back().map(|(pose, _)| *pose).unwrap_or_default()
    }

    /// In the robot's frame.
    fn features(&self) -> Vec<Feature> {
        let views = self.0.iter().rev().map(|(pose, view)| (self.here().between(*pose).frame(), view));
        views.flat_map(|(frame, view)| view.features().map(move |it| it.placed(&frame))).collect()
    }

    /// The fit of the whole of it, with the robot at `pose`.
    fn fit(&self, likelihood_field: &LikelihoodField, pose: Pose) -> ScanFit {
        let rays =
            || self.0.iter().flat_map(|(local, view)| view.rays(pose.compose(self.here().between(*local))));
        ScanFit::of(
            likelihood_field,
            rays().step_by(rays().count() / (JUDGED * self.0.len().clamp(1, 4)) + 1),
        )
    }
}

impl GlobalLocalization {
    /// Begins a search of the whole map.
    pub fn new(trail: ScanHistory) -> Self {
        let points = trail.features().into_iter().map(|feature| feature.point);
        Self {
            search: BranchAndBound::new(points, SearchWindow::anywhere(), LEAST_SCORE, RIVAL, MOST_FINDS),
            trail,
        }
    }

    /// As [`BranchAndBound::advance`].
    pub fn advance(
        &mut self,
        likelihood_field: &LikelihoodField,
        scores: &ScorePyramid,
        squares: usize,
    ) -> Option<GlobalLocalizationResult> {
        let (finds, features) = (self.search.advance(scores, squares)?, self.trail.features());
        let weigh = |find: &MatchCandidate| {
            let prior = PoseWithCovariance::within(find.pose, JUST_FOUND);
            let pose = align(likelihood_field, &features, &prior, find.pose).map_or(find.pose, |it| it.pose);
            (pose, self.trail.fit(likelihood_field, pose))
        };
        let mut places: Vec<(Pose, ScanFit)> = finds.iter().map(weigh).collect();
        places.sort_by(|a, b| b.1.log_likelihood().total_cmp(&a.1.log_likelihood()));
        let Some(&(best, fit)) = places.first().filter(|(_, fit)| fit.is_convincing()) else {
            return Some(GlobalLocalizationResult::Nowhere);
        };
        let lead = (CLEAN_LEAD - LEAD_BY_DOUBT * fit.log_likelihood()).min(LEAD);
        let is_rival = |(pose, other): &(Pose, ScanFit)| {
            !best.between(*pose).is_within(PoseTolerance { distance: 0.3, angle: 0.1 })
                && other.log_likelihood() > fit.log_likelihood() - lead
        };
        let on_walls = |pose: Pose| {
            let placed = features.iter().map(move |feature| pose.frame().to_parent(feature.point));
            length_of(placed.filter(|point| likelihood_field.distance(*point) < 0.1))
        };
        // The search merges finds that are close together, as along a corridor, so those are weighed here.
        let beside = (0..8)
            .map(|eighth| best.compose(Pose::at(direction(f64::from(eighth) * FRAC_PI_4) * NUDGE, 0.0)));
        let slides = beside.map(on_walls).fold(0.0, f64::max) > on_walls(best) - PINNED;
        Some(if slides || places.iter().any(is_rival) {
            GlobalLocalizationResult::Ambiguous
        } else if on_walls(best) < EVIDENCE.min(EVIDENCE_SHARE * scores.wall_length()) {
            GlobalLocalizationResult::TooLittleSeen
        } else {
            GlobalLocalizationResult::Found(best.compose(self.trail.here().inverse()))
        })
    }
}

#[derive(Debug, Deserialize, Serialize)]
struct PoseTracking {
    /// The robot in the map, and in the local frame.
    estimate: PoseWithCovariance,
    local: Pose,
    /// The particles, and the local pose that they are for.
    particles: (ParticleFilter, Pose),
    wavering_since: Option<f64>,
}

/// Keeps a robot on a map.
#[derive(Debug)]
pub struct MapLocalizer {
    likelihood_field: Arc<LikelihoodField>,
    following: Option<PoseTracking>,
    /// Where the robot is said to be, the likeliest first. Each is checked against the next view.
    hints: Vec<Pose>,
    /// False for a hint that the scans have just contradicted, which must fit well just as it is.
    is_vouched_for: bool,
    trail: ScanHistory,
}

impl MapLocalizer {
    /// A locator that is lost, but will try these `hints` first.
    pub fn new(likelihood_field: Arc<LikelihoodField>, hints: Vec<Pose>) -> Self {
        Self { likelihood_field, following: None, hints, is_vouched_for: true, trail: ScanHistory::default() }
    }

    /// A locator for a robot whose scans have just contradicted the pose that it `believed`.
    pub fn doubting(likelihood_field: Arc<LikelihoodField>, believed: Option<Pose>) -> Self {
        Self { is_vouched_for: false, ..Self::new(likelihood_field, believed.into_iter().collect()) }
    }

    /// How sure it is.
    pub fn standing(&self) -> LocalizationStatus {
        match &self.following {
            None => LocalizationStatus::Lost,
            Some(PoseTracking { wavering_since: Some(_), .. }) => LocalizationStatus::Wavering,
            Some(_) => LocalizationStatus::Sure,
        }
    }

    /// The local frame in the map, and one sigma of the robot's position, unless it is lost.
    pub fn local_frame(&self) -> Option<(Pose, f64)> {
        let PoseTracking { estimate, local, .. } = self.following.as_ref()?;
        Some((
            estimate.pose.compose(local.inverse()),
            estimate.position_sigma().hypot(self.likelihood_field.accuracy()),
        ))
    }

    /// What to search for, while it is lost.
    pub fn trail(&self) -> Option<ScanHistory> {
        (self.following.is_none() && !self.trail.0.is_empty()).then(|| self.trail.clone())
    }

    /// Drops what it believes for this hint at the robot's pose.
    pub fn hint(&mut self, pose: Pose) {
        (self.following, self.hints, self.is_vouched_for) = (None, vec![pose], true);
    }

    /// Takes what an [`GlobalLocalization`] came to. A candidate is believed if the latest view bears it out too.
    pub fn take(&mut self, finding: GlobalLocalizationResult) {
        match (finding, self.trail.0.back()) {
            (GlobalLocalizationResult::Found(frame), Some((local, view)))
                if fit_of(&self.likelihood_field, view, frame.compose(*local)).is_convincing() =>
            {
                self.follow_from(frame.compose(*local), *local);
            }
            // The older views may be from off the map, or from before the robot was carried.
            (GlobalLocalizationResult::Nowhere, _) => drop(self.trail.0.drain(..self.trail.0.len() / 2)),
            _ => {}
        }
    }

    /// Takes the `view` that the robot had at time `at`, from the pose `local` in the local frame.
    pub fn update(&mut self, at: f64, local: Pose, view: Keyframe) {
        if let Some(pose) =
            std::mem::take(&mut self.hints).into_iter().find_map(|hint| self.check(hint, &view))
        {
            self.follow_from(pose, local);
        }
        let Some(following) = &mut self.following else {
            // The last view is always the latest, and stays only if it is far enough from the one before.
            let views = &mut self.trail.0;
            let kept = views.len().checked_sub(2).map(|index| views[index].0.between(views[index + 1].0));
            if kept.is_some_and(|moved| moved.is_within(TRAIL_SPACING)) {
                views.pop_back();
            } else if views.len() == TRAIL {
                views.pop_front();
            }
            return views.push_back((local, Arc::new(view)));
        };
        following.advance(&self.likelihood_field, local, &view);
        let is_damning = fit_of(&self.likelihood_field, &view, following.estimate.pose).is_damning();
        following.wavering_since = is_damning.then(|| following.wavering_since.unwrap_or(at));
        self.following.take_if(|it| it.wavering_since.is_some_and(|since| at > since + LOST_AFTER));
    }

    fn follow_from(&mut self, pose: Pose, local: Pose) {
        let (estimate, particles) =
            (PoseWithCovariance::within(pose, JUST_FOUND), ParticleFilter::around(pose, JUST_FOUND));
        self.following =
            Some(PoseTracking { estimate, local, particles: (particles, local), wavering_since: None });
        self.trail.0.clear();
    }

    /// The pose near `hint` that the view bears out, if there is one.
    fn check(&self, hint: Pose, view: &Keyframe) -> Option<Pose> {
        let features: Vec<Feature> = view.features().collect();
        let prior = PoseWithCovariance::within(hint, HINT_REACH);
        let refined = |start: Pose| {
            align(&*self.likelihood_field, &features, &prior, start).map_or(start, |it| it.pose)
        };
        let offsets =
            |reach: f64, steps: i32| (-steps..=steps).map(move |it| reach * f64::from(it) / f64::from(steps));
        let around = offsets(HINT_REACH.angle, 3).flat_map(|turn| {
            offsets(HINT_REACH.distance, 2)
                .flat_map(move |x| offsets(HINT_REACH.distance, 2).map(move |y| Pose::new(x, y, turn)))
        });
        let judged = |pose: Pose| (pose, fit_of(&self.likelihood_field, view, pose));
        let (as_given, fit) = judged(refined(hint));
        if !self.is_vouched_for {
            return fit.is_convincing().then_some(as_given);
        } else if fit.bears_out() {
            return Some(as_given);
        }
        let merit =
            |(pose, fit): &(Pose, ScanFit)| fit.log_likelihood() - 0.1 * hint.between(*pose).position.norm();
        let best = around
            .map(|offset| judged(refined(hint.compose(offset))))
            .max_by(|a, b| merit(a).total_cmp(&merit(b)));
        best.filter(|(_, fit)| fit.is_convincing()).map(|(pose, _)| pose)
    }

    /// The map that it keeps the robot on.
    pub fn likelihood_field(&self) -> &Arc<LikelihoodField> {
        &self.likelihood_field
    }

    /// Includes what changes as it runs, which its map does not.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.following);
        state.include(&mut self.hints);
        state.include(&mut self.is_vouched_for);
        state.include(&mut self.trail);
    }
}

fn fit_of(likelihood_field: &LikelihoodField, view: &Keyframe, pose: Pose) -> ScanFit {
    ScanFit::of(likelihood_field, view.rays(pose).step_by(view.rays(pose).count() / JUDGED + 1))
}

impl PoseTracking {
    fn advance(&mut self, likelihood_field: &LikelihoodField, local: Pose, view: &Keyframe) {
        let moved = std::mem::replace(&mut self.local, local).between(local);
        let root = (moved.position.norm() + 0.5 * moved.heading.abs() + 1e-3).sqrt();
        let prior = self.estimate.compose(PoseWithCovariance::within(moved, DRIFT * root));
        let features: Vec<Feature> = view.features().collect();
        // The last pose already rests on much the same view, so it is the match that must count for less.
        let firm = PoseWithCovariance { covariance: prior.covariance / 16.0, ..prior };
        let mut best =
            align(likelihood_field, &features, &firm, prior.pose).filter(|it| it.agreement > LEAST_AGREEMENT);

        let (particles, placed_at) = &mut self.particles;
        if !placed_at.between(local).is_within(PARTICLE_SPACING) {
            let hits: Vec<Vec2> =
                view.rays(Pose::default()).filter(|ray| ray.hit).map(|ray| ray.to).collect();
            particles.update(likelihood_field, std::mem::replace(placed_at, local).between(local), &hits);
            let mean = particles.mean();
            if !prior.pose.between(mean).is_within(PARTED) {
                let theirs =
                    align(likelihood_field, &features, &PoseWithCovariance::within(mean, PARTED), mean);
                let is_plausible = prior.pose.between(mean).position.norm() < 3.0 * prior.position_sigma();
                let lead = if is_plausible { OVERRULING } else { OVERRULING_FROM_AFAR };
                let to_beat = best.map_or(LEAST_AGREEMENT, |it| it.agreement) + lead;
                let is_convincing = |pose: Pose| fit_of(likelihood_field, view, pose).is_convincing();
                best = theirs.filter(|it| it.agreement > to_beat && is_convincing(it.pose)).or(best);
            }
            // Off the map they are drawn to any wall, and must not be left there.
            let spread = 2.0 * JUST_FOUND.distance + 3.0 * prior.position_sigma();
            let held = best.map_or(prior.pose, |it| it.pose);
            if !held.between(mean).is_within(PoseTolerance { distance: 2.0 * spread, angle: 0.3 }) {
                *particles = ParticleFilter::around(held, JUST_FOUND);
            }
        }
        self.estimate =
            best.map_or(prior, |it| PoseWithCovariance { pose: it.pose, ..prior.informed(it.information) });
    }
}
