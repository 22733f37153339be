//! Drivers that a user registers: of lidars, of wheels, and of sensors that publish a topic of their own.

use amble_drivers::emulator::DeviceEmulator;
use amble_drivers::transport::SerialSettings;
use amble_drivers::{Lidar, Outgoing, Protocol, ProtocolError, Received, Wheels};
use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};
use toml::Table;

use super::parts::{Part, PartKind, Settings, settings_from};
use super::{DeviceConfig, DriveDriver, LidarDriver};

pub(super) type LidarFactory = Box<dyn Fn(&Table) -> Box<Lidar> + Send + Sync>;
pub(super) type DriveFactory = Box<dyn Fn(&Table) -> Box<dyn Wheels> + Send + Sync>;
type ProbeFactory = Box<dyn Fn(&Table) -> Box<dyn Protocol<Reading = ()>> + Send + Sync>;

/// How a sensor's driver is made: alone, for `amble doctor`, and within its actor.
pub(crate) struct SensorFactory {
    pub probe: ProbeFactory,
    /// The graph's own type of factory.
    pub actor: Box<dyn std::any::Any + Send + Sync>,
}

impl SensorFactory {
    pub fn new<S: Settings, P: Protocol + 'static>(
        build: impl Fn(S) -> P + Send + Sync + 'static,
        actor: impl std::any::Any + Send + Sync,
    ) -> Self {
        let probe = move |table: &Table| -> Box<dyn Protocol<Reading = ()>> {
            Box::new(Mapped(build(settings_from(table)), |_| Received::Reading(())))
        };
        Self { probe: Box::new(probe), actor: Box::new(actor) }
    }
}

/// A registered sensor, with its table.
#[derive(Clone, Copy, Debug)]
pub struct RegisteredSensor<'a> {
    pub(crate) part: &'static Part,
    pub(crate) table: &'a Table,
}

impl RegisteredSensor<'_> {
    /// Its driver, which tells only that a reading has come.
    pub fn protocol(self) -> Box<dyn Protocol<Reading = ()>> {
        (self.part.factory::<SensorFactory>().probe)(self.table)
    }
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
        let factory: LidarFactory =
            Box::new(move |table| Box::new(Mapped(build(settings_from(table)), Received::of_scan)));
        let mut part = Self::new::<S>(PartKind::LidarDriver, name, factory);
        part.field_of_view = field_of_view;
        part
    }

    /// A motor controller's driver, for `drive.driver = "NAME"`. Its settings are in `[drive.NAME]`.
    ///
    /// Only the guard's commands reach it. It must arm the controller's own time-out, so that the wheels stop if the
    /// computer dies.
    pub fn drive_driver<S: Settings, W: Wheels + 'static>(
        name: &'static str,
        build: impl Fn(S) -> W + Send + Sync + 'static,
    ) -> Self {
        let factory: DriveFactory = Box::new(move |table| Box::new(build(settings_from(table))));
        Self::new::<S>(PartKind::DriveDriver, name, factory)
    }
}

impl DeviceConfig<'_> {
    /// The part and its table, if the device's driver is a registered one.
    fn registered(self) -> Option<(&'static Part, Table)> {
        match self {
            Self::Registered(RegisteredSensor { part, table }) => Some((part, table.clone())),
            Self::Lidar(lidar) => match lidar.driver {
                LidarDriver::Registered(name) => Some((name.part(), lidar.drivers.of_part(name.part()))),
                _ => None,
            },
            Self::Drive(drive) => match drive.driver {
                DriveDriver::Registered(name) => Some((name.part(), drive.drivers.of_part(name.part()))),
                _ => None,
            },
            _ => None,
        }
    }

    /// The emulator that was registered with its driver.
    pub fn registered_emulator(self) -> Option<Box<dyn DeviceEmulator>> {
        self.registered().and_then(|(part, table)| part.emulator(&table))
    }

    /// False if its driver was registered without an emulator.
    pub fn can_be_simulated(self) -> bool {
        self.registered().is_none() || self.registered_emulator().is_some()
    }
}

/// A driver whose readings pass through a function.
struct Mapped<P: Protocol, R>(P, fn(P::Reading) -> Received<R>);

impl<P: Protocol, R> Protocol for Mapped<P, R> {
    type Reading = R;

    fn line(&self) -> SerialSettings {
        self.0.line()
    }

    fn restart(&mut self) {
        self.0.restart();
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<R>)) {
        self.0.receive(bytes, now, &mut |received| match received {
            Received::Reading(reading) => heard(self.1(reading)),
            Received::Error(error) => heard(Received::Error(error)),
        });
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        self.0.transmit(now, out)
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        self.0.diagnosis()
    }

    fn reading_interval(&self) -> Seconds {
        self.0.reading_interval()
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        self.0.shutdown_messages()
    }
}
