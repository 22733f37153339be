use std::sync::Arc;
use std::time::Duration;

use amble_drivers::WheelReading;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::scan::{LidarMount, Scan};
use amble_runtime::Overflow::{DropNewest, KeepLatest};
use amble_runtime::{Lockstep, Schedule, System, Time};

use super::*;
use crate::config::CheckedRobot;
use crate::msgs::{LidarScan, StopReason, VelocityRequest};
use crate::settings::SettingsLayer;

/// Cruises in the open for two seconds, after which `quiet` sends no more. Returns when the wheels were told to
/// slow, to what speed, and why.
fn stop_after_silence_of(quiet: StopCause) -> (f64, f64, Option<StopReason>) {
    let robot =
        CheckedRobot::load(SettingsLayer::parse("extends = 'wheelchair'", "test").unwrap(), &[]).unwrap();
    let mut system = System::new();
    let (signals, scans, wheels) = (system.topic("signals"), system.topic("scans"), system.topic("wheels"));
    let (odometry, requests) = (system.topic("odometry"), system.topic("requests"));
    let (commands, states) = (system.topic("commands"), system.topic("states"));
    let (map_to_odom, imu, health) = (system.topic("fixes"), system.topic("imu"), system.health());
    let (marks_updates, remembered_obstacles) = (system.topic("charts"), system.topic("unseen"));
    let (sticks, missions, hints) = (system.topic("sticks"), system.topic("missions"), system.topic("hints"));
    let (stop_requests, heartbeats) = (system.topic("stop_requests"), system.topic("heartbeats"));
    let mut node = system.node("guard", Schedule::every(Duration::from_millis(20)));
    let inputs = GuardInputPorts {
        scans: node.waking_input(scans, KeepLatest),
        wheels: node.input(wheels, KeepLatest),
        odometry: node.input(odometry, DropNewest(8)),
        requests: node.input(requests, KeepLatest),
        map_to_odom: node.input(map_to_odom, KeepLatest),
        imu: node.input(imu, KeepLatest),
        button: None,
        depth_obstacles: None,
        marks_updates: node.input(marks_updates, KeepLatest),
        remembered_obstacles: node.input(remembered_obstacles, KeepLatest),
        health: node.input(health, KeepLatest),
    };
    let ports = GuardPorts {
        signals: node.input(signals, KeepLatest),
        sticks: Sticks::new([sticks; 2].map(|topic| node.input(topic, KeepLatest))),
        missions: node.input(missions, KeepLatest),
        hints: node.input(hints, KeepLatest),
        stop_requests: node.input(stop_requests, KeepLatest),
        heartbeats: node.input(heartbeats, KeepLatest),
        commands: node.output(commands),
        states: node.output(states),
    };
    node.run(GuardActor::new(
        ports,
        GuardInputs::new(
            inputs,
            &robot.vehicle,
            &[LidarMount::default()],
            Geofence::new(Arc::default(), None),
        ),
        &robot.vehicle,
        HealthWatch::new(std::iter::empty()),
        robot.file.safety,
        Seconds(0.02),
    ));
    let mut gateway = system.gateway("test");
    let (scans, wheels) = (gateway.output(scans), gateway.output(wheels));
    let (odometry, requests) = (gateway.output(odometry), gateway.output(requests));
    let (commands, states) = (gateway.input(commands, KeepLatest), gateway.input(states, KeepLatest));
    let (missions, key) = (gateway.output(missions), gateway.finish());
    let mut run = Lockstep::new(system, 1);
    let mut ports = run.gateway(key);
    ports.send(&missions, Some(1));
    let (mut grant, mut speed) = (None, 0.0);

    for at in (0..300).map(|tick| f64::from(tick) / 100.0) {
        let sends = |source| at < 2.0 || source != quiet;
        let ranges = vec![f32::INFINITY; 63];
        let scan = Scan {
            at: Timestamp(at),
            beam_interval: Seconds::ZERO,
            first_angle: 0.0,
            angle_step: 0.1,
            min_range: 0.1,
            max_range: 9.0,
            ranges,
        };
        let starved_by = (!sends(StopCause::Pose)).then_some(StopCause::Pose);
        if sends(StopCause::Lidar(0)) {
            ports.send(&scans, LidarScan::conditioned(0, scan));
        }
        if sends(StopCause::Drive) {
            ports.send(
                &wheels,
                WheelReading { at: Timestamp(at), travel: [0.0; 2], speeds: [0.0; 2], battery: None },
            );
        }
        if sends(StopCause::Odometry) {
            ports.send(
                &odometry,
                OdometrySample {
                    at: Timestamp(at),
                    twist: Twist::new(speed, 0.0),
                    ..OdometrySample::default()
                },
            );
        }
        if sends(StopCause::Guidance) {
            ports.send(
                &requests,
                VelocityRequest {
                    at: Timestamp(at),
                    motion: grant.zip(Some(Twist::new(1.0, 0.0))),
                    starved_by,
                },
            );
        }
        run.run_until(Time::from_secs(at + 0.01));
        if let Some(command) = ports.recv(&commands) {
            (grant, speed) = (command.grant, command.ramp.twist.speed);
        }
        if at > 1.8 && speed < 1.0 {
            return (at - 2.0, speed, ports.recv(&states).unwrap().value.hold());
        }
    }
    panic!("it drove on without {quiet:?}");
}

#[test]
fn whatever_goes_quiet_stops_the_wheels_after_its_timeout_in_proportion_and_is_named() {
    let timeouts = [
        (StopCause::Drive, 0.2, Braking::Hard),
        (StopCause::Odometry, 0.2, Braking::Hard),
        (StopCause::Lidar(0), 0.25, Braking::Hard),
        (StopCause::Guidance, 0.3, Braking::Controlled),
        (StopCause::Pose, 0.0, Braking::Controlled),
    ];
    for (quiet, timeout, braking) in timeouts {
        let (after, speed, hold) = stop_after_silence_of(quiet);
        assert_eq!(hold, Some(StopReason::Fault(quiet)));
        assert!((after - timeout).abs() < 0.03, "{quiet:?}: {after}");
        assert!(if braking == Braking::Hard { speed == 0.0 } else { speed > 0.99 }, "{quiet:?}: {speed}");
    }
}
