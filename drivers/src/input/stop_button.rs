//! A stop button: a contact that is normally closed, between the transmit and receive lines of a serial port.
//!
//! The driver sends a count and must hear it come back. A press, a cut wire and a lost adapter all look the same.

use amble_nav::time::{Seconds, Timestamp};

use crate::transport::SerialSettings;
use crate::{Outgoing, Protocol, Received};

/// The time between two bytes.
const INTERVAL: Seconds = Seconds(0.02);
/// An echo counts if it is one of this many latest bytes, and follows the last echo. Noise on an open line does not.
const LATEST: u8 = 3;

/// The driver. Each reading is a time at which the contact was closed.
#[derive(Debug, Default)]
pub struct StopButton {
    sent: u8,
    heard: Option<u8>,
    send_at: Timestamp,
}

impl Protocol for StopButton {
    type Reading = Timestamp;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: 9600, two_stop_bits: false }
    }

    fn restart(&mut self) {
        self.heard = None;
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Timestamp>)) {
        for &byte in bytes {
            if self.heard.replace(byte) == Some(byte.wrapping_sub(1)) && self.sent.wrapping_sub(byte) < LATEST
            {
                heard(Received::Reading(now));
            }
        }
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now >= self.send_at {
            (self.sent, self.send_at) = (self.sent.wrapping_add(1), now + INTERVAL);
            out.bytes.push(self.sent);
        }
        Some(self.send_at)
    }

    fn diagnosis(&self) -> Option<crate::ProtocolError> {
        Some(crate::ProtocolError::OpenCircuit)
    }
}
