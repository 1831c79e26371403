//! Points on the earth, and the distances between them.

mod bounding_box;
mod grid;
mod parse;
#[cfg(test)]
mod tests;
mod unit;

use std::fmt;

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

pub use self::bounding_box::BoundingBox;
pub use self::grid::{Grid, Tiling, geohash_precision};
pub(crate) use self::parse::ParsedPoint;
pub use self::unit::{Unit, parse_distance};
use crate::number::java_double;

pub const EARTH_RADIUS_METRES: f64 = 6_371_008.771_4;

/// The resolution of a stored coordinate in degrees. Each coordinate has 32 bits.
const LAT_STEP: f64 = 180.0 / (1_u64 << 32) as f64;
const LON_STEP: f64 = 360.0 / (1_u64 << 32) as f64;

/// A latitude and a longitude in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub lat: f64,
    pub lon: f64,
}

impl Point {
    /// Returns the stored form. Both coordinates are rounded down to 32 bits, and the latitude
    /// takes the high bits.
    pub fn encode(self) -> i64 {
        let lat = (self.lat / LAT_STEP).floor() as i32;
        let lon = (self.lon / LON_STEP).floor() as i32;
        i64::from(lat) << 32 | i64::from(lon.cast_unsigned())
    }

    #[inline]
    pub fn decode(stored: i64) -> Self {
        Self {
            lat: f64::from((stored >> 32) as i32) * LAT_STEP,
            lon: f64::from(stored as i32) * LON_STEP,
        }
    }

    /// Returns the great-circle distance to `other`.
    #[inline]
    pub fn metres_to(self, other: Self) -> f64 {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let longitude_scale = self.lat.to_radians().cos() * other.lat.to_radians().cos();
        let sum =
            haversine(other.lat - self.lat) + longitude_scale * haversine(other.lon - self.lon);
        2.0 * EARTH_RADIUS_METRES * sum.sqrt().min(1.0).asin()
    }

    /// Returns the distance to `other` on a flat projection. This is faster, and is accurate for
    /// short distances away from the poles.
    #[inline]
    pub fn plane_metres_to(self, other: Self) -> f64 {
        let longitude_scale = self.lat.midpoint(other.lat).to_radians().cos();
        let east = (other.lon - self.lon).to_radians() * longitude_scale;
        let north = (other.lat - self.lat).to_radians();
        (east * east + north * north).sqrt() * EARTH_RADIUS_METRES
    }

    /// Returns the point, or an error if a coordinate is out of range.
    pub fn checked(self) -> Result<Self> {
        for (name, degrees, limit) in [("latitude", self.lat, 90.0), ("longitude", self.lon, 180.0)]
        {
            if !(-limit..=limit).contains(&degrees) {
                return Err(Error::illegal_argument(format!(
                    "a {name} must be from -{limit} to {limit}, but is [{degrees}]"
                )));
            }
        }
        Ok(self)
    }

    /// Returns the same location with valid coordinates, by wrapping around the poles and the date
    /// line.
    pub fn normalized(self) -> Self {
        let wrap = |degrees: f64| match degrees {
            -180.0..=180.0 => degrees,
            _ => (degrees + 180.0).rem_euclid(360.0) - 180.0,
        };
        let lat = wrap(self.lat);
        if lat.abs() <= 90.0 {
            let lon = wrap(self.lon);
            return Self { lat, lon };
        }
        Self {
            lat: 180.0_f64.copysign(lat) - lat,
            lon: wrap(self.lon + 180.0),
        }
    }
}

/// Prints `lat, lon`, as Elasticsearch does.
impl fmt::Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, {}", java_double(self.lat), java_double(self.lon))
    }
}
