//! A port that leads to an emulator. It is wait-free, so it serves on real threads as well as in lockstep.

use std::os::fd::BorrowedFd;
use std::task::Poll;

use amble_drivers::transport::{Connector, Port, PortError, SerialSettings};
use amble_nav::time::Timestamp;
use amble_runtime::Waker;
use rtrb::{Consumer, Producer, RingBuffer};

/// Bytes that can wait to be read. More are lost, as on a real line.
const HOST_CAPACITY: usize = 32 * 1024;
const DEVICE_CAPACITY: usize = 1024;

/// A device's end of its connection. Neither call blocks, and what cannot be sent is lost.
pub trait Wire: Send {
    fn read(&mut self, buffer: &mut [u8]) -> usize;
    fn write(&mut self, bytes: &[u8]);
}

struct CableEnd {
    incoming: Consumer<u8>,
    outgoing: Producer<u8>,
}

impl CableEnd {
    fn read(&mut self, buffer: &mut [u8]) -> usize {
        buffer.iter_mut().map_while(|slot| self.incoming.pop().ok().map(|byte| *slot = byte)).count()
    }

    /// False if there is no room. The bytes appear all at once.
    fn write(&mut self, bytes: &[u8]) -> bool {
        self.outgoing
            .write_chunk_uninit(bytes.len())
            .map(|room| room.fill_from_iter(bytes.iter().copied()))
            .is_ok()
    }
}

/// The emulator's end.
struct DeviceEnd {
    end: CableEnd,
    waker: Waker,
}

impl Wire for DeviceEnd {
    fn read(&mut self, buffer: &mut [u8]) -> usize {
        self.end.read(buffer)
    }

    fn write(&mut self, bytes: &[u8]) {
        if self.end.write(bytes) {
            self.waker.wake();
        }
    }
}

/// The driver's end, while it is not open. A port that is closed comes back here.
struct Socket {
    end: crossbeam_channel::Receiver<CableEnd>,
    give_back: crossbeam_channel::Sender<CableEnd>,
}

struct Plug {
    end: Option<CableEnd>,
    give_back: crossbeam_channel::Sender<CableEnd>,
}

pub fn cable(waker: Waker) -> (Box<dyn Connector>, Box<dyn Wire>) {
    let ((to_host, from_device), (to_device, from_host)) =
        (RingBuffer::new(HOST_CAPACITY), RingBuffer::new(DEVICE_CAPACITY));
    let (give_back, end) = crossbeam_channel::bounded(1);
    let _ = give_back.try_send(CableEnd { incoming: from_device, outgoing: to_device });
    (
        Box::new(Socket { end, give_back }),
        Box::new(DeviceEnd { end: CableEnd { incoming: from_host, outgoing: to_host }, waker }),
    )
}

impl Connector for Socket {
    fn connect(&mut self, _: SerialSettings, _: Timestamp) -> Poll<Result<Box<dyn Port>, PortError>> {
        let plug =
            |end| Box::new(Plug { end: Some(end), give_back: self.give_back.clone() }) as Box<dyn Port>;
        Poll::Ready(self.end.try_recv().map(plug).map_err(|_| PortError::Disconnected))
    }
}

impl Port for Plug {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        Ok(self.end.as_mut().ok_or(PortError::Disconnected)?.read(buffer))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        self.end.as_mut().ok_or(PortError::Disconnected)?.write(bytes).then_some(()).ok_or(PortError::Clogged)
    }

    fn pause(&mut self) {}

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

impl Drop for Plug {
    fn drop(&mut self) {
        if let Some(end) = self.end.take() {
            let _ = self.give_back.try_send(end);
        }
    }
}
