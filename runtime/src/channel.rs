//! One bounded channel from one sender to one receiver. Sending never blocks, and every drop is counted.
//!
//! Crossbeam's `try_send` and `try_recv` spin while the other end is in mid-operation. Under `SCHED_FIFO` a thread
//! that has preempted that other end would spin for ever, so crossbeam carries only the queues whose ends cannot
//! preempt each other. The other queues are wait-free rings, and a latest-value slot is a wait-free triple buffer.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::origin::{Envelope, Tag};

/// A channel's size, and what happens to a message that finds it full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// Holds one message. A new one replaces an unread one, so the receiver always reads the newest.
    KeepLatest,
    /// Holds this many (at least one), in order. A new one is dropped while it is full.
    DropNewest(usize),
}

impl Overflow {
    pub(crate) fn capacity(self) -> usize {
        match self {
            Self::KeepLatest => 1,
            Self::DropNewest(capacity) => capacity.max(1),
        }
    }
}

/// How a queue is carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Carrier {
    Crossbeam,
    WaitFree,
    /// For a replay, whose journal says which messages were lost.
    Unbounded,
}

#[derive(Default)]
pub(crate) struct Counters {
    pub sent: AtomicU64,
    pub received: AtomicU64,
    pub dropped: AtomicU64,
    last_tag: AtomicU64,
}

pub(crate) struct Sender<T: Send> {
    end: SendEnd<(Envelope, T)>,
    counters: Arc<Counters>,
}

pub(crate) struct Receiver<T: Send> {
    end: ReceiveEnd<(Envelope, T)>,
    /// A message that [`Self::skip_to`] came upon too soon.
    ahead: Option<(Envelope, T)>,
    counters: Arc<Counters>,
}

enum SendEnd<T: Send> {
    Slot(triple_buffer::Input<Option<T>>),
    Ring(rtrb::Producer<T>),
    Crossbeam(crossbeam_channel::Sender<T>),
}

enum ReceiveEnd<T: Send> {
    Slot(triple_buffer::Output<Option<T>>),
    Ring(rtrb::Consumer<T>),
    Crossbeam(crossbeam_channel::Receiver<T>),
}

pub(crate) fn channel<T: Clone + Send>(
    overflow: Overflow,
    carrier: Carrier,
    counters: &Arc<Counters>,
) -> (Sender<T>, Receiver<T>) {
    let (send, receive) = match (overflow, carrier) {
        (_, Carrier::Unbounded) => {
            let (send, receive) = crossbeam_channel::unbounded();
            (SendEnd::Crossbeam(send), ReceiveEnd::Crossbeam(receive))
        }
        (Overflow::KeepLatest, _) => {
            let (send, receive) = triple_buffer::triple_buffer(&None);
            (SendEnd::Slot(send), ReceiveEnd::Slot(receive))
        }
        (Overflow::DropNewest(capacity), Carrier::WaitFree) => {
            let (send, receive) = rtrb::RingBuffer::new(capacity.max(1));
            (SendEnd::Ring(send), ReceiveEnd::Ring(receive))
        }
        (Overflow::DropNewest(capacity), Carrier::Crossbeam) => {
            let (send, receive) = crossbeam_channel::bounded(capacity.max(1));
            (SendEnd::Crossbeam(send), ReceiveEnd::Crossbeam(receive))
        }
    };
    (
        Sender { end: send, counters: counters.clone() },
        Receiver { end: receive, ahead: None, counters: counters.clone() },
    )
}

impl<T: Send> Sender<T> {
    pub fn send(&mut self, envelope: Envelope, message: T) {
        let message = (envelope, message);
        self.counters.last_tag.store(envelope.tag.0, Ordering::Relaxed);
        self.counters.sent.fetch_add(1, Ordering::Relaxed);
        let lost_one = match &mut self.end {
            SendEnd::Slot(slot) => {
                *slot.input_buffer_mut() = Some(message);
                slot.publish()
            }
            SendEnd::Ring(ring) => ring.push(message).is_err(),
            SendEnd::Crossbeam(queue) => queue.try_send(message).is_err(),
        };
        if lost_one {
            self.counters.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl<T: Clone + Send> Receiver<T> {
    pub fn recv(&mut self) -> Option<(Envelope, T)> {
        let message = match &mut self.end {
            // The slot keeps its copy, so that it is the sender who frees a shared message.
            ReceiveEnd::Slot(slot) => slot.update().then(|| slot.output_buffer().clone()).flatten(),
            ReceiveEnd::Ring(ring) => ring.pop().ok(),
            ReceiveEnd::Crossbeam(queue) => queue.try_recv().ok(),
        }?;
        self.counters.received.fetch_add(1, Ordering::Relaxed);
        Some(message)
    }

    /// The message with this tag, if it was sent. All before it are dropped.
    pub fn skip_to(&mut self, wanted: Tag) -> Option<T> {
        self.ahead = self
            .ahead
            .take()
            .into_iter()
            .chain(std::iter::from_fn(|| self.recv()))
            .find(|(envelope, _)| envelope.tag >= wanted);
        self.ahead.take_if(|(envelope, _)| envelope.tag == wanted).map(|(_, message)| message)
    }
}

impl<T: Send> Receiver<T> {
    pub fn last_sent(&self) -> Tag {
        Tag(self.counters.last_tag.load(Ordering::Relaxed))
    }
}
