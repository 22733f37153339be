//! The emulator that came with a registered driver, and what it may sense of the simulated world.

use amble_actors::DeviceConfig;
use amble_drivers::emulator::{DeviceEmulator, SimulatedRobot};
use amble_nav::geometry::{Pose, direction};
use amble_nav::time::Timestamp;

use super::Emulator;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

pub struct RegisteredEmulator {
    /// A scenario is refused if this would be `None`.
    emulator: Option<Box<dyn DeviceEmulator>>,
    mount: Pose,
    is_the_drive: bool,
    received: Vec<u8>,
}

impl RegisteredEmulator {
    pub fn of(device: DeviceConfig<'_>) -> Self {
        Self {
            emulator: device.registered_emulator(),
            mount: if let DeviceConfig::Lidar(lidar) = device {
                lidar.mounting().pose
            } else {
                Pose::default()
            },
            is_the_drive: matches!(device, DeviceConfig::Drive(_)),
            received: Vec::new(),
        }
    }
}

impl Emulator for RegisteredEmulator {
    fn receive(&mut self, bytes: &[u8], _: &mut Chassis, _: &mut Vec<Vec<u8>>) {
        self.received.extend(bytes);
    }

    fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let mut robot =
            EmulatorContext { chassis, scene, mount: self.mount, is_the_drive: self.is_the_drive };
        self.emulator.iter_mut().for_each(|emulator| emulator.step(&self.received, &mut robot, out));
        self.received.clear();
    }
}

struct EmulatorContext<'a> {
    chassis: &'a mut Chassis,
    scene: &'a RobotScene<'a>,
    mount: Pose,
    is_the_drive: bool,
}

impl SimulatedRobot for EmulatorContext<'_> {
    fn now(&self) -> Timestamp {
        self.chassis.state.at
    }

    fn range(&self, from: Pose, limit: f64) -> Option<f64> {
        let ray = self.chassis.state.pose.compose(self.mount).compose(from);
        let legs = self.scene.legs(self.now(), ray.position, limit);
        Some(self.scene.range(&legs, ray.position, direction(ray.heading), limit))
            .filter(|range| *range < limit)
    }

    fn wheel_travel(&self) -> [f64; 2] {
        self.chassis.travel
    }

    fn wheel_speeds(&self) -> [f64; 2] {
        self.chassis.speeds
    }

    fn command_wheels(&mut self, speeds: [f64; 2]) {
        if self.is_the_drive && speeds.iter().all(|speed| speed.is_finite()) {
            self.chassis.command(speeds);
        }
    }
}
