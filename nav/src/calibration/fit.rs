//! Least squares by Levenberg and Marquardt's method, with slopes by differences.

use nalgebra::{DMatrix, DVector};

use super::parameters::CALIBRATION;

/// A figure, and one sigma of it.
#[derive(Clone, Copy, Debug)]
pub struct FittedValue {
    /// The best guess.
    pub value: f64,
    /// As wide as before the fit, if the drive says nothing of it.
    pub sigma: f64,
}

impl FittedValue {
    pub(super) fn new(value: f64, sigma: f64) -> Self {
        Self { value, sigma }
    }
}

/// The figures that make the `misses`, which are in sigmas, least. Each starts from its prior, and is held loosely to it.
pub(super) fn fit(priors: &[FittedValue], misses: impl Fn(&[f64]) -> Vec<f64>) -> Vec<FittedValue> {
    // The unknowns are in sigmas of their priors.
    let values = |unknowns: &DVector<f64>| -> Vec<f64> {
        priors.iter().zip(unknowns).map(|(prior, sigmas)| prior.value + prior.sigma * sigmas).collect()
    };
    let residuals = |unknowns: &DVector<f64>| {
        DVector::from_vec([misses(&values(unknowns)), unknowns.as_slice().into()].concat())
    };
    let (mut unknowns, mut normal) =
        (DVector::zeros(priors.len()), DMatrix::identity(priors.len(), priors.len()));
    let (mut present, mut damping) = (residuals(&unknowns), 1e-3);
    for _ in 0..CALIBRATION.solver.max_iterations {
        let slope = |index: usize| {
            let mut nudged = unknowns.clone();
            nudged[index] += CALIBRATION.solver.difference_step;
            (residuals(&nudged) - &present) / CALIBRATION.solver.difference_step
        };
        let jacobian = DMatrix::from_columns(&(0..priors.len()).map(slope).collect::<Vec<_>>());
        normal = jacobian.tr_mul(&jacobian);
        let better = (0..10).find_map(|_| {
            let damped = &normal + DMatrix::from_diagonal(&normal.diagonal()) * damping;
            damping *= 4.0;
            let next = &unknowns - damped.cholesky()?.solve(&jacobian.tr_mul(&present));
            Some((residuals(&next), next)).filter(|(after, _)| after.norm_squared() < present.norm_squared())
        });
        let Some((after, next)) = better else { break };
        let gain = 1.0 - after.norm_squared() / present.norm_squared();
        (present, unknowns, damping) = (after, next, damping / 16.0);
        if gain < 1e-5 {
            break;
        }
    }
    // A model that fits badly must not seem sure.
    let misfit = (present.norm_squared() / present.len() as f64).max(1.0);
    let variances = normal
        .try_inverse()
        .map_or(DVector::repeat(priors.len(), 1.0), |inverse| inverse.diagonal() * misfit);
    let fitted = |((value, prior), variance): ((f64, &FittedValue), &f64)| {
        FittedValue::new(value, prior.sigma * variance.sqrt())
    };
    values(&unknowns).into_iter().zip(priors).zip(&variances).map(fitted).collect()
}

/// A factor that leaves a small miss as it is, and keeps one of many sigmas from counting for more than a few.
pub(super) fn robust(miss: f64) -> f64 {
    (1.0 + miss * miss / 9.0).sqrt().recip()
}
