use std::sync::mpsc;

use amble_runtime::{Lockstep, Overflow, System, Time};

use crate::{does, every, millis};

/// When each message was sent, by a producer that computes for about 4 ms, and when it woke the consumer.
fn deliveries(seed: u64) -> Vec<(Time, Time)> {
    let mut system = System::new();
    let topic = system.topic::<Time>("stamps");
    let mut node = system.node("producer", every(10).compute_time(millis(4)));
    let output = node.output(topic);
    node.run(does(move |cx| {
        let now = cx.now();
        cx.send(&output, now);
    }));
    let (tell, told) = mpsc::channel();
    let mut node = system.node("consumer", every(1000));
    let input = node.waking_input(topic, Overflow::DropNewest(4));
    node.run(does(move |cx| {
        while let Some(sent) = cx.recv(&input) {
            tell.send((sent, cx.now())).expect("the test is listening");
        }
    }));
    Lockstep::new(system, seed).run_until(Time::from_secs(1.0));
    told.try_iter().collect()
}

#[test]
fn a_seed_repeats_its_run_and_another_seed_does_not() {
    assert_eq!(deliveries(1), deliveries(1));
    assert_ne!(deliveries(1), deliveries(2));
}

#[test]
fn output_is_held_back_for_the_compute_time() {
    let deliveries = deliveries(3);
    assert!(deliveries.len() >= 99);
    assert!(deliveries.iter().all(|(sent, read)| (3000..5100).contains(&read.since(*sent).as_micros())));
    assert!(deliveries.windows(2).all(|pair| pair[1].0.since(pair[0].0) == millis(10)));
}

#[test]
fn an_alarm_adds_a_step_that_is_not_on_the_period() {
    let mut system = System::new();
    let (tell, told) = mpsc::channel();
    system.node("sleeper", every(100)).run(does(move |cx| {
        tell.send((cx.now(), cx.on_period())).unwrap();
        if cx.on_period() {
            cx.wake_at(cx.now() + millis(7));
        }
    }));
    Lockstep::new(system, 0).run_until(Time::from_secs(0.3));
    let steps: Vec<_> = told.try_iter().collect();
    let first = steps[0].0;
    assert_eq!(steps[..3], [(first, true), (first + millis(7), false), (first + millis(100), true)]);
}
