//! Where a sweep fits on a map. Mapping, localization and calibration all rest on it.

mod branch_and_bound;
mod features;
mod icp;
mod keyframe;
mod likelihood_field;
mod parameters;
mod submap;

pub(crate) use branch_and_bound::length_of;
pub use branch_and_bound::{BranchAndBound, MatchCandidate, ScorePyramid, SearchWindow};
pub(crate) use features::{Feature, extract};
pub(crate) use icp::{ScanMatch, align, align_from_each};
pub use keyframe::{Keyframe, Ray};
pub use likelihood_field::{LikelihoodField, ScanFit};
pub(crate) use parameters::SCAN_MATCHING;
pub(crate) use submap::{Submap, SweepStamp};
