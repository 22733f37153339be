//! The `mapper` actor: the slow half of knowing the pose. It closes loops, and searches the map for a lost robot.
//! A step does one request, or one slice of what that leaves to do.

use std::sync::Arc;

use amble_nav::geometry::PoseTolerance;
use amble_nav::localization::mcl::GlobalLocalization;
use amble_nav::localization::scan_matching::{LikelihoodField, ScorePyramid};
use amble_nav::localization::slam::{GlobalSlam, KeyframeUpdate, MAP_RESOLUTION, PoseGraph};
use amble_nav::slicing::{SlicedWork, WorkBudget, at_once};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};

use crate::clock::timestamp;
use crate::config::SLICE_PAUSE;
use crate::msgs::{Diagnostic, MapperReply, MapperRequest, RedrawnWalls, Stamped};

/// A search bounds this many squares in a step.
const SQUARES_TO_A_STEP: usize = 100_000;
/// When the local frame has moved the robot this far, what the tracker has mapped is out of place.
const MISPLACED: PoseTolerance = PoseTolerance { distance: 0.2, angle: 0.03 };

pub struct MapperPorts {
    pub mapper_requests: Input<MapperRequest>,
    pub mapper_replies: Output<MapperReply>,
    pub walls: Output<RedrawnWalls>,
    pub diagnostics: Output<Stamped<Diagnostic>>,
    pub pose_graphs: Output<Arc<PoseGraph>>,
}

/// The result of work that grows with the map.
enum MapperResult {
    /// The walls, with the local frame that goes with them.
    Walls(RedrawnWalls, MapperReply),
    Map(LikelihoodField),
    Scores(ScorePyramid),
}

pub struct MapperActor {
    ports: MapperPorts,
    slam: GlobalSlam,
    /// False on a given map, which never changes.
    maps: bool,
    likelihood_field: Option<Arc<LikelihoodField>>,
    /// They are large, and so are held only from a search until mapping goes on.
    scores: Option<ScorePyramid>,
    global_search: Option<(u64, GlobalLocalization)>,
    /// Requests wait until it has finished.
    work: Option<SlicedWork<MapperResult>>,
}

impl MapperActor {
    pub fn new(
        ports: MapperPorts,
        pose_graph: PoseGraph,
        likelihood_field: Option<Arc<LikelihoodField>>,
        maps: bool,
    ) -> Self {
        Self {
            ports,
            slam: GlobalSlam::new(pose_graph),
            maps,
            likelihood_field,
            scores: None,
            global_search: None,
            work: None,
        }
    }

    fn add(&mut self, step: KeyframeUpdate, cx: &mut Context<'_>) {
        (self.likelihood_field, self.scores) = (None, None);
        let (local, before) = (step.pose, self.slam.local_frame());
        self.slam.add(step);
        let (frame, pose_graph) = (self.slam.local_frame(), Arc::new(self.slam.pose_graph().clone()));
        let (shift, mapper_reply) = (
            before.compose(local).between(frame.compose(local)),
            MapperReply::LocalFrame(frame, self.slam.uncertainty()),
        );
        cx.send(&self.ports.pose_graphs, pose_graph.clone());
        if shift.is_within(MISPLACED) {
            return cx.send(&self.ports.mapper_replies, mapper_reply);
        }
        let at = timestamp(cx.now());
        cx.send(
            &self.ports.diagnostics,
            Stamped { at, value: Diagnostic::ClosedALoop(shift.position.norm()) },
        );
        self.work = Some(SlicedWork::new(async move {
            let map = pose_graph.draw_in_slices(MAP_RESOLUTION, &mut WorkBudget::default()).await;
            MapperResult::Walls(RedrawnWalls(map.surface().collect()), mapper_reply)
        }));
    }

    /// The next keyframes will be in a new local frame, which begins where the robot is found.
    fn draw_map(&mut self) {
        let pose_graph = self.slam.pose_graph().clone();
        self.slam = GlobalSlam::new(pose_graph.clone());
        self.work = Some(SlicedWork::new(async move {
            let mut budget = WorkBudget::default();
            let map = pose_graph.draw_in_slices(MAP_RESOLUTION, &mut budget).await;
            budget.spend(map.cells.len()).await;
            MapperResult::Map(LikelihoodField::of(&map))
        }));
    }

    /// True if there is more to do.
    fn search(&mut self, cx: &mut Context<'_>) -> bool {
        let (Some(likelihood_field), Some((number, global_search))) =
            (self.likelihood_field.clone(), &mut self.global_search)
        else {
            return false;
        };
        let Some(scores) = &self.scores else {
            let score = async move {
                MapperResult::Scores(
                    ScorePyramid::in_slices(&likelihood_field, &mut WorkBudget::default()).await,
                )
            };
            self.work = Some(SlicedWork::new(score));
            return true;
        };
        if let Some(finding) = global_search.advance(&likelihood_field, scores, SQUARES_TO_A_STEP) {
            cx.send(&self.ports.mapper_replies, MapperReply::Searched(*number, finding));
            self.global_search = None;
        }
        self.global_search.is_some()
    }

    fn take(&mut self, finished: MapperResult, cx: &mut Context<'_>) {
        match finished {
            MapperResult::Walls(walls, local_frame) => {
                cx.send(&self.ports.walls, walls);
                cx.send(&self.ports.mapper_replies, local_frame);
            }
            MapperResult::Map(likelihood_field) => cx.send(
                &self.ports.mapper_replies,
                MapperReply::Map(self.likelihood_field.insert(likelihood_field.into()).clone()),
            ),
            MapperResult::Scores(scores) => self.scores = Some(scores),
        }
    }
}

impl Actor for MapperActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        if let Some(work) = self.work.take() {
            match work.advance() {
                Ok(finished) => self.take(finished, cx),
                Err(rest) => self.work = Some(rest),
            }
        } else {
            match cx.recv(&self.ports.mapper_requests) {
                Some(MapperRequest::Add(step)) => self.add(step, cx),
                Some(MapperRequest::DrawMap) => self.draw_map(),
                Some(MapperRequest::Search(number, trail)) => {
                    self.global_search = Some((number, GlobalLocalization::new(trail)))
                }
                None if self.search(cx) => {}
                None => return Ok(()),
            }
        }
        cx.wake_at(cx.now() + SLICE_PAUSE);
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        if self.work.is_some() {
            return state.postpone();
        }
        state.include_cloned(&mut self.slam);
        state.include(&mut self.global_search);
        if self.maps {
            state.include_cloned(&mut self.likelihood_field);
        }
        let score =
            |field: &LikelihoodField| at_once(ScorePyramid::in_slices(field, &mut WorkBudget::default()));
        state.include_presence(&mut self.scores, || self.likelihood_field.as_deref().map(score));
    }
}
