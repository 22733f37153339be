//! The standard ROS 2 messages that a recording holds.

use amble_nav::costmap::voxel_layer::LidarMount3d;
use amble_nav::geometry::Twist;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::scan::Scan;

use super::cdr::Cdr;

/// Nanoseconds since 1970.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stamp(pub u64);

impl Stamp {
    /// This many seconds later.
    pub fn after(self, seconds: f64) -> Self {
        Self(self.0.saturating_add_signed((seconds * 1e9).round() as i64))
    }
}

/// A type of message.
#[derive(Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is the message of the function of that name")]
pub enum MessageType {
    LaserScan,
    Odometry,
    Transforms,
    /// Transforms that a late listener is given too.
    StaticTransforms,
    Fix,
    Twist,
    Log,
    Bytes,
}

/// Each type's fields, as in ROS 2's `common_interfaces`, `geometry2` and `rcl_interfaces`.
const FIELDS: [(&str, &str); 20] = [
    (
        "sensor_msgs/LaserScan",
        "std_msgs/Header header;float32 angle_min;float32 angle_max;float32 angle_increment;float32 time_increment;float32 scan_time;float32 range_min;float32 range_max;float32[] ranges;float32[] intensities",
    ),
    (
        "nav_msgs/Odometry",
        "std_msgs/Header header;string child_frame_id;geometry_msgs/PoseWithCovariance pose;geometry_msgs/TwistWithCovariance twist",
    ),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    (
        "sensor_msgs/NavSatFix",
        "std_msgs/Header header;sensor_msgs/NavSatStatus status;float64 latitude;float64 longitude;float64 altitude;float64[9] position_covariance;uint8 position_covariance_type",
    ),
    ("geometry_msgs/TwistStamped", "std_msgs/Header header;geometry_msgs/Twist twist"),
    (
        "rcl_interfaces/Log",
        "builtin_interfaces/Time stamp;uint8 level;string name;string msg;string file;string function;uint32 line",
    ),
    ("std_msgs/UInt8MultiArray", "std_msgs/MultiArrayLayout layout;uint8[] data"),
    ("std_msgs/MultiArrayLayout", "std_msgs/MultiArrayDimension[] dim;uint32 data_offset"),
    ("std_msgs/MultiArrayDimension", "string label;uint32 size;uint32 stride"),
    ("sensor_msgs/NavSatStatus", "int8 status;uint16 service"),
    (
        "geometry_msgs/TransformStamped",
        "std_msgs/Header header;string child_frame_id;geometry_msgs/Transform transform",
    ),
    ("geometry_msgs/Transform", "geometry_msgs/Vector3 translation;geometry_msgs/Quaternion rotation"),
    ("geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose;float64[36] covariance"),
    ("geometry_msgs/TwistWithCovariance", "geometry_msgs/Twist twist;float64[36] covariance"),
    ("geometry_msgs/Pose", "geometry_msgs/Point position;geometry_msgs/Quaternion orientation"),
    ("geometry_msgs/Twist", "geometry_msgs/Vector3 linear;geometry_msgs/Vector3 angular"),
    ("geometry_msgs/Point", "float64 x;float64 y;float64 z"),
    ("geometry_msgs/Vector3", "float64 x;float64 y;float64 z"),
    ("geometry_msgs/Quaternion", "float64 x;float64 y;float64 z;float64 w"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp;string frame_id"),
];
const TIME: (&str, &str) = ("builtin_interfaces/Time", "int32 sec;uint32 nanosec");

impl MessageType {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::LaserScan => "sensor_msgs/msg/LaserScan",
            Self::Odometry => "nav_msgs/msg/Odometry",
            Self::Transforms | Self::StaticTransforms => "tf2_msgs/msg/TFMessage",
            Self::Fix => "sensor_msgs/msg/NavSatFix",
            Self::Twist => "geometry_msgs/msg/TwistStamped",
            Self::Log => "rcl_interfaces/msg/Log",
            Self::Bytes => "std_msgs/msg/UInt8MultiArray",
        }
    }

    /// Its fields, and then those of each type that it uses. A type is listed before all that it uses.
    pub(super) fn definition(self) -> String {
        let (own, mut text) = (self.name().replace("/msg/", "/"), String::new());
        for (name, fields) in FIELDS.into_iter().chain([TIME]) {
            if [" ", "["].iter().any(|end| text.contains(&format!("{name}{end}"))) {
                text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
            } else if name != own {
                continue;
            }
            text += &(fields.replace(';', "\n") + "\n");
        }
        text
    }

    /// As rosbag2 stores it. Only a latched topic needs one.
    pub(super) fn quality_of_service(self) -> &'static str {
        let latched = "- {history: 1, depth: 1, reliability: 1, durability: 1, deadline: {sec: 0, nsec: 0}, lifespan: {sec: 0, nsec: 0}, \
                       liveliness: 1, liveliness_lease_duration: {sec: 0, nsec: 0}, avoid_ros_namespace_conventions: false}";
        if self == Self::StaticTransforms { latched } else { "" }
    }
}

impl Cdr {
    fn stamp(&mut self, Stamp(nanos): Stamp) -> &mut Self {
        self.count((nanos / 1_000_000_000) as usize).count((nanos % 1_000_000_000) as usize)
    }

    /// A header, the child's frame and its pose.
    fn placement(&mut self, stamp: Stamp, parent: &str, child: &str, mount_3d: LidarMount3d) -> &mut Self {
        self.stamp(stamp).text(parent).text(child).doubles(mount_3d.position).doubles(mount_3d.quaternion())
    }

    fn twist(&mut self, twist: Twist) -> &mut Self {
        self.doubles([twist.speed, 0.0, 0.0, 0.0, 0.0, twist.turn_rate])
    }
}

/// A `sensor_msgs/LaserScan`.
pub fn laser_scan(stamp: Stamp, frame: &str, scan: &Scan) -> Vec<u8> {
    let steps = scan.ranges.len().saturating_sub(1) as f64;
    let angles = [scan.first_angle, scan.first_angle + steps * scan.angle_step, scan.angle_step];
    let turn_time = scan.beam_interval.as_secs() * std::f64::consts::TAU / scan.angle_step.abs();
    let facts =
        angles.into_iter().chain([scan.beam_interval.as_secs(), turn_time, scan.min_range, scan.max_range]);
    let mut cdr = Cdr::new();
    cdr.stamp(stamp).text(frame).singles(facts.map(|number| number as f32));
    cdr.count(scan.ranges.len()).singles(scan.ranges.iter().copied()).count(0).take()
}

/// A `nav_msgs/Odometry`, of the second frame in the first.
pub fn odometry(
    stamp: Stamp,
    [parent, child]: [&str; 2],
    OdometrySample { pose, twist, .. }: OdometrySample,
) -> Vec<u8> {
    let mut cdr = Cdr::new();
    cdr.placement(stamp, parent, child, pose.into()).doubles([0.0; 36]);
    cdr.twist(twist).doubles([0.0; 36]).take()
}

/// A `tf2_msgs/TFMessage` of these parents, children and placements.
pub fn transforms(stamp: Stamp, joints: &[(&str, &str, LidarMount3d)]) -> Vec<u8> {
    let mut cdr = Cdr::new();
    cdr.count(joints.len());
    joints
        .iter()
        .fold(&mut cdr, |cdr, (parent, child, mount)| cdr.placement(stamp, parent, child, *mount))
        .take()
}

/// A `sensor_msgs/NavSatFix`, with one sigma in metres. A fix is `corrected` by a ground station.
pub fn fix(stamp: Stamp, frame: &str, place: Option<LatLon>, sigma: f64, corrected: bool) -> Vec<u8> {
    const FROM_GPS: u16 = 1;
    const DIAGONAL_IS_KNOWN: u8 = 2;
    let status: i8 = place.map_or(-1, |_| if corrected { 2 } else { 0 });
    let ([lat, lon], variance) = (place.map_or([f64::NAN; 2], |it| [it.lat, it.lon]), sigma * sigma);
    let mut cdr = Cdr::new();
    cdr.stamp(stamp).text(frame).number(status.to_le_bytes()).number(FROM_GPS.to_le_bytes()).doubles([
        lat,
        lon,
        f64::NAN,
    ]);
    cdr.doubles([variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, 0.0]).number([DIAGONAL_IS_KNOWN]).take()
}

/// A `geometry_msgs/TwistStamped`.
pub fn twist(stamp: Stamp, frame: &str, twist: Twist) -> Vec<u8> {
    Cdr::new().stamp(stamp).text(frame).twist(twist).take()
}

/// An `rcl_interfaces/Log`.
pub fn log(stamp: Stamp, source: &str, message: &str, is_a_warning: bool) -> Vec<u8> {
    let level = if is_a_warning { 30 } else { 20 };
    Cdr::new().stamp(stamp).number([level]).text(source).text(message).text("").text("").count(0).take()
}

/// A `std_msgs/UInt8MultiArray` with no layout.
pub(super) fn bytes(bytes: &[u8]) -> Vec<u8> {
    let mut message = Cdr::new().count(0).count(0).count(bytes.len()).take();
    message.extend(bytes);
    message
}

pub(super) fn bytes_of(message: &[u8]) -> Option<&[u8]> {
    let (length, rest) = message.get(12..)?.split_first_chunk()?;
    rest.get(..u32::from_le_bytes(*length) as usize)
}
