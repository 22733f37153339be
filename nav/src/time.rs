//! Timestamps and durations, as different types.
//!
//! Each is an `f64` of seconds, and is stored as one. There is only the arithmetic whose result is again a time or a
//! ratio. A formula with other units takes the number out, as in `speed * elapsed.as_secs()`.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use serde::{Deserialize, Serialize};

/// An instant on the run's monotonic clock, in seconds since the run began.
///
/// ```
/// # use amble_nav::time::{Seconds, Timestamp};
/// let scanned_at = Timestamp(2.0);
/// let now = scanned_at + Seconds(0.25);
/// assert!(now - scanned_at < Seconds(0.5));
/// ```
///
/// Two instants have no sum.
///
/// ```compile_fail
/// # use amble_nav::time::Timestamp;
/// let _ = Timestamp(2.0) + Timestamp(0.25);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Deserialize, Serialize)]
#[serde(transparent)]
pub struct Timestamp(pub f64);

/// A duration. Unlike [`std::time::Duration`], it may be negative or infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Deserialize, Serialize)]
#[serde(transparent)]
pub struct Seconds(pub f64);

impl Timestamp {
    /// The start of the run.
    pub const ZERO: Self = Self(0.0);
    /// Before every other instant, for what has not happened yet and so is infinitely old.
    pub const LONG_AGO: Self = Self(f64::NEG_INFINITY);
    /// After every other instant, for what is never due.
    pub const NEVER: Self = Self(f64::INFINITY);

    /// The instant halfway to `other`.
    pub const fn midpoint(self, other: Self) -> Self {
        Self(self.0.midpoint(other.0))
    }
}

impl Seconds {
    /// No time.
    pub const ZERO: Self = Self(0.0);
    /// Longer than every other duration.
    pub const INFINITY: Self = Self(f64::INFINITY);

    /// Its length, whichever way it runs.
    pub const fn abs(self) -> Self {
        Self(self.0.abs())
    }
}

/// What instants and durations have in common.
macro_rules! time_type {
    ($name:ident) => {
        impl $name {
            /// The number of seconds.
            pub const fn as_secs(self) -> f64 {
                self.0
            }

            /// The lesser of the two, as [`f64::min`] gives it.
            pub const fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            /// The greater of the two, as [`f64::max`] gives it.
            pub const fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }

            /// The nearest value from `least` to `most`, as [`f64::clamp`] gives it.
            pub const fn clamp(self, least: Self, most: Self) -> Self {
                Self(self.0.clamp(least.0, most.0))
            }

            /// False if it is infinite or NaN.
            pub const fn is_finite(self) -> bool {
                self.0.is_finite()
            }

            /// An order for sorting, as [`f64::total_cmp`] gives it.
            pub fn total_cmp(&self, other: &Self) -> Ordering {
                self.0.total_cmp(&other.0)
            }
        }

        /// Writes the number alone, to the precision that is asked for.
        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }

        impl Add<Seconds> for $name {
            type Output = Self;

            fn add(self, duration: Seconds) -> Self {
                Self(self.0 + duration.0)
            }
        }

        impl Sub<Seconds> for $name {
            type Output = Self;

            fn sub(self, duration: Seconds) -> Self {
                Self(self.0 - duration.0)
            }
        }

        impl AddAssign<Seconds> for $name {
            fn add_assign(&mut self, duration: Seconds) {
                self.0 += duration.0;
            }
        }

        impl SubAssign<Seconds> for $name {
            fn sub_assign(&mut self, duration: Seconds) {
                self.0 -= duration.0;
            }
        }
    };
}

time_type!(Timestamp);
time_type!(Seconds);

impl Sub for Timestamp {
    type Output = Seconds;

    fn sub(self, earlier: Self) -> Seconds {
        Seconds(self.0 - earlier.0)
    }
}

impl Neg for Seconds {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

/// The factor comes second. Were it allowed first, `speed * elapsed` would pass for a duration.
impl Mul<f64> for Seconds {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Div<f64> for Seconds {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        Self(self.0 / divisor)
    }
}

impl Div for Seconds {
    type Output = f64;

    fn div(self, other: Self) -> f64 {
        self.0 / other.0
    }
}

#[cfg(test)]
mod tests {
    use amble_checkpoint::Checkpoint;

    use super::*;

    #[test]
    fn a_time_is_stored_and_printed_as_its_number() {
        fn saved<T: Serialize + serde::de::DeserializeOwned>(mut value: T) -> Vec<u8> {
            let mut state = Checkpoint::for_saving();
            state.include(&mut value);
            state.finish().unwrap()
        }
        assert_eq!(saved((Timestamp(1.5), Seconds(-0.25))), saved((1.5, -0.25)));
        assert_eq!(format!("{:.1} {:6.2}", Timestamp(1.26), Seconds(0.5)), "1.3   0.50");
    }
}
