//! Saving the messages that are in flight at a checkpoint.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::checkpoints::{InFlightReader, PieceContent};
use crate::origin::Origin;
use crate::ports::{PortId, Ports};

/// Readies an input, of which so many messages can wait, to save and restore those that were in flight.
pub(crate) type InFlightSetup = fn(&mut Ports, PortId, usize) -> InFlightReader;

pub(crate) fn set_up_in_flight<T: Serialize + DeserializeOwned + Send + 'static>(
    ports: &mut Ports,
    port: PortId,
    queued: usize,
) -> InFlightReader {
    let inlet = ports.inlet::<T>(port);
    // A sender may take a step or two before it saves its own state.
    let (producer, mut consumer) = rtrb::RingBuffer::new(inlet.senders.len().max(1) * (queued + 2));
    inlet.in_flight = Some(producer);
    inlet.decode = Some(|bytes| postcard::from_bytes(bytes).ok());
    Box::new(move || {
        let (origin, message): (Origin, T) = consumer.pop().ok()?;
        // One that cannot be encoded shows in a replay as a gap.
        let bytes = postcard::to_allocvec(&message).unwrap_or_default();
        Some(PieceContent::InFlight { input: port.index as u16, origin, bytes })
    })
}
