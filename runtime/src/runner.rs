//! One actor with its ports and timetable: the part of stepping that both executors share.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::monitor::Probe;
use crate::{Actor, Context, Ports, Schedule, Time, Waker};

pub(crate) struct Runner {
    pub name: Arc<str>,
    pub schedule: Schedule,
    pub actor: Box<dyn Actor>,
    pub ports: Ports,
    pub waker: Waker,
    /// `None` for the monitor itself.
    probe: Option<Probe>,
    next_period: Time,
    alarm: Option<Time>,
    ended: bool,
}

impl Runner {
    pub fn new(
        name: Arc<str>,
        schedule: Schedule,
        actor: Box<dyn Actor>,
        ports: Ports,
        waker: Waker,
        probe: Option<Probe>,
    ) -> Self {
        Self {
            name,
            schedule,
            actor,
            ports,
            waker,
            probe,
            next_period: Time::ZERO,
            alarm: None,
            ended: false,
        }
    }

    pub fn begin_at(&mut self, first_step: Time) {
        self.next_period = first_step;
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// When the next step is due, unless something wakes the actor first.
    pub fn due(&self) -> Time {
        self.alarm.map_or(self.next_period, |alarm| alarm.min(self.next_period))
    }

    /// Steps the actor at `now`, for a cause that arose at `due`. `finished` tells when the step returned.
    pub fn step(&mut self, due: Time, now: Time, finished: impl FnOnce() -> Time) {
        let on_period = now >= self.next_period;
        if on_period {
            // Missed periods are skipped, not made up in a burst, and the phase is kept.
            let period = self.schedule.period.as_nanos() as u64;
            let missed = (now.nanos() - self.next_period.nanos()) / period;
            self.next_period =
                Time::from_nanos(self.next_period.nanos().saturating_add((missed + 1) * period));
        }
        if let Some(probe) = &self.probe {
            probe.step_began(now);
        }
        let mut cx = Context { now, on_period, alarm: None, ports: &mut self.ports };
        let outcome = catch_unwind(AssertUnwindSafe(|| self.actor.step(&mut cx)));
        self.alarm = cx.alarm;
        if let Some(probe) = &mut self.probe {
            probe.step_ended(now.since(due), finished().since(now));
        }
        let reason = match outcome {
            Ok(Ok(())) => return,
            Ok(Err(failure)) => failure.to_string(),
            Err(panic) => format!("panicked: {}", panic_text(panic.as_ref())),
        };
        if let Some(probe) = &self.probe {
            probe.failed(reason);
        }
        self.stop(now);
    }

    pub fn stop(&mut self, now: Time) {
        if std::mem::replace(&mut self.ended, true) {
            return;
        }
        let mut cx = Context { now, on_period: false, alarm: None, ports: &mut self.ports };
        if catch_unwind(AssertUnwindSafe(|| self.actor.stop(&mut cx))).is_err() {
            tracing::error!(actor = &*self.name, "panicked while stopping");
        }
    }
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let literal = panic.downcast_ref::<&str>().copied();
    literal.or_else(|| panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("no message")
}
