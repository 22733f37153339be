//! The simulated world. Internal to amble, with no promise of stability.
//!
//! It replaces only the ports. Its devices speak the real protocols to the real drivers, and nothing else of the
//! truth reaches an actor.

mod emulators;
pub mod marathon;
mod run;
pub mod scenario;
mod scene;
mod vehicles;
mod world;

pub use run::emulation::{Emulation, EmulationError};
pub use run::live::LiveSimulation;
pub use run::lockstep::simulate;
pub use run::observer::TraceRow;
pub use run::summary::{Outcome, RobotEvent, RobotSummary, Summary};
pub use vehicles::plant::Strain;
