//! What every actor that owns a device does: pump its link, and say when its condition changes.

use std::sync::Arc;

use amble_drivers::{DeviceCondition, DeviceConnection, Protocol};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Context, Output, Time};

use crate::clock::timestamp;
use crate::msgs::DeviceUpdate;

/// A rising count of dropped messages is reported at most this often.
const RECOUNT_AFTER: Seconds = Seconds(1.0);

pub struct DeviceLink<P: Protocol + ?Sized> {
    pub link: DeviceConnection<P>,
    news: Output<DeviceUpdate>,
    reported: DeviceUpdate,
}

impl<P: Protocol + ?Sized> DeviceLink<P> {
    pub fn new(name: Arc<str>, link: DeviceConnection<P>, news: Output<DeviceUpdate>) -> Self {
        Self {
            link,
            news,
            reported: DeviceUpdate {
                at: Timestamp::ZERO,
                device: name,
                condition: DeviceCondition::Starting,
                dropped: 0,
            },
        }
    }

    /// Sends what the driver has to send, and reports any change.
    pub fn finish_step(&mut self, cx: &mut Context<'_>) {
        let now = timestamp(cx.now());
        if let Some(next) = self.link.transmit(now) {
            // Rounding must not wake the actor a nanosecond too early.
            cx.wake_at(Time::from_secs((next + Seconds(1e-6)).as_secs()));
        }
        let (condition, dropped) = (self.link.condition(), self.link.dropped());
        let recount = dropped != self.reported.dropped && now > self.reported.at + RECOUNT_AFTER;
        if recount || *condition != self.reported.condition {
            (self.reported.at, self.reported.condition, self.reported.dropped) =
                (now, condition.clone(), dropped);
            cx.send(&self.news, self.reported.clone());
        }
    }
}
