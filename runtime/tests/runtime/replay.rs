//! Replaying a journal, from a checkpoint and in a system that is declared in another order.

use amble_runtime::Overflow::DropNewest;
use amble_runtime::{
    Actor, Checkpoint, CheckpointPiece, Context, Entry, Failure, GatewayKey, Input, Layout, Lockstep, Output,
    Replay, ReplayError, System, Time,
};

use crate::every;

/// Mixes all that it hears into a number, and sends that on.
struct Mixer {
    input: Input<u64>,
    output: Output<u64>,
    mixed: u64,
}

impl Actor for Mixer {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(heard) = cx.recv(&self.input) {
            self.mixed = self.mixed.wrapping_mul(31) ^ heard;
        }
        self.mixed = self.mixed.wrapping_add(1);
        cx.send(&self.output, self.mixed);
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.mixed);
    }
}

/// Two mixers in a ring, so that messages are always in flight, and a watch on one of them.
fn ring(system: &mut System, is_reversed: bool, saves_messages: bool) -> (GatewayKey, Input<u64>) {
    let [there, back] = ["there", "back"].map(|name| system.topic::<u64>(name));
    [there, back].into_iter().filter(|_| saves_messages).for_each(|it| system.include_in_checkpoints(it));
    let mut mixers = [("fast", 3, back, there), ("slow", 20, there, back)];
    if is_reversed {
        mixers.reverse();
    }
    for (name, period, from, to) in mixers {
        let mut node = system.node(name, every(period).journalled());
        let (input, output) = (node.input(from, DropNewest(16)), node.output(to));
        node.run(Mixer { input, output, mixed: 0 });
    }
    let mut watch = system.gateway("watch");
    let input = watch.input(back, DropNewest(1000));
    (watch.finish(), input)
}

/// The second half of a run, which begins with a checkpoint.
struct Recorded {
    layout: Layout,
    checkpoint: u32,
    pieces: Vec<CheckpointPiece>,
    entries: Vec<Entry>,
    sent: Vec<u64>,
}

fn record(saves_messages: bool) -> Recorded {
    let mut system = System::new();
    let (key, watched) = ring(&mut system, false, saves_messages);
    let (mut journal, layout) = (system.journal(10_000), system.layout());
    let mut run = Lockstep::new(system, 1);
    let mut watch = run.gateway(key);
    run.run_until(Time::from_secs(0.51));
    journal.drain().count();
    let checkpoint = journal.request_checkpoint();
    run.run_until(Time::from_secs(1.0));
    let (entries, pieces) = (journal.drain().collect(), journal.drain_checkpoints());
    assert!(journal.is_checkpoint_complete());
    Recorded {
        layout,
        checkpoint,
        pieces,
        entries,
        sent: std::iter::from_fn(|| watch.recv(&watched)).collect(),
    }
}

fn replay(recorded: &Recorded, is_reversed: bool) -> Result<Vec<u64>, ReplayError> {
    let mut system = System::for_replay();
    let (key, watched) = ring(&mut system, is_reversed, true);
    let mut replay = Replay::new(system);
    let mut watch = replay.gateway(key);
    replay.recorded_with(&recorded.layout);
    replay.begin_at_checkpoint(recorded.checkpoint);
    recorded.pieces.iter().try_for_each(|piece| replay.restore(piece.clone()))?;
    recorded.entries.iter().try_for_each(|entry| replay.note(*entry))?;
    while replay.step()? {}
    Ok(std::iter::from_fn(|| watch.recv(&watched)).collect())
}

#[test]
fn from_a_checkpoint_it_sends_the_same_in_whatever_order_its_actors_are_declared() {
    let recorded = record(true);
    for is_reversed in [false, true] {
        let sent = replay(&recorded, is_reversed).unwrap();
        assert!(sent.len() > 20 && recorded.sent.ends_with(&sent), "{sent:?}");
    }
}

#[test]
fn a_message_that_was_in_flight_and_not_saved_is_a_gap() {
    assert!(matches!(replay(&record(false), false), Err(ReplayError::Gap(_))));
}
