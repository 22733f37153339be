//! When, where and how urgently an actor runs.

use std::time::Duration;

/// An actor's period, deadline, priority and core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    pub(crate) period: Duration,
    pub(crate) deadline: Duration,
    pub(crate) priority: u8,
    pub(crate) core: Option<usize>,
    pub(crate) reflex: bool,
    pub(crate) restarts: bool,
    pub(crate) journalled: bool,
    pub(crate) compute_time: Duration,
}

impl Schedule {
    /// The highest priority that an actor can have. The monitor runs above it, so that it sees one that spins.
    pub const TOP_PRIORITY: u8 = 89;

    /// A step each `period` (at least a microsecond), due within that period, at priority 10.
    pub fn every(period: Duration) -> Self {
        let period = period.max(Duration::from_micros(1));
        Self {
            period,
            deadline: period,
            priority: 10,
            core: None,
            reflex: false,
            restarts: false,
            journalled: false,
            compute_time: Duration::from_micros(50).min(period / 2),
        }
    }

    /// The longest that a step may take from falling due to returning, before it counts as an overrun.
    #[must_use]
    pub fn deadline(self, deadline: Duration) -> Self {
        Self { deadline, ..self }
    }

    /// The `SCHED_FIFO` priority, held to 1 through [`Self::TOP_PRIORITY`].
    #[must_use]
    pub fn priority(self, priority: u8) -> Self {
        Self { priority: priority.clamp(1, Self::TOP_PRIORITY), ..self }
    }

    /// Pins the actor to this core. Without it the executor shares the cores out.
    #[must_use]
    pub fn core(self, core: usize) -> Self {
        Self { core: Some(core), ..self }
    }

    /// Marks short, urgent work: other actors are kept off its core, and all its channels are wait-free.
    #[must_use]
    pub fn reflex(self) -> Self {
        Self { reflex: true, ..self }
    }

    /// After a failure it is stepped again, following a pause that doubles with each recent failure.
    #[must_use]
    pub fn restarting(self) -> Self {
        Self { restarts: true, ..self }
    }

    /// Marks an actor whose only input is its messages, so that a [`crate::Replay`] can repeat its steps.
    #[must_use]
    pub fn journalled(self) -> Self {
        Self { journalled: true, ..self }
    }

    /// How long a step is taken to last in lockstep, where its output is held back for about that long.
    #[must_use]
    pub fn compute_time(self, compute_time: Duration) -> Self {
        Self { compute_time, ..self }
    }
}
