//! The drivers that `lidars.NAME.driver` chooses among.

use std::f64::consts::{PI, TAU};

use amble_drivers::lidar::hokuyo::{self, Hokuyo};
use amble_drivers::lidar::ld06::{self, Ld06};
use amble_drivers::lidar::lms2xx::{self, Lms2xx};
use amble_drivers::lidar::rplidar::{self, Rplidar};
use amble_drivers::{Lidar, Protocol, Received};
use amble_nav::scan::Scan;

use super::LidarConfig;
use super::parts::{LidarSection, Part, PartKind, PartName, Settings};
use super::registered_drivers::Mapped;

/// One of the registered drivers of lidars.
pub type LidarDriver = PartName<LidarSection>;

type BuildLidar = Box<dyn Fn(&LidarConfig) -> Box<Lidar> + Send + Sync>;

/// What the registry holds for a lidar's driver.
pub(super) struct LidarFactory {
    pub build: BuildLidar,
    /// The angle that it covers, rad. `None` if that differs from model to model.
    pub field_of_view: Option<f64>,
    /// The values that `baud` may have.
    pub bauds: &'static [u32],
}

impl Part {
    /// A 2D lidar's driver, for `driver = "NAME"` in a `[lidars.front]` table. Its settings are in `[lidars.front.NAME]`.
    ///
    /// `field_of_view` is the angle that it covers, centred on its front, from which blind directions are reported, rad.
    pub fn lidar_driver<S: Settings, P: Protocol<Reading = Scan> + 'static>(
        name: &'static str,
        field_of_view: f64,
        build: impl Fn(S) -> P + Send + Sync + 'static,
    ) -> Self {
        let build: BuildLidar = Box::new(move |lidar| {
            Box::new(Mapped(build(lidar.drivers.settings(&lidar.driver.part().key())), Received::of_scan))
        });
        let factory = LidarFactory { build, field_of_view: Some(field_of_view), bauds: &[] };
        Self::new::<S>(PartKind::LidarDriver, name, factory)
    }
}

/// The built-in drivers, whose settings are keys of the lidar's own table.
pub(super) fn drivers() -> Vec<Part> {
    let driver = |name, field_of_view, bauds, build: fn(&LidarConfig) -> Box<Lidar>| {
        Part::new::<()>(
            PartKind::LidarDriver,
            name,
            LidarFactory { build: Box::new(build), field_of_view, bauds },
        )
    };
    vec![
        driver("hokuyo", None, &hokuyo::BAUDS[..], |lidar| {
            Box::new(Hokuyo::new(lidar.baud.unwrap_or(hokuyo::DEFAULT_BAUD)))
        })
        .described_as("Hokuyo's SCIP 2.0."),
        driver("ld06", Some(TAU), &[ld06::BAUD], |lidar| Box::new(Ld06::new(lidar.no_echo_is_open_space())))
            .described_as("The LDROBOT LD06 and LD19."),
        driver("rplidar", Some(TAU), &rplidar::BAUDS, |lidar| {
            let baud = lidar.baud.unwrap_or(rplidar::BAUDS[0]);
            Box::new(Rplidar::new(baud, lidar.express, lidar.no_echo_is_open_space()))
        })
        .described_as("Slamtec's RPLIDAR A, C and S series."),
        driver("lms2xx", Some(PI), &lms2xx::BAUDS, |lidar| {
            Box::new(Lms2xx::new(lidar.baud.unwrap_or(lms2xx::BAUDS[0])))
        })
        .described_as("The SICK LMS200 and LMS291."),
    ]
}
