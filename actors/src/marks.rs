//! The places and zones that people add while a robot runs, and the file in which they last.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use amble_formats::atomic::{self, WriteError};
use amble_formats::text::{self, TextError};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::{RobotFile, Spot, Zone};
use crate::text::{LONGEST_NAME, is_printable};

const VERSION: u32 = 1;
const LIMIT_IN_MIB: u64 = 4;
/// The guard looks at every edge of every zone at each step, so these are few.
const MOST_ZONES: usize = 100;
const MOST_CORNERS: usize = 64;
/// The greatest length of all zones' edges together, m. The tracker lays a fence along every edge in one step.
const LONGEST_EDGES: f64 = 4000.0;
const MOST_PLACES: usize = 1000;
/// From the map's origin, m.
const FURTHEST: f64 = 1e6;

/// Why marks were not read, or not changed.
#[derive(Debug, thiserror::Error)]
pub enum MarkError {
    /// The file could not be read as text.
    #[error(transparent)]
    Text(#[from] TextError),
    /// The file is damaged, or of a later version. A robot must not start without its zones.
    #[error("{} holds no places and zones of version {VERSION}: {}; mend it or remove it", .0.display(), .1)]
    Unknown(PathBuf, String),
    /// One makes no sense.
    #[error("\"{0}\": {1}")]
    Wrong(String, &'static str),
    /// The name is one of the robot file's own.
    #[error("\"{0}\" is in the robot file, and can be changed only there")]
    Fixed(String),
    /// None has that name.
    #[error("there is nothing called \"{0}\"")]
    Missing(String),
    /// There is no map yet for it to lie on.
    #[error("the robot has mapped nothing yet; try again once it is ready")]
    NoMap,
    /// The disk refused.
    #[error(transparent)]
    Write(#[from] WriteError),
}

/// Places and zones, by name.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
pub struct Marks {
    /// As in the robot file.
    pub places: BTreeMap<String, Spot>,
    /// As in the robot file.
    pub zones: BTreeMap<String, Zone>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    version: u32,
    places: BTreeMap<String, Spot>,
    zones: BTreeMap<String, Zone>,
}

impl Marks {
    /// Those in the file at `path`, or none if it is not there.
    pub fn read(path: &Path) -> Result<Self, MarkError> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let unknown = |why: String| MarkError::Unknown(path.into(), why);
        let Stored { version, places, zones } = serde_json::from_str(&text::read(path, LIMIT_IN_MIB)?)
            .map_err(|error| unknown(error.to_string()))?;
        if version != VERSION {
            return Err(unknown(format!("it is of version {version}")));
        }
        let marks = Self { places, zones };
        marks.check().map_err(|error| unknown(error.to_string())).map(|()| marks)
    }

    pub(crate) fn write(&self, path: &Path) -> Result<(), WriteError> {
        let stored = serde_json::json!(Stored {
            version: VERSION,
            places: self.places.clone(),
            zones: self.zones.clone()
        });
        atomic::write(path, format!("{stored:#}\n").as_bytes())
    }

    pub(crate) fn check(&self) -> Result<(), MarkError> {
        let is_near = |numbers: &[f64]| numbers.iter().all(|number| number.abs() < FURTHEST);
        let of_places = self.places.iter().map(|(name, spot @ Spot(numbers))| {
            let is_a_spot = (2..=3).contains(&numbers.len()) && is_near(numbers) && !spot.seems_in_degrees();
            let problem = (!is_a_spot).then_some("expected [x, y] or [x, y, theta], in m and rad");
            (name, problem.or((self.places.len() > MOST_PLACES).then_some("there can be up to 1000 places")))
        });
        let polygons = self.zones.values().filter_map(|zone| zone.polygon.as_ref());
        let edges = polygons.flat_map(|corners| corners.iter().zip(corners.iter().cycle().skip(1)));
        let length: f64 = edges.map(|(from, to)| (to[0] - from[0]).hypot(to[1] - from[1])).sum();
        let of_zones = self.zones.iter().map(|(name, zone)| {
            let is_drawn = zone
                .polygon
                .as_ref()
                .is_some_and(|it| it.len() <= MOST_CORNERS && is_near(it.as_flattened()));
            let rules = [
                (is_drawn, "expected a `polygon` of up to 64 corners"),
                (
                    zone.speed.is_none_or(|speed| (0.05..=5.0).contains(&speed)),
                    "expected a `speed` from 0.05 to 5",
                ),
                (self.zones.len() <= MOST_ZONES, "there can be up to 100 zones"),
                (length <= LONGEST_EDGES, "the zones' edges can be up to 4 km long in all"),
            ];
            (name, rules.into_iter().find(|(holds, _)| !holds).map(|(_, problem)| problem).or(zone.mistake()))
        });
        of_places.chain(of_zones).try_for_each(|(name, problem)| {
            let problem = (!is_printable(name, LONGEST_NAME))
                .then_some("expected a name of 1 to 64 printable characters")
                .or(problem);
            problem.map_or(Ok(()), |problem| Err(MarkError::Wrong(name.clone(), problem)))
        })
    }

    /// These and the robot file's own, which win.
    pub(crate) fn with_those_of(&self, file: &RobotFile) -> Self {
        let mut all = self.clone();
        all.places.extend(file.places.clone());
        all.zones.extend(file.zones.clone());
        all
    }
}
