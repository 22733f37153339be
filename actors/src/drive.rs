//! The `drive` actor: the guard's commands out to the wheels, and their readings in.

use std::os::fd::BorrowedFd;

use amble_drivers::{WheelReading, Wheels};
use amble_nav::motion::Twist;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::device::DeviceLink;
use crate::messages::Command;

/// With no newer command from the guard than this, the drive stops the wheels itself, s.
pub const COMMAND_TIMEOUT: f64 = 0.1;

pub struct Drive {
    pub device: DeviceLink<dyn Wheels>,
    pub commands: Input<Command>,
    pub readings: Output<WheelReading>,
    pub commanded_at: Option<f64>,
}

impl Actor for Drive {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let now = cx.now().as_secs();
        self.device.link.receive(now, |reading| cx.send(&self.readings, reading));
        let fresh = |at: f64| now - at < COMMAND_TIMEOUT;
        if let Some(command) = cx.recv(&self.commands).filter(|command| fresh(command.at)) {
            self.commanded_at = Some(command.at);
            self.device.link.protocol().command(command.ramp.twist);
        } else if cx.on_period() && !self.commanded_at.is_some_and(fresh) {
            self.device.link.protocol().command(Twist::ZERO);
        }
        self.device.finish_step(cx);
        Ok(())
    }

    fn stop(&mut self, _: &mut Context<'_>) {
        self.device.link.close();
    }

    fn wakes_on(&self) -> Option<BorrowedFd<'_>> {
        self.device.link.fd()
    }
}
