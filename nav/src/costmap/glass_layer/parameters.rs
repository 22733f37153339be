//! The parameters of the glass layer.

use std::ops::Range;

use crate::time::Seconds;

pub(super) struct GlassLayerParameters {
    /// How a glint is told from a post.
    pub glint: GlintParameters,
    /// How glints are joined into panes, and how openings are found in them.
    pub pane: PaneParameters,
}

pub(super) struct GlintParameters {
    /// A glint spans an angle in this range, rad.
    pub span: Range<f64>,
    /// A glint has at least this many beams.
    pub min_beams: usize,
    /// What is seen through the glass beside a glint is at least this much further, m.
    pub min_depth: f64,
    /// No glint is sought beyond this range, m.
    pub max_range: f64,
    /// The edges of one glint stay within this many beams of their bearings.
    pub bearing_tolerance: f64,
    /// One glint stays this near to one plane, m.
    pub plane_tolerance: f64,
    /// A glint is taken for glass only after this many sweeps.
    pub min_sweeps: u8,
    /// A glint is taken for glass only once the edges of a post would have moved by this many beams.
    pub min_parallax_beams: f64,
    /// A glint's slide along the pane counts once it is this long, m.
    pub min_slide: f64,
    /// One that begins on a walker counts only after this long. A leg may keep pace with a robot, but not for a stride.
    pub min_time_on_a_walker: Seconds,
    /// A candidate that has not been seen for this long is forgotten.
    pub max_unseen_time: Seconds,
}

pub(super) struct PaneParameters {
    /// A pane is presumed to go on for up to this far beyond what has been seen of it, m.
    pub max_extension: f64,
    /// A pane is extended in steps of this length, m.
    pub extension_step: f64,
    /// A glint is on a pane if the sine of the angle between their normals is less than this.
    pub max_normal_sine: f64,
    /// A glint on a pane is within this of the pane's plane, m.
    pub plane_tolerance: f64,
    /// A glint may be further from the plane by this share of its distance from the pane's middle.
    pub plane_tolerance_by_distance: f64,
    /// A glint this near to the part that has been seen extends it at once, m. Another must show that it is no post.
    pub adjoining_distance: f64,
    /// A pane's plane is the mean of about this many glints.
    pub averaged_glints: f64,
    /// A lidar can show that there is no glass only from a distance in this range, m.
    pub clearing_range: Range<f64>,
    /// There is no glass where a lidar has seen square through it this many times in a row.
    pub clearing_misses: u8,
    /// An opening in a pane is taken to reach this far to either side, m.
    pub opening_half_width: f64,
}

pub(super) const GLASS_LAYER: GlassLayerParameters = GlassLayerParameters {
    glint: GlintParameters {
        span: 0.025..0.14,
        min_beams: 3,
        min_depth: 0.2,
        max_range: 6.0,
        bearing_tolerance: 1.8,
        plane_tolerance: 0.035,
        min_sweeps: 4,
        min_parallax_beams: 5.5,
        min_slide: 0.15,
        min_time_on_a_walker: Seconds(1.2),
        max_unseen_time: Seconds(0.25),
    },
    pane: PaneParameters {
        max_extension: 8.0,
        extension_step: 0.05,
        max_normal_sine: 0.04,
        plane_tolerance: 0.08,
        plane_tolerance_by_distance: 0.015,
        adjoining_distance: 0.4,
        averaged_glints: 40.0,
        clearing_range: 0.1..3.0,
        clearing_misses: 4,
        opening_half_width: 0.35,
    },
};
