//! Whole runs, through the built binary.

mod api;
mod campaign;
mod docs;
mod faults;
mod files;
mod fleet;
mod hardware;
mod mapping;
mod missions;
mod outdoors;
mod paths;
mod people;
mod radio;
mod real_time;
mod recording;
mod run;
mod running;
mod service;
mod simulator;
mod stops;
mod tight;
mod trial;
