//! The part of a stop that outlasts its cause.

use crate::messages::{Culprit, Hold};

/// A lidar that is covered for less than this has only had someone brush past, which needs no resume, s.
const BRUSHING_PAST: f64 = 5.0;

/// All that is downstream of a fault fails with it, so its first cause is named until it has been gone this long, s.
const KNOCK_ON: f64 = 2.0;

#[derive(Default)]
pub struct Latch {
    auto_resume: bool,
    emergency: bool,
    has_started: bool,
    faultless_at: f64,
    /// The cause of the present fault, and when it was last the one to blame.
    fault: Option<Culprit>,
    blamed_at: f64,
    /// The fault that came during a task, if that task may not go on by itself.
    interrupted_by: Option<Culprit>,
}

impl Latch {
    pub fn new(auto_resume: bool) -> Self {
        Self { auto_resume, ..Self::default() }
    }

    pub fn emergency_stop(&mut self) {
        self.emergency = true;
    }

    pub fn resume(&mut self) {
        (self.emergency, self.interrupted_by) = (false, None);
    }

    /// What holds the robot at time `now`, given what has gone quiet.
    pub fn hold(&mut self, now: f64, culprit: Option<Culprit>, has_task: bool) -> Option<Hold> {
        self.blame(now, culprit);
        let is_passing =
            matches!(culprit, Some(Culprit::Covered(_))) && now < self.faultless_at + BRUSHING_PAST;
        if self.auto_resume || !has_task {
            self.interrupted_by = None;
        } else if self.fault.is_some() && !is_passing {
            self.interrupted_by = self.fault;
        }
        let waiting = self.interrupted_by.map(Hold::AwaitingResume);
        let emergency = self.emergency.then_some(Hold::Emergency);
        emergency.or(self.fault.map(Hold::Fault)).or(culprit.map(Hold::Starting)).or(waiting)
    }

    /// Nothing is a fault until all has once been well.
    fn blame(&mut self, now: f64, culprit: Option<Culprit>) {
        if culprit.is_none() {
            self.has_started = true;
            self.faultless_at = now;
        }
        let earlier = self.fault.filter(|_| now < self.blamed_at + KNOCK_ON);
        self.fault = culprit.filter(|_| self.has_started).map(|culprit| earlier.unwrap_or(culprit));
        if self.fault == culprit {
            self.blamed_at = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIDAR: Culprit = Culprit::Lidar(0);

    fn started(auto_resume: bool) -> Latch {
        let mut latch = Latch::new(auto_resume);
        assert_eq!(latch.hold(0.0, Some(LIDAR), true), Some(Hold::Starting(LIDAR)));
        assert_eq!(latch.hold(0.0, None, true), None, "waiting for devices at the start is no fault");
        latch
    }

    #[test]
    fn a_fault_keeps_its_first_cause_and_clears_by_itself_only_with_auto_resume() {
        for (auto_resume, afterwards) in [(true, None), (false, Some(Hold::AwaitingResume(LIDAR)))] {
            let mut latch = started(auto_resume);
            assert_eq!(latch.hold(0.0, Some(LIDAR), true), Some(Hold::Fault(LIDAR)));
            assert_eq!(latch.hold(0.0, Some(Culprit::Pose), true), Some(Hold::Fault(LIDAR)));
            assert_eq!(latch.hold(0.0, None, true), afterwards);
            assert_eq!(latch.hold(0.0, None, true), afterwards);
        }
    }

    #[test]
    fn a_lidar_that_is_covered_for_a_moment_needs_no_resume_but_one_that_stays_so_does() {
        let covered = Culprit::Covered(0);
        for (until, afterwards) in [(1.0, None), (9.0, Some(Hold::AwaitingResume(covered)))] {
            let mut latch = started(false);
            assert_eq!(latch.hold(until, Some(covered), true), Some(Hold::Fault(covered)));
            assert_eq!(latch.hold(until, None, true), afterwards);
        }
    }

    #[test]
    fn a_cause_that_has_long_gone_gives_way_to_the_one_that_still_holds_the_robot() {
        let mut latch = started(true);
        for (now, culprit, named) in
            [(5.0, LIDAR, LIDAR), (6.0, Culprit::Pose, LIDAR), (8.0, Culprit::Pose, Culprit::Pose)]
        {
            assert_eq!(latch.hold(now, Some(culprit), true), Some(Hold::Fault(named)));
        }
    }

    #[test]
    fn a_fault_with_no_task_to_interrupt_needs_no_resume() {
        let mut latch = started(false);
        assert_eq!(latch.hold(0.0, Some(LIDAR), false), Some(Hold::Fault(LIDAR)));
        assert_eq!(latch.hold(0.0, None, true), None);
    }
}
