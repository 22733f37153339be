//! Trying the devices that a robot file names. Sensors get their real drivers; the drive is only asked who it is.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use amble_actors::DeviceConfig;
use amble_actors::config::{DriveConfig, RobotFile};
use amble_drivers::input::stop_button::StopButton;
use amble_drivers::probe::Probe;
use amble_drivers::transport::{Address, Opener};
use amble_drivers::{DeviceCondition, DeviceConnection, Protocol};
use amble_nav::time::{Seconds, Timestamp};

use super::{CheckResult, ports};

/// A sensor has this long to start.
const STARTING: Seconds = Seconds(6.0);
/// It is then timed for this long.
const TIMED_FOR: Seconds = Seconds(2.5);
/// With a longer gap, odometry does without the gyro.
const GYRO_GAP: Seconds = Seconds(0.15);
const FIX_GAP: Seconds = Seconds(1.5);

/// Every device is tried at once, as in a run, since they may share a hub's power and bandwidth.
pub fn examine_devices(file: &RobotFile, addresses: &BTreeMap<String, Address>) -> Vec<CheckResult> {
    let examine = |name: String, device: DeviceConfig<'_>| {
        let address = addresses[&name].clone();
        match device {
            DeviceConfig::Drive(drive) => examine_drive(drive, &address),
            DeviceConfig::Lidar(lidar) => {
                watch(&name, address, lidar.protocol(), Seconds(file.safety.scan_timeout))
            }
            DeviceConfig::Imu(imu) => watch(&name, address, imu.protocol(), GYRO_GAP),
            DeviceConfig::Gps(gps) => watch(&name, address, gps.protocol(), FIX_GAP),
            DeviceConfig::Autopilot(it) => {
                watch(&name, address, it.protocol(), it.imu.map_or(FIX_GAP, |_| GYRO_GAP))
            }
            DeviceConfig::Registered(sensor) => {
                watch(&name, address, sensor.protocol(), sensor.protocol().reading_interval())
            }
            DeviceConfig::StopButton(_) => watch(&name, address, Box::<StopButton>::default(), Seconds(0.12)),
        }
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = file
            .devices()
            .map(|(role, device)| scope.spawn(move || examine(role.to_string(), device)))
            .collect();
        threads.into_iter().filter_map(|thread| thread.join().ok()).collect()
    })
}

fn watch<P: Protocol + ?Sized>(
    name: &str,
    address: Address,
    protocol: Box<P>,
    longest_gap: Seconds,
) -> CheckResult {
    let (mut link, began, mut times) =
        (DeviceConnection::new(protocol, Box::new(Opener::new(address))), Instant::now(), Vec::new());
    let mut dropped_at_first = 0;
    loop {
        let now = Timestamp(began.elapsed().as_secs_f64());
        if now > times.first().map_or(Timestamp::ZERO + STARTING, |&first| first + TIMED_FOR)
            || matches!(link.condition(), DeviceCondition::Unreachable(_))
        {
            break;
        }
        // Joining a stream in mid-message is no fault.
        dropped_at_first = if times.is_empty() { link.dropped() } else { dropped_at_first };
        link.receive(now, |_| times.push(now));
        link.transmit(now);
        std::thread::sleep(Duration::from_millis(2));
    }
    link.close();
    if *link.condition() != DeviceCondition::Working {
        return CheckResult::of_complaint(name, link.condition());
    }
    let rate = (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]).as_secs().max(1e-3);
    let gap = times.windows(2).map(|pair| pair[1] - pair[0]).fold(Seconds::ZERO, Seconds::max);
    let dropped = link.dropped() - dropped_at_first;
    CheckResult::good(
        name,
        format!("gives {rate:.1} readings a second, at most {gap:.2} s apart, and {dropped} were dropped"),
    )
    .unless(
        gap <= longest_gap,
        format!("they must come within {longest_gap} s; raise its rate or its `baud`"),
    )
    .unless(dropped as usize * 10 <= times.len(), "check its cable, its power and its `baud`")
}

fn examine_drive(drive: &DriveConfig, address: &Address) -> CheckResult {
    let driver = drive.driver.as_str();
    if !drive.driver.is_built_in() {
        // Running the driver could move a wheel, and amble knows no harmless question for it.
        let opened =
            format!("has a port that opens; `{driver}` is not tried, since it is a registered driver");
        return match ports::open(address, drive.protocol().line().baud) {
            Ok(_) => CheckResult::good("drive", opened),
            Err(finding) => CheckResult { subject: "drive".into(), ..finding },
        };
    }
    let probe = match driver {
        "canopen" => {
            Some(Probe::canopen(drive.canopen.bit_rate, [drive.canopen.left_node, drive.canopen.right_node]))
        }
        "roboclaw" => Some(Probe::roboclaw(drive.roboclaw.address)),
        _ => Probe::all(drive.odrive.bit_rate).into_iter().find(|probe| probe.driver == driver),
    };
    let ask = |mut port: Box<dyn amble_drivers::transport::Port>| {
        probe.map_or(Ok(false), |probe| ports::ask(&mut *port, &probe))
    };
    match ports::open(address, drive.protocol().line().baud).map(ask) {
        Err(finding) => CheckResult { subject: "drive".into(), ..finding },
        Ok(Err(error)) => CheckResult::of_complaint("drive", error),
        Ok(Ok(true)) if matches!(driver, "whill" | "arduino") => {
            CheckResult::good("drive", format!("answers as `{driver}`"))
        }
        Ok(Ok(true)) => CheckResult::good(
            "drive",
            format!("answers as `{driver}`; its watchdog is checked when it is run"),
        ),
        Ok(Ok(false)) => CheckResult::good("drive", format!("does not answer as `{driver}`"))
            .unless(false, "switch it on, and check its cable, its `driver` and its rate"),
    }
}
