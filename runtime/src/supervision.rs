//! What becomes of an actor that fails, and making one fail on purpose.

use std::collections::VecDeque;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Time;

/// Before a restart. It doubles with each recent failure.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_millis(3200);
/// Failures count as recent for this long.
const RECENT: Duration = Duration::from_secs(60);

/// An actor's recent failures.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct FailureHistory(VecDeque<Time>);

impl FailureHistory {
    /// Notes a failure, and returns how many there have lately been and when to restart.
    pub fn add(&mut self, now: Time) -> (u32, Time) {
        self.0.retain(|at| now.since(*at) < RECENT);
        self.0.push_back(now);
        let count = self.0.len() as u32;
        (count, now + FIRST_PAUSE.saturating_mul(1 << (count - 1).min(16)).min(LONGEST_PAUSE))
    }
}

/// A fault to strike an actor with, for [`crate::System::inject`]. It wakes the actor, and so strikes at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Mishap {
    /// The first step from the first time on panics, and so does every step until the second.
    Panic(Time, Time),
    /// The first step from the first time on does not return until the second.
    Stall(Time, Time),
}

/// The mishaps that are still to come.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Mishaps(pub Vec<Mishap>);

impl Mishaps {
    pub fn next_at(&self) -> Option<Time> {
        self.0.iter().map(|(Mishap::Panic(from, _) | Mishap::Stall(from, _))| *from).min()
    }

    /// Takes a stall that is due, and returns its end.
    pub fn stall(&mut self, now: Time) -> Option<Time> {
        let index = self.0.iter().position(|it| matches!(it, Mishap::Stall(from, _) if *from <= now))?;
        let (Mishap::Stall(_, until) | Mishap::Panic(_, until)) = self.0.remove(index);
        Some(until)
    }

    /// True if a step at `now` is to panic.
    pub fn panics(&self, now: Time) -> bool {
        self.0.iter().any(|it| matches!(it, Mishap::Panic(from, _) if *from <= now))
    }

    /// Drops the panics that have struck by `now`, and will be over at `next_step`.
    pub fn forget_panics(&mut self, now: Time, next_step: Time) {
        self.0.retain(|it| !matches!(it, Mishap::Panic(from, until) if *from <= now && *until <= next_step));
    }
}
