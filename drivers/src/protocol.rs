//! What every driver implements, and what each kind of device reports.

use amble_nav::geometry::Twist;
use amble_nav::scan::{Scan, ScanFault};
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use crate::transport::SerialSettings;

/// The host's side of a conversation with one device.
pub trait Protocol: Send {
    /// What the device measures.
    type Reading;

    /// The serial settings with which to open the port.
    fn line(&self) -> SerialSettings;

    /// Begins again, on a port that has just been opened. The device may be in any state.
    fn restart(&mut self);

    /// Takes bytes that arrived at `now`, cut anywhere, and passes on what they complete.
    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Self::Reading>));

    /// Adds what is to be sent now, and returns when it next wants to be asked, if that is urgent.
    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp>;

    /// Why no readings are coming, if it knows more than its last dropped message tells.
    fn diagnosis(&self) -> Option<ProtocolError> {
        None
    }

    /// The longest that a healthy device leaves between readings.
    fn reading_interval(&self) -> Seconds {
        Seconds(0.2)
    }

    /// The messages that leave the device safe and quiet. They are sent a few milliseconds apart.
    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        Vec::new()
    }
}

/// Any lidar's driver.
pub type Lidar = dyn Protocol<Reading = Scan>;

/// Any IMU's driver.
pub type Imu = dyn Protocol<Reading = ImuReading>;

/// The driver of a pair of wheels.
pub trait Wheels: Protocol<Reading = WheelReading> {
    /// Sets the twist for the next [`Protocol::transmit`] to send. Only the newest is kept, and it is sent once.
    fn command(&mut self, twist: Twist);

    /// The `[forwards, left]` that the last command came to, if these wheels take a joystick's position.
    fn stick(&self) -> Option<[f64; 2]> {
        None
    }
}

/// What came of some received bytes.
#[derive(Clone, Debug, PartialEq)]
pub enum Received<R> {
    /// A good measurement.
    Reading(R),
    /// A message that had to be dropped.
    Error(ProtocolError),
}

impl<R> Received<R> {
    pub(crate) fn unless_garbled(reading: Option<R>) -> Self {
        reading.map_or(Self::Error(ProtocolError::Garbled), Self::Reading)
    }
}

impl Received<Scan> {
    /// The scan, unless it cannot be used.
    pub fn of_scan(scan: Scan) -> Self {
        scan.check().map_or_else(|fault| Self::Error(ProtocolError::BadScan(fault)), |()| Self::Reading(scan))
    }
}

/// Why a message was dropped, or none is coming.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProtocolError {
    /// It broke the protocol's rules.
    #[error("sends garbled messages; check the cable, the baud rate and the `driver`")]
    Garbled,
    /// It repeated the last one.
    #[error("keeps repeating one message")]
    Frozen,
    /// It was out of date when it arrived.
    #[error("sends its data too late; check the link's speed and its load")]
    Late,
    /// It held a scan that cannot be used.
    #[error("sends scans that cannot be used: {0}")]
    BadScan(ScanFault),
    /// It said that the device refuses to work, with this status.
    #[error("answers with the error status {0}{1}; see its manual")]
    Status(char, char),
    /// It held this error code.
    #[error("reports error code {0}; see its manual")]
    ErrorCode(u8),
    /// It held these bits of error.
    #[error("reports the errors {0:#X}; see its manual")]
    Errors(u32),
    /// An ODrive's node, and its bits of error.
    #[error("has a node, {0}, that reports the errors {1:#X}; see its manual")]
    Axis(u8, u32),
    /// What it will not do, and how to mend that.
    #[error("{0}")]
    Refuses(&'static str),
    /// A node on a CAN bus, and what is wrong with it.
    #[error("has a node, {0}, that {1}")]
    Node(u8, &'static str),
    /// A CANopen node, and the code of its emergency.
    #[error("has a node, {0}, that reports emergency {1:04X}; see its manual")]
    Emergency(u8, u16),
    /// It said that the motors are off.
    #[error("is switched off; switch it on at its own button")]
    SwitchedOff,
    /// Nothing comes back through a contact.
    #[error("is pressed, or its wire is broken")]
    OpenCircuit,
    /// It answers, but does not scan.
    #[error("answers, but sends no scans; its motor may have too little power")]
    NoScans,
    /// It has stopped itself.
    #[error("reports an internal error, and is being reset")]
    ProtectionStop,
    /// It scans in a format of this type.
    #[error("sends scans of type {0:02X}, which amble cannot read; set `express = false`")]
    UnknownScans(u8),
}

/// What a protocol wants done to its port.
#[derive(Debug, Default)]
pub struct Outgoing {
    /// A change of baud rate, made first.
    pub baud: Option<u32>,
    /// True to clear the DTR line, which runs some lidars' motors.
    pub lowers_dtr: bool,
    /// Bytes to send.
    pub bytes: Vec<u8>,
}

/// One report from the wheels. Pairs are left, then right, and positive forwards.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct WheelReading {
    /// When it was measured.
    pub at: Timestamp,
    /// Metres rolled since the driver started. Being totals, they survive a lost report.
    pub travel: [f64; 2],
    /// The wheels' speeds, m/s.
    pub speeds: [f64; 2],
    /// The battery's charge in percent, if the drive tells it.
    pub battery: Option<u8>,
}

/// One report from an IMU.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct ImuReading {
    /// When it was measured.
    pub at: Timestamp,
    /// The rate of turn, rad/s. A driver gives it about the unit's own z axis, and the topic `imu` about the robot's.
    pub turn_rate: f64,
    /// Its yaw by its own compass, if it was asked for that, rad.
    pub yaw: Option<f64>,
    /// The angle from straight up to its z axis, once it has told it, rad.
    pub tilt: Option<f64>,
    /// The x and y components of the unit vector that points straight up, once the IMU has told them.
    pub up: Option<[f64; 2]>,
}
