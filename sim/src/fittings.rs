//! One robot's emulated devices, each on its cable and with the faults that will strike it.

use amble_actors::{Device, Hardware};
use amble_drivers::port::Connector;
use amble_runtime::Waker;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::cable::{DeviceEnd, cable};
use crate::chassis::Chassis;
use crate::emulators::{Emulator, emulate};
use crate::scenario::{Errors, Fault, FaultKind};
use crate::scene::Scene;

pub struct Fittings {
    errors: Errors,
    faults: Vec<Fault>,
    random: ChaCha8Rng,
    devices: Vec<Fitting>,
}

struct Fitting {
    emulator: Box<dyn Emulator>,
    cable: DeviceEnd,
    faults: Vec<Fault>,
    last_message: Vec<u8>,
}

impl Fittings {
    /// No devices yet: wiring a robot to it adds them.
    pub fn new(errors: Errors, faults: Vec<Fault>, random: ChaCha8Rng) -> Self {
        Self { errors, faults, random, devices: Vec::new() }
    }

    /// Lets each device hear the host, and then speak.
    pub fn advance(&mut self, chassis: &mut Chassis, scene: &Scene<'_>) {
        let (now, mut heard, mut messages) = (chassis.state.at, [0; 256], Vec::new());
        for Fitting { emulator, cable, faults, last_message } in &mut self.devices {
            let has = |kind| {
                faults
                    .iter()
                    .any(|it| it.kind == kind && (it.at..it.until.unwrap_or(f64::MAX)).contains(&now))
            };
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

impl Hardware for Fittings {
    fn connector(&mut self, name: &str, device: Device<'_>, waker: Waker) -> Box<dyn Connector> {
        let (connector, cable) = cable(waker);
        self.devices.push(Fitting {
            emulator: emulate(device, self.errors, ChaCha8Rng::from_rng(&mut self.random)),
            cable,
            faults: self.faults.iter().filter(|fault| fault.target == name).cloned().collect(),
            last_message: Vec::new(),
        });
        connector
    }
}
