//! A driver of wheels joined to its emulator, with nothing else of a robot.

use std::collections::VecDeque;
use std::os::fd::BorrowedFd;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::Poll;

use amble_actors::config::RobotFile;
use amble_drivers::transport::{self, Connector, Port, PortError};
use amble_drivers::{DeviceConnection, WheelReading, Wheels};
use amble_nav::geometry::{Pose, Twist};
use amble_nav::time::{Seconds, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Emulator;
use crate::scenario::{ActualConfig, ErrorsConfig};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;
use crate::world::World;
use crate::world::bodies::BodyIndex;
use crate::world::crowd::Crowd;

pub const AHEAD: Twist = Twist::new(0.5, 0.0);

#[derive(Default)]
pub struct Traffic {
    pub to_host: Vec<u8>,
    pub to_device: Vec<u8>,
    pub clogged: bool,
}

#[derive(Clone, Default)]
pub struct Adapter(Arc<Mutex<Traffic>>);

impl Adapter {
    pub fn traffic(&self) -> MutexGuard<'_, Traffic> {
        self.0.lock().unwrap()
    }
}

impl Connector for Adapter {
    fn connect(
        &mut self,
        _: transport::SerialSettings,
        _: Timestamp,
    ) -> Poll<Result<Box<dyn Port>, PortError>> {
        Poll::Ready(Ok(Box::new(self.clone())))
    }
}

impl Port for Adapter {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        Ok(buffer.iter_mut().zip(self.traffic().to_host.drain(..)).map(|(slot, byte)| *slot = byte).count())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        let mut traffic = self.traffic();
        if traffic.clogged {
            return Err(std::io::Error::from(rustix::io::Errno::NOBUFS).into());
        }
        traffic.to_device.extend(bytes);
        Ok(())
    }

    fn pause(&mut self) {}

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

pub struct DriveBench<E> {
    pub link: DeviceConnection<dyn Wheels>,
    pub adapter: Adapter,
    pub device: E,
    pub chassis: Chassis,
    pub readings: Vec<WheelReading>,
    /// What the device has sent, held back for as many ticks as this is long.
    pub delay_line: VecDeque<Vec<u8>>,
}

impl<E: Emulator> DriveBench<E> {
    pub fn of(file: &RobotFile, device: E) -> Self {
        let (adapter, mut random) = (Adapter::default(), ChaCha8Rng::seed_from_u64(1));
        let chassis = Chassis::new(
            file,
            &ActualConfig::default(),
            Pose::default(),
            ErrorsConfig::default(),
            &mut random,
        );
        let link = DeviceConnection::new(file.drive.protocol(), Box::new(adapter.clone()));
        Self { link, adapter, device, chassis, readings: Vec::new(), delay_line: VecDeque::new() }
    }

    #[track_caller]
    pub fn under_way(mut self, seconds: f64) -> Self {
        self.run(seconds, Some(AHEAD));
        assert!(self.is_cruising(), "the drive {}, at {:?}", self.link.condition(), self.chassis.speeds);
        self
    }

    /// With no twist, the host is dead.
    pub fn run(&mut self, seconds: f64, twist: Option<Twist>) {
        let (world, crowd, robots) =
            (World::new(Vec::new()), Crowd::new(Vec::new(), Vec::new()), BodyIndex::new(Vec::new(), &[]));
        for tick in 0..(seconds * 200.0) as usize {
            let (now, mut messages) = (self.chassis.state.at + Seconds(0.005), Vec::new());
            self.chassis.advance_to(now);
            let heard = std::mem::take(&mut self.adapter.traffic().to_device);
            self.device.receive(&heard, &mut self.chassis, &mut messages);
            self.device.advance(
                &mut self.chassis,
                &RobotScene { world: &world, crowd: &crowd, robots: &robots, own: 0 },
                &mut messages,
            );
            self.delay_line.push_back(messages.concat());
            self.adapter.traffic().to_host.extend(self.delay_line.pop_front().unwrap_or_default());
            let Some(twist) = twist else { continue };
            self.link.receive(now, |reading| self.readings.push(reading));
            if tick % 4 == 0 {
                self.link.protocol().command(twist);
            }
            self.link.transmit(now);
        }
    }

    pub fn is_cruising(&self) -> bool {
        self.chassis.speeds.iter().all(|speed| (speed - AHEAD.speed).abs() < 0.01)
    }
}
