//! Localization on a fixed map, which knows when it is lost.
//!
//! Local SLAM supplies the motion, and a [`MapLocalizer`] says where its frame lies on the map. While it is found,
//! particles follow the robot and scan matching refines their answer. While it is lost it asks for searches of the
//! whole map, which are slow, and so are left to its caller.

mod parameters;
mod particle_filter;

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use amble_checkpoint::Checkpoint;
use parameters::MCL;
use particle_filter::ParticleFilter;
use serde::{Deserialize, Serialize};

use crate::geometry::covariance::PoseWithCovariance;
use crate::geometry::{Pose, PoseTolerance, Vec2, direction};
use crate::localization::scan_matching::{
    BranchAndBound, Feature, Keyframe, LikelihoodField, MatchCandidate, ScanFit, ScorePyramid, SearchWindow,
    align, length_of,
};
use crate::time::Timestamp;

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
            rays().step_by(rays().count() / (MCL.history.beams * self.0.len().clamp(1, 4)) + 1),
        )
    }
}

impl GlobalLocalization {
    /// Begins a search of the whole map.
    pub fn new(trail: ScanHistory) -> Self {
        let points = trail.features().into_iter().map(|feature| feature.point);
        Self {
            search: BranchAndBound::new(
                points,
                SearchWindow::anywhere(),
                MCL.relocalization.min_score,
                MCL.relocalization.candidate_score_share,
                MCL.relocalization.max_candidates,
            ),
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
            let prior = PoseWithCovariance::within(find.pose, MCL.tracking.initial_sigmas);
            let pose = align(likelihood_field, &features, &prior, find.pose).map_or(find.pose, |it| it.pose);
            (pose, self.trail.fit(likelihood_field, pose))
        };
        let mut places: Vec<(Pose, ScanFit)> = finds.iter().map(weigh).collect();
        places.sort_by(|a, b| b.1.log_likelihood().total_cmp(&a.1.log_likelihood()));
        let Some(&(best, fit)) = places.first().filter(|(_, fit)| fit.is_convincing()) else {
            return Some(GlobalLocalizationResult::Nowhere);
        };
        let lead = (MCL.relocalization.min_required_lead
            - MCL.relocalization.lead_by_unexplained * fit.log_likelihood())
        .min(MCL.relocalization.max_required_lead);
        let is_rival = |(pose, other): &(Pose, ScanFit)| {
            !best.between(*pose).is_within(PoseTolerance { distance: 0.3, angle: 0.1 })
                && other.log_likelihood() > fit.log_likelihood() - lead
        };
        let on_walls = |pose: Pose| {
            let placed = features.iter().map(move |feature| pose.frame().to_parent(feature.point));
            length_of(placed.filter(|point| likelihood_field.distance(*point) < 0.1))
        };
        // The search merges finds that are close together, as along a corridor, so those are weighed here.
        let beside = (0..8).map(|eighth| {
            best.compose(Pose::at(
                direction(f64::from(eighth) * FRAC_PI_4) * MCL.relocalization.slide_distance,
                0.0,
            ))
        });
        let slides =
            beside.map(on_walls).fold(0.0, f64::max) > on_walls(best) - MCL.relocalization.min_slide_loss;
        Some(if slides || places.iter().any(is_rival) {
            GlobalLocalizationResult::Ambiguous
        } else if on_walls(best)
            < MCL.relocalization.min_wall_length.min(MCL.relocalization.min_wall_share * scores.wall_length())
        {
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
    wavering_since: Option<Timestamp>,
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
    pub fn update(&mut self, at: Timestamp, local: Pose, view: Keyframe) {
        if let Some(pose) =
            std::mem::take(&mut self.hints).into_iter().find_map(|hint| self.check(hint, &view))
        {
            self.follow_from(pose, local);
        }
        let Some(following) = &mut self.following else {
            // The last view is always the latest, and stays only if it is far enough from the one before.
            let views = &mut self.trail.0;
            let kept = views.len().checked_sub(2).map(|index| views[index].0.between(views[index + 1].0));
            if kept.is_some_and(|moved| moved.is_within(MCL.history.spacing)) {
                views.pop_back();
            } else if views.len() == MCL.history.max_views {
                views.pop_front();
            }
            return views.push_back((local, Arc::new(view)));
        };
        following.advance(&self.likelihood_field, local, &view);
        let is_damning = fit_of(&self.likelihood_field, &view, following.estimate.pose).is_damning();
        following.wavering_since = is_damning.then(|| following.wavering_since.unwrap_or(at));
        self.following
            .take_if(|it| it.wavering_since.is_some_and(|since| at > since + MCL.tracking.lost_timeout));
    }

    fn follow_from(&mut self, pose: Pose, local: Pose) {
        let (estimate, particles) = (
            PoseWithCovariance::within(pose, MCL.tracking.initial_sigmas),
            ParticleFilter::around(pose, MCL.tracking.initial_sigmas),
        );
        self.following =
            Some(PoseTracking { estimate, local, particles: (particles, local), wavering_since: None });
        self.trail.0.clear();
    }

    /// The pose near `hint` that the view bears out, if there is one.
    fn check(&self, hint: Pose, view: &Keyframe) -> Option<Pose> {
        let features: Vec<Feature> = view.features().collect();
        let prior = PoseWithCovariance::within(hint, MCL.tracking.hint_tolerance);
        let refined = |start: Pose| {
            align(&*self.likelihood_field, &features, &prior, start).map_or(start, |it| it.pose)
        };
        let offsets =
            |reach: f64, steps: i32| (-steps..=steps).map(move |it| reach * f64::from(it) / f64::from(steps));
        let around = offsets(MCL.tracking.hint_tolerance.angle, 3).flat_map(|turn| {
            offsets(MCL.tracking.hint_tolerance.distance, 2).flat_map(move |x| {
                offsets(MCL.tracking.hint_tolerance.distance, 2).map(move |y| Pose::new(x, y, turn))
            })
        });
        let judged = |pose: Pose| (pose, fit_of(&self.likelihood_field, view, pose));
        let (as_given, fit) = judged(refined(hint));
        if !self.is_vouched_for {
            return fit.is_convincing().then_some(as_given);
        }
        // A robot that was cut off at speed has rolled on along the walls, which then still fit the hint well enough.
        let to_beat = fit.bears_out().then(|| fit.log_likelihood() + MCL.tracking.hint_override_margin);
        if to_beat.is_some_and(|it| it >= 0.0) {
            return Some(as_given);
        }
        let merit =
            |(pose, fit): &(Pose, ScanFit)| fit.log_likelihood() - 0.1 * hint.between(*pose).position.norm();
        let best = around
            .map(|offset| judged(refined(hint.compose(offset))))
            .max_by(|a, b| merit(a).total_cmp(&merit(b)));
        if let Some(to_beat) = to_beat {
            return Some(
                best.filter(|it| it.1.bears_out() && it.1.log_likelihood() > to_beat)
                    .map_or(as_given, |it| it.0),
            );
        }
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
    ScanFit::of(likelihood_field, view.rays(pose).step_by(view.rays(pose).count() / MCL.history.beams + 1))
}

impl PoseTracking {
    fn advance(&mut self, likelihood_field: &LikelihoodField, local: Pose, view: &Keyframe) {
        let moved = std::mem::replace(&mut self.local, local).between(local);
        let root = (moved.position.norm() + 0.5 * moved.heading.abs() + 1e-3).sqrt();
        let prior = self.estimate.compose(PoseWithCovariance::within(moved, MCL.tracking.drift * root));
        let features: Vec<Feature> = view.features().collect();
        // The last pose already rests on much the same view, so it is the match that must count for less.
        let firm = PoseWithCovariance { covariance: prior.covariance / 16.0, ..prior };
        let mut best = align(likelihood_field, &features, &firm, prior.pose)
            .filter(|it| it.agreement > MCL.tracking.min_agreement);

        let (particles, placed_at) = &mut self.particles;
        if !placed_at.between(local).is_within(MCL.particles.update_spacing) {
            let hits: Vec<Vec2> =
                view.rays(Pose::default()).filter(|ray| ray.hit).map(|ray| ray.to).collect();
            particles.update(likelihood_field, std::mem::replace(placed_at, local).between(local), &hits);
            let mean = particles.mean();
            if !prior.pose.between(mean).is_within(MCL.tracking.max_divergence) {
                let theirs = align(
                    likelihood_field,
                    &features,
                    &PoseWithCovariance::within(mean, MCL.tracking.max_divergence),
                    mean,
                );
                let is_plausible = prior.pose.between(mean).position.norm() < 3.0 * prior.position_sigma();
                let lead = if is_plausible {
                    MCL.tracking.override_margin
                } else {
                    MCL.tracking.distant_override_margin
                };
                let to_beat = best.map_or(MCL.tracking.min_agreement, |it| it.agreement) + lead;
                let is_convincing = |pose: Pose| fit_of(likelihood_field, view, pose).is_convincing();
                best = theirs.filter(|it| it.agreement > to_beat && is_convincing(it.pose)).or(best);
            }
            // Off the map they are drawn to any wall, and must not be left there.
            let spread = 2.0 * MCL.tracking.initial_sigmas.distance + 3.0 * prior.position_sigma();
            let held = best.map_or(prior.pose, |it| it.pose);
            if !held.between(mean).is_within(PoseTolerance { distance: 2.0 * spread, angle: 0.3 }) {
                *particles = ParticleFilter::around(held, MCL.tracking.initial_sigmas);
            }
        }
        self.estimate =
            best.map_or(prior, |it| PoseWithCovariance { pose: it.pose, ..prior.informed(it.information) });
    }
}
