//! Saving a map as `map_saver` does, and drawing it for people.

use std::io::{self, Cursor};
use std::path::Path;

use amble_nav::geometry::Pose;
use amble_nav::occupancy::{Cell, Occupancy};
use image::{ImageFormat, Rgb, RgbImage};

use super::UNKNOWN_SHADE;
use crate::atomic::{self, WriteError};

/// The colours of a route at its start and at its end.
const ROUTE: [[f64; 3]; 2] = [[0.0, 114.0, 178.0], [230.0, 120.0, 0.0]];

/// From the top row down.
fn shades(map: &Occupancy) -> impl Iterator<Item = u8> + '_ {
    map.cells.chunks(map.width.max(1)).rev().flatten().map(|cell| match cell {
        Cell::Free => 254,
        Cell::Occupied => 0,
        Cell::Unknown => UNKNOWN_SHADE,
    })
}

/// Saves `map` as the YAML file at `path` and a PGM image beside it. At every instant the YAML file names an image
/// that belongs with it.
pub fn write(path: &Path, map: &Occupancy) -> Result<(), WriteError> {
    let mut image = format!("P5\n{} {}\n255\n", map.width, map.height).into_bytes();
    image.extend(shades(map));
    let [x, y, yaw]: [f64; 3] = map.origin.into();
    let save = |extension: &str| {
        let file = path.with_extension(extension);
        let name = file.file_name().unwrap_or_default().to_string_lossy().replace('\'', "''");
        // The threshold must stay below the 0.19608 of the unknown shade, or that would load as free.
        let keys = format!(
            "image: '{name}'\nmode: trinary\nresolution: {:.6}\norigin: [{x:.6}, {y:.6}, {yaw:.6}]\n\
             negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
            map.resolution
        );
        atomic::write(&file, &image).and_then(|()| atomic::write(path, keys.as_bytes())).map(|()| file)
    };
    // The YAML file is always written last, so an image that is newer has been edited.
    let (old, kept) = (path.with_extension("pgm"), path.with_extension("edited.pgm"));
    if atomic::written_at(&old) > atomic::written_at(path) {
        let bytes = std::fs::read(&old).map_err(|source| WriteError { path: old, source })?;
        atomic::write(&kept, &bytes)?;
        tracing::warn!("the map's image had been edited, and is kept as {}", kept.display());
    }
    // Two files cannot be replaced at once, so the YAML file names a stand-in while its own image changes.
    let stand_in = ["a.saving.pgm", "b.saving.pgm"].into_iter().find(|it| !path.with_extension(it).exists());
    let stand_in = path.exists().then(|| save(stand_in.unwrap_or("c.saving.pgm"))).transpose()?;
    save("pgm")?;
    stand_in.into_iter().for_each(|file| _ = std::fs::remove_file(file));
    Ok(())
}

/// Saves a PNG of `map` with a `route` on it, which turns from blue to orange.
pub fn write_picture(path: &Path, map: &Occupancy, route: &[Pose]) -> Result<(), WriteError> {
    let mut picture = RgbImage::new(map.width as u32, map.height as u32);
    picture.pixels_mut().zip(shades(map)).for_each(|(pixel, shade)| *pixel = Rgb([shade; 3]));
    let frame = map.origin.frame();
    for (index, leg) in route.windows(2).enumerate() {
        let share = index as f64 / route.len() as f64;
        let colour = [0, 1, 2].map(|it| (ROUTE[0][it] + share * (ROUTE[1][it] - ROUTE[0][it])) as u8);
        let [from, to] = [leg[0], leg[1]].map(|pose| frame.to_local(pose.position) / map.resolution);
        let steps = (to - from).amax().ceil().clamp(1.0, 1e4);
        for point in (0..steps as u32).map(|step| from.lerp(&to, f64::from(step) / steps)) {
            if let Some(pixel) =
                picture.get_pixel_mut_checked(point.x as u32, (map.height as f64 - point.y) as u32)
            {
                *pixel = Rgb(colour);
            }
        }
    }
    let mut bytes = Cursor::new(Vec::new());
    let encoded = picture.write_to(&mut bytes, ImageFormat::Png);
    encoded.map_err(|error| WriteError { path: path.into(), source: io::Error::other(error) })?;
    atomic::write(path, bytes.get_ref())
}
