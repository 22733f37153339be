//! The registry of parts: what a robot file can name, each with its table of settings and the way to build it.
//!
//! Schemas and deserialisers are static, so the registry is the process's. It is set once, before any file is read.

mod name;
mod tables;

use std::any::Any;
use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use amble_drivers::emulator::DeviceEmulator;
pub use name::PartName;
pub use tables::{PartTables, Settings};
pub(crate) use tables::{TableSpec, settings_from};

use super::OnFailure;

/// Linux cuts a thread's name to this many bytes.
const LONGEST_ACTOR_NAME: usize = 15;
const LONGEST_NAME: usize = 40;

static REGISTRY: OnceLock<Vec<Part>> = OnceLock::new();

/// The kinds of part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// It has a thread of its own. A sensor's driver is one too.
    Actor,
    /// It is named by `lidars.NAME.driver`.
    LidarDriver,
    /// It is named by `drive.driver`.
    DriveDriver,
    /// It is named by `guidance.controller`.
    Controller,
    /// It is named by `route.planner`.
    Planner,
    /// It is named by `fleet.law`.
    SwarmLaw,
    /// It is a mission's step.
    Behavior,
}

/// A place in the robot file that holds the tables of one kind of part.
pub trait PartSection {
    /// The parts that have a table here.
    const KIND: PartKind;
    /// True if a table that is left out has its defaults, and false if its part is then absent.
    const HAS_DEFAULTS: bool;

    /// What a part's table holds here.
    fn table(part: &Part) -> Option<TableSpec> {
        part.table
    }
}

macro_rules! sections {
    ($($(#[$doc:meta])* $name:ident: $kind:ident, $has_defaults:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name;

        impl PartSection for $name {
            const KIND: PartKind = PartKind::$kind;
            const HAS_DEFAULTS: bool = $has_defaults;
        }
    )*};
}

sections! {
    /// The top level of the robot file.
    ActorSection: Actor, false;
    /// A `[lidars.NAME]` table.
    LidarSection: LidarDriver, true;
    /// The `[drive]` table.
    DriveSection: DriveDriver, true;
    /// The `[guidance]` table.
    ControllerSection: Controller, true;
    /// The `[route]` table.
    PlannerSection: Planner, true;
    /// The `[fleet]` table.
    SwarmSection: SwarmLaw, true;
    /// A mission's step.
    BehaviorSection: Behavior, false;
}

/// When an actor runs unless its `[actors.NAME]` table says otherwise, and what its failure means.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ActorDefaults {
    pub period: Duration,
    pub deadline: Option<Duration>,
    pub priority: u8,
    pub on_failure: OnFailure,
}

type EmulatorFactory = Box<dyn Fn(&toml::Table) -> Box<dyn DeviceEmulator> + Send + Sync>;

/// Something that a robot file can name: an actor, a driver, a controller, a planner, a swarm law or a mission step.
///
/// Each has a table of settings. Its key is the part's name with `_` for `-`, and it is checked against the JSON Schema
/// of the part's [`Settings`] type.
#[must_use = "a part does nothing until it is registered"]
pub struct Part {
    pub(crate) kind: PartKind,
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) table: Option<TableSpec>,
    pub(crate) defaults: ActorDefaults,
    /// True for an actor that owns a port.
    pub(crate) is_a_sensor: bool,
    /// True for one of amble's own.
    pub(crate) is_built_in: bool,
    /// Each kind has a type of factory, and some of those are defined above this module.
    factory: Box<dyn Any + Send + Sync>,
    emulator: Option<EmulatorFactory>,
}

impl Part {
    pub(crate) fn new<S: Settings>(
        kind: PartKind,
        name: &'static str,
        factory: impl Any + Send + Sync,
    ) -> Self {
        let defaults = ActorDefaults {
            period: Duration::from_millis(100),
            deadline: None,
            priority: 40,
            on_failure: OnFailure::ControlledStop,
        };
        let (table, factory) = (TableSpec::of::<S>(), Box::new(factory));
        Self {
            kind,
            name,
            description: "",
            table,
            defaults,
            is_a_sensor: false,
            is_built_in: false,
            factory,
            emulator: None,
        }
    }

    /// Says what it is, in a sentence for the robot file's schema.
    pub fn described_as(self, description: &'static str) -> Self {
        Self { description, ..self }
    }

    /// Steps an actor or a sensor this often, besides when input wakes it. Left out, it is every 0.1 s.
    pub fn period(mut self, period: Duration) -> Self {
        self.defaults.period = period.max(Duration::from_millis(1));
        self
    }

    /// The longest from a step falling due to its end, before it counts as an overrun. Left out, it is the period.
    pub fn deadline(mut self, deadline: Duration) -> Self {
        self.defaults.deadline = Some(deadline);
        self
    }

    /// Its `SCHED_FIFO` priority, which must be below the guard's. Left out, it is 40.
    pub fn priority(mut self, priority: u8) -> Self {
        self.defaults.priority = priority;
        self
    }

    /// What the robot does while this actor has failed or hangs, or this sensor is silent. Left out, it is a
    /// controlled stop.
    pub fn on_failure(mut self, on_failure: OnFailure) -> Self {
        self.defaults.on_failure = on_failure;
        self
    }

    /// Gives a driver the device that it talks to in `amble sim` and `amble emulate`, made from the driver's settings.
    pub fn with_emulator<S: Settings, E: DeviceEmulator + 'static>(
        self,
        build: impl Fn(S) -> E + Send + Sync + 'static,
    ) -> Self {
        Self { emulator: Some(Box::new(move |table| Box::new(build(settings_from(table))))), ..self }
    }

    /// The key of its table, and for an actor the name of its thread.
    pub(crate) fn key(&self) -> String {
        self.name.replace('-', "_")
    }

    pub(crate) fn factory<F: Any>(&self) -> &F {
        self.factory.downcast_ref().expect("each kind of part is made with its own type of factory")
    }

    pub(crate) fn emulator(&self, table: &toml::Table) -> Option<Box<dyn DeviceEmulator>> {
        self.emulator.as_ref().map(|build| build(table))
    }

    /// The registered parts of one kind: the built-in ones, and then the user's in their order.
    pub(crate) fn all(kind: PartKind) -> impl Iterator<Item = &'static Self> {
        REGISTRY.get_or_init(built_in).iter().filter(move |part| part.kind == kind)
    }
}

impl fmt::Debug for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} `{}`", self.kind, self.name)
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, self.key()) == (other.kind, other.key())
    }
}

impl Eq for Part {}

fn built_in() -> Vec<Part> {
    crate::built_in_parts().map(|part| Part { is_built_in: true, ..part }).collect()
}

/// Why parts could not be registered.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RegistrationError {
    /// It would make no key, or no thread's name.
    #[error(
        "cannot register `{0}`: a name has up to {1} lower-case letters, digits, - and _, and begins with a letter"
    )]
    BadName(&'static str, usize),
    /// Its table would have the key of another.
    #[error("cannot register `{0}`: that name is taken; choose another")]
    NameTaken(&'static str),
    /// Its settings would make no table.
    #[error("cannot register `{0}`: its settings must be a struct with named fields, or `()`")]
    NotATable(&'static str),
    /// A file has been read already.
    #[error("parts can be registered only once, before any robot file is read")]
    TooLate,
}

/// Adds `parts` to the built-in ones.
pub fn register(parts: impl IntoIterator<Item = Part>) -> Result<(), RegistrationError> {
    let mut all = built_in();
    for part in parts {
        check(&part, &all)?;
        all.push(part);
    }
    REGISTRY.set(all).map_err(|_| RegistrationError::TooLate)
}

fn check(part: &Part, earlier: &[Part]) -> Result<(), RegistrationError> {
    let Part { name, kind, .. } = *part;
    let longest = if kind == PartKind::Actor { LONGEST_ACTOR_NAME } else { LONGEST_NAME };
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c));
    if !is_plain || name.len() > longest {
        Err(RegistrationError::BadName(name, longest))
    } else if earlier.contains(part) || built_in_keys(kind).split(' ').any(|key| key == part.key()) {
        Err(RegistrationError::NameTaken(name))
    } else if part.table.is_some_and(|table| !table.is_a_struct()) {
        Err(RegistrationError::NotATable(name))
    } else {
        Ok(())
    }
}

/// The keys and choices that are beside the parts of one kind.
///
/// They are listed here because the schema cannot be made before the registry is. A test holds the two together.
fn built_in_keys(kind: PartKind) -> &'static str {
    match kind {
        PartKind::Actor => {
            "name extends storage mission places zones body vehicle limits comfort drive lidars imu gps joystick \
             stop_button pose terrain route guidance fleet safety api record actors injection guard odometry swarm \
             tracker mapper depth robots world errors radio faults orders seed time_limit linger start knows_world \
             rider actual monitor remote recorder simulator"
        }
        PartKind::LidarDriver => {
            "enabled driver port baud mount upside_down height roll pitch open_ground express simulated"
        }
        PartKind::DriveDriver => {
            "enabled driver port input model wheel_radius wheel_radii track latency joystick"
        }
        PartKind::Controller => {
            "law controller style path_law path_controller patience progress_timeout path_patience blocked_path_timeout"
        }
        PartKind::Planner => "planner cell resolution patience timeout max_wait keep samples field",
        PartKind::SwarmLaw => {
            "enabled name listen connect through_router keys insecure on_lost_link link_timeout spacing area law"
        }
        PartKind::Behavior => "from speed distance side seconds within from_step on_failure retries",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_part_can_take_a_key_of_the_schema() {
        let sections = [
            (PartKind::Actor, ""),
            (PartKind::Actor, "/properties/actors"),
            (PartKind::LidarDriver, "/properties/lidars/additionalProperties"),
            (PartKind::DriveDriver, "/properties/drive"),
            (PartKind::Controller, "/properties/guidance"),
            (PartKind::Planner, "/properties/route"),
            (PartKind::SwarmLaw, "/properties/fleet"),
            (PartKind::Behavior, "/properties/mission/items"),
        ];
        for (kind, pointer) in sections {
            let section = crate::config::CheckedRobot::schema().json().pointer(pointer).unwrap();
            for key in section["properties"].as_object().unwrap().keys() {
                let refusal = check(&Part::new::<()>(kind, key, ()), &built_in());
                assert_eq!(refusal, Err(RegistrationError::NameTaken(key)), "{pointer}");
            }
        }
    }

    #[test]
    fn a_name_that_is_taken_or_would_make_no_key_is_refused() {
        let refusal = |kind, name| check(&Part::new::<()>(kind, name, ()), &built_in()).err();
        let taken = [
            (PartKind::Actor, "imu"),
            (PartKind::Actor, "mapper"),
            (PartKind::Actor, "world"),
            (PartKind::Controller, "arc_mpc"),
            (PartKind::Controller, "style"),
            (PartKind::LidarDriver, "hokuyo"),
            (PartKind::DriveDriver, "whill"),
            (PartKind::Behavior, "goto"),
        ];
        for (kind, name) in taken {
            assert_eq!(refusal(kind, name), Some(RegistrationError::NameTaken(name)));
        }
        for name in ["", "Bumper", "a.b", "a-name-too-long-for-a-thread"] {
            assert_eq!(refusal(PartKind::Actor, name), Some(RegistrationError::BadName(name, 15)));
        }
        assert_eq!(refusal(PartKind::Planner, "mpepc"), None);
        let of_a_number = Part::new::<f64>(PartKind::Actor, "bumper", ());
        assert_eq!(check(&of_a_number, &[]), Err(RegistrationError::NotATable("bumper")));
    }
}
