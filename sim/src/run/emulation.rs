//! A scenario's devices on real ports, for robots that run in processes of their own.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use amble_actors::DeviceConfig;
use amble_actors::config::RobotFile;
use amble_drivers::transport::{Address, Port, SerialSettings};
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::StartError;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use crate::RobotEvent;
use crate::emulators::cable::Wire;
use crate::emulators::devices::EmulatedDevices;
use crate::run::ground_truth::{GroundTruth, TrueState};
use crate::run::physics::Physics;
use crate::scenario::Scenario;

/// Why the devices could not be set up.
#[derive(Debug, thiserror::Error)]
pub enum EmulationError {
    /// A pseudo-terminal or its link could not be made.
    #[error("cannot make the port {}: {}", .0.display(), .1)]
    Terminal(PathBuf, io::Error),
    /// A CAN interface could not be opened.
    #[error(
        "cannot open the CAN interface {0}: {1}; make one with `ip link add {0} type vcan && ip link set {0} up`"
    )]
    Can(String, io::Error),
    /// More interfaces were named than there are robots for.
    #[error("no robot with drives on CAN is left for the CAN interface {0}")]
    UnusedInterface(String),
    /// The thread could not be started.
    #[error(transparent)]
    Start(#[from] StartError),
}

/// Running devices. Dropping it takes them away.
pub struct Emulation {
    physics: Physics,
    robots: Vec<(String, TrueState)>,
    trace_interval: Seconds,
    next_row_at: Timestamp,
}

impl Emulation {
    /// Starts the devices, with links to their ports in `folder`. The first robots with drives on CAN have them on
    /// the `can` interfaces. Returns each robot's file, with a name for it that is safe as a file's.
    pub fn start(
        scenario: &Scenario,
        folder: &Path,
        can: &[String],
    ) -> Result<(Self, Vec<(String, RobotFile)>), EmulationError> {
        let (mut interfaces, mut stems) = (can.iter(), Vec::new());
        let (ground_truth, files) = GroundTruth::build(scenario, |scenario_robot, devices, _| {
            let mut stem = scenario_robot.robot.file.stem();
            while stems.contains(&stem) {
                stem.push('_');
            }
            stems.push(stem.clone());
            let file = plug_in(&scenario_robot.robot.file, devices, &folder.join(&stem), &mut interfaces)?;
            Ok((stem, file))
        });
        let files = files.into_iter().collect::<Result<Vec<_>, EmulationError>>()?;
        if let Some(unused) = interfaces.next() {
            return Err(EmulationError::UnusedInterface(unused.clone()));
        }
        let robots = files.iter().map(|(_, file)| file.name.clone()).zip(ground_truth.truths()).collect();
        let trace_interval = Seconds(scenario.file.trace_rate.recip());
        Ok((
            Self {
                physics: Physics::start(ground_truth)?,
                robots,
                trace_interval,
                next_row_at: Timestamp::ZERO,
            },
            files,
        ))
    }

    /// Passes on the robots' true states and their contacts since the last call. Call it many times a second.
    pub fn catch_up(
        &mut self,
        trace: &mut dyn FnMut(&str, OdometrySample),
        contact: &mut dyn FnMut(RobotEvent),
    ) {
        while let Some(truths) = self.physics.next_tick() {
            let row_due = truths.first().is_some_and(|truth| truth.state.at >= self.next_row_at);
            self.next_row_at += if row_due { self.trace_interval } else { Seconds::ZERO };
            for ((name, last), truth) in self.robots.iter_mut().zip(truths.iter()) {
                let before = std::mem::replace(last, *truth);
                truth
                    .contacts_since(&before)
                    .for_each(|event| contact(RobotEvent { robot: name.clone(), event }));
                if row_due {
                    trace(name, truth.state);
                }
            }
        }
    }
}

/// Gives each of the robot's devices a port, and returns its file with those ports.
fn plug_in<'a>(
    file: &RobotFile,
    devices: &mut EmulatedDevices,
    prefix: &Path,
    interfaces: &mut impl Iterator<Item = &'a String>,
) -> Result<RobotFile, EmulationError> {
    let mut ports = BTreeMap::new();
    for (role, device) in file.devices() {
        let on_can = matches!(device, DeviceConfig::Drive(drive) if drive.bit_rate().is_some());
        let (address, wire): (_, Box<dyn Wire>) =
            if let Some(interface) = on_can.then(|| interfaces.next()).flatten() {
                let address = Address::Can(interface.clone());
                let port = address
                    .open(SerialSettings { baud: 0, two_stop_bits: false })
                    .map_err(|error| EmulationError::Can(interface.clone(), error))?;
                (address, Box::new(CanWire { port, opened: false }))
            } else {
                let link = prefix.with_extension(role.to_string());
                let terminal =
                    Terminal::open(&link).map_err(|error| EmulationError::Terminal(link.clone(), error))?;
                (Address::Serial(link), Box::new(terminal))
            };
        devices.add(&role.to_string(), device, wire);
        ports.insert(role.to_string(), address.to_string());
    }
    let mut file = file.clone();
    file.set_ports(|name| ports.get(name).cloned());
    Ok(file)
}

/// A pseudo-terminal, under a link that goes when it does.
struct Terminal {
    master: File,
    link: PathBuf,
}

impl Terminal {
    fn open(link: &Path) -> io::Result<Self> {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        grantpt(&master).and_then(|()| unlockpt(&master))?;
        // Or else it would echo the device's own bytes back until a host opened it.
        let mut settings = tcgetattr(&master)?;
        settings.make_raw();
        tcsetattr(&master, OptionalActions::Now, &settings)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        if link.is_symlink() {
            std::fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(ptsname(&master, Vec::new())?.to_string_lossy().as_ref(), link)?;
        Ok(Self { master: master.into(), link: link.to_owned() })
    }
}

impl Wire for Terminal {
    fn read(&mut self, buffer: &mut [u8]) -> usize {
        self.master.read(buffer).unwrap_or(0)
    }

    fn write(&mut self, bytes: &[u8]) {
        let _ = self.master.write_all(bytes);
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.link);
    }
}

/// A CAN interface, which has no adapter for a host to open, and so counts as open from the start.
struct CanWire {
    port: Box<dyn Port>,
    opened: bool,
}

impl Wire for CanWire {
    fn read(&mut self, buffer: &mut [u8]) -> usize {
        if std::mem::replace(&mut self.opened, true) {
            self.port.read(buffer).unwrap_or(0)
        } else {
            b"O\r".as_slice().read(buffer).unwrap_or(0)
        }
    }

    fn write(&mut self, bytes: &[u8]) {
        let _ = self.port.write(bytes);
    }
}
