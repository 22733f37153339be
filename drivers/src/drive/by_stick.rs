//! Wheels that take only joystick positions, behind Park's filter and inverse model.

use amble_nav::geometry::Twist;
use amble_nav::kinematics::joystick_chair::{JoystickChair, MotorFilter};
use amble_nav::time::Timestamp;

use crate::transport::SerialSettings;
use crate::{Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels};

/// A driver that can stand in for a chair's joystick.
pub trait JoystickDriver: Protocol<Reading = WheelReading> {
    /// Sets the `[forwards, left]`, each from -1 to 1, for the next [`Protocol::transmit`] to send.
    fn push(&mut self, stick: [f64; 2]);
}

/// The driver.
pub struct JoystickDrive<P> {
    inner: P,
    chair: JoystickChair,
    filter: MotorFilter,
    stick: [f64; 2],
}

impl<P: JoystickDriver> JoystickDrive<P> {
    /// Drives `chair` through `inner`.
    pub fn new(inner: P, chair: JoystickChair) -> Self {
        Self { inner, chair, filter: MotorFilter::new(chair), stick: [0.0; 2] }
    }
}

impl<P: JoystickDriver> Protocol for JoystickDrive<P> {
    type Reading = WheelReading;

    fn line(&self) -> SerialSettings {
        self.inner.line()
    }

    fn restart(&mut self) {
        self.stick = [0.0; 2];
        self.inner.restart();
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        self.inner.receive(bytes, now, &mut |mut news| {
            if let Received::Reading(reading) = &mut news {
                self.filter.update(reading.at, reading.travel, self.stick);
                // No filter quite reaches zero.
                if reading.speeds != [0.0; 2] {
                    reading.speeds = self.filter.twist().wheels(self.chair.track);
                }
            }
            heard(news);
        });
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        self.inner.transmit(now, out)
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        self.inner.diagnosis()
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        self.inner.shutdown_messages()
    }
}

impl<P: JoystickDriver> Wheels for JoystickDrive<P> {
    fn command(&mut self, twist: Twist) {
        self.stick = self.chair.stick(twist.finite_or_zero(), self.filter.twist());
        self.inner.push(self.stick);
    }

    fn stick(&self) -> Option<[f64; 2]> {
        Some(self.stick)
    }
}
