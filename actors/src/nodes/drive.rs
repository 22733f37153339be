//! The `drive` actor: the guard's commands out to the wheels, and their readings in.

use std::os::fd::BorrowedFd;

use amble_drivers::{WheelReading, Wheels};
use amble_nav::geometry::Twist;
use amble_nav::time::Timestamp;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::clock::timestamp;
use crate::config::{COMMAND_TIMEOUT, WheelScale};
use crate::msgs::{Stamped, WheelCommand};
use crate::nodes::device::DeviceLink;

pub struct DriveActor {
    pub device: DeviceLink<dyn Wheels>,
    pub commands: Input<WheelCommand>,
    pub readings: Output<WheelReading>,
    /// The joystick position of each command, for wheels that take those.
    pub pushes: Output<Stamped<[f64; 2]>>,
    pub trim: Option<WheelScale>,
    pub commanded_at: Option<Timestamp>,
}

impl DriveActor {
    fn command(&mut self, twist: Twist, cx: &mut Context<'_>) {
        let (wheels, now) = (self.device.link.protocol(), timestamp(cx.now()));
        // A joystick chair turns on the spot only while its speed is exactly zero.
        let trim = self.trim.filter(|_| twist.speed != 0.0 || wheels.stick().is_none());
        wheels.command(trim.map_or(twist, |trim| trim.for_the_driver(twist)));
        if let Some(stick) = wheels.stick() {
            cx.send(&self.pushes, Stamped { at: now, value: stick });
        }
    }
}

impl Actor for DriveActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let now = timestamp(cx.now());
        self.device.link.receive(now, |it| {
            cx.send(&self.readings, self.trim.map_or(it, |trim| trim.over_the_ground(it)))
        });
        let fresh = |at: Timestamp| now - at < COMMAND_TIMEOUT;
        if let Some(command) = cx.recv(&self.commands).filter(|command| fresh(command.at)) {
            self.commanded_at = Some(command.at);
            self.command(command.ramp.twist, cx);
        } else if cx.on_period() && !self.commanded_at.is_some_and(fresh) {
            self.command(Twist::ZERO, cx);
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

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};
    use std::time::Duration;

    use amble_drivers::transport::SerialSettings;
    use amble_drivers::{DeviceConnection, Outgoing, Protocol, Received};
    use amble_nav::kinematics::limits::VelocityRamp;
    use amble_runtime::{Lockstep, Overflow, Schedule, System, Time};

    use super::*;
    use crate::graph::Unplugged;

    /// Wheels that only tell what they are told.
    struct SpyWheels(Sender<f64>);

    impl Protocol for SpyWheels {
        type Reading = WheelReading;

        fn line(&self) -> SerialSettings {
            SerialSettings { baud: 9600, two_stop_bits: false }
        }
        fn restart(&mut self) {}
        fn receive(&mut self, _: &[u8], _: Timestamp, _: &mut dyn FnMut(Received<WheelReading>)) {}
        fn transmit(&mut self, _: Timestamp, _: &mut Outgoing) -> Option<Timestamp> {
            None
        }
    }

    impl Wheels for SpyWheels {
        fn command(&mut self, twist: Twist) {
            self.0.send(twist.speed).unwrap();
        }
    }

    #[test]
    fn when_the_guard_goes_quiet_or_is_late_the_drive_stops_the_wheels_itself() {
        let (mut system, (tell, told)) = (System::new(), channel());
        let (commands, news, readings) =
            (system.topic("commands"), system.topic("news"), system.topic("readings"));
        let pushes = system.topic("pushes");
        let mut node = system.node("drive", Schedule::every(Duration::from_millis(20)));
        let link = DeviceConnection::<dyn Wheels>::new(Box::new(SpyWheels(tell)), Box::new(Unplugged));
        let device = DeviceLink::new("drive".into(), link, node.output(news));
        let (input, readings) = (node.waking_input(commands, Overflow::KeepLatest), node.output(readings));
        let pushes = node.output(pushes);
        node.run(DriveActor { device, commands: input, readings, pushes, trim: None, commanded_at: None });
        let mut gateway = system.gateway("guard");
        let (output, key) = (gateway.output(commands), gateway.finish());
        let mut run = Lockstep::new(system, 1);
        let mut guard = run.gateway(key);
        let mut speeds_until = |end: Timestamp, command_given_at: Option<Timestamp>| {
            let ramp = VelocityRamp { twist: Twist::new(1.0, 0.0), ..VelocityRamp::default() };
            command_given_at
                .into_iter()
                .for_each(|at| guard.send(&output, WheelCommand { at, ramp, grant: None, latency: None }));
            run.run_until(Time::from_secs(end.as_secs()));
            told.try_iter().collect::<Vec<_>>()
        };
        assert_eq!(speeds_until(Timestamp(0.099), Some(Timestamp::ZERO)), [1.0]);
        assert_eq!(speeds_until(Timestamp(0.199), None), [0.0; 5]);
        assert_eq!(speeds_until(Timestamp(0.299), Some(Timestamp(0.05))), [0.0; 5]);
    }
}
