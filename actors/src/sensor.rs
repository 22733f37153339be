//! The `lidars.NAME` and `imu` actors: a device that only measures.

use std::os::fd::BorrowedFd;

use amble_drivers::Protocol;
use amble_runtime::{Actor, Context, Failure, Output};

use crate::device::DeviceLink;

/// Sends on each reading `R` as a message `M`.
pub struct Sensor<R, M> {
    pub device: DeviceLink<dyn Protocol<Reading = R>>,
    pub readings: Output<M>,
    pub into_message: Box<dyn Fn(R) -> M + Send>,
}

impl<R: 'static, M: Clone + Send + 'static> Actor for Sensor<R, M> {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.device
            .link
            .receive(cx.now().as_secs(), |reading| cx.send(&self.readings, (self.into_message)(reading)));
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
