//! A robot on real threads and pseudo-terminals inside this process, where its allocator and its disk can be watched.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use amble_actors::api::{Event, RobotHandle};
use amble_actors::config::CheckedRobot;
use amble_actors::recording::{Recorder, RecorderTap};
use amble_actors::settings::SettingsLayer;
use amble_actors::{DeviceConfig, Hardware, SiteMaps, wire};
use amble_drivers::transport::{Connector, Opener};
use amble_formats::recording::{Disk, Recording, Stamp};
use amble_runtime::{Threads, Waker};

use crate::running::{Process, emulate};
use crate::trial::{ROOM, scenario};

/// The id of each watched thread, and how often it has allocated.
static WATCHED: [(AtomicI32, AtomicU64); 3] = [const { (AtomicI32::new(-1), AtomicU64::new(0)) }; 3];

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[expect(unsafe_code, reason = "an allocator can be written in no other way")]
// SAFETY: each call is passed on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        thread_local!(static ID: Cell<i32> = const { Cell::new(0) });
        if ID.get() == 0 {
            ID.set(rustix::thread::gettid().as_raw_nonzero().get());
        }
        WATCHED
            .iter()
            .filter(|(id, _)| id.load(Relaxed) == ID.get())
            .for_each(|(_, count)| _ = count.fetch_add(1, Relaxed));
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

struct Terminals;

impl Hardware for Terminals {
    fn connector(&mut self, _: &str, device: DeviceConfig<'_>, _: Waker) -> Box<dyn Connector> {
        Box::new(Opener::new(device.port().and_then(|port| port.parse().ok()).expect("a port")))
    }
}

struct Rig {
    remote: RobotHandle,
    tap: Option<RecorderTap>,
    _threads: Threads,
    _devices: Process,
    folder: tempfile::TempDir,
    /// Threads are found by name, so only one robot may run.
    _turn: MutexGuard<'static, ()>,
}

impl Rig {
    fn start(preset: &str, keys: &str) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let (_turn, folder) =
            (TURN.lock().unwrap_or_else(PoisonError::into_inner), tempfile::tempdir().expect("a folder"));
        let keys = format!("mission = [{{ goto = [9, 2] }}, {{ goto = [0, 0] }}]\n{keys}");
        std::fs::write(folder.path().join("s.toml"), scenario(ROOM, &keys).replace("wheelchair", preset))
            .expect("room");
        let _devices = emulate(folder.path(), "s.toml");
        let robot =
            CheckedRobot::load(SettingsLayer::read(&folder.path().join("chair.toml")).expect("a file"), &[])
                .expect("a robot");
        let wired = wire(&robot, &mut Terminals, SiteMaps::of(Arc::default(), &robot).expect("no map"), 1);
        let mut threads = Threads::start(wired.system).expect("threads");
        let remote = wired.remote.connect(threads.gateway(wired.key), threads.reporter());
        let tap = wired.tap.map(|tap| tap.connect(|key| threads.gateway(key), Stamp::default(), None));
        Self { remote, tap, _threads: threads, _devices, folder, _turn }
    }
}

/// Returns the robot's news. If a stall of the test machine has interrupted it, resumes it as a person would.
fn attend(remote: &RobotHandle) -> Vec<Event> {
    let events = remote.update();
    if remote.latches().awaiting_resume {
        remote.resume();
    }
    events
}

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(90));
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn guard_and_drive_never_allocate_while_driving_or_for_a_checkpoint() {
    for preset in ["wheelchair", "rover"] {
        let mut rig = Rig::start(
            preset,
            "zones.ramp = { kind = 'slow', speed = 0.8, polygon = [[2, -4], [3, -4], [3, 4], [2, 4]] }",
        );
        let mut recording = Recording::create(&rig.folder.path().join("run.mcap")).unwrap();
        let mut drive_to = |x: f64| {
            rig.tap.iter_mut().for_each(|tap| tap.begin_checkpoint(&mut recording));
            wait_until(|| {
                rig.tap.iter_mut().for_each(|tap| tap.drain(None));
                attend(&rig.remote);
                rig.remote.pose().is_some_and(|pose| pose.position.x > x)
            });
        };
        drive_to(1.0);
        for (name, (id, _)) in ["guard\n", "drive\n", "guidance\n"].into_iter().zip(&WATCHED) {
            let mut threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
            let thread =
                threads.find(|it| std::fs::read_to_string(it.path().join("comm")).is_ok_and(|it| it == name));
            id.store(thread.unwrap().file_name().to_string_lossy().parse().unwrap(), Relaxed);
        }
        drive_to(4.0);
        WATCHED.iter().for_each(|(id, _)| id.store(-1, Relaxed));
        let counts = WATCHED.each_ref().map(|(_, count)| count.swap(0, Relaxed));
        assert!(matches!(counts, [0, 0, (1..)]), "{preset}: {counts:?}");
    }
}

/// Before each write it asks this, with the count of bytes so far.
struct BadDisk<F>(usize, F);

impl<F: FnMut(usize) -> io::Result<()> + Send> Write for BadDisk<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1(self.0)?;
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<F: FnMut(usize) -> io::Result<()> + Send> Disk for BadDisk<F> {
    fn sync(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The slow write returns only when the guard has stepped on for longer than the queues can hold.
#[test]
fn a_disk_that_stalls_and_then_fills_costs_only_log_data_which_is_reported() {
    let mut rig = Rig::start("wheelchair", "actors.guard.rate = 400");
    let (remote, has_stalled) = (rig.remote.clone(), Arc::new(std::sync::Once::new()));
    let guard_steps = move || remote.status().actors.iter().find(|it| it.name == "guard").unwrap().steps;
    let misbehave = move |written: usize| {
        has_stalled.call_once(|| {
            let before = guard_steps();
            wait_until(|| guard_steps() > before + 1300);
        });
        if written > 300_000 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    };
    let recorder = Recorder::new(
        rig.tap.take().unwrap(),
        rig.remote.clone(),
        rig.folder.path().join("recordings"),
        1 << 30,
    );
    let (mut recorder, mut events) =
        (recorder.through(move |_| Box::new(BadDisk(0, misbehave.clone()))), Vec::<Event>::new());
    wait_until(|| {
        recorder.poll(&[]);
        events.extend(attend(&rig.remote));
        let said = |words: &str| {
            events.iter().any(|it| it.source == "recorder" && it.warning && it.message.contains(words))
        };
        said("too slow")
            && said("cannot write")
            && rig.remote.pose().is_some_and(|pose| pose.position.x > 6.0)
    });
}
