//! Grids that divide the earth into cells: geohashes and map tiles.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::parse::GEOHASH_DIGITS;
use super::{BoundingBox, Point};

const EQUATOR_METRES: f64 = 2.0 * PI * 6_378_137.0;
const BITS_PER_DIGIT: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Tiling {
    Geohash,
    /// The tiles of web maps, in the Mercator projection.
    Geotile,
}

/// A grid of cells, each identified by a number. Geohash cells sort like their names, and map tiles
/// sort by column and then by row.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Grid {
    pub tiling: Tiling,
    /// The length of a geohash, or the zoom level of a tile.
    pub precision: u32,
    /// If there are bounds, only the cells that overlap them belong to the grid.
    pub bounds: Option<BoundingBox>,
}

impl Tiling {
    /// Returns the lowest and the highest allowed precision.
    pub fn precisions(self) -> (u32, u32) {
        match self {
            Self::Geohash => (1, 12),
            Self::Geotile => (0, 29),
        }
    }
}

/// Returns the shortest geohash length at which a cell's width plus its height is at most `metres`.
/// Returns `None` if even the smallest cells are larger.
pub fn geohash_precision(metres: f64) -> Option<u32> {
    let (min, max) = Tiling::Geohash.precisions();
    (min..=max).find(|digits| {
        let width = EQUATOR_METRES / parts((digits * BITS_PER_DIGIT).div_ceil(2));
        // The size of a cell is its width plus its height, and the height is taken as half the
        // width.
        1.5 * width <= metres
    })
}

impl Grid {
    /// Returns the cell that contains `point`, or `None` if that cell is outside the bounds.
    pub fn cell_of(&self, point: Point) -> Option<i64> {
        let (column_bits, row_bits) = self.bits();
        let column = part_of((point.lon + 180.0) / 360.0, column_bits);
        let row = part_of(self.height_of(point.lat), row_bits);
        if self
            .bounds
            .is_some_and(|it| !self.overlaps(it, column, row))
        {
            return None;
        }
        Some(match self.tiling {
            Tiling::Geohash if column_bits > row_bits => spread(column) | spread(row) << 1,
            Tiling::Geohash => spread(column) << 1 | spread(row),
            Tiling::Geotile => column << row_bits | row,
        })
    }

    /// Returns the name of a cell: a geohash, or `zoom/column/row` for a tile.
    pub fn name(&self, cell: i64) -> String {
        let precision = self.precision;
        match self.tiling {
            Tiling::Geohash => (0..precision)
                .rev()
                .map(|place| (cell >> (place * BITS_PER_DIGIT)) as usize % GEOHASH_DIGITS.len())
                .map(|digit| char::from(GEOHASH_DIGITS.as_bytes()[digit]))
                .collect(),
            Tiling::Geotile => {
                let (column, row) = (cell >> precision, cell & ((1 << precision) - 1));
                format!("{precision}/{column}/{row}")
            }
        }
    }

    /// Parses a tile name of the form `zoom/column/row`. Returns `None` if this grid has no such
    /// tile.
    pub fn tile_named(&self, name: &str) -> Option<i64> {
        let numbers = name.split('/').map(|number| number.parse().ok());
        let [zoom, column, row] = numbers.collect::<Option<Vec<u32>>>()?.try_into().ok()?;
        (zoom == self.precision && column.max(row) >> zoom == 0)
            .then(|| i64::from(column) << zoom | i64::from(row))
    }

    /// Returns the number of bits in a cell's column number and in its row number.
    fn bits(&self) -> (u32, u32) {
        let geohash_bits = self.precision * BITS_PER_DIGIT;
        match self.tiling {
            Tiling::Geohash => (geohash_bits.div_ceil(2), geohash_bits / 2),
            Tiling::Geotile => (self.precision, self.precision),
        }
    }

    /// Returns how far a latitude lies along the grid's rows, as a fraction: 0 at the start of the
    /// first row, and 1 at the end of the last row.
    fn height_of(&self, lat: f64) -> f64 {
        match self.tiling {
            Tiling::Geohash => (lat + 90.0) / 180.0,
            Tiling::Geotile => (0.5 - lat.to_radians().sin().atanh() / (2.0 * PI)).clamp(0.0, 1.0),
        }
    }

    /// True if a cell overlaps `bounds`. A cell that only touches the bounds does not overlap them.
    fn overlaps(&self, bounds: BoundingBox, column: i64, row: i64) -> bool {
        let (column_bits, row_bits) = self.bits();
        let [left, right] =
            [bounds.left, bounds.right].map(|lon| (lon + 180.0) / 360.0 * parts(column_bits));
        let (is_east, is_west) = ((column + 1) as f64 > left, (column as f64) < right);
        let is_between = match left <= right {
            true => is_east && is_west,
            false => is_east || is_west,
        };
        let rows = parts(row_bits);
        let [a, b] = [bounds.bottom, bounds.top].map(|lat| self.height_of(lat) * rows);
        // The first and last rows of tiles also contain the polar regions beyond the edge of the
        // map.
        let (first, last) = (a.min(b).min(rows - 0.5), a.max(b).max(0.5));
        is_between && (row + 1) as f64 > first && (row as f64) < last
    }
}

fn parts(bits: u32) -> f64 {
    (1_u64 << bits) as f64
}

/// Divides the range from 0 to 1 into `2^bits` equal parts, and returns the part that contains
/// `fraction`.
fn part_of(fraction: f64, bits: u32) -> i64 {
    ((fraction * parts(bits)) as i64).clamp(0, (1 << bits) - 1)
}

/// Moves bit `i` of the low 32 bits to bit `2 * i`, so that two numbers can be interleaved.
fn spread(mut bits: i64) -> i64 {
    bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & 0x5555_5555_5555_5555
}

#[cfg(test)]
mod tests {
    use super::super::parse::geohash_cell;
    use super::*;

    fn name(tiling: Tiling, precision: u32, point: Point) -> String {
        let grid = Grid {
            tiling,
            precision,
            bounds: None,
        };
        grid.name(grid.cell_of(point).unwrap())
    }

    #[test]
    fn a_geohash_names_an_area_that_holds_its_point() {
        for (lat, lon) in [(57.649, 10.407), (-33.9, -70.7), (90.0, 180.0), (0.0, 0.0)] {
            for precision in 1..=12 {
                let point = Point { lat, lon };
                let geohash = name(Tiling::Geohash, precision, point);
                assert!(geohash_cell(&geohash).unwrap().contains(point), "{geohash}");
            }
        }
    }

    #[test]
    fn the_poles_fall_in_the_outer_tiles() {
        let tile = |lat, lon| name(Tiling::Geotile, 3, Point { lat, lon });
        assert_eq!(tile(90.0, -180.0), "3/0/0");
        assert_eq!(tile(-90.0, 180.0), "3/7/7");
    }
}
