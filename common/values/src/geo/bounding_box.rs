//! Bounding boxes: areas between two latitudes and two longitudes.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Point;
use super::parse::{geohash_cell, numbers, wkt_arguments};

/// A box with sides in degrees. It crosses the date line if `left` is greater than `right`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoundingBox {
    pub top: f64,
    pub left: f64,
    pub bottom: f64,
    pub right: f64,
}

impl FromJson<'_> for BoundingBox {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        Self::unchecked(name, value)?.checked()
    }
}

impl BoundingBox {
    /// Parses a box given by two corners, four sides or `wkt`. The coordinates may be out of range.
    pub fn unchecked(name: &str, value: &Value) -> Result<Self> {
        let mut options = Object::new(name, value)?;
        let read = match options.get::<String>("wkt")? {
            Some(wkt) => Self::from_wkt(&wkt)?,
            None => Self::from_sides(&mut options)?,
        };
        options.finish()?;
        Ok(read)
    }

    fn from_wkt(wkt: &str) -> Result<Self> {
        let sides = wkt_arguments(wkt, "BBOX").and_then(|inside| numbers(inside.split(',')));
        match sides.as_deref() {
            Some(&[left, right, top, bottom]) => Ok(Self {
                top,
                left,
                bottom,
                right,
            }),
            _ => Err(Error::parsing(format!(
                "[wkt] must be [BBOX (left, right, top, bottom)], but is [{wkt:.100}]"
            ))),
        }
    }

    fn from_sides(options: &mut Object<'_>) -> Result<Self> {
        let top_left = Self::corner(options, "top_left")?;
        let top_right = Self::corner(options, "top_right")?;
        let bottom_left = Self::corner(options, "bottom_left")?;
        let bottom_right = Self::corner(options, "bottom_right")?;
        let mut side = |key: &'static str, from_corner: Option<f64>| {
            options.get(key)?.or(from_corner).ok_or_else(|| {
                Error::parsing(format!("the box of [{}] has no [{key}]", options.name()))
            })
        };
        Ok(Self {
            top: side("top", top_left.or(top_right).map(|area| area.top))?,
            left: side("left", top_left.or(bottom_left).map(|area| area.left))?,
            bottom: side(
                "bottom",
                bottom_left.or(bottom_right).map(|area| area.bottom),
            )?,
            right: side("right", top_right.or(bottom_right).map(|area| area.right))?,
        })
    }

    /// Reads a corner as an area. A geohash covers its whole cell, and any other point has no
    /// extent.
    fn corner(options: &mut Object<'_>, key: &'static str) -> Result<Option<Self>> {
        let Some(value) = options.raw(key) else {
            return Ok(None);
        };
        let point = Point::unchecked(key, value)?;
        let cell = value.as_str().and_then(geohash_cell);
        Ok(Some(cell.unwrap_or(Self::between(point, point))))
    }

    fn between(top_left: Point, bottom_right: Point) -> Self {
        Self {
            top: top_left.lat,
            left: top_left.lon,
            bottom: bottom_right.lat,
            right: bottom_right.lon,
        }
    }

    fn corners(self) -> [Point; 2] {
        [(self.top, self.left), (self.bottom, self.right)].map(|(lat, lon)| Point { lat, lon })
    }

    pub fn checked(self) -> Result<Self> {
        for corner in self.corners() {
            corner.checked()?;
        }
        if self.top < self.bottom {
            return Err(Error::illegal_argument(format!(
                "the top of a box, [{}], is below its bottom, [{}]",
                self.top, self.bottom
            )));
        }
        Ok(self)
    }

    /// Returns the box with its corners wrapped into the valid range of coordinates.
    pub fn normalized(self) -> Self {
        let [top_left, bottom_right] = self.corners().map(Point::normalized);
        let mut normal = Self::between(top_left, bottom_right);
        if self.right - self.left >= 360.0 {
            (normal.left, normal.right) = (-180.0, 180.0);
        }
        normal
    }

    /// Returns the box with its sides rounded like stored points, so that a point on an edge stays
    /// inside.
    pub fn as_stored(self) -> Self {
        let [top_left, bottom_right] = self.corners().map(|corner| Point::decode(corner.encode()));
        Self::between(top_left, bottom_right)
    }

    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        let (is_east, is_west) = (point.lon >= self.left, point.lon <= self.right);
        let is_between = if self.left <= self.right {
            is_east && is_west
        } else {
            is_east || is_west
        };
        is_between && (self.bottom..=self.top).contains(&point.lat)
    }
}
