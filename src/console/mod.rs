//! The robot's console and HTTP API.
//!
//! It all runs on the main thread, which must stay free for an emergency stop. So slow work goes to other threads, and
//! no caller is ever waited for without a limit.

mod access;
mod client;
mod connections;
mod journal;
mod marks;
mod metrics;
mod missions;
mod orders;
pub mod page;
mod refusal;
mod routes;
mod rovers;
mod server;
mod stream;

use std::sync::Arc;

use amble_actors::api::RobotHandle;
pub use client::Client;
pub use journal::journal_csv;
pub use missions::{Confirmation, HIGHEST_PRIORITY, MissionRequest, PriorityChange};
pub use orders::{PoseHint, Saved};
pub use server::Listener;

use crate::fleet::FleetPeers;

/// What the routes work on.
#[derive(Clone)]
struct Console {
    remote: RobotHandle,
    peers: Arc<FleetPeers>,
    stream: Arc<stream::Stream>,
}
