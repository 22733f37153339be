//! Whole runs, through the built binary.

mod api;
mod docs;
mod files;
mod fleet;
mod mapping;
mod missions;
mod outdoors;
mod paths;
mod people;
mod radio;
mod run;
mod running;
mod simulator;
mod stops;
mod tight;
mod trial;
