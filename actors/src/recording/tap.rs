//! Taking what one robot's actors send and read, and writing it down.

use std::sync::Arc;

use amble_drivers::gnss::{FixQuality, GpsReading};
use amble_drivers::{ImuReading, WheelReading};
use amble_formats::recording::{self, MessageType, Recording, Stamp};
use amble_nav::control::{RideStyle, Stick};
use amble_nav::costmap::voxel_layer::LidarMount3d;
use amble_nav::geometry::Pose;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{CheckpointPiece, GatewayKey, Health, Input, Journal, Layout, Ports};

use super::checkpoint_schedule::CheckpointSchedule;
use super::recorded_topic::TopicReader;
use super::tape::{self, CheckpointHeader, RecordedInput, TapeHeader, TapeItem};
use crate::api::Event;
use crate::config::RobotFile;
use crate::msgs::{LidarScan, MapToOdom, MarksUpdate, MissionOrder, Stamped, StopSignal, WheelCommand};
use crate::radio::Reception;
use crate::site::files::SiteFiles;

/// Odometry and transforms are written no more often than this.
const POSE_EVERY: Seconds = Seconds(0.019);

pub(crate) struct RecorderPorts {
    pub scans: Input<LidarScan>,
    pub wheels: Input<WheelReading>,
    pub imu: Input<ImuReading>,
    pub gps: Input<GpsReading>,
    pub button: Input<Timestamp>,
    pub own_stick: Input<Stick>,
    pub remote_stick: Input<Stick>,
    pub styles: Input<RideStyle>,
    pub hints: Input<Pose>,
    pub signals: Input<StopSignal>,
    pub orders: Input<MissionOrder>,
    pub receptions: Input<Reception>,
    pub health: Input<Health>,
    pub odometry: Input<OdometrySample>,
    pub map_to_odom: Input<MapToOdom>,
    pub commands: Input<WheelCommand>,
    pub marks_updates: Input<MarksUpdate>,
    pub pushes: Input<Stamped<[f64; 2]>>,
    pub by_name: Vec<TopicReader>,
}

/// One robot's end of a recording.
pub struct RecorderTap {
    ports: RecorderPorts,
    journal: Journal,
    key: Option<GatewayKey>,
    gateway: Option<Ports>,
    opening: TapeHeader,
    layout: Layout,
    checkpoints: CheckpointSchedule,
    lidars: Vec<(String, LidarMount3d)>,
    /// What the names of its topics and frames begin with.
    prefix: String,
    epoch: Stamp,
    /// The latest time that it has seen, and that of the last odometry that it wrote.
    now: Timestamp,
    posed_at: Timestamp,
    batches: u64,
}

impl RecorderTap {
    pub(crate) fn new(
        ports: RecorderPorts,
        key: GatewayKey,
        (journal, layout): (Journal, Layout),
        file: &RobotFile,
        site_files: Arc<SiteFiles>,
        id: u64,
    ) -> Self {
        let robot = toml::to_string(&RobotFile { extends: None, ..file.clone() }).unwrap_or_default();
        Self {
            ports,
            journal,
            key: Some(key),
            gateway: None,
            opening: TapeHeader { release: env!("CARGO_PKG_VERSION").into(), robot, site_files, id },
            layout,
            checkpoints: CheckpointSchedule::new(file.record.checkpoint_interval.map(Seconds)),
            lidars: file
                .enabled_lidars()
                .map(|(name, lidar)| match lidar.mount_3d() {
                    Some(mount_3d) => (format!("depth/{}", ros_name(name)), mount_3d),
                    None => (format!("lidars/{}", ros_name(name)), lidar.mounting().into()),
                })
                .collect(),
            prefix: String::new(),
            epoch: Stamp::default(),
            now: Timestamp::ZERO,
            posed_at: Timestamp::LONG_AGO,
            batches: 0,
        }
    }

    /// Joins it to its executor, whose run began at `epoch`. A robot that shares its recording goes by its `name`.
    #[must_use]
    pub fn connect(
        mut self,
        gateway: impl FnOnce(GatewayKey) -> Ports,
        epoch: Stamp,
        name: Option<&str>,
    ) -> Self {
        let prefix = name.map(|name| ros_name(name) + "/").unwrap_or_default();
        Self { gateway: self.key.take().map(gateway), prefix, epoch, ..self }
    }

    /// The latest time in what it has been given.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    fn frame(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    fn topic(&self, name: &str) -> String {
        format!("/{}{name}", self.prefix)
    }

    /// Writes what each part of a recording begins with.
    pub fn begin_part(&mut self, out: &mut Recording) {
        let (stamp, body) = (self.epoch.after(self.now.as_secs()), self.frame("base_link"));
        let frames: Vec<String> = self.lidars.iter().map(|(name, _)| self.frame(name)).collect();
        let joints: Vec<_> =
            frames.iter().zip(&self.lidars).map(|(frame, (_, mount))| (&*body, &**frame, *mount)).collect();
        out.write("/tf_static", MessageType::StaticTransforms, stamp, &recording::transforms(stamp, &joints));
        self.begin_checkpoint(out);
    }

    /// Writes all that a replay needs to begin here. At the start of the run that is only the robot and its site.
    pub fn begin_checkpoint(&mut self, out: &mut Recording) {
        let mut items = vec![TapeItem::Opening(self.opening.clone()), TapeItem::Layout(self.layout.clone())];
        if self.batches > 0 {
            let number = self.journal.request_checkpoint();
            items.push(TapeItem::Checkpoint(CheckpointHeader {
                number,
                at: self.now,
                next_batch: self.batches,
            }));
        }
        let bytes = tape::encode(items);
        self.checkpoints.begin(self.now);
        self.checkpoints.count(bytes.len(), bytes.len());
        out.write_own(&self.topic(tape::TOPIC), self.epoch.after(self.now.as_secs()), &bytes);
    }

    /// True if it is time for another checkpoint.
    pub fn is_checkpoint_due(&self) -> bool {
        self.journal.is_checkpoint_complete() && self.checkpoints.is_due(self.now)
    }

    /// True if a part that ended now would hold much more than its checkpoint.
    pub fn has_outgrown_its_checkpoint(&self) -> bool {
        self.checkpoints.has_paid_off()
    }

    /// Writes an event.
    pub fn tell(&self, out: &mut Recording, Event { t, source, message, warning, .. }: &Event) {
        let stamp = self.epoch.after(*t);
        out.write(
            "/rosout",
            MessageType::Log,
            stamp,
            &recording::log(stamp, &self.frame(source), message, *warning),
        );
    }

    /// Writes all that has come since the last call, or drops it if there is nowhere to write.
    pub fn drain(&mut self, out: Option<&mut Recording>) {
        let Some(mut gateway) = self.gateway.take() else { return };
        let mut items = self.stimuli(&mut gateway);
        let entries: Vec<TapeItem> = self.journal.drain().map(TapeItem::Entry).collect();
        let pieces = self.journal.drain_checkpoints();
        let checkpoint_bytes = pieces.iter().map(CheckpointPiece::size).sum();
        items.extend(pieces.into_iter().map(TapeItem::CheckpointPiece).chain(entries));
        items.extend(
            std::iter::from_fn(|| gateway.recv(&self.ports.commands))
                .map(|it| TapeItem::Command(it.at, it.ramp.twist)),
        );
        items.extend(
            std::iter::from_fn(|| gateway.recv(&self.ports.pushes)).map(|it| TapeItem::Push(it.at, it.value)),
        );
        let states: Vec<OdometrySample> = std::iter::from_fn(|| gateway.recv(&self.ports.odometry)).collect();
        let map_to_odom: Vec<MapToOdom> = std::iter::from_fn(|| gateway.recv(&self.ports.map_to_odom))
            .filter(|map_to_odom| map_to_odom.is_localized)
            .collect();
        self.gateway = Some(gateway);
        self.now = items
            .iter()
            .filter_map(|it| if let TapeItem::Command(at, _) = it { Some(*at) } else { None })
            .fold(self.now, Timestamp::max);
        self.now = states.last().map_or(self.now, |state| state.at.max(self.now));

        if items.is_empty() {
            return;
        }
        items.insert(0, TapeItem::Batch(self.batches));
        self.batches += 1;
        let Some(out) = out else { return };
        states.into_iter().for_each(|state| self.write_odometry(out, state));
        for MapToOdom { at, odometry_in_map: pose, .. } in map_to_odom {
            let (stamp, frame) = (self.epoch.after(at.as_secs()), self.frame("odom"));
            out.write(
                "/tf",
                MessageType::Transforms,
                stamp,
                &recording::transforms(stamp, &[("map", &frame, pose.into())]),
            );
        }
        items.iter().for_each(|item| self.write_for_other_tools(out, item));
        let bytes = tape::encode(items);
        self.checkpoints.count(bytes.len(), checkpoint_bytes);
        out.write_own(&self.topic(tape::TOPIC), self.epoch.after(self.now.as_secs()), &bytes);
    }

    fn stimuli(&self, gateway: &mut Ports) -> Vec<TapeItem> {
        fn all<T: Clone + Send + 'static>(
            items: &mut Vec<TapeItem>,
            gateway: &mut Ports,
            input: &Input<T>,
            wrap: impl Fn(T) -> RecordedInput,
        ) {
            let messages = std::iter::from_fn(|| gateway.recv_with_origin(input));
            items.extend(messages.map(|(origin, message)| TapeItem::Stimulus(origin, wrap(message))));
        }
        let (mut items, ports) = (Vec::new(), &self.ports);
        all(&mut items, gateway, &ports.scans, |it| RecordedInput::Scan(it.lidar, it.scan.raw.clone()));
        all(&mut items, gateway, &ports.wheels, RecordedInput::Wheels);
        all(&mut items, gateway, &ports.imu, RecordedInput::Imu);
        all(&mut items, gateway, &ports.gps, RecordedInput::Gps);
        all(&mut items, gateway, &ports.button, RecordedInput::Button);
        all(&mut items, gateway, &ports.own_stick, RecordedInput::OwnStick);
        all(&mut items, gateway, &ports.remote_stick, RecordedInput::RemoteStick);
        all(&mut items, gateway, &ports.styles, RecordedInput::Style);
        all(&mut items, gateway, &ports.hints, RecordedInput::Hint);
        all(&mut items, gateway, &ports.signals, RecordedInput::Signal);
        all(&mut items, gateway, &ports.orders, RecordedInput::Order);
        all(&mut items, gateway, &ports.receptions, RecordedInput::Reception);
        all(&mut items, gateway, &ports.health, RecordedInput::Health);
        all(&mut items, gateway, &ports.marks_updates, |it| {
            RecordedInput::Marks(toml::to_string(&*it.marks).unwrap_or_default())
        });
        ports.by_name.iter().for_each(|read| read(gateway, &mut items));
        items
    }

    fn write_odometry(&mut self, out: &mut Recording, state: OdometrySample) {
        if state.at < self.posed_at + POSE_EVERY {
            return;
        }
        self.posed_at = state.at;
        let (stamp, [parent, child]) =
            (self.epoch.after(state.at.as_secs()), ["odom", "base_link"].map(|name| self.frame(name)));
        out.write(
            &self.topic("odom"),
            MessageType::Odometry,
            stamp,
            &recording::odometry(stamp, [&parent, &child], state),
        );
        let joint = (&*parent, &*child, state.pose.into());
        out.write("/tf", MessageType::Transforms, stamp, &recording::transforms(stamp, &[joint]));
    }

    fn write_for_other_tools(&self, out: &mut Recording, item: &TapeItem) {
        let body = self.frame("base_link");
        match item {
            TapeItem::Stimulus(_, RecordedInput::Scan(lidar, scan)) => {
                let (stamp, name) = (self.epoch.after(scan.at.as_secs()), &self.lidars[*lidar].0);
                out.write(
                    &self.topic(&format!("{name}/scan")),
                    MessageType::LaserScan,
                    stamp,
                    &recording::laser_scan(stamp, &self.frame(name), scan),
                );
            }
            TapeItem::Stimulus(_, RecordedInput::Gps(GpsReading { arrived, place, quality, sigma, .. })) => {
                let stamp = self.epoch.after(arrived.as_secs());
                out.write(
                    &self.topic("gps/fix"),
                    MessageType::Fix,
                    stamp,
                    &recording::fix(stamp, &body, *place, *sigma, *quality != FixQuality::Plain),
                );
            }
            TapeItem::Command(at, twist) => {
                let stamp = self.epoch.after(at.as_secs());
                out.write(
                    &self.topic("cmd_vel"),
                    MessageType::Twist,
                    stamp,
                    &recording::twist(stamp, &body, *twist),
                );
            }
            _ => {}
        }
    }
}

/// A name as ROS allows it in a topic.
pub(crate) fn ros_name(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if plain.starts_with(|c: char| c.is_ascii_alphabetic()) { plain } else { format!("n{plain}") }
}
