//! Judges one day against the simulator's truth.

use amble_actors::api::MissionState;
use amble_nav::time::{Seconds, Timestamp};

use super::Day;
use crate::run::observer::SIGMAS;
use crate::{Outcome, Summary, TraceRow};

/// The tolerance of a `goto` that gives no `within`, m.
const WITHIN: f64 = 0.05;

/// Something that went wrong in a day.
#[derive(Clone, Debug)]
pub struct Failure {
    /// What kind of thing, in words that are the same for each failure of that kind.
    pub cause: String,
    /// When.
    pub t: Timestamp,
}

/// How one day went.
#[derive(Clone, Debug, Default)]
pub struct DayResult {
    /// How far the robot drove, m.
    pub driven: f64,
    /// The trips that it began. It begins none after one that fails.
    pub trips: usize,
    /// Those on which it truly arrived.
    pub arrived: usize,
    /// How long those would have taken at top speed.
    pub least_time: Seconds,
    /// How long they took.
    pub time: Seconds,
    /// The times that it touched something by its own fault.
    pub contacts_at_fault: u32,
    /// The times that it said "done" further off than its tolerance and its uncertainty allow.
    pub false_arrivals: u32,
    /// Its protective stops while it was moving.
    pub hard_stops: u32,
    /// Everything that went wrong.
    pub failures: Vec<Failure>,
}

/// Follows the first robot of a day through its trace.
pub struct DayJudge<'a> {
    day: &'a Day,
    result: DayResult,
    /// When the present trip began.
    began_at: Timestamp,
}

impl<'a> DayJudge<'a> {
    /// A judge for a day that has yet to begin.
    pub fn new(day: &'a Day) -> Self {
        Self { day, result: DayResult::default(), began_at: Timestamp::ZERO }
    }

    /// Takes in the next row.
    pub fn add(&mut self, row: &TraceRow<'_>) {
        let Some(mission) = row.remote.latest_mission().filter(|_| row.number == 0) else { return };
        let (result, now) = (&mut self.result, row.truth.at);
        // Each trip is two steps, and the second begins as the robot says that it has arrived.
        let has_said_done = mission.state == MissionState::Running && mission.step > 2 * result.trips + 1;
        if let Some(trip) = self.day.trips.get(result.trips).filter(|_| has_said_done) {
            let miss = (row.truth.pose.position - trip.goal.position).norm();
            result.trips += 1;
            if miss > WITHIN + SIGMAS * row.remote.uncertainty().unwrap_or_default() {
                result.false_arrivals += 1;
                result.failures.push(Failure { cause: "it said done, and was not there".into(), t: now });
            } else {
                result.arrived += 1;
                result.least_time += Seconds(trip.length / self.day.top_speed);
                result.time += now - self.began_at;
            }
            self.began_at = now;
        }
        for (counted, count, cause) in [
            (&mut result.hard_stops, row.remote.hard_stops(), "it stopped hard"),
            (&mut result.contacts_at_fault, row.contacts_at_fault, "it drove into something"),
        ] {
            if std::mem::replace(counted, count) < count {
                result.failures.push(Failure { cause: cause.into(), t: now });
            }
        }
    }

    /// The result of the run that has this `summary`.
    pub fn finish(mut self, summary: &Summary) -> DayResult {
        let robot = &summary.robots[0];
        if self.result.trips < self.day.trips.len() {
            let reason = robot.reason.as_deref().unwrap_or_default();
            let cause = match robot.outcome {
                Outcome::Timeout => format!("it ran out of time ({})", without_numbers(reason)),
                _ => without_numbers(reason.split_once(": ").map_or(reason, |(_, why)| why)),
            };
            self.result.trips += 1;
            self.result.failures.push(Failure { cause, t: Timestamp(robot.time) });
        }
        DayResult { driven: robot.distance, ..self.result }
    }
}

/// `text` with an N for each number, so that failures of one kind read alike.
fn without_numbers(text: &str) -> String {
    let word = |word: &str| {
        let (Some(first), Some(last)) = (
            word.find(|it: char| it.is_ascii_digit() || it == '-'),
            word.rfind(|it: char| it.is_ascii_digit()),
        ) else {
            return word.to_owned();
        };
        format!("{}N{}", &word[..first], &word[last + 1..])
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
}
