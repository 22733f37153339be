//! What the monitor says of the other actors, and what the guard makes of it.

use std::sync::Arc;

use amble_runtime::{Incident, Trouble};

/// An actor that has come back is waited for this much longer, so that even the briefest failure is a stop, s.
const SETTLING: f64 = 0.2;
/// This many failures within a minute latch.
const REPEATED: u32 = 5;
/// A second in which an actor missed this many deadlines is a late one.
const MISSED: u64 = 3;
/// After so many late seconds on end the robot is slowed.
const SLOWED_AFTER: u32 = 2;
/// After so many it is stopped.
const STOPPED_AFTER: u32 = 6;
/// A run of late seconds is over after this long without one, s.
const ON_TIME: f64 = 2.5;

struct Member {
    name: Arc<str>,
    /// True if the robot cannot be driven without it.
    is_needed: bool,
    /// Until when it counts as down.
    down_until: f64,
    /// The late seconds on end, and the time of the last.
    late_seconds: u32,
    late_at: f64,
}

/// Actors are known by their place in the robot's list of them.
pub struct Health(Vec<Member>);

impl Health {
    pub fn new(actors: impl Iterator<Item = (String, bool)>) -> Self {
        let member = |(name, is_needed): (String, bool)| Member {
            name: name.into(),
            is_needed,
            down_until: 0.0,
            late_seconds: 0,
            late_at: 0.0,
        };
        Self(actors.map(member).collect())
    }

    /// Returns the actor, if it is beyond being left to recover by itself.
    pub fn hear(&mut self, incident: &Incident, now: f64) -> Option<usize> {
        let (number, member) =
            self.0.iter_mut().enumerate().find(|(_, member)| member.name == incident.actor)?;
        match incident.trouble {
            Trouble::Overrun { steps, .. } if steps >= MISSED && member.is_needed => {
                member.late_seconds =
                    if now < member.late_at + ON_TIME { member.late_seconds + 1 } else { 1 };
                member.late_at = now;
            }
            Trouble::Hung => member.down_until = f64::INFINITY,
            Trouble::Failed(_) if member.is_needed => member.down_until = f64::INFINITY,
            Trouble::Recovered => member.down_until = member.down_until.min(now + SETTLING),
            Trouble::Relapsed { times, .. } if times >= REPEATED => return Some(number),
            Trouble::Stuck => return Some(number),
            _ => {}
        }
        None
    }

    /// Takes an absence that is over, and may have been too short for the monitor.
    pub fn note_lapse(&mut self, actor: &str, now: f64) {
        for member in self.0.iter_mut().filter(|member| &*member.name == actor) {
            member.down_until = member.down_until.max(now + SETTLING);
        }
    }

    pub fn down(&self, now: f64) -> Option<usize> {
        self.0.iter().position(|member| now < member.down_until)
    }

    fn late_for(&self, seconds: u32, now: f64) -> Option<usize> {
        self.0.iter().position(|member| member.late_seconds >= seconds && now < member.late_at + ON_TIME)
    }

    /// One that is late enough to slow the robot.
    pub fn lagging(&self, now: f64) -> Option<usize> {
        self.late_for(SLOWED_AFTER, now)
    }

    /// One that is late enough to stop it.
    pub fn too_late(&self, now: f64) -> Option<usize> {
        self.late_for(STOPPED_AFTER, now)
    }
}
