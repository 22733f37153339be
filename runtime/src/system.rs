//! Declaring actors and the channels between them, before anything runs.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::channel::{Carrier, channel};
use crate::checkpoints::{CheckpointRequests, InFlightReader, LatestCheckpoint};
use crate::in_flight::{InFlightSetup, set_up_in_flight};
use crate::layout::{Layout, NodeLayout};
use crate::monitor::{self, Monitor};
use crate::ports::PortId;
use crate::report::{ChannelTally, TopicReport};
use crate::runner::Runner;
use crate::supervision::Mishaps;
use crate::{
    Actor, Health, Incident, Input, Journal, Mishap, Output, Overflow, Ports, Reporter, Schedule, Waker,
};

/// A named stream of `T`. Every output on it has a channel of its own to every input on it.
pub struct Topic<T>(usize, PhantomData<fn(T) -> T>);

impl<T> Topic<T> {
    pub(crate) fn index(self) -> usize {
        self.0
    }
}

impl<T> Clone for Topic<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Topic<T> {}

/// A set of actors and their wiring, ready for either executor.
pub struct System {
    nodes: Vec<DeclaredNode>,
    topics: Vec<TopicEnds>,
    channels: Vec<ChannelTally>,
    incidents: Topic<Incident>,
    health: Topic<Health>,
    is_for_replay: bool,
    /// Only once it has a journal.
    latest_checkpoint: Option<LatestCheckpoint>,
}

struct DeclaredNode {
    name: Arc<str>,
    /// `None` for a gateway, which no executor steps.
    schedule: Option<Schedule>,
    ports: Ports,
    waker: Waker,
    actor: Option<Box<dyn Actor>>,
    mishaps: Mishaps,
    checkpoint_requests: Option<CheckpointRequests>,
}

impl DeclaredNode {
    fn is_journalled(&self) -> bool {
        self.schedule.is_some_and(|it| it.journalled)
    }
}

struct TopicEnds {
    name: Arc<str>,
    outputs: Vec<PortId>,
    inputs: Vec<Subscription>,
    /// Only if its messages are in checkpoints.
    in_flight: Option<InFlightSetup>,
}

impl TopicEnds {
    fn named(name: &str) -> Self {
        Self { name: name.into(), outputs: Vec::new(), inputs: Vec::new(), in_flight: None }
    }
}

#[derive(Clone, Copy)]
struct Subscription {
    port: PortId,
    overflow: Overflow,
    wakes: bool,
}

/// What an executor takes over.
pub(crate) struct Parts {
    pub runners: Vec<Runner>,
    pub gateways: Gateways,
    pub reporter: Reporter,
    /// Each topic's outputs.
    pub outputs: Vec<Vec<PortId>>,
}

pub(crate) struct Gateways(Vec<Option<Ports>>);

impl Gateways {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn take(&mut self, key: GatewayKey) -> Ports {
        self.0.get_mut(key.0).and_then(Option::take).expect("this gateway belongs to another system")
    }
}

impl Default for System {
    fn default() -> Self {
        Self::new()
    }
}

impl System {
    /// A system with no actors yet.
    pub fn new() -> Self {
        let mut system = Self {
            nodes: Vec::new(),
            topics: ["incidents", "health"].map(TopicEnds::named).into(),
            channels: Vec::new(),
            incidents: Topic(0, PhantomData),
            health: Topic(1, PhantomData),
            is_for_replay: false,
            latest_checkpoint: None,
        };
        system.include_in_checkpoints(system.incidents);
        system.include_in_checkpoints(system.health);
        system
    }

    /// A system for a [`crate::Replay`] and no other executor: its channels have no bounds.
    pub fn for_replay() -> Self {
        Self { is_for_replay: true, ..Self::new() }
    }

    /// Begins a journal of the actors declared so far whose schedules ask for it. Each may get `capacity` entries
    /// ahead of the reader, and beyond that its journal has a gap until the next checkpoint.
    pub fn journal(&mut self, capacity: usize) -> Journal {
        let mut journal = Journal::default();
        for node in self.nodes.iter_mut().filter(|node| node.is_journalled()) {
            let number = node.ports.node();
            (node.ports.journal, node.ports.hold_back) = (Some(journal.writer_for(number, capacity)), true);
            node.checkpoint_requests = Some(journal.checkpoints.add_actor(number));
        }
        journal.checkpoints.in_flight = self.set_up_in_flight();
        self.latest_checkpoint = Some(journal.checkpoints.latest.clone());
        journal
    }

    /// Arranges for any actor of this name to suffer a mishap.
    pub fn inject(&mut self, actor: &str, mishap: Mishap) {
        self.nodes
            .iter_mut()
            .filter(|node| &*node.name == actor)
            .for_each(|node| node.mishaps.0.push(mishap));
    }

    /// Declares a topic. The name appears in reports.
    pub fn topic<T: Clone + Send + 'static>(&mut self, name: &str) -> Topic<T> {
        self.topics.push(TopicEnds::named(name));
        Topic(self.topics.len() - 1, PhantomData)
    }

    /// Lets checkpoints hold the messages of `topic` that are in flight. Without this, a replay from a checkpoint ends at
    /// the first such message. It must come before [`Self::journal`].
    pub fn include_in_checkpoints<T: Serialize + DeserializeOwned + Send + 'static>(
        &mut self,
        topic: Topic<T>,
    ) {
        self.topics[topic.0].in_flight = Some(set_up_in_flight::<T>);
    }

    /// The names of its nodes and their inputs, once all are declared.
    pub fn layout(&self) -> Layout {
        let names = self.nodes.iter().map(|node| &*node.name).chain([monitor::NAME]);
        let mut nodes: Vec<_> =
            names.map(|name| NodeLayout { name: name.into(), inputs: Vec::new() }).collect();
        for topic in &self.topics {
            for &Subscription { port: PortId { node, index }, .. } in &topic.inputs {
                let inputs = &mut nodes[node].inputs;
                inputs.resize(inputs.len().max(index + 1), String::new());
                inputs[index] = topic.name.to_string();
            }
        }
        Layout(nodes)
    }

    /// Readies the journalled actors' inputs for checkpoints, and returns a reader for each, with its node.
    pub(crate) fn set_up_in_flight(&mut self) -> Vec<(u16, InFlightReader)> {
        let mut readers = Vec::new();
        for (set_up, inputs) in self.topics.iter().filter_map(|it| Some((it.in_flight?, &it.inputs))) {
            for &Subscription { port, overflow, .. } in inputs {
                let node = &mut self.nodes[port.node];
                if node.is_journalled() {
                    readers.push((port.node as u16, set_up(&mut node.ports, port, overflow.capacity())));
                }
            }
        }
        readers
    }

    /// Every topic so far, with the nodes that send and read it. The monitor is not yet among them.
    pub fn topics(&self) -> Vec<TopicReport> {
        let name = |port: &PortId| self.nodes[port.node].name.clone();
        let report = |topic: &TopicEnds| TopicReport {
            name: topic.name.clone(),
            publishers: topic.outputs.iter().map(name).collect(),
            subscribers: topic.inputs.iter().map(|input| name(&input.port)).collect(),
        };
        self.topics.iter().map(report).collect()
    }

    /// The topic on which the monitor reports overruns, hangs and failures.
    pub fn incidents(&self) -> Topic<Incident> {
        self.incidents
    }

    /// The topic on which the monitor reports how every actor is doing. With [`Overflow::KeepLatest`], no change is lost.
    pub fn health(&self) -> Topic<Health> {
        self.health
    }

    /// Begins an actor's declaration, which [`Node::run`] ends. Its thread carries `name`.
    pub fn node(&mut self, name: &str, schedule: Schedule) -> Node<'_> {
        Node { index: self.declare(name, Some(schedule)), system: self }
    }

    /// Begins the declaration of ports for code that is not an actor, such as a server or a test.
    pub fn gateway(&mut self, name: &str) -> Gateway<'_> {
        Gateway { index: self.declare(name, None), system: self }
    }

    fn declare(&mut self, name: &str, schedule: Option<Schedule>) -> usize {
        let index = self.nodes.len();
        let (ports, waker) = (Ports::new(index), Waker::new());
        self.nodes.push(DeclaredNode {
            name: name.into(),
            schedule,
            ports,
            waker,
            actor: None,
            mishaps: Mishaps::default(),
            checkpoint_requests: None,
        });
        index
    }

    fn output<T: Clone + Send + 'static>(&mut self, node: usize, topic: Topic<T>) -> Output<T> {
        let port = self.nodes[node].ports.add_outlet::<T>();
        self.topics[topic.0].outputs.push(port);
        for input in self.topics[topic.0].inputs.clone() {
            self.connect(topic, port, input);
        }
        Output(port, PhantomData)
    }

    fn input<T>(&mut self, node: usize, topic: Topic<T>, overflow: Overflow, wakes: bool) -> Input<T>
    where
        T: Clone + Send + 'static,
    {
        let input = Subscription { port: self.nodes[node].ports.add_inlet::<T>(), overflow, wakes };
        self.topics[topic.0].inputs.push(input);
        for output in self.topics[topic.0].outputs.clone() {
            self.connect(topic, output, input);
        }
        Input(input.port, PhantomData)
    }

    fn connect<T: Clone + Send + 'static>(&mut self, topic: Topic<T>, output: PortId, input: Subscription) {
        let (from, to) = (&self.nodes[output.node], &self.nodes[input.port.node]);
        let tally = ChannelTally {
            topic: self.topics[topic.0].name.clone(),
            from: from.name.clone(),
            to: to.name.clone(),
            counters: Arc::default(),
        };
        let carrier =
            if self.is_for_replay { Carrier::Unbounded } else { carrier(from.schedule, to.schedule) };
        let (sender, receiver) = channel(input.overflow, carrier, &tally.counters);
        let waker = input.wakes.then(|| to.waker.clone());
        self.nodes[output.node].ports.outlet::<T>(output).receivers.push((sender, waker));
        self.nodes[input.port.node].ports.inlet::<T>(input.port).senders.push((output.node as u16, receiver));
        self.channels.push(tally);
    }

    /// Adds the monitor, and sorts the nodes into runners and gateways.
    pub(crate) fn into_parts(mut self) -> Parts {
        let monitor_node = self.declare(monitor::NAME, Some(monitor::schedule()));
        let mut monitor =
            Monitor::new(self.output(monitor_node, self.incidents), self.output(monitor_node, self.health));
        let reporter = monitor.reporter(self.channels);
        let (mut runners, mut gateways) = (Vec::new(), Vec::new());
        for node in self.nodes.iter_mut().filter(|node| node.checkpoint_requests.is_none()) {
            node.ports.latest_checkpoint.clone_from(&self.latest_checkpoint);
        }
        let own = self.nodes.remove(monitor_node);
        for DeclaredNode { name, schedule, ports, waker, actor, mishaps, checkpoint_requests } in self.nodes {
            if let (Some(schedule), Some(actor)) = (schedule, actor) {
                let probe = monitor.watch(&name, schedule);
                let mut runner = Runner::new(name, schedule, actor, ports, waker, Some(probe));
                (runner.mishaps, runner.checkpoint_requests) = (mishaps, checkpoint_requests);
                runners.push(runner);
                gateways.push(None);
            } else {
                gateways.push(Some(ports));
            }
        }
        runners.push(Runner::new(
            own.name,
            monitor::schedule(),
            Box::new(monitor),
            own.ports,
            own.waker,
            None,
        ));
        let outputs = self.topics.into_iter().map(|topic| topic.outputs).collect();
        Parts { runners, gateways: Gateways(gateways), reporter, outputs }
    }
}

/// Crossbeam is safe only between threads that cannot preempt each other: those of one priority.
fn carrier(from: Option<Schedule>, to: Option<Schedule>) -> Carrier {
    match (from, to) {
        (Some(a), Some(b)) if a.priority == b.priority && !a.reflex && !b.reflex => Carrier::Crossbeam,
        (None, None) => Carrier::Crossbeam,
        _ => Carrier::WaitFree,
    }
}

/// An actor being declared.
#[must_use = "a node does nothing until `run` gives it an actor"]
pub struct Node<'a> {
    system: &'a mut System,
    index: usize,
}

impl Node<'_> {
    /// Declares a topic, as [`System::topic`] does.
    pub fn topic<T: Clone + Send + 'static>(&mut self, name: &str) -> Topic<T> {
        self.system.topic(name)
    }

    /// As [`System::include_in_checkpoints`].
    pub fn include_in_checkpoints<T: Serialize + DeserializeOwned + Send + 'static>(
        &mut self,
        topic: Topic<T>,
    ) {
        self.system.include_in_checkpoints(topic);
    }

    /// An output on `topic`.
    pub fn output<T: Clone + Send + 'static>(&mut self, topic: Topic<T>) -> Output<T> {
        self.system.output(self.index, topic)
    }

    /// An input whose messages wait for the actor's next step.
    pub fn input<T: Clone + Send + 'static>(&mut self, topic: Topic<T>, overflow: Overflow) -> Input<T> {
        self.system.input(self.index, topic, overflow, false)
    }

    /// An input whose messages cause a step at once.
    pub fn waking_input<T: Clone + Send + 'static>(
        &mut self,
        topic: Topic<T>,
        overflow: Overflow,
    ) -> Input<T> {
        self.system.input(self.index, topic, overflow, true)
    }

    /// A handle with which other code can cause a step.
    pub fn waker(&self) -> Waker {
        self.system.nodes[self.index].waker.clone()
    }

    /// Ends the declaration with the actor that holds its inputs and outputs.
    pub fn run(self, actor: impl Actor) {
        self.system.nodes[self.index].actor = Some(Box::new(actor));
    }
}

/// A gateway being declared.
#[must_use = "a gateway's ports are out of reach without the key that `finish` gives"]
pub struct Gateway<'a> {
    system: &'a mut System,
    index: usize,
}

/// Exchanged with the executor, once, for a gateway's [`Ports`].
pub struct GatewayKey(usize);

impl Gateway<'_> {
    /// An output on `topic`.
    pub fn output<T: Clone + Send + 'static>(&mut self, topic: Topic<T>) -> Output<T> {
        self.system.output(self.index, topic)
    }

    /// An input on `topic`.
    pub fn input<T: Clone + Send + 'static>(&mut self, topic: Topic<T>, overflow: Overflow) -> Input<T> {
        self.system.input(self.index, topic, overflow, false)
    }

    /// Ends the declaration.
    pub fn finish(self) -> GatewayKey {
        GatewayKey(self.index)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn crossbeam_carries_only_queues_whose_ends_cannot_preempt_each_other() {
        let at = |priority| Schedule::every(Duration::from_millis(1)).priority(priority);
        assert_eq!(carrier(Some(at(5)), Some(at(5))), Carrier::Crossbeam);
        assert_eq!(carrier(Some(at(5)), Some(at(6))), Carrier::WaitFree);
        assert_eq!(carrier(Some(at(5)), Some(at(5).reflex())), Carrier::WaitFree);
        assert_eq!(carrier(None, Some(at(5))), Carrier::WaitFree);
    }
}
