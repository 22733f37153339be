//! What registered drivers have in common: the sensors that publish a topic of their own, and emulators.

use amble_drivers::emulator::DeviceEmulator;
use amble_drivers::transport::SerialSettings;
use amble_drivers::{Outgoing, Protocol, ProtocolError, Received};
use amble_nav::time::{Seconds, Timestamp};
use toml::Table;

use super::DeviceConfig;
use super::parts::{Part, Settings, settings_from};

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

impl DeviceConfig<'_> {
    /// The part and its table, if the device's driver is a user's.
    fn registered(self) -> Option<(&'static Part, Table)> {
        match self {
            Self::Registered(RegisteredSensor { part, table }) => Some((part, table.clone())),
            Self::Lidar(lidar) if !lidar.driver.is_built_in() => {
                Some((lidar.driver.part(), lidar.drivers.of_part(lidar.driver.part())))
            }
            Self::Drive(drive) if !drive.driver.is_built_in() => {
                Some((drive.driver.part(), drive.drivers.of_part(drive.driver.part())))
            }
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
pub(super) struct Mapped<P: Protocol, R>(pub P, pub fn(P::Reading) -> Received<R>);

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
