//! The deadline monitor. It watches from outside, so it also sees an actor that never returns.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crate::report::{ActorTally, ChannelTally};
use crate::{Actor, Context, Failure, Output, Reporter, Schedule, Time};

pub(crate) const NAME: &str = "monitor";
const PERIOD: Duration = Duration::from_millis(25);
/// Enough for an actor that steps 10,000 times a second. Steps beyond that are counted, but not timed.
const SAMPLES_IN_FLIGHT: usize = 256;
/// A step is hung once it is this far past its deadline.
const HUNG_AFTER: Duration = Duration::from_millis(250);
/// An actor that overruns every step gets one incident in this time, which counts them all.
const OVERRUN_SPACING: Duration = Duration::from_secs(1);
const IDLE: u64 = u64::MAX;

pub(crate) fn schedule() -> Schedule {
    Schedule { priority: Schedule::TOP_PRIORITY + 1, ..Schedule::every(PERIOD) }
}

/// Something that went wrong with one actor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Incident {
    /// When the monitor noticed.
    pub at: Time,
    /// The actor's name.
    pub actor: Arc<str>,
    /// What went wrong.
    pub trouble: Trouble,
}

/// The kinds of [`Incident`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// Steps returned after their deadline.
    #[non_exhaustive]
    Overrun {
        /// How many, since the last such incident.
        steps: u64,
        /// The longest of them, from falling due to returning.
        worst: Duration,
        /// What they were allowed.
        deadline: Duration,
    },
    /// A step is long past its deadline and has not returned.
    Hung,
    /// A step failed or panicked, for this reason, and the actor has ended.
    Failed(Arc<str>),
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overrun { steps, worst, deadline } => {
                write!(
                    f,
                    "missed its deadline of {deadline:.1?} in {steps} step(s), taking up to {worst:.1?}"
                )
            }
            Self::Hung => write!(f, "is not returning from its step"),
            Self::Failed(reason) => write!(f, "failed: {reason}"),
        }
    }
}

struct Sample {
    lateness: Duration,
    run_time: Duration,
}

struct Vitals {
    steps: AtomicU64,
    /// When the present step began, in nanoseconds, or `IDLE`.
    stepping_since: AtomicU64,
    failure: OnceLock<Arc<str>>,
}

/// The executor's end of the monitor. Timing a step through it neither locks nor allocates.
pub(crate) struct Probe {
    samples: rtrb::Producer<Sample>,
    vitals: Arc<Vitals>,
}

impl Probe {
    pub fn step_began(&self, now: Time) {
        self.vitals.stepping_since.store(now.nanos(), Ordering::Relaxed);
    }

    pub fn step_ended(&mut self, lateness: Duration, run_time: Duration) {
        self.vitals.stepping_since.store(IDLE, Ordering::Relaxed);
        self.vitals.steps.fetch_add(1, Ordering::Relaxed);
        let _ = self.samples.push(Sample { lateness, run_time });
    }

    pub fn failed(&self, reason: String) {
        self.vitals.failure.get_or_init(|| reason.into());
    }
}

struct Watch {
    name: Arc<str>,
    deadline: Duration,
    samples: rtrb::Consumer<Sample>,
    vitals: Arc<Vitals>,
    unreported_overruns: u64,
    worst_unreported: Duration,
    quiet_until: Time,
    hung_step: u64,
    failure_reported: bool,
}

impl Watch {
    fn collect(&mut self, tally: &mut ActorTally) {
        while let Ok(Sample { lateness, run_time }) = self.samples.pop() {
            tally.record(lateness, run_time);
            if lateness + run_time > self.deadline {
                tally.overruns += 1;
                self.unreported_overruns += 1;
                self.worst_unreported = self.worst_unreported.max(lateness + run_time);
            }
        }
        tally.steps = self.vitals.steps.load(Ordering::Relaxed);
    }

    fn next_trouble(&mut self, now: Time) -> Option<Trouble> {
        if let (Some(reason), false) = (self.vitals.failure.get(), self.failure_reported) {
            self.failure_reported = true;
            return Some(Trouble::Failed(reason.clone()));
        }
        let began = self.vitals.stepping_since.load(Ordering::Relaxed);
        if began != self.hung_step && now > Time::from_nanos(began) + self.deadline + HUNG_AFTER {
            self.hung_step = began;
            return Some(Trouble::Hung);
        }
        (self.unreported_overruns > 0 && now >= self.quiet_until).then(|| {
            self.quiet_until = now + OVERRUN_SPACING;
            Trouble::Overrun {
                steps: std::mem::take(&mut self.unreported_overruns),
                worst: std::mem::take(&mut self.worst_unreported),
                deadline: self.deadline,
            }
        })
    }
}

pub(crate) struct Monitor {
    watches: Vec<Watch>,
    tallies: Arc<Mutex<Vec<ActorTally>>>,
    incidents: Output<Incident>,
}

impl Monitor {
    pub fn new(incidents: Output<Incident>) -> Self {
        Self { watches: Vec::new(), tallies: Arc::default(), incidents }
    }

    pub fn reporter(&self, channels: Vec<ChannelTally>) -> Reporter {
        Reporter { actors: self.tallies.clone(), channels: channels.into() }
    }

    pub fn watch(&mut self, name: &Arc<str>, schedule: Schedule) -> Probe {
        let (producer, samples) = rtrb::RingBuffer::new(SAMPLES_IN_FLIGHT);
        let vitals = Vitals { steps: 0.into(), stepping_since: IDLE.into(), failure: OnceLock::new() };
        let vitals = Arc::new(vitals);
        self.watches.push(Watch {
            name: name.clone(),
            deadline: schedule.deadline,
            samples,
            vitals: vitals.clone(),
            unreported_overruns: 0,
            worst_unreported: Duration::ZERO,
            quiet_until: Time::ZERO,
            hung_step: IDLE,
            failure_reported: false,
        });
        crate::report::lock(&self.tallies).push(ActorTally::new(name.clone(), schedule));
        Probe { samples: producer, vitals }
    }

    fn inspect(&mut self, cx: &mut Context<'_>) {
        // Whoever is reading a report must not hold the monitor up. The samples keep until the next step.
        if let Ok(mut tallies) = self.tallies.try_lock() {
            self.watches.iter_mut().zip(tallies.iter_mut()).for_each(|(watch, tally)| watch.collect(tally));
        }
        let at = cx.now();
        for watch in &mut self.watches {
            while let Some(trouble) = watch.next_trouble(at) {
                tracing::debug!(actor = &*watch.name, "{trouble}");
                cx.send(&self.incidents, Incident { at, actor: watch.name.clone(), trouble });
            }
        }
    }
}

impl Actor for Monitor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.inspect(cx);
        Ok(())
    }

    fn stop(&mut self, cx: &mut Context<'_>) {
        self.inspect(cx);
    }
}
