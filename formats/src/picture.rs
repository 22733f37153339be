//! Reading an image within a limit, and drawing one for people.

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use amble_nav::geometry::Vec2;
use image::{DynamicImage, ImageError, ImageFormat, ImageReader, Rgb, RgbImage};

use crate::atomic::{self, WriteError};
use crate::text::{self, TextError};

const LIMIT_IN_MIB: u64 = 512;

/// Why an image could not be read.
#[derive(Debug, thiserror::Error)]
pub enum PictureError {
    /// The file could not be read.
    #[error(transparent)]
    File(#[from] TextError),
    /// It is damaged.
    #[error("cannot read the image {} as PGM or PNG: {}; if it is damaged or cut short, save it again", .0.display(), .1)]
    Unreadable(PathBuf, ImageError),
    /// It is over the limit.
    #[error("the image {} has over {} cells; crop it, or lower its resolution", .0.display(), .1)]
    TooLarge(PathBuf, u64),
}

/// No room is taken for the pixels until their number is known to be within the limit.
pub(crate) fn read(path: &Path, most_pixels: u64) -> Result<DynamicImage, PictureError> {
    let mut bytes = text::read_bytes(path, LIMIT_IN_MIB)?;
    if bytes.starts_with("\u{FEFF}".as_bytes()) {
        bytes.drain(..3);
    }

    let unreadable = |error| match error {
        ImageError::Limits(_) => PictureError::TooLarge(path.into(), most_pixels),
        error => PictureError::Unreadable(path.into(), error),
    };
    let (width, height) = open(&bytes).and_then(ImageReader::into_dimensions).map_err(unreadable)?;
    if u64::from(width) * u64::from(height) > most_pixels {
        return Err(PictureError::TooLarge(path.into(), most_pixels));
    }
    // A binary PGM's header ends in one byte. After CRLF every pixel would be out by one.
    let pixels_begin = bytes.len().saturating_sub(width as usize * height as usize);
    if bytes.starts_with(b"P5\r\n") && bytes[..pixels_begin].ends_with(b"\r\n") {
        bytes.remove(pixels_begin - 2);
    }
    open(&bytes).and_then(ImageReader::decode).map_err(unreadable)
}

fn open(bytes: &[u8]) -> Result<ImageReader<Cursor<&[u8]>>, ImageError> {
    Ok(ImageReader::new(Cursor::new(bytes)).with_guessed_format()?)
}

/// Red, green and blue.
pub type Colour = [u8; 3];

/// The colour `share` of the way from one to the other.
pub fn mixed([from, to]: [Colour; 2], share: f64) -> Colour {
    [0, 1, 2].map(|it| (f64::from(from[it]) + share * (f64::from(to[it]) - f64::from(from[it]))) as u8)
}

/// A picture on which places are given in pixels, from its lower left corner.
pub struct Canvas(RgbImage);

impl Canvas {
    /// A canvas that has the `colour` of each pixel's centre.
    pub fn new(width: usize, height: usize, colour: impl Fn(Vec2) -> Colour) -> Self {
        let pixel =
            |x: u32, y: u32| Rgb(colour(Vec2::new(f64::from(x) + 0.5, height as f64 - f64::from(y) - 0.5)));
        Self(RgbImage::from_fn(width as u32, height as u32, pixel))
    }

    /// Draws a line `width` pixels wide.
    pub fn line(&mut self, [from, to]: [Vec2; 2], width: u32, colour: Colour) {
        let (steps, height) = ((to - from).amax().ceil().clamp(1.0, 1e4), f64::from(self.0.height()));
        for point in (0..=steps as u32).map(|step| from.lerp(&to, f64::from(step) / steps)) {
            for offset in (0..width * width).map(|it| Vec2::new((it % width).into(), (it / width).into())) {
                let place = (Vec2::new(point.x, height - point.y) + offset).add_scalar(-f64::from(width / 2));
                let pixel = self
                    .0
                    .get_pixel_mut_checked(place.x as u32, place.y as u32)
                    .filter(|_| place.min() >= 0.0);
                pixel.into_iter().for_each(|pixel| *pixel = Rgb(colour));
            }
        }
    }

    /// Saves it as a PNG.
    pub fn save(&self, path: &Path) -> Result<(), WriteError> {
        let mut bytes = Cursor::new(Vec::new());
        let encoded = self.0.write_to(&mut bytes, ImageFormat::Png);
        encoded.map_err(|error| WriteError { path: path.into(), source: io::Error::other(error) })?;
        atomic::write(path, bytes.get_ref())
    }
}
