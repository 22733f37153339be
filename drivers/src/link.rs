//! A protocol joined to a port, which it opens again whenever it is lost.

use std::fmt;
use std::os::fd::BorrowedFd;
use std::task::Poll;

use amble_nav::time::{Seconds, Timestamp};

use crate::transport::{Connector, Port, PortError};
use crate::{Outgoing, Protocol, ProtocolError, Received};

/// The pause between attempts to open a port.
const RETRY_AFTER: Seconds = Seconds(0.25);
/// A port that has given no byte for this long is opened afresh, since a dead TCP peer gives no error.
/// It is longer than any driver waits for its device to spin up.
const REOPEN_AFTER: Seconds = Seconds(6.0);
/// How long a device that has just been connected may go without a reading.
const STARTING_TIME: Seconds = Seconds(2.5);
/// A device that floods its port must not keep its actor in one step for ever.
const MOST_READS: usize = 16;

/// How a device is doing.
#[derive(Clone, Debug, PartialEq)]
pub enum DeviceCondition {
    /// It is too early to say.
    Starting,
    /// Readings are coming.
    Working,
    /// Its port cannot be opened, or has failed.
    Unreachable(PortError),
    /// Its port is open, but nothing comes.
    Silent,
    /// All that it sends has to be dropped.
    Troubled(ProtocolError),
}

impl fmt::Display for DeviceCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Starting => write!(f, "is starting"),
            Self::Working => write!(f, "is working"),
            Self::Unreachable(error) => write!(f, "{error}"),
            Self::Silent => write!(f, "is silent; check its power, its cable and its `port`"),
            Self::Troubled(trouble) => write!(f, "{trouble}"),
        }
    }
}

/// One device's connection.
pub struct DeviceConnection<P: Protocol + ?Sized> {
    protocol: Box<P>,
    connector: Box<dyn Connector>,
    port: Option<Box<dyn Port>>,
    outgoing: Outgoing,
    condition: DeviceCondition,
    /// The last trouble since the last reading.
    trouble: Option<ProtocolError>,
    dropped: u64,
    retry_at: Timestamp,
    last_byte_at: Timestamp,
    reading_due: Timestamp,
}

impl<P: Protocol + ?Sized> DeviceConnection<P> {
    /// A link that connects at its first [`Self::receive`].
    pub fn new(protocol: Box<P>, connector: Box<dyn Connector>) -> Self {
        Self {
            protocol,
            connector,
            port: None,
            outgoing: Outgoing::default(),
            condition: DeviceCondition::Starting,
            trouble: None,
            dropped: 0,
            retry_at: Timestamp::ZERO,
            last_byte_at: Timestamp::ZERO,
            reading_due: Timestamp::ZERO,
        }
    }

    /// The protocol, for giving it commands.
    pub fn protocol(&mut self) -> &mut P {
        &mut self.protocol
    }

    /// How the device is doing.
    pub fn condition(&self) -> &DeviceCondition {
        &self.condition
    }

    /// How many of its messages have been dropped.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// The descriptor that becomes readable when bytes arrive.
    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.port.as_ref()?.fd()
    }

    /// Opens the port if need be, and passes on each reading that has arrived.
    pub fn receive(&mut self, now: Timestamp, mut deliver: impl FnMut(P::Reading)) {
        self.connect(now);
        let mut buffer = [0; 4096];
        let patience = self.protocol.reading_interval() * 2.0;
        for _ in 0..MOST_READS {
            let Some(port) = &mut self.port else { return };
            let count = match port.read(&mut buffer) {
                Ok(0) => break,
                Ok(count) => count,
                Err(error) => return self.lose_port(error, now),
            };
            self.last_byte_at = now;
            self.protocol.receive(&buffer[..count], now, &mut |heard| match heard {
                Received::Reading(reading) => {
                    self.condition = DeviceCondition::Working;
                    self.trouble = None;
                    self.reading_due = now + patience;
                    deliver(reading);
                }
                Received::Error(trouble) => {
                    self.trouble = Some(trouble);
                    self.dropped += 1;
                }
            });
        }
        if now > self.reading_due {
            self.condition = self
                .protocol
                .diagnosis()
                .or(self.trouble)
                .map_or(DeviceCondition::Silent, DeviceCondition::Troubled);
        }
        if now > self.last_byte_at + REOPEN_AFTER {
            self.abandon_port();
            self.trouble = None;
        }
    }

    /// Sends what the protocol has to send, and returns when it next wants to, if that is urgent.
    pub fn transmit(&mut self, now: Timestamp) -> Option<Timestamp> {
        let port = self.port.as_mut()?;
        self.outgoing.bytes.clear();
        let next = self.protocol.transmit(now, &mut self.outgoing);
        if std::mem::take(&mut self.outgoing.lowers_dtr) {
            port.lower_dtr();
        }
        let baud_set = self.outgoing.baud.take().map_or(Ok(()), |baud| port.set_baud(baud));
        let bytes = &self.outgoing.bytes;
        if let Err(error) = baud_set.and_then(|()| if bytes.is_empty() { Ok(()) } else { port.write(bytes) })
        {
            self.lose_port(error, now);
        }
        next
    }

    /// Sends the protocol's farewell, and closes the port.
    pub fn close(&mut self) {
        let Some(mut port) = self.port.take() else { return };
        for message in self.protocol.shutdown_messages() {
            port.pause();
            if let Err(error) = port.write(&message) {
                tracing::warn!("the device was not told to stop: it {error}");
                return;
            }
        }
        port.pause();
    }

    fn connect(&mut self, now: Timestamp) {
        if self.port.is_some() || now < self.retry_at {
            return;
        }
        match self.connector.connect(self.protocol.line(), now) {
            Poll::Pending => {}
            Poll::Ready(Ok(port)) => {
                self.port = Some(port);
                self.last_byte_at = now;
                self.reading_due = now + STARTING_TIME;
                self.protocol.restart();
            }
            Poll::Ready(Err(error)) => self.lose_port(error, now),
        }
    }

    fn lose_port(&mut self, error: PortError, now: Timestamp) {
        self.abandon_port();
        self.condition = DeviceCondition::Unreachable(error);
        self.retry_at = now + RETRY_AFTER;
    }

    fn abandon_port(&mut self) {
        if let Some(mut port) = self.port.take() {
            port.discard_unsent();
        }
    }
}
