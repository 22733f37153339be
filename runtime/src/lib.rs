//! Actors on pinned real-time threads or in deterministic lockstep. This crate knows nothing of robots.
//!
//! 1. Declare topics and nodes on a [`System`], and give each node an [`Actor`].
//! 2. Hand the system to [`Threads`] to run it in real time, or to [`Lockstep`] to run it in simulated time.
//! 3. Ask the executor for a [`Report`] of every actor's timing and every channel's drops.
//!
//! `examples/own_actor.rs` does all three. The threaded executor needs Linux. A run that kept a [`Journal`] can be
//! repeated exactly by a [`Replay`], from its start or from a [`Checkpoint`].

mod actor;
mod bell;
mod channel;
mod checkpoints;
mod cores;
mod health;
mod in_flight;
mod journal;
mod layout;
mod lockstep;
mod monitor;
mod origin;
mod ports;
mod realtime;
mod replay;
mod report;
mod runner;
mod schedule;
mod supervision;
mod system;
mod threads;
mod time;

pub use actor::{Actor, Context, Failure};
pub use amble_checkpoint::{Checkpoint, CheckpointError};
pub use bell::Waker;
pub use channel::Overflow;
pub use checkpoints::CheckpointPiece;
pub use health::{ActorHealth, Health, Incident, Trouble};
pub use journal::{Entry, Journal};
pub use layout::Layout;
pub use lockstep::Lockstep;
pub use origin::Origin;
pub use ports::{Input, Output, Ports};
pub use replay::{Replay, ReplayError};
pub use report::{ActorReport, ChannelReport, Report, Reporter, Spread, TopicReport};
pub use schedule::Schedule;
pub use supervision::Mishap;
pub use system::{Gateway, GatewayKey, Node, System, Topic};
pub use threads::{StartError, Threads};
pub use time::{Clock, Time};
