//! Devices as their protocol sheets describe them. They share no encoding or decoding with the drivers.

mod arduino;
#[cfg(test)]
mod bench;
pub(crate) mod cable;
mod canopen;
pub(crate) mod devices;
mod gps;
mod gpsd;
mod gx2;
mod hokuyo;
mod ld06;
mod lms2xx;
mod odrive;
mod pixhawk;
mod rangefinder;
mod registered;
mod roboclaw;
mod rplidar;
mod sensor_models;
mod stop_button;
#[cfg(test)]
mod tests;
mod whill;
mod wt901;

use amble_actors::DeviceConfig;
use amble_actors::config::{Autopilot, GpsDriver, ImuDriver};
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::time::{Seconds, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rangefinder::LidarModel;
use registered::RegisteredEmulator;
use sensor_models::{GpsModel, ImuModel};

use crate::scenario::ErrorsConfig;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

/// A device's side of its protocol. Each message that it sends is pushed whole onto `out`.
pub trait Emulator: Send {
    /// Takes bytes from the host, cut anywhere.
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>);

    /// Does what has fallen due by the chassis's time.
    fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>, out: &mut Vec<Vec<u8>>);
}

pub fn emulate(
    device: DeviceConfig<'_>,
    errors: ErrorsConfig,
    datum: LatLon,
    mut random: ChaCha8Rng,
) -> Box<dyn Emulator> {
    match device {
        DeviceConfig::Drive(drive) => match drive.driver.as_str() {
            "whill" => Box::new(whill::WhillEmulator::new(drive)),
            "canopen" => Box::new(canopen::CanOpenEmulator::new(drive.can_drives())),
            "odrive" => Box::new(odrive::ODriveEmulator::new(
                drive.axle(),
                [drive.odrive.left_node, drive.odrive.right_node],
            )),
            "roboclaw" => Box::new(roboclaw::RoboClawEmulator::new(drive.axle(), drive.roboclaw.address)),
            "arduino" => {
                Box::new(arduino::ArduinoEmulator::new(drive.axle(), Seconds(drive.arduino.auto_stop)))
            }
            _ => Box::new(RegisteredEmulator::of(device)),
        },
        DeviceConfig::Lidar(lidar) => match lidar.driver.as_str() {
            "hokuyo" => Box::new(hokuyo::HokuyoEmulator::new(lidar, errors, random)),
            "rplidar" => {
                Box::new(rplidar::RplidarEmulator::new(lidar, LidarModel::new(lidar, errors, random)))
            }
            "lms2xx" => Box::new(lms2xx::Lms2xxEmulator::new(
                lidar.simulated.rate,
                LidarModel::new(lidar, errors, random),
            )),
            "ld06" => Box::new(ld06::Ld06Emulator::new(lidar, errors, random)),
            _ => Box::new(RegisteredEmulator::of(device)),
        },
        DeviceConfig::Imu(imu) => match imu.driver {
            ImuDriver::Gx2 => Box::new(gx2::Gx2Emulator::new(ImuModel::new(imu, errors, random))),
            _ => Box::new(wt901::Wt901Emulator::new(ImuModel::new(imu, errors, random))),
        },
        DeviceConfig::Registered(_) => Box::new(RegisteredEmulator::of(device)),
        DeviceConfig::StopButton(_) => Box::new(stop_button::StopButtonEmulator),
        DeviceConfig::Gps(gps) => {
            let antenna = GpsModel::new(gps, errors.gps_noise, datum, random);
            match gps.driver {
                GpsDriver::Gpsd => Box::new(gpsd::GpsdEmulator { antenna, watched: false }),
                _ => Box::new(gps::UbloxEmulator(antenna)),
            }
        }
        DeviceConfig::Autopilot(Autopilot { imu, gps }) => {
            let inertial =
                ImuModel::new(&imu.cloned().unwrap_or_default(), errors, ChaCha8Rng::from_rng(&mut random));
            Box::new(pixhawk::PixhawkEmulator::new(
                inertial,
                GpsModel::new(&gps.cloned().unwrap_or_default(), errors.gps_noise, datum, random),
            ))
        }
    }
}

/// Falls due at even intervals.
struct Ticker {
    period: Seconds,
    next: Timestamp,
}

impl Ticker {
    /// The beat that has fallen due by `now`, if one has. Beats that were missed altogether are skipped.
    fn beat(&mut self, now: Timestamp) -> Option<Timestamp> {
        (now >= self.next - Seconds(1e-9)).then(|| {
            let beat = self.next + self.period * ((now - self.next) / self.period).floor().max(0.0);
            self.next = beat + self.period;
            beat
        })
    }
}
