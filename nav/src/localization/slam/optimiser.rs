//! Sparse pose-graph optimisation by Levenberg-Marquardt, as in Konolige et al. (2010), "Efficient sparse pose
//! adjustment for 2D mapping". Errors are measured by the logarithm of SE(2).

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Llt, SymbolicLlt};
use faer::sparse::{Argsort, Pair, SparseColMat, SymbolicSparseColMat};
use faer::{Col, Side};
use nalgebra::{Matrix2, Matrix3, Rotation2, Vector3};

use super::parameters::SLAM;
use crate::geometry::{Pose, left_of};

/// A measurement of one pose from another.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// The index of the pose that it was measured from.
    pub from: usize,
    /// The index of the pose that was measured.
    pub to: usize,
    /// `to`, as seen from `from`.
    pub measured: Pose,
    /// The inverse of its covariance.
    pub information: Matrix3<f64>,
    /// An error of more than this many sigmas counts for ever less (Cauchy's loss). `None` is plain least squares.
    pub robust_beyond: Option<f64>,
}

/// The matrix that takes a pose's position to its logarithm's, and its derivative by the heading.
fn unbending(heading: f64) -> (Matrix2<f64>, Matrix2<f64>) {
    let half = heading / 2.0;
    let (along, slope) = match half.abs() < 1e-4 {
        true => (1.0 - half * half / 3.0, -half / 3.0),
        false => (half / half.tan(), (half.tan().recip() - half / half.sin().powi(2)) / 2.0),
    };
    (Matrix2::new(along, half, -half, along), Matrix2::new(slope, 0.5, -0.5, slope))
}

impl Constraint {
    fn error(&self, poses: &[Pose]) -> Vector3<f64> {
        let off = self.measured.between(poses[self.from].between(poses[self.to]));
        (unbending(off.heading).0 * off.position).push(off.heading)
    }

    /// The square of its error, in sigmas.
    pub fn chi_squared(&self, poses: &[Pose]) -> f64 {
        let error = self.error(poses);
        error.dot(&(self.information * error))
    }

    /// The cost of this strain, and its slope.
    fn loss(&self, chi_squared: f64) -> (f64, f64) {
        let Some(scale) = self.robust_beyond.map(|sigmas| sigmas * sigmas) else { return (chi_squared, 1.0) };
        (scale * (chi_squared / scale).ln_1p(), (1.0 + chi_squared / scale).recip())
    }

    /// The error's derivatives by a small motion of each end, in that end's own frame.
    fn jacobians(&self, poses: &[Pose]) -> [Matrix3<f64>; 2] {
        let between = poses[self.from].between(poses[self.to]);
        let off = self.measured.between(between);
        let (unbend, by_heading) = unbending(off.heading);
        let rows = |by_position: Matrix2<f64>, by_turn: nalgebra::Vector2<f64>| {
            Matrix3::from_columns(&[
                by_position.column(0).push(0.0),
                by_position.column(1).push(0.0),
                by_turn.push(1.0),
            ])
        };
        let (back, bend) = (unbend * Rotation2::new(-self.measured.heading), by_heading * off.position);
        [
            -rows(back, back * left_of(between.position) + bend),
            rows(unbend * Rotation2::new(off.heading), bend),
        ]
    }
}

/// The sum of the edges' squared errors, or of their robust losses.
pub fn cost(poses: &[Pose], edges: &[Constraint]) -> f64 {
    edges.iter().map(|edge| edge.loss(edge.chi_squared(poses)).0).sum()
}

/// Moves all `poses` but the first until a step lowers the cost by less than the share `tolerance`, or `most_steps`
/// have been tried. Returns the cost.
pub fn optimise(poses: &mut Vec<Pose>, edges: &[Constraint], tolerance: f64, most_steps: usize) -> f64 {
    let (mut least, mut damping) = (cost(poses, edges), SLAM.graph.initial_damping);
    let Some(pattern) = SparsityPattern::of(poses.len(), edges) else { return least };
    for _ in 0..most_steps {
        let moved = pattern.step(poses, edges, damping);
        let after = moved.as_ref().map_or(f64::INFINITY, |moved| cost(moved, edges));
        let settled = (least - after).abs() <= tolerance * least + 1e-9;
        match moved.filter(|_| after < least) {
            Some(moved) => (*poses, least, damping) = (moved, after, damping / 10.0),
            None => damping = (damping * 10.0).max(SLAM.graph.initial_damping),
        }
        if settled || damping > SLAM.graph.max_damping {
            break;
        }
    }
    least
}

/// Where the lower half of the normal equations is not zero: a block for each pose, and then one for each edge.
struct SparsityPattern {
    matrix: SymbolicSparseColMat<usize>,
    order: Argsort<usize>,
    factor: SymbolicLlt<usize>,
}

const LOWER_HALF: [(usize, usize); 6] = [(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2)];

impl SparsityPattern {
    fn of(poses: usize, edges: &[Constraint]) -> Option<Self> {
        let diagonal = (0..poses)
            .flat_map(|pose| LOWER_HALF.map(|(row, col)| Pair::new(3 * pose + row, 3 * pose + col)));
        let beside = edges.iter().flat_map(|Constraint { from, to, .. }| {
            (0..9).map(move |cell| Pair::new(3 * from.max(to) + cell % 3, 3 * from.min(to) + cell / 3))
        });
        let cells: Vec<_> = diagonal.chain(beside).collect();
        let (matrix, order) =
            SymbolicSparseColMat::try_new_from_indices(3 * poses, 3 * poses, &cells).ok()?;
        let factor = SymbolicLlt::try_new(matrix.as_ref(), Side::Lower).ok()?;
        Some(Self { matrix, order, factor })
    }

    fn step(&self, poses: &[Pose], edges: &[Constraint], damping: f64) -> Option<Vec<Pose>> {
        let mut diagonal = vec![Matrix3::identity() * damping; poses.len()];
        let mut gradient = vec![Vector3::zeros(); poses.len()];
        let mut values = vec![0.0; LOWER_HALF.len() * poses.len()];
        for edge in edges {
            let (error, mut jacobians) = (edge.error(poses), edge.jacobians(poses));
            let information = edge.information * edge.loss(error.dot(&(edge.information * error))).1;
            for (end, jacobian) in [edge.from, edge.to].into_iter().zip(&mut jacobians) {
                if end == 0 {
                    jacobian.fill(0.0);
                }
                diagonal[end] += jacobian.transpose() * information * *jacobian;
                gradient[end] += jacobian.transpose() * (information * error);
            }
            let [low, high] = if edge.from < edge.to { jacobians } else { [jacobians[1], jacobians[0]] };
            values.extend((high.transpose() * information * low).iter());
        }
        let cells = diagonal.iter().flat_map(|block| LOWER_HALF.map(|cell| block[cell]));
        values.iter_mut().zip(cells).for_each(|(value, cell)| *value = cell);

        let matrix = SparseColMat::new_from_argsort(self.matrix.clone(), &self.order, &values).ok()?;
        let factor = Llt::try_new_with_symbolic(self.factor.clone(), matrix.as_ref(), Side::Lower).ok()?;
        let mut step = Col::from_fn(3 * poses.len(), |row| -gradient[row / 3][row % 3]);
        factor.solve_in_place(step.as_mat_mut());
        let moved = |(index, pose): (usize, &Pose)| {
            let [ahead, left, turn] = [0, 1, 2].map(|axis| step[3 * index + axis]);
            let bent =
                unbending(turn).0.try_inverse().unwrap_or_default() * nalgebra::Vector2::new(ahead, left);
            pose.compose(Pose::at(bent, turn))
        };
        Some(poses.iter().enumerate().map(moved).collect())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn edge(from: usize, to: usize, measured: Pose) -> Constraint {
        Constraint { from, to, measured, information: Matrix3::identity() * 100.0, robust_beyond: Some(2.0) }
    }

    proptest! {
        #[test]
        fn the_jacobians_agree_with_finite_differences(numbers in any::<[[i8; 3]; 3]>()) {
            let [from, to, off] = numbers.map(|pose| Pose::from(pose.map(|number| f64::from(number) / 50.0)));
            let (poses, edge) = ([from, to], edge(0, 1, from.between(to).compose(off)));
            for (end, axis) in (0..6).map(|index| (index / 3, index % 3)) {
                let (mut nudged, mut nudge) = (poses, [0.0; 3]);
                nudge[axis] = 1e-7;
                nudged[end] = poses[end].compose(nudge.into());
                let slope = (edge.error(&nudged) - edge.error(&poses)) / 1e-7;
                prop_assert!((slope - edge.jacobians(&poses)[end].column(axis)).norm() < 1e-4);
            }
        }
    }

    #[test]
    fn a_bent_ring_is_made_round_though_one_edge_is_false() {
        let step = Pose::new(1.0, 0.0, std::f64::consts::TAU / 40.0);
        let chain = |step: Pose| {
            std::iter::successors(Some(Pose::default()), move |it| Some(it.compose(step))).take(40)
        };
        let mut poses: Vec<_> = chain(Pose::new(1.01, 0.0, step.heading * 0.99)).collect();
        let mut edges: Vec<_> = (0..40).map(|index| edge(index, (index + 1) % 40, step)).collect();
        edges.push(edge(5, 25, Pose::default()));
        optimise(&mut poses, &edges, 1e-9, 50);
        assert!(
            poses.iter().zip(chain(step)).all(|(pose, truth)| truth.between(*pose).position.norm() < 0.4)
        );
        edges.pop();
        assert!(optimise(&mut poses, &edges, 1e-9, 50) < 1e-9);
    }
}
