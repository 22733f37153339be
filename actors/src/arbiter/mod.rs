//! The arbiter: a pure state machine that alone says who may move the robot, and how fast.
//!
//! The guard turns what it hears into [`ArbiterEvent`]s, and passes a request only if it was made under the present [`Grant`].
//! An event is first taken at its word, and then each of the [`RULES`] corrects the result. The tests visit every state
//! that can be reached, with all the rules and then without each one.

use serde::{Deserialize, Serialize};

mod state;
mod table;

pub use state::ArbiterState;
pub use table::arbiter_reference;

/// One of the two sticks. The robot's own comes before the API's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub enum StickId {
    Own,
    Remote,
}

impl StickId {
    pub const BOTH: [Self; 2] = [Self::Own, Self::Remote];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub enum StickPosition {
    /// It has not been heard from, and may be anywhere.
    Unknown,
    Centred,
    Pushed,
}

/// Whoever moves the robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub enum Owner {
    Stick(StickId),
    Mission,
}

/// The right to move. No number is used again once its grant has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub struct Grant {
    pub number: u64,
    pub owner: Owner,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize)]
pub enum Braking {
    /// Within the comfort limits.
    Controlled,
    /// A command of zero, with no ramp.
    Hard,
}

/// How fast the owner may go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SpeedCap {
    Crawl,
    Half,
    Full,
}

/// The worst that is wrong with the robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub enum RobotCondition {
    Normal,
    /// An actor keeps missing its deadline.
    Late,
    /// It has no link to its fleet, which a mission needs.
    Unlinked,
    /// It is still finding its position, or judging a first reading of its battery or its tilt.
    Unready,
    /// It is lost, in a keep-out zone, tilted or nearly flat. A rider may still crawl to somewhere better.
    StickOnly(Braking),
    /// A lidar has been covered for a moment, as by someone who brushes past. That needs no resume.
    Covered,
    Fault(Braking),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArbiterEvent {
    Condition(RobotCondition),
    Stick(StickId, StickPosition),
    MissionOrdered,
    MissionEnded,
    EmergencyStop(Braking),
    Resume,
    ShutDown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
enum MissionPhase {
    None,
    /// It moves the robot whenever the robot's condition allows.
    Active,
    AwaitingResume,
}

/// The stops that outlast their causes, and so must outlast the process too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Latches {
    /// The emergency stop is on.
    pub emergency: bool,
    /// A mission has been interrupted, and may not go on by itself.
    pub awaiting_resume: bool,
}

impl Latches {
    /// True if the mission in the robot's file may begin after a restart.
    pub fn allow_own_mission(self) -> bool {
        self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
pub struct Arbiter {
    auto_resume: bool,
    condition: RobotCondition,
    /// Until the robot has once been up, a mission waits for it with no need of a resume.
    has_started: bool,
    emergency: Option<Braking>,
    is_shutting_down: bool,
    mission: MissionPhase,
    sticks: [StickPosition; 2],
    /// The stick that drives.
    stick: Option<StickId>,
    number: u64,
}

/// Corrects the state after an event, given the state before it.
type Rule = fn(&Arbiter, &mut Arbiter);

const RULES: [Rule; 5] = [
    a_stick_takes_over_only_as_it_leaves_its_centre,
    a_stick_or_an_emergency_stop_cancels_the_mission,
    a_stop_takes_the_robot_from_the_stick,
    an_interrupted_mission_awaits_a_resume,
    the_end_of_a_grant_raises_the_number,
];

fn a_stick_takes_over_only_as_it_leaves_its_centre(before: &Arbiter, after: &mut Arbiter) {
    if after.stick.is_some_and(|id| before.sticks[id as usize] != StickPosition::Centred) {
        after.stick = before.stick;
    }
}

/// A stick does so even if it cannot move the robot just then, or the mission would go on under the rider's hand.
fn a_stick_or_an_emergency_stop_cancels_the_mission(_: &Arbiter, after: &mut Arbiter) {
    if after.is_a_stick_pushed() || after.emergency.is_some() {
        after.mission = MissionPhase::None;
    }
}

fn a_stop_takes_the_robot_from_the_stick(_: &Arbiter, after: &mut Arbiter) {
    if after.is_stopped() {
        after.stick = None;
    }
}

fn an_interrupted_mission_awaits_a_resume(_: &Arbiter, after: &mut Arbiter) {
    let is_interrupted =
        after.has_started && !after.allows_missions() && after.condition != RobotCondition::Covered;
    if after.mission == MissionPhase::Active && is_interrupted && !after.auto_resume {
        after.mission = MissionPhase::AwaitingResume;
    }
}

fn the_end_of_a_grant_raises_the_number(before: &Arbiter, after: &mut Arbiter) {
    if before.owner().is_some() && before.owner() != after.owner() {
        after.number += 1;
    }
}

impl Arbiter {
    /// The arbiter of a robot that has yet to hear from its devices.
    pub const fn new(auto_resume: bool) -> Self {
        Self {
            auto_resume,
            condition: RobotCondition::Fault(Braking::Hard),
            has_started: false,
            emergency: None,
            is_shutting_down: false,
            mission: MissionPhase::None,
            sticks: [StickPosition::Unknown; 2],
            stick: None,
            number: 1,
        }
    }

    #[must_use]
    pub fn next(self, event: ArbiterEvent) -> Self {
        self.next_under(&RULES, event)
    }

    fn next_under(self, rules: &[Rule], event: ArbiterEvent) -> Self {
        let mut after = self;
        match event {
            ArbiterEvent::Condition(condition) => {
                after.condition = condition;
                after.has_started |=
                    after.allows_missions() || matches!(condition, RobotCondition::StickOnly(_));
            }
            ArbiterEvent::Stick(id, position) => {
                after.sticks[id as usize] = position;
                after.stick = match position {
                    StickPosition::Pushed => self.stick.filter(|it| *it == StickId::Own).or(Some(id)),
                    _ => self.stick.filter(|it| *it != id),
                };
            }
            ArbiterEvent::MissionOrdered => after.mission = MissionPhase::Active,
            ArbiterEvent::MissionEnded => after.mission = MissionPhase::None,
            ArbiterEvent::EmergencyStop(braking) => after.emergency = self.emergency.max(Some(braking)),
            ArbiterEvent::Resume => {
                after.emergency = None;
                if self.has_mission() {
                    after.mission = MissionPhase::Active;
                }
            }
            ArbiterEvent::ShutDown => after.is_shutting_down = true,
        }
        rules.iter().for_each(|rule| rule(&self, &mut after));
        after
    }

    /// True if nobody at all may move the robot.
    fn is_stopped(&self) -> bool {
        self.emergency.is_some()
            || self.is_shutting_down
            || matches!(self.condition, RobotCondition::Fault(_) | RobotCondition::Covered)
    }

    fn allows_missions(&self) -> bool {
        matches!(self.condition, RobotCondition::Normal | RobotCondition::Late)
    }

    pub fn owner(&self) -> Option<Owner> {
        let mission =
            (self.mission == MissionPhase::Active && self.allows_missions()).then_some(Owner::Mission);
        self.stick.map(Owner::Stick).or(mission).filter(|_| !self.is_stopped())
    }

    pub fn grant(&self) -> Option<Grant> {
        self.owner().map(|owner| Grant { number: self.number, owner })
    }

    /// True if a request that was made under `grant` may move the robot.
    pub fn admits(&self, grant: Grant) -> bool {
        self.grant() == Some(grant)
    }

    /// How fast whoever has the robot, or takes it next, may go. `None` if nobody could take it.
    pub fn speed_cap(&self) -> Option<SpeedCap> {
        (!self.is_stopped()).then_some(match self.condition {
            RobotCondition::Normal | RobotCondition::Unlinked => SpeedCap::Full,
            RobotCondition::Late => SpeedCap::Half,
            _ => SpeedCap::Crawl,
        })
    }

    /// How the robot stops, if it has no owner.
    pub fn braking(&self) -> Option<Braking> {
        let for_the_condition = match self.condition {
            RobotCondition::Fault(braking) | RobotCondition::StickOnly(braking) => braking,
            RobotCondition::Covered => Braking::Hard,
            _ => Braking::Controlled,
        };
        self.emergency.max(Some(for_the_condition)).filter(|_| self.owner().is_none())
    }

    pub fn has_mission(&self) -> bool {
        self.mission != MissionPhase::None
    }

    pub fn latches(&self) -> Latches {
        Latches {
            emergency: self.emergency.is_some(),
            awaiting_resume: self.mission == MissionPhase::AwaitingResume,
        }
    }

    pub fn is_a_stick_pushed(&self) -> bool {
        self.sticks.contains(&StickPosition::Pushed)
    }

    /// True if the stick is pushed, and does not count until it has been let go.
    pub fn ignores(&self, id: StickId) -> bool {
        self.sticks[id as usize] == StickPosition::Pushed && self.stick != Some(id)
    }

    /// True if a push of the stick would move the robot.
    pub fn takes(&self, id: StickId) -> bool {
        self.next(ArbiterEvent::Stick(id, StickPosition::Pushed)).owner() == Some(Owner::Stick(id))
    }

    /// The state in a word.
    pub fn state(&self) -> ArbiterState {
        match self.owner() {
            Some(Owner::Stick(_)) => ArbiterState::Stick,
            Some(Owner::Mission) => ArbiterState::Mission,
            None if self.emergency.is_some() => ArbiterState::Emergency,
            None if self.is_shutting_down => ArbiterState::ShuttingDown,
            None if !self.has_started => ArbiterState::Starting,
            None if self.is_stopped() => ArbiterState::Fault,
            None if !self.allows_missions() => ArbiterState::StickOnly,
            None if self.has_mission() => ArbiterState::AwaitingResume,
            None => ArbiterState::Idle,
        }
    }

    /// The number of the present grant, or of the next.
    pub fn grant_number(&self) -> u64 {
        self.number
    }

    /// The same state, under this setting.
    pub fn with_auto_resume(self, auto_resume: bool) -> Self {
        Self { auto_resume, ..self }
    }
}

#[cfg(test)]
mod tests;
