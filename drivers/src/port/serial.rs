//! Serial devices.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;

use serialport::{ClearBuffer, SerialPort, StopBits, TTYPort};

use super::{Line, Port, PortError, read_some};

struct Serial {
    settings: TTYPort,
    /// The same device. `TTYPort` waits in its own reads and writes, and this does not.
    bytes: File,
}

pub(super) fn open(path: &Path, line: Line) -> io::Result<Box<dyn Port>> {
    let stop_bits = if line.two_stop_bits { StopBits::Two } else { StopBits::One };
    let settings = serialport::new(path.to_string_lossy(), line.baud).stop_bits(stop_bits).open_native();
    let settings = settings.map_err(|error| match error.kind() {
        serialport::ErrorKind::NoDevice if path.exists() => io::Error::other("another program is using it"),
        _ => error.into(),
    })?;
    // Whatever is waiting was sent before anyone listened, and would be taken for fresh.
    settings.clear(ClearBuffer::Input)?;
    #[expect(unsafe_code, reason = "`TTYPort` lends its descriptor only as a number")]
    // SAFETY: `settings` owns the descriptor, and outlives this borrow.
    let bytes = unsafe { BorrowedFd::borrow_raw(settings.as_raw_fd()) }.try_clone_to_owned()?;
    rustix::io::ioctl_fionbio(&bytes, true)?;
    Ok(Box::new(Serial { settings, bytes: bytes.into() }))
}

impl Port for Serial {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        read_some(&mut self.bytes, buffer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        self.bytes.write_all(bytes).map_err(|error| {
            // Old commands must not reach the device later, and closing would wait for them to drain.
            let _ = self.settings.clear(ClearBuffer::Output);
            error.into()
        })
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), PortError> {
        Ok(self.settings.set_baud_rate(baud).map_err(io::Error::from)?)
    }

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.bytes.as_fd())
    }
}
