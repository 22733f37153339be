//! The layouts in which the tape stores the topic `orders`. Steps are kept as the TOML of a mission file.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::config::MissionFile;
use crate::mission_cursor::MissionCursor;
use crate::msgs::{MissionOrder, MissionSignal, MissionStart};

#[derive(Deserialize, Serialize)]
pub struct OrderV1 {
    id: u64,
    steps_as_toml: String,
}

#[derive(Deserialize, Serialize)]
pub enum OrderV2 {
    Start {
        mission: OrderV1,
        step: usize,
        repeats: BTreeMap<usize, u32>,
        start: Option<[f64; 3]>,
        is_paused: bool,
    },
    Pause(u64),
    Continue(u64),
    Confirm(u64),
}

impl From<OrderV1> for OrderV2 {
    fn from(mission: OrderV1) -> Self {
        Self::Start { mission, step: 0, repeats: BTreeMap::new(), start: None, is_paused: false }
    }
}

impl From<MissionOrder> for OrderV2 {
    fn from(order: MissionOrder) -> Self {
        match order {
            MissionOrder::Start(MissionStart { id, steps, cursor, is_paused }) => {
                let MissionCursor { step, repeats, start } = cursor;
                let steps_as_toml =
                    toml::to_string(&MissionFile { mission: steps.to_vec() }).unwrap_or_default();
                Self::Start {
                    mission: OrderV1 { id, steps_as_toml },
                    step,
                    repeats,
                    start: start.map(Into::into),
                    is_paused,
                }
            }
            MissionOrder::Signal(number, MissionSignal::Pause) => Self::Pause(number),
            MissionOrder::Signal(number, MissionSignal::Continue) => Self::Continue(number),
            MissionOrder::Signal(number, MissionSignal::Confirm) => Self::Confirm(number),
        }
    }
}

impl OrderV2 {
    /// `None` if this program cannot read its steps.
    pub fn into_live(self) -> Option<MissionOrder> {
        Some(match self {
            Self::Start { mission: OrderV1 { id, steps_as_toml }, step, repeats, start, is_paused } => {
                let MissionFile { mission } = toml::from_str(&steps_as_toml).ok()?;
                let cursor = MissionCursor { step, repeats, start: start.map(Into::into) };
                MissionOrder::Start(MissionStart { id, steps: mission.into(), cursor, is_paused })
            }
            Self::Pause(number) => MissionOrder::Signal(number, MissionSignal::Pause),
            Self::Continue(number) => MissionOrder::Signal(number, MissionSignal::Continue),
            Self::Confirm(number) => MissionOrder::Signal(number, MissionSignal::Confirm),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start(order: OrderV2) -> MissionStart {
        let Some(MissionOrder::Start(start)) = order.into_live() else { panic!("no mission") };
        start
    }

    #[test]
    fn a_sample_of_each_version_is_read() {
        let first = b"\x07\x14mission=[{wait=2.0}]";
        let old = start(postcard::from_bytes::<OrderV1>(first).unwrap().into());
        assert_eq!((old.id, old.steps[0].wait, old.cursor.step, old.is_paused), (7, Some(2.0), 0, false));

        let new = start(
            postcard::from_bytes(&[b"\x00", &first[..], b"\x03\x01\x04\x02\x00\x01"].concat()).unwrap(),
        );
        assert_eq!((new.id, new.cursor.step, new.cursor.repeats[&4], new.is_paused), (7, 3, 2, true));
        for (tag, signal) in
            [(1, MissionSignal::Pause), (2, MissionSignal::Continue), (3, MissionSignal::Confirm)]
        {
            let order = postcard::from_bytes::<OrderV2>(&[tag, 9]).unwrap().into_live();
            assert!(matches!(order, Some(MissionOrder::Signal(9, read)) if read == signal));
        }
    }
}
