//! How far a mission has got, which is all that is needed to take it up again.

use std::collections::BTreeMap;

use amble_nav::geometry::Pose;
use serde::{Deserialize, Serialize};

use crate::config::{Repetitions, Step};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct MissionCursor {
    /// The index of the present step.
    pub step: usize,
    /// How often each `repeat` has gone back, by its index.
    pub repeats: BTreeMap<usize, u32>,
    /// Where the robot was as the step first began. A `path` with no `from` is laid from there each time that it is tried.
    pub start: Option<Pose>,
}

impl MissionCursor {
    /// Moves on from the present step. A `repeat` that has run out counts afresh if an outer one comes back to it.
    pub fn advance(&mut self, steps: &[Step]) {
        let step = steps.get(self.step);
        let goes_back = match step.and_then(|step| step.repeat) {
            Some(Repetitions::Count(count)) => {
                let made = self.repeats.remove(&self.step).unwrap_or(0);
                self.repeats.extend((made < count).then(|| (self.step, made + 1)));
                made < count
            }
            Some(Repetitions::Endless(_)) => true,
            None => false,
        };
        let back_to = step.and_then(|step| step.from_step).map_or(0, |number| number.saturating_sub(1));
        (self.step, self.start) = (if goes_back { back_to } else { self.step + 1 }, None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::MissionFile;

    /// The first 20 `wait`s that the mission makes.
    fn waits(mission: &str) -> Vec<f64> {
        let MissionFile { mission: steps } = toml::from_str(mission).unwrap();
        let mut cursor = MissionCursor::default();
        let visited = std::iter::from_fn(|| {
            let step = steps.get(cursor.step)?;
            cursor.advance(&steps);
            Some(step.wait)
        });
        visited.flatten().take(20).collect()
    }

    #[test]
    fn repeats_nest_as_loops_do() {
        let mission = "mission = [{ wait = 1 }, { wait = 2 }, { repeat = 2, from_step = 2 }, { repeat = 1 }, { wait = 3 }]";
        assert_eq!(waits(mission), [1.0, 2.0, 2.0, 2.0, 1.0, 2.0, 2.0, 2.0, 3.0]);
        assert_eq!(waits("mission = [{ wait = 1 }, { repeat = 0 }]"), [1.0]);
        assert_eq!(waits("mission = [{ wait = 1 }, { repeat = 'forever' }]"), [1.0; 20]);
    }
}
