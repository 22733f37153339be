//! The conversation that readies one drive, as a list of steps.
//!
//! Nothing stops a CiA 402 drive by default when its host dies. So a time-out is set and read back, and so is the
//! drive's reaction to it. A drive that cannot confirm the reaction has to show it, with its wheel at rest.

use super::message::{CONTROL, ObjectIndex, QUICK_STOP, TARGET_VELOCITY};
use super::{HEARTBEAT_PERIOD, HOST, WATCHDOG};

const PROFILE_VELOCITY: u32 = 3;
/// Values of object 6007: quick stop, and fault.
const REACTIONS: [u32; 2] = [3, 1];
const PDO_OFF: u32 = 1 << 31;
const NO_REMOTE_REQUESTS: u32 = 1 << 30;
/// The value of object 605A: brake on the quick-stop ramp, and then stay disabled whatever old commands arrive.
const BRAKE_AND_DISABLE: u32 = 2;

/// One step of the conversation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetupStep {
    /// Write so many bytes.
    Write(ObjectIndex, u8, u32),
    /// Write so many bytes, and go on if the drive refuses.
    Offer(ObjectIndex, u8, u32),
    /// Put the node in the operational state. There is no answer.
    Start,
    /// Read, and require these bits under this mask.
    Expect(ObjectIndex, u32, u32),
    /// Read again and again, until it has this value.
    Await(ObjectIndex, u32),
    /// Walk the state machine to "operation enabled".
    Enable,
    /// Stop feeding the watchdog, and require that the drive leaves that state.
    Starve,
}

/// How the drive learns that the host is alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watchdog {
    Heartbeat,
    NodeGuarding,
}

/// A run of steps that succeeds or fails as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetupGroup {
    Identify,
    ListModes,
    Stop,
    Arm(Watchdog),
    /// With the index of the reaction to try.
    React(usize),
    QuickStop,
    Ramps,
    /// With the bits to add to each transmit PDO's identifier.
    Map(u32),
    Mode,
    Prove,
    Enable,
}

impl SetupGroup {
    /// The step with this number, or `None` after the last. Nothing is stored, so nothing is allocated.
    pub fn step(self, node: u8, ramp: Option<u32>, number: usize) -> Option<SetupStep> {
        use SetupStep::{Await, Enable, Expect, Offer, Start, Starve, Write};
        let pick = |steps: &[SetupStep]| steps.get(number).copied();
        let [period, time_out] =
            [HEARTBEAT_PERIOD, WATCHDOG].map(|seconds| (seconds.as_secs() * 1e3).round() as u32);
        let set = |object, size, value| [Write(object, size, value), Expect(object, u32::MAX, value)];
        match self {
            Self::Identify => pick(&[Expect((0x1000, 0), 0xFFFF, 402)]),
            Self::ListModes => pick(&[Expect((0x6502, 0), 1 << 2, 1 << 2)]),
            // This also clears the halt bit, with which some drives will not change mode.
            Self::Stop => pick(&[Write(CONTROL, 2, QUICK_STOP.into()), Write(TARGET_VELOCITY, 4, 0)]),
            Self::Arm(Watchdog::Heartbeat) => pick(
                [set((0x1016, 1), 4, u32::from(HOST) << 16 | time_out), set((0x1017, 0), 2, 2 * period)]
                    .as_flattened(),
            ),
            Self::Arm(Watchdog::NodeGuarding) => pick(
                [set((0x1017, 0), 2, 0), set((0x100C, 0), 2, period), set((0x100D, 0), 1, time_out / period)]
                    .as_flattened(),
            ),
            Self::React(choice) => pick(&set((0x6007, 0), 2, REACTIONS[choice])),
            Self::QuickStop => pick(&set((0x605A, 0), 2, BRAKE_AND_DISABLE)),
            Self::Ramps => Some(set((*[0x6083, 0x6084, 0x6085].get(number / 2)?, 0), 4, ramp?)[number % 2]),
            Self::Map(flags) => {
                let pdos: [(u16, u32, u32, &[u32]); 3] = [
                    (0x1400, 0x200, 0xFF, &[0x6040_0010, 0x60FF_0020]),
                    (0x1800, flags | 0x180, 1, &[0x6041_0010, 0x606C_0020]),
                    (0x1801, flags | 0x280, 1, &[0x6064_0020]),
                ];
                let steps = pdos.into_iter().flat_map(|(index, base, kind, entries)| {
                    let (id, mapping, count) = (base + u32::from(node), index + 0x200, entries.len() as u32);
                    [
                        Write((index, 1), 4, PDO_OFF | id),
                        Write((index, 2), 1, kind),
                        Offer((mapping, 0), 1, 0),
                    ]
                    .into_iter()
                    .chain((1..).zip(entries).map(move |(slot, entry)| Write((mapping, slot), 4, *entry)))
                    .chain([
                        Offer((mapping, 0), 1, count),
                        Expect((mapping, 0), 0xFF, count),
                        Write((index, 1), 4, id),
                    ])
                });
                steps.into_iter().nth(number)
            }
            Self::Mode => {
                pick(&[Write((0x6060, 0), 1, PROFILE_VELOCITY), Await((0x6061, 0), PROFILE_VELOCITY), Start])
            }
            Self::Prove => pick(&[Enable, Starve]),
            Self::Enable => pick(&[Write(TARGET_VELOCITY, 4, 0), Enable]),
        }
    }

    /// The chapter after it, or `None` when the drive is ready.
    pub fn after_success(self, reaction_known: bool) -> Option<Self> {
        Some(match self {
            Self::Identify => Self::ListModes,
            Self::ListModes => Self::Stop,
            Self::Stop => Self::Arm(Watchdog::Heartbeat),
            Self::Arm(_) => Self::React(0),
            Self::React(_) => Self::QuickStop,
            Self::QuickStop => Self::Ramps,
            Self::Ramps => Self::Map(NO_REMOTE_REQUESTS),
            Self::Map(_) => Self::Mode,
            Self::Mode if !reaction_known => Self::Prove,
            Self::Mode | Self::Prove => Self::Enable,
            Self::Enable => return None,
        })
    }

    /// What to try instead when a step fails, or else why the drive will not do. `missing` says that it was refused,
    /// rather than answered wrongly.
    pub fn after_failure(self, missing: bool) -> Result<Self, &'static str> {
        match self {
            Self::Identify => Err("is not a CiA 402 drive"),
            Self::ListModes if missing => Ok(Self::Stop),
            Self::ListModes | Self::Mode => Err("does not take the profile velocity mode"),
            Self::Arm(Watchdog::Heartbeat) => Ok(Self::Arm(Watchdog::NodeGuarding)),
            Self::Arm(Watchdog::NodeGuarding) => Err(
                "has neither a heartbeat consumer nor node guarding, so nothing would stop it if the computer died",
            ),
            Self::React(choice) if choice + 1 < REACTIONS.len() => Ok(Self::React(choice + 1)),
            Self::React(_) => Ok(Self::QuickStop),
            // Without the object, the profile's default is the value that is wanted.
            Self::QuickStop => Ok(Self::Ramps),
            Self::Ramps => Err("does not take the ramp in `drive.canopen.ramp`"),
            Self::Map(NO_REMOTE_REQUESTS) => Ok(Self::Map(0)),
            Self::Map(_) => Err("does not let its first PDOs be mapped"),
            Self::Prove => {
                Err("was not seen to stop when the computer fell silent; set that up with its maker's tool")
            }
            Self::Stop | Self::Enable => {
                Err("does not become enabled; check its motor supply and its enable input")
            }
        }
    }
}
