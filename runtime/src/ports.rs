//! A node's ends of its channels, and the typed handles that name them.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::atomic::Ordering;

use crate::channel::{Receiver, Sender};
use crate::checkpoints::LatestCheckpoint;
use crate::journal::{EntryKind, JournalWriter, Receipt};
use crate::origin::{Envelope, Origin, Tag};
use crate::{Checkpoint, Time, Waker};

/// The messages of one step that can wait on an output without its allocating.
const USUALLY_HELD: usize = 4;

/// Names one of a node's inputs. Using it with another node's [`Ports`] is a programming error, and panics.
pub struct Input<T>(pub(crate) PortId, pub(crate) PhantomData<fn() -> T>);

/// Names one of a node's outputs. Using it with another node's [`Ports`] is a programming error, and panics.
pub struct Output<T>(pub(crate) PortId, pub(crate) PhantomData<fn(T)>);

#[derive(Clone, Copy)]
pub(crate) struct PortId {
    pub node: usize,
    pub index: usize,
}

/// Everything that one node sends to and receives from. No call here blocks.
pub struct Ports {
    node: usize,
    inlets: Vec<Box<dyn AnyInlet>>,
    outlets: Vec<Box<dyn AnyOutlet>>,
    /// Messages wait in their outlet until the step has ended: in lockstep for its modelled compute time, and under a
    /// journal so that no step can see the answer to its own message.
    pub(crate) hold_back: bool,
    pub(crate) journal: Option<JournalWriter>,
    /// The number of its last checkpoint. A node that has none of its own goes by the latest that was asked for.
    checkpoint: u32,
    pub(crate) latest_checkpoint: Option<LatestCheckpoint>,
    steps: u64,
    /// How often this step has asked each input.
    asked: Vec<u16>,
    /// In a replay, what this step is to receive, and what it should have but did not.
    script: Option<Vec<Receipt>>,
    missed: Vec<Origin>,
    /// In a replay, the messages that were in flight at its checkpoint, each with its input.
    restored: Vec<(u16, Origin, Vec<u8>)>,
}

type Decode<T> = fn(&[u8]) -> Option<T>;

pub(crate) struct Inlet<T: Send> {
    /// With the node of each.
    pub senders: Vec<(u16, Receiver<T>)>,
    /// If its topic is in checkpoints: where the messages go that were in flight at one, and how they are read back.
    pub in_flight: Option<rtrb::Producer<(Origin, T)>>,
    pub decode: Option<Decode<T>>,
}

pub(crate) struct Outlet<T: Send> {
    pub receivers: Vec<(Sender<T>, Option<Waker>)>,
    held: Vec<(Envelope, T)>,
    last: Tag,
}

trait AnyInlet: Any + Send {
    fn has_been_sent(&self, origin: Origin) -> bool;
    fn deafen(&mut self);
}

trait AnyOutlet: Any + Send {
    fn release(&mut self);
}

impl<T: Send + 'static> AnyInlet for Inlet<T> {
    fn has_been_sent(&self, Origin { node, tag }: Origin) -> bool {
        self.senders.iter().all(|(from, receiver)| *from != node || receiver.last_sent() >= tag)
    }

    fn deafen(&mut self) {
        self.senders.clear();
    }
}

impl<T: Clone + Send> Outlet<T> {
    fn deliver(receivers: &mut [(Sender<T>, Option<Waker>)], envelope: Envelope, message: &T) {
        for (sender, waker) in receivers {
            sender.send(envelope, message.clone());
            if let Some(waker) = waker {
                waker.wake();
            }
        }
    }
}

impl<T: Clone + Send + 'static> AnyOutlet for Outlet<T> {
    fn release(&mut self) {
        for (envelope, message) in self.held.drain(..) {
            Self::deliver(&mut self.receivers, envelope, &message);
        }
    }
}

impl Ports {
    /// Sends a clone to every input on the output's topic. Wrap a large message in an `Arc`.
    pub fn send<T: Clone + Send + 'static>(&mut self, output: &Output<T>, message: T) {
        let (hold_back, first) = (self.hold_back, Tag::first_of(self.steps));
        let checkpoint =
            self.latest_checkpoint.as_ref().map_or(self.checkpoint, |it| it.load(Ordering::SeqCst));
        let outlet = self.outlet::<T>(output.0);
        outlet.last = first.max(Tag(outlet.last.0 + 1));
        let envelope = Envelope { tag: outlet.last, checkpoint };
        if hold_back {
            outlet.held.push((envelope, message));
        } else {
            Outlet::deliver(&mut outlet.receivers, envelope, &message);
        }
    }

    /// The next unread message, if there is one. Each sender's messages keep their order.
    pub fn recv<T: Clone + Send + 'static>(&mut self, input: &Input<T>) -> Option<T> {
        self.recv_with_origin(input).map(|(_, message)| message)
    }

    /// The next unread message, with what a [`crate::Replay`] needs to be fed it.
    pub fn recv_with_origin<T: Clone + Send + 'static>(&mut self, input: &Input<T>) -> Option<(Origin, T)> {
        assert_eq!(input.0.node, self.node, "this input belongs to another node");
        let (number, asked) = (input.0.index as u16, self.asked[input.0.index]);
        self.asked[input.0.index] = asked.wrapping_add(1);
        if let Some(script) = &self.script {
            let origin = script.iter().find(|it| (it.input, it.asked) == (number, asked))?.origin;
            let message = self.recv_as_recorded(input, origin);
            self.missed.extend(message.is_none().then_some(origin));
            return Some((origin, message?));
        }
        let (own_checkpoint, inlet) = (self.checkpoint, self.inlet::<T>(input.0));
        let next = |(node, receiver): &mut (u16, Receiver<T>)| Some((*node, receiver.recv()?));
        let (node, (Envelope { tag, checkpoint }, message)) = inlet.senders.iter_mut().find_map(next)?;
        let origin = Origin { node, tag };
        if let Some(in_flight) = inlet.in_flight.as_mut().filter(|_| checkpoint < own_checkpoint) {
            // One that finds no room shows in a replay as a gap.
            let _ = in_flight.push((origin, message.clone()));
        }
        self.note(EntryKind::Took(Receipt { input: number, asked, origin }));
        Some((origin, message))
    }

    fn recv_as_recorded<T: Clone + Send + 'static>(&mut self, input: &Input<T>, origin: Origin) -> Option<T> {
        let restored =
            self.place_of_restored(input.0.index as u16, origin).map(|it| self.restored.remove(it).2);
        let Inlet { senders, decode, .. } = self.inlet::<T>(input.0);
        let sent =
            senders.iter_mut().find(|(node, _)| *node == origin.node).and_then(|it| it.1.skip_to(origin.tag));
        sent.or_else(|| (*decode)?(&restored?))
    }

    pub(crate) fn new(node: usize) -> Self {
        Self {
            node,
            inlets: Vec::new(),
            outlets: Vec::new(),
            hold_back: false,
            journal: None,
            checkpoint: 0,
            latest_checkpoint: None,
            steps: 0,
            asked: Vec::new(),
            script: None,
            missed: Vec::new(),
            restored: Vec::new(),
        }
    }

    pub(crate) fn node(&self) -> usize {
        self.node
    }

    /// The steps that have begun, which is also the number of the last.
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    pub(crate) fn begin_step(&mut self) {
        self.steps += 1;
        self.asked.fill(0);
    }

    pub(crate) fn end_step(&mut self, began: Time, on_period: bool) {
        self.note(EntryKind::Stepped(began.nanos(), on_period));
    }

    fn note(&mut self, kind: EntryKind) {
        self.journal.iter_mut().for_each(|journal| journal.note(kind));
    }

    pub(crate) fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.steps);
    }

    /// Notes that the node has saved its state, after the step that `began` then.
    pub(crate) fn end_checkpoint(&mut self, number: u32, began: Time) {
        self.checkpoint = number;
        self.note(EntryKind::Checkpointed(number, began.nanos()));
    }

    pub(crate) fn add_restored(&mut self, input: u16, origin: Origin, bytes: Vec<u8>) {
        self.restored.push((input, origin, bytes));
    }

    fn place_of_restored(&self, input: u16, origin: Origin) -> Option<usize> {
        self.restored.iter().position(|it| (it.0, it.1) == (input, origin))
    }

    pub(crate) fn release(&mut self) {
        self.outlets.iter_mut().for_each(|outlet| outlet.release());
    }

    pub(crate) fn follow(&mut self, script: Vec<Receipt>) {
        (self.script, self.missed) = (Some(script), Vec::new());
    }

    pub(crate) fn missed(&self) -> &[Origin] {
        &self.missed
    }

    pub(crate) fn has_been_sent(&self, receipt: Receipt) -> bool {
        self.inlets.get(usize::from(receipt.input)).is_none_or(|inlet| inlet.has_been_sent(receipt.origin))
            || self.place_of_restored(receipt.input, receipt.origin).is_some()
    }

    /// Drops its inputs, so that nothing piles up in them.
    pub(crate) fn deafen(&mut self) {
        self.inlets.iter_mut().for_each(|inlet| inlet.deafen());
    }

    pub(crate) fn send_as<T: Clone + Send + 'static>(&mut self, port: PortId, tag: Tag, message: T) {
        Outlet::deliver(&mut self.outlet::<T>(port).receivers, Envelope { tag, checkpoint: 0 }, &message);
    }

    pub(crate) fn add_inlet<T: Send + 'static>(&mut self) -> PortId {
        self.inlets.push(Box::new(Inlet::<T> { senders: Vec::new(), in_flight: None, decode: None }));
        self.asked.push(0);
        PortId { node: self.node, index: self.inlets.len() - 1 }
    }

    pub(crate) fn add_outlet<T: Clone + Send + 'static>(&mut self) -> PortId {
        let held = Vec::with_capacity(USUALLY_HELD);
        self.outlets.push(Box::new(Outlet::<T> { receivers: Vec::new(), held, last: Tag::default() }));
        PortId { node: self.node, index: self.outlets.len() - 1 }
    }

    pub(crate) fn inlet<T: Send + 'static>(&mut self, id: PortId) -> &mut Inlet<T> {
        let inlet: &mut dyn Any = self.inlets[id.index].as_mut();
        inlet.downcast_mut().expect("this input belongs to another system")
    }

    pub(crate) fn outlet<T: Send + 'static>(&mut self, id: PortId) -> &mut Outlet<T> {
        assert_eq!(id.node, self.node, "this output belongs to another node");
        let outlet: &mut dyn Any = self.outlets[id.index].as_mut();
        outlet.downcast_mut().expect("this output belongs to another system")
    }
}
