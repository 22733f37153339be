//! One robot's emulated devices, each on its cable and with the faults that will strike it.

use std::collections::BTreeMap;

use amble_actors::config::LidarConfig;
use amble_actors::{DeviceConfig, Hardware};
use amble_drivers::transport::Connector;
use amble_nav::geometry::Pose;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::Waker;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::emulators::cable::Wire;
use crate::emulators::cable::cable;
use crate::emulators::{Emulator, emulate};
use crate::scenario::{ErrorsConfig, Fault, FaultKind};
use crate::scene::RobotScene;
use crate::vehicles::chassis::{Chassis, VehicleFaults};

pub struct EmulatedDevices {
    datum: LatLon,
    errors: ErrorsConfig,
    /// Where lidars truly are, if not where their robot file says.
    mounts: BTreeMap<String, [f64; 3]>,
    faults: Vec<Fault>,
    random: ChaCha8Rng,
    devices: Vec<EmulatedDevice>,
}

struct EmulatedDevice {
    emulator: Box<dyn Emulator>,
    cable: Box<dyn Wire>,
    faults: Vec<Fault>,
    last_message: Vec<u8>,
}

impl EmulatedDevices {
    /// No devices yet: wiring a robot to it adds them.
    pub fn new(
        errors: ErrorsConfig,
        datum: LatLon,
        mounts: BTreeMap<String, [f64; 3]>,
        faults: Vec<Fault>,
        random: ChaCha8Rng,
    ) -> Self {
        Self { errors, datum, mounts, faults, random, devices: Vec::new() }
    }

    pub fn add(&mut self, name: &str, device: DeviceConfig<'_>, cable: Box<dyn Wire>) {
        let moved = match (device, name.strip_prefix("lidars.").and_then(|name| self.mounts.get(name))) {
            (DeviceConfig::Lidar(lidar), Some(&mount)) => {
                Some(LidarConfig { mount: Some(mount), ..lidar.clone() })
            }
            _ => None,
        };
        let device = moved.as_ref().map_or(device, DeviceConfig::Lidar);
        self.devices.push(EmulatedDevice {
            emulator: emulate(device, self.errors, self.datum, ChaCha8Rng::from_rng(&mut self.random)),
            cable,
            faults: self.faults.iter().filter(|fault| fault.target == name).cloned().collect(),
            last_message: Vec::new(),
        });
    }

    pub fn is_powered(&self, now: Timestamp) -> bool {
        self.faults.iter().all(|fault| fault.kind != FaultKind::PowerOff || now < Timestamp(fault.at))
    }

    pub fn vehicle_faults(&self, now: Timestamp) -> VehicleFaults {
        let has = |kind| self.faults.iter().any(|it| it.kind == kind && it.strikes_at(now));
        VehicleFaults {
            jammed: has(FaultKind::Jam),
            slipping: has(FaultKind::Slip),
            tilted: has(FaultKind::Tilt),
            flat: has(FaultKind::FlatBattery),
            clock_step: Seconds(
                self.faults.iter().filter(|it| it.strikes_at(now)).filter_map(|it| it.by).sum(),
            ),
        }
    }

    /// Where the robot is carried to between two times.
    pub fn teleports(&self, from: Timestamp, to: Timestamp) -> impl Iterator<Item = Pose> + '_ {
        self.faults
            .iter()
            .filter(move |fault| (from..to).contains(&Timestamp(fault.at)))
            .filter_map(|it| it.to.map(Pose::from))
    }

    /// Lets each device hear the host, and then speak.
    pub fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>) {
        let (now, mut heard, mut messages) = (chassis.state.at, [0; 1024], Vec::new());
        for EmulatedDevice { emulator, cable, faults, last_message } in &mut self.devices {
            let has = |kind| faults.iter().any(|it| it.kind == kind && it.strikes_at(now));
            let count = cable.read(&mut heard);
            if !has(FaultKind::Silence) {
                emulator.receive(&heard[..count], chassis, &mut messages);
            }
            emulator.advance(chassis, scene, &mut messages);
            for message in messages.drain(..).filter(|_| !has(FaultKind::Silence)) {
                if !has(FaultKind::Freeze) {
                    *last_message = message;
                }
                if has(FaultKind::Garble) {
                    cable.write(&garbled(last_message.clone(), &mut self.random));
                } else {
                    cable.write(last_message);
                }
            }
        }
    }
}

/// The message with one wrong bit in its second half, which is data in every protocol.
fn garbled(mut message: Vec<u8>, random: &mut ChaCha8Rng) -> Vec<u8> {
    let length = message.len();
    if length > 0 {
        message[random.random_range(length / 2..length)] ^= 1 << random.random_range(0..6_u8);
    }
    message
}

impl Hardware for EmulatedDevices {
    fn connector(&mut self, name: &str, device: DeviceConfig<'_>, waker: Waker) -> Box<dyn Connector> {
        let (connector, cable) = cable(waker);
        self.add(name, device, cable);
        connector
    }
}
