//! The ports that carry a device's bytes. The simulator stands in at this level and no higher.

mod can;
mod opener;
mod serial;
pub mod slcan;
mod tcp;

use std::fmt;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::str::FromStr;
use std::task::Poll;
use std::time::Duration;

use amble_nav::time::Timestamp;
pub use opener::Opener;
use rustix::io::Errno;

/// Time for a short message to leave at any usual baud rate, and for the gap that some devices need after it.
const PAUSE: Duration = Duration::from_millis(8);

/// An open connection. Only `pause` blocks.
pub trait Port: Send {
    /// Reads what has arrived, and returns 0 if nothing has.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError>;

    /// Sends all of `bytes`. A port that cannot take them fails, so that old commands never queue up.
    fn write(&mut self, bytes: &[u8]) -> Result<(), PortError>;

    /// Changes the baud rate, if the port has one.
    fn set_baud(&mut self, _baud: u32) -> Result<(), PortError> {
        Ok(())
    }

    /// Clears the DTR line, if the port has one.
    fn lower_dtr(&mut self) {}

    /// Throws away what has not left yet. Old commands must not arrive later, and closing would wait for them.
    fn discard_unsent(&mut self) {}

    /// Waits for a short message to leave. It is used only when closing.
    fn pause(&mut self) {
        std::thread::sleep(PAUSE);
    }

    /// The descriptor that becomes readable when bytes arrive.
    fn fd(&self) -> Option<BorrowedFd<'_>>;
}

/// A way of opening one port, again and again.
pub trait Connector: Send {
    /// Tries to open it, without blocking. After `Pending`, ask again.
    fn connect(&mut self, line: SerialSettings, now: Timestamp) -> Poll<Result<Box<dyn Port>, PortError>>;
}

/// Serial settings. There are always eight data bits and no parity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SerialSettings {
    /// Bits a second.
    pub baud: u32,
    /// Two stop bits instead of one.
    pub two_stop_bits: bool,
}

impl SerialSettings {
    /// To a serial CAN adapter. One on USB ignores it.
    pub(crate) const SLCAN: Self = Self { baud: 1_000_000, two_stop_bits: false };
}

/// Why a port is of no use. Each reads on from the device's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PortError {
    /// Nothing is there.
    #[error("is not at {0}; check that it is plugged in, and its `port`")]
    Missing(Address),
    /// This user may not open it.
    #[error("may not be opened at {0}; add this user to the group that owns it, usually `dialout`")]
    Forbidden(Address),
    /// Opening it failed in some other way.
    #[error("cannot be opened at {0}: {1}")]
    CannotOpen(Address, String),
    /// It was open, and has gone.
    #[error("has been disconnected")]
    Disconnected,
    /// It does not take what is written to it.
    #[error("is not taking what is sent to it")]
    Clogged,
}

impl From<io::Error> for PortError {
    fn from(error: io::Error) -> Self {
        let full =
            error.kind() == io::ErrorKind::WouldBlock || Errno::from_io_error(&error) == Some(Errno::NOBUFS);
        if full { Self::Clogged } else { Self::Disconnected }
    }
}

/// Where a device is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// A serial device, or a link to one.
    Serial(PathBuf),
    /// A `host:port` on the network.
    Tcp(String),
    /// A SocketCAN interface.
    Can(String),
}

/// Text that is not an [`Address`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "expected a serial device such as \"/dev/ttyUSB0\", a host and port such as \"tcp://lidar.local:10940\", \
     or a CAN interface such as \"can://can0\""
)]
pub struct BadAddress;

impl Address {
    /// Opens it, which may block for seconds.
    pub fn open(&self, line: SerialSettings) -> io::Result<Box<dyn Port>> {
        match self {
            Self::Serial(path) => serial::open(path, line),
            Self::Tcp(peer) => tcp::open(peer),
            Self::Can(interface) => can::open(interface),
        }
    }
}

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        let has_port = |peer: &str| {
            peer.rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok_and(|p| p > 0))
        };
        match text.split_once("://") {
            Some(("tcp", peer)) if has_port(peer) => Ok(Self::Tcp(peer.to_owned())),
            Some(("can", interface)) if (1..16).contains(&interface.len()) => {
                Ok(Self::Can(interface.to_owned()))
            }
            None if !text.trim().is_empty() => Ok(Self::Serial(text.into())),
            _ => Err(BadAddress),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => write!(f, "{}", path.display()),
            Self::Tcp(peer) => write!(f, "tcp://{peer}"),
            Self::Can(interface) => write!(f, "can://{interface}"),
        }
    }
}

/// Reads from a descriptor that does not block, on which the end of the stream means that the device has gone.
fn read_some(source: &mut impl io::Read, buffer: &mut [u8]) -> Result<usize, PortError> {
    match source.read(buffer) {
        Ok(0) => Err(PortError::Disconnected),
        Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => Ok(0),
        result => Ok(result?),
    }
}
