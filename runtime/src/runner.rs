//! One actor with its ports and timetable: the part of stepping that all executors share.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::checkpoints::CheckpointRequests;
use crate::monitor::StepProbe;
use crate::supervision::{FailureHistory, Mishaps};
use crate::{Actor, Checkpoint, Context, Ports, Schedule, Time, Waker};

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
enum RunState {
    Running,
    /// It has failed, and restarts at this time.
    Down(Time),
    Ended,
}

pub(crate) struct Runner {
    pub name: Arc<str>,
    pub schedule: Schedule,
    pub actor: Box<dyn Actor>,
    pub ports: Ports,
    pub waker: Waker,
    pub mishaps: Mishaps,
    pub checkpoint_requests: Option<CheckpointRequests>,
    /// `None` for the monitor itself.
    probe: Option<StepProbe>,
    next_period: Time,
    alarm: Option<Time>,
    life: RunState,
    failures: FailureHistory,
}

impl Runner {
    pub fn new(
        name: Arc<str>,
        schedule: Schedule,
        actor: Box<dyn Actor>,
        ports: Ports,
        waker: Waker,
        probe: Option<StepProbe>,
    ) -> Self {
        let (mishaps, next_period, alarm, failures) = Default::default();
        Self {
            name,
            schedule,
            actor,
            ports,
            waker,
            mishaps,
            checkpoint_requests: None,
            probe,
            next_period,
            alarm,
            life: RunState::Running,
            failures,
        }
    }

    pub fn begin_at(&mut self, first_step: Time) {
        self.next_period = first_step;
    }

    pub fn has_ended(&self) -> bool {
        self.life == RunState::Ended
    }

    /// True while it waits to restart, and nothing may wake it.
    pub fn is_down(&self) -> bool {
        matches!(self.life, RunState::Down(_))
    }

    /// When the next step is due, unless something wakes the actor first.
    pub fn due(&self) -> Time {
        match self.life {
            RunState::Down(restart) => restart,
            _ => self.alarm.into_iter().chain(self.mishaps.next_at()).fold(self.next_period, Time::min),
        }
    }

    /// Begins an injected stall if one is due, and returns its end. The executor must keep it from stepping until then.
    pub fn stall(&mut self, now: Time) -> Option<Time> {
        let until = self.mishaps.stall(now)?;
        self.probe.iter().for_each(|probe| probe.step_began(now));
        Some(until)
    }

    /// Steps the actor at `now`, for a cause that arose at `due`. `finished` tells when the step returned.
    pub fn step(&mut self, due: Time, now: Time, finished: impl FnOnce() -> Time) {
        let (on_period, due) = (now >= self.next_period, if self.is_down() { now } else { due });
        if on_period {
            // Missed periods are skipped, not made up in a burst, and the phase is kept.
            let period = self.schedule.period.as_nanos() as u64;
            let missed = (now.nanos() - self.next_period.nanos()) / period;
            self.next_period =
                Time::from_nanos(self.next_period.nanos().saturating_add((missed + 1) * period));
        }
        self.probe.iter().for_each(|probe| probe.step_began(now));
        let failure = self.perform(now, on_period);
        if let Some(probe) = &mut self.probe {
            probe.step_ended(now.since(due), finished().since(now), failure);
        }
    }

    /// The step itself. If it fails, this returns why, and how many times it has lately done so.
    pub fn perform(&mut self, now: Time, on_period: bool) -> Option<(String, u32)> {
        let (restarts, panics) = (self.is_down(), self.mishaps.panics(now));
        self.life = RunState::Running;
        self.ports.begin_step();
        let mut cx = Context { now, on_period, alarm: None, ports: &mut self.ports };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            if panics {
                resume_unwind(Box::new("an injected fault"));
            }
            if restarts {
                self.actor.restart(&mut cx);
            }
            self.actor.step(&mut cx)
        }));
        self.alarm = cx.alarm;
        self.ports.end_step(now, on_period);
        let reason = match outcome {
            Ok(Ok(())) => return None,
            Ok(Err(failure)) => failure.to_string(),
            Err(panic) => format!("panicked: {}", panic_text(panic.as_ref())),
        };
        let (count, restart) = self.failures.add(now);
        self.mishaps.forget_panics(now, restart);
        self.stop(now);
        if self.schedule.restarts {
            self.life = RunState::Down(restart);
        }
        Some((reason, count))
    }

    /// Saves its state if a checkpoint has been asked for. Its last step `began` then.
    pub fn answer_checkpoint_request(&mut self, began: Time) {
        let Some(mut requests) = self.checkpoint_requests.take() else { return };
        if let Some(number) = requests.answer(|state| self.checkpoint(state)) {
            self.ports.end_checkpoint(number, began);
        }
        self.checkpoint_requests = Some(requests);
    }

    /// Includes what [`Self::perform`] depends on.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.ports.checkpoint(state);
        state.include(&mut self.life);
        state.include(&mut self.failures);
        state.include(&mut self.mishaps);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| self.actor.checkpoint(state))) {
            state.refuse(format!("it panicked: {}", panic_text(panic.as_ref())));
        }
    }

    pub fn stop(&mut self, now: Time) {
        if std::mem::replace(&mut self.life, RunState::Ended) != RunState::Running {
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
