//! The `lidars.NAME`, `imu`, `gps` and `stop_button` actors: a device that only measures.

use std::os::fd::BorrowedFd;

use amble_drivers::Protocol;
use amble_runtime::{Actor, Context, Failure};

use crate::clock::timestamp;
use crate::nodes::device::DeviceLink;

/// Passes each reading `R` to `publish`.
pub struct SensorActor<R, P> {
    device: DeviceLink<dyn Protocol<Reading = R>>,
    publish: P,
}

impl<R, P: FnMut(R, &mut Context<'_>)> SensorActor<R, P> {
    pub fn new(device: DeviceLink<dyn Protocol<Reading = R>>, publish: P) -> Self {
        Self { device, publish }
    }
}

impl<R: 'static, P: FnMut(R, &mut Context<'_>) + Send + 'static> Actor for SensorActor<R, P> {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.device.link.receive(timestamp(cx.now()), |reading| (self.publish)(reading, cx));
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
