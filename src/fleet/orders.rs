//! What an operator and a rover say to each other, as JSON.

use amble_actors::remote::Status;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Describe,
    /// For the rover `id` only, and only once. `ticket` is from a recent [`Card`] of it, which proves that the order
    /// is fresh without any agreement of clocks.
    Obey {
        id: u64,
        ticket: u64,
        order: Order,
    },
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// As the HTTP API takes it.
    Mission(serde_json::Value),
    Resume,
}

/// A rover's reply to any request.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Answer {
    pub card: Card,
    /// Why it did not obey.
    pub refusal: Option<String>,
}

/// One rover at one moment.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Card {
    pub id: u64,
    /// How long it has run, ms.
    pub ticket: u64,
    pub emergency_stop: bool,
    /// Without its actors and channels.
    pub status: Status,
}

/// An emergency stop for every rover. Each obeys it once, and repeats it to the others for as long as it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Stop {
    pub id: u64,
}
