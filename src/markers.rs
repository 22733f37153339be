//! Empty files by which a run tells the next that it must not drive off.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};

use amble_actors::remote::{Receipt, Remote};
use amble_actors::robot_file::RobotFile;

use crate::keeper::stored;

pub struct Markers {
    /// It is there from the start of a run with a mission of its own until its orderly end.
    running: PathBuf,
    /// It is there while the emergency stop is on.
    stopped: PathBuf,
    is_stopped: Cell<bool>,
    /// The last run's emergency stop, sent again.
    carried_over: Option<Receipt>,
}

fn set(path: &Path) {
    if let Err(error) = fs::write(path, b"") {
        tracing::warn!("cannot write {}: {error}; the robot may drive off after a restart", path.display());
    }
}

impl Markers {
    /// Takes the mission out of `file` if the last run ended in a way that forbids it.
    pub fn read(file: &mut RobotFile) -> Self {
        let (running, stopped) = (stored(file, "running"), stored(file, "stopped"));
        let is_stopped = stopped.exists();
        if is_stopped {
            tracing::warn!("the last run ended in an emergency stop, which is still on");
            file.mission.clear();
        } else if !file.mission.is_empty() && !file.safety.auto_resume {
            if running.exists() {
                tracing::warn!(
                    "the last run was cut short, so this file's mission waits; start it with `amble ctl mission`"
                );
                file.mission.clear();
            }
            set(&running);
        }
        Self { running, stopped, is_stopped: is_stopped.into(), carried_over: None }
    }

    /// Puts the last run's emergency stop on again.
    pub fn apply(&mut self, remote: &Remote) {
        self.carried_over = self.is_stopped.get().then(|| remote.emergency_stop());
    }

    /// Notes whether the emergency stop is on.
    pub fn follow(&self, remote: &Remote) {
        let is_stopped =
            remote.is_emergency_stopped() || self.carried_over.is_some_and(|it| !remote.has_obeyed(it));
        match (self.is_stopped.replace(is_stopped), is_stopped) {
            (false, true) => set(&self.stopped),
            (true, false) => drop(fs::remove_file(&self.stopped)),
            _ => {}
        }
    }

    pub fn note_an_orderly_end(self) {
        let _ = fs::remove_file(self.running);
    }
}
