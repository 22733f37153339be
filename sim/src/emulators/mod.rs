//! Devices as their protocol sheets describe them. They share no encoding or decoding with the drivers.

mod canopen;
mod gps;
mod hokuyo;
mod ld06;
mod lms2xx;
mod rangefinder;
mod rplidar;
mod stop_button;
mod whill;
mod wt901;

use amble_actors::Device;
use amble_actors::robot_file::{DriveDriver, GpsDriver, ImuDriver, LidarDriver};
use amble_nav::geodesy::LatLon;
use rand_chacha::ChaCha8Rng;
use rangefinder::Rangefinder;

use crate::chassis::Chassis;
use crate::scenario::Errors;
use crate::scene::Scene;

/// A device's side of its protocol. Each message that it sends is pushed whole onto `out`.
pub trait Emulator: Send {
    /// Takes bytes from the host, cut anywhere.
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>);

    /// Does what has fallen due by the chassis's time.
    fn advance(&mut self, chassis: &mut Chassis, scene: &Scene<'_>, out: &mut Vec<Vec<u8>>);
}

pub fn emulate(device: Device<'_>, errors: Errors, datum: LatLon, random: ChaCha8Rng) -> Box<dyn Emulator> {
    match device {
        Device::Drive(drive) => match drive.driver {
            DriveDriver::Whill => Box::new(whill::Whill::new(drive)),
            DriveDriver::Canopen => Box::new(canopen::Bus::new(drive.can_drives())),
        },
        Device::Lidar(lidar) => match lidar.driver {
            LidarDriver::Hokuyo => Box::new(hokuyo::Hokuyo::new(lidar, errors.range_noise, random)),
            LidarDriver::Rplidar => {
                Box::new(rplidar::Rplidar::new(lidar, Rangefinder::new(lidar, errors.range_noise, random)))
            }
            LidarDriver::Lms2xx => Box::new(lms2xx::Lms2xx::new(
                lidar.simulated.rate,
                Rangefinder::new(lidar, errors.range_noise, random),
            )),
            LidarDriver::Ld06 => Box::new(ld06::Ld06::new(lidar, errors.range_noise, random)),
        },
        Device::Imu(imu) => match imu.driver {
            ImuDriver::Wt901 => Box::new(wt901::Wt901::new(imu, errors, random)),
        },
        Device::StopButton(_) => Box::new(stop_button::StopButton),
        Device::Gps(gps) => match gps.driver {
            GpsDriver::Gps => Box::new(gps::Receiver::new(gps, errors.gps_noise, datum, random)),
        },
    }
}

/// Falls due at even intervals.
struct Metronome {
    period: f64,
    next: f64,
}

impl Metronome {
    /// The beat that has fallen due by `now`, if one has. Beats that were missed altogether are skipped.
    fn beat(&mut self, now: f64) -> Option<f64> {
        (now >= self.next - 1e-9).then(|| {
            let beat = self.next + ((now - self.next) / self.period).floor().max(0.0) * self.period;
            self.next = beat + self.period;
            beat
        })
    }
}
