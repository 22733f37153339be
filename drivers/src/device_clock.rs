//! Turning a device's own wrapping time stamps into the run's time.
//!
//! A message can be delayed on its way, but never be early. So the least delay seen so far gives the offset between
//! the clocks, and the result is free of the jitter of the port and the scheduler. A step of the device's clock,
//! either way, looks like a message that is early, and so sets the offset afresh. A late message stays late.

use amble_nav::time::{Seconds, Timestamp};

/// The offset may rise this fast, to follow a device whose crystal is slow.
const DRIFT: f64 = 5e-4;

#[derive(Debug)]
pub(crate) struct DeviceClock {
    tick: Seconds,
    modulus: u32,
    /// The last stamp, and the time that it was taken for.
    last: Option<(u32, Timestamp)>,
}

impl DeviceClock {
    /// A clock that counts in steps of `tick`, and wraps at `modulus`.
    pub fn new(tick: Seconds, modulus: u32) -> Self {
        Self { tick, modulus, last: None }
    }

    /// Begins again, for a device that may have restarted.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// The time of `stamp`, given that it cannot have been later than `latest`.
    pub fn time_of(&mut self, stamp: u32, latest: Timestamp) -> Timestamp {
        let stamp = stamp % self.modulus;
        let wrap = self.tick * f64::from(self.modulus);
        let predicted = self.last.map(|(last, time)| {
            time + self.tick * f64::from((stamp + self.modulus - last) % self.modulus) * (1.0 + DRIFT)
        });
        // So long a delay cannot be told from a silence in which the clock wrapped.
        let time = predicted.filter(|time| latest - *time < wrap / 2.0);
        let time = time.map_or(latest, |time| time.min(latest));
        self.last = Some((stamp, time));
        time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jitter_is_removed_across_a_wrap_and_a_step() {
        let (mut clock, modulus) = (DeviceClock::new(Seconds(1e-3), 1 << 24), 1 << 24);
        for scan in 0..300 {
            let stepped = if scan >= 200 { modulus - 10_000 } else { 0 };
            let stamp = (modulus - 10_000 + scan * 100 + stepped) % modulus;
            let (truth, delay) = (f64::from(scan) * 0.1, f64::from(scan * 7 % 5) * 0.01);
            assert!(
                (clock.time_of(stamp, Timestamp(truth + delay)) - Timestamp(truth)).abs() < Seconds(1e-3),
                "scan {scan}"
            );
        }
    }
}
