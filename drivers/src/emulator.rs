//! How a registered driver's device is stood in for in the simulator, so that the real driver runs there too.

use amble_nav::geometry::Pose;
use amble_nav::time::Timestamp;

/// A device's side of its protocol.
pub trait DeviceEmulator: Send {
    /// Takes the bytes that the driver has sent since the last call, and pushes each message of its own onto `send`.
    /// It is called every few simulated milliseconds.
    fn step(&mut self, received: &[u8], robot: &mut dyn SimulatedRobot, send: &mut Vec<Vec<u8>>);
}

/// The true robot and its world, as an emulated device can sense them. Pairs are left, then right.
pub trait SimulatedRobot {
    /// The simulated time.
    fn now(&self) -> Timestamp;

    /// How far a level ray goes from `from`, if it meets anything within `limit`, m. `from` is relative to a lidar's
    /// `mount`, and for any other device to the robot.
    fn range(&self, from: Pose, limit: f64) -> Option<f64>;

    /// What the wheels' encoders have counted, from an arbitrary start, m.
    fn wheel_travel(&self) -> [f64; 2];

    /// The wheels' speeds, m/s.
    fn wheel_speeds(&self) -> [f64; 2];

    /// Tells the motors these speeds, m/s. It does nothing unless this device is the drive.
    fn command_wheels(&mut self, speeds: [f64; 2]);
}
