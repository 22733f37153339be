//! Finding the cheapest policy: a coarse search, then refinement, within a fixed count of rollouts (Park's 5.3.5).

use rand_chacha::ChaCha8Rng;

use super::batch::RolloutBatch;
use super::cost::cost;
use super::parameters::MPEPC;
use super::policy::Policy;
use super::rollout_context::RolloutContext;
use super::seeds::seeds;

const SHOWN: usize = 16;

/// The best policy that the tuning's count of rollouts finds, starting from the `last` one, and a few of those
/// that it tried.
pub fn best_policy(
    context: &RolloutContext<'_>,
    last: Policy,
    random: &mut ChaCha8Rng,
) -> (Policy, Vec<Policy>) {
    let Some(batch) = RolloutBatch::new(context) else { return (Policy::Stop, Vec::new()) };
    let (vehicle, tuning, pose) = (&context.model.vehicle, context.model.tuning, context.now.pose);
    let mut policies = vec![last, Policy::Stop];
    policies.extend(seeds(context));
    while (policies.len() as f64) < MPEPC.search.coarse_share * tuning.rollouts as f64
        || !policies.len().is_multiple_of(MPEPC.search.round_size / 2)
    {
        policies.push(Policy::random(pose, vehicle.top_speed * tuning.horizon.as_secs(), vehicle, random));
    }
    let shown = policies.iter().copied().step_by(policies.len() / SHOWN + 1).collect();
    let (rounds, mut elite) =
        (tuning.rollouts.saturating_sub(policies.len()) / MPEPC.search.round_size, Vec::new());
    for round in 0..=rounds {
        let costs = match tuning.chair {
            Some(_) => {
                policies.iter().map(|policy| cost(context, *policy).unwrap_or(f64::INFINITY)).collect()
            }
            None => batch.costs(&policies),
        };
        elite.extend(costs.into_iter().zip(policies.drain(..)));
        // The sort keeps the order of equals, so the last policy stays unless another is better.
        elite.sort_by(|a, b| a.0.total_cmp(&b.0));
        elite.truncate(MPEPC.search.elite_size);
        let scale = MPEPC.search.initial_scale
            * (MPEPC.search.final_scale / MPEPC.search.initial_scale)
                .powf(round as f64 / rounds.max(1) as f64);
        policies.extend(
            elite
                .iter()
                .cycle()
                .take(MPEPC.search.round_size)
                .map(|(_, it)| it.nudged(pose, scale, vehicle, random)),
        );
    }
    (elite[0].1, shown)
}
