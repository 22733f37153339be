//! The CANopen driver against drives with the faults that have been reported of real ones.

use amble_actors::config::RobotFile;
use amble_nav::geometry::{Pose, Twist};
use amble_nav::time::Seconds;

use super::drive::Power;
use super::*;
use crate::emulators::bench::{self, AHEAD};

type Bench = bench::DriveBench<CanOpenEmulator>;

impl Bench {
    fn with(quirks: Quirks) -> Self {
        let mut file = RobotFile::default();
        file.drive.driver = amble_actors::config::DriveDriver::built_in("canopen");
        file.drive.canopen.ramp = (!quirks.starts_halted).then_some(9000);
        let settings = file.drive.can_drives();
        Self::of(
            &file,
            CanOpenEmulator {
                drives: settings.nodes.map(|id| Cia402Emulator::new(id, quirks.clone())),
                ..CanOpenEmulator::new(settings)
            },
        )
    }

    fn cruising(quirks: Quirks) -> Self {
        Self::with(quirks).under_way(3.0)
    }

    fn inject(&mut self, frame: CanFrame) {
        frame.encode(&mut self.adapter.traffic().to_host);
    }
}

#[test]
fn when_the_host_dies_the_drives_stop_by_whichever_watchdog_they_have() {
    // A drive with everything; one like the Technosoft; and one like the e35, whose reaction has to be proved.
    for (missing, reaction) in [(vec![], 0), (vec![0x1016], 0), (vec![0x1016, 0x6007], 1)] {
        let mut bench = Bench::cruising(Quirks { missing, reaction, ..Quirks::default() });
        bench.run(0.25, None);
        assert_eq!(bench.device.targets, [0, 0]);
    }
}

#[test]
fn a_drive_that_nothing_would_stop_is_never_driven_and_the_reason_is_given() {
    for (missing, reason) in [
        (vec![0x1016, 0x100C], "neither a heartbeat consumer nor node guarding"),
        (vec![0x1016, 0x6007], "not seen to stop"),
    ] {
        let mut bench = Bench::with(Quirks { missing, ..Quirks::default() });
        bench.run(10.0, Some(AHEAD));
        assert!(bench.link.condition().to_string().contains(reason), "{}", bench.link.condition());
        assert_eq!(bench.chassis.state.pose, Pose::default());
    }
}

/// Rows 18 and 19 of the device reports.
#[test]
fn a_drive_that_starts_halted_or_takes_six_seconds_over_its_mode_still_starts() {
    Bench::cruising(Quirks { starts_halted: true, ..Quirks::default() });
    let mut bench = Bench::with(Quirks { mode_delay: Seconds(6.0), ..Quirks::default() });
    bench.run(5.0, Some(AHEAD));
    assert!(bench.link.condition().to_string().contains("being set up") && bench.readings.is_empty());
    bench.run(3.0, Some(AHEAD));
    assert!(bench.is_cruising());
}

/// Row 20.
#[test]
fn a_drive_that_loses_power_stops_the_other_and_is_set_up_again() {
    let mut bench = Bench::cruising(Quirks::default());
    bench.device.drives[0] = Cia402Emulator::new(99, Quirks::default());
    bench.run(0.35, Some(AHEAD));
    assert_eq!(bench.device.targets, [0, 0]);
    bench.run(6.0, Some(AHEAD));
    assert!(
        bench.link.condition().to_string().contains("node, 1, that does not answer"),
        "{}",
        bench.link.condition()
    );

    bench.device.drives[0] =
        Cia402Emulator::new(1, Quirks { drops_first_request: true, ..Quirks::default() });
    bench.chassis.travel[0] = 0.0;
    bench.inject(CanFrame::new(0x701, &[0]));
    bench.run(3.0, Some(AHEAD));
    assert!(bench.is_cruising());
    assert!(
        bench.readings.windows(2).all(|pair| (0.0..0.02).contains(&(pair[1].travel[0] - pair[0].travel[0])))
    );
}

#[test]
fn an_emergency_from_one_drive_stops_both_and_is_named_and_the_fault_is_reset() {
    let mut bench = Bench::cruising(Quirks::default());
    bench.device.drives[1].power = Power::Fault;
    bench.inject(bench.device.drives[1].emergency(0x2310));
    bench.run(0.02, Some(AHEAD));
    assert_eq!(bench.device.targets, [0, 0]);
    bench.run(0.6, Some(AHEAD));
    assert!(bench.link.condition().to_string().contains("node, 2, that reports emergency 2310"));
    bench.run(3.0, Some(AHEAD));
    assert!(bench.is_cruising());
}

/// Rows 25 and 26.
#[test]
fn travel_starts_at_zero_and_is_counted_through_a_wrap_and_held_counts_are_no_speed() {
    let mut bench = Bench::with(Quirks::default());
    let metres_to_a_count = TAU * bench.device.settings.axle.wheel_radius / 4096.0;
    let start = [-123_456.0, f64::from(i32::MAX) - 1000.0].map(|counts| counts * metres_to_a_count);
    bench.chassis.travel = start;
    bench.run(3.0, Some(AHEAD));
    bench.run(2.0, Some(Twist::ZERO));
    let last = *bench.readings.last().unwrap();
    assert_eq!(bench.readings[0].travel, [0.0; 2]);
    assert!((0..2).all(|side| last.travel[side] > 1.0
        && (last.travel[side] - bench.chassis.travel[side] + start[side]).abs() < 1e-3));

    // The drives go on reporting a little velocity.
    for side in 0..2 {
        bench.inject(bench.device.drives[side].frame(0x180, &[0x37, 0x02, 9, 0, 0, 0]));
        bench.inject(
            bench.device.drives[side].frame(0x280, &bench.device.drives[side].position.to_le_bytes()),
        );
    }
    bench.link.receive(bench.chassis.state.at, |reading| bench.readings.push(reading));
    assert!(bench.readings.last().is_some_and(|reading| reading.at > last.at && reading.speeds == [0.0; 2]));
}

/// Row 33.
#[test]
fn after_no_buffer_space_no_old_speed_is_sent() {
    let mut bench = Bench::cruising(Quirks::default());
    bench.adapter.traffic().clogged = true;
    bench.run(1.0, Some(AHEAD));
    assert!(bench.link.condition().to_string().contains("not taking"));
    bench.adapter.traffic().clogged = false;
    for _ in 0..100 {
        bench.run(0.02, Some(Twist::ZERO));
        assert_eq!(bench.device.targets, [0, 0]);
    }
    bench.run(1.0, Some(AHEAD));
    assert!(bench.is_cruising());
}

#[test]
fn closing_leaves_the_drives_stopped_and_disabled() {
    let mut bench = Bench::cruising(Quirks::default());
    bench.link.close();
    bench.run(0.01, None);
    assert_eq!(bench.device.targets, [0, 0]);
    bench.run(2.0, None);
    assert!(bench.device.drives.iter().all(|drive| drive.power == Power::Disabled));
}

#[test]
fn the_ramps_are_set_and_a_drive_that_refuses_them_is_not_driven() {
    let bench = Bench::cruising(Quirks::default());
    let held = [0x6083, 0x6084, 0x6085, 0x605A].map(|index| bench.device.drives[1].get((index, 0)));
    assert_eq!(held, [9000, 9000, 9000, 2]);
    let mut bench = Bench::with(Quirks { missing: vec![0x6085], ..Quirks::default() });
    bench.run(10.0, Some(AHEAD));
    assert!(bench.link.condition().to_string().contains("ramp") && bench.readings.is_empty());
}

#[test]
fn drives_that_are_strict_about_remote_requests_or_the_network_state_still_start() {
    for bit in [true, false] {
        Bench::cruising(Quirks {
            no_rtr_bit: Some(bit),
            enables_only_when_operational: true,
            ..Quirks::default()
        });
    }
}

#[test]
fn proving_a_slow_drive_does_not_trip_a_quick_one() {
    let mut bench = Bench::with(Quirks::default());
    bench.device.drives[1] = Cia402Emulator::new(
        2,
        Quirks { missing: vec![0x6007], mode_delay: Seconds(1.0), reaction: 1, ..Quirks::default() },
    );
    bench.run(3.5, Some(AHEAD));
    assert!(bench.is_cruising(), "the drive {}", bench.link.condition());
}

#[test]
fn an_answer_that_lost_a_part_does_not_put_the_wheels_out_of_step() {
    let mut bench = Bench::cruising(Quirks::default());
    bench.run(0.02, Some(AHEAD));
    bench.inject(bench.device.drives[1].frame(0x280, &bench.device.drives[1].position.to_le_bytes()));
    bench.link.receive(bench.chassis.state.at - Seconds(0.005), |_| {});
    let skew = |bench: &Bench| bench.readings.last().map(|it| it.travel[0] - it.travel[1]).unwrap();
    let before = skew(&bench);
    bench.run(0.5, Some(AHEAD));
    assert!((skew(&bench) - before).abs() < 0.002);
}
