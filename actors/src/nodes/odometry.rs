//! The `odometry` actor: a pose that drifts but never jumps, at each report from the wheels.

use amble_drivers::{ImuReading, WheelReading};
use amble_nav::geometry::Twist;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::localization::wheel_odometry::OdometryFilter;
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};

pub struct OdometryActor {
    pub wheels: Input<WheelReading>,
    pub gyro: Input<ImuReading>,
    pub states: Output<OdometrySample>,
    pub odometry_filter: OdometryFilter,
    pub track: f64,
}

impl Actor for OdometryActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(gyro) = cx.recv(&self.gyro) {
            self.odometry_filter.add_gyro(gyro.at, gyro.turn_rate);
        }
        if let Some(wheels) = cx.recv(&self.wheels) {
            self.odometry_filter.add_wheels(wheels.at, wheels.travel);
            // The drive's own speeds are free of the jitter in when its reports arrive.
            let twist = Twist::of_wheels(wheels.speeds, self.track);
            cx.send(&self.states, OdometrySample { at: wheels.at, pose: self.odometry_filter.pose(), twist });
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.odometry_filter.checkpoint(state);
    }
}
