//! The quadratic program of one step, with the states eliminated, and OSQP to solve it.

use nalgebra::{Matrix4, Matrix4x2, SMatrix, SVector, Vector4};
use osqp::{CscMatrix, Problem, Settings, Status};

use super::parameters::NMPC;

/// Steps in the horizon.
pub const STEPS: usize = 20;
/// A rate of turn and an acceleration for each step.
pub const INPUTS: usize = 2 * STEPS;
/// One for each input, and then one for the speed after each step.
pub const CONSTRAINTS: usize = INPUTS + STEPS;

pub type Inputs = SVector<f64, INPUTS>;

/// Half of (5.10), less its constant.
pub struct QuadraticCost {
    hessian: SMatrix<f64, INPUTS, INPUTS>,
    gradient: Inputs,
}

impl QuadraticCost {
    /// The cost of steering `error` through `steps`, each a Phi and a Gamma, for Q = `q` I and R = `r` I.
    /// It works back from the end, and so takes time in the square of the horizon and not its cube.
    pub fn new(
        error: Vector4<f64>,
        steps: &[(Matrix4<f64>, Matrix4x2<f64>); STEPS],
        terminal: Matrix4<f64>,
        q: f64,
        r: f64,
    ) -> Self {
        let mut drift = error;
        let drifts = steps.map(|(phi, _)| {
            drift = phi * drift;
            drift
        });
        let (mut hessian, mut gradient) = (SMatrix::<f64, INPUTS, INPUTS>::identity() * r, Inputs::zeros());
        // The weight of the state after step `late`, with all that follows from it.
        let mut weight = terminal;
        for late in (0..STEPS).rev() {
            let (phi, gamma) = steps[late];
            let mut pull = weight * gamma;
            gradient.fixed_rows_mut::<2>(2 * late).copy_from(&(pull.transpose() * drifts[late]));
            for early in (0..=late).rev() {
                let mut block = hessian.fixed_view_mut::<2, 2>(2 * early, 2 * late);
                block += steps[early].1.transpose() * pull;
                pull = steps[early].0.transpose() * pull;
            }
            weight = Matrix4::identity() * q + phi.transpose() * weight * phi;
        }
        Self { hessian, gradient }
    }

    fn upper_triangle(&self) -> CscMatrix<'static> {
        let rows = |column: usize| (0..=column).map(move |row| (row, self.hessian[(row, column)]));
        sparse(INPUTS, (0..INPUTS).map(rows))
    }
}

fn sparse<C: Iterator<Item = (usize, f64)>>(
    nrows: usize,
    columns: impl Iterator<Item = C>,
) -> CscMatrix<'static> {
    let (mut indptr, mut entries) = (vec![0], (Vec::new(), Vec::new()));
    for column in columns {
        entries.extend(column);
        indptr.push(entries.0.len());
    }
    CscMatrix {
        nrows,
        ncols: INPUTS,
        indptr: indptr.into(),
        indices: entries.0.into(),
        data: entries.1.into(),
    }
}

/// OSQP, kept from step to step so that its pattern and its multipliers carry over.
pub struct QpSolver {
    problem: Option<Problem>,
    most_iterations: u32,
}

impl QpSolver {
    pub fn new(most_iterations: u32) -> Self {
        Self { problem: None, most_iterations }
    }

    /// The best inputs within the bounds, starting from `guess`. `None` if the solve failed or was cut short.
    pub fn solve(
        &mut self,
        cost: &QuadraticCost,
        [low, high]: &[[f64; CONSTRAINTS]; 2],
        guess: &Inputs,
    ) -> Option<Inputs> {
        // The crate panics on what OSQP refuses.
        let numbers = cost.hessian.iter().chain(&cost.gradient).chain(guess);
        if !(numbers.into_iter().all(|number| number.is_finite())
            && low.iter().zip(high).all(|(low, high)| low <= high))
        {
            return None;
        }
        if let Some(problem) = &mut self.problem {
            problem.update_P(cost.upper_triangle());
            problem.update_lin_cost(cost.gradient.as_slice());
            problem.update_bounds(low, high);
        } else {
            let (gradient, settings) = (cost.gradient.as_slice(), self.settings());
            self.problem =
                Problem::new(cost.upper_triangle(), gradient, constraints(), low, high, &settings).ok();
        }
        let problem = self.problem.as_mut()?;
        problem.warm_start_x(guess.as_slice());
        match problem.solve() {
            Status::Solved(solution) => Some(Inputs::from_column_slice(solution.x())),
            _ => None,
        }
    }

    fn settings(&self) -> Settings {
        // By default OSQP picks when to adapt by its own timer, and a run would not repeat.
        let repeatable =
            Settings::default().verbose(false).adaptive_rho_interval(Some(25)).max_iter(self.most_iterations);
        repeatable
            .rho(1.0)
            .scaling(Some(2))
            .check_termination(Some(5))
            .eps_abs(NMPC.solver_tolerance)
            .eps_rel(NMPC.solver_tolerance)
    }
}

/// Each input by itself, and each acceleration's part in the speeds that follow it.
fn constraints() -> CscMatrix<'static> {
    let column = |input: usize| {
        let speeds = (input / 2..STEPS)
            .filter(move |_| input % 2 == 1)
            .map(|step| (INPUTS + step, NMPC.time_step.as_secs()));
        [(input, 1.0)].into_iter().chain(speeds)
    };
    sparse(CONSTRAINTS, (0..INPUTS).map(column))
}
