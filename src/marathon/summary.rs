//! How a marathon went, as its `summary.json` has it.

use std::fmt;
use std::fs;
use std::io;
use std::path::Path;

use amble_formats::atomic;
use amble_nav::time::Seconds;
use amble_sim::marathon::DayResult;
use serde::Serialize;
use serde_json::Value;

use crate::error::Error;

/// Raised when a field changes its meaning or goes.
const VERSION: u32 = 1;
const FILE: &str = "summary.json";

#[derive(Default, Serialize)]
pub struct MarathonSummary {
    version: u32,
    pub seed: u64,
    /// True if a signal ended it before it had driven as far as was asked.
    pub interrupted: bool,
    pub days: u64,
    km: f64,
    trips: usize,
    arrived: usize,
    contacts_at_fault: u32,
    false_arrivals: u32,
    hard_stops: u32,
    /// The mean speed of the trips that arrived, waits included, as a share of the top speed.
    pace: f64,
    /// The commonest cause comes first.
    failures: Vec<FailureGroup>,
    #[serde(skip)]
    least_time: Seconds,
    #[serde(skip)]
    time: Seconds,
}

#[derive(Serialize)]
struct FailureGroup {
    cause: String,
    days: Vec<FailedDay>,
}

#[derive(Serialize)]
struct FailedDay {
    folder: String,
    /// When it went wrong, s.
    t: f64,
}

impl MarathonSummary {
    pub fn new(seed: u64) -> Self {
        Self { version: VERSION, seed, ..Self::default() }
    }

    /// Adds a day, whose files are in `folder` if it went wrong.
    pub fn add(&mut self, day: DayResult, folder: &str) {
        self.days += 1;
        self.km += day.driven / 1e3;
        self.trips += day.trips;
        self.arrived += day.arrived;
        self.contacts_at_fault += day.contacts_at_fault;
        self.false_arrivals += day.false_arrivals;
        self.hard_stops += day.hard_stops;
        self.least_time += day.least_time;
        self.time += day.time;
        self.pace = if self.time > Seconds::ZERO { self.least_time / self.time } else { 0.0 };
        for failure in day.failures {
            let day = FailedDay { folder: folder.to_owned(), t: (failure.t.as_secs() * 10.0).round() / 10.0 };
            match self.failures.iter_mut().find(|group| group.cause == failure.cause) {
                Some(group) => group.days.push(day),
                None => self.failures.push(FailureGroup { cause: failure.cause, days: vec![day] }),
            }
        }
        self.failures.sort_by_key(|group| std::cmp::Reverse(group.days.len()));
    }

    /// True if it ran to its end, every trip arrived and nothing was touched. A hard stop is reported, but is the
    /// guard at its work.
    pub fn is_success(&self) -> bool {
        !self.interrupted && self.arrived == self.trips && self.contacts_at_fault == 0
    }

    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        let path = folder.join(FILE);
        let json =
            serde_json::to_string_pretty(self).map_err(io::Error::from).map_err(Error::writing(&path))?;
        Ok(atomic::write(&path, (json + "\n").as_bytes())?)
    }
}

/// Renames the summary in `folder` if it is that of another seed, since it lists day folders that will stay.
pub fn keep_that_of_another_seed(folder: &Path, seed: u64) -> Result<(), Error> {
    let path = folder.join(FILE);
    let earlier = fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
    if let Some(other) = earlier.and_then(|it| it["seed"].as_u64()).filter(|it| *it != seed) {
        let kept = folder.join(format!("summary-seed-{other}.json"));
        fs::rename(&path, &kept).map_err(Error::writing(&kept))?;
        tracing::info!("the summary of seed {other} is now {}", kept.display());
    }
    Ok(())
}

impl fmt::Display for MarathonSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { days, km, trips, arrived, contacts_at_fault, false_arrivals, hard_stops, pace, .. } = self;
        let (ending, unit) = (
            if self.interrupted { "interrupted after " } else { "" },
            if *days == 1 { "day" } else { "days" },
        );
        write!(
            f,
            "{ending}{km:.1} km in {days} {unit}: {arrived} of {trips} trips arrived, at {pace:.2} of top speed; \
             {contacts_at_fault} contacts at fault, {false_arrivals} false arrivals, {hard_stops} hard stops"
        )?;
        for FailureGroup { cause, days } in &self.failures {
            let examples: Vec<String> =
                days.iter().take(4).map(|day| format!("{} at {} s", day.folder, day.t)).collect();
            let more = if days.len() > examples.len() { ", ..." } else { "" };
            write!(f, "\n{:5}  {cause}\n       {}{more}", days.len(), examples.join(", "))?;
        }
        Ok(())
    }
}
