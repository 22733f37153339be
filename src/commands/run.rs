//! `amble run`.

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant, SystemTime};

use amble_actors::api::{Event, RobotHandle};
use amble_actors::config::CheckedRobot;
use amble_actors::recording::Recorder;
use amble_actors::settings::SettingsLayer;
use amble_actors::timestamp;
use amble_actors::{DeviceConfig, Hardware, SiteMaps, wire};
use amble_drivers::transport::{Address, Connector, Opener};
use amble_formats::recording::Stamp;
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::time::Seconds;
use amble_runtime::{Threads, Waker};
use clap::Args;

use super::SetFlags;
use crate::console::Listener;
use crate::error::Error;
use crate::fleet::{FleetPeers, ZenohRadio, random_bytes};
use crate::foreground::{EventLog, Foreground, PollEnding};
use crate::latch_files::LatchFiles;
use crate::map_saver::{self, stored};
use crate::recording::RecordingThread;
use crate::service::Service;
use crate::worker::PeriodicWorker;

/// Added to the time that a gentle stop should take, before the chair is handed back regardless.
const BRAKING_GRACE: Seconds = Seconds(1.5);
/// A mission's progress reaches the disk within about this long.
const SAVE_MISSIONS_EVERY: Duration = Duration::from_millis(200);

#[derive(Args)]
pub struct RunArgs {
    /// The robot file. SIGUSR1 reads it again, and if nothing is wrong with it, stops gently and starts afresh.
    robot: PathBuf,
    #[command(flatten)]
    set: SetFlags,
}

struct RealPorts(BTreeMap<String, Address>);

impl Hardware for RealPorts {
    fn connector(&mut self, name: &str, _: DeviceConfig<'_>, _: Waker) -> Box<dyn Connector> {
        Box::new(Opener::new(self.0[name].clone()))
    }
}

impl RunArgs {
    fn load(&self) -> Result<(CheckedRobot, SiteMaps, RealPorts), Error> {
        let layer = SettingsLayer::read(&self.robot)?;
        if layer.get("robots").is_some() {
            return Err(Error::Usage(format!(
                "{} is a scenario; run it with `amble sim`",
                self.robot.display()
            )));
        }
        let mut robot = CheckedRobot::load(layer, &self.set.overrides(&[CheckedRobot::schema()])?)?;
        amble_actors::check_graph(&robot)?;
        let (known, ports) = (map_saver::recall(&mut robot, &self.robot)?, RealPorts(robot.addresses()?));
        Listener::check(&robot.file.api)?;
        Ok((robot, known, ports))
    }

    /// Runs the robot until it is told to stop.
    pub fn run(self) -> Result<ExitCode, Error> {
        let (mut robot, known, mut ports) = self.load()?;
        let (listener, mut foreground) = (Listener::bind(&robot.file.api)?, Foreground::new()?);
        let (markers, id) = (LatchFiles::read(&mut robot.file), u64::from_le_bytes(random_bytes()?));
        let (wired, file, log) = (wire(&robot, &mut ports, known, id), &robot.file, EventLog::start()?);
        tracing::info!("{} takes orders at {}", file.name, listener.url());

        let mut threads = Threads::start(wired.system)?;
        let kept = map_saver::mission_files(file);
        let remote =
            wired.remote.keeping_missions_in(kept).connect(threads.gateway(wired.key), threads.reporter());
        markers.apply(&remote);
        let saved = remote.clone();
        let mission_saver =
            PeriodicWorker::start("queue", SAVE_MISSIONS_EVERY, move |_| saved.save_missions())
                .map_err(Error::System)?;
        let recording = wired.tap.map(|tap| {
            let now = Stamp(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64);
            let epoch = now.after(-threads.clock().now().as_secs());
            let (tap, root) =
                (tap.connect(|key| threads.gateway(key), epoch, None), stored(file, "recordings"));
            RecordingThread::start(Recorder::new(tap, remote.clone(), root, file.record.budget << 20))
        });
        let (recording, map_saver) = (recording.transpose()?, map_saver::start(file, remote.clone())?);
        let radio = file.fleet.has_radio().then(|| ZenohRadio::start(file, id, &remote)).transpose()?;
        let link = radio.as_ref().map(|radio| radio.link.clone()).unwrap_or_default();
        foreground.serve(listener, remote.clone(), FleetPeers::new(vec![remote.clone()], link));
        let (radio_failure, mut service) =
            (|| radio.as_ref().and_then(ZenohRadio::failure), Service::ready());
        let catch_up = || {
            for event in remote.update() {
                recording.iter().for_each(|recording| recording.add(event.clone()));
                log.add(&file.name, event);
            }
        };

        let reloading = loop {
            let ending = foreground.poll_until_or_reload(|| {
                catch_up();
                markers.follow(&remote);
                service.poll(|| remote.status());
                remote.failure().is_some() || radio_failure().is_some()
            });
            // A large map takes a while to check, and the API must stay free for an emergency stop.
            match (ending == PollEnding::Reload)
                .then(|| foreground.meanwhile(|| self.load().map(drop), &catch_up))
            {
                None => break false,
                Some(Ok(())) => break true,
                Some(Err(error)) => tracing::error!("the new file is wrong, so the old one stays: {error}"),
            }
        };
        service.leave(reloading);
        let why = if reloading {
            "stopping, to start afresh from the file"
        } else {
            "stopping, because the process is ending"
        };
        remote.report(Event::note(timestamp(threads.clock().now()), "guard", why.into()));
        let was_hurried = brake(&remote, &robot.vehicle, &mut foreground, &catch_up);
        if !was_hurried {
            markers.follow(&remote);
        }
        let hung = threads.stop();
        catch_up();
        map_saver.into_iter().chain([mission_saver]).for_each(PeriodicWorker::finish);
        recording.into_iter().for_each(RecordingThread::finish);
        log.finish();
        if let Some(failure) = radio_failure() {
            return Err(Error::Usage(failure.to_string()));
        }
        let hung = (!hung.is_empty()).then(|| format!("{} did not return", hung.join(" and ")));
        remote.failure().or(hung).map_or(Ok(()), |why| Err(Error::ActorFailed(why)))?;
        markers.note_an_orderly_end();
        drop(radio);
        if !reloading || was_hurried || foreground.was_signalled() {
            return Ok(ExitCode::SUCCESS);
        }
        let mut words = std::env::args_os();
        Err(Error::System(std::process::Command::new(words.next().unwrap_or_default()).args(words).exec()))
    }
}

/// Returns once the robot stands, or should have. True if a signal came meanwhile.
fn brake(remote: &RobotHandle, vehicle: &Vehicle, foreground: &mut Foreground, catch_up: &dyn Fn()) -> bool {
    let stopping_time =
        vehicle.top_speed / vehicle.linear.accel + 2.0 * vehicle.linear.accel / vehicle.linear.jerk;
    let (receipt, give_up) = (
        remote.shut_down(),
        Instant::now() + Duration::from_secs_f64(stopping_time + BRAKING_GRACE.as_secs()),
    );
    let mut at_rest = || {
        catch_up();
        remote.has_obeyed(receipt) && remote.is_at_rest() || Instant::now() > give_up
    };
    // A second signal asks for haste, but the wheels must still be stopped before they are let go.
    let mut was_hurried = false;
    while foreground.poll_until(&mut at_rest) == PollEnding::Signalled {
        remote.emergency_stop();
        was_hurried = true;
    }
    was_hurried
}
