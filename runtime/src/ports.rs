//! A node's ends of its channels, and the typed handles that name them.

use std::any::Any;
use std::marker::PhantomData;

use crate::Waker;
use crate::channel::{Receiver, Sender};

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
    inlets: Vec<Box<dyn Any + Send>>,
    outlets: Vec<Box<dyn AnyOutlet>>,
    /// In lockstep, messages wait in their outlet until the step's modelled compute time has passed.
    pub(crate) hold_back: bool,
}

pub(crate) struct Inlet<T: Send> {
    pub senders: Vec<Receiver<T>>,
}

pub(crate) struct Outlet<T: Send> {
    pub receivers: Vec<(Sender<T>, Option<Waker>)>,
    held: Vec<T>,
}

trait AnyOutlet: Any + Send {
    fn release(&mut self);
}

impl<T: Clone + Send> Outlet<T> {
    fn deliver(receivers: &mut [(Sender<T>, Option<Waker>)], message: &T) {
        for (sender, waker) in receivers {
            sender.send(message.clone());
            if let Some(waker) = waker {
                waker.wake();
            }
        }
    }
}

impl<T: Clone + Send + 'static> AnyOutlet for Outlet<T> {
    fn release(&mut self) {
        for message in self.held.drain(..) {
            Self::deliver(&mut self.receivers, &message);
        }
    }
}

impl Ports {
    /// Sends a clone to every input on the output's topic. Wrap a large message in an `Arc`.
    pub fn send<T: Clone + Send + 'static>(&mut self, output: &Output<T>, message: T) {
        let hold_back = self.hold_back;
        let outlet = self.outlet::<T>(output.0);
        if hold_back {
            outlet.held.push(message);
        } else {
            Outlet::deliver(&mut outlet.receivers, &message);
        }
    }

    /// The next unread message, if there is one. Each sender's messages keep their order.
    pub fn recv<T: Clone + Send + 'static>(&mut self, input: &Input<T>) -> Option<T> {
        self.inlet::<T>(input.0).senders.iter_mut().find_map(Receiver::recv)
    }

    pub(crate) fn new(node: usize) -> Self {
        Self { node, inlets: Vec::new(), outlets: Vec::new(), hold_back: false }
    }

    pub(crate) fn release(&mut self) {
        self.outlets.iter_mut().for_each(|outlet| outlet.release());
    }

    pub(crate) fn add_inlet<T: Send + 'static>(&mut self) -> PortId {
        self.inlets.push(Box::new(Inlet::<T> { senders: Vec::new() }));
        PortId { node: self.node, index: self.inlets.len() - 1 }
    }

    pub(crate) fn add_outlet<T: Clone + Send + 'static>(&mut self) -> PortId {
        self.outlets.push(Box::new(Outlet::<T> { receivers: Vec::new(), held: Vec::new() }));
        PortId { node: self.node, index: self.outlets.len() - 1 }
    }

    pub(crate) fn inlet<T: Send + 'static>(&mut self, id: PortId) -> &mut Inlet<T> {
        assert_eq!(id.node, self.node, "this input belongs to another node");
        self.inlets[id.index].downcast_mut().expect("this input belongs to another system")
    }

    pub(crate) fn outlet<T: Send + 'static>(&mut self, id: PortId) -> &mut Outlet<T> {
        assert_eq!(id.node, self.node, "this output belongs to another node");
        let outlet: &mut dyn Any = self.outlets[id.index].as_mut();
        outlet.downcast_mut().expect("this output belongs to another system")
    }
}
