//! The wheels' sizes, the track and the lidars' mounts, all at once, after Censi, Franchi, Marchionni and Oriolo (2013),
//! "Simultaneous calibration of odometry and sensor parameters for mobile robots": each lidar's own motion between two
//! scans must be what the wheels say of the place where it sits.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};

use super::fit::{FittedValue, fit, robust};
use super::parameters::CALIBRATION;
use super::{DriveLog, around};
use crate::costmap::voxel_layer::LidarMount3d;
use crate::geometry::covariance::{PoseWithCovariance, inverted};
use crate::geometry::{Footprint, Pose, PoseTolerance, Twist};
use crate::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use crate::localization::scan_matching::{Submap, align, extract};
use crate::scan::{ConditionedScan, DeskewedScan, LidarMount, Scan};
use crate::time::{Seconds, Timestamp};

/// The figures.
pub struct FittedGeometry {
    /// Each wheel's radius over the one that its driver takes.
    pub sizes: [FittedValue; 2],
    /// The distance between the drive wheels, m.
    pub track: FittedValue,
    /// Each level lidar's x, y and heading.
    pub mounts: Vec<[FittedValue; 3]>,
}

/// The motion between two scans of one lidar, as that of a robot on which it has `mount`.
struct ScanMotion {
    lidar: usize,
    mount: Pose,
    times: [Timestamp; 2],
    motion: Pose,
    /// Turns a miss into sigmas.
    whitening: Matrix3<f64>,
}

fn odometry(log: &DriveLog, sizes: [f64; 2], track: f64) -> Vec<(Timestamp, Pose)> {
    let step = |(pose, before): &mut (Pose, [f64; 2]), &(at, travel): &(Timestamp, [f64; 2])| {
        let rolled = [0, 1].map(|side| (travel[side] - before[side]) * sizes[side]);
        (*pose, *before) = (pose.advanced(Twist::of_wheels(rolled, track), Seconds(1.0)), travel);
        Some((at, *pose))
    };
    log.travel.iter().scan((Pose::default(), log.travel[0].1), step).collect()
}

fn pose_at(odometry: &[(Timestamp, Pose)], time: Timestamp) -> Pose {
    let (before, after, share) = around(odometry, time);
    before.towards(after, share)
}

fn strides(
    lidar: usize,
    mount: LidarMount,
    scans: &[Arc<Scan>],
    odometry: &[(Timestamp, Pose)],
    body: &Footprint,
) -> Vec<ScanMotion> {
    let (mut strides, mut last) = (Vec::new(), None::<(DeskewedScan, Submap)>);
    for scan in scans {
        if last.as_ref().is_some_and(|(last, _)| {
            last.robot.between(pose_at(odometry, scan.at)).is_within(CALIBRATION.geometry.stride)
        }) {
            continue;
        }
        let (mut track, mut sweep, mut seen) =
            (OdometryBuffer::default(), DeskewedScan::default(), Submap::default());
        let times = (0..=8).map(|eighth| scan.at + (scan.ended_at() - scan.at) * f64::from(eighth) / 8.0);
        times.for_each(|at| {
            track.push(OdometrySample { at, pose: pose_at(odometry, at), twist: Twist::ZERO })
        });
        ConditionedScan::of(scan.clone()).deskew(&mount, body, &track, &mut sweep);
        let features = extract(&sweep);
        seen.insert(features.iter().copied(), Pose::default());
        strides.extend(last.and_then(|(before, map)| {
            let guess = before.robot.between(sweep.robot);
            let found = align(
                &map,
                &features,
                &PoseWithCovariance::within(guess, PoseTolerance { distance: 1.0, angle: 1.0 }),
                guess,
            )?;
            let slip = PoseWithCovariance::within(guess, CALIBRATION.geometry.slip_sigmas).covariance;
            let whitening = inverted(inverted(found.information + Matrix3::identity()) + slip)
                .cholesky()?
                .l()
                .transpose();
            let stride = ScanMotion {
                lidar,
                mount: mount.pose,
                times: [before.at, sweep.at],
                motion: found.pose,
                whitening,
            };
            (found.agreement > CALIBRATION.geometry.min_agreement).then_some(stride)
        }));
        last = Some((sweep, seen));
    }
    strides
}

impl FittedGeometry {
    /// Fits the first `lidars` of the log, from the `sizes` and the `track` that were taken. It needs two wheel readings.
    pub fn of(log: &DriveLog, lidars: usize, body: &Footprint, sizes: [f64; 2], track: f64) -> Self {
        let mut priors = vec![
            FittedValue::new(sizes[0], 0.1),
            FittedValue::new(sizes[1], 0.1),
            FittedValue::new(track, 0.1 * track),
        ];
        for (LidarMount { pose, .. }, _) in &log.lidars[..lidars] {
            // The fourth is how late its clock is against the wheels', which would otherwise pass for a shift.
            priors.extend(
                [(pose.position.x, 0.2), (pose.position.y, 0.2), (pose.heading, 0.2), (0.0, 0.02)]
                    .map(|it| FittedValue::new(it.0, it.1)),
            );
        }
        let mount = |values: &[f64], lidar: usize| {
            Pose::new(values[3 + 4 * lidar], values[4 + 4 * lidar], values[5 + 4 * lidar])
        };
        let mut fitted = priors.clone();
        for _ in 0..CALIBRATION.geometry.passes {
            let values: Vec<f64> = fitted.iter().map(|it| it.value).collect();
            let path = odometry(log, [values[0], values[1]], values[2]);
            let of_a_lidar = |(lidar, (stated, scans)): (usize, &(LidarMount, Vec<_>))| {
                strides(lidar, LidarMount { pose: mount(&values, lidar), ..*stated }, scans, &path, body)
            };
            let strides: Vec<ScanMotion> =
                log.lidars[..lidars].iter().enumerate().flat_map(of_a_lidar).collect();
            fitted = fit(&priors, |values| {
                let path = odometry(log, [values[0], values[1]], values[2]);
                let miss = |stride: &ScanMotion| {
                    let shift = mount(values, stride.lidar).compose(stride.mount.inverse());
                    let [from, to] = stride
                        .times
                        .map(|at| pose_at(&path, at + Seconds(values[6 + 4 * stride.lidar])).compose(shift));
                    let miss = stride.whitening
                        * Vector3::from(<[f64; 3]>::from(stride.motion.between(from.between(to))));
                    <[f64; 3]>::from(miss * robust(miss.norm()))
                };
                strides.iter().flat_map(miss).collect()
            });
        }
        let mounts = fitted[3..].chunks(4).map(|it| [it[0], it[1], it[2]]).collect();
        Self { sizes: [fitted[0], fitted[1]], track: fitted[2], mounts }
    }
}

/// The roll and the pitch at which a tilted lidar sees the floor as flat. The floor says nothing of the rest.
pub fn fit_roll_pitch(mount_3d: LidarMount3d, scans: &[Arc<Scan>]) -> [FittedValue; 2] {
    let height = |mount_3d: &LidarMount3d, (angle, range): (f64, f64)| {
        let (start, along) = mount_3d.ray(Pose::default(), angle);
        start.z + along.z * range
    };
    let beams = scans.iter().step_by(scans.len() / 30 + 1).flat_map(|scan| {
        let beam =
            |index: usize| Some((scan.first_angle + scan.angle_step * index as f64, scan.reading(index)?));
        (0..scan.ranges.len()).filter_map(beam).filter(|(_, range)| *range < scan.max_range.min(4.0))
    });
    let on_the_floor: Vec<(f64, f64)> =
        beams.filter(|beam| height(&mount_3d, *beam).abs() < CALIBRATION.geometry.floor_tolerance).collect();
    let fitted = fit(&[0, 1].map(|axis| FittedValue::new(mount_3d.angles[axis], 0.1)), |values| {
        let tried = LidarMount3d { angles: [values[0], values[1], mount_3d.angles[2]], ..mount_3d };
        let miss = |beam: &(f64, f64)| height(&tried, *beam) / CALIBRATION.geometry.floor_sigma;
        on_the_floor.iter().map(miss).map(|miss| miss * robust(8.0 * miss)).collect()
    });
    [fitted[0], fitted[1]]
}
