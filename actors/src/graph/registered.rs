//! The actors and sensors that a user registers, and how they join the graph.

use std::sync::Arc;

use amble_drivers::transport::Connector;
use amble_drivers::{DeviceConnection, Protocol};
use amble_runtime::{Actor, Context, Input, Node, Output, Overflow, Ports, Waker};
use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::Table;

use super::topic_table::{End, TopicName, TopicTable};
use super::{GraphBuilder, Hardware, Topics};
use crate::clock::timestamp;
use crate::config::parts::{PartKind, settings_from};
use crate::config::{ActorRole, DeviceConfig, Part, RegisteredSensor, SensorFactory, Settings};
use crate::msgs::{Heartbeat, StopRequest};
use crate::nodes::device::DeviceLink;
use crate::nodes::sensor::SensorActor;
use crate::recording::RecordedTopic;

/// A sensor is silent once it has sent nothing for this many times its usual interval.
const MISSED_READINGS: f64 = 1.5;

type ActorFactory = Box<dyn Fn(&Table, ActorPorts<'_>) + Send + Sync>;
type Connect<'a> = &'a mut dyn FnMut(Waker) -> Box<dyn Connector>;
type SensorActorFactory = Box<dyn Fn(&Table, ActorPorts<'_>, Connect<'_>) -> RecordedTopic + Send + Sync>;

/// Where an actor declares its topics, before it runs.
pub struct ActorPorts<'a> {
    node: Node<'a>,
    table: &'a mut TopicTable,
    built_in: Topics,
    name: String,
    /// Its place in the robot's list of actors.
    number: usize,
}

impl ActorPorts<'_> {
    /// An input whose messages wait for the actor's next step.
    pub fn subscribe<T: Clone + Send + 'static>(
        &mut self,
        topic: TopicName<T>,
        overflow: Overflow,
    ) -> Input<T> {
        let topic = self.table.resolve(&mut self.node, (&self.name, End::Subscriber), topic);
        self.node.input(topic, overflow)
    }

    /// An input whose messages cause a step at once.
    pub fn subscribe_waking<T: Clone + Send + 'static>(
        &mut self,
        topic: TopicName<T>,
        overflow: Overflow,
    ) -> Input<T> {
        let topic = self.table.resolve(&mut self.node, (&self.name, End::Subscriber), topic);
        self.node.waking_input(topic, overflow)
    }

    /// An output on a topic of the user's own. The built-in topics cannot be published.
    pub fn publish<T: Clone + Send + 'static>(&mut self, topic: TopicName<T>) -> Output<T> {
        let topic = self.table.resolve(&mut self.node, (&self.name, End::Publisher), topic);
        self.node.output(topic)
    }

    /// A way to stop the robot, which is all that an actor can do to the wheels.
    pub fn emergency_stop(&mut self) -> EmergencyStop {
        EmergencyStop { requests: self.node.output(self.built_in.stop_requests), actor: self.number }
    }
}

/// Asks the guard for an emergency stop, which holds until someone resumes.
pub struct EmergencyStop {
    requests: Output<StopRequest>,
    actor: usize,
}

impl EmergencyStop {
    /// Stops the robot. The `reason` reads on from the actor's name, as "has touched something" does.
    pub fn trigger(&self, ports: &mut Ports, reason: &'static str) {
        ports.send(&self.requests, StopRequest { actor: self.actor, reason });
    }
}

impl Part {
    /// An actor, which runs on a pinned thread of its own if the robot file has a `[NAME]` table.
    ///
    /// `build` is also called to check the graph, so it should only declare topics and set up state. A replay steps
    /// the actor again, so it must take nothing from outside but its messages and the time that it is given.
    pub fn actor<S: Settings, A: Actor>(
        name: &'static str,
        build: impl Fn(S, &mut ActorPorts<'_>) -> A + Send + Sync + 'static,
    ) -> Self {
        let factory: ActorFactory = Box::new(move |table, mut ports| {
            let actor = build(settings_from(table), &mut ports);
            ports.node.run(actor);
        });
        Self::new::<S>(PartKind::Actor, name, factory)
    }

    /// A sensor's driver, which runs if the robot file has a `[NAME]` table, on the `port` given there.
    ///
    /// Its readings are published on `topic`, and are recorded. amble opens the port again whenever it is lost.
    pub fn sensor<S: Settings, P: Protocol + 'static>(
        name: &'static str,
        topic: TopicName<P::Reading>,
        build: impl Fn(S) -> P + Send + Sync + 'static,
    ) -> Self
    where
        P::Reading: Clone + Send + Serialize + DeserializeOwned,
    {
        let build = Arc::new(build);
        let for_the_actor = build.clone();
        let actor: SensorActorFactory = Box::new(move |table, ports, connect| {
            run_sensor(Box::new(for_the_actor(settings_from(table))), topic, ports, connect)
        });
        let mut part = Self::new::<S>(PartKind::Actor, name, SensorFactory::new(move |it| build(it), actor));
        part.is_a_sensor = true;
        part
    }
}

fn run_sensor<R: Clone + Send + Serialize + DeserializeOwned + 'static>(
    protocol: Box<dyn Protocol<Reading = R>>,
    topic: TopicName<R>,
    ActorPorts { mut node, table, built_in, name, number }: ActorPorts<'_>,
    connect: Connect<'_>,
) -> RecordedTopic {
    let (handle, life) = (
        table.resolve(&mut node, (&name, End::Publisher), topic.in_checkpoints()),
        protocol.reading_interval() * MISSED_READINGS,
    );
    let (readings, heartbeats) = (node.output(handle), node.output(built_in.heartbeats));
    let connection = DeviceConnection::new(protocol, connect(node.waker()));
    let device = DeviceLink::new(name.into(), connection, node.output(built_in.device_updates));
    node.run(SensorActor::new(device, move |reading, cx: &mut Context<'_>| {
        let expires_at = timestamp(cx.now()) + life;
        cx.send(&readings, reading);
        cx.send(&heartbeats, Heartbeat { actor: number, expires_at });
    }));
    RecordedTopic::new(topic.name, topic.version, handle)
}

impl GraphBuilder<'_> {
    /// Declares every registered actor and sensor that the robot file has a table for.
    pub(super) fn registered(&mut self, hardware: &mut dyn Hardware) {
        let file = &self.robot.file;
        for (part, table) in file.parts.enabled() {
            let (role, name) = (ActorRole::Registered(part), part.key());
            let ports = ActorPorts {
                node: self.system.node(&name, file.actors.schedule(role)),
                table: &mut self.table,
                built_in: self.topics,
                name: name.clone(),
                number: file.roles().position(|other| other == role).unwrap_or_default(),
            };
            if !part.is_a_sensor {
                part.factory::<ActorFactory>()(table, ports);
            } else if let Some(run) =
                part.factory::<SensorFactory>().actor.downcast_ref::<SensorActorFactory>()
            {
                let device = DeviceConfig::Registered(RegisteredSensor { part, table });
                let topic = run(table, ports, &mut |waker| hardware.connector(&name, device, waker));
                // Sensors may share a topic, which is recorded once.
                if !self.recorded.iter().any(|other| other.is_named(topic.name, topic.version)) {
                    self.recorded.push(topic);
                }
            }
        }
    }
}
