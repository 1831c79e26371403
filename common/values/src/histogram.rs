//! The value of a `histogram` field, and its stored form.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use serde_json::Value;

/// A list of ascending values, each with the number of times that it occurred.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram(Vec<(f64, u64)>);

impl Histogram {
    /// Returns the stored form: 8 bytes for each value and 8 for its count. Values with a count of
    /// 0 are omitted.
    pub fn encode(&self) -> Vec<u8> {
        let occurring = self.0.iter().filter(|(_, count)| *count > 0);
        occurring
            .flat_map(|(value, count)| [value.to_le_bytes(), count.to_le_bytes()])
            .flatten()
            .collect()
    }

    /// Returns the values of a stored histogram in ascending order, each with its count.
    pub fn decode(stored: &[u8]) -> impl Iterator<Item = (f64, u64)> {
        let (words, _) = stored.as_chunks::<8>();
        let (pairs, _) = words.as_chunks::<2>();
        pairs
            .iter()
            .map(|[value, count]| (f64::from_le_bytes(*value), u64::from_le_bytes(*count)))
    }
}

impl FromJson<'_> for Histogram {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let mut object = Object::new(name, value)?;
        let values: Vec<f64> = object.require("values")?;
        let counts: Vec<u64> = object.require("counts")?;
        object.finish()?;
        let problem = if values.len() != counts.len() {
            "[values] and [counts] must have the same length"
        } else if !values.is_sorted() {
            "[values] must be in ascending order"
        } else if !values.iter().all(|value| value.is_finite()) {
            "[values] must be finite"
        } else {
            return Ok(Self(values.into_iter().zip(counts).collect()));
        };
        Err(Error::illegal_argument(problem))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_with_a_count_survive_storage() {
        let given = json!({"values": [-1.5, 0, 2], "counts": [3, 0, 7]});
        let stored = Histogram::from_json("h", &given).unwrap().encode();
        assert_eq!(
            Vec::from_iter(Histogram::decode(&stored)),
            [(-1.5, 3), (2.0, 7)]
        );
    }
}
