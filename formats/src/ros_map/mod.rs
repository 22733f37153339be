//! Maps as ROS's `map_server` saves them: a YAML file that names an image.

mod keys;
mod write;

use std::path::{Path, PathBuf};

use amble_nav::geometry::Pose;
use amble_nav::maps::occupancy::{Cell, OccupancyGrid};
pub use write::{write, write_picture};
use yaml_rust2::{ScanError, Yaml};

use crate::picture::{self, PictureError};
use crate::text::TextError;

/// A square kilometre at 10 cm.
const MOST_CELLS: u64 = 100_000_000;

/// What `map_saver` paints a cell that was never seen.
const UNKNOWN_SHADE: u8 = 205;
const NO_VALUE: u8 = u8::MAX;

/// Why a map could not be read.
#[derive(Debug, thiserror::Error)]
pub enum MapError {
    /// The YAML file could not be read as text.
    #[error(transparent)]
    Text(#[from] TextError),
    /// It is not YAML.
    #[error("{}: it is not valid YAML ({}); mend it, or save the map again", .0.display(), .1)]
    Syntax(PathBuf, ScanError),
    /// Its keys as a whole are wrong.
    #[error("{}: {}", .0.display(), .1)]
    Content(PathBuf, String),
    /// A key is missing or wrong: the file, the key, and what it should be.
    #[error("{}: `{}` must be given, as {}", .0.display(), .1, .2)]
    Key(PathBuf, &'static str, &'static str),
    /// The image could not be read.
    #[error(transparent)]
    Image(#[from] PictureError),
}

/// How shades become cells.
struct OccupancyThresholds {
    negate: bool,
    /// The shade is the occupancy in percent.
    raw: bool,
    /// A see-through pixel is unknown.
    reads_alpha: bool,
    occupied: f64,
    free: f64,
}

impl OccupancyThresholds {
    fn cell(&self, pixel: [u8; 4]) -> Cell {
        self.meaning(pixel).0
    }

    /// With its value as `map_server` gives it, in percent or [`NO_VALUE`].
    fn meaning(&self, [red, green, blue, alpha]: [u8; 4]) -> (Cell, u8) {
        let shade = (f64::from(red) + f64::from(green) + f64::from(blue)) / 3.0;
        let occupancy = match (self.raw, self.negate) {
            (true, _) => shade / 100.0,
            (false, true) => shade / 255.0,
            (false, false) => 1.0 - shade / 255.0,
        };
        let cell = match occupancy {
            _ if occupancy > 1.0 || self.reads_alpha && alpha < u8::MAX => Cell::Unknown,
            _ if occupancy > self.occupied => Cell::Occupied,
            _ if occupancy < self.free => Cell::Free,
            _ => Cell::Unknown,
        };
        let value = match cell {
            _ if occupancy > 1.0 || self.reads_alpha && alpha < u8::MAX => NO_VALUE,
            _ if self.raw => shade.round() as u8,
            Cell::Occupied => 100,
            Cell::Free => 0,
            Cell::Unknown if self.reads_alpha => {
                (100.0 * (occupancy - self.free) / (self.occupied - self.free)).round() as u8
            }
            Cell::Unknown => NO_VALUE,
        };
        (cell, value)
    }
}

/// Reads the map that the YAML file at `path` describes.
pub fn read(path: &Path) -> Result<OccupancyGrid, MapError> {
    read_with_values(path).map(|(map, _)| map)
}

/// Reads a map, with each cell's value in percent, or something greater if it is unknown.
pub fn read_with_values(path: &Path) -> Result<(OccupancyGrid, Vec<u8>), MapError> {
    let keys = keys::Keys::read(path)?;
    let wrong = |key, expected| MapError::Key(path.into(), key, expected);
    let share = |key| {
        let share = number(&keys[key]).filter(|share| (0.0..=1.0).contains(share));
        share.ok_or_else(|| wrong(key, "a number from 0 to 1"))
    };
    let image = keys["image"].as_str().ok_or_else(|| wrong("image", "the name of a PGM or PNG file"))?;
    let resolution = number(&keys["resolution"]).filter(|side| (1e-4..=100.0).contains(side));
    let resolution = resolution.ok_or_else(|| wrong("resolution", "the side of a cell in metres"))?;
    let origin = origin(&keys["origin"])
        .ok_or_else(|| wrong("origin", "three numbers with points for decimals: [x, y, yaw]"))?;
    let mode = if keys["mode"].is_badvalue() { Some("trinary") } else { keys["mode"].as_str() };
    let mode =
        mode.map(str::to_ascii_lowercase).filter(|mode| ["trinary", "scale", "raw"].contains(&&**mode));
    let mode = mode.ok_or_else(|| wrong("mode", "trinary, scale or raw"))?;
    let negate = match (&keys["negate"], number(&keys["negate"])) {
        (Yaml::BadValue | Yaml::Boolean(false), _) | (_, Some(0.0)) => false,
        (Yaml::Boolean(true), _) | (_, Some(1.0)) => true,
        _ => return Err(wrong("negate", "0 or 1")),
    };
    let (occupied, free) = (share("occupied_thresh")?, share("free_thresh")?);
    if free > occupied {
        return Err(wrong("free_thresh", "no more than `occupied_thresh`"));
    }
    let thresholds =
        OccupancyThresholds { negate, raw: mode == "raw", reads_alpha: mode == "scale", occupied, free };
    let pixels = picture::read(&find_image(path, image), MOST_CELLS)?.into_rgba8();
    let unknown = [UNKNOWN_SHADE, UNKNOWN_SHADE, UNKNOWN_SHADE, u8::MAX];
    if mode == "trinary"
        && thresholds.cell(unknown) == Cell::Free
        && pixels.pixels().any(|pixel| pixel.0 == unknown)
    {
        tracing::warn!(
            "{}: the grey {UNKNOWN_SHADE} usually means unknown, but `free_thresh: {free}` makes it free; \
                 0.196 keeps it unknown",
            path.display()
        );
    }
    let (cells, values) = pixels.rows().rev().flatten().map(|pixel| thresholds.meaning(pixel.0)).unzip();
    Ok((
        OccupancyGrid {
            width: pixels.width() as usize,
            height: pixels.height() as usize,
            resolution,
            origin,
            cells,
        },
        values,
    ))
}

fn number(value: &Yaml) -> Option<f64> {
    match value {
        Yaml::Integer(whole) => Some(*whole as f64),
        Yaml::String(text) => text.parse().ok(),
        _ => value.as_f64(),
    }
}

fn origin(value: &Yaml) -> Option<Pose> {
    let [x, y, yaw] = value.as_vec()?.as_slice() else { return None };
    // Savers write a yaw of `-nan` when they were given an empty quaternion, and mean none.
    let pose = [number(x)?, number(y)?, number(yaw).map(|yaw| if yaw.is_nan() { 0.0 } else { yaw })?];
    pose.iter().all(|number| number.is_finite()).then(|| pose.into())
}

/// Savers often write a path on their own computer, so the image is also looked for beside the YAML file.
fn find_image(yaml: &Path, named: &str) -> PathBuf {
    let as_named = yaml.with_file_name("").join(named);
    let beside = yaml.with_file_name(named.rsplit(['/', '\\']).next().unwrap_or(named));
    if !as_named.exists() && beside.is_file() { beside } else { as_named }
}

#[cfg(test)]
mod tests {
    use amble_nav::geometry::Vec2;

    use super::*;

    const KEYS: &str =
        "image: /elsewhere/map.pgm\nresolution: 0.5\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";

    fn read(more_keys: &str, image: &str) -> Result<OccupancyGrid, MapError> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("map.pgm"), image).unwrap();
        std::fs::write(folder.path().join("map.yaml"), format!("{KEYS}{more_keys}")).unwrap();
        super::read(&folder.path().join("map.yaml"))
    }

    #[test]
    fn the_image_stands_on_its_lower_left_corner_and_turns_with_the_origin() {
        let map = read("origin: [10, 20, 1.5707963268]", "P2 3 2 255\n0 205 0\n254 254 0\n").unwrap();
        let cells = [(9.75, 20.25), (9.25, 20.25), (9.25, 20.75), (10.25, 20.25)]
            .map(|(x, y)| map.cell_at(Vec2::new(x, y)));
        assert_eq!(cells, [Some(Cell::Free), Some(Cell::Occupied), Some(Cell::Unknown), None]);
        let walls = map.walls();
        let range =
            |along| walls.iter().filter_map(|wall| wall.hit(Vec2::new(9.9, 20.1), along)).reduce(f64::min);
        assert_eq!(walls.len(), 4);
        assert!(
            (range(Vec2::y()).unwrap() - 0.9).abs() < 1e-6 && (range(-Vec2::x()).unwrap() - 0.4).abs() < 1e-6
        );
    }

    #[test]
    fn negate_raw_and_a_yaw_that_is_no_number_are_understood() {
        let cells = |keys: &str| {
            read(&format!("origin: [0, 0, -nan]\n{keys}"), "P2 3 1 255\n0 100 255\n").unwrap().cells
        };
        assert_eq!(cells(""), [Cell::Occupied, Cell::Unknown, Cell::Free]);
        assert_eq!(cells("negate: 1"), [Cell::Free, Cell::Unknown, Cell::Occupied]);
        assert_eq!(cells("mode: raw"), [Cell::Free, Cell::Occupied, Cell::Unknown]);
    }

    #[test]
    fn a_missing_key_and_an_enormous_image_are_refused() {
        assert!(matches!(read("", "P2 1 1 255 0"), Err(MapError::Key(_, "origin", _))));
        assert!(matches!(
            read("origin: [0, 0, 0]", "P5 90000 90000 255 "),
            Err(MapError::Image(PictureError::TooLarge(..)))
        ));
    }
}
