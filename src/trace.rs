//! Writing `trace.csv`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use amble_nav::geometry::Pose;
use amble_nav::kinematics::odometry_buffer::OdometrySample;

use crate::error::Error;

const HEADER: [&str; 10] = ["t", "robot", "x", "y", "theta", "v", "omega", "est_x", "est_y", "est_theta"];

/// A trace being written. The first error is kept for [`Self::finish`], so that it does not cut a run short.
pub struct TraceWriter {
    path: PathBuf,
    file: csv::Writer<File>,
    written: csv::Result<()>,
}

impl TraceWriter {
    pub fn create(folder: &Path) -> Result<Self, Error> {
        let path = folder.join("trace.csv");
        fs::create_dir_all(folder).map_err(Error::writing(folder))?;
        let mut file = csv::Writer::from_writer(File::create(&path).map_err(Error::writing(&path))?);
        Ok(Self { written: file.write_record(HEADER), file, path })
    }

    pub fn add(&mut self, robot: &str, truth: OdometrySample, estimate: Option<Pose>) {
        let ([x, y, theta], text) = (truth.pose.into(), |number: f64| format!("{number:.6}"));
        let state = [x, y, theta, truth.twist.speed, truth.twist.turn_rate].map(text);
        let estimate = estimate.map(|pose| <[f64; 3]>::from(pose).map(text)).unwrap_or_default();
        if self.written.is_ok() {
            self.written = self.file.write_record(
                [text(truth.at.as_secs()), robot.to_owned()].into_iter().chain(state).chain(estimate),
            );
        }
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.written
            .map_err(io::Error::from)
            .and_then(|()| self.file.flush())
            .map_err(Error::writing(&self.path))
    }
}
