//! The pose from scans: local SLAM, and whatever places its frame in the map.

use amble_nav::geometry::Pose;
use amble_nav::localization::mcl::{GlobalLocalizationResult, LocalizationStatus, MapLocalizer};
use amble_nav::localization::slam::{KeyframeUpdate, KidnapDetector, LocalSlam, MAP_RESOLUTION};
use amble_nav::scan::DeskewedScan;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Checkpoint, Input, Output, Ports};

use crate::msgs::{Diagnostic, MapToOdom, MapperReply, MapperRequest, Stamped};

/// The least time between two checks against the map.
const CHECK_EVERY: Seconds = Seconds(0.09);
/// The time from one search to the next, and the most that one is waited for.
const SEARCH_PAUSE: Seconds = Seconds(0.5);
const SEARCH_PATIENCE: Seconds = Seconds(120.0);

pub struct ScanLocalizerPorts {
    pub hints: Input<Pose>,
    pub mapper_replies: Input<MapperReply>,
    pub mapper_requests: Output<MapperRequest>,
    pub diagnostics: Output<Stamped<Diagnostic>>,
}

pub struct ScanLocalizer {
    ports: ScanLocalizerPorts,
    lidars: usize,
    /// Begun at the first sweep, and again whenever what it holds is of no more use.
    local: Option<LocalSlam>,
    /// The local frame, in the map.
    local_frame: Pose,
    uncertainty: f64,
    /// The odometry frame, in the local frame.
    odometry_frame: Pose,
    /// While there is a map to be found on. A robot that `maps` needs it only until it has been.
    localizer: Option<MapLocalizer>,
    maps: bool,
    /// While it maps: its check on being carried, what that says, and the keyframes held back while it is in doubt.
    kidnap: KidnapDetector,
    mapping: LocalizationStatus,
    withheld: Vec<KeyframeUpdate>,
    checked_at: Timestamp,
    /// The number of the last search, so that a late answer is known, and when the next may begin.
    search: (u64, Timestamp),
    last_finding: Option<GlobalLocalizationResult>,
}

impl ScanLocalizer {
    /// The odometry frame begins at `start`, unless a `locator` finds otherwise.
    pub fn new(
        ports: ScanLocalizerPorts,
        lidars: usize,
        start: Pose,
        localizer: Option<MapLocalizer>,
        maps: bool,
    ) -> Self {
        Self {
            ports,
            lidars,
            local: None,
            local_frame: Pose::default(),
            uncertainty: MAP_RESOLUTION / 2.0,
            odometry_frame: start,
            localizer,
            maps,
            kidnap: KidnapDetector::new(lidars),
            mapping: LocalizationStatus::Sure,
            withheld: Vec::new(),
            checked_at: Timestamp::LONG_AGO,
            search: (0, Timestamp::ZERO),
            last_finding: None,
        }
    }

    pub fn standing(&self) -> LocalizationStatus {
        self.localizer.as_ref().map_or(self.mapping, MapLocalizer::standing)
    }

    /// Takes a sweep that ended at time `at`. `whole` says that odometry has missed nothing since the last.
    pub fn place(
        &mut self,
        lidar: usize,
        sweep: &DeskewedScan,
        at: Timestamp,
        whole: bool,
        ports: &mut Ports,
    ) -> MapToOdom {
        self.listen(at, ports);
        let begin = || LocalSlam::new(self.odometry_frame.compose(sweep.robot), sweep.robot, self.lidars);
        let local = self.local.get_or_insert_with(begin);
        if !whole {
            local.add_after_a_gap(lidar, sweep);
        } else {
            self.withheld.extend(local.add(lidar, sweep).filter(|_| self.localizer.is_none()));
        }
        self.odometry_frame = local.odometry_frame();
        if whole && self.localizer.is_none() && self.mapping != LocalizationStatus::Lost {
            self.mapping = self.kidnap.check(lidar, sweep, local);
            match self.mapping {
                LocalizationStatus::Sure => self
                    .withheld
                    .drain(..)
                    .for_each(|it| ports.send(&self.ports.mapper_requests, MapperRequest::Add(it))),
                LocalizationStatus::Wavering => {}
                LocalizationStatus::Lost => ports.send(&self.ports.mapper_requests, MapperRequest::DrawMap),
            }
        }
        if whole && at >= self.checked_at + CHECK_EVERY {
            self.check(at, ports);
        }
        if let Some((frame, sigma)) = self.localizer.as_ref().and_then(MapLocalizer::local_frame) {
            (self.local_frame, self.uncertainty) = (frame, sigma);
            if self.maps {
                self.go_on_mapping();
            }
        }
        let (odometry_in_map, is_localized) =
            (self.local_frame.compose(self.odometry_frame), self.standing() != LocalizationStatus::Lost);
        MapToOdom {
            at,
            odometry_in_map,
            is_localized,
            contradicted: self.standing() != LocalizationStatus::Sure,
            search_failed: !is_localized
                && self.last_finding.is_some_and(|it| !matches!(it, GlobalLocalizationResult::Found(_))),
            uncertainty: is_localized.then_some(self.uncertainty),
            odometry_error: None,
            datum: None,
        }
    }

    fn listen(&mut self, at: Timestamp, ports: &mut Ports) {
        while let Some(mapper_reply) = ports.recv(&self.ports.mapper_replies) {
            match (mapper_reply, &mut self.localizer) {
                (MapperReply::LocalFrame(frame, sigma), _) => {
                    (self.local_frame, self.uncertainty) = (frame, sigma.hypot(MAP_RESOLUTION / 2.0))
                }
                (MapperReply::Map(likelihood_field), localizer) => {
                    // Should the alarm be false, the pose that it had is borne out at once.
                    let believed = self.local.take().map(|local| self.local_frame.compose(local.pose()));
                    *localizer = Some(MapLocalizer::doubting(likelihood_field, believed));
                }
                (MapperReply::Searched(number, finding), Some(localizer)) if number == self.search.0 => {
                    self.search.1 = at + SEARCH_PAUSE;
                    localizer.take(finding);
                    if self.last_finding.replace(finding) != Some(finding) {
                        ports.send(
                            &self.ports.diagnostics,
                            Stamped { at, value: Diagnostic::Searched(finding) },
                        );
                    }
                }
                (MapperReply::Searched(..), _) => {}
            }
        }
        if let (Some(hint), Some(localizer)) = (ports.recv(&self.ports.hints), &mut self.localizer) {
            localizer.hint(hint);
            (self.search, self.last_finding) = ((self.search.0 + 1, at + SEARCH_PAUSE), None);
        }
    }

    fn check(&mut self, at: Timestamp, ports: &mut Ports) {
        let local = self.local.as_ref().filter(|local| local.sees_all_round());
        let (Some(localizer), Some(local)) = (&mut self.localizer, local) else { return };
        let before = localizer.standing();
        localizer.update(at, local.pose(), local.view());
        self.checked_at = at;
        if before != LocalizationStatus::Lost && localizer.standing() == LocalizationStatus::Lost {
            // Its submaps are of wherever it was before.
            (self.local, self.search, self.last_finding) = (None, (self.search.0 + 1, at), None);
        } else if let Some(trail) = localizer.trail().filter(|_| at >= self.search.1) {
            self.search = (self.search.0 + 1, at + SEARCH_PATIENCE);
            ports.send(&self.ports.mapper_requests, MapperRequest::Search(self.search.0, trail));
        }
    }

    /// Begins a local frame that is the map's own, as the mapper expects.
    fn go_on_mapping(&mut self) {
        self.odometry_frame = std::mem::take(&mut self.local_frame).compose(self.odometry_frame);
        (self.local, self.localizer) = (None, None);
        (self.kidnap, self.mapping) = (KidnapDetector::new(self.lidars), LocalizationStatus::Sure);
        self.withheld.clear();
    }

    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.local);
        state.include(&mut self.local_frame);
        state.include(&mut self.uncertainty);
        state.include(&mut self.odometry_frame);
        state.include(&mut self.kidnap);
        state.include(&mut self.mapping);
        state.include(&mut self.withheld);
        state.include(&mut self.checked_at);
        state.include(&mut self.search);
        state.include(&mut self.last_finding);
        // A robot that maps may be finding itself on a map that it has drawn. Any other has the one that it was given.
        let mut map = self.localizer.as_ref().map(|localizer| localizer.likelihood_field().clone());
        if self.maps {
            state.include_cloned(&mut map);
        }
        let build = || map.map(|map| MapLocalizer::new(map, Vec::new()));
        if let Some(localizer) = state.include_presence(&mut self.localizer, build) {
            localizer.checkpoint(state);
        }
    }
}
