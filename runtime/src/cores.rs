//! Sharing the cores out among the actors.

use crate::Schedule;

/// Chooses a core for each schedule from `allowed`, which must not be empty.
///
/// Reflex actors take the last cores, since Linux does its housekeeping on the first. The others stay off every
/// reflex actor's core as long as there is another. Within each group the most urgent actors are placed first,
/// each on the core that has fewest so far.
pub(crate) fn share_out(schedules: &[Schedule], allowed: &[usize]) -> Vec<usize> {
    let reflexes = schedules.iter().filter(|schedule| schedule.reflex).count();
    let others = schedules.len() - reflexes;
    let reserved = reflexes.min(allowed.len().saturating_sub(others).max(allowed.len() / 4).max(1));
    let mut cores: Vec<Option<usize>> = schedules.iter().map(|schedule| schedule.core).collect();
    place(schedules, true, &allowed[allowed.len() - reserved..], &mut cores);

    let has_reflex = |core| schedules.iter().zip(&cores).any(|(other, on)| other.reflex && *on == Some(core));
    let free: Vec<usize> = allowed.iter().copied().filter(|&core| !has_reflex(core)).collect();
    place(schedules, false, if free.is_empty() { &allowed[..1] } else { &free }, &mut cores);
    cores.into_iter().flatten().collect()
}

fn place(schedules: &[Schedule], reflex: bool, pool: &[usize], cores: &mut [Option<usize>]) {
    let mut waiting: Vec<usize> =
        (0..schedules.len()).filter(|&i| schedules[i].reflex == reflex && cores[i].is_none()).collect();
    waiting.sort_by_key(|&i| std::cmp::Reverse(schedules[i].priority));
    for i in waiting {
        cores[i] =
            pool.iter().copied().min_by_key(|&core| cores.iter().filter(|on| **on == Some(core)).count());
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn four_reflexes_and_six_others() -> Vec<Schedule> {
        let plain = Schedule::every(Duration::from_millis(10));
        [vec![plain.reflex(); 4], vec![plain; 6]].concat()
    }

    #[test]
    fn slow_work_stays_off_the_reflex_cores() {
        for count in 2..=16 {
            let allowed: Vec<usize> = (3..3 + count).collect();
            let cores = share_out(&four_reflexes_and_six_others(), &allowed);
            assert_eq!(cores.len(), 10);
            assert!(cores.iter().all(|core| allowed.contains(core)));
            assert!(cores[4..].iter().all(|core| !cores[..4].contains(core)), "{count} cores: {cores:?}");
        }
    }

    #[test]
    fn with_enough_cores_each_actor_has_its_own() {
        let mut cores = share_out(&four_reflexes_and_six_others(), &(0..10).collect::<Vec<_>>());
        cores.sort_unstable();
        assert_eq!(cores, (0..10).collect::<Vec<_>>());
    }

    #[test]
    fn one_core_takes_them_all() {
        assert_eq!(share_out(&four_reflexes_and_six_others(), &[5]), [5; 10]);
    }

    #[test]
    fn a_chosen_core_is_kept_and_avoided() {
        let mut schedules = four_reflexes_and_six_others();
        schedules[0] = schedules[0].core(0);
        let cores = share_out(&schedules, &[0, 1, 2, 3]);
        assert_eq!(cores[0], 0);
        assert!(!cores[4..].contains(&0));
    }
}
