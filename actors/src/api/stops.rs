//! Stopping and resuming the robot, so that a stop always finds room in the guard's queue.

use super::{HandleState, RobotHandle};
use crate::arbiter::Latches;
use crate::msgs::StopSignal;

/// While this many signals wait for the guard, no more resumes are sent, so that its queue has room for a stop.
const MOST_SIGNALS_WAITING: u64 = 16;

/// Tells, through [`RobotHandle::has_obeyed`], whether the guard has acted on a signal.
#[derive(Clone, Copy)]
pub struct StopSignalReceipt(u64);

impl RobotHandle {
    /// Stops the wheels at once, and keeps them stopped until [`Self::resume`].
    pub fn emergency_stop(&self) -> StopSignalReceipt {
        self.signal(StopSignal::EmergencyStop)
    }

    /// Releases an emergency stop, and lets a mission go on after a fault.
    pub fn resume(&self) -> StopSignalReceipt {
        self.signal(StopSignal::Resume)
    }

    /// Brakes gently, for good.
    pub fn shut_down(&self) -> StopSignalReceipt {
        self.signal(StopSignal::ShutDown)
    }

    fn signal(&self, signal: StopSignal) -> StopSignalReceipt {
        let inner = &mut *self.lock();
        let is_backed_up = inner.signals_sent - inner.guard.signals >= MOST_SIGNALS_WAITING;
        match signal {
            StopSignal::Resume if is_backed_up => return StopSignalReceipt(u64::MAX),
            StopSignal::EmergencyStop if is_backed_up && inner.is_stop_on_its_way() => {
                return StopSignalReceipt(inner.last_stop);
            }
            StopSignal::Resume => inner.last_resume = inner.signals_sent + 1,
            StopSignal::EmergencyStop => inner.last_stop = inner.signals_sent + 1,
            StopSignal::ShutDown => {}
        }
        inner.signals_sent += 1;
        inner.gateway.send(&inner.ports.signals, signal);
        StopSignalReceipt(inner.signals_sent)
    }

    /// True once the guard has acted on the signal.
    pub fn has_obeyed(&self, receipt: StopSignalReceipt) -> bool {
        self.lock().guard.signals >= receipt.0
    }

    /// True while the emergency stop is on.
    pub fn is_emergency_stopped(&self) -> bool {
        self.lock().guard.arbiter.latches().emergency
    }

    /// The stops that must outlast the process. An emergency stop counts even if the guard has yet to hear of it.
    pub fn latches(&self) -> Latches {
        self.lock().latches()
    }
}

impl HandleState {
    pub(super) fn latches(&self) -> Latches {
        let latches = self.guard.arbiter.latches();
        Latches { emergency: latches.emergency || self.is_stop_on_its_way(), ..latches }
    }

    fn is_stop_on_its_way(&self) -> bool {
        self.last_stop > self.guard.signals.max(self.last_resume)
    }
}
