//! The drivers that `drive.driver` chooses among.

use amble_drivers::Wheels;
use amble_drivers::drive::arduino::Arduino;
use amble_drivers::drive::by_stick::JoystickDrive;
use amble_drivers::drive::canopen::CanOpen;
use amble_drivers::drive::odrive::ODrive;
use amble_drivers::drive::roboclaw::RoboClaw;
use amble_drivers::drive::whill::{Whill, WhillVariant};

use super::parts::{DriveSection, Part, PartKind, PartName, Settings};
use super::{DriveConfig, WhillModel};

/// One of the registered drivers of wheels.
pub type DriveDriver = PartName<DriveSection>;

pub(super) type DriveFactory = Box<dyn Fn(&DriveConfig) -> Box<dyn Wheels> + Send + Sync>;

impl Part {
    /// A motor controller's driver, for `drive.driver = "NAME"`. Its settings are in `[drive.NAME]`.
    ///
    /// Only the guard's commands reach it. It must arm the controller's own time-out, so that the wheels stop if the
    /// computer dies.
    pub fn drive_driver<S: Settings, W: Wheels + 'static>(
        name: &'static str,
        build: impl Fn(S) -> W + Send + Sync + 'static,
    ) -> Self {
        let factory: DriveFactory =
            Box::new(move |drive| Box::new(build(drive.drivers.settings(&drive.driver.part().key()))));
        Self::new::<S>(PartKind::DriveDriver, name, factory)
    }
}

/// The built-in drivers, which also read the wheels' sizes from the `[drive]` table.
pub(super) fn drivers() -> Vec<Part> {
    let driver = |name, description, build: fn(&DriveConfig) -> Box<dyn Wheels>| {
        let factory: DriveFactory = Box::new(build);
        Part::new::<()>(PartKind::DriveDriver, name, factory).described_as(description)
    };
    vec![
        driver("whill", "A WHILL wheelchair.", whill),
        driver("canopen", "Two CiA 402 drives.", |drive| Box::new(CanOpen::new(drive.can_drives()))),
        driver("odrive", "Two ODrive axes.", |drive| {
            let odrive = drive.odrive;
            Box::new(ODrive::new(drive.axle(), [odrive.left_node, odrive.right_node], odrive.bit_rate))
        }),
        driver("roboclaw", "A RoboClaw.", |drive| {
            Box::new(RoboClaw::new(drive.axle(), drive.roboclaw.address, drive.roboclaw.baud))
        }),
        driver("arduino", "A board that runs ros_arduino_bridge.", arduino),
    ]
}

fn whill(drive: &DriveConfig) -> Box<dyn Wheels> {
    let variant = match drive.model {
        WhillModel::Cr2 => WhillVariant::Cr2,
        WhillModel::Cr => WhillVariant::Cr,
    };
    let whill = Whill::new(variant, drive.wheel_radius, drive.track);
    match drive.chair() {
        Some(chair) => Box::new(JoystickDrive::new(whill, chair)),
        None => Box::new(whill),
    }
}

fn arduino(drive: &DriveConfig) -> Box<dyn Wheels> {
    let arduino = Arduino::new(drive.axle(), drive.arduino.baud);
    match drive.chair() {
        Some(chair) => Box::new(JoystickDrive::new(arduino, chair)),
        None => Box::new(arduino),
    }
}
