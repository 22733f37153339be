//! The executor that repeats a journalled run: each step at its own time, with just the messages that it had.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::checkpoints::PieceContent;
use crate::journal::{Entry, EntryKind, Receipt};
use crate::layout::Renumbering;
use crate::origin::Origin;
use crate::runner::Runner;
use crate::system::{Gateways, Parts};
use crate::{Checkpoint, CheckpointPiece, GatewayKey, Layout, Ports, System, Time, Topic};

/// Why a replay can go no further.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// The journal or a fed message was lost.
    #[error("part of what `{0}` read was not recorded")]
    Gap(Arc<str>),
    /// The journal is of another system.
    #[error("the recording is of other actors than these")]
    Mismatch,
    /// An actor could not save its state, or cannot take it up.
    #[error("`{0}` cannot begin at the checkpoint: {1}")]
    Checkpoint(Arc<str>, String),
}

/// Where an actor's replay begins.
#[derive(Clone, Copy)]
enum Start {
    Beginning,
    AwaitingState,
    /// It has its state, and awaits the place in its journal at which that was saved.
    AwaitingEntry,
    /// With the time and the number of its last step before the checkpoint.
    Restored {
        at: Time,
        step: u64,
    },
}

enum RecordedAction {
    Step {
        now: Time,
        on_period: bool,
        receipts: Vec<Receipt>,
    },
    /// Saving a state may change it, so that is done again too.
    Checkpoint,
    Overflow,
}

struct ReplayedActor {
    runner: Runner,
    start: Start,
    /// The receipts of a step that has not been seen to end.
    receipts: Vec<Receipt>,
    actions: VecDeque<RecordedAction>,
}

impl ReplayedActor {
    fn new(runner: Runner) -> Self {
        Self { runner, start: Start::Beginning, receipts: Vec::new(), actions: VecDeque::new() }
    }

    fn has_begun(&self) -> bool {
        matches!(self.start, Start::Beginning | Start::Restored { .. })
    }

    fn restore(&mut self, bytes: Result<Vec<u8>, String>) -> Result<(), String> {
        let mut state = Checkpoint::for_restoring(bytes?);
        self.runner.checkpoint(&mut state);
        self.start = Start::AwaitingEntry;
        state.finish().map(drop).map_err(|error| error.to_string())
    }
}

/// A system that is run from its journal. It must come from [`System::for_replay`], and be wired as the first was.
///
/// Only the journalled actors are stepped. What the other actors and the gateways sent them is fed in.
pub struct Replay {
    /// By node.
    actors: Vec<Option<ReplayedActor>>,
    sources: Vec<Option<Ports>>,
    outputs: Vec<Vec<crate::ports::PortId>>,
    gateways: Gateways,
    layout: Layout,
    renumbering: Renumbering,
    /// The number of the checkpoint that it begins at, unless it begins at the start.
    checkpoint: Option<u32>,
    now: Time,
}

impl Replay {
    /// Readies the system.
    pub fn new(mut system: System) -> Self {
        let layout = system.layout();
        system.set_up_in_flight();
        let Parts { runners, gateways, outputs, .. } = system.into_parts();
        let nodes = gateways.len() + 1;
        let (mut actors, mut sources): (Vec<_>, Vec<_>) = (0..nodes).map(|_| (None, None)).unzip();
        for runner in runners {
            let node = runner.ports.node();
            if runner.schedule.journalled {
                actors[node] = Some(ReplayedActor::new(runner));
            } else {
                sources[node] = Some(runner.ports);
            }
        }
        let renumbering = Renumbering::between(&layout, &layout);
        let mut this = Self {
            actors,
            sources,
            outputs,
            gateways,
            layout,
            renumbering,
            checkpoint: None,
            now: Time::ZERO,
        };
        this.sources.iter_mut().flatten().for_each(Ports::deafen);
        this
    }

    /// Reads the journal by the names in the recorded system's `layout`. Without it, nodes and inputs are taken to have
    /// been declared in the same order. It must come before anything is fed or noted.
    pub fn recorded_with(&mut self, layout: &Layout) {
        self.renumbering = Renumbering::between(layout, &self.layout);
    }

    /// Begins at the checkpoint of this number, and not at the start. It must come before anything is noted.
    pub fn begin_at_checkpoint(&mut self, number: u32) {
        self.checkpoint = Some(number);
        self.actors.iter_mut().flatten().for_each(|actor| actor.start = Start::AwaitingState);
    }

    /// When the last step before the checkpoint began, for an actor that has been restored from one.
    pub fn restored_at(&self, actor: &str) -> Option<Time> {
        match self.actors.iter().flatten().find(|it| &*it.runner.name == actor)?.start {
            Start::Restored { at, .. } => Some(at),
            _ => None,
        }
    }

    /// An actor whose state has not come yet. Nothing is stepped while there is one.
    pub fn awaited_actor(&self) -> Option<&str> {
        self.actors.iter().flatten().find(|it| !it.has_begun()).map(|it| &*it.runner.name)
    }

    /// A gateway's ports, with which to see what the actors send. Its inputs must all be read, since none overflows.
    pub fn gateway(&mut self, key: GatewayKey) -> Ports {
        self.gateways.take(key)
    }

    /// Makes a gateway a source of fed messages, which reads nothing.
    pub fn stand_in_for(&mut self, key: GatewayKey) {
        let mut ports = self.gateways.take(key);
        ports.deafen();
        let node = ports.node();
        self.sources[node] = Some(ports);
    }

    /// The time of the latest step so far.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Takes a message that [`Ports::recv_with_origin`] gave. One from a journalled actor is ignored.
    pub fn feed<T: Clone + Send + 'static>(&mut self, topic: Topic<T>, origin: Origin, message: T) {
        let Some(node) = self.renumbering.node(origin.node).map(usize::from) else { return };
        let port = self.outputs[topic.index()].iter().find(|port| port.node == node);
        if let (Some(port), Some(Some(ports))) = (port, self.sources.get_mut(node)) {
            ports.send_as(*port, origin.tag, message);
        }
    }

    /// Takes a piece of a checkpoint. Those that the replay has no need of are ignored.
    pub fn restore(&mut self, CheckpointPiece { node, content }: CheckpointPiece) -> Result<(), ReplayError> {
        let actor = self.renumbering.node(node).and_then(|node| self.actors[usize::from(node)].as_mut());
        let Some((actor, wanted)) = actor.zip(self.checkpoint) else { return Ok(()) };
        match content {
            PieceContent::State { number, bytes } if number == wanted => {
                return actor
                    .restore(bytes)
                    .map_err(|why| ReplayError::Checkpoint(actor.runner.name.clone(), why));
            }
            PieceContent::State { .. } => {}
            PieceContent::InFlight { input, origin, bytes } => {
                if let Some((input, origin)) =
                    self.renumbering.input(node, input).zip(self.renumbering.origin(origin))
                {
                    actor.runner.ports.add_restored(input, origin, bytes);
                }
            }
        }
        Ok(())
    }

    /// Takes the next entry of the journal.
    pub fn note(&mut self, Entry { node, kind }: Entry) -> Result<(), ReplayError> {
        let Some(present) = self.renumbering.node(node) else {
            return if self.renumbering.knows(node) { Ok(()) } else { Err(ReplayError::Mismatch) };
        };
        let actor = self.actors[usize::from(present)].as_mut().ok_or(ReplayError::Mismatch)?;
        match (actor.start, kind) {
            (Start::AwaitingEntry, EntryKind::Checkpointed(number, nanos))
                if Some(number) == self.checkpoint =>
            {
                actor.start =
                    Start::Restored { at: Time::from_nanos(nanos), step: actor.runner.ports.steps() };
            }
            (Start::AwaitingState | Start::AwaitingEntry, _) => {}
            (_, EntryKind::Took(Receipt { input, asked, origin })) => {
                let present = self.renumbering.input(node, input).zip(self.renumbering.origin(origin));
                actor.receipts.extend(present.map(|(input, origin)| Receipt { input, asked, origin }));
            }
            (_, EntryKind::Stepped(nanos, on_period)) => {
                let (now, receipts) = (Time::from_nanos(nanos), std::mem::take(&mut actor.receipts));
                actor.actions.push_back(RecordedAction::Step { now, on_period, receipts });
            }
            (_, EntryKind::Checkpointed(..)) => actor.actions.push_back(RecordedAction::Checkpoint),
            (_, EntryKind::Overflowed) => actor.actions.push_back(RecordedAction::Overflow),
        }
        Ok(())
    }

    /// Takes the earliest step whose messages have all been sent. False if there is none yet.
    pub fn step(&mut self) -> Result<bool, ReplayError> {
        let Some(actor) = self.next_to_act()?.and_then(|node| self.actors[node].as_mut()) else {
            return Ok(false);
        };
        let Some(RecordedAction::Step { now, on_period, receipts }) = actor.actions.pop_front() else {
            actor.runner.checkpoint(&mut Checkpoint::for_saving());
            return Ok(true);
        };
        actor.runner.ports.follow(receipts);
        actor.runner.perform(now, on_period);
        self.now = self.now.max(now);
        let (name, missed) = (actor.runner.name.clone(), actor.runner.ports.missed().to_vec());
        // A message that another actor should have sent in this replay is missing only because a setting was changed.
        let is_lost =
            |origin: &Origin| match self.actors[usize::from(origin.node)].as_ref().map(|it| it.start) {
                Some(Start::Restored { step, .. }) => origin.tag.step() <= step,
                Some(_) => false,
                None => self.sources[usize::from(origin.node)].is_some(),
            };
        if missed.iter().any(is_lost) { Err(ReplayError::Gap(name)) } else { Ok(true) }
    }

    fn next_to_act(&self) -> Result<Option<usize>, ReplayError> {
        if self.awaited_actor().is_some() {
            return Ok(None);
        }
        let mut earliest: Option<(Time, usize)> = None;
        for (node, actor) in self.actors.iter().enumerate() {
            let Some(ReplayedActor { runner, actions, .. }) = actor else { continue };
            let (now, receipts) = match actions.front() {
                Some(RecordedAction::Step { now, receipts, .. }) => (now, receipts),
                Some(RecordedAction::Checkpoint) => return Ok(Some(node)),
                Some(RecordedAction::Overflow) => return Err(ReplayError::Gap(runner.name.clone())),
                None => continue,
            };
            let was_sent = |receipt: &Receipt| match &self.actors[usize::from(receipt.origin.node)] {
                Some(sender) => sender.runner.ports.steps() >= receipt.origin.tag.step(),
                None => runner.ports.has_been_sent(*receipt),
            };
            if receipts.iter().all(was_sent) && earliest.is_none_or(|(at, _)| *now < at) {
                earliest = Some((*now, node));
            }
        }
        Ok(earliest.map(|(_, node)| node))
    }
}
