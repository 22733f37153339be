//! How the wheels answer their commands. A model is run on the commands alone, and its speeds are compared with theirs.

use super::fit::{FittedValue, fit};
use super::parameters::CALIBRATION;
use super::{DriveLog, Series, pair_at};
use crate::kinematics::joystick_chair::{JoystickChair, Motor};
use crate::time::{Seconds, Timestamp};

/// The totals of wheels whose speeds after each input and its duration are given by `answer`.
fn totals(inputs: &Series, mut answer: impl FnMut([f64; 2], Seconds) -> [f64; 2]) -> Series {
    let (mut totals, mut speeds) = (vec![(inputs[0].0, [0.0; 2])], [0.0_f64; 2]);
    for pair in inputs.windows(2).filter(|pair| pair[1].0 > pair[0].0) {
        let (seconds, (_, total)) = (pair[1].0 - pair[0].0, totals[totals.len() - 1]);
        let before =
            std::mem::replace(&mut speeds, answer(pair[0].1, seconds.min(CALIBRATION.response.max_hold)));
        totals.push((
            pair[1].0,
            [0, 1].map(|side| total[side] + before[side].midpoint(speeds[side]) * seconds.as_secs()),
        ));
    }
    totals
}

/// By how much the `modelled` speeds, after a `delay`, miss the measured ones, m/s.
fn misses(log: &DriveLog, modelled: &Series, delay: Seconds) -> Vec<f64> {
    let miss = |window: &[(Timestamp, [f64; 2])]| {
        let ((from, before), (to, after)) = (window[0], window[CALIBRATION.response.window]);
        let [early, late] = [from, to].map(|at| pair_at(modelled, at - delay));
        [0, 1].map(|side| {
            (late[side] - early[side] - after[side] + before[side]) / (to - from).as_secs().max(1e-3)
        })
    };
    if modelled.len() < 2 {
        Vec::new()
    } else {
        log.travel
            .windows(CALIBRATION.response.window + 1)
            .step_by(CALIBRATION.response.window)
            .flat_map(miss)
            .collect()
    }
}

fn in_sigmas(misses: Vec<f64>) -> Vec<f64> {
    misses.into_iter().map(|miss| miss / CALIBRATION.response.speed_sigma).collect()
}

/// The dead time and the lag together, s. The log must hold a command.
pub fn latency(log: &DriveLog, track: f64) -> FittedValue {
    let wanted: Series = log.commands.iter().map(|(at, twist)| (*at, twist.wheels(track))).collect();
    // The sum is much better known than its parts, so it is an unknown of its own.
    let priors = [FittedValue::new(0.2, 0.3), FittedValue::new(0.1, 0.1), FittedValue::new(1.0, 0.1)];
    fit(&priors, |values| {
        let (latency, lag, gain, mut speeds) = (values[0], values[1].max(0.01), values[2], [0.0; 2]);
        let modelled = totals(&wanted, |wanted, seconds| {
            speeds = [0, 1].map(|side| {
                gain * wanted[side] + (speeds[side] - gain * wanted[side]) * (-seconds.as_secs() / lag).exp()
            });
            speeds
        });
        in_sigmas(misses(log, &modelled, Seconds(latency - lag)))
    })[0]
}

fn driven_by_stick(log: &DriveLog, chair: JoystickChair) -> Series {
    let mut motors = [Motor::default(); 2];
    totals(&log.pushes, |stick, seconds| {
        motors = chair.advance(motors, stick, seconds);
        motors.map(|motor| motor.speed)
    })
}

/// The constants, sought from `start`, unless the drive was too dull to tell them. The log must hold a push.
///
/// Smooth driving shows the steady gain, the lag and the dead band, but hardly beta itself. So those are the unknowns,
/// and beta may stay near its start, where it then does no harm.
pub fn chair(log: &DriveLog, start: JoystickChair) -> Option<JoystickChair> {
    let JoystickChair { steering: [c0, c1, c2], alpha, beta, gamma, mu, track } = start;
    // Each has a value, a sigma, and the sigma within which it must be found.
    let unknowns = [
        (c0, c0, 0.03),
        (c1, c1, 0.03),
        (c2, 0.3, 0.12),
        (alpha / beta, alpha / beta, 0.05),
        (gamma / beta, 0.2, 0.05),
        (mu * gamma / beta, 0.1, 0.02),
        (beta.ln(), 0.3, f64::INFINITY),
        (0.05, 0.03, f64::INFINITY),
    ];
    let chair = |it: &[f64]| {
        let (beta, lag) = (it[6].exp().min(100.0), it[4].max(0.02));
        let steering = [it[0], it[1], it[2].clamp(0.0, 0.95)];
        JoystickChair { steering, alpha: it[3] * beta, beta, gamma: lag * beta, mu: it[5].abs() / lag, track }
    };
    let priors = unknowns.map(|(value, sigma, _)| FittedValue::new(value, sigma));
    let fitted = fit(&priors, |it| in_sigmas(misses(log, &driven_by_stick(log, chair(it)), Seconds(it[7]))));
    let is_sure = fitted.iter().zip(unknowns).all(|(found, (.., tolerance))| found.sigma <= tolerance);
    is_sure.then(|| chair(&fitted.iter().map(|it| it.value).collect::<Vec<_>>()))
}

/// The RMS error of the wheels' speeds as `chair` predicts them from the pushes alone, at the best dead time, m/s.
pub fn prediction_error(log: &DriveLog, chair: JoystickChair) -> f64 {
    let modelled = driven_by_stick(log, chair);
    let error = |hundredths: u8| {
        let misses = misses(log, &modelled, Seconds(f64::from(hundredths) / 100.0));
        (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt()
    };
    (0..20).map(error).fold(f64::INFINITY, f64::min)
}
