//! `amble run`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use amble_actors::robot_file::Robot;
use amble_actors::settings::Layer;
use amble_actors::{Device, Hardware, wire};
use amble_drivers::port::{Address, Connector, Opener};
use amble_runtime::{Threads, Waker};
use clap::Args;

use super::SetFlags;
use crate::console::Listener;
use crate::error::Error;
use crate::fleet::{Radio, random_bytes};
use crate::foreground::{Ending, EventLog, Foreground};
use crate::keeper::{self, Keeper};

/// Added to the time that a gentle stop should take, before the chair is handed back regardless, s.
const BRAKING_GRACE: f64 = 1.5;

#[derive(Args)]
pub struct Run {
    /// The robot file.
    robot: PathBuf,
    #[command(flatten)]
    set: SetFlags,
}

struct RealPorts(BTreeMap<String, Address>);

impl Hardware for RealPorts {
    fn connector(&mut self, name: &str, _: Device<'_>, _: Waker) -> Box<dyn Connector> {
        Box::new(Opener::new(self.0[name].clone()))
    }
}

impl Run {
    pub fn run(self) -> Result<ExitCode, Error> {
        let layer = Layer::read(&self.robot)?;
        if layer.get("robots").is_some() {
            return Err(Error::Usage(format!(
                "{} is a scenario; run it with `amble sim`",
                self.robot.display()
            )));
        }
        let mut robot = Robot::load(layer, &self.set.overrides(&[Robot::schema()])?)?;
        let known = keeper::recall(&mut robot, &self.robot)?;
        let id = u64::from_le_bytes(random_bytes()?);
        let wired = wire(&robot, &mut RealPorts(robot.addresses()?), known, id);
        let (listener, mut foreground) = (Listener::bind(&robot.file.api.listen)?, Foreground::new()?);
        let (name, log) = (&robot.file.name, EventLog::start()?);
        tracing::info!("{name} takes orders at http://{}", listener.address);

        let mut threads = Threads::start(wired.system)?;
        let remote = wired.remote.connect(threads.gateway(wired.key), threads.reporter());
        foreground.serve(listener, remote.clone());
        let radio =
            robot.file.fleet.has_radio().then(|| Radio::start(&robot.file, id, &remote)).transpose()?;
        let keeper = Keeper::start(&robot.file, remote.clone())?;
        let radio_failure = || radio.as_ref().and_then(Radio::failure);
        let catch_up = || remote.update().into_iter().for_each(|event| log.add(name, event));
        foreground.poll_until(|| {
            catch_up();
            remote.failure().is_some() || radio_failure().is_some()
        });

        let (receipt, vehicle) = (remote.shut_down(), &robot.vehicle);
        let stopping_time =
            vehicle.top_speed / vehicle.linear.accel + 2.0 * vehicle.linear.accel / vehicle.linear.jerk;
        let give_up = Instant::now() + Duration::from_secs_f64(stopping_time + BRAKING_GRACE);
        let mut at_rest = || {
            catch_up();
            remote.has_obeyed(receipt) && remote.is_at_rest() || Instant::now() > give_up
        };
        // A second signal asks for haste, but the wheels must still be stopped before they are let go.
        while foreground.poll_until(&mut at_rest) == Ending::Signalled {
            remote.emergency_stop();
        }
        let hung = threads.stop();
        keeper.into_iter().for_each(Keeper::finish);
        log.finish();
        if let Some(failure) = radio_failure() {
            return Err(Error::Usage(failure.to_string()));
        }
        let hung = (!hung.is_empty()).then(|| format!("{} did not return", hung.join(" and ")));
        remote.failure().or(hung).map_or(Ok(ExitCode::SUCCESS), |why| Err(Error::ActorFailed(why)))
    }
}
