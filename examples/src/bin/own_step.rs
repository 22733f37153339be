//! A mission step that is made of others: go round some of the robot's places, and wait at each.
//!
//! From `examples/`: `cargo run --bin own_step -- sim scenarios/own_step.toml --out ../out`

use std::process::ExitCode;
use std::time::Duration;

use amble::behavior::{Behavior, BehaviorContext, BehaviorError, BehaviorStatus, GoTo, Sequence, Wait};
use amble::{Checkpoint, Part};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

fn main() -> ExitCode {
    amble::run_with([Part::behavior("patrol", |settings| Patrol {
        settings,
        round: Sequence::default(),
        laps_done: 0,
    })])
}

/// What is inside `{ patrol = { ... } }`.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
struct PatrolSettings {
    /// The names of the places, in order.
    places: Vec<String>,
    /// How many times to go round.
    #[schemars(range(min = 1, max = 1000))]
    laps: u32,
    /// How long to wait at each place, s.
    #[schemars(range(min = 0.0, max = 3600.0))]
    dwell: f64,
}

impl Default for PatrolSettings {
    fn default() -> Self {
        Self { places: Vec::new(), laps: 1, dwell: 1.0 }
    }
}

struct Patrol {
    settings: PatrolSettings,
    round: Sequence,
    laps_done: u32,
}

impl Behavior for Patrol {
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError> {
        let mut round = Sequence::default();
        for name in &self.settings.places {
            let unknown =
                || BehaviorError::Other(format!("there is no place called \"{name}\"; add it to `[places]`"));
            let go = GoTo::stop_at(cx.place(name).ok_or_else(unknown)?, None).within(0.15);
            round = round.then(go).then(Wait::new(Duration::from_secs_f64(self.settings.dwell)));
        }
        self.round = round;
        self.round.start(cx)
    }

    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError> {
        if self.round.tick(cx)? == BehaviorStatus::Running {
            return Ok(BehaviorStatus::Running);
        }
        self.laps_done += 1;
        cx.note(format!("has patrolled {} of {} laps", self.laps_done, self.settings.laps));
        if self.laps_done == self.settings.laps {
            return Ok(BehaviorStatus::Done);
        }
        self.start(cx).map(|()| BehaviorStatus::Running)
    }

    fn pause(&mut self) {
        self.round.pause();
    }

    fn cancel(&mut self) {
        self.round.cancel();
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.laps_done);
        self.round.checkpoint(state);
    }
}
