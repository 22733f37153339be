//! Finding every place on a map where some points fit, by the branch and bound of Hess et al. (2016).

use std::f64::consts::PI;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::LikelihoodField;
use super::parameters::SCAN_MATCHING;
use crate::geometry::grid::GridWindow;
use crate::geometry::{Pose, Vec2};
use crate::maps::occupancy::Cell;
use crate::slicing::{WorkBudget, at_once};

/// For squares of each size on a likelihood field, the least that a point in them falls short of a full score, out of 255.
#[derive(Debug)]
pub struct ScorePyramid {
    window: GridWindow,
    levels: Vec<Vec<u8>>,
    can_stand: Vec<bool>,
    wall_length: f64,
}

fn shortfall(score: f64) -> u8 {
    ((1.0 - score) * 255.0) as u8
}

fn thinned(points: impl Iterator<Item = Vec2>) -> impl Iterator<Item = Vec2> {
    let mut taken = FxHashSet::default();
    points.filter(move |point| {
        taken.insert([point.x, point.y].map(|it| (it / SCAN_MATCHING.search.point_spacing).floor() as i32))
    })
}

/// About how much surface these points cover, m.
pub(crate) fn length_of(points: impl Iterator<Item = Vec2>) -> f64 {
    thinned(points).count() as f64 * SCAN_MATCHING.search.point_spacing
}

impl ScorePyramid {
    /// The scores of `floor`.
    pub fn of(likelihood_field: &LikelihoodField) -> Self {
        at_once(Self::in_slices(likelihood_field, &mut WorkBudget::default()))
    }

    /// Works out the scores in slices.
    pub async fn in_slices(likelihood_field: &LikelihoodField, budget: &mut WorkBudget) -> Self {
        let inner = likelihood_field.cells.window;
        // A square is filed under its lowest corner, which may lie below the likelihood field's.
        let apron = SCAN_MATCHING.search.resolution * f64::from(1 << (SCAN_MATCHING.search.levels - 1));
        let window = GridWindow::covering(
            inner.origin.add_scalar(-apron),
            inner.far_corner(),
            SCAN_MATCHING.search.resolution,
        );
        let score = |centre: Vec2| {
            let sigmas = likelihood_field.distance(centre) / SCAN_MATCHING.search.point_sigma;
            let by_wall = if sigmas < 3.0 { (-sigmas * sigmas / 2.0).exp() } else { 0.0 };
            shortfall(if likelihood_field.cell_at(centre) == Cell::Free {
                by_wall
            } else {
                by_wall.max(SCAN_MATCHING.search.unknown_score)
            })
        };
        let (mut finest, mut can_stand) =
            (Vec::with_capacity(window.area()), Vec::with_capacity(window.area()));
        for row in 0..window.rows {
            budget.spend(4 * window.columns).await;
            let centres = (0..window.columns).map(|column| window.centre(row * window.columns + column));
            finest.extend(centres.clone().map(score));
            can_stand.extend(centres.map(|it| likelihood_field.cell_at(it) == Cell::Free));
        }
        let mut levels: Vec<Vec<u8>> = vec![finest];
        for level in 0..SCAN_MATCHING.search.levels - 1 {
            budget.spend(window.area() / 4).await;
            let half = 1 << level;
            let mut level = levels[levels.len() - 1].clone();
            for stride in [half, half * window.columns] {
                let further = level.get(stride..).unwrap_or_default().to_vec();
                level.iter_mut().zip(further).for_each(|(least, other)| *least = other.min(*least));
            }
            levels.push(level);
        }
        let walls = (0..inner.area())
            .filter(|it| likelihood_field.cells[*it] == Cell::Occupied)
            .map(|it| inner.centre(it));
        Self { wall_length: length_of(walls), window, levels, can_stand }
    }

    pub(crate) fn wall_length(&self) -> f64 {
        self.wall_length
    }

    /// The sum of the points' shortfalls with the robot anywhere in `square`, or `None` once it passes `limit`.
    fn bound(&self, points: &[[i32; 2]], square: &SearchCandidate, limit: u32) -> Option<u32> {
        let (level, GridWindow { columns, rows, .. }) =
            (&self.levels[usize::from(square.level)], self.window);
        let at = |[x, y]: &[i32; 2]| {
            let (column, row) = ((x + square.corner[0]) as usize, (y + square.corner[1]) as usize);
            u32::from(if column < columns && row < rows {
                level[row * columns + column]
            } else {
                shortfall(SCAN_MATCHING.search.unknown_score)
            })
        };
        points
            .chunks(16)
            .try_fold(0, |sum, some| Some(sum + some.iter().map(at).sum::<u32>()).filter(|sum| *sum <= limit))
    }
}

/// The poses that are searched.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct SearchWindow {
    centre: Pose,
    reach: f64,
    turn: f64,
    /// True if the robot must be on floor that the map shows to be open.
    on_open_floor: bool,
}

impl SearchWindow {
    /// Those within `reach` along each axis and `turn` either way, m and rad.
    pub fn around(centre: Pose, reach: f64, turn: f64) -> Self {
        Self { centre, reach, turn: turn.min(PI), on_open_floor: false }
    }

    /// All on the map's open floor.
    pub fn anywhere() -> Self {
        Self { on_open_floor: true, ..Self::around(Pose::default(), f64::INFINITY, PI) }
    }
}

/// A place where the points fit.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct MatchCandidate {
    /// The origin of the points.
    pub pose: Pose,
    /// Their mean score, from 0 to 1.
    pub score: f64,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
struct SearchCandidate {
    corner: [i32; 2],
    heading: u16,
    level: u8,
    shortfall: u32,
}

/// A search under way. It can be done a little at a time.
#[derive(Deserialize, Serialize)]
pub struct BranchAndBound {
    region: SearchWindow,
    /// Each heading, with the points turned to it, in cells.
    turned: Vec<(f64, Vec<[i32; 2]>)>,
    least_score: f64,
    rival: f64,
    most_finds: usize,
    /// The largest squares that have not been filed yet, and then those to be looked into, the best last.
    unfiled: Option<usize>,
    open: Vec<SearchCandidate>,
    finds: Vec<MatchCandidate>,
}

impl BranchAndBound {
    /// A search for up to `most_finds` places that score `least_score`, and the share `rival` of the best.
    pub fn new(
        points: impl Iterator<Item = Vec2>,
        region: SearchWindow,
        least_score: f64,
        rival: f64,
        most_finds: usize,
    ) -> Self {
        let points: Vec<Vec2> =
            thinned(points.filter(|point| point.norm() < SCAN_MATCHING.search.max_range)).collect();
        // In a scattered order, a poor place shows itself within the first few points.
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by_key(|index| index.reverse_bits());
        let points: Vec<Vec2> =
            order.into_iter().take(SCAN_MATCHING.search.max_points).map(|index| points[index]).collect();

        let mean_range = points.iter().map(Vec2::norm).sum::<f64>() / points.len().max(1) as f64;
        let steps = (region.turn * mean_range.max(2.0) / SCAN_MATCHING.search.resolution).ceil().max(1.0);
        let turn = |step: i32| {
            let heading = region.centre.heading + region.turn * f64::from(step) / steps;
            let frame = Pose::new(0.0, 0.0, heading).frame();
            (
                heading,
                points
                    .iter()
                    .map(|it| {
                        (frame.rotate(*it) / SCAN_MATCHING.search.resolution)
                            .map(|it| it.round() as i32)
                            .into()
                    })
                    .collect(),
            )
        };
        let turned = (-steps as i32..=steps as i32)
            .filter(|_| points.len() >= SCAN_MATCHING.search.min_points)
            .map(turn)
            .collect();
        Self {
            region,
            turned,
            least_score,
            rival,
            most_finds,
            unfiled: Some(0),
            open: Vec::new(),
            finds: Vec::new(),
        }
    }

    /// The finds, best first.
    pub fn finish(mut self, scores: &ScorePyramid) -> Vec<MatchCandidate> {
        self.advance(scores, usize::MAX).unwrap_or_default()
    }

    /// Bounds about this many more `squares`. Once there are no more, it returns the finds, best first.
    pub fn advance(&mut self, scores: &ScorePyramid, mut squares: usize) -> Option<Vec<MatchCandidate>> {
        let in_cells = |offset: f64, most: usize| {
            let place = (self.region.centre.position.add_scalar(offset) - scores.window.origin)
                / SCAN_MATCHING.search.resolution;
            [place.x, place.y].map(|cells| (cells as i32).clamp(0, most as i32))
        };
        let GridWindow { columns, rows, .. } = scores.window;
        let (low, high) =
            (in_cells(-self.region.reach, columns.max(rows)), in_cells(self.region.reach, columns.max(rows)));
        let high = [high[0].min(columns as i32 - 1), high[1].min(rows as i32 - 1)];
        while squares > 0 {
            let before = self.open.len();
            let tried = match self.unfiled {
                Some(heading) if heading < self.turned.len() => {
                    self.unfiled = Some(heading + 1);
                    self.divide(scores, heading as u16, SCAN_MATCHING.search.levels as u8 - 1, low, high)
                }
                Some(_) => {
                    self.unfiled = None;
                    self.open.sort_by_key(|square| std::cmp::Reverse(square.shortfall));
                    continue;
                }
                None => match self.open.pop() {
                    None => return Some(std::mem::take(&mut self.finds)),
                    Some(square) if square.shortfall > self.limit() => 0,
                    Some(square) if square.level == 0 => self.record(scores, square),
                    Some(SearchCandidate { corner, heading, level, .. }) => {
                        let far = [0, 1].map(|axis| high[axis].min(corner[axis] + (1 << level) - 1));
                        let tried = self.divide(scores, heading, level - 1, corner, far);
                        self.open[before - 1..].sort_by_key(|square| std::cmp::Reverse(square.shortfall));
                        tried
                    }
                },
            };
            squares = squares.saturating_sub(tried);
        }
        None
    }

    /// Files those squares of a level between two cells that could hold a candidate. Returns how many it tried.
    fn divide(
        &mut self,
        scores: &ScorePyramid,
        heading: u16,
        level: u8,
        low: [i32; 2],
        high: [i32; 2],
    ) -> usize {
        let (limit, points) = (self.limit(), &self.turned[usize::from(heading)].1);
        let along = |axis: usize| (low[axis]..=high[axis]).step_by(1 << level);
        for corner in along(0).flat_map(|x| along(1).map(move |y| [x, y])) {
            let square = SearchCandidate { corner, heading, level, shortfall: 0 };
            self.open.extend(
                scores.bound(points, &square, limit).map(|shortfall| SearchCandidate { shortfall, ..square }),
            );
        }
        along(0).count() * along(1).count()
    }

    fn full_shortfall(&self) -> f64 {
        255.0 * self.turned.first().map_or(0, |(_, points)| points.len()) as f64
    }

    /// The greatest shortfall that could still be a candidate.
    fn limit(&self) -> u32 {
        let by_best = self.finds.first().map_or(0.0, |best| best.score * self.rival);
        let by_last = self.finds.get(self.most_finds - 1).map_or(0.0, |last| last.score);
        ((1.0 - self.least_score.max(by_best).max(by_last)) * self.full_shortfall()) as u32
    }

    fn record(
        &mut self,
        scores: &ScorePyramid,
        SearchCandidate { corner: [x, y], heading, shortfall, .. }: SearchCandidate,
    ) -> usize {
        let cell = y as usize * scores.window.columns + x as usize;
        let pose = Pose::at(scores.window.centre(cell), self.turned[usize::from(heading)].0);
        let score = 1.0 - f64::from(shortfall) / self.full_shortfall();
        let is_same = |other: &MatchCandidate| {
            other.pose.between(pose).is_within(SCAN_MATCHING.search.duplicate_tolerance)
        };
        let is_allowed = scores.can_stand[cell] || !self.region.on_open_floor;
        if is_allowed && !self.finds.iter().any(|other| other.score >= score && is_same(other)) {
            self.finds.retain(|other| !is_same(other) && other.score >= score * self.rival);
            self.finds.insert(
                self.finds.partition_point(|other| other.score >= score),
                MatchCandidate { pose, score },
            );
            self.finds.truncate(self.most_finds);
        }
        1
    }
}
