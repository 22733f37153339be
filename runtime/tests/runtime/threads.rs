use std::io::{Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::mpsc;
use std::time::Duration;

use amble_runtime::{Actor, Context, Failure, Overflow, Schedule, StartError, System, Threads};
use rustix::thread::{CpuSet, sched_getaffinity};

use crate::{does, eventually, every, millis};

fn last_core() -> usize {
    let allowed = sched_getaffinity(None).expect("a process can read its own affinity");
    (0..CpuSet::MAX_CPU).rfind(|&core| allowed.is_set(core)).expect("a process runs on some core")
}

#[test]
fn each_actor_runs_on_a_pinned_thread_with_its_name() {
    let mut system = System::new();
    let (tell, told) = mpsc::channel();
    system.node("lidars.front", every(10)).run(does(move |_| {
        let name = std::fs::read_to_string("/proc/thread-self/comm").unwrap();
        let _ = tell.send((name, sched_getaffinity(None).unwrap().count()));
    }));
    let _threads = Threads::start(system).unwrap();
    assert_eq!(eventually("a step", || told.try_recv().ok()), ("lidars.front\n".to_owned(), 1));
}

#[test]
fn a_core_that_does_not_exist_stops_the_start_before_any_step() {
    let mut system = System::new();
    let (tell, told) = mpsc::channel();
    system.node("innocent", every(1)).run(does(move |_| tell.send(()).unwrap()));
    system.node("misplaced", every(1).core(1000)).run(does(|_| ()));
    let error = Threads::start(system).err().unwrap();
    assert!(matches!(&error, StartError::NoSuchCore { actor, core: 1000, .. } if actor == "misplaced"));
    assert_eq!(told.iter().count(), 0);
}

#[test]
fn a_readable_descriptor_wakes_its_actor() {
    struct Echo(UnixStream);
    impl Actor for Echo {
        fn step(&mut self, _: &mut Context<'_>) -> Result<(), Failure> {
            let mut byte = [0];
            if self.0.read(&mut byte).is_ok() {
                self.0.write_all(&byte)?;
            }
            Ok(())
        }
        fn wakes_on(&self) -> Option<BorrowedFd<'_>> {
            Some(self.0.as_fd())
        }
    }
    let (mut near, far) = UnixStream::pair().unwrap();
    far.set_nonblocking(true).unwrap();
    near.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let mut system = System::new();
    system.node("echo", every(3_600_000)).run(Echo(far));
    let _threads = Threads::start(system).unwrap();
    for sent in 0..5 {
        let mut echoed = [0xFF];
        near.write_all(&[sent]).unwrap();
        near.read_exact(&mut echoed).unwrap();
        assert_eq!(echoed, [sent]);
    }
}

/// The low actor spends its steps in sending and receiving, so that the others often preempt it in mid-operation.
/// With crossbeam on these channels, the one that preempted it would spin for ever.
#[test]
fn actors_of_different_priorities_on_one_core_never_hang() {
    let mut system = System::new();
    let topic = system.topic::<[u64; 64]>("blocks");
    for (priority, period_in_micros, rounds) in [(10, 2000, 500), (20, 310, 4), (20, 370, 4), (30, 170, 4)] {
        let schedule = Schedule::every(Duration::from_micros(period_in_micros));
        let mut node = system.node("jostler", schedule.priority(priority).core(last_core()));
        let output = node.output(topic);
        let inputs = [Overflow::DropNewest(2), Overflow::DropNewest(4096), Overflow::KeepLatest]
            .map(|overflow| node.input(topic, overflow));
        node.run(does(move |cx| {
            for round in 0..rounds {
                cx.send(&output, [round; 64]);
            }
            for input in &inputs {
                while let Some(block) = cx.recv(input) {
                    assert!(block.iter().all(|word| *word == block[0]), "a torn message");
                }
            }
        }));
    }
    let threads = Threads::start(system).unwrap();
    if !threads.has_priority() {
        eprintln!("SCHED_FIFO is not allowed here, so this run cannot show a hang from priorities");
    }
    std::thread::sleep(millis(2000));
    let reporter = threads.reporter();
    let before = reporter.report().actors;
    eventually("every actor stepping on", || {
        let after = reporter.report().actors;
        before.iter().zip(after).all(|(before, after)| after.steps > before.steps + 10).then_some(())
    });
    assert_eq!(threads.stop(), Vec::<String>::new());
}
