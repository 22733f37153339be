//! The one trait that all actors implement, and what they are given at each step.

use std::ops::{Deref, DerefMut};
use std::os::fd::BorrowedFd;

use crate::{Checkpoint, Ports, Time};

/// Why a step could not go on. The monitor reports it by name. Unless its schedule restarts it, the actor ends.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A unit of work. It runs the same under either executor, provided that it reads no clock and never blocks.
pub trait Actor: Send + 'static {
    /// Does one round of work. Called once a period, and also when a waking input has a message.
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure>;

    /// Called before the first step after a failure. The actor is as that failure and [`Self::stop`] left it.
    fn restart(&mut self, _cx: &mut Context<'_>) {}

    /// Called when the run is over, and when a step has failed or panicked.
    fn stop(&mut self, _cx: &mut Context<'_>) {}

    /// Includes all that changes as it runs, so that a replay can begin here. It is called between two steps.
    fn checkpoint(&mut self, _state: &mut Checkpoint) {}

    /// A descriptor that wakes the actor when it is readable. Only the threaded executor watches it.
    fn wakes_on(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

/// An actor's view of one step: the time, and (through `Deref`) its [`Ports`].
pub struct Context<'a> {
    pub(crate) now: Time,
    pub(crate) on_period: bool,
    pub(crate) alarm: Option<Time>,
    pub(crate) ports: &'a mut Ports,
}

impl Context<'_> {
    /// The instant at which this step began.
    pub fn now(&self) -> Time {
        self.now
    }

    /// True in one step of each period, and false in the extra steps that messages and alarms cause.
    pub fn on_period(&self) -> bool {
        self.on_period
    }

    /// Asks for the next step no later than `when`. The request lapses at the next step, whatever caused it.
    pub fn wake_at(&mut self, when: Time) {
        self.alarm = Some(self.alarm.map_or(when, |alarm| alarm.min(when)));
    }
}

impl Deref for Context<'_> {
    type Target = Ports;

    fn deref(&self) -> &Ports {
        self.ports
    }
}

impl DerefMut for Context<'_> {
    fn deref_mut(&mut self) -> &mut Ports {
        self.ports
    }
}
