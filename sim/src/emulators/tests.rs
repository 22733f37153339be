//! The ODrive, RoboClaw and Arduino drivers against the faults that have been reported of real ones.
//! Rows are those of the device reports.

use amble_actors::config::{DriveDriver, RobotFile};
use amble_nav::geometry::{Pose, Twist};
use amble_nav::time::Seconds;

use super::Emulator;
use super::arduino::ArduinoEmulator;
use super::bench::{AHEAD, DriveBench};
use super::odrive::ODriveEmulator;
use super::roboclaw::RoboClawEmulator;

fn bench<E: Emulator>(driver: DriveDriver, device: impl Fn(amble_drivers::Axle) -> E) -> DriveBench<E> {
    let mut file = RobotFile::default();
    file.drive.driver = driver;
    DriveBench::of(&file, device(file.drive.axle()))
}

fn odrive() -> DriveBench<ODriveEmulator> {
    bench(DriveDriver::built_in("odrive"), |axle| ODriveEmulator::new(axle, [0, 1]))
}

fn roboclaw() -> DriveBench<RoboClawEmulator> {
    bench(DriveDriver::built_in("roboclaw"), |axle| RoboClawEmulator::new(axle, 128))
}

fn arduino() -> DriveBench<ArduinoEmulator> {
    bench(DriveDriver::built_in("arduino"), |axle| ArduinoEmulator::new(axle, Seconds(0.25)))
}

fn complains<E>(bench: &DriveBench<E>, words: &str) -> bool {
    bench.link.condition().to_string().contains(words)
}

/// Rows 24, 25, 26, 28 and 33, and the death of the host.
fn behaves<E: Emulator>(bench: DriveBench<E>) {
    let (start, mut bench) = (bench.chassis.travel, bench.under_way(4.0));
    assert_eq!(bench.readings[0].travel, [0.0; 2]);
    for nonsense in [f64::NAN, f64::INFINITY] {
        bench.run(2.0, Some(Twist::new(nonsense, 0.0)));
        let last = bench.readings[bench.readings.len() - 1];
        assert_eq!((bench.chassis.speeds, last.speeds), ([0.0; 2], [0.0; 2]));
        assert!((last.travel[1] - (bench.chassis.travel[1] - start[1])).abs() < 1e-3);
        bench = bench.under_way(1.0);
    }
    bench.adapter.traffic().clogged = true;
    bench.run(1.5, Some(AHEAD));
    bench.adapter.traffic().clogged = false;
    let stopped_at = bench.chassis.travel;
    bench.run(3.0, Some(Twist::ZERO));
    assert_eq!(bench.chassis.travel, stopped_at);
    bench = bench.under_way(1.0);
    bench.run(1.2, None);
    assert_eq!(bench.chassis.speeds, [0.0; 2]);
}

#[test]
fn each_counts_from_zero_stands_exactly_ignores_nonsense_and_stops_when_its_host_is_gone() {
    behaves(odrive());
    behaves(roboclaw());
    behaves(arduino());
}

#[test]
fn a_controller_that_nothing_would_stop_is_never_driven_and_the_reason_is_given() {
    for watchdog in [f64::INFINITY, 1.0] {
        let mut bench = odrive();
        bench.device.watchdog = Seconds(watchdog);
        bench.run(5.0, Some(AHEAD));
        assert!(complains(&bench, "enable_watchdog") && bench.chassis.state.pose == Pose::default());
    }
    let mut bench = roboclaw();
    bench.device.timeout = None;
    bench.run(5.0, Some(AHEAD));
    assert!(complains(&bench, "time-out") && bench.chassis.state.pose == Pose::default());
}

/// Row 21.
#[test]
fn a_short_watchdog_is_fed_while_an_odrive_takes_a_second_to_arm() {
    let mut bench = odrive();
    (bench.device.watchdog, bench.device.arming_time) = (Seconds(0.1), Seconds(1.0));
    bench.under_way(4.0);
}

/// Row 22.
#[test]
fn an_axis_that_goes_idle_with_no_error_stops_both_wheels() {
    let mut bench = odrive().under_way(2.0);
    bench.device.axes[0].is_armed = false;
    bench.run(1.0, Some(AHEAD));
    assert!(bench.chassis.speeds == [0.0; 2] && complains(&bench, "node, 0, that has left closed-loop"));
}

/// Row 23.
#[test]
fn closing_stops_an_odrive_and_then_lets_it_go() {
    let mut bench = odrive().under_way(2.0);
    bench.link.close();
    let last_frames = "t00D80000000000000000\rt02D80000000000000000\rt007401000000\rt027401000000\rC\r";
    assert!(bench.adapter.traffic().to_device.ends_with(last_frames.as_bytes()));
}

/// Row 27.
#[test]
fn a_roboclaw_whose_every_reply_comes_just_after_the_time_out_is_still_read() {
    let mut bench = roboclaw();
    bench.delay_line.resize(7, Vec::new());
    assert!(bench.under_way(3.0).readings.len() > 20);
}

#[test]
fn a_roboclaw_is_stopped_by_an_error_but_not_by_a_warning_and_is_armed_again_after_a_restart() {
    let mut bench = roboclaw().under_way(2.0);
    (bench.device.status, bench.device.timeout) = (0x1_0000, Some(0));
    bench = bench.under_way(2.0);
    bench.device.status = 0x4000;
    bench.run(1.5, Some(AHEAD));
    assert!(
        bench.chassis.speeds == [0.0; 2] && complains(&bench, "0x4000") && bench.device.timeout == Some(2)
    );
}

/// Row 28.
#[test]
fn an_arduino_that_restarts_its_counts_or_loses_a_digit_adds_no_travel() {
    let mut bench = arduino().under_way(4.0);
    bench.adapter.traffic().to_host.extend(b"OK\r\n12 34\r\n");
    bench.run(0.1, Some(AHEAD));
    bench.chassis.travel = [0.0; 2];
    let bench = bench.under_way(2.0);
    assert!(
        bench.readings.windows(2).all(|pair| (0.0..0.02).contains(&(pair[1].travel[0] - pair[0].travel[0])))
    );
}

#[test]
fn an_arduino_creeps_slower_than_one_count_a_loop() {
    let mut bench = arduino().under_way(4.0);
    bench.run(1.0, Some(Twist::new(0.002, 0.0)));
    let before = bench.chassis.travel[0];
    bench.run(5.0, Some(Twist::new(0.002, 0.0)));
    assert!((bench.chassis.travel[0] - before - 0.01).abs() < 0.002);
}
