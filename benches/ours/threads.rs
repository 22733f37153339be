//! Waking at 1 kHz, and passing a message a millisecond through five stages. Each prints a median and a p99 in us.
//! The caller chooses the core and the priority, which bare threads inherit.

use std::thread;
use std::time::{Duration, Instant};

use amble_runtime::{Actor, Context, Failure, Input, Output, Overflow, Schedule, System, Threads};

use crate::{Outcome, quantile};

const PERIOD: Duration = Duration::from_millis(1);
const MESSAGES: u32 = 2000;
/// Between the source and the sink.
const RELAYS: usize = 3;
const ROOM: usize = 64;

struct Step<F>(F);

impl<F: FnMut(&mut Context<'_>) + Send + 'static> Actor for Step<F> {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        (self.0)(cx);
        Ok(())
    }
}

fn every(period: Duration) -> Schedule {
    Schedule::every(period).deadline(Duration::from_secs(1)).priority(80).reflex()
}

fn report(delays: impl IntoIterator<Item = Duration>) -> Outcome {
    let micros: Vec<f64> = delays.into_iter().map(|delay| delay.as_secs_f64() * 1e6).collect();
    println!("{} {}", quantile(micros.clone(), 0.5), quantile(micros, 0.99));
    Ok(())
}

pub fn wake() -> Outcome {
    let mut system = System::new();
    system.node("timer", every(PERIOD)).run(Step(|_: &mut Context<'_>| {}));
    let threads = Threads::start(system)?;
    thread::sleep(MESSAGES * PERIOD);
    let lateness = threads.reporter().report().actors[0].lateness;
    println!("{} {}", lateness.median.as_micros(), lateness.p99.as_micros());
    Ok(())
}

fn relay<T: Clone + Send + 'static>(
    input: Input<Instant>,
    output: Output<T>,
    passed: fn(Instant) -> T,
) -> impl Actor {
    Step(move |cx: &mut Context<'_>| {
        while let Some(sent) = cx.recv(&input) {
            cx.send(&output, passed(sent));
        }
    })
}

pub fn through_actors() -> Outcome {
    let (mut system, idle) = (System::new(), every(Duration::from_millis(100)));
    let (topics, delays) = (["a", "b", "c", "d"].map(|name| system.topic(name)), system.topic("delays"));
    let mut node = system.node("source", every(PERIOD));
    let output = node.output(topics[0]);
    node.run(Step(move |cx: &mut Context<'_>| cx.send(&output, Instant::now())));
    for stage in 0..RELAYS {
        let mut node = system.node(&format!("relay {stage}"), idle);
        let actor = relay(
            node.waking_input(topics[stage], Overflow::DropNewest(ROOM)),
            node.output(topics[stage + 1]),
            |sent| sent,
        );
        node.run(actor);
    }
    let mut node = system.node("sink", idle);
    let actor =
        relay(node.waking_input(topics[RELAYS], Overflow::DropNewest(ROOM)), node.output(delays), |sent| {
            sent.elapsed()
        });
    node.run(actor);
    let mut gateway = system.gateway("main");
    let (results, key) = (gateway.input(delays, Overflow::DropNewest(MESSAGES as usize)), gateway.finish());
    let mut threads = Threads::start(system)?;
    let mut ports = threads.gateway(key);
    thread::sleep(MESSAGES * PERIOD);
    report(std::iter::from_fn(|| ports.recv(&results)))
}

pub fn through_bare_threads() -> Outcome {
    let (source, mut last) = crossbeam_channel::bounded(ROOM);
    for _ in 0..RELAYS {
        let (output, next) = crossbeam_channel::bounded(ROOM);
        let input = std::mem::replace(&mut last, next);
        thread::spawn(move || input.iter().try_for_each(|sent: Instant| output.send(sent)));
    }
    thread::spawn(move || {
        (0..MESSAGES).try_for_each(|_| {
            thread::sleep(PERIOD);
            source.send(Instant::now())
        })
    });
    report(last.iter().map(|sent| sent.elapsed()))
}

pub fn through_tasks() -> Outcome {
    tokio::runtime::Builder::new_current_thread().enable_time().build()?.block_on(async {
        let (source, mut last) = tokio::sync::mpsc::channel::<Instant>(ROOM);
        for _ in 0..RELAYS {
            let (output, next) = tokio::sync::mpsc::channel(ROOM);
            let mut input = std::mem::replace(&mut last, next);
            tokio::spawn(async move {
                while let Some(sent) = input.recv().await {
                    let _ = output.send(sent).await;
                }
            });
        }
        tokio::spawn(async move {
            let mut ticks = tokio::time::interval(PERIOD);
            for _ in 0..MESSAGES {
                ticks.tick().await;
                let _ = source.send(Instant::now()).await;
            }
        });
        let mut delays = Vec::with_capacity(MESSAGES as usize);
        while let Some(sent) = last.recv().await {
            delays.push(sent.elapsed());
        }
        report(delays)
    })
}
