//! The actors that own devices.

use std::ops::RangeFrom;

use amble_drivers::input::stop_button::StopButton;
use amble_drivers::mavlink::AutopilotReport;
use amble_drivers::{DeviceConnection, Protocol};
use amble_nav::time::Timestamp;
use amble_runtime::Node;
use amble_runtime::Overflow::KeepLatest;

use super::{GraphBuilder, Hardware};
use crate::config::{ActorRole, DeviceConfig};
use crate::msgs::LidarScan;
use crate::nodes::device::DeviceLink;
use crate::nodes::drive::DriveActor;
use crate::nodes::joystick::JoystickActor;
use crate::nodes::sensor::SensorActor;

impl GraphBuilder<'_> {
    fn device<P: Protocol + ?Sized>(
        &mut self,
        (role, device): (ActorRole<'_>, DeviceConfig<'_>),
        protocol: Box<P>,
        hardware: &mut dyn Hardware,
    ) -> (Node<'_>, DeviceLink<P>) {
        let (name, topics) = (role.to_string(), self.topics);
        let mut node = self.node(role);
        let link = DeviceConnection::new(protocol, hardware.connector(&name, device, node.waker()));
        let link = DeviceLink::new(name.into(), link, node.output(topics.device_updates));
        (node, link)
    }

    /// The order is that in which version 1 of a recording has them.
    pub(super) fn devices(&mut self, hardware: &mut dyn Hardware) {
        let file = &self.robot.file;
        let (early, late): (Vec<_>, Vec<_>) =
            file.devices().partition(|(role, _)| !matches!(role, ActorRole::Gps | ActorRole::StopButton));
        let mut lidars = 0..;
        early.into_iter().for_each(|it| self.owner_of(it, &mut lidars, hardware));
        if let Some(path) = file.enabled_joystick() {
            let (topics, mut node) = (self.topics, self.node(ActorRole::Joystick));
            let (sticks, diagnostics) = (node.output(topics.own_stick), node.output(topics.diagnostics));
            node.run(JoystickActor { path: path.clone(), sticks, diagnostics, device: None, failure: None });
        }
        late.into_iter().rev().for_each(|it| self.owner_of(it, &mut lidars, hardware));
    }

    /// A lidar takes the next of `numbers`.
    fn owner_of(
        &mut self,
        owned: (ActorRole<'_>, DeviceConfig<'_>),
        numbers: &mut RangeFrom<usize>,
        hardware: &mut dyn Hardware,
    ) {
        let topics = self.topics;
        match owned.1 {
            DeviceConfig::Drive(drive) => {
                let (mut node, device) = self.device(owned, drive.protocol(), hardware);
                let (commands, readings) =
                    (node.waking_input(topics.wheel_commands, KeepLatest), node.output(topics.wheels));
                let pushes = node.output(topics.joystick_commands);
                node.run(DriveActor {
                    device,
                    commands,
                    readings,
                    pushes,
                    trim: drive.trim(),
                    commanded_at: None,
                });
            }
            DeviceConfig::Lidar(settings) => {
                let lidar = numbers.next().unwrap_or_default();
                let (mut node, device) = self.device(owned, settings.protocol(), hardware);
                let scans = node.output(topics.scans);
                node.run(SensorActor::new(device, move |scan, cx| {
                    cx.send(&scans, LidarScan::conditioned(lidar, scan))
                }));
            }
            DeviceConfig::Imu(imu) => {
                let (mut node, device) = self.device(owned, imu.protocol(), hardware);
                let (readings, imu) = (node.output(topics.imu), imu.clone());
                node.run(SensorActor::new(device, move |reading, cx| {
                    cx.send(&readings, imu.on_the_robot(reading))
                }));
            }
            DeviceConfig::Gps(gps) => {
                let (mut node, device) = self.device(owned, gps.protocol(), hardware);
                let fixes = node.output(topics.gps);
                node.run(SensorActor::new(device, move |fix, cx| cx.send(&fixes, fix)));
            }
            DeviceConfig::Autopilot(autopilot) => {
                let (mut node, device) = self.device(owned, autopilot.protocol(), hardware);
                let (readings, fixes) = (node.output(topics.imu), node.output(topics.gps));
                let imu = autopilot.imu.cloned().unwrap_or_default();
                node.run(SensorActor::new(device, move |report, cx| match report {
                    AutopilotReport::Inertial(reading) => cx.send(&readings, imu.on_the_robot(reading)),
                    AutopilotReport::Position(fix) => cx.send(&fixes, fix),
                }));
            }
            // These are declared last, with the registered actors.
            DeviceConfig::Registered(_) => {}
            DeviceConfig::StopButton(_) => {
                let protocol: Box<dyn Protocol<Reading = Timestamp>> = Box::new(StopButton::default());
                let (mut node, device) = self.device(owned, protocol, hardware);
                let closings = node.output(topics.button);
                node.run(SensorActor::new(device, move |closed_at, cx| cx.send(&closings, closed_at)));
            }
        }
    }
}
