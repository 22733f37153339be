//! Whole runs, through the built binary.

mod api;
mod docs;
mod files;
mod missions;
mod outdoors;
mod paths;
mod run;
mod running;
mod simulator;
mod stops;
mod trial;
