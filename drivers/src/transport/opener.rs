//! Opening real ports. That can block for seconds, so it is done on a short-lived thread and not the actor's.

use std::io;
use std::task::Poll;
use std::thread::{self, JoinHandle};

use amble_nav::time::{Seconds, Timestamp};

use super::{Address, Connector, Port, PortError, SerialSettings};

/// An attempt that takes longer is reported. It is still waited for, so that stuck threads cannot pile up.
const DEADLINE: Seconds = Seconds(2.0);
const STACK_BYTES: usize = 256 * 1024;

type Opened = io::Result<Box<dyn Port>>;

/// Opens a serial device, a TCP connection or a CAN interface.
pub struct Opener {
    address: Address,
    attempt: Option<(JoinHandle<Opened>, Timestamp)>,
}

impl Opener {
    /// An opener of `address`, which is looked up afresh at each attempt.
    pub fn new(address: Address) -> Self {
        Self { address, attempt: None }
    }

    fn explain(&self, error: &io::Error) -> PortError {
        match error.kind() {
            io::ErrorKind::NotFound => PortError::Missing(self.address.clone()),
            io::ErrorKind::PermissionDenied => PortError::Forbidden(self.address.clone()),
            _ => PortError::CannotOpen(self.address.clone(), error.to_string()),
        }
    }
}

impl Connector for Opener {
    fn connect(&mut self, line: SerialSettings, now: Timestamp) -> Poll<Result<Box<dyn Port>, PortError>> {
        let opened = match self.attempt.take() {
            None => {
                let address = self.address.clone();
                let open = move || address.open(line);
                match thread::Builder::new().name("open-port".into()).stack_size(STACK_BYTES).spawn(open) {
                    Ok(thread) => {
                        self.attempt = Some((thread, now));
                        return Poll::Pending;
                    }
                    Err(error) => Err(error),
                }
            }
            Some((thread, _)) if thread.is_finished() => {
                thread.join().unwrap_or_else(|_| Err(io::Error::other("opening it panicked")))
            }
            Some((thread, began)) => {
                self.attempt = Some((thread, began));
                if now < began + DEADLINE {
                    return Poll::Pending;
                }
                Err(io::ErrorKind::TimedOut.into())
            }
        };
        Poll::Ready(opened.map_err(|error| self.explain(&error)))
    }
}
