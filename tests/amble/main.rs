//! Whole runs, through the built binary.

mod api;
mod docs;
mod files;
mod missions;
mod run;
mod simulator;
mod stops;
mod trial;
