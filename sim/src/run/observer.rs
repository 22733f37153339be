//! Watching a run from outside: its trace, its events, when it is over and how it went.

use amble_actors::api::{Event, MissionState, RobotHandle};
use amble_actors::behaviors::destination;
use amble_nav::geometry::goal::Goal;
use amble_nav::geometry::{Pose, Twist};
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::{Seconds, Timestamp};

use crate::run::ground_truth::{TrueState, for_each_robot};
use crate::run::operator::Operator;
use crate::run::radio_model::RadioModel;
use crate::run::rider::Rider;
use crate::run::summary::{Outcome, RobotEvent, RobotSummary, SUMMARY_VERSION, Summary};
use crate::scenario::Scenario;
use crate::world::ROOMY;

const POWERED_OFF: &str = "its power was cut";
/// A stated uncertainty allows an error of this many sigmas.
pub const SIGMAS: f64 = 3.0;
/// The number of the mission in a robot's file, which is the first that it is given.
const OWN_MISSION: u64 = 1;

/// One row of the trace.
#[derive(Clone, Copy)]
pub struct TraceRow<'a> {
    /// The robot's place in the scenario's list.
    pub number: usize,
    /// Its handle.
    pub remote: &'a RobotHandle,
    /// Its true gap to anything, up to 1 m.
    pub clearance: f64,
    /// How often so far it has touched something by its own fault.
    pub contacts_at_fault: u32,
    /// The robot's name.
    pub robot: &'a str,
    /// Its true state.
    pub truth: OdometrySample,
    /// Where it believes that it is.
    pub estimate: Pose,
}

struct ObservedRobot {
    remote: RobotHandle,
    summary: RobotSummary,
    rider: Option<Rider>,
    operator: Operator,
    last: TrueState,
    estimate: Pose,
    contacts_at_fault: u32,
    destination: Option<Goal>,
    /// The ticks in which it stated an uncertainty, and those of them in which that held.
    ticks_stated: u64,
    ticks_within: u64,
}

pub struct Observer {
    robots: Vec<ObservedRobot>,
    remotes: Vec<RobotHandle>,
    radio_model: RadioModel,
    events: Vec<RobotEvent>,
    seed: u64,
    time_limit: Timestamp,
    linger: Seconds,
    trace_rate: f64,
    rows_made: u64,
    now: Timestamp,
}

impl Observer {
    pub fn new(scenario: &Scenario, remotes: Vec<RobotHandle>, truths: Vec<TrueState>) -> Self {
        let watched = scenario.robots.iter().zip(remotes.clone()).zip(truths).map(
            |((scenario_robot, remote), last)| {
                let summary = RobotSummary {
                    name: scenario_robot.robot.file.name.clone(),
                    outcome: Outcome::Timeout,
                    reason: None,
                    time: 0.0,
                    distance: 0.0,
                    clearance: ROOMY,
                    contacts: 0,
                    pose_error: 0.0,
                    uncertainty: None,
                    within_three_sigma: None,
                    missed_by: None,
                    strain: None,
                    fleet: None,
                    actors: Vec::new(),
                };
                let estimate = scenario_robot.robot.file.pose.start();
                ObservedRobot {
                    remote,
                    summary,
                    rider: scenario_robot.rider.clone().map(|rider| Rider::new(rider, scenario.file.seed)),
                    operator: Operator::new(&scenario.file.orders, &scenario_robot.robot.file.name),
                    last,
                    estimate,
                    contacts_at_fault: 0,
                    destination: destination(&scenario_robot.robot),
                    ticks_stated: 0,
                    ticks_within: 0,
                }
            },
        );
        let crate::scenario::ScenarioFile { seed, time_limit, linger, trace_rate, .. } = scenario.file;
        Self {
            robots: watched.collect(),
            radio_model: RadioModel::new(scenario.file.radio, remotes.len(), seed),
            remotes,
            events: Vec::new(),
            seed,
            time_limit: Timestamp(time_limit),
            linger: Seconds(linger),
            trace_rate,
            rows_made: 0,
            now: Timestamp::ZERO,
        }
    }

    pub fn remotes(&self) -> &[RobotHandle] {
        &self.remotes
    }

    /// Takes the truth of a later instant, carries the radio and passes on the rows up to it, and returns the new events.
    pub fn observe(&mut self, truths: &[TrueState], trace: &mut dyn FnMut(TraceRow<'_>)) -> &[RobotEvent] {
        self.now = truths.first().map_or(self.now, |truth| truth.state.at);
        while let Some(at) = Some(Timestamp(self.rows_made as f64 / self.trace_rate))
            .filter(|&at| at <= self.now + Seconds(1e-9))
        {
            for (number, (robot, truth)) in self.robots.iter().zip(truths).enumerate() {
                let (clearance, truth) = (truth.clearance(), between(robot.last.state, truth.state, at));
                trace(TraceRow {
                    number,
                    remote: &robot.remote,
                    clearance,
                    contacts_at_fault: robot.contacts_at_fault,
                    robot: &robot.summary.name,
                    truth,
                    estimate: robot.estimate,
                });
            }
            self.rows_made += 1;
        }
        let known = self.events.len();
        self.radio_model.carry(self.now, &self.remotes, truths);
        let events = for_each_robot(&mut self.robots, |number, robot| robot.follow(truths[number]));
        for (robot, events) in self.robots.iter().zip(events) {
            self.events.extend(
                events.into_iter().map(|event| RobotEvent { robot: robot.summary.name.clone(), event }),
            );
        }
        &self.events[known..]
    }

    pub fn is_over(&self) -> bool {
        let ended_at =
            |robot: &ObservedRobot| (robot.summary.outcome != Outcome::Timeout).then_some(robot.summary.time);
        let last_end = self.robots.iter().try_fold(0.0, |latest, robot| Some(ended_at(robot)?.max(latest)));
        self.now + Seconds(1e-9)
            >= last_end.map_or(self.time_limit, |last_end| Timestamp(last_end) + self.linger)
    }

    pub fn summary(mut self) -> Summary {
        self.events.sort_by(|a, b| a.event.t.total_cmp(&b.event.t));
        let sum_up = |ObservedRobot { remote, mut summary, .. }: ObservedRobot| {
            let status = remote.status();
            (summary.fleet, summary.actors) = (status.fleet, status.actors);
            if summary.outcome == Outcome::Timeout {
                summary.reason = status.reason.or(status.mission.map(|mission| mission.to_string()));
            }
            summary
        };
        let robots = self.robots.into_iter().map(sum_up).collect();
        Summary {
            version: SUMMARY_VERSION,
            seed: self.seed,
            duration: self.now.as_secs(),
            robots,
            events: self.events,
        }
    }
}

impl ObservedRobot {
    fn follow(&mut self, truth: TrueState) -> Vec<Event> {
        let (now, mut events, summary) = (truth.state.at, self.remote.update(), &mut self.summary);
        if !truth.powered {
            events.clear();
            events.extend(self.last.powered.then(|| Event::warning(now, "simulator", POWERED_OFF.into())));
        }
        summary.clearance = summary.clearance.min(truth.clearance());
        summary.strain = truth.strain.map(|strain| strain.or_worse(summary.strain.unwrap_or_default()));
        for contact in truth.contacts_since(&self.last) {
            summary.contacts += 1;
            self.contacts_at_fault += u32::from(truth.is_at_fault);
            events.push(contact);
        }
        self.estimate = self.remote.pose().unwrap_or(self.estimate);
        summary.distance += (truth.state.pose.position - self.last.state.pose.position).norm();
        summary.pose_error = (truth.state.pose.position - self.estimate.position).norm();
        summary.uncertainty = self.remote.uncertainty();
        if let Some(sigma) = summary.uncertainty.filter(|_| truth.powered) {
            self.ticks_stated += 1;
            self.ticks_within += u64::from(summary.pose_error <= SIGMAS * sigma);
            summary.within_three_sigma = Some(self.ticks_within as f64 / self.ticks_stated as f64);
        }
        self.last = truth;
        if let Some(stick) =
            self.rider.as_mut().and_then(|rider| rider.stick(truth.state, || self.remote.takes_a_stick()))
        {
            self.remote.move_stick(stick);
        }
        events.extend(self.operator.act(now, &self.remote));

        let (outcome, reason) = match (self.remote.failure(), self.remote.latest_mission()) {
            _ if !truth.powered && summary.outcome != Outcome::Done => {
                (Outcome::Failed, Some(POWERED_OFF.into()))
            }
            (Some(failure), _) => (Outcome::Failed, Some(failure)),
            _ if self.rider.as_ref().is_some_and(|rider| !rider.has_finished()) => (Outcome::Timeout, None),
            _ if !self.operator.has_finished() => (Outcome::Timeout, None),
            (None, Some(mission)) if !mission.state.has_ended() => (Outcome::Timeout, None),
            (None, Some(mission)) if mission.state != MissionState::Done => {
                (Outcome::Failed, Some(mission.to_string()))
            }
            _ if self.remote.has_queued_missions() => (Outcome::Timeout, None),
            (None, _) => (Outcome::Done, None),
        };
        if outcome == Outcome::Timeout || outcome != summary.outcome {
            (summary.outcome, summary.reason, summary.time) = (outcome, reason, now.as_secs());
            events.extend(self.judge_arrival());
        }
        events
    }

    /// Returns a warning if it has said "done" and is not there.
    fn judge_arrival(&mut self) -> Option<Event> {
        let is_its_own =
            self.summary.outcome == Outcome::Done && self.remote.latest_mission()?.id == OWN_MISSION;
        let (goal, summary) = (self.destination.filter(|_| is_its_own)?, &mut self.summary);
        let miss = (self.last.state.pose.position - goal.position).norm();
        let allowed = goal.within + SIGMAS * summary.uncertainty.unwrap_or_default();
        summary.missed_by = (miss > allowed).then_some(miss);
        let problem = summary.missed_by.map(|_| {
            format!("it said done {miss:.2} m from its goal, and its tolerance and its uncertainty allow {allowed:.2} m")
        })?;
        summary.reason = Some(problem.clone());
        Some(Event::warning(Timestamp(summary.time), "simulator", problem))
    }
}

fn between(before: OdometrySample, after: OdometrySample, at: Timestamp) -> OdometrySample {
    let share = ((at - before.at) / (after.at - before.at).max(Seconds(1e-9))).clamp(0.0, 1.0);
    let blend = |from: f64, to: f64| from + (to - from) * share;
    let (from, to) = (before.twist, after.twist);
    let twist = Twist::new(blend(from.speed, to.speed), blend(from.turn_rate, to.turn_rate));
    OdometrySample { at, pose: before.pose.towards(after.pose, share), twist }
}
